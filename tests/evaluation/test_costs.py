"""The cost of time and of shifts, burn in service, wakes by mass, windows and who may follow."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import flowplan
from flowplan import FlowplanError
from flowplan.model.scenarios import scenarios
from flowplan.planner import pricing
from tests.bounds.test_screens import check_every_order, fleet
from tests.evaluation.test_models import AIRCRAFT, FIXED, audit, brute, fuel_kg, mixed
from tests.planner.test_planning import assert_optimal, savings_kg
from tests.support import brute_force
from tests.support.brute_force import best_partition_kg
from tests.support.brute_speeds import sigma
from tests.support.fleets import around_midnight, listed, model_for

pytestmark = pytest.mark.usefixtures("any_range")
PAIR = ["JFK-LHR:B772@21:00", "BOS-CDG:A333@21:30"]


def by_mass(ahead, behind):
    return 1 - 0.05 * min(1, (ahead["zero_fuel_mass_kg"] / behind["zero_fuel_mass_kg"]) ** 0.5)


def with_windows(flights, seed):
    rng = np.random.default_rng(seed)
    early, late = (rng.choice([np.nan, 0, 3, 15], len(flights)) for _ in range(2))
    return flights.assign(max_early_min=early, max_late_min=late)


@pytest.mark.parametrize("cost_index", [0, 20, 300])
def test_a_flight_alone_flies_its_economy_speed(cost_index):
    (flight,) = flowplan.route(PAIR[:1], speed="best", cost_index=cost_index).flights.itertuples()
    aircraft, km = AIRCRAFT.loc["B772"], flight.solo_speed_kmh * flight.airborne_min / 60

    def cost_kg(kmh):
        legs = [(km, sigma(aircraft, kmh))]
        return brute_force.fuel_kg(aircraft, legs, "breguet") + cost_index * 60 * km / kmh

    best = minimize_scalar(cost_kg, bounds=aircraft[["min_speed_kmh", "max_speed_kmh"]])
    assert flight.solo_speed_kmh == pytest.approx(best.x, abs=0.01)
    assert flight.fuel_kg + cost_index * flight.airborne_min == pytest.approx(best.fun, rel=1e-7)


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize(
    ("fuel_model", "options", "drag"),
    [("breguet", {}, None), ("nominal", FIXED | {"wake": "mass"}, by_mass)],
)
def test_routes_speeds_and_lines_cost_no_more_than_a_search_finds(size, fuel_model, options, drag):
    flights = mixed(12 if size == 2 else 3, seed=size + 1)
    model = model_for(flights, fuel_model=fuel_model, cost_index=30, **{"speed": "best"} | options)
    members, searched_kg = np.arange(len(flights)).reshape(-1, size), []
    for own in members:
        formation = brute(model, flights, own, fuel_model, drag)
        formation.cost_index = 30
        searched_kg.append(formation.least_kg(3))
    found_kg = fuel_kg(model, members)[0]
    assert (found_kg <= np.array(searched_kg) * (1 + model.tolerance)).all()
    assert found_kg == pytest.approx(searched_kg, rel=1e-4)


@pytest.mark.parametrize(("move_cost", "has_windows"), [(15, False), (400, False), (15, True)])
def test_no_search_beats_a_pair_that_trades_its_shift_against_its_route(move_cost, has_windows):
    flights = with_windows(mixed(24, seed=3), 0) if has_windows else mixed(24, seed=3)
    options = {"speed": "meet", "max_size": 2, "cost_index": 20, "move_cost": move_cost}
    model = model_for(flights, **options, max_move=12 if has_windows else None)
    pairs = np.arange(24).reshape(-1, 2)
    found_kg, solo_kg, flown = fuel_kg(model, pairs)
    rows, searched_kg = np.flatnonzero(flown.keeps_rules)[:7], []
    for pair in pairs[rows]:
        formation = brute(model, flights, pair, "breguet")
        formation.cost_index, formation.move_cost = 20, move_cost
        if has_windows:
            early, late = flights.loc[pair, ["max_early_min", "max_late_min"]].fillna(12).values.T
            formation.limit_min = early[:, None] + late
        searched_kg.append(formation.least_kg(4))
    assert len(rows) >= 5
    assert (found_kg[rows] <= np.array(searched_kg) * (1 + model.tolerance)).all()
    assert np.median(searched_kg / found_kg[rows]) < 1 + 1e-4
    # What the search for the route counted is what its legs cost.
    legs_kg = model.saving_kg(pairs[rows], flown.legs(rows))
    assert legs_kg == pytest.approx((solo_kg - found_kg)[rows], abs=1)


def test_a_route_that_cannot_bend_is_charged_for_its_shift():
    free, charged = (flowplan.route(PAIR, speed="best", move_cost=cost) for cost in (0, 25))
    shift_min = np.ptp(free.flights["shift_min"])
    assert charged.fuel_kg == free.fuel_kg
    assert shift_min > 5
    lost_kg = (free.flights["net_saving_kg"] - charged.flights["net_saving_kg"]).sum()
    assert lost_kg == pytest.approx(25 * shift_min)
    assert np.ptp(flowplan.route(PAIR, speed="meet", move_cost=25).flights["shift_min"]) < shift_min


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("atlantic", {"cost_index": 80}),
        ("atlantic", {"speed": "best", "cost_index": 10, "fuel_model": "nominal"}),
        ("hubs", FIXED | {"cost_index": 25, "wake": "mass", "burn": "in-service"}),
        ("long", {"speed": "best", "cost_index": 200, "discount": "0.6,0.5"}),
        ("atlantic", {"speed": "best", "cost_index": 25, "move_cost": 30}),
        ("atlantic", {"move_cost": 5, "max_move": 20, "windows": True}),
    ],
)
def test_tables_allow_every_order_where_time_is_priced(size, kind, options):
    rng, options = np.random.default_rng(size), dict(options)
    flights, airports = fleet(kind, rng)
    flights = around_midnight(flights, 0, spread_min=25)
    flights = with_windows(flights, 0) if options.pop("windows", False) else flights
    check_every_order(model_for(flights, airports=airports, max_size=size, **options), size, rng)


@pytest.mark.parametrize("size", [2, 3])
def test_tables_count_what_time_and_shifts_cost(size):
    """Or they would be true, but of no use."""
    flights = listed("JFK-LHR:B772 JFK-LHR:A333 JFK-LHR:A333")[:size]
    flights, members = (
        flights.assign(departure_utc=["21:00", "21:10", "21:10"][:size]),
        [range(size)],
    )

    def slack(**options):
        model = model_for(flights, **options)
        least_kg = model.table(size).least_cost_kg(np.array(members), with_rules=True).min()
        return 1 - least_kg / fuel_kg(model, np.array(members))[0][0]

    assert 0 < slack(cost_index=50) < slack() + 0.001
    assert 0 < slack(cost_index=30, speed="best") < slack(speed="best") + 0.002
    flights["aircraft"] = "B772"
    assert 0 < slack(move_cost=10) < slack() + 0.0001


@pytest.mark.parametrize(
    ("options", "has_windows"),
    [
        ({"cost_index": 100}, False),
        ({"speed": "best", "cost_index": 30, "move_cost": 40, "max_size": 4}, False),
        ({"max_move": 15}, True),
        ({"preset": "airline", "max_size": 2}, True),
        ({"followers": "BA:*,DL:B772,B748", "follower_saving": 15}, False),
    ],
)
def test_plans_match_brute_force(plan, monkeypatch, options, has_windows):
    monkeypatch.delitem(pricing._FEW_ORDERS, 2)
    flights, options = mixed(11, seed=4), {"max_size": 3} | options
    flights = with_windows(flights, 1) if has_windows else flights
    best_kg = best_partition_kg(11, options["max_size"], savings_kg(flights, **options))
    found = plan(flights, gap=0, **options)
    assert best_kg > 0
    assert_optimal(found, best_kg)
    table, summary = found.flights, found.summary
    time_kg = summary["options"]["cost_index"] * summary["added_airborne_min"]
    time_kg += summary["options"]["move_cost"] * found.formations["shift_min"].sum()
    assert summary["net_saving_kg"] == pytest.approx(summary["saving_kg"] - time_kg)
    assert table["fair_share_kg"].sum() == pytest.approx(summary["net_saving_kg"])
    assert (table["net_saving_kg"] + table["transfer_kg"]).values == pytest.approx(
        table["fair_share_kg"].values
    )


@pytest.mark.parametrize("way", ["earlier", "later", "split"])
def test_every_departure_stays_in_its_window(plan, way):
    flights = with_windows(mixed(30, seed=2, spread_min=30), 2)
    table = plan(flights, speed="meet", max_size=2, max_move=8, max_early=2, shift=way).flights
    early, late = flights["max_early_min"].fillna(2), flights["max_late_min"].fillna(8)
    assert table["shift_min"].between(-early, late).all()
    assert table["shift_min"].min() < -2
    assert table["shift_min"].max() > 8


def test_the_airline_preset_sends_nobody_early_and_passes_the_checker(
    plan, shared, pinned, tmp_path
):
    flights = tmp_path / "flights.csv"
    pd.read_csv(shared / "cases" / "westbound-519.csv")[:80].to_csv(flights, index=False)
    found = plan(flights, preset="airline", out=tmp_path / "out", **pinned)
    assert found.flights["shift_min"].between(0, 10).all()
    assert 0.5 < found.net_saving_percent < found.saving_percent
    checked = "follower_saving", "lead", "speed", "wake", "burn", "cost_index", "move_cost"
    options = {name: found.summary["options"][name] for name in checked}
    audit(shared, tmp_path / "out", flights, options | {"max_shift": 10})


@pytest.mark.parametrize("row", [3, 4, 7])
def test_reference_cases(plan, shared, pinned, tmp_path, row):
    case = json.loads((shared / "cases" / "constrained.json").read_text())[row]
    flights, options = shared / "cases" / f"{case['case']}.csv", case["options"]
    found = plan(flights, out=tmp_path, **options, **pinned)
    assert found.net_saving_percent >= case["best_known"] - 0.02
    assert found.saving_bound_percent >= case["best_known"]
    assert found.gap_points <= 0.05
    assert found.summary["solo_cost_kg"] == pytest.approx(case["solo_cost_kg"], rel=1e-6)
    audit(shared, tmp_path, flights, options)


def test_burn_in_service_adds_fuel_and_minutes_but_moves_no_route():
    ideal, real = (flowplan.route(PAIR, burn=burn) for burn in ("ideal", "in-service"))
    mass_kg = AIRCRAFT.loc[["B772", "A333"], "zero_fuel_mass_kg"].values
    for name in "fuel_kg", "solo_fuel_kg", "unpartnered_fuel_kg":
        assert real.flights[name].values == pytest.approx(
            1.1 * ideal.flights[name] + 0.032 * mass_kg
        )
    for name, more in ("airborne_min", 20), ("solo_airborne_min", 20), ("shift_min", 0):
        assert real.flights[name].values == pytest.approx(ideal.flights[name] + more, abs=0.01)

    def minutes(legs):
        start, end = (pd.to_datetime(legs[name], format="mixed") for name in ("from_utc", "to_utc"))
        return ((end - start).dt.total_seconds() / 60 % 1440).values

    assert minutes(real.legs) - minutes(ideal.legs) == pytest.approx([7, 0, 13] * 2, abs=0.05)


def test_a_lighter_leader_gives_less():
    def saving_kg(leader, **options):
        flights = [f"JFK-LHR:{leader}", "JFK-LHR:B772"]
        route = flowplan.route(flights, followers="B772", fuel_model="nominal", **options)
        return route.flights["net_saving_kg"][1]

    masses = AIRCRAFT["zero_fuel_mass_kg"]
    share = saving_kg("B763", wake="mass") / saving_kg("B763")
    assert share == pytest.approx((masses["B763"] / masses["B772"]) ** 0.5, rel=1e-3)
    assert saving_kg("A388", wake="mass") == saving_kg("A388")


def test_one_airline_equips_alone(plan):
    flights = mixed(30, seed=1)
    found = plan(flights, max_size=2, followers="baw:*, DL:772, QF:*")
    followers = flights[flights["flight_id"].isin(found.legs.dropna(subset="behind")["flight_id"])]
    kinds = {*(followers["airline"] + ":" + followers["aircraft"])}
    assert {kind for kind in kinds if not kind.startswith("BA:")} == {"DL:B772"}
    assert len(kinds) > 2
    assert any("no flights: QF:*" in note for note in found.summary["notes"])
    free = found.flights["flight_id"][found.flights["formation"].isna()].iloc[0]
    assert found.partners(free)["leader"].notna().all()


def test_each_value_of_a_sweep_in_a_fixed_line_has_its_own_saving(plan):
    flights, options = mixed(8, seed=1), {"max_size": 2, "wake": "mass", "quiet": True}
    table = flowplan.sweep(flights, follower_saving=[3, 6], client=plan.client, **options)
    alone = [plan(flights, follower_saving=value, **options).saving_percent for value in (3, 6)]
    assert list(table["saving_percent"]) == pytest.approx(alone)


def test_the_ladder_has_a_step_for_each_assumption():
    steps = scenarios({"preset": "airline", "followers": "BA:*", "ladder": True})
    changed = [set(step.varied) for step in steps[3:]]
    assert changed == [
        {"lead", "speed"},
        *({name} for name in ("wake", "followers", "max_move", "max_early", "burn")),
        *({name} for name in ("cost_index", "move_cost")),
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"move_cost": 5}, "--move-cost needs departure times.* give --move-cost none"),
        ({"preset": "airline"}, "--max-move none and give --max-early none and give --move-cost"),
        ({"preset": "airline", "lead": "rotate"}, "or give --wake none"),
        ({"followers": "*:*"}, "as in A359,LH:"),
        ({"speed": "meet", "move_cost": 5, "max_size": 4}, "up to 3 aircraft"),
    ],
)
def test_what_cannot_be_planned_names_the_remedy(options, words):
    with pytest.raises(FlowplanError, match=words):
        model_for(listed("JFK-LHR:B772 BOS-CDG:A333"), **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"carbon_price": 80}, "--carbon-price has no effect without --focus"),
        ({"carbon_price": 0.08, "focus": "DL"}, "looks like a price per kg"),
        ({"lead": "fixed", "discount": "0.9,0.8"}, "--discount has no effect beyond"),
        ({"tls_key": "key.pem"}, "--tls-key has no effect without --scheduler"),
    ],
)
def test_an_option_without_effect_gets_a_warning(plan, options, words):
    assert any(words in note for note in plan(mixed(9, 0), **options).summary["notes"])
