"""Flying in still air, where legs are great circles."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowplan.flying import sharing
from flowplan.flying.legs import Courses, Legs
from flowplan.flying.screens import Paces
from flowplan.flying.seam import Flying
from flowplan.flying.table import TRIPLE_ORDERS, PairTable
from flowplan.model.arrays import Floats, Ints, least_of_each, put, take
from flowplan.model.earth import distance_km
from flowplan.model.formations import Effort
from flowplan.routing import bounds
from flowplan.routing.orders import every_order, order_count
from flowplan.routing.router import LARGEST_LISTED_SIZE, TOLERANCE, Groups, Router, Routes

_PLENTY = 1, 12  # times the usual number of starts, until enough of them agree


@dataclass(frozen=True)
class StillAir(Flying):
    @cached_property
    def solo(self) -> Legs:
        path = np.stack([self.fleet.origin, self.fleet.destination], axis=1)
        return Legs.alone(self.fleet, path, self.fleet.direct_km)

    @property
    def tolerance(self) -> float:
        return max(TOLERANCE, sharing.tolerance(self.lead, self.fleet))

    def routes_per_second(self, size: int) -> float:
        return math.inf if self._is_the_papers else 200_000 / order_count(size)

    def table_for(self, size: int, paces: Paces) -> PairTable:
        lengths = self.fleet.direct_km, self.fleet.direct_km, self._shortest_km
        return PairTable(
            self.fleet, self.lead, self.rules, size, paces, *lengths, bounds.pair_losses
        )

    def courses(self, members: Ints, weight: Floats, effort: Effort, order: Ints | None) -> Courses:
        count, size = members.shape
        groups, router = Groups(members), Router(self.fleet, self.lead.discounts)
        if not self._is_the_papers:
            flights = self.fleet.take(members)
            groups = Groups(members, sharing.agree(self.lead, flights, weight).factors(flights))
        if order is not None:
            routes = router.in_order(groups, order)
        elif size == 3:
            routes = _best_triples(router, groups, self.table(3).least_fuel_kg(members))
        else:
            routes = router.search(groups) if effort == Effort.SEARCHED else router.best(groups)

        routes.is_trusted[self.is_wide(members)] = False
        if effort == Effort.THOROUGH:
            # Flights that lose by meeting can also have several best ways to do so.
            loses = routes.fuel_kg > self.solo_fuel_kg[members].sum(axis=1)
            # An order that is given may have been found by starting again.
            again = ~routes.is_trusted | loses | (order is not None)
            rows = np.flatnonzero(again & (routes.fuel_kg < np.inf) | ~routes.is_trusted)
            for plenty in _PLENTY if size <= 3 else _PLENTY[:1]:
                orders = routes.order[rows, None]
                if order is None and size <= LARGEST_LISTED_SIZE:
                    orders = np.tile(every_order(size), (len(rows), 1, 1))
                if len(rows):
                    _start_again(router, groups, routes, rows, orders, plenty)
                rows = rows[~routes.is_trusted[rows]]

        least_kg = routes.fuel_kg.copy()
        if len(rows := np.flatnonzero(~routes.is_trusted)):
            bound_kg = self.table(size).least_fuel_kg(members[rows]).min(axis=1)
            least_kg[rows] = np.minimum(least_kg[rows], bound_kg)
        efforts = np.full(count, effort, dtype=np.int8)
        return Courses.straight(
            routes.fuel_kg, least_kg, routes.order, efforts, weight, routes.points
        )

    @property
    def _is_the_papers(self) -> bool:
        return not (self.lead.has_lines or self.fleet.speed_penalty.any())

    def _shortest_km(self, first: Ints, second: Ints) -> Floats:
        return distance_km(self.fleet.origin[first], self.fleet.destination[second])


def _best_triples(router: Router, groups: Groups, least_fuel_kg: Floats) -> Routes:
    """Route each triple's most promising order, then any other whose bound could beat that."""
    first = least_fuel_kg.argmin(axis=1)
    routes = router.in_order(groups, TRIPLE_ORDERS[first])
    could_win = least_fuel_kg < routes.fuel_kg[:, None]
    row, other = np.nonzero(could_win & (np.arange(len(TRIPLE_ORDERS)) != first[:, None]))
    others = router.in_order(groups.take(row), TRIPLE_ORDERS[other])
    routes.improve(np.unique(row), take(others, least_of_each(row, others.fuel_kg)))
    routes.is_trusted[row[~others.is_trusted]] = False
    return routes


def _start_again(
    router: Router, groups: Groups, routes: Routes, rows: Ints, orders: Ints, plenty: int
) -> None:
    """Only many starts can earn trust, and not where the first start beat them all."""
    found = router.from_many_starts(groups.take(rows), orders, plenty)
    is_trusted = found.is_trusted & (found.fuel_kg <= routes.fuel_kg[rows] * (1 + TOLERANCE))
    better = np.flatnonzero(found.fuel_kg < routes.fuel_kg[rows])
    put(routes, rows[better], take(found, better))
    routes.is_trusted[rows] = is_trusted
