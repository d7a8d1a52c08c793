"""Every bound that a run offers is true, and every plan that it publishes keeps the rules."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import flowplan
from flowplan.bounds.table import PairTable
from flowplan.cli import main
from flowplan.model.formations import Level
from flowplan.planner import pricing, search
from flowplan.planner.state import State
from flowplan.routing import router
from flowplan.runs import summary
from tests.planner.test_planning import savings_kg
from tests.planner.test_rules import FLIGHTS
from tests.support.brute_force import best_partition_kg
from tests.support.fleets import around_midnight, example, far_flung, listed, model_for, worldwide

pytestmark = pytest.mark.usefixtures("any_range")


@pytest.mark.parametrize(
    ("names", "options"),
    [
        ("JNB-TPE:B744 KUL-ORD:B788", {}),
        ("DEL-GRU:B744 NBO-MEX:B77L NBO-MVD:B788", {}),
        ("PER-FCO:A345 PER-LIM:B744", {"fuel_model": "nominal", "discount": "0.5,0.5"}),
    ],
)
def test_a_plan_finds_the_other_way_round_the_globe(plan, names, options):
    routed, found = flowplan.route(names, **options), plan(listed(names), **options)
    assert found.saving_bound_percent >= routed.saving_percent > 0
    assert found.saving_percent >= routed.saving_percent - 0.01


def test_far_apart_reference_cases(plan, shared, pinned):
    for names, saving_percent in pd.read_csv(shared / "cases" / "far-apart.csv").to_numpy():
        found = plan(listed(names), **pinned)
        assert found.saving_bound_percent >= saving_percent - 5e-5
        assert found.saving_percent >= saving_percent - 0.01
    options = {"fuel_model": "nominal", "discount": 0.5, "max_size": 2}
    assert plan(listed("PER-FCO:A345 PER-LIM:B744"), **options, **pinned).saving_percent > 11.333


@pytest.mark.parametrize("discount", ["0.9,0.85", "0.976,0.641"])
@pytest.mark.parametrize("size", [2, 3])
def test_one_start_is_not_trusted_where_many_do_better(size, discount):
    flights, airports = far_flung(300, seed=size)
    model = model_for(flights, airports=airports, discount=discount)
    members = np.random.default_rng(0).integers(300, size=(3000 if size == 2 else 300, size))
    quick, thorough = (model.fly(members, e).formations for e in (Level.ROUTE, Level.WIDE))
    assert (thorough.saving_kg > quick.saving_kg + 10).any()
    assert (thorough.saving_kg <= np.maximum(quick.saving_kg, quick.upper_kg) + 0.5).all()


def test_a_route_that_never_settles_falls_back_on_the_table(monkeypatch):
    model, members = model_for(example(30)), np.arange(30).reshape(-1, 3)
    best_kg = model.fly(members).formations.saving_kg
    for name in ("_BOLD", "_CAREFUL"):
        monkeypatch.setattr(router, name, getattr(router, name)._replace(max_steps=1))
    unsettled = model.fly(members).formations
    assert (unsettled.saving_kg < best_kg - 1).any()
    assert (unsettled.upper_kg >= best_kg).all()


@pytest.mark.parametrize("discount", ["0.9,0.85", "0.976,0.641"])
def test_a_hard_formation_does_not_end_a_study(plan, discount):
    names = "TAB-KHV:A388 PUS-SFB:A345 JNB-TPE:B744 KUL-ORD:B788"
    found = plan(listed(names), discount=discount, exhaustive=True)
    assert found.status == "optimal"
    hard = flowplan.route(names.split()[:2], discount=discount)
    assert found.saving_bound_percent * found.summary["solo_fuel_kg"] / 100 >= (
        hard.solo_fuel_kg - hard.fuel_kg
    )


def test_a_speed_gap_holds_where_the_table_could_be_outbid(plan, shared):
    rules = {"follower_saving": 1, "max_shift": 20, "max_speed_gap": 10, "gap": 0.0002}
    found = plan(shared / "cases" / "shuttle-70.csv", **rules)
    speed_kmh = flowplan.open_study(found.store)["aircraft"].to_dataset().to_dataframe()
    speeds = found.flights["aircraft"].map(speed_kmh["speed_kmh"])
    assert speeds.groupby(found.flights["formation"]).agg(np.ptp).max() <= 10
    assert not any("last check" in note for note in found.summary["notes"])


def test_rules_do_not_rest_on_the_table(monkeypatch):
    model = model_for(listed("JFK-LHR:B744 JFK-LHR:B763"), max_speed_gap=10)
    monkeypatch.delattr(PairTable, "tile")
    flown = model.fly(np.array([[0, 1]]))
    assert (flown.keeps_rules[0], flown.formations.saving_kg[0]) == (False, -np.inf)


def test_a_formation_that_breaks_a_rule_is_never_published(plan, monkeypatch):
    def crossed(chosen, *kinds):
        return chosen._replace(members=np.array([[0, 2], [1, 3]]))

    monkeypatch.setattr(summary, "seat", crossed)
    flights = listed("JFK-LHR:B744 JFK-LHR:B744 JFK-LHR:B763 JFK-LHR:B763")
    found = plan(flights, max_size=2, max_speed_gap=10)
    assert (len(found.formations), found.status) == (0, "stalled")
    assert sum("last check" in note for note in found.summary["notes"]) == 2


@pytest.fixture
def offered(monkeypatch):
    """Each (size, bound) of a run whose first rounds leave much unrouted."""
    bounds, offer = [], State.offer_bound

    def noted(state, bound_kg):
        bounds.append((state.size, bound_kg))
        offer(state, bound_kg)

    monkeypatch.setattr(State, "offer_bound", noted)
    monkeypatch.setattr(pricing, "_FEW_ORDERS", {})
    monkeypatch.setattr(pricing, "_PLACES", 1)
    for name in ("_OPENING_SHARES", "_OPENING_SHARES_FOR_PAIRS"):
        monkeypatch.setattr(pricing, name, (2.0,))
    return bounds


def assert_true(bounds, flights, **rules):
    savings = savings_kg(flights, 3, **rules)
    best_kg = {size: best_partition_kg(len(flights), size, savings) for size in (2, 3)}
    assert {size for size, _ in bounds} == {2, 3}
    assert all(bound_kg >= best_kg[size] - 0.01 for size, bound_kg in bounds)


@pytest.mark.parametrize(
    ("flights", "rules"),
    [
        (example(13, seed=0), {}),
        (worldwide(13, seed=4), {}),
        (around_midnight(example(13, seed=1), 0, dated=True), {"max_shift": 30}),
        (example(13, seed=2), {"max_detour": 60}),
    ],
)
def test_every_bound_of_pricing_is_true(plan, offered, flights, rules):
    plan(flights, gap=0, **rules)
    assert_true(offered, flights, **rules)


@pytest.mark.parametrize("share", [0, 0.97])
@pytest.mark.parametrize("seed", [0, 4, 6, 7])
def test_every_bound_of_the_milp_is_true(plan, offered, monkeypatch, seed, share):
    """Without cuts or a search, the MILP starts far from the optimum and the bound alike.

    Asked for most of the gap that it starts from, it leaves out nearly every formation.
    """
    prove = search.Search._prove

    def prove_a_share(self):
        state = self._state
        gap_points = 100 * (state.bound_kg - state.saving_kg) / state.problem.solo_fuel_kg
        state.options = replace(state.options, gap=share * gap_points)
        prove(self)

    monkeypatch.setattr(search.Search, "_prove", prove_a_share)
    monkeypatch.setattr(pricing.Pricing, "_cut", lambda *_: 0.0)
    monkeypatch.setattr(search.Search, "_dive_by_groups", lambda self: None)
    monkeypatch.setattr(search, "_MOST_PASSES", 0)
    monkeypatch.setattr(search, "_MOST_PROOF_SCANS", 50)
    flights = example(13, seed)
    plan(flights, gap=0)
    assert_true(offered, flights)


@pytest.mark.parametrize("rules", [{}, {"max_shift": 20}, {"max_detour": 50}])
def test_the_bound_says_which_plans_it_covers(plan, tmp_path, capsys, rules):
    found = plan(FLIGHTS, max_size=2, out=tmp_path, quiet=False, **rules)
    progress = capsys.readouterr().err
    assert main(["status", str(tmp_path)]) == 0
    covers = json.loads((tmp_path / "summary.json").read_text())["bound_covers"]
    assert "up to 2 aircraft" in covers
    assert ("could save more" in covers) == bool(rules)
    for shown in (
        repr(found),
        progress,
        capsys.readouterr().out,
        (tmp_path / "report.html").read_text(),
    ):
        assert covers in shown
