"""Which pairs could save fuel in still air, at a few nanoseconds each. Most of a world's cannot."""

from typing import NamedTuple

import numpy as np

from flowplan.bounds.duality import Distances, triangle_bound
from flowplan.jit import LANES, inlined, kernel
from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import RADIUS_KM
from flowplan.routing.lanes import Lanes, every, gather, lane, spread, sqrt
from flowplan.routing.vectors import Vec3, dot3, gather3


class Outlook(NamedTuple):
    """Of each flight, in the terms of `entries.Linear`."""

    origin: Floats
    destination: Floats
    direct_km: Floats
    solo_weight: Floats
    least_weight: Floats
    base_kg: Floats
    ideal_kg: Floats
    departure_min: Floats
    quickest: Floats  # minutes per km
    slowest: Floats
    #: The shift limit and its longest flight, which is longer by what the pair stands to save.
    reach_min: Floats
    reach_min_per_kg: Floats


@inlined
def _least_km(a: Vec3, b: Vec3) -> Lanes:
    """Just under the great circle, since every term of the arcsine's series is positive."""
    square = 0.25 * dot3(a - b, a - b)
    series = 1.0 + square * (1 / 6 + square * (3 / 40 + square * (15 / 336)))
    return 2 * RADIUS_KM * sqrt(square) * series


@inlined
def _point(points: Floats, row: int) -> Vec3:
    return Vec3(spread(points[row, 0]), spread(points[row, 1]), spread(points[row, 2]))


@inlined
def _latest_min(flights: Outlook, early: int, late: int, crossing_km: float) -> float:
    """How long after one flight another may leave, from `crossing_km` short of its destination."""
    stake_kg = flights.ideal_kg[early] + flights.ideal_kg[late]
    reach_min = flights.reach_min[early] + flights.reach_min_per_kg[early] * stake_kg
    return float(reach_min - crossing_km * min(flights.quickest[late], flights.slowest[early]))


@inlined
def _is_in_time(flights: Outlook, i: int, j: int, ad: float, bc: float, period_min: float) -> bool:
    least_min, most_min = -_latest_min(flights, j, i, ad), _latest_min(flights, i, j, bc)
    later_min = flights.departure_min[j] - flights.departure_min[i]
    if period_min and most_min < np.inf:  # on the first day that is late enough
        later_min += period_min * np.ceil((least_min - later_min) / period_min)
        return bool(later_min <= most_min)
    return bool(least_min <= later_min <= most_min)


@kernel
def neighbours(flights: Outlook, rows: Ints, columns: Ints, period_min: float) -> Ints:
    """The rising pairs that pass. Departures repeat after the period, or never if that is 0."""
    found, count = np.empty((2, len(rows) * len(columns)), dtype=np.int32), 0
    for first in range(0, len(columns), LANES):
        b, d = gather3(flights.origin, columns, first), gather3(flights.destination, columns, first)
        bd, two = (
            gather(flights.direct_km, columns, first),
            gather(flights.solo_weight, columns, first),
        )
        least = gather(flights.least_weight, columns, first)
        room_kg = gather(flights.base_kg, columns, first) + gather(flights.ideal_kg, columns, first)
        for i in rows:
            a, c = _point(flights.origin, i), _point(flights.destination, i)
            ac = spread(flights.direct_km[i])
            km = Distances(
                _least_km(a, b), ac, _least_km(a, d), _least_km(b, c), bd, _least_km(c, d)
            )
            shared = least + flights.least_weight[i]
            cost_kg = triangle_bound(km, spread(flights.solo_weight[i]), two, shared)
            most_kg = room_kg + (flights.base_kg[i] + flights.ideal_kg[i]) - cost_kg
            if every(most_kg < 0.0):
                continue
            for index in range(min(LANES, len(columns) - first)):
                j = columns[first + index]
                if i > j or lane(most_kg, index) < 0:
                    continue
                if _is_in_time(flights, i, j, lane(km.ad, index), lane(km.bc, index), period_min):
                    found[0, count], found[1, count] = i, j
                    count += 1
    return found[:, :count].copy()
