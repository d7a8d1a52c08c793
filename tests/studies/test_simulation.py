"""Plans under delay, against exact sums and cases small enough to work by hand."""

import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import flowplan
from flowplan.cli import main
from flowplan.model.options import Options
from flowplan.readers.delays import read_delays
from tests.evaluation.test_models import mixed
from tests.support.fleets import example, listed

pytestmark = pytest.mark.usefixtures("any_range")

FLIGHTS = mixed(24, seed=3, spread_min=40)


def delays(*minutes, **columns):
    return pd.DataFrame({"delay_min": minutes, **columns})


@pytest.fixture(scope="module")
def simulate(client):
    def simulate(plan, late, **options):
        return plan.simulate(late, **{"client": client, "quiet": True, "days": 400} | options)

    return simulate


@pytest.fixture(scope="module")
def operational(plan, tmp_path_factory):
    return plan(FLIGHTS, preset="operational", out=(out := tmp_path_factory.mktemp("late"))), out


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "operational"},
        {"preset": "operational", "wind": "example"},
        {"max_size": 3, "speed": "best", "lead": "fixed"},
        {"max_size": 5},
        {"preset": "airline"},
        {"preset": "airline", "max_size": 3, "wind": "example"},
        {"max_size": 3, "cost_index": 40, "move_cost": 2, "burn": "in-service"},
    ],
)
def test_with_no_delay_or_next_to_none_it_is_the_plan(plan, simulate, options):
    found = plan(FLIGHTS[:10], **options)
    on_time = simulate(found, delays(0), days=3)
    assert on_time.expected_saving_percent == pytest.approx(found.saving_percent, abs=1e-9)
    assert (on_time.met_percent, on_time.standard_error_points) == (100, pytest.approx(0))
    # These days are flown by the model of delay, and not copied from the plan.
    nearly = simulate(found, delays(*np.linspace(0, 1e-3, 999)), days=3)
    assert nearly.expected_saving_percent == pytest.approx(found.saving_percent, abs=0.003)
    assert nearly.met_percent == 100
    assert on_time.expected_net_saving_percent == pytest.approx(found.net_saving_percent, abs=1e-9)
    assert nearly.expected_net_saving_percent == pytest.approx(found.net_saving_percent, abs=0.003)
    for figure in ("expected_saved_in_air_kg", "expected_time_cost_kg"):  # the same ones lead
        assert list(nearly.airlines[figure]) == pytest.approx(
            list(on_time.airlines[figure]), abs=20
        )


def test_a_missed_meeting_costs_the_detour_and_a_hold_prevents_it(plan, simulate):
    found = plan(listed("JFK-LHR:B772 IAD-CDG:A333"))
    late = delays(*[0] * 100, *[300] * 100, airport=["KJFK"] * 100 + ["iad"] * 100)
    missed, flights = simulate(found, late), found.flights
    lost_kg = (flights["solo_fuel_kg"] - flights["unpartnered_fuel_kg"]).sum()
    assert missed.formations["expected_saving_kg"][0] == pytest.approx(lost_kg)
    assert (lost_kg < 0, missed.met_percent, missed.repaired_saving_percent) == (True, 0, None)
    assert missed.airports_with_own_delays == ["IAD", "JFK"]
    held = simulate(found, late, max_hold=300)
    assert held.expected_saving_percent == pytest.approx(found.saving_percent)


def test_every_figure_of_days_that_are_of_two_kinds(plan, simulate):
    """The pair meets on a quarter of the days, as planned."""
    found, days = plan(listed("JFK-LHR:B772 IAD-CDG:A333")), 4000
    late = delays(*[0] * 125, *[300] * 75, airport=["JFK"] * 100 + ["IAD"] * 100)
    both, flights = simulate(found, late, days=days), found.flights
    best = found.saving_percent
    worst = 100 * (1 - flights["unpartnered_fuel_kg"].sum() / flights["solo_fuel_kg"].sum())
    share = both.met_percent / 100
    assert share == pytest.approx(0.25, abs=0.025)
    assert both.expected_saving_percent == pytest.approx(share * best + (1 - share) * worst)
    error = (best - worst) * np.sqrt(share * (1 - share) / (days - 1))
    assert both.standard_error_points == pytest.approx(error)
    assert (both.p05_saving_percent, both.p95_saving_percent) == pytest.approx((worst, best))
    first, *between, last = both.histogram["days"]
    assert (first + last, sum(between), last) == (days, 0, round(share * days))
    expected_kg = both.expected_saving_percent / 100 * flights["solo_fuel_kg"].sum()
    assert both.expected_saving_kg == pytest.approx(expected_kg)


def test_those_who_can_still_meet_do(plan, simulate):
    triple = plan(listed("JFK-LHR:A333 JFK-LHR:A333 BOS-LHR:A333"), fuel_model="nominal")
    cancelled = delays(*[0] * 100, *[None] * 100, airport=["JFK"] * 100 + ["BOS"] * 100)
    found = simulate(triple, cancelled.assign(cancelled=cancelled["delay_min"].isna()))
    assert found.met_percent == 0
    # The twins keep their route, and are a pair wherever they were to be in formation.
    twin = triple.flights.iloc[0]
    legs = triple.legs[triple.legs["flight_id"] == twin["flight_id"]]
    direct_km = legs["distance_km"].sum() - twin["detour_km"]
    burn_km = (legs["distance_km"] * np.where(legs["size"] > 1, 0.9, 1)).sum()
    assert found.expected_saving_percent == pytest.approx(100 * (1 - burn_km / direct_km), abs=1e-3)

    # The third joins them late, so the day is better than without it and worse than planned.
    late, third = simulate(triple, cancelled.fillna(8)), triple.flights.iloc[2]
    assert late.met_percent == 100
    missed_kg = found.expected_saving_kg + third["solo_fuel_kg"] - third["unpartnered_fuel_kg"]
    assert missed_kg + 1 < late.expected_saving_kg < triple.summary["saving_kg"] - 1
    held = simulate(triple, cancelled.fillna(8), max_hold=8)
    assert held.expected_saving_percent == pytest.approx(triple.saving_percent)


def test_a_seed_gives_the_same_figures_on_any_cluster(plan, operational, simulate):
    found = simulate(operational[0], "typical", days=20_000)
    alone = simulate(operational[0], "typical", days=20_000, client=None, workers=1, dashboard="0")
    assert found.summary == alone.summary
    other = simulate(operational[0], "typical", days=20_000, seed=1)
    difference = abs(other.expected_saving_percent - found.expected_saving_percent)
    assert 0 < difference < 6 * found.standard_error_points
    assert found.p05_saving_percent < found.expected_saving_percent < found.p95_saving_percent
    assert found.repaired_saving_percent > found.expected_saving_percent + 0.05
    # No pairing on the day beats the best one with free departures.
    free = plan(FLIGHTS, preset="operational", max_move="none")
    assert found.repaired_saving_percent < free.saving_bound_percent


def test_typical_delays_have_their_sources_quantiles():
    minutes = read_delays(Options(delays="typical")).everywhere
    assert np.isnan(minutes).mean() == pytest.approx(0.031 / 3, abs=1e-4)
    assert np.nanpercentile(minutes[:2000], 90) == pytest.approx(35, abs=0.1)
    sources = [[-4, 2, 8, 18, 54], [-7, -1, 8, 29, 144], [-7, -4, -1, 9, 74]]
    for source, quantiles in zip(np.split(minutes, 3), sources, strict=True):
        assert np.nanpercentile(source, [25, 50]) == pytest.approx(quantiles[1:3], abs=0.1)
        assert np.nanpercentile(source, [5, 25, 50, 75, 95]) == pytest.approx(quantiles, abs=0.5)


def test_the_command_writes_what_it_prints_and_the_report_shows_it(
    plan, operational, capsys, visit
):
    out, address = operational[1], plan.client.scheduler.address
    words = ["--delays", "typical", "--max-hold", "5", "--days", "300", "--scheduler", address]
    assert main(["simulate", str(out), *words, "--json", "--quiet"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == json.loads((out / "simulation.json").read_text())
    asked = operational[0].simulate("typical", max_hold=5, days=300, client=plan.client, quiet=True)
    assert (printed["max_hold_min"], printed["days"]) == (5, 300)
    assert printed["expected_saving_percent"] == pytest.approx(
        asked.expected_saving_percent, abs=1e-3
    )
    table = pd.read_csv(out / "simulation.csv")
    assert table["expected_saving_kg"].sum() == pytest.approx(printed["expected_saving_kg"], abs=1)

    plan(FLIGHTS, preset="operational", out=out, fuel_price=0.8)  # the same plan keeps it
    page = visit(out)
    assert page.inner_text("#expected") == f"{printed['expected_saving_percent']:.3f}%"
    assert "Meets, %" in page.inner_text("#formations")
    plan(FLIGHTS[:4], out=out, overwrite=True)
    assert not list(out.glob("simulation.*"))


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("delay_min\n", "--delays typical"),
        ("delay_min,cancelled\nlate,0\n,1\n", "--delays typical"),
        ("minutes\n5\n", "column delay_min"),
    ],
)
def test_bad_delays_change_nothing(plan, tmp_path, capsys, text, remedy):
    plan(example(2), out=tmp_path / "out")
    (tmp_path / "d.csv").write_text(text)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    assert main(["simulate", str(tmp_path / "out"), "--delays", str(tmp_path / "d.csv")]) == 2
    assert remedy in capsys.readouterr().err
    assert main(["simulate", str(tmp_path), "--delays", "typical"]) == 2
    assert before == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}


def test_rows_that_are_left_out_are_told():
    found = read_delays(Options(delays=delays("5", "soon", "7")))
    assert "Left out 1 of the rows" in found.notes[0]
    assert list(found.everywhere) == [5, 7]


@pytest.mark.parametrize(
    ("options", "hold_min"),
    [
        ({"fuel_model": "nominal", "speed": "meet", "lead": "fixed", "follower_saving": 5}, 5),
        ({"fuel_model": "breguet"}, 0),
    ],
)
def test_the_exact_sum_over_all_delays(plan, simulate, shared, pinned, tmp_path, options, hold_min):
    flights, late = tmp_path / "flights.csv", shared / "cases" / "delays.csv"
    pd.read_csv(shared / "cases" / "westbound-519.csv")[::12].to_csv(flights, index=False)
    plan(flights, max_size=2, max_shift=15, out=tmp_path / "out", **options, **pinned)
    found = simulate(flowplan.open_plan(tmp_path / "out"), late, max_hold=hold_min, days=None)
    words = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    # On its usual grid of meeting points and speeds, the checker finds 0.01 points too little.
    script = "import check_delays as c; c.MEETING_POINTS, c.SPEEDS = 480, 121; exit(c.main())"
    checker = [sys.executable, "-B", "-c", script, tmp_path / "out", flights]
    printed = subprocess.check_output(
        [*checker, *words, f"--delays={late}", f"--max-hold={hold_min}"], cwd=shared / "tools"
    )
    exact = float(re.findall(rb"expected (\S+)%", printed)[0])
    assert found.standard_error_points < 0.004
    allowed = 4 * found.standard_error_points + 0.001
    assert found.expected_saving_percent == pytest.approx(exact, abs=allowed)
