"""Try to beat the routes that the bound trusts, on very long flights anywhere on the globe."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.measure import Row
from flowplan.evaluation.model import FlightModel
from flowplan.evaluation.still_air import StillAir
from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import RADIUS_KM
from flowplan.model.fleet import Fleet
from flowplan.model.formations import Level
from flowplan.model.objective import Objective
from flowplan.model.rules import Rules
from flowplan.model.wakes import Rotating
from flowplan.routing.orders import every_order
from flowplan.routing.router import TOLERANCE, Groups, Router

_FORMATIONS, _STARTS = {2: 22_000, 3: 3_000}, {2: 160, 3: 64}
_DISCOUNTS = (0.9, 0.85), (0.976, 0.641), (0.5, 0.5), (0.99, 0.985)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _fleet(rng: np.random.Generator, count: int, size: int) -> Fleet:
    """Flights of 12,000 to 20,000 km. A formation's members lie from near to far apart."""
    apart = rng.choice([0.1, 0.4, 3.0], (2, count, 1, 1))
    origin, aside = _unit(rng.normal(size=(2, count, 1, 3))) + apart * rng.normal(
        size=(2, count, size, 3)
    )
    origin, ahead = _unit(origin).reshape(-1, 3), _unit(np.cross(origin, aside)).reshape(-1, 3)
    angle = rng.uniform(12_000, 20_000, (len(origin), 1)) / RADIUS_KM
    climb_km, descent_km, rate, growth = rng.uniform(
        [200, 150, 4, 0], [400, 250, 11, 9e-5], (len(origin), 4)
    ).T.copy()
    ones = np.ones(len(origin))
    destination = origin * np.cos(angle) + ahead * np.sin(angle)
    figures = climb_km, descent_km, rate, growth, *[ones] * 4, *np.zeros((2, len(ones)), int)
    return Fleet(origin, destination, *figures, 0 * ones).slowing_freely()


def _searched_kg(rng: np.random.Generator, router: Router, members: Ints) -> Floats:
    """The least fuel over every order, each refined to the end from starts of its own."""
    count, size = members.shape
    least_kg = np.full(count, np.inf)
    for order, start in product(every_order(size), range(_STARTS[size])):
        points = _unit(rng.normal(size=(count, 1 if start % 2 else 4 * size - 2, 3)))
        starts = np.ascontiguousarray(np.broadcast_to(points, (count, 4 * size - 2, 3)))
        found = router.in_order(Groups(members), np.tile(order, (count, 1)), starts)
        least_kg = np.minimum(least_kg, found.cost_kg)
    return least_kg


def rows() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    for (size, count), discounts in product(_FORMATIONS.items(), _DISCOUNTS):
        fleet, wake = _fleet(rng, count, size), Rotating(np.array([1, *discounts]))
        model = FlightModel(fleet, StillAir(), wake, Objective(), Rules.none(fleet.size))
        members = np.arange(fleet.size).reshape(-1, size)
        solo_kg = model.solo_fuel_kg[members].sum(axis=1)
        saving_kg = solo_kg - _searched_kg(rng, Router(fleet, wake.discounts), members)
        saving_kg -= TOLERANCE * solo_kg
        row: Row = {
            "Size": size,
            "λ": discounts,
            "Formations": count,
            "Save": (saving_kg > 0).sum(),
        }
        for name, level in (("One start", Level.ROUTE), ("Many", Level.WIDE)):
            found = model.fly(members, level).formations
            is_beaten = saving_kg > found.saving_kg.clip(min=0)
            row[f"{name}: beaten"] = is_beaten.sum()
            row[f"{name}: in doubt"] = (found.upper_kg > 0).sum()
            row[f"{name}: bound beaten"] = (is_beaten & (saving_kg > found.upper_kg)).sum()
        yield row
