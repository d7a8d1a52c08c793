"""Still air, where legs are great circles and the paper's geometry finds the routes."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from flowplan.bounds import entries
from flowplan.bounds.screens import Paces
from flowplan.bounds.table import TRIPLE_ORDERS, PairTable
from flowplan.evaluation import rendezvous
from flowplan.evaluation.legs import Legs, Routes
from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Bools, Floats, Ints, least_of_each, put, stacked, take
from flowplan.model.earth import distance_km
from flowplan.model.fleet import Fleet
from flowplan.model.formations import Level
from flowplan.model.objective import Objective
from flowplan.model.rules import SHIFT_SLACK_MIN
from flowplan.routing import router
from flowplan.routing.orders import every_order, order_count
from flowplan.routing.router import LARGEST_LISTED_SIZE, TOLERANCE, Groups, Router
from flowplan.routing.sky import Sky
from flowplan.routing.trajectory.kernel import Accuracy
from flowplan.routing.trajectory.optimiser import Search

_PLENTY = 1, 12  # times the usual number of starts, until enough of them agree
_SECONDS_TO_MEET, _SECONDS_IF_WIDE = {2: 5e-4, 3: 5e-3}, {2: 1e-3, 3: 4e-3, 4: 1e-2}


def _search(stiffness: float, width_km: float) -> Search:
    coarse = Accuracy(500.0, 3, width_km, width_km, 0.02, stiffness, stages=2, is_strict=False)
    fine = Accuracy(150.0, 2, 2.0, 0.03, 2e-4, max(3 * stiffness, 60.0), 12, is_strict=True)
    return Search(coarse, fine, near=1e-3)


# Under a soft limit the search is quick, but a start may slide through routes that are late to
# another start's optimum. It may also stay late inside a climb circle, where time does not change.
_SEARCHES = {
    2: (_search(100.0, 2.0), _search(1000.0, 5.0)),
    3: (_search(6.0, 20.0), _search(1000.0, 5.0)),
}


@dataclass(frozen=True)
class StillAir:
    sky: ClassVar[Sky] = Sky()
    tolerance: ClassVar[float] = 0.0

    def take(self, flights: Ints) -> Self:
        return self

    def solo(self, fleet: Fleet, objective: Objective) -> Legs:
        path, km = np.stack([fleet.origin, fleet.destination], axis=1), fleet.direct_km
        return Legs.alone(fleet, path, km, objective.economy_kmh(fleet, km))

    def levels(self, model: FlightModel, size: int) -> dict[Level, float]:
        seconds = order_count(size) / (400_000 if _is_the_papers(model) else 200_000)
        if model.meets:
            seconds = _SECONDS_TO_MEET[size]
        levels = {Level.TABLE: 1e-7, Level.ROUTE: seconds}
        if model.meets and size > 2:  # no search would remove the doubt
            return levels
        return levels | {Level.WIDE: seconds + _SECONDS_IF_WIDE[min(size, 4)]}

    def margin_kg(self, model: FlightModel, members: Ints, level: Level) -> float:
        return 0.0

    def pair_table(self, model: FlightModel, size: int) -> PairTable:
        fleet, km = model.fleet, model.fleet.direct_km

        def shortest_km(first: Ints, second: Ints) -> Floats:
            return distance_km(fleet.origin[first], fleet.destination[second])

        hurries = model.objective.kg_per_hour > 0
        paces = Paces.in_range(fleet) if model.meets else Paces.of(fleet, size, hurries=hurries)
        parts = fleet, model.envelope, model.wake, model.objective, model.rules, size, paces
        lengths = model.solo_cost_kg, km, km, shortest_km
        return PairTable(*parts, *lengths, entries.pair_losses, is_spherical=True)

    def estimates_kg(self, model: FlightModel, members: Ints) -> Floats:
        """Routing is quicker here than a lattice would be."""
        return model.fly(members).formations.saving_kg

    def routes(
        self, model: FlightModel, members: Ints, weight: Floats, level: Level, order: Ints | None
    ) -> Routes:
        routes = _free_routes(model, members, weight, level, order)
        if model.meets:
            _keep_limit(model, members, routes, level, order)
        return routes


def _is_the_papers(model: FlightModel) -> bool:
    objective = model.objective
    return not (model.wake.has_lines or objective.chooses_speeds or objective.kg_per_hour)


def _is_wide(model: FlightModel, members: Ints) -> Bools:
    """Whether there may be several ways round the globe to choose from."""
    wake = model.wake
    drags = wake.least_drag(model.fleet, 2).min(), wake.discounts[members.shape[1] - 1]
    return router.is_wide(model.fleet, members, min(drags))


def _free_routes(
    model: FlightModel, members: Ints, weight: Floats, level: Level, order: Ints | None
) -> Routes:
    """Whatever the departure times."""
    size, groups = members.shape[1], Groups(members)
    geometry = Router(model.fleet, model.wake.discounts)
    if not _is_the_papers(model):
        flights = model.fleet.take(members)
        terms = model.terms(flights, weight)
        time_kg_per_km = model.objective.time_kg_per_km(terms.speed_kmh)
        groups = Groups(members, terms.factors(flights), time_kg_per_km)
    if order is not None:
        found = geometry.in_order(groups, order)
    elif size == 3:
        found = _best_triples(geometry, groups, model.table(3).least_cost_kg(members))
    else:
        found = geometry.search(groups) if level == Level.QUICK else geometry.best(groups)

    found.is_trusted[_is_wide(model, members)] = False
    if level == Level.WIDE:
        # Flights that lose by meeting can also have several best ways to do so.
        loses = found.cost_kg > model.solo_cost_kg[members].sum(axis=1)
        # An order that is given may have been found by starting again.
        again = ~found.is_trusted | loses | (order is not None)
        rows = np.flatnonzero(again & (found.cost_kg < np.inf) | ~found.is_trusted)
        for plenty in _PLENTY if size <= 3 else _PLENTY[:1]:
            orders = found.order[rows, None]
            if order is None and size <= LARGEST_LISTED_SIZE:
                orders = np.tile(every_order(size), (len(rows), 1, 1))
            if len(rows):
                _start_again(geometry, groups, found, rows, orders, plenty)
            rows = rows[~found.is_trusted[rows]]

    routes = Routes.straight(found.cost_kg, found.order, weight, found.points)
    if len(rows := np.flatnonzero(~found.is_trusted)):
        table_kg = model.table(size).least_cost_kg(members[rows]).min(axis=1)
        routes.least_cost_kg[rows] = np.minimum(routes.cost_kg[rows], table_kg)
    return routes


def _best_triples(geometry: Router, groups: Groups, least_cost_kg: Floats) -> router.Routes:
    """Route each triple's most promising order, then any other whose bound could beat that."""
    first = least_cost_kg.argmin(axis=1)
    routes = geometry.in_order(groups, TRIPLE_ORDERS[first])
    could_win = least_cost_kg < routes.cost_kg[:, None]
    row, other = np.nonzero(could_win & (np.arange(len(TRIPLE_ORDERS)) != first[:, None]))
    others = geometry.in_order(groups.take(row), TRIPLE_ORDERS[other])
    routes.improve(np.unique(row), take(others, least_of_each(row, others.cost_kg)))
    routes.is_trusted[row[~others.is_trusted]] = False
    return routes


def _start_again(
    geometry: Router, groups: Groups, routes: router.Routes, rows: Ints, orders: Ints, plenty: int
) -> None:
    """Only many starts can earn trust, and not where the first start beat them all."""
    found = geometry.from_many_starts(groups.take(rows), orders, plenty)
    is_trusted = found.is_trusted & (found.cost_kg <= routes.cost_kg[rows] * (1 + TOLERANCE))
    better = np.flatnonzero(found.cost_kg < routes.cost_kg[rows])
    put(routes, rows[better], take(found, better))
    routes.is_trusted[rows] = is_trusted


def _keep_limit(
    model: FlightModel, members: Ints, routes: Routes, level: Level, order: Ints | None
) -> None:
    """Replace the free routes whose shifts break a limit or have a cost by those that bend."""
    most_kg = model.solo_cost_kg[members].sum(axis=1) * (1 + model.tolerance)
    most_kg += most_kg if level == Level.WIDE else -model.rules.min_saving_kg
    rows = np.flatnonzero(routes.cost_kg < most_kg)
    waits_min = model.waits_min(members[rows], model.legs(members[rows], take(routes, rows)))
    must_bend = model.rules.spare_min(members[rows], waits_min) < -SHIFT_SLACK_MIN
    if model.objective.kg_per_shift_min:
        must_bend |= waits_min.any(axis=1)
    if not len(rows := rows[must_bend]):
        return

    members, size, free, most_kg = (
        members[rows],
        members.shape[1],
        take(routes, rows),
        most_kg[rows],
    )
    row: Ints = np.arange(len(rows))
    tried, is_wide = free, _is_wide(model, members)
    if order is None and size > 2:
        orders = np.tile(every_order(size), (len(rows), 1))
        row = np.repeat(row, len(orders) // len(rows))
        tried = _free_routes(model, members[row], free.weight[row], level, orders)
        hopeful = np.flatnonzero(tried.cost_kg < most_kg[row])
        row, tried = row[hopeful], take(tried, hopeful)
    guess, guesses = rendezvous.scattered(model, members[row], tried)
    row = row[guess]
    if level == Level.WIDE and size == 2:
        row, guesses = _round_the_globe(row, guesses, free, np.flatnonzero(is_wide))
        is_wide[:] = False
    met = take(free, np.arange(len(rows)))._replace(cost_kg=np.full(len(rows), np.inf))
    promised_kg = rendezvous.improve(model, members, met, (row, guesses), _SEARCHES[size], most_kg)

    # Whatever bends costs no less than the free route, nor than the table says.
    promised_kg[is_wide | (size > 2)] = 0.0
    doubted, least_kg = promised_kg < np.inf, met.cost_kg.copy()
    table_kg = model.table(size).least_cost_kg(members[doubted], with_rules=True).min(axis=1)
    bound_kg = np.max([free.least_cost_kg[doubted], table_kg, promised_kg[doubted]], axis=0)
    least_kg[doubted] = np.minimum(least_kg[doubted], bound_kg)
    put(routes, rows, met._replace(least_cost_kg=least_kg))


def _round_the_globe(row: Ints, guesses: Routes, free: Routes, wide: Ints) -> tuple[Ints, Routes]:
    """Add guesses whose junctions are anywhere, for the pairs that have several ways round."""
    starts, junctions = router.scattered(2, 1), [2, 5]
    anywhere = take(free, wide.repeat(len(starts)))
    anywhere.points[:, junctions] = np.tile(starts[:, junctions], (len(wide), 1, 1))
    return np.append(row, wide.repeat(len(starts))), stacked([guesses, anywhere])
