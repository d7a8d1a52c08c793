"""Each level's upper bound allows what far more work finds, and plans climb only if they must."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import flowplan
from benchmarks.searches import searched_kg
from flowplan.model.formations import Level
from flowplan.model.objective import Objective
from flowplan.model.rules import SpeedGap
from flowplan.model.wakes import Rotating
from flowplan.store.digest import digest
from tests.evaluation.test_models import FIXED, audit, mixed
from tests.support.fleets import example, listed, model_for
from tests.support.winds import jets

pytestmark = pytest.mark.usefixtures("any_range")

MEET = FIXED | {"speed": "meet", "max_size": 2}


def westbound(flights):
    """Into the wind, where there are more ways round."""
    return flights.rename(columns={"origin": "destination", "destination": "origin"})


@pytest.mark.parametrize(
    ("seed", "size", "options"),
    [
        (1, 2, {}),
        (2, 2, FIXED),
        (3, 3, {}),
        (4, 3, FIXED),
        (5, 2, MEET | {"max_shift": 20}),
        (6, 2, {"speed": "meet", "max_size": 2, "max_shift": 0}),
        (7, 2, {"preset": "airline", "max_move": 20}),
        (8, 2, {"cost_index": 60}),
        (4, 3, {"speed": "best", "cost_index": 40}),
    ],
)
def test_no_wider_search_beats_any_level(seed, size, options):
    flights, rng = mixed(40 if size == 2 else 15, seed, 40), np.random.default_rng(seed)
    model = model_for(westbound(flights) if seed % 2 else flights, wind=jets(seed), **options)
    members = np.arange(len(flights)).reshape(-1, size)
    solo_kg = model.solo_cost_kg[members].sum(axis=1)
    searched = solo_kg - [searched_kg(rng, model, row) for row in members]
    saves = searched > 0
    assert saves.sum() >= 4
    members, searched, solo_kg = members[saves], searched[saves], solo_kg[saves]

    table_kg = model.table(size).least_cost_kg(members, with_rules=True).min(axis=1)
    assert (solo_kg - table_kg >= searched).all()
    widest = model.evaluate(members, Level.WIDE)
    margin = 0.0015 if model.objective.kg_per_shift_min else 0.001  # as docs/bound.md has them
    for level in list(model.levels(size))[1:-1]:
        upper_kg = model.evaluate(members, level).upper_kg
        assert (searched <= upper_kg).all()
        assert np.median((upper_kg - widest.saving_kg) / solo_kg) < (0.015 if level < 0 else margin)
    assert not widest.upper_kg.any()
    assert (searched <= widest.saving_kg + model.tolerance * solo_kg).all()
    # The search is a rival: it finds the same routes, and not only worse ones.
    assert np.median((widest.saving_kg - searched) / solo_kg) < (1e-5 if size == 2 else 1e-3)


@pytest.mark.parametrize(
    "options",
    [
        MEET | {"max_shift": 10},
        FIXED | {"max_shift": 30},
        {"max_shift": 5},
        {},
        {"preset": "airline"},
        {"move_cost": 60, "cost_index": 50},
        {"speed": "meet", "move_cost": 200},
    ],
)
def test_the_lattice_allows_every_pair(options):
    model = model_for(westbound(mixed(45, 0, 60)), wind=jets(0), **options | {"max_size": 2})
    pairs = np.column_stack(np.triu_indices(45, 1))
    flown, upper_kg = model.fly(pairs), model.evaluate(pairs, Level.LATTICE).upper_kg
    assert flown.keeps_rules.sum() > 30
    assert (flown.formations.saving_kg <= upper_kg)[flown.keeps_rules].all()


def test_most_formations_stay_at_a_low_level(plan):
    flights, options = mixed(80, 3, 90), MEET | {"max_shift": 20, "wind": jets(3)}
    found, everything = plan(flights, **options), plan(flights, exhaustive=True, **options)
    rounds = flowplan.open_study(found.store)["routed"].children.values()
    levels = np.concatenate([round_["effort"].values.ravel() for round_ in rounds])
    lattice, route, wide = ((levels == level).sum() for level in (-2, 1, 2))
    assert lattice > 4 * (route + wide)
    assert route > wide >= len(found.formations) > 30
    assert found.summary["routed"] < everything.summary["routed"] == 80 * 79 / 2
    assert found.status == "optimal"
    assert found.saving_percent > everything.saving_percent - 0.02
    assert found.saving_bound_percent > everything.saving_percent


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("rule", "limits"), [("max_shift", (0, 6, 13, 20, 45)), ("max_detour", (3, 15, 60, 400))]
)
def test_a_tighter_rule_never_saves_more_than_a_looser_ones_bound(plan, seed, rule, limits):
    flights = mixed(6, seed, spread_min=50)
    options = MEET | {"wind": jets(seed), "follower_saving": 8}
    plans = [
        plan(westbound(flights) if seed % 2 else flights, **options, **{rule: limit})
        for limit in limits
    ]
    savings = np.maximum.accumulate([found.saving_percent for found in plans])
    assert savings[-1] > plans[0].saving_percent
    assert (savings <= [found.saving_bound_percent for found in plans]).all()
    assert len({found.summary["solo_fuel_kg"] for found in plans}) == 1


@pytest.mark.parametrize("row", range(5))
def test_reference_pairs_that_a_narrow_search_misses(plan, shared, pinned, tmp_path, row):
    case = json.loads((shared / "cases" / "beaten-in-wind.json").read_text())[row]
    pd.DataFrame(case["flights"]).to_csv(flights := tmp_path / "pair.csv", index=False)
    options = case["options"] | {"wind": shared / "wind" / case["options"]["wind"]}
    found = plan(flights, out=tmp_path / "out", **options, **pinned)
    assert found.summary["fuel_kg"] <= 1.0003 * case["fuel_kg"]
    least_kg = found.summary["solo_fuel_kg"] * (1 - found.saving_bound_percent / 100)
    assert least_kg <= case["fuel_kg"]
    assert found.summary["bound_basis"] == "searched"
    audit(shared, tmp_path / "out", flights, options)


def test_a_pair_that_cannot_meet_leaves_no_gap(plan):
    flights = listed("DWC-LED:B738 DXB-LAX:A388").assign(departure_utc=["05:17", "09:49"])
    found = plan(flights, preset="operational")
    assert (found.saving_percent, found.status) == (0, "optimal")
    assert found.saving_bound_percent < 0.01


@pytest.mark.parametrize(
    ("names", "options", "basis"),
    [
        ("JFK-LHR:B772 BOS-CDG:A333", {}, "proved"),
        ("JFK-LHR:B772 BOS-CDG:A333", {"speed": "meet"}, "proved"),
        ("JFK-LHR:B772 BOS-CDG:A333", {"speed": "meet", "max_shift": 5}, "searched"),
        ("JFK-LHR:B772 BOS-CDG:A333", {"wind": "example"}, "searched"),
        ("JNB-TPE:B744 KUL-ORD:B788", {}, "searched"),  # there are several ways round the globe
    ],
)
def test_a_bound_that_trusts_a_search_says_so(plan, names, options, basis):
    found = plan(listed(names).assign(departure_utc="21:00"), **options)
    assert found.summary["bound_basis"] == basis


def test_the_digest_covers_every_part():
    model = model_for(mixed(3, 0), max_shift=5, speed="best")
    others = [
        model.under(replace(model.rules, may_bend=True)),
        model.under(replace(model.rules, pair_rules=(SpeedGap(10.0),))),
        replace(model, objective=Objective(chooses_speeds=False)),
        replace(model, wake=Rotating(np.array([1, 0.9, 0.8]))),
        replace(model, fleet=model_for(example(3, 1), speed="best").fleet),
        *(model_for(mixed(3, 0), max_shift=5, speed="best", wind=jets(n)) for n in (0, 1)),
    ]
    assert digest(model) == digest(model_for(mixed(3, 0), max_shift=5, speed="best"))
    assert len({digest(each) for each in [model, *others]}) == 1 + len(others)
