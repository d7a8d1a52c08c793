"""No entry of a pair table rules out, or overcharges, any order that keeps the rules.

Limits are set so that formations only just keep them, which is where a screen could be wrong.
"""

from dataclasses import replace

import numpy as np
import pytest

from flowplan.bounds.table import TRIPLE_ORDERS
from tests.support.fleets import HUBS, between, far_flung, listed, model_for, worldwide

pytestmark = pytest.mark.usefixtures("any_range")

FLIGHTS = 1800
SLOW_AND_FAST = ["E145", "CRJ9", "A320", "B763", "A333", "B789", "B744"]


def near(rng, centres, spread_deg):
    """Runs of six flights about one route. Neighbours become formations."""
    places = np.repeat(centres, 6, axis=0)
    places += rng.normal(size=places.shape) * np.repeat(spread_deg, 6)[:, None]
    # Some are twins, and some start part of the way along.
    part = rng.choice([0, 0, 0.3], (len(places), 1))
    places[:, :2] += part * (places[:, 2:] - places[:, :2])
    return between(
        places.clip([-89.9, -180] * 2, [89.9, 180] * 2), rng.choice(SLOW_AND_FAST, FLIGHTS)
    )


def fleet(kind, rng):
    runs = FLIGHTS // 6
    spread_deg = rng.choice([0, 1, 5], runs)
    if kind == "hubs":
        hubs = HUBS.split()
        ends = rng.choice(hubs[:14], FLIGHTS), rng.choice(hubs[18:29], FLIGHTS)
        names = map("{}-{}:{}".format, *ends, rng.choice(SLOW_AND_FAST, FLIGHTS))
        return listed(" ".join(names)), None
    if kind == "polar":
        centres = rng.uniform([50, -30, 50, 140], [89, 30, 89, 175], (runs, 4))
    elif kind == "long":
        airports = far_flung(runs, 0, 12_000, 18_000)[1]
        centres = airports[["lat", "lon"]].to_numpy().reshape(-1, 4)
    else:
        centres = rng.uniform([30, -100, 35, -10], [50, -70, 60, 30], (runs, 4))
    return near(rng, centres, spread_deg)


def assert_bounded(model, members, order, column):
    """Return how many formations were checked."""
    flown = model.fly(members, order=order)
    kept, table = members[flown.keeps_rules], model.table(members.shape[1])
    fuel_kg = model.solo_cost_kg[kept].sum(axis=1) - flown.formations.saving_kg[flown.keeps_rules]
    least_kg = table.least_cost_kg(kept, with_rules=True)[:, column]
    assert (least_kg <= fuel_kg * (1 + 1e-9)).all()
    assert np.ptp(model.rules.departure_min[kept], axis=1).max(initial=0) <= table.horizon_min()
    if members.shape[1] == 2:
        saving = kept[flown.formations.saving_kg[flown.keeps_rules] > 0]
        passing = table.neighbours(*np.ascontiguousarray(saving.T))
        assert set(map(tuple, saving)) <= set(zip(*passing, strict=True))
    return len(kept)


def check_every_order(model, size, rng):
    members, checked = np.arange(FLIGHTS).reshape(-1, size), 0
    for number, order in enumerate(TRIPLE_ORDERS if size == 3 else np.zeros((4, 2), int)):
        orders, column = np.tile(order, (len(members), 1)), number * (size == 3)
        legs = model.fly(members, order=orders).legs(slice(None))
        checked += assert_bounded(model, members, orders, column)

        limit_min, is_daily = rng.choice([0.0, 5.0, 60.0]), rng.random() < 0.3
        departure_min = limit_min * rng.integers(2, size=members.shape) - legs.to_meeting_min
        rules = replace(
            model.rules,
            departure_min=departure_min.ravel() % 1440 if is_daily else departure_min.ravel(),
            is_daily=is_daily,
            max_shift_min=limit_min,
        )
        checked += assert_bounded(model.under(rules), members, orders, column)

        # The same times, and windows that each member uses up, one way or the other.
        shift_min = (limit_min / 3 - departure_min - legs.to_meeting_min).ravel()
        early_min, late_min = (-shift_min).clip(min=0), shift_min.clip(min=0)
        rules = replace(rules, early_min=early_min, late_min=late_min)
        checked += assert_bounded(model.under(rules), members, orders, column)

        # This screen is tight only for formations that lose fuel, so let those keep the rules.
        limit_km = (0.0, 20.0, 100.0, 400.0)[number % 4]
        rules = replace(model.rules, max_detour_km=limit_km, min_saving_kg=-np.inf)
        checked += assert_bounded(model.under(rules), members, orders, column)
    assert checked > 500


@pytest.mark.parametrize("kind", ["hubs", "polar", "long", "atlantic"])
@pytest.mark.parametrize("fuel_model", ["breguet", "nominal"])
@pytest.mark.parametrize("size", [2, 3])
def test_tables_allow_every_order_that_keeps_the_rules(size, fuel_model, kind):
    rng = np.random.default_rng(size)
    flights, airports = fleet(kind, rng)
    model = model_for(flights, airports=airports, fuel_model=fuel_model, max_size=size)
    check_every_order(model, size, rng)


def test_few_pairs_are_neighbours_and_fewer_in_time():
    model, every = model_for(worldwide(300, 0), max_size=2), np.arange(300)
    rules = replace(model.rules, departure_min=5.0 * every, max_shift_min=5.0, is_daily=True)
    near, timely = (own.table(2).neighbours(every, every) for own in (model, model.under(rules)))
    assert 0 < 2 * timely.shape[1] < near.shape[1] < 300**2 / 4


def test_the_rules_raise_entries():
    rng = np.random.default_rng(0)
    model = model_for(fleet("hubs", rng)[0], max_size=2)
    members = np.arange(FLIGHTS).reshape(-1, 2)
    for limit in ({"max_detour_km": 20.0}, {"max_shift_min": 5.0}):
        rules = replace(model.rules, departure_min=rng.uniform(0, 300, FLIGHTS), **limit)
        table = model.under(rules).table(2)
        raised = table.least_cost_kg(members, with_rules=True) > table.least_cost_kg(members) + 100
        assert raised.mean() > 0.2
