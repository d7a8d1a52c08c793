"""The pair tables never promise less fuel than routing finds, and the scan misses nothing."""

from collections import ChainMap
from itertools import combinations, combinations_with_replacement

import numpy as np
import pandas as pd
import pytest

from flowplan.costing.blocks import CELL, formations_in, partition, shares, subdivided
from flowplan.costing.scan import keys_of
from flowplan.costing.tasks import RouteAll, RoutePromising, make_tiles
from flowplan.evaluation.model import FlightModel
from flowplan.evaluation.problem import Problem
from flowplan.evaluation.still_air import StillAir
from flowplan.model.formations import Level
from flowplan.model.objective import Objective
from flowplan.model.prices import Prices
from flowplan.model.rules import Rules
from flowplan.model.wakes import Rotating
from flowplan.routing.router import Groups, Router
from tests.support.fleets import DISCOUNTS, TYPES, between, example, fleet_of, model_for, worldwide

pytestmark = pytest.mark.usefixtures("any_range")

VARIED = [(0.9, 0.85), (0.975, 0.9667), (0.99, 0.6), (0.7, 0.7), (1.0, 1.0), (1.0, 0.8), (0.3, 0.1)]


def scattered(seed, model):
    """Routes anywhere, in bunches from metres to continents wide, with odd climbs."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform([-90, -180, -90, -180], [90, 180, 90, 180], size=(4, 4))
    centres[0, 2:] = -centres[0, 0], centres[0, 1] - np.copysign(180, centres[0, 1])  # antipodes
    places = np.repeat(centres, 15, axis=0) + rng.normal(size=(60, 4)) * 10 ** rng.uniform(
        -4, 1.3, (60, 1)
    )
    flights, airports = between(places.clip([-90, -180] * 2, [90, 180] * 2), rng.choice(TYPES, 60))
    fleet = fleet_of(flights, model, airports=airports)
    return fleet._replace(climb_km=rng.choice([0.0, 100, 300, 900], 60))


def slack_kg(fleet, discounts, members):
    """Routed fuel less the bound on it."""
    model = FlightModel(fleet, StillAir(), Rotating(discounts), Objective(), Rules.none(fleet.size))
    table = model.table(len(discounts))
    routes = Router(fleet, discounts).best(Groups(members))
    return routes.cost_kg - table.least_cost_kg(members).min(axis=1)


@pytest.mark.parametrize("model", ["breguet", "nominal"])
@pytest.mark.parametrize("seed", range(len(VARIED)))
@pytest.mark.parametrize("size", [2, 3])
def test_the_bound_never_exceeds_the_routed_cost(size, seed, model):
    rng, discounts = np.random.default_rng(seed), np.array([1, *VARIED[seed]])[:size]
    for fleet in (
        fleet_of(worldwide(60, seed), model),
        fleet_of(example(60, seed), model),
        scattered(seed, model),
    ):
        anyhow = rng.integers(60, size=(400, size))
        bunched = rng.integers(15, size=(400, size)) + 15 * rng.integers(4, size=(400, 1))
        assert slack_kg(fleet, discounts, np.vstack([anyhow, bunched])).min() > -1e-4


def test_the_bound_is_tight_for_good_triples():
    fleet, members = fleet_of(example()), np.random.default_rng(0).integers(210, size=(20_000, 3))
    solo_kg = model_for(example()).solo_fuel_kg[members].sum(axis=1)
    good = Router(fleet, DISCOUNTS).best(Groups(members)).cost_kg < 0.89 * solo_kg
    assert np.median(slack_kg(fleet, DISCOUNTS[:3], members[good]) / solo_kg[good]) < 0.002


@pytest.fixture(scope="module")
def posed():
    flights = pd.concat([worldwide(30, seed=3), example(12)]).drop(columns="flight_id")
    problem, _ = Problem.merging(model_for(flights, max_size=4))
    order, blocks = partition(problem)
    return problem.take(order), subdivided(blocks, 5)


@pytest.mark.parametrize("size", [2, 3, 4])
def test_each_formation_falls_in_exactly_one_task(posed, size):
    problem, blocks = posed
    dealt = shares(blocks, size, 500)
    members = np.vstack([formations_in(c) for share in dealt for c in share.combinations])
    assert len({block.direction for block in blocks}) > 1
    assert sorted(map(tuple, members)) == list(
        combinations_with_replacement(range(problem.fleet.size), size)
    )
    assert problem.ways(members).sum() == problem.possible(size)


@pytest.mark.parametrize("size", [2, 3])
def test_scans_find_every_gain_and_own_up_to_what_they_leave(posed, size):
    problem, blocks = posed
    prices = Prices.of_flights(0.4 * problem.model.even_saving_kg(size).clip(min=0))
    made = (make_tiles(problem, size, share, None, 0) for share in shares(blocks, 2, 500))
    tables = ChainMap(*(part.unpacked(part.places) for part in made))
    found = 0
    for share in shares(blocks, size, 10**6):
        every = RouteAll(share, Level.ROUTE).run(problem, None, {}).formations
        gain_kg = every.saving_kg - prices.flight_kg[every.members].sum(axis=1)
        keys, routed = keys_of(every.members), np.zeros(0, dtype=np.int64)
        while True:
            batch, unrouted_kg = RoutePromising(share, routed, 0.0, 1, Level.ROUTE).run(
                problem, prices, tables
            )
            routed = np.sort(np.append(routed, keys_of(batch.members)))
            assert gain_kg[~np.isin(keys, routed)].max(initial=0) <= unrouted_kg + 1e-3
            same = np.argsort(keys)[np.searchsorted(np.sort(keys), keys_of(batch.members))]
            saves = every.saving_kg[same] > 0
            assert batch.saving_kg[saves] == pytest.approx(every.saving_kg[same][saves], abs=0.2)
            if not len(batch.members):
                break
        assert len(np.unique(routed)) == len(routed)
        found += (gain_kg > 0).sum()
    assert found > 20


@pytest.mark.parametrize("by_cell", [(0.1, 0.12, 0.14, 0.16), (0.16, 0.14, 0.12, 0.1)])
def test_a_scan_passes_over_no_cell_that_holds_a_flights_best_triple(by_cell):
    """Flights that are alike but for their prices make each cell's bound exact."""
    rng, count = np.random.default_rng(0), 4 * CELL
    flights, airports = between(rng.normal([40, -74, 51, 0], 0.01, size=(count, 4)))
    problem, _ = Problem.merging(model_for(flights, airports=airports))
    order, blocks = partition(problem)
    problem, blocks = problem.take(order), subdivided(blocks, 2 * CELL)
    table = problem.model.table(3)
    charged = np.repeat(by_cell, CELL) + rng.uniform(0, 0.01, count)
    prices = Prices.of_flights(charged * table.ideal_saving_kg)
    members = np.array(list(combinations(range(count), 3)))
    gain_kg = (problem.model.solo_fuel_kg - prices.flight_kg)[members].sum(axis=1)
    gain_kg -= table.least_cost_kg(members).min(axis=1)
    best_kg = np.zeros(count)
    np.maximum.at(best_kg, members, gain_kg[:, None])

    made = (make_tiles(problem, 3, share, None, 0) for share in shares(blocks, 2, 10**6))
    tables = ChainMap(*(part.unpacked(part.places) for part in made))
    [share] = shares(blocks, 3, 10**7)
    job = RoutePromising(share, np.zeros(0, dtype=np.int64), 0.0, 1, Level.TABLE)
    listed = job.run(problem, prices, tables).formations
    found_kg = np.zeros(count)
    at = np.searchsorted(keys_of(members), keys_of(listed.members))
    np.maximum.at(found_kg, listed.members, gain_kg[at, None])
    assert best_kg.min() > 0
    assert found_kg == pytest.approx(best_kg, abs=5)
