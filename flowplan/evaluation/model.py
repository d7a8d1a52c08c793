"""One flight model, made of parts. Tasks, settlement and results ask it, and know none of them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from itertools import combinations, permutations
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from flowplan.bounds.table import PairTable
from flowplan.evaluation.legs import Legs, Routes, Tracks, least_km
from flowplan.model.arrays import Bools, Floats, Ints, least_of_each, take
from flowplan.model.coverage import Basis
from flowplan.model.fleet import Fleet
from flowplan.model.formations import Formations, Level
from flowplan.model.objective import Envelope, Objective, Terms
from flowplan.model.rules import SHIFT_SLACK_MIN, Rules
from flowplan.model.timing import waits_min
from flowplan.model.wakes import Wake
from flowplan.routing.orders import layout
from flowplan.routing.router import TOLERANCE
from flowplan.routing.sky import Sky
from flowplan.routing.trajectory.optimiser import air_km

#: The shares of its cost by which a formation's line, and its rendezvous, can miss the best.
_TOLERANCE_IN_LINE, _TOLERANCE_OF_RENDEZVOUS = 2e-5, 2e-5
#: A route that breaks a rule by less may keep it once a higher level has improved it.
_NEAR_MIN, _NEAR_KM = 3.0, 30.0


def meets(rules: Rules, objective: Objective) -> bool:
    """Whether routes and speeds bend to shorten shifts."""
    return rules.may_bend and (rules.limits_shift or objective.kg_per_shift_min > 0)


def tolerance(
    of_medium: float, fleet: Fleet, has_lines: bool, objective: Objective, rules: Rules
) -> float:
    """Lines and economy speeds are chosen by weights, which are estimates if burn follows mass."""
    uses_weights = has_lines or (objective.chooses_speeds and objective.kg_per_hour > 0)
    in_line = _TOLERANCE_IN_LINE * (uses_weights and bool(fleet.growth_kg_per_km2.any()))
    return max(of_medium + in_line, TOLERANCE) + _TOLERANCE_OF_RENDEZVOUS * meets(rules, objective)


class Medium(Protocol):
    """What flights pass through: the length of a path, and so the best paths."""

    @property
    def sky(self) -> Sky: ...

    @property
    def tolerance(self) -> float:
        """The share of its cost by which a route that is taken as the best may miss it.

        That is besides what any optimiser leaves for rounding.
        """

    def take(self, flights: Ints) -> Self: ...

    def solo(self, fleet: Fleet, objective: Objective) -> Legs:
        """Each flight's best route and speed alone."""

    def levels(self, model: "FlightModel", size: int) -> dict[Level, float]:
        """Those worth climbing at this size, with about the seconds that one formation takes.

        They size tasks and cap work, so that no plan depends on a clock.
        """

    def margin_kg(self, model: "FlightModel", members: Ints, level: Level) -> Floats | float:
        """By how much a higher level may beat what this one finds."""

    def pair_table(self, model: "FlightModel", size: int) -> PairTable: ...

    def estimates_kg(self, model: "FlightModel", members: Ints) -> Floats:
        """The savings at `Level.LATTICE`, if it has that level."""

    def routes(
        self, model: "FlightModel", members: Ints, weight: Floats, level: Level, order: Ints | None
    ) -> Routes:
        """The best that a level finds, in the lines for these weights, in any order or in one."""


class Flown(NamedTuple):
    formations: Formations
    can_be_flown: Bools
    keeps_rules: Bools
    #: The legs of some rows. Most formations are only costed, so these are made when asked for.
    legs: Callable[[Ints | slice], Legs]


@dataclass(frozen=True)
class FlightModel:
    """`members` is always (formation, member) flight indices."""

    fleet: Fleet
    medium: Medium
    wake: Wake
    objective: Objective
    rules: Rules

    def levels(self, size: int) -> dict[Level, float]:
        return self.medium.levels(self, size)

    def evaluate(self, members: Ints, level: Level) -> Formations:
        """What formations are found to save, and the most that a higher level could find."""
        if level > Level.LATTICE:
            return self.fly(members, level).formations
        upper_kg = self.medium.estimates_kg(self, members) + self.medium.margin_kg(
            self, members, level
        )
        could_do = self.may_meet(members) & (upper_kg >= self.rules.min_saving_kg)
        return Formations.unrouted(members, np.where(could_do, upper_kg, 0.0), level)

    def fly(self, members: Ints, level: Level = Level.ROUTE, order: Ints | None = None) -> Flown:
        """Route formations, and test every rule. The same order and level give the same route."""
        rules, routes = self.rules, self._in_best_line(members, level, order)
        solo_kg = self.solo_cost_kg[members].sum(axis=1)
        saving_kg, may_meet = solo_kg - routes.cost_kg, self.may_meet(members)
        legs, can_be_flown = partial(self._legs_of, members, routes), np.isfinite(saving_kg)
        shift_min, overrun_min, detour_km = np.zeros((3, len(members)))
        saves = np.flatnonzero(can_be_flown & (saving_kg >= rules.min_saving_kg))
        if (rules.limits_routes or self.is_timed) and len(saves):
            waits = self.waits_min(members[saves], flown := legs(saves))
            shift_min[saves] = waits.max(axis=1) * self.is_timed
            overrun_min[saves] = rules.overrun_min(members[saves], waits)
            detour_km[saves] = (flown.flown_km - self.solo.air_km[members[saves], 0]).max(axis=1)
        kg_per_min = 0.0 if self.meets else self.objective.kg_per_shift_min  # if not yet paid
        saving_kg -= kg_per_min * shift_min
        is_enough = can_be_flown & (saving_kg >= rules.min_saving_kg)
        is_allowed = may_meet & (is_enough | (saving_kg <= 0)) & rules.allows_detour(detour_km)
        is_allowed &= overrun_min <= SHIFT_SLACK_MIN

        is_near = rules.allows_shift(shift_min - _NEAR_MIN) & (overrun_min <= _NEAR_MIN)
        is_near &= rules.allows_detour(detour_km - _NEAR_KM)
        margin_kg = is_near * self.medium.margin_kg(self, members, level)
        margin_kg += (margin_kg > 0) * kg_per_min * shift_min.clip(max=_NEAR_MIN)
        elsewhere_kg = np.where(routes.least_cost_kg < routes.cost_kg, routes.least_cost_kg, np.inf)
        upper_kg = np.maximum(solo_kg - elsewhere_kg, saving_kg + margin_kg)
        # One that falls short by less than the tolerance may be enough on its very best route.
        could_do = may_meet & (upper_kg + self.tolerance * solo_kg >= rules.min_saving_kg)
        in_doubt = could_do & ((upper_kg > saving_kg) | ~is_enough)
        formations = Formations(
            members,
            np.where(is_allowed, saving_kg, -np.inf),
            np.where(in_doubt, upper_kg.clip(min=0), 0.0),
            routes.order,
            np.full(len(members), level, dtype=np.int8),
            shift_min,
        )
        keeps_rules = is_allowed & is_enough & rules.allows_shift(shift_min)
        return Flown(formations, can_be_flown, keeps_rules, legs)

    def table(self, size: int) -> PairTable:
        if size not in self._tables:
            self._tables[size] = self.medium.pair_table(self, size)
        return self._tables[size]

    @cached_property
    def solo(self) -> Legs:
        return self.medium.solo(self.fleet, self.objective)

    @property
    def solo_fuel_kg(self) -> Floats:
        return self.solo.fuel_kg[:, 0]

    @cached_property
    def solo_cost_kg(self) -> Floats:
        """Like every cost here, it leaves out what is the same on any route."""
        fuel_kg = self.solo_fuel_kg - self.fleet.allowance_kg
        return self.objective.cost_kg(fuel_kg, self.solo.duration_min[:, 0, 0])

    @cached_property
    def envelope(self) -> Envelope:
        return self.objective.envelope(self.fleet, self.wake.least_drag(self.fleet, self.max_size))

    @property
    def is_timed(self) -> bool:
        """Whether shifts are limited or priced."""
        return self.rules.limits_shift or self.objective.kg_per_shift_min > 0

    @property
    def meets(self) -> bool:
        return meets(self.rules, self.objective)

    @property
    def max_size(self) -> int:
        return len(self.wake.discounts)

    @property
    def tolerance(self) -> float:
        """A route that is taken as the best is within this share of the least cost."""
        parts = self.wake.has_lines, self.objective, self.rules
        return tolerance(self.medium.tolerance, self.fleet, *parts)

    def bound_basis(self, levels: Collection[int] = ()) -> Basis:
        """What a bound rests on, once some formations have been evaluated at these levels."""
        is_searched = self.medium.sky.is_searched or self.meets or Level.WIDE in levels
        return "searched" if is_searched else "proved"

    def even_saving_kg(self, size: int) -> Floats:
        """What each flight saves if all of its cruise has the mean discount (paper VI.E)."""
        flown_km, equivalent_km = self.fleet.ideal_km(
            self.solo.air_km[:, 0], self.wake.discounts[size - 1]
        )
        kmh = self.solo.speed_kmh[:, 0]
        fuel_kg = self.fleet.fuel_kg(flown_km, equivalent_km * self.fleet.speed_factor(kmh))
        return self.solo_cost_kg - self.objective.cost_kg(fuel_kg, 60 * flown_km / kmh)

    def may_meet(self, members: Ints) -> Bools:
        """Which formations keep the rules that need no route."""
        pairs = combinations(members.T, 2)
        allowed: Bools = np.all([self.rules.may_pair(self.fleet, *pair) for pair in pairs], axis=0)
        return allowed

    def waits_min(self, members: Ints, legs: Legs) -> Floats:
        """How long each member would wait for the last. The longest wait is the shift."""
        ready_min = self.rules.departure_min[members] + legs.to_meeting_min
        return waits_min(ready_min, daily=self.rules.is_daily)

    def saving_kg(self, members: Ints, legs: Legs) -> Floats:
        """Net of time and of the shift, for formations as they are flown."""
        longer_min = legs.duration_min.sum(axis=-1) - self.solo.duration_min[members, 0, 0]
        cost_kg = self.objective.cost_kg(legs.fuel_kg - self.solo_fuel_kg[members], longer_min)
        shift_min = self.waits_min(members, legs).max(axis=1)
        saving_kg: Floats = -cost_kg.sum(axis=1) - self.objective.kg_per_shift_min * shift_min
        return saving_kg

    def weights(self, members: Ints, drag: float | Floats) -> Floats:
        """By (2, formation, member), the marginal costs of flights with this drag all the way."""
        return self.objective.weights(self.fleet, self.solo.air_km[:, 0], drag)[:, members]

    def terms(self, flights: Fleet, weight: Floats) -> Terms:
        """The cheapest lines and speeds for (formation, member) flights."""
        places = self.wake.places(self.objective, flights, weight)
        return self.objective.terms(flights, weight, *places)

    def legs(self, members: Ints, routes: Routes) -> Legs:
        flights, network = self.fleet.take(members), layout(members.shape[1], routes.order)
        terms = self.terms(flights, routes.weight)
        path, speed_kmh = routes.path(network), routes.speeds_kmh(terms, network)
        km = air_km(self.medium.sky.air, path, speed_kmh).sum(axis=-1)
        tracks = Tracks(path, np.maximum(km, least_km(flights, network)), speed_kmh)
        return Legs.along(flights, network, tracks, terms)

    def progress_km(self, path: Floats, speed_kmh: Floats) -> tuple[Floats, Floats]:
        """How far along paths each waypoint is, over the ground and through the air."""
        padding = [(0, 0)] * (path.ndim - 2) + [(1, 0)]
        ground_km, flown_km = (air_km(air, path, speed_kmh) for air in (None, self.medium.sky.air))
        return np.pad(ground_km.cumsum(-1), padding), np.pad(flown_km.cumsum(-1), padding)

    def take(self, flights: Ints) -> Self:
        parts = self.fleet.take(flights), self.medium.take(flights), self.rules.take(flights)
        return replace(self, fleet=parts[0], medium=parts[1], rules=parts[2])

    def under(self, rules: Rules) -> Self:
        return replace(self, rules=rules)

    def with_limit(self, max_shift_min: float) -> Self | None:
        """Under another shift limit, unless that would change what has been evaluated."""
        if self.meets or Level.LATTICE in self.levels(2):
            return None
        return self.under(replace(self.rules, max_shift_min=max_shift_min))

    def __getstate__(self) -> dict[str, Any]:
        """Without its caches, which a task may be filling while Dask sends it to another worker."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _tables(self) -> dict[int, PairTable]:
        return {}

    @property
    def _line_follows_weights(self) -> bool:
        """Where burn follows mass, a flight's weight depends on its place, and the reverse."""
        return self.wake.has_lines and bool(self.fleet.growth_kg_per_km2.any())

    def _in_best_line(self, members: Ints, level: Level, order: Ints | None) -> Routes:
        row, weight = self._lines(members, level)
        orders = None if order is None else order[row]
        routes = self.medium.routes(self, members[row], weight, level, orders)
        if len(row) == len(members):
            return routes
        least_kg = routes.least_cost_kg[least_of_each(row, routes.least_cost_kg)]
        return take(routes, least_of_each(row, routes.cost_kg))._replace(least_cost_kg=least_kg)

    def _lines(self, members: Ints, level: Level) -> tuple[Ints, Floats]:
        """Members' weights for each line that might be best, and each one's row of `members`.

        A flight's weight is least if it leads all the way. So each ranking of the members is
        tried, and each leader of a larger formation.
        """
        count, size = members.shape
        # Two lines differ in speed, and so in what a wind does for them.
        is_windy = self.medium.sky.air is not None and self.objective.chooses_speeds
        doubt = 0.01 * (self.wake.has_lines and is_windy and level == Level.WIDE)
        if not (self._line_follows_weights or doubt) or level == Level.QUICK:
            return np.arange(count), self.weights(members, self.wake.discounts[size - 1])[1]
        leading = self.weights(members, 1.0)[1]
        following = self.weights(members, self.wake.least_drag(self.fleet, 2))[1]
        ranks = (
            np.array([*permutations(np.linspace(0, 1, size))]) if size <= 3 else 1 - np.eye(size)
        )
        tried = leading[:, None] + ranks * (following - leading)[:, None]
        if doubt:  # these come last, so they count only if they give another line
            tried = np.hstack([tried, tried * (1 + doubt * ranks)])
        row, choices, tried = (
            np.arange(count).repeat(tried.shape[1]),
            tried.shape[1],
            tried.reshape(-1, size),
        )
        lines = self.wake.places(self.objective, self.fleet.take(members[row]), tried)[1]
        lines = lines.reshape(count, choices, size << size)
        is_repeat = np.tril((lines[:, :, None] == lines[:, None]).all(axis=-1), -1).any(axis=-1)
        return row[~is_repeat.ravel()], tried[~is_repeat.ravel()]

    def _legs_of(self, members: Ints, routes: Routes, rows: Ints | slice) -> Legs:
        return self.legs(members[rows], take(routes, rows))
