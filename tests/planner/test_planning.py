"""Whole plans, on real worker processes, against answers found another way."""

import json
import subprocess
import sys
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.model.formations import Level
from flowplan.planner import pricing, search
from tests.support.brute_force import best_partition_kg
from tests.support.fleets import example, model_for, worldwide

pytestmark = pytest.mark.usefixtures("any_range")


def savings_kg(flights, max_size, fuel_model="breguet", **options):
    """Of every formation that is allowed."""
    model, savings = model_for(flights, max_size=max_size, fuel_model=fuel_model, **options), {}
    for size in range(2, max_size + 1):
        groups = list(combinations(range(len(flights)), size))
        flown = model.fly(np.array(groups), Level.WIDE if "wind" in options else Level.ROUTE)
        savings |= zip(
            groups, np.where(flown.keeps_rules, flown.formations.saving_kg, 0), strict=True
        )
    return savings


def assert_optimal(found, best_kg):
    best_percent = 100 * best_kg / found.summary["solo_fuel_kg"]
    assert found.status == "optimal"
    assert found.gap_points <= found.summary["options"]["gap"]
    assert found.net_saving_percent - 1e-4 <= best_percent <= found.saving_bound_percent


@pytest.fixture
def pairs_are_priced(monkeypatch):
    monkeypatch.setattr(pricing, "_FEW_ORDERS", {})


@pytest.mark.parametrize(
    ("flights", "max_size", "model"),
    [
        (example(11, seed=1), 3, "breguet"),
        (example(10, seed=2), 4, "nominal"),
        (pd.concat([example(4, seed=3)] * 3)[:11].assign(flight_id=range(11)), 3, "breguet"),
        (worldwide(13, seed=4), 3, "nominal"),
    ],
)
def test_small_fleets_match_brute_force(plan, solver, flights, max_size, model):
    found = plan(flights, max_size=max_size, fuel_model=model, solver=solver, gap=0)
    assert found.summary["solver"] == solver
    assert_optimal(
        found, best_partition_kg(len(flights), max_size, savings_kg(flights, max_size, model))
    )


def test_the_milp_closes_a_gap_that_cuts_leave(plan, solver, monkeypatch):
    monkeypatch.setattr(pricing, "_CUT_ROUNDS_PER_SCAN", 0)
    monkeypatch.setattr(search.Search, "_dive_by_groups", lambda self: None)
    monkeypatch.setattr(search, "_MOST_PASSES", 0)
    flights = example(13, seed=5)
    assert_optimal(
        plan(flights, solver=solver, gap=0), best_partition_kg(13, 3, savings_kg(flights, 3))
    )


@pytest.mark.usefixtures("pairs_are_priced")
@pytest.mark.parametrize("flights", [example(61, seed=6), worldwide(60, seed=7)])
def test_pairs_match_a_maximum_weight_matching(plan, solver, flights):
    savings, graph = savings_kg(flights, 2), nx.Graph()
    graph.add_weighted_edges_from((*pair, kg) for pair, kg in savings.items() if kg > 0)
    best_kg = sum(savings[tuple(sorted(pair))] for pair in nx.max_weight_matching(graph))
    found = plan(flights, max_size=2, solver=solver, gap=0)
    assert_optimal(found, best_kg)
    assert found.summary["routed"] < found.summary["possible"]


@pytest.mark.usefixtures("pairs_are_priced")
@pytest.mark.parametrize(
    ("seed", "model", "discount"),
    [
        (0, "breguet", None),
        (1, "nominal", "0.975,0.967"),
        (2, "breguet", "0.98,0.7"),
        (3, "nominal", "0.8,0.8"),
    ],
)
def test_pricing_agrees_with_routing_everything(plan, seed, model, discount):
    flights = worldwide(60, seed)
    priced, listed = (
        plan(flights, fuel_model=model, discount=discount, exhaustive=e) for e in (False, True)
    )
    assert priced.status == listed.status == "optimal"
    assert priced.saving_percent <= listed.saving_bound_percent
    assert listed.saving_percent <= priced.saving_bound_percent
    assert listed.summary["routed"] == listed.summary["possible"] == 1770 + 34_220
    assert priced.summary["routed"] < listed.summary["routed"] / 4


def test_the_plan_is_the_same_for_any_workers_and_any_order_of_rows(plan):
    flights = example(140)
    two = plan(flights)
    one = plan(flights[::-1], client=None, workers=1, dashboard="127.0.0.1:0")
    pd.testing.assert_frame_equal(one.flights[::-1].reset_index(drop=True), two.flights)
    assert one.saving_bound_percent == pytest.approx(two.saving_bound_percent, abs=1e-9)


def test_larger_sizes_never_do_worse_and_are_not_called_optimal_without_a_bound(plan, monkeypatch):
    monkeypatch.setattr(pricing, "_FEW_ORDERS", {})
    flights = example(14, seed=8)
    plans = [plan(flights, max_size=size) for size in (1, 3, 4, 6)]
    savings = [found.saving_percent for found in plans]
    assert savings == sorted(set(savings))
    assert [found.status for found in plans] == ["optimal", "optimal", "stalled", "stalled"]
    best_kg = best_partition_kg(14, 4, savings_kg(flights, 4))
    assert 0.998 * best_kg < plans[2].summary["saving_kg"] < best_kg + 1
    assert plans[2].saving_bound_percent > 100 * best_kg / plans[2].summary["solo_fuel_kg"]

    for _, members in plans[3].flights.groupby("formation"):
        names = members["origin"] + "-" + members["destination"] + ":" + members["aircraft"]
        assert members["fuel_kg"].sum() == pytest.approx(
            flowplan.route(list(names)).fuel_kg, rel=2e-6
        )


def test_seven_identical_flights_meet_the_ceiling(plan):
    found = plan(pd.concat([example(1)] * 7).assign(flight_id=range(7)), max_size=7)
    assert (found.status, list(found.formations["size"])) == ("optimal", [7])


@pytest.mark.parametrize("routes", [["JFK-LHR"], ["JFK-LHR", "SYD-SIN"], ["LHR-MAN", "LGW-MAN"]])
def test_flights_with_no_partner_fly_solo(plan, solver, routes):
    flights = pd.DataFrame(
        [route.split("-") for route in routes], columns=["origin", "destination"]
    )
    found = plan(flights.assign(aircraft="B772"), solver=solver)
    assert (found.status, found.saving_percent, len(found.formations)) == ("optimal", 0, 0)
    assert list(found.legs["size"]) == [1] * len(routes)


def test_a_time_limit_keeps_a_true_bound(plan):
    found = plan(example(40), time_limit=0)
    assert found.status == "time_limit"
    assert found.saving_bound_percent > plan(example(40)).saving_percent > found.saving_percent


def test_studies_that_cannot_fit_are_refused_with_an_estimate(plan):
    with pytest.raises(FlowplanError, match=r"25,001 flights are more than the 25,000.* GB"):
        plan(worldwide(25_001, seed=0))
    with pytest.raises(
        FlowplanError, match=r"--exhaustive would route [\d,]+ formations.* GB of memory"
    ):
        plan(worldwide(3000, seed=0), exhaustive=True, max_size=4)


@pytest.mark.parametrize("row", range(13))
def test_reference_cases(plan, shared, pinned, tmp_path, row):
    case = json.loads((shared / "cases" / "expected.json").read_text())[row]
    flights, model = shared / "cases" / f"{case['case']}.csv", case["fuel_model"]
    found = plan(
        flights,
        max_size=case["max_size"],
        fuel_model=model,
        max_shift=case["max_shift"],
        out=tmp_path,
        **pinned,
    )
    assert found.summary["solo_fuel_kg"] == pytest.approx(case["solo_fuel_kg"], abs=1)
    assert found.saving_percent >= case["best_known"] - 0.01
    assert found.saving_bound_percent >= case["best_known"]
    if case["max_size"] == 3 and case["max_shift"]:
        assert found.gap_points <= 0.02
    else:
        assert found.status == ("optimal" if case["max_size"] < 4 else "stalled")
    audit = [
        sys.executable,
        shared / "tools" / "check_plan.py",
        tmp_path,
        flights,
        "--fuel-model",
        model,
    ]
    subprocess.run(
        audit + ["--max-shift", str(case["max_shift"])] * bool(case["max_shift"]), check=True
    )
