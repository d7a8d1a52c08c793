"""Route many formations at once: in given orders, in the best of all, or in a searched one."""

from functools import cache
from typing import NamedTuple

import numpy as np

from flowplan.model.arrays import Bools, Floats, Ints, least_of_each, put, stacked, take
from flowplan.model.earth import RADIUS_KM
from flowplan.model.fleet import Fleet
from flowplan.model.formations import subsets
from flowplan.routing.kernel import Refinement, route_network
from flowplan.routing.orders import (
    Seating,
    catalogue,
    every_order,
    layout,
    nearest_first,
    neighbours,
    seatings,
)

#: A trusted route's cost is within this share of the least.
TOLERANCE = 1e-6
#: Up to this size every order can be routed: 11,025 for five, but 893,025 for six.
LARGEST_LISTED_SIZE = 5

_BOLD_FOR_PAIRS = Refinement(10.0, 2.4e-6, 1.0, 0.02, 0.5, final_gain=1e-2, max_steps=30)
_BOLD = Refinement(5.0, 2.4e-6, 0.3, 0.02, 0.9, final_gain=1e-2, max_steps=40)
_BOLD_FOR_MANY = _BOLD._replace(last_width=1.6e-6)  # each junction adds to the error
_CAREFUL = Refinement(300.0, 1e-6, 0.05, 0.3, 1.0, final_gain=1e-3, max_steps=2000)
_ROUGH = Refinement(300.0, 2e-4, 0.3, 0.2, 0.8, final_gain=1e-2, max_steps=60)
# Shares of cost: rough routes this close are one local minimum, and this close to the best good.
_SAME_MINIMUM, _GOOD_MINIMUM = 1e-4, 3e-3
_ORDERS_PER_BATCH = 1 << 15

# Near half the Earth's girth, several ways round can each be locally best. docs/method.md has
# the evidence for these figures.
_WIDE_KM, _WIDE_IF_MILD_KM, _MILD_DRAG = 14_000.0, 17_500.0, 0.75
_STARTS, _STARTS_FOR_MANY = {2: 96, 3: 162, 4: 900}, 6
_LEAST_AGREEING_STARTS = 6


class Groups(NamedTuple):
    """Formations to route."""

    members: Ints  # (formation, member)
    #: By (formation, bit mask of those on a leg, member), the factor on its burn, which is inf if
    #: they cannot share a leg. None if each has the leg's discount.
    factors: Floats | None = None
    #: By (formation, bit mask), what their time costs on such a leg. None if it is free.
    time_kg_per_km: Floats | None = None

    def take(self, rows: Ints | slice) -> "Groups":
        return Groups(self.members[rows], *(x if x is None else x[rows] for x in self[1:]))


class Routes(NamedTuple):
    cost_kg: Floats  # (formation,), and inf if it cannot be flown
    order: Ints  # (formation, 2): the numbers of the join tree and the break tree
    points: Floats  # (formation, vertex of its network, 3)
    is_trusted: Bools  # as the best of the orders tried

    def improve(self, rows: Ints, others: "Routes") -> None:
        """Take other routes for some rows, where those are better. A doubt about either stays."""
        is_trusted = self.is_trusted[rows] & others.is_trusted
        better = np.flatnonzero(others.cost_kg < self.cost_kg[rows])
        put(self, rows[better], take(others, better))
        self.is_trusted[rows] = is_trusted


def spread_km(fleet: Fleet, members: Ints) -> Floats:
    """The longest distance among a formation's airports, plus the longest within either end.

    A formation seems to come from behind its origins, and the more so the further apart they are.
    """
    size = members.shape[1]
    airports = np.hstack([fleet.origin[members], fleet.destination[members]])
    a, b = np.triu_indices(2 * size, 1)
    cos = np.einsum("fpx,fpx->fp", airports[:, a], airports[:, b])
    furthest = np.stack([cos.min(axis=1), cos[:, (a < size) == (b < size)].min(axis=1)])
    km: Floats = RADIUS_KM * np.arccos(furthest.clip(-1, 1)).sum(axis=0)
    return km


def is_wide(fleet: Fleet, members: Ints, least_drag: float) -> Bools:
    """Whether one start may miss a route that saves more. Only a strong wake repays a long way."""
    return spread_km(fleet, members) > (_WIDE_KM if least_drag < _MILD_DRAG else _WIDE_IF_MILD_KM)


class Router:
    """Routes formations of one fleet, in still air."""

    def __init__(self, fleet: Fleet, discounts: Floats) -> None:
        """`discounts[n - 1]` is λ(n)."""
        self.fleet, self._discounts = fleet, discounts

    def in_order(self, groups: Groups, order: Ints, starts: Floats | None = None) -> Routes:
        """Each formation in its given order, from the paper's construction or from `starts`."""
        bold = {2: _BOLD_FOR_PAIRS, 3: _BOLD}.get(groups.members.shape[1], _BOLD_FOR_MANY)
        routes = self._refined(groups, order, starts, bold)
        if len(again := np.flatnonzero(~routes.is_trusted)):
            start = None if starts is None else starts[again]
            put(routes, again, self._refined(groups.take(again), order[again], start, _CAREFUL))
        return routes

    def among(self, groups: Groups, orders: Ints) -> Routes:
        """The best of several orders each, given as (formation or 1, choice, 2)."""
        count, choices = len(groups.members), orders.shape[1]
        orders, parts = np.broadcast_to(orders, (count, choices, 2)), []
        for rows in _batches(np.arange(count), choices):
            # Order by order, so that lanes hold similar problems, which settle together.
            tried = orders[rows].swapaxes(0, 1).reshape(-1, 2)
            found = self.in_order(groups.take(np.tile(rows, choices)), tried)
            best = found.cost_kg.reshape(choices, -1).argmin(axis=0)
            is_trusted = found.is_trusted.reshape(choices, -1).min(axis=0)
            found = take(found, best * len(rows) + np.arange(len(rows)))
            parts.append(found._replace(is_trusted=is_trusted))
        return stacked(parts)

    def best(self, groups: Groups) -> Routes:
        """The best of all orders. For six and seven, the best that changing one side can reach."""
        size = groups.members.shape[1]
        if size == 2:
            return self.in_order(groups, np.zeros((len(groups.members), 2), dtype=np.int64))
        if size <= LARGEST_LISTED_SIZE:
            return self.among(groups, every_order(size)[None])
        trees = np.arange(len(catalogue(size).trees))
        return self._descend(groups, self.search(groups), np.broadcast_to(trees, trees.shape * 2))

    def search(self, groups: Groups) -> Routes:
        """A good order, quickly: join the nearest first, then swap joins while that helps."""
        members, size = groups.members, groups.members.shape[1]
        if size <= 3:
            return self.best(groups)
        ends = (self.fleet.origin[members], self.fleet.destination[members])
        order = np.stack([nearest_first(points) for points in ends], axis=1)
        return self._descend(groups, self.in_order(groups, order), neighbours(size))

    def from_many_starts(self, groups: Groups, orders: Ints, plenty: int) -> Routes:
        """The best of (formation, choice, 2) orders, from starts all over the globe.

        Local minima are ways round the globe, which most orders share. So the orders take turns
        at the starts, and each good minimum is then tried in all. A route is trusted if several
        starts lead to it: a better one would be easier still to miss. `plenty` multiplies them.
        """
        size, choices, parts = groups.members.shape[1], orders.shape[1], []
        starts, side = scattered(size, plenty), 2 * size - 1
        for rows in _batches(np.arange(len(orders)), len(starts) + 4 * choices):
            row, start = np.indices((len(rows), len(starts))).reshape(2, -1)
            order = orders[rows[row], start % choices]
            rough = self._refined(groups.take(rows[row]), order, starts[start], _ROUGH)
            ranked = np.lexsort((rough.cost_kg, row))
            cost_kg = rough.cost_kg[ranked].clip(max=1e30)
            is_new = (start == 0) | (np.diff(cost_kg, prepend=0) > _SAME_MINIMUM * cost_kg)
            is_good = (cost_kg <= cost_kg[start == 0][row] * (1 + _GOOD_MINIMUM))[is_new]
            minima, votes = ranked[is_new][is_good], np.bincount(is_new.cumsum() - 1)[is_good]

            minimum, choice = np.indices((len(minima), choices)).reshape(2, -1)
            row, points = row[minima[minimum]], rough.points[minima[minimum]]
            tried = orders[rows[row], choice]
            is_other = (tried != order[minima[minimum]]).any(axis=1)
            for root in side - 1, 2 * side - 1:  # all join at one point, and all part at one
                points[is_other, root - size + 2 : root] = points[is_other, root, None]
            found = self.in_order(groups.take(rows[row]), tried, points)
            best = take(found, least_of_each(row, found.cost_kg))
            agrees = found.is_trusted & (found.cost_kg <= best.cost_kg[row] * (1 + TOLERANCE))
            leads_there = np.bincount(minimum, agrees) > 0
            agreeing = np.bincount(row[choice == 0], votes * leads_there)
            enough = _LEAST_AGREEING_STARTS if size in _STARTS else np.inf
            parts.append(best._replace(is_trusted=agreeing >= enough))
        return stacked(parts)

    def _descend(self, groups: Groups, routes: Routes, alternatives: Ints) -> Routes:
        """Improve the join tree and the break tree in turn, until neither has a better one."""
        sides_to_try, side = np.full(len(routes.order), 2), 0
        while len(unfinished := np.flatnonzero(sides_to_try)):
            for rows in _batches(unfinished, alternatives.shape[1]):
                orders = np.repeat(routes.order[rows, None], alternatives.shape[1], axis=1)
                orders[..., side] = alternatives[routes.order[rows, side]]
                found = self.among(groups.take(rows), orders)
                better = found.cost_kg < routes.cost_kg[rows] * (1 - TOLERANCE)
                routes.improve(rows[better], take(found, np.flatnonzero(better)))
                sides_to_try[rows] = np.where(better, 2, sides_to_try[rows] - 1)
            side = 1 - side
        return routes

    def _refined(
        self, groups: Groups, order: Ints, starts: Floats | None, refinement: Refinement
    ) -> Routes:
        count, size = groups.members.shape
        points = np.empty((count, 4 * size - 2, 3))
        routes = Routes(np.empty(count), order.astype(np.int64), points, np.empty(count, bool))
        for seating in seatings(size, order):
            rows, shape, leaves, exits = seating
            seated = groups.members.take(rows[:, None] * size + leaves).astype(np.int64)
            excess, is_possible = self._excess(groups, order, seating)
            time_kg_per_km: Floats = np.empty((0, 0))
            if groups.time_kg_per_km is not None:
                time_kg_per_km = groups.time_kg_per_km[
                    rows[:, None], layout(size, order[rows]).mask
                ]
            placed = np.empty((len(rows), *points.shape[1:]))
            start = placed[:0] if starts is None else starts[rows]
            cost_kg, is_settled = route_network(
                self.fleet,
                self._discounts,
                shape,
                seated,
                exits,
                excess,
                time_kg_per_km,
                refinement,
                start,
                placed,
            )
            is_number = np.isfinite(cost_kg)
            routes.cost_kg[rows] = np.where(is_number & is_possible, cost_kg, np.inf)
            routes.is_trusted[rows], points[rows] = is_settled & is_number | ~is_possible, placed
        return routes

    def _excess(self, groups: Groups, order: Ints, seating: Seating) -> tuple[Floats, Bools]:
        """What the kernel adds to the discounts, and whether every leg can be flown."""
        rows, shape, leaves, _ = seating
        if groups.factors is None:
            return np.empty((0, 0, 0)), np.ones(len(rows), bool)
        size = leaves.shape[1]
        places = layout(size, order[rows]).mask[:, None], leaves[..., None]
        excess = groups.factors[rows[:, None, None], *places] - self._discounts[shape.aircraft - 1]
        excess = np.where(subsets(size)[places], excess, 0.0)
        return np.nan_to_num(excess, posinf=0.0), np.isfinite(excess.max(axis=(1, 2)))


def _batches(rows: Ints, orders_each: int) -> list[Ints]:
    most = max(1, _ORDERS_PER_BATCH // orders_each)
    return np.split(rows, range(most, len(rows), most))


@cache
def scattered(size: int, plenty: int) -> Floats:
    """The same starts for every formation. In half of them, all meet and part at one point."""
    count = plenty * _STARTS.get(size, _STARTS_FOR_MANY)
    points: Floats = np.random.default_rng(size).normal(size=(count, 4 * size - 2, 3))
    points[::2] = points[::2, :1]
    points /= np.linalg.norm(points, axis=-1, keepdims=True)
    return points
