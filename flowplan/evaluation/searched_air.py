"""A wind, closed airspace or a zone for formations, where routes must be searched for.

A leg is then a chain of great circles, and its length is its air distance.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from flowplan.bounds.screens import Paces
from flowplan.bounds.searched import Crossings, SearchedLosses, least_air_km, penalty_as_length
from flowplan.bounds.table import PairTable
from flowplan.evaluation import rendezvous
from flowplan.evaluation.legs import Legs, Routes
from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Floats, Ints, stacked, take
from flowplan.model.fleet import Fleet
from flowplan.model.formations import Level, subsets
from flowplan.model.objective import Envelope, Objective
from flowplan.model.wakes import Wake
from flowplan.routing import search
from flowplan.routing.lattice.costs import Parties, pair_savings_kg
from flowplan.routing.lattice.graph import Fields, Lattice, lattice_of
from flowplan.routing.lattice.guesses import Breadth, guesses
from flowplan.routing.sky import Sky
from flowplan.routing.trajectory.kernel import Networks
from flowplan.routing.trajectory.optimiser import Search, air_km, waypoint_room

_ESTIMATES_PER_BATCH, _ROUTES_PER_BATCH = 1024, 32
_REFERENCE_STEP_KMH = 50.0
#: A lattice point is off the best join, so its shift may be off by this long, in spacings flown.
_SLACK_IF_BENT, _SLACK_IF_NOT = 0.15, 0.6
_LEAST_RATIO, _AT_THE_LIMIT_MIN = 1.02, 0.01

_SECONDS = {
    2: {Level.TABLE: 1e-6, Level.LATTICE: 5e-5, Level.ROUTE: 2e-3, Level.WIDE: 2e-2},
    3: {Level.TABLE: 3e-3, Level.ROUTE: 2e-3, Level.WIDE: 2e-2},
}
# Shares of solo cost. The lattice's error grows with the wake's saving, and is no less on a short
# flight. docs/bound.md has the evidence.
_ROUTE_MARGIN, _LATTICE_MARGIN, _MARGIN_PER_SAVING, _MARGIN_KM = 1e-3, 4e-3, 0.06, 5000.0
_ROUTE_MARGIN_AT_EDGES = 3e-3  # where a join or a break may do better at another corner
_ROUTE_MARGIN_IF_PRICED = 1.5e-3  # a priced shift leaves a narrow valley, in which descent is slow
_BREADTH = {
    (2, Level.ROUTE): Breadth(3e-3, 700.0, 3, 2, 3, 1),
    (3, Level.ROUTE): Breadth(3e-3, 700.0, 3, 3, 4, 1),
    (2, Level.WIDE): Breadth(8e-3, 350.0, 9, 4, 12, 3),
    (3, Level.WIDE): Breadth(8e-3, 350.0, 8, 8, 20, 3),
}
_QUICK = Search(search.COARSE, search.FINE._replace(spacing_km=300.0, pieces=3, small_km=0.05), 0)
_STIFF = search.SEARCH._replace(coarse=search.COARSE._replace(stiffness=1000.0))
_SEARCHES = {Level.ROUTE: [_QUICK], Level.WIDE: [search.SEARCH._replace(restarts=4), _STIFF]}


@dataclass(frozen=True)
class SearchedAir:
    """The arrays have an entry for each flight."""

    sky: Sky
    reference_kmh: float  # of the lattice
    solo_via: Floats
    solo_kmh: Floats
    solo_km: Floats  # inf if there is no route
    #: No route of a flight is shorter at any speeds, if part of their penalty counts as length.
    least_km: Floats
    tolerance: ClassVar[float] = search.TOLERANCE

    @classmethod
    def of(cls, sky: Sky, fleet: Fleet, wake: Wake, objective: Objective) -> Self:
        """Route each flight alone, at its own cheapest speed there if speeds are chosen."""
        steps = np.ceil(np.median(fleet.speed_kmh) / _REFERENCE_STEP_KMH - 0.5)
        lattice = lattice_of(sky, float(steps * _REFERENCE_STEP_KMH))
        paces, airports = _paces(fleet, objective, 3), np.stack(fleet[:2], axis=1)
        ranges = fleet.min_speed_kmh, fleet.max_speed_kmh
        range_kmh = np.column_stack(
            ranges if objective.chooses_speeds and sky.air else [fleet.speed_kmh] * 2
        )
        figures = rendezvous.figures_of(fleet, objective)
        networks = Networks.solo(figures, range_kmh, fleet.airspace_class)
        solo = search.solo_routes(sky, lattice, airports, networks)
        via, kmh = solo.via[:, 0], solo.speed_kmh[:, 0]
        km = air_km(sky.air, _path(fleet, via), kmh).sum(axis=-1)
        km[np.isinf(solo.cost_kg)] = np.inf
        if sky.air is None:  # the route is then the same at any speed
            kmh = objective.economy_kmh(fleet, np.where(np.isinf(km), 0.0, km))
        envelope = objective.envelope(fleet, wake.least_drag(fleet, len(wake.discounts)))
        fleet, penalty = envelope.fleet, penalty_as_length(envelope, wake)
        least_km = least_air_km(sky, lattice, fleet, paces, penalty) if sky.air else km
        least_km = np.minimum(least_km, km * fleet.speed_factor(kmh)) * (1 - search.TOLERANCE)
        return cls(sky, lattice.reference_kmh, via, kmh, km, least_km)

    @property
    def lattice(self) -> Lattice:
        return lattice_of(self.sky, self.reference_kmh)

    def take(self, flights: Ints) -> Self:
        names = "solo_via", "solo_kmh", "solo_km", "least_km"
        return replace(self, **{name: getattr(self, name)[flights] for name in names})

    def solo(self, fleet: Fleet, objective: Objective) -> Legs:
        return Legs.alone(fleet, _path(fleet, self.solo_via), self.solo_km, self.solo_kmh)

    def levels(self, model: FlightModel, size: int) -> dict[Level, float]:
        return _SECONDS[size]

    def margin_kg(self, model: FlightModel, members: Ints, level: Level) -> Floats:
        share = _ROUTE_MARGIN if self.sky.barriers is None else _ROUTE_MARGIN_AT_EDGES
        if model.meets and model.objective.kg_per_shift_min:
            share = max(share, _ROUTE_MARGIN_IF_PRICED)
        margin_kg = share * model.solo_cost_kg * (level < Level.WIDE)
        if level == Level.LATTICE:
            share = _LATTICE_MARGIN + _MARGIN_PER_SAVING * (1 - model.wake.discounts[1])
            margin_kg = share * model.solo_cost_kg * (_MARGIN_KM / self.solo_km).clip(min=1)
        total_kg: Floats = margin_kg[members].sum(axis=1)
        return total_kg

    def pair_table(self, model: FlightModel, size: int) -> PairTable:
        (fleet, kg_per_km), wake, objective = model.envelope, model.wake, model.objective
        widest, penalty = _paces(fleet, objective, 3), penalty_as_length(model.envelope, wake)
        crossings = Crossings(self.sky, self.reference_kmh, fleet, widest)
        losses = SearchedLosses(crossings, wake, objective, widest, penalty, self.least_km)
        unpenalised = fleet._replace(speed_penalty=0 * penalty)  # it is in `least_km`
        parts = wake, objective, model.rules, size, _paces(fleet, objective, size)
        lengths = model.solo_cost_kg, self.solo_km, self.least_km, crossings.km
        envelope = Envelope(unpenalised, kg_per_km)
        return PairTable(unpenalised, envelope, *parts, *lengths, losses, is_spherical=False)

    def estimates_kg(self, model: FlightModel, members: Ints) -> Floats:
        weight, savings_kg = model.weights(members, model.wake.discounts[1])[1], []
        for rows in _batches(len(members), _ESTIMATES_PER_BATCH):
            posed = self._parties(model, members[rows], weight[rows], model.is_timed)
            savings_kg.append(pair_savings_kg(self.lattice.graph, *posed, _LEAST_RATIO))
        return np.concatenate(savings_kg)

    def routes(
        self, model: FlightModel, members: Ints, weight: Floats, level: Level, order: Ints | None
    ) -> Routes:
        """Always in the best order, since the lattice tries all at once."""
        batches = _batches(len(members), _ROUTES_PER_BATCH)
        return stacked(
            [self._routes(model, members[rows], weight[rows], level) for rows in batches]
        )

    def _routes(self, model: FlightModel, members: Ints, weight: Floats, level: Level) -> Routes:
        (count, size), meets = members.shape, model.meets
        points = np.tile(model.fleet.origin[0], (count, 4 * size - 2, 1))
        best = Routes.straight(np.full(count, np.inf), np.zeros((count, 2), int), weight, points)
        best = best._replace(via=np.full((count, 4 * size - 2, waypoint_room(self.sky), 3), np.nan))

        posed = self._parties(model, members, weight, meets and size == 2)
        row, order, points, via, dog_leg_km = guesses(
            self.lattice.graph, *posed, _BREADTH[size, level]
        )
        tried = Routes.straight(np.zeros(len(row)), order, weight[row], points)._replace(via=via)
        first = rendezvous.dog_legged(row, tried, dog_leg_km)
        rendezvous.improve(model, members, best, first, _SEARCHES[level])

        if level == Level.WIDE or (meets and size > 2):
            rows = np.flatnonzero(np.isfinite(best.cost_kg))
            guess, tried = rendezvous.slid(model, members[rows], take(best, rows))
            rendezvous.improve(model, members, best, (rows[guess], tried), _SEARCHES[level])

        # The search has failed if no guess led to a route, and is not trusted to time a triple.
        doubted = np.isinf(best.cost_kg)
        if meets and size > 2:
            rows = np.flatnonzero(~doubted)
            waits_min = model.waits_min(members[rows], model.legs(members[rows], take(best, rows)))
            doubted[rows] = model.rules.spare_min(members[rows], waits_min) < _AT_THE_LIMIT_MIN
            doubted |= model.objective.kg_per_shift_min > 0
        if len(rows := np.intersect1d(np.flatnonzero(doubted), row)):
            table_kg = model.table(size).least_cost_kg(members[rows], with_rules=meets).min(axis=1)
            best.least_cost_kg[rows] = np.minimum(best.cost_kg[rows], table_kg)
        return best

    def _parties(
        self, model: FlightModel, members: Ints, weight: Floats, is_timed: bool
    ) -> tuple[Fields, Parties]:
        flights, rules, size = model.fleet.take(members), model.rules, members.shape[1]
        terms = model.terms(flights, weight)
        by_flown, by_equivalent = model.weights(members, model.wake.discounts[size - 1])[:, :, None]
        by_mask = np.where(subsets(size), by_flown + by_equivalent * terms.factors(flights), 0)
        time_kg_per_km = model.objective.time_kg_per_km(terms.speed_kmh)
        weight = by_mask.sum(axis=-1) + (0.0 if time_kg_per_km is None else time_kg_per_km)
        fields, parties = search.parties_of(
            self.lattice,
            np.stack([flights.origin, flights.destination], axis=1),
            np.stack([flights.climb_km, flights.descent_km], axis=1),
            self.sky.regions(flights.airspace_class),
            weight,
            terms.speed_kmh,
        )
        if not is_timed:
            return fields, parties
        range_kmh = model.objective.speed_range_kmh(flights, terms)[:, [1, 2]]
        if not model.meets:  # then each flies the speed that it would alone
            range_kmh[:] = self.solo_kmh[members, None]
        kmh, penalty = flights.speed_kmh, flights.speed_penalty
        if time_kg_per_km is not None:  # the cost of time curves as a penalty of 1 would
            kmh = terms.speed_kmh[:, [1, 2]]
            penalty = penalty + (1 - penalty) * time_kg_per_km[:, [1, 2]] / weight[:, [1, 2]]
            penalty *= model.objective.chooses_speeds
        spacing_min = 60 * self.lattice.graph.spacing_km / self.reference_kmh
        slack_min = spacing_min * (_SLACK_IF_BENT if model.meets else _SLACK_IF_NOT)
        limit_min = np.full(members.shape, slack_min) + rules.limit_min(members, members[:, ::-1])
        columns = rules.departure_min[members], kmh, range_kmh, penalty, limit_min
        return fields, parties._replace(
            clock=np.ascontiguousarray(np.dstack(columns)),
            is_timed=True,
            kg_per_shift_min=float(model.objective.kg_per_shift_min),
            is_daily=rules.is_daily,
        )


def _batches(count: int, most: int) -> list[Ints]:
    return np.array_split(np.arange(count), count // (most + 1) + 1)


def _path(fleet: Fleet, via: Floats) -> Floats:
    start, end = fleet.origin[:, None], fleet.destination[:, None]
    return np.hstack([start, np.where(np.isnan(via), end, via), end])


def _paces(fleet: Fleet, objective: Objective, size: int) -> Paces:
    return Paces.in_range(fleet) if objective.chooses_speeds else Paces.of(fleet, size)
