"""One airline's net figure for a year: its sums, its period, and what a reader is shown."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.model.fuel import CO2_KG_PER_KG
from flowplan.results import files
from flowplan.results.case_words import Case
from flowplan.results.period import Period, period_of
from flowplan.results.record import Record, Simulation
from flowplan.store.place import Place
from tests.evaluation.test_models import mixed
from tests.support.wording import text_of

pytestmark = pytest.mark.usefixtures("any_range")

FLIGHTS = mixed(12, seed=1, spread_min=10).assign(airline=["BA", "DL", "BA", "AF"] * 3)
TERMS = {"focus": "BA", "fuel_price": 0.8, "carbon_price": 70, "days_per_year": 300}
TERMS |= {"equipment_cost": 4e6, "currency": "eur"}
STEPS = ["fuel", "delay", "time", "carbon"]


@pytest.fixture(scope="module")
def planned(plan, tmp_path_factory):
    return plan(FLIGHTS, preset="airline", **TERMS, out=tmp_path_factory.mktemp("case"))


@pytest.fixture
def out(planned, tmp_path):
    return shutil.copytree(Place.of(planned.store).parent.url, tmp_path / "out")


def year_in(folder):
    return json.loads((folder / "summary.json").read_text())["focus"]["annual"]


def delayed(plan, kept):
    """A simulation in which every airline keeps that part of all that it saves on time."""
    airlines = {
        row.airline: {
            "on_time_share_kg": row.fair_share_kg,
            "expected_share_kg": kept * row.fair_share_kg,
            "expected_saved_in_air_kg": kept * row.saving_kg,
            "expected_time_cost_kg": row.saving_kg - row.net_saving_kg,
        }
        for row in plan.airlines.itertuples()
    }
    summary = {"plan": plan.digest, "airlines": airlines, "delays": "made up", "days": 10}
    for name in "saving", "net_saving":
        summary[f"on_time_{name}_percent"] = plan.summary[f"{name}_percent"]
        for unit in "percent", "kg":
            summary[f"expected_{name}_{unit}"] = kept * plan.summary[f"{name}_{unit}"]
    summary |= {"p05_saving_percent": 0, "p95_saving_percent": 1, "standard_error_points": 0}
    summary |= {"met_percent": 50, "repaired_saving_percent": None, "cancelled_percent": 0}
    summary |= {"max_hold_min": 5, "histogram": {"edges_percent": [0, 1], "days": [10]}}
    summary |= {"holding_points": 0.125, "holding_saving_kg": 700, "holding_on_time_points": 0.04}
    formations = plan.formations[["formation"]].assign(met_percent=50, expected_saving_kg=1)
    return Simulation(summary, formations)


def save(simulation, plan, out):
    files.write_simulation(plan, simulation, Place.of(out))


def test_the_steps_count_nothing_twice(planned):
    case, own = planned.summary["focus"], planned.flights.query("airline == 'BA'")
    year, per_kg = case["annual"], 0.8 * 300
    shift_kg = 20 * own["shift_min"].abs().sum()  # nobody leaves early, so one of a pair moves
    time_kg = 20 * (own["airborne_min"] - own["solo_airborne_min"]).sum() + shift_kg
    fuel_kg = own["saving_kg"].sum() + own["transfer_kg"].sum()
    assert abs(time_kg) > 50
    assert year["fuel_money"] == pytest.approx(per_kg * fuel_kg)
    assert year["time_money"] == pytest.approx(-per_kg * time_kg)
    assert year["fuel_money"] + year["time_money"] == pytest.approx(per_kg * case["saving_kg"])
    assert year["delay_money"] is None
    own_co2_kg = CO2_KG_PER_KG * own["saving_kg"].sum()
    assert year["carbon_money"] == pytest.approx(70 * 300 * own_co2_kg / 1000)
    assert year["net_money"] == pytest.approx(sum(year[f"{n}_money"] or 0 for n in STEPS))
    assert year["payback_years"] == pytest.approx(4e6 / year["net_money"])
    assert year["net_kg"] == pytest.approx(300 * own["fair_share_kg"].sum())
    assert case["own_co2_saved_kg"] == pytest.approx(own_co2_kg)
    assert case["co2_saved_kg"] == pytest.approx(CO2_KG_PER_KG * fuel_kg)


def test_the_airlines_shares_of_co2_are_all_that_is_saved(planned, out):
    shares_kg = []
    for airline in planned.airlines["airline"]:
        assert main(["report", str(out), "--focus", airline]) == 0
        shares_kg.append(flowplan.open_plan(out).summary["focus"]["co2_saved_kg"])
    assert sum(shares_kg) == pytest.approx(planned.summary["co2_saved_kg"], abs=0.5)


def test_without_prices_the_case_is_in_tonnes_and_warns_of_a_ceiling(plan, tmp_path, visit):
    found = plan(FLIGHTS.drop(columns="departure_utc"), max_size=2, focus="BA", out=tmp_path)
    case, page = found.summary["focus"], visit(tmp_path)
    unknown = [f"{name}_money" for name in (*STEPS, "net")] + ["payback_years", "time_kg"]
    assert {case["annual"][name] for name in unknown} == {None}
    headline = f"BA gains {365 * case['saving_kg'] / 1000:,.0f} t of fuel a year, net, if all leave"
    assert page.inner_text("h1") == f"{headline} on time"
    assert "assumed to be one day" in page.inner_text("#scaling")
    for words in "ceiling", "--cost-index", "--burn in-service", "--zone", "--max-move":
        assert words in page.inner_text("#cautions")
    assert all(roles["following"] == roles["leading"] for roles in case["aircraft"].values())
    assert "every flight in formation does both" in page.inner_text("#case")


def test_the_report_leads_with_the_waterfall(planned, out, visit):
    page, year = visit(out), year_in(out)
    headline = f"BA gains {year['net_money']:,.0f} EUR a year, net, if all leave on time"
    assert page.inner_text("h1") == headline
    assert repr(planned).startswith(f"Focus       {headline}")
    assert "not simulated" in page.inner_text("#step-delay")
    assert "multiplied by 300" in page.inner_text("#scaling")
    assert "CORSIA" in page.inner_text("#cautions")

    save(delayed(planned, 0.6), planned, out)
    page, year = visit(out), year_in(out)
    bars = {name: page.locator(f"#step-{name} i").bounding_box() for name in (*STEPS, "net")}
    per_money, level = bars["net"]["width"] / year["net_money"], 0
    for name in STEPS:
        amount = year[f"{name}_money"]
        assert f"{amount:+,.0f} EUR".replace("-", "−") in page.inner_text(f"#step-{name}")
        left = bars["net"]["x"] + per_money * min(level, level + amount)
        assert bars[name]["x"] == pytest.approx(left, abs=1)
        assert bars[name]["width"] == pytest.approx(per_money * abs(amount), abs=1)
        level += amount
    assert "0.125 points of the expected net saving" in page.inner_text("#holding")
    assert page.locator("#late-airlines tbody tr").count() == 3
    assert page.inner_text("#expected-net") == f"{0.6 * planned.net_saving_percent:.3f}%"
    for width in 360, 961, 1280:
        page.set_viewport_size({"width": width, "height": 800})
        scrolling = "[document.documentElement, ...document.querySelectorAll('.scroll')]"
        page.wait_for_function(f"{scrolling}.every(one => one.scrollWidth <= one.clientWidth)")


def test_every_tile_says_whose_it_is(planned, out, visit):
    page, own = visit(out), planned.flights.query("airline == 'BA'")
    whose = [
        "BA" if "BA's" in label else "all" if "all airlines'" in label.lower() else label
        for label in page.locator("header dt").all_inner_texts()
    ]
    assert whose == ["BA"] * 9 + ["all"] * 11
    longer = own["airborne_min"] - own["solo_airborne_min"]
    minutes = {"longer": longer, "shorter": -longer, "later": own["shift_min"]}
    for name, each in minutes.items():
        assert page.inner_text(f"#own-{name}") == f"{each[each > 0].sum():.0f}"
    assert page.inner_text("#net") == f"{planned.net_saving_percent:.3f}%"
    for words in (
        "first-order theory",
        "20 kg of fuel",
        "minutes. Nobody leaves early",
        "in service",
    ):
        assert words in page.inner_text(".assumptions")


def test_followers_and_leaders_are_listed_by_type(planned, out, visit):
    own, behind = planned.flights.query("airline == 'BA'"), planned.legs.dropna(subset="behind")
    page, roles = visit(out), {"Following": behind["flight_id"], "Leading": behind["behind"]}
    for role, names in roles.items():
        assert own["flight_id"].isin(names).any()
        by_type = (ids[ids.isin(names)] for _, ids in own.groupby("aircraft")["flight_id"])
        assert page.locator(f"#roles td[data-title='{role}']").all_inner_texts() == [
            f"{len(ids)} {', '.join(ids)}".strip() for ids in by_type
        ]


def test_a_simulation_updates_the_case_and_nothing_else(planned, out, capsys):
    before = json.loads((out / "summary.json").read_text())
    save(delayed(planned, 0.6), planned, out)
    after = json.loads((out / "summary.json").read_text())
    on_time, year = before["focus"].pop("annual"), after["focus"].pop("annual")
    assert after == before
    assert year["delay_money"] == pytest.approx(-0.4 * 300 * before["focus"]["saving_money"])
    assert year["carbon_money"] == pytest.approx(0.6 * on_time["carbon_money"])
    assert year["fuel_money"] == on_time["fuel_money"]

    assert main(["report", str(out), "--fuel-price", "1.6"]) == 0
    assert year_in(out)["delay_money"] == pytest.approx(2 * year["delay_money"])
    assert "a year, net, after delays" in capsys.readouterr().out
    save(delayed(planned, 0.2), planned, out)  # from a plan that still has the old price
    assert year_in(out)["delay_money"] == pytest.approx(4 * year["delay_money"])


def test_the_same_command_again_keeps_the_delays(planned, out, client, capsys):
    save(delayed(planned, 0.6), planned, out)
    FLIGHTS.to_csv(out.parent / "list.csv", index=False)
    words = f"--preset airline --focus DL --scheduler {client.scheduler.address}".split()
    assert main(["run", str(out.parent / "list.csv"), *words, "--out", str(out)]) == 0
    assert capsys.readouterr().out.splitlines()[0].endswith("t of fuel a year, net, after delays.")
    share_kg = planned.airlines.set_index("airline")["fair_share_kg"]["DL"]
    assert year_in(out)["net_kg"] == pytest.approx(0.6 * 365 * share_kg)


def test_simulate_leads_with_the_case_after_delays(out, client, capsys):
    words = f"--delays typical --days 200 --max-hold 5 --scheduler {client.scheduler.address}"
    assert main(["simulate", str(out), *words.split()]) == 0
    year, late = year_in(out), json.loads((out / "simulation.json").read_text())["airlines"]["BA"]
    carbon_money = 70 * 300 * CO2_KG_PER_KG * late["expected_saved_in_air_kg"] / 1000
    net_money = 0.8 * 300 * late["expected_share_kg"] + carbon_money
    assert year["net_money"] == pytest.approx(net_money, abs=5)
    assert year["delay_money"] < 0
    headline = f"{abs(year['net_money']):,.0f} EUR a year, net, after delays"
    assert headline in capsys.readouterr().out.splitlines()[0]
    assert headline in text_of(out)


def test_a_loss_never_pays_back(planned, out):
    save(delayed(planned, -0.5), planned, out)
    year = year_in(out)
    assert (year["net_money"] < 0, year["payback_years"]) == (True, None)
    assert f"BA loses {-year['net_money']:,.0f} EUR a year" in text_of(out)
    assert "never pays back" in text_of(out)


@pytest.mark.parametrize(
    "other", [{"plan": "0" * 16}, {"on_time_net_saving_percent": 9}, {"airlines": {}}]
)
def test_a_simulation_of_another_plan_never_counts(planned, out, other):
    ours = delayed(planned, 0.6)
    theirs = replace(ours, summary=ours.summary | other)
    with pytest.raises(FlowplanError, match="another plan"):
        save(theirs, planned, out)
    save(ours, planned, out)
    (out / "simulation.json").write_text(json.dumps(theirs.summary))
    assert main(["report", str(out)]) == 0
    assert year_in(out)["delay_money"] is None
    assert "if all leave on time" in text_of(out)


def test_a_simulation_without_airlines_is_shown_but_not_counted(planned, out):
    older = delayed(planned, 0.6)
    del older.summary["airlines"]
    save(older, planned, out)
    assert year_in(out)["delay_money"] is None
    assert "no figures for each airline" in text_of(out)


def test_a_simulation_does_not_write_over_a_newer_summary(planned, out, monkeypatch):
    def report(*_, **__):
        (out / "summary.json").write_text("{}")
        return ""

    monkeypatch.setattr(files, "report", report)
    with pytest.raises(FlowplanError, match="Another run"):
        save(delayed(planned, 0.6), planned, out)
    assert (out / "summary.json").read_text() == "{}"
    assert not (out / "simulation.json").exists()


def test_doubts_are_of_the_options_in_force(plan, tmp_path, capsys):
    doubt = "--carbon-price has no effect without --focus."
    plan(FLIGHTS, max_size=1, carbon_price=70, out=tmp_path)
    assert main(["report", str(tmp_path), "--fuel-price=1"]) == 0
    assert doubt in capsys.readouterr().err
    assert doubt in text_of(tmp_path)
    assert main(["report", str(tmp_path), "--focus=BA", "--equipment-cost=5"]) == 0
    assert not capsys.readouterr().err
    assert doubt not in text_of(tmp_path)


@pytest.mark.parametrize("currency", ["<img src=x>", "{0}%s\x1b[2J", "$$x$$"])
def test_the_currency_stays_text(out, visit, capsys, currency):
    assert main(["report", str(out), f"--currency={currency}"]) == 0
    page, shown, said = visit(out), currency.replace("\x1b", r"\x1b"), capsys.readouterr().out
    for text in said, *map(page.inner_text, ("h1", "#waterfall", "#payback", "#focus")):
        assert shown in text
    assert "EUR" not in page.inner_text("main")
    assert page.evaluate("document.images.length") == 0


@pytest.mark.parametrize(
    ("departures", "days", "empty_days"),
    [
        ("JFK 14T11 JFK 15T03", 1, 0),  # an evening in New York is the next day in UTC
        ("FRA 13T23 LAX 15T06", 1, 0),  # one local date, over three in UTC
        ("LAX 14T01 NRT 14T23", 1, 0),  # one date in UTC, over three local ones
        ("JFK 14T22 JFK 15T06", 1, 0),  # one night, over both midnights
        ("QQQ 14T11 QQQ 15T03 FRA 14T01", 1, 0),  # an airport whose zone is not known
        ("JFK 14T22 JFK 15T22", 2, 0),
        ("JFK 14T11 JFK 15T03 JFK 15T11 JFK 16T03", 2, 0),
        ("JFK 14T22 JFK 20T22", 2, 5),
    ],
)
def test_dated_flights_are_counted_in_days(departures, days, empty_days):
    words = departures.split()
    times = [f"2026-07-{time}:00:00Z" for time in words[1::2]]
    flights = pd.DataFrame({"origin": words[::2], "departure_utc": times})
    flights = flights.reset_index(names="flight_id")
    legs, none = flights.assign(from_lon=-74.0), pd.DataFrame()
    period = period_of(Record({"options": {"date": None}}, flights, none, legs, none, none))
    assert period[:3] == ("dated", days, empty_days)


def test_a_list_of_two_days_has_the_year_of_one(plan):
    later = FLIGHTS.assign(
        flight_id=FLIGHTS["flight_id"] + "B",
        departure_utc=pd.to_datetime(FLIGHTS["departure_utc"]) + pd.Timedelta(days=1),
    )
    options = {"max_size": 2, "max_shift": 60, "gap": 0, "focus": "BA"}
    one, two = (plan(some, **options) for some in (FLIGHTS, pd.concat([FLIGHTS, later])))
    years = [each.summary["focus"]["annual"] for each in (one, two)]
    assert [Period(**year["period"]).days for year in years] == [1, 2]
    assert years[1]["net_kg"] == pytest.approx(years[0]["net_kg"])
    assert "multiplied by 365 / 2" in Case.of(two.summary).scaling
