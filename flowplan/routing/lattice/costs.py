"""What formations cost on the lattice, over all join and break points at once.

The least cost of bringing a group to a point is its parts' costs there, or that at a neighbour
plus the way between. So one pass over the points, in the order of flying, covers each shared leg.
"""

from typing import NamedTuple

import numpy as np

from flowplan.jit import inlined, kernel
from flowplan.model.arrays import Floats, Ints
from flowplan.model.timing import DAY_MIN
from flowplan.routing.lattice.graph import BREAKING, JOINING, SOURCE, Fields, Graph, relax

#: The columns of `Parties.clock`. `KMH` is its cheapest speed alone in still air, and `LIMIT_MIN`
#: is how much later than the other it may be at the join.
DEPARTURE_MIN, KMH, LOW_KMH, HIGH_KMH, PENALTY, LIMIT_MIN = range(6)
_LEAST_POINTS, _WIDENING, _MOST_RATIO = 30, 1.05, 1.6
_SLOWING_IS_CHEAPER = 0.85  # per minute than the parabola about the best speed says


class Parties(NamedTuple):
    """Formations of one size, which is at most three."""

    airports: Floats  # (formation, side, member, 3)
    field: Ints  # (formation, side, member)
    least_km: Floats  # (formation, side, member): the climb and the descent
    region: Ints  # (formation, mask): what a leg keeps out of
    weight: Floats  # (formation, mask): the cost of a km
    slowness: Floats  # (formation, mask)
    clock: Floats  # (formation, member, 6)
    leaves: Ints  # (tree, leaf), as in `routing.orders.Catalogue`
    is_timed: bool  # which a triple never is
    kg_per_shift_min: float
    is_daily: bool


@inlined
def air_km(fields: Fields, parties: Parties, row: int, side: int, member: int, point: int) -> float:
    """Between a member's airport and a point, alone."""
    field, slowness = parties.field[row, side, member], parties.slowness[row, 1 << member]
    km: float = fields.km[field, point] + slowness * fields.slope_km[field, point]
    return km


@inlined
def is_free(graph: Graph, parties: Parties, row: int, mask: int, point: int) -> bool:
    return not len(graph.is_free) or bool(graph.is_free[parties.region[row, mask], point])


@inlined
def _solo_kg(fields: Fields, parties: Parties, row: int, member: int) -> float:
    least_km = np.inf
    for point in fields.near[parties.field[row, BREAKING, member]]:
        km = air_km(fields, parties, row, JOINING, member, point)
        least_km = min(least_km, km + air_km(fields, parties, row, BREAKING, member, point))
    return float(parties.weight[row, 1 << member] * least_km)


@kernel
def corridor(graph: Graph, fields: Fields, parties: Parties, row: int, least_ratio: float) -> Ints:
    """The points where a shared leg might repay its detour, in the order of flying.

    To be among them, a point may cost some members `least_ratio` times their solo cost at least.
    """
    size, count = parties.field.shape[2], fields.km.shape[1]
    excess_kg, through_kg = np.full(count, np.inf, np.float32), np.empty(count, np.float32)
    for mask in range(1, 1 << size):
        if size == 1 or mask & (mask - 1):
            through_kg[:], solo_kg, solo_weight = 0.0, 0.0, 0.0
            for member in range(size):
                if mask >> member & 1:
                    _add_through_kg(fields, parties, row, member, through_kg)
                    solo_kg += _solo_kg(fields, parties, row, member)
                    solo_weight += parties.weight[row, 1 << member]
            ratio = max(solo_weight / parties.weight[row, mask], least_ratio)
            scale = np.float32(1 / (ratio * solo_kg))
            for point in range(count):
                excess_kg[point] = min(excess_kg[point], through_kg[point] * scale)

    points, found, usable, most = np.empty(count, np.int64), 0, 0, 1.0
    while usable < _LEAST_POINTS and (most < _MOST_RATIO or not usable) and most < 100:
        found = usable = 0
        for point in range(count):
            if excess_kg[point] <= most:
                points[found], found = point, found + 1
                usable += is_free(graph, parties, row, (1 << size) - 1, point)
        most *= _WIDENING
    progress = np.zeros(found)
    for member in range(size):
        start, end = parties.field[row, JOINING, member], parties.field[row, BREAKING, member]
        for index in range(found):
            progress[index] += fields.km[start, points[index]] - fields.km[end, points[index]]
    return points[np.argsort(progress)]


@inlined
def _add_through_kg(
    fields: Fields, parties: Parties, row: int, member: int, through_kg: Floats
) -> None:
    weight = np.float32(parties.weight[row, 1 << member])
    per_slope = np.float32(weight * parties.slowness[row, 1 << member])
    for field in parties.field[row, :, member]:
        km, slope_km = fields.km[field], fields.slope_km[field]
        for point in range(len(km)):
            through_kg[point] += weight * km[point] + per_slope * slope_km[point]


@kernel
def onward(
    graph: Graph, parties: Parties, row: int, side: int, mask: int, points: Ints, start_kg: Floats
) -> tuple[Floats, Ints]:
    """Costs and links all over the lattice, for a group that may set out from any of the points."""
    cost, link = np.full(len(graph.points), np.inf, "f4"), np.full(len(graph.points), SOURCE, "i1")
    order = np.empty_like(points)
    for index, point in enumerate(points):
        cost[point] = start_kg[index] if is_free(graph, parties, row, mask, point) else np.inf
        order[index if side == JOINING else len(points) - 1 - index] = point
    figures = parties.weight[row, mask], parties.slowness[row, mask]
    relax(graph, side, parties.region[row, mask], order, *figures, cost, link)
    return cost, link


@kernel
def together(
    graph: Graph, fields: Fields, parties: Parties, row: int, side: int, tree: int, points: Ints
) -> tuple[Floats, Ints]:
    """By point, the cost of a side if all are together there, and the links of its inner leg."""
    cost_kg, link, mask = np.zeros(len(points)), np.empty(0, "i1"), 0
    for place, member in enumerate(parties.leaves[tree]):
        if place == 2:  # the first two fly on together
            reached_kg, link = onward(graph, parties, row, side, mask, points, cost_kg)
            for index, point in enumerate(points):
                cost_kg[index] = reached_kg[point]
        mask |= 1 << member
        weight, least_km = parties.weight[row, 1 << member], parties.least_km[row, side, member]
        for index, point in enumerate(points):
            cost_kg[index] += weight * max(
                air_km(fields, parties, row, side, member, point), least_km
            )
    if side == JOINING and parties.is_timed:
        for index, point in enumerate(points):
            cost_kg[index] += punctuality(fields, parties, row, point)[0]
    return cost_kg, link


class _Approach(NamedTuple):
    """A flight's way to a point, and how it can change its time there by its speed."""

    ready_min: float
    give: float  # the minutes that it changes by, per kg that a minute is worth
    most_gained_min: float
    most_lost_min: float
    dog_leg_kg_per_min: float


@inlined
def _approach(fields: Fields, parties: Parties, row: int, member: int, point: int) -> _Approach:
    clock, weight = parties.clock[row, member], parties.weight[row, 1 << member]
    km = max(air_km(fields, parties, row, JOINING, member, point), parties.least_km[row, 0, member])
    slope_km = fields.slope_km[parties.field[row, JOINING, member], point]
    slope_km *= 1 + parties.slowness[row, 1 << member]
    stiffness_km = 2 * clock[PENALTY] * km + 1e-6
    # It is faster in a headwind. Speeds are shares of its speed in still air, less one.
    low, high = clock[LOW_KMH] / clock[KMH] - 1, clock[HIGH_KMH] / clock[KMH] - 1
    usual, reach_min = (
        min(max(slope_km / stiffness_km, low), high),
        60 * (km + slope_km) / clock[KMH],
    )
    return _Approach(
        clock[DEPARTURE_MIN] + 60 * km / clock[KMH] - reach_min * usual / (1 + usual),
        reach_min**2 / (weight * stiffness_km),
        reach_min * (high / (1 + high) - usual / (1 + usual)),
        reach_min * (usual / (1 + usual) - low / (1 + low)),
        weight * clock[LOW_KMH] / 60,
    )


@inlined
def punctuality(fields: Fields, parties: Parties, row: int, point: int) -> tuple[float, float]:
    """About what it costs a pair to join at a point, with its shift, and the km of its dog-leg.

    That is positive if the second member makes it, and negative for the first.
    """
    late, early = (
        _approach(fields, parties, row, 0, point),
        _approach(fields, parties, row, 1, point),
    )
    gap_min = late.ready_min - early.ready_min
    if parties.is_daily:
        gap_min -= DAY_MIN * np.floor(gap_min / DAY_MIN + 0.5)
    km_per_min, limit_min = parties.clock[row, 1, LOW_KMH] / 60, parties.clock[row, 0, LIMIT_MIN]
    if gap_min < 0:
        late, early, gap_min = early, late, -gap_min
        km_per_min = -parties.clock[row, 0, LOW_KMH] / 60
        limit_min = parties.clock[row, 1, LIMIT_MIN]
    # Speeds close as much of the gap as they can for less than the shift costs.
    price = min(parties.kg_per_shift_min, early.dog_leg_kg_per_min)
    cheap_min = min(price * late.give, late.most_gained_min)
    cheap_min += min(price * early.give / _SLOWING_IS_CHEAPER, early.most_lost_min)
    if parties.kg_per_shift_min > early.dog_leg_kg_per_min:
        cheap_min = gap_min
    needed_min = max(gap_min - limit_min, min(cheap_min, gap_min) * (price > 0))
    if not needed_min > 0:
        return parties.kg_per_shift_min * gap_min if gap_min < np.inf else 0.0, 0.0
    # Each changes its speed until a minute costs both the same price, or it can do no more.
    hurry, linger = late.give, early.give / _SLOWING_IS_CHEAPER
    price = max(
        needed_min / (hurry + linger),
        (needed_min - late.most_gained_min) / linger,
        (needed_min - early.most_lost_min) / hurry,
    )
    if needed_min > late.most_gained_min + early.most_lost_min or price > early.dog_leg_kg_per_min:
        price = early.dog_leg_kg_per_min
    gained_min = min(price * hurry, late.most_gained_min)
    lost_min = min(price * linger, early.most_lost_min)
    speeds_kg = 0.5 * (gained_min**2 / hurry + lost_min**2 / linger)
    dog_leg_min = needed_min - gained_min - lost_min
    shift_kg = parties.kg_per_shift_min * (gap_min - needed_min)
    return speeds_kg + price * dog_leg_min + shift_kg, km_per_min * dog_leg_min


@kernel
def pair_savings_kg(graph: Graph, fields: Fields, parties: Parties, least_ratio: float) -> Floats:
    """Against solo routes on the lattice, so that its error in length mostly cancels."""
    saving_kg = np.full(len(parties.field), -np.inf)
    for row in range(len(saving_kg)):
        if parties.weight[row, 3] < np.inf:
            points = corridor(graph, fields, parties, row, least_ratio)
            joined_kg = together(graph, fields, parties, row, JOINING, 0, points)[0]
            came_kg = onward(graph, parties, row, JOINING, 3, points, joined_kg)[0]
            parted_kg = together(graph, fields, parties, row, BREAKING, 0, points)[0]
            least_kg = np.inf
            for index, point in enumerate(points):
                least_kg = min(least_kg, came_kg[point] + parted_kg[index])
            solo_kg = _solo_kg(fields, parties, row, 0) + _solo_kg(fields, parties, row, 1)
            saving_kg[row] = solo_kg - least_kg
    return saving_kg
