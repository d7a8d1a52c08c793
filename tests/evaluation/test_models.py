"""Best speeds, a fixed line and meeting in the air, against searches that share no code."""

import json
import subprocess
import sys
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from flowplan.model.earth import lat_lon_deg
from flowplan.planner import pricing
from flowplan.readers.reference import load_aircraft
from tests.bounds.test_screens import check_every_order, fleet
from tests.planner.test_planning import assert_optimal, savings_kg
from tests.support.brute_force import best_partition_kg
from tests.support.brute_speeds import Formation
from tests.support.fleets import around_midnight, example, model_for

pytestmark = pytest.mark.usefixtures("any_range")
AIRCRAFT = load_aircraft()
WAKE = pd.DataFrame(
    [("*", "*", 4), ("A333", "*", 12), ("B763", "A333", 9), ("B772", "B763", 25)],
    columns=["leader", "follower", "saving_percent"],
)
FIXED = {"speed": "best", "lead": "fixed", "follower_saving": 5}


def wake_drag(ahead, behind):
    special = {("B763", "A333"): 0.91, ("B772", "B763"): 0.75}
    return special.get((ahead["type"], behind["type"]), 0.88 if ahead["type"] == "A333" else 0.96)


def mixed(count, seed, spread_min=20):
    flights = around_midnight(example(count, seed), seed, dated=True, spread_min=spread_min)
    types = np.random.default_rng(seed).choice(["A333", "B763", "B772", "B748", "B752"], count)
    return flights.assign(aircraft=types)


def brute(model, flights, members, fuel_model, drag=None):
    own = model.fleet.take(members)
    places = np.column_stack([*lat_lon_deg(own.origin), *lat_lon_deg(own.destination)])
    aircraft = AIRCRAFT.loc[flights["aircraft"][members]].reset_index().to_dict("records")
    leaves_min = model.rules.departure_min[members] - model.rules.departure_min.min()
    limit_min = model.rules.max_shift_min if model.rules.limits_shift else None
    return Formation(places, aircraft, fuel_model, drag, leaves_min, limit_min)


def fuel_kg(model, members):
    flown = model.fly(members)
    solo_kg = model.solo_cost_kg[members].sum(axis=1)
    return solo_kg - flown.formations.saving_kg, solo_kg, flown


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize(
    ("fuel_model", "options", "drag"),
    [
        ("breguet", {}, None),
        ("nominal", {"lead": "fixed"}, lambda *_: 0.8),
        ("breguet", {"wake": WAKE}, wake_drag),
        (
            "breguet",
            {"followers": "B748,B763,B752"},
            lambda _, behind: 0.8 if behind["type"] in ("B748", "B763", "B752") else None,
        ),
    ],
)
def test_best_speeds_and_lines_match_a_search(size, fuel_model, options, drag):
    flights = mixed(16 if size == 2 else 3, seed=size + 1)
    model = model_for(flights, fuel_model=fuel_model, speed="best", **options)
    members = np.arange(len(flights)).reshape(-1, size)
    found_kg = fuel_kg(model, members)[0]
    searched_kg = np.array(
        [brute(model, flights, own, fuel_model, drag).least_kg(3) for own in members]
    )
    assert np.isfinite(searched_kg).any()
    assert (found_kg <= searched_kg * (1 + model.tolerance)).all()
    assert found_kg == pytest.approx(searched_kg, rel=1e-4)


@pytest.mark.parametrize(
    ("fuel_model", "limit_min", "options", "drag"),
    [("nominal", 0, {}, None), ("breguet", 5, {"wake": WAKE}, wake_drag)],
)
def test_no_search_beats_a_pair_that_meets_in_the_air(fuel_model, limit_min, options, drag):
    flights = mixed(40, seed=limit_min)
    flights.loc[:9, "origin"] = "JFK"  # the hardest: neither can lose time by turning aside
    options = {"fuel_model": fuel_model, "max_size": 2, "max_shift": limit_min, **options}
    model, pairs = model_for(flights, speed="meet", **options), np.arange(40).reshape(-1, 2)
    found_kg, solo_kg, flown = fuel_kg(model, pairs)
    is_late = ~model_for(flights, speed="best", **options).fly(pairs).keeps_rules
    assert (flown.keeps_rules & is_late).sum() >= 5
    assert not flown.formations.upper_kg.any()
    rows = np.flatnonzero(is_late)[:12]
    searched_kg = np.array(
        [brute(model, flights, pairs[n], fuel_model, drag).least_kg(6) for n in rows]
    )
    found_kg, searched_kg = (np.minimum(kg, solo_kg[rows]) for kg in (found_kg[rows], searched_kg))
    assert (found_kg <= searched_kg * (1 + model.tolerance)).all()
    assert np.median(searched_kg / found_kg) < 1 + 1e-4


def test_a_triple_that_meets_in_the_air_is_good_and_its_bound_allows_a_search():
    flights = mixed(60, seed=1)
    model = model_for(flights, speed="meet", max_shift=5)
    triples = np.arange(60).reshape(-1, 3)
    found_kg, solo_kg, flown = fuel_kg(model, triples)
    row = np.flatnonzero(flown.keeps_rules & (flown.formations.upper_kg > 0))[0]
    searched_kg = brute(model, flights, triples[row], "breguet").least_kg()
    assert solo_kg[row] - flown.formations.upper_kg[row] < searched_kg < solo_kg[row]
    assert found_kg[row] < searched_kg * 1.001


@pytest.mark.parametrize("size", [2, 3])
def test_meeting_never_saves_less_than_best_and_equals_it_with_no_limit(size):
    flights = mixed(14 if size == 2 else 8, seed=2)
    members = np.array(list(combinations(range(len(flights)), size)))

    def savings(**options):
        flown = model_for(flights, **options).fly(members)
        return np.where(flown.keeps_rules, flown.formations.saving_kg, 0)

    best_kg, meet_kg = (savings(speed=speed, max_shift=25) for speed in ("best", "meet"))
    assert (meet_kg[best_kg > 0] == best_kg[best_kg > 0]).all()
    assert (meet_kg > 0).sum() > (best_kg > 0).sum() > 0
    free_kg = savings(speed="best")
    assert (meet_kg <= free_kg + 0.2).all()
    assert (savings(speed="meet") == free_kg).all()


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("atlantic", {"speed": "best"}),
        ("hubs", {"lead": "fixed"}),
        ("long", FIXED),
        ("polar", {"speed": "best", "wake": WAKE, "fuel_model": "nominal"}),
        ("atlantic", {"speed": "best", "followers": "A333,B763,B744", "follower_saving": 70}),
    ],
)
def test_tables_allow_every_order_of_every_model(size, kind, options):
    rng = np.random.default_rng(size)
    flights, airports = fleet(kind, rng)
    check_every_order(model_for(flights, airports=airports, max_size=size, **options), size, rng)


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("options", [{}, {"lead": "fixed", "fuel_model": "nominal"}])
def test_the_screen_allows_every_formation_that_meets_in_the_air(size, options):
    rng = np.random.default_rng(size)
    flights, airports = fleet("atlantic", rng)
    flights = around_midnight(flights, 0, spread_min=12)
    model = model_for(flights, airports=airports, speed="meet", max_shift=2, **options)
    members = np.arange(1800 if size == 2 else 450).reshape(-1, size)
    found_kg, _, flown = fuel_kg(model, members)
    table, kept = model.table(size), flown.keeps_rules
    least_kg = table.least_cost_kg(members[kept], with_rules=True).min(axis=1)
    assert kept.sum() > 60
    assert (least_kg <= found_kg[kept]).all()
    assert (least_kg > table.least_cost_kg(members[kept]).min(axis=1) + 50).sum() > 10


@pytest.mark.parametrize(
    "options",
    [
        {"speed": "best"},
        FIXED,
        {"wake": WAKE, "max_size": 4},
        {"speed": "meet", "max_shift": 0, "max_size": 2},
        FIXED | {"speed": "meet", "max_move": 4, "max_size": 2},
        {"min_saving": 16_000},
        {"partners": "BA,DL,AF"},
    ],
)
def test_plans_match_brute_force(plan, monkeypatch, options):
    monkeypatch.delitem(pricing._FEW_ORDERS, 2)
    flights, options = mixed(11, seed=4), {"max_size": 3} | options
    savings = savings_kg(flights, **options)
    best_kg = best_partition_kg(11, options["max_size"], savings)
    assert 0 < best_kg != best_partition_kg(11, 3, savings_kg(flights, 3))
    assert_optimal(plan(flights, gap=0.005, **options), best_kg)


def test_triples_that_meet_in_the_air_get_a_true_bound_and_no_false_proof(plan):
    flights, options = mixed(9, seed=5), {"speed": "meet", "max_shift": 0}
    best_kg = best_partition_kg(9, 3, savings_kg(flights, 3, **options))
    found = plan(flights, **options)
    assert found.summary["saving_kg"] == pytest.approx(best_kg, rel=1e-3)
    assert (found.status, found.formations["size"].max()) == ("stalled", 3)
    assert (
        found.saving_bound_percent
        <= plan(flights, speed="best").summary["ideal_saving_percent"] + 0.01
    )
    assert "any route and speeds" in found.bound_covers


def test_a_cap_on_work_ends_with_a_true_bound(plan, monkeypatch):
    flights = mixed(24, seed=6)
    whole = plan(flights, **FIXED)
    monkeypatch.setattr(pricing, "_MOST_ROUTES_PER_FLIGHT", 1)
    monkeypatch.setattr(pricing, "_PLACES", 1)
    capped = plan(flights, **FIXED)
    assert capped.summary["routed"] < whole.summary["routed"]
    assert capped.saving_bound_percent > whole.saving_percent > capped.saving_percent - 0.01
    monkeypatch.setattr(pricing, "bound_by_table", lambda *_: None)
    assert plan(flights, **FIXED).saving_bound_percent > capped.saving_bound_percent + 0.05


def test_aircraft_with_no_speed_in_common_share_no_leg():
    flights = example(2).assign(origin="JFK", destination="KEF", aircraft=["RJ1H", "B748"])
    pair = np.array([[0, 1]])
    assert model_for(flights).fly(pair).keeps_rules[0]
    model = model_for(flights, speed="best")
    assert not model.under(replace(model.rules, min_saving_kg=-np.inf)).fly(pair).can_be_flown[0]


def audit(shared, out, flights, options):
    words = [f"--{k.replace('_', '-')}={v}" for k, v in options.items() if k != "max_size"]
    checker = [sys.executable, shared / "tools" / "check_plan.py"]
    subprocess.run([*checker, out, flights, *words], check=True)


@pytest.mark.parametrize("row", range(7))
def test_realistic_reference_cases(plan, shared, pinned, tmp_path, row):
    case = json.loads((shared / "cases" / "realistic.json").read_text())[row]
    flights, options = shared / "cases" / f"{case['case']}.csv", case["options"]
    found = plan(flights, out=tmp_path, **options, **pinned)
    assert found.saving_percent >= case["best_known"] - 0.01
    assert found.saving_bound_percent >= case["best_known"]
    assert found.gap_points <= (0.02 if options["max_size"] == 2 else 0.1)
    audit(shared, tmp_path, flights, options)
