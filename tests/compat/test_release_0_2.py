"""Folders that version 0.2.0 wrote. Never replace the archive: users have such folders.

It holds twelve flights of the example and a made-up jet stream, and leaves out the reports.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import flowplan
from flowplan.cli import main
from flowplan.runs import best
from tests.support.wording import assert_says, text_of

#: The commands that wrote them.
COMMANDS = {
    "run": "run list.csv --preset operational --wind wind.nc --out run",
    "season": "sweep list.csv --preset operational --date 2026-07-14..2026-07-15 --out season",
    "sweep": "sweep list.csv --preset operational --max-shift 10,60 --out sweep",
}
PLANS = {
    "run": ["run"],
    "season": ["season/2026-07-14", "season/2026-07-15"],
    "sweep": ["sweep/max_shift-10", "sweep/max_shift-60"],
}
LAST_PLANS = [folders[-1] for folders in PLANS.values()]


@pytest.fixture(autouse=True)
def _released(tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).parents[1] / "data" / "results-0.2.0.zip", tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(client):
    def command(words):
        where = f"--scheduler={client.scheduler.address}"
        return main([*words.split(), where, "--quiet", *["--solver=highs"] * ("--out" in words)])

    return command


def summary_in(folder):
    return json.loads(Path(folder, "summary.json").read_text())


@pytest.mark.parametrize("name", COMMANDS)
def test_status_and_report(capsys, name):
    before = summary_in(PLANS[name][-1])
    assert (before["version"], "bound_basis" in before) == ("0.2.0", False)
    assert main(["status", name]) == 0
    said = capsys.readouterr().out
    assert "finished (optimal)" in said
    assert f"{before['saving_percent']:.3f}%" in said
    if name != "season":  # whose status shows no bound
        assert_says("searched", said)
    assert main(["report", name]) == 0
    text = text_of(Path(name))
    assert f"{before['saving_bound_percent']:.3f}%" in text
    assert_says("searched", text)


@pytest.mark.parametrize("folder", ["run", "season/2026-07-15", "sweep"])
def test_open_study(folder):
    study = flowplan.open_study(folder).load()
    assert list(study["flights/flight_id"].values) == list(pd.read_csv("list.csv")["flight_id"])
    fuel_kg = study["plan/flights/fuel_kg"].values.sum()
    assert fuel_kg == pytest.approx(study.attrs["summary"]["fuel_kg"])


@pytest.mark.parametrize("folder", LAST_PLANS)
def test_partners(capsys, folder):
    """The best stand-by saves what `route` finds for the two."""
    flights = flowplan.open_plan(folder).flights.set_index("flight_id")
    assert main(["partners", folder, "UA441", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["formation"] == flights["formation"]["UA441"]
    stand_by, listed = found["partners"][0], pd.read_csv("list.csv", index_col="flight_id")
    pair = listed.loc[["UA441", stand_by["flight_id"]]].to_dict("records")
    words = ["{origin}-{destination}:{aircraft}@{departure_utc}".format(**row) for row in pair]
    route = flowplan.route(words, preset="operational", wind="wind.nc" if folder == "run" else None)
    assert stand_by["saving_kg"] == pytest.approx(route.solo_fuel_kg - route.fuel_kg, rel=0.02)


@pytest.mark.parametrize("folder", LAST_PLANS)
def test_simulate(command, folder):
    """Delays too small to matter, so that each day is flown and gives the plan's saving."""
    pd.DataFrame({"delay_min": [n / 1e6 for n in range(999)]}).to_csv("late.csv", index=False)
    assert command(f"simulate {folder} --delays late.csv --days 2") == 0
    plan = flowplan.open_plan(folder)
    assert plan.simulation.expected_saving_percent == pytest.approx(plan.saving_percent, abs=0.003)
    assert plan.simulation.met_percent == 100


@pytest.mark.parametrize("more", ["", " --fuel-price 0.8"])
@pytest.mark.parametrize("name", COMMANDS)
def test_the_command_that_made_it_replaces_its_plans_and_bounds(command, name, more):
    before = list(map(summary_in, PLANS[name]))
    assert command(COMMANDS[name] + more) == 0
    for old, new in zip(before, map(summary_in, PLANS[name]), strict=True):
        assert (new["version"], new["status"]) == (flowplan.__version__, "optimal")
        assert new["tasks_reused"] == 0
        assert not [note for note in new["notes"] if "Keeping" in note]
        assert new["saving_percent"] == pytest.approx(old["saving_percent"], abs=0.1)


def test_a_run_that_is_cut_short_keeps_the_old_plan_whole(command, monkeypatch):
    """Even though this version burns other solo fuel."""

    def earlier(study, step, out, like, note, earlier=best._earlier):
        like.summary["solo_fuel_kg"] *= 0.999
        return earlier(study, step, out, like, note)

    monkeypatch.setattr(best, "_earlier", earlier)
    before = summary_in("run")
    assert command(f"{COMMANDS['run']} --time-limit 0") == 0
    after = summary_in("run")
    for key in ("version", "solo_fuel_kg", "saving_percent", "saving_bound_percent"):
        assert after[key] == before[key]
    assert "has not checked them" in after["notes"][-1]


def test_a_scenario_whose_none_kept_the_presets_value_goes_on(command, capsys):
    words = "sweep list.csv --preset operational --max-move 5,none --out moves"
    # What version 0.2 planned for `none`.
    assert command("run list.csv --preset operational --out moves/max_move-none") == 0
    assert command(words) == 0
    assert "begun with the preset's --max-move 10" in capsys.readouterr().err
    assert summary_in("moves/max_move-none")["options"]["max_move"] == 10
    assert command(f"{words} --overwrite") == 0
    assert summary_in("moves/max_move-none")["options"]["max_move"] is None


@pytest.mark.parametrize("name", COMMANDS)
def test_a_report_adds_a_business_case(name):
    assert main(["report", name, "--focus=UA", "--fuel-price=2", "--currency=USD"]) == 0
    case = summary_in(PLANS[name][-1])["focus"]
    assert case["annual"]["net_money"] == pytest.approx(2 * 365 * case["saving_kg"])
    assert case["annual"]["time_money"] is None
    assert f"{case['annual']['net_money']:,.0f} USD a year" in text_of(Path(PLANS[name][-1]))
    if name != "run":
        table = pd.read_csv(Path(name, "sweep.csv"))
        assert list(table["net_saving_percent"]) == list(table["saving_percent"])


def test_a_focus_without_a_year_gains_one():
    summary = summary_in("run")
    summary["options"]["focus"], summary["focus"] = "UA", {"airline": "UA", "saving_kg": 1.0}
    Path("run/summary.json").write_text(json.dumps(summary))
    assert repr(flowplan.open_plan("run")).startswith("Focus       UA gains")
    assert main(["report", "run"]) == 0
    share_kg = pd.read_csv("run/airlines.csv", index_col="airline")["fair_share_kg"]["UA"]
    assert summary_in("run")["focus"]["annual"]["net_kg"] == pytest.approx(365 * share_kg)
    assert summary_in("run") | {"focus": None} == summary | {"focus": None}
