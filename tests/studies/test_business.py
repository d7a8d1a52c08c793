"""The preset, one airline's case, stand-by partners, and options that change no plan."""

import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.model.options import Options
from flowplan.runs import workspace
from tests.evaluation.test_models import WAKE, mixed
from tests.planner.test_planning import savings_kg
from tests.support.fleets import listed

pytestmark = pytest.mark.usefixtures("any_range")

FLIGHTS = mixed(16, seed=1, spread_min=40)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def test_an_option_that_is_given_wins_over_the_preset():
    options = Options.parse({"preset": "operational", "max_size": 3, "wake": WAKE})
    assert (options.max_size, options.follower_saving, options.max_move) == (3, None, 10)
    assert Options.parse({"preset": "paper"}).recorded() == Options().recorded() | {
        "preset": "paper"
    }
    assert flowplan.route("JFK-LHR:B772 JFK-CDG:A333", preset="operational").saving_percent < 3


def test_only_the_papers_assumptions_are_called_a_ceiling(plan):
    real = plan(FLIGHTS, preset="operational")
    assert real.flights["shift_min"].abs().max() <= 10.003
    assert "--preset operational" in repr(plan(FLIGHTS, max_shift=20))
    assert "--preset" not in repr(real)


def test_a_focus_plans_everyone_and_leads_with_one_airline(plan, tmp_path, visit):
    found = plan(FLIGHTS, preset="operational", focus="baw", fuel_price=0.8, out=tmp_path)
    case, own = found.summary["focus"], found.flights.query("airline == 'BA'")
    assert len(found.flights) == 16
    assert case["saving_money"] == pytest.approx(0.8 * own["fair_share_kg"].sum())
    assert case["flights_moved"] == (own["shift_min"].abs() >= 0.5).sum() > 0
    assert sum(case["partners"].values()) == own["formation"].nunique()
    assert found.summary["saving_money"] == pytest.approx(0.8 * found.summary["saving_kg"])
    assert f"BA gains {case['saving_kg'] / 1000:.1f} t" in repr(found)
    lead = f"BA gains {365 * case['saving_money']:,.0f} a year"
    assert repr(found).startswith(f"Focus       {lead}")
    assert visit(tmp_path).inner_text("h1").startswith(lead)
    with pytest.raises(FlowplanError, match=r"no flight here.* airlines are AA"):
        plan(FLIGHTS, focus="QF", out=tmp_path / "other")
    assert not (tmp_path / "other").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fuel_price": 800}, "per tonne. If so, give 0.8"),
        ({"follower_saving": 0.05}, "fraction. If so, give 5"),
        ({"partners": "alliance"}, "airlines in no alliance (B6)"),
        ({"airline": "BA"}, "--focus plans everyone"),
    ],
)
def test_likely_mistakes_are_told(plan, tmp_path, options, words):
    summary = plan(FLIGHTS, max_size=1, out=tmp_path, **options).summary
    assert any(words in note for note in summary["notes"])
    is_filtered = "Only some of the input" in (tmp_path / "report.html").read_text()
    assert is_filtered == bool(summary["filters"]) == ("airline" in options)


@pytest.mark.parametrize("more", [{"max_move": 20}, {"max_size": 2, "wind": "example"}])
def test_what_changes_no_plan_needs_no_new_solve(plan, tmp_path, monkeypatch, more):
    changes = {"shift": "later", "fuel_price": 0.8, "focus": "DL"}
    direct = plan(FLIGHTS, **more, **changes)
    for name in ("run", "report"):
        plan(FLIGHTS, **more, out=tmp_path / name)
    monkeypatch.delattr(workspace, "join")
    again = plan(FLIGHTS, **more, **changes, out=tmp_path / "run")
    words = [f"--{name.replace('_', '-')}={value}" for name, value in changes.items()]
    assert main(["report", str(tmp_path / "report"), *words]) == 0
    for found in (again, flowplan.open_plan(tmp_path / "report")):
        assert found.summary["focus"]["most_move_min"] == pytest.approx(
            direct.summary["focus"]["most_move_min"], abs=0.01
        )
        for name in ("shift_min", "transfer_money"):
            assert list(found.flights[name]) == pytest.approx(list(direct.flights[name]), abs=0.02)
        for name, column in [("legs", "to_utc"), ("formations", "join_utc"), ("waypoints", "utc")]:
            if name in direct.tables:
                times = (pd.to_datetime(own.tables[name][column]) for own in (found, direct))
                assert (next(times) - next(times)).abs().max().seconds <= 1


def test_a_report_refuses_what_it_cannot_show_and_changes_nothing(plan, tmp_path, capsys):
    plan(listed("JFK-LHR:B772 JFK-CDG:A333"), out=tmp_path)
    before = files_in(tmp_path)
    for words, remedy in (("--shift=later", "needs departure times"), ("--focus=BA", "--column")):
        assert main(["report", str(tmp_path), "--fuel-price=1", words]) == 2
        assert remedy in capsys.readouterr().err
    assert files_in(tmp_path) == before


def test_a_released_folder_opens_as_a_plan(client, tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "data" / "results-0.1.0.zip") as archive:
        archive.extractall(tmp_path)
    folder = next(
        path.parent for path in tmp_path.rglob("summary.json") if path.parent.name == "run"
    )
    found = flowplan.open_plan(folder)
    assert found.summary["version"] == "0.1.0"
    assert "Saving" in repr(found)
    assert found.plot().figure
    assert len(found.partners(found.flights["flight_id"][0]))
    nearly = pd.DataFrame({"delay_min": [n / 1e6 for n in range(999)]})
    simulated = found.simulate(nearly, days=2, client=client, quiet=True, out=folder)
    assert simulated.expected_saving_percent == pytest.approx(found.saving_percent, abs=0.003)
    focus = found.flights["airline"][0]
    assert main(["report", str(folder), "--shift=split", "--fuel-price=1", "--focus", focus]) == 0
    shifts = flowplan.open_plan(folder).flights.groupby("formation")["shift_min"]
    assert (shifts.min() + shifts.max()).abs().max() < 0.01


@pytest.mark.parametrize(
    "options", [{"preset": "operational", "follower_saving": 20}, {"max_size": 2, "wake": WAKE}]
)
def test_partners_are_the_best_that_keep_the_rules(plan, tmp_path, capsys, options):
    found = plan(FLIGHTS, out=tmp_path, **options)
    savings = savings_kg(FLIGHTS, 2, **{k: v for k, v in options.items() if k != "max_size"})
    flight = found.flights["formation"].first_valid_index()
    name, is_other = (
        FLIGHTS["flight_id"][flight],
        found.flights["formation"] != found.flights["formation"][flight],
    )
    others = [kg for pair, kg in savings.items() if flight in pair and is_other[sum(pair) - flight]]
    best_kg = sorted((kg for kg in others if kg > 0), reverse=True)
    assert len(best_kg) > 3
    assert list(found.partners(name, 3)["saving_kg"]) == pytest.approx(best_kg[:3], abs=2)
    assert main(["partners", str(tmp_path), name, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["why_solo"] is None
    assert all(own["leader"] in (name, own["flight_id"]) for own in printed["partners"])
    assert main(["partners", str(tmp_path), name + "9"]) == 2
    assert f"Did you mean {name}?" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("last", "options", "words"),
    [
        (("SYD", "SIN", "BA", "10:00"), {}, "near enough"),
        (("BOS", "LHR", "BA", "20:00"), {"max_shift": 30}, "but for --max-shift."),
        (("BOS", "LHR", "DL", "10:30"), {"partners": "airline"}, "but for --partners."),
        (("BOS", "LHR", "DL", "20:00"), {"partners": "airline", "max_move": 5}, "several"),
        (("BOS", "MAD", "BA", "10:00"), {"max_size": 2}, "saves more in another"),
    ],
)
def test_a_solo_flight_is_told_why(plan, last, options, words):
    rows = [("JFK", "LHR", "BA", "10:00")] * 2 + [last]
    flights = pd.DataFrame(rows, columns=["origin", "destination", "airline", "departure_utc"])
    found = plan(flights.assign(flight_id=["A", "B", "C"], aircraft="B772"), **options)
    assert words in found.partners("C").attrs["why_solo"]
