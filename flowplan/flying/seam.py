"""The one seam: how a formation is flown, what it burns, and whether it is allowed.

Tasks, settlement, results and `route` ask a `Flying`, and know nothing of the model behind it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from itertools import combinations
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from flowplan.flying import sharing
from flowplan.flying.legs import Courses, Legs, Tracks, least_km
from flowplan.flying.screens import Paces
from flowplan.flying.table import PairTable
from flowplan.model.air import Air
from flowplan.model.arrays import Bools, Floats, Ints, least_of_each, take
from flowplan.model.fleet import Fleet
from flowplan.model.formations import Effort, Formations
from flowplan.model.options import LARGEST_SIZE
from flowplan.model.rules import Rules
from flowplan.model.timing import waits_min
from flowplan.routing.orders import layout
from flowplan.routing.router import is_wide
from flowplan.shaping.shaper import air_km


class Flown(NamedTuple):
    formations: Formations
    can_be_flown: Bools
    keeps_rules: Bools
    #: The legs of some rows. Most formations are only costed, so these are made when asked for.
    legs: Callable[[Ints | slice], Legs]


@dataclass(frozen=True)
class Flying(ABC):
    """A fleet under one model. `members` is always (formation, member) flight indices."""

    fleet: Fleet
    lead: sharing.Lead
    rules: Rules

    #: Whether routes depend on the shift limit, and not only whether they are allowed.
    bends_routes: ClassVar[bool] = False
    #: Whether its pair tables take so long to make that they are worth storing.
    has_dear_tables: ClassVar[bool] = False
    #: For larger formations, no effort removes the doubt about a route.
    largest_trusted_size: ClassVar[int] = LARGEST_SIZE
    #: Where flights' weights are within this share of each other, either may be the better leader.
    weight_doubt: ClassVar[float] = 0.0

    # What a model provides.

    @property
    def air(self) -> Air | None:
        return None

    @cached_property
    @abstractmethod
    def solo(self) -> Legs:
        """Each flight on its own."""

    @property
    @abstractmethod
    def tolerance(self) -> float:
        """A trusted route's fuel is within this share of the least."""

    @abstractmethod
    def routes_per_second(self, size: int) -> float:
        """Roughly, on one core. It sizes tasks and caps work, and is inf if nothing need."""

    @classmethod
    def paces_of(cls, fleet: Fleet, size: int) -> Paces:
        return Paces.of(fleet, size)

    @abstractmethod
    def table_for(self, size: int, paces: Paces) -> PairTable: ...

    @abstractmethod
    def courses(self, members: Ints, weight: Floats, effort: Effort, order: Ints | None) -> Courses:
        """The best that the effort finds, on the terms of these weights, in any order or one."""

    # What it is asked.

    def fly(
        self, members: Ints, effort: Effort = Effort.LISTED, order: Ints | None = None
    ) -> Flown:
        """Route formations, and test every rule. The same order and effort give the same route."""
        rules, courses = self.rules, self._in_best_line(members, effort, order)
        solo_kg = self.solo_fuel_kg[members].sum(axis=1)
        saving_kg, most_kg = solo_kg - courses.fuel_kg, solo_kg - courses.least_fuel_kg
        may_meet, legs = self.may_meet(members), partial(self._legs_of_rows, members, courses)
        is_enough = saving_kg >= rules.min_saving_kg
        is_allowed, shift_min = may_meet & (is_enough | (saving_kg <= 0)), np.zeros(len(members))
        if rules.limits_routes and len(saves := np.flatnonzero(is_enough)):
            flown = legs(saves)
            shift_min[saves] = self.shift_min(members[saves], flown) * rules.limits_shift
            detour_km = flown.flown_km - self.solo.air_km[members[saves], 0]
            is_allowed[saves] &= rules.allows_detour(detour_km.max(axis=1))

        # One that falls short by less than the tolerance may be enough on its very best route.
        could_do = may_meet & (most_kg + self.tolerance * solo_kg >= rules.min_saving_kg)
        in_doubt = could_do & ((most_kg > saving_kg) | ~is_enough)
        formations = Formations(
            members,
            np.where(is_allowed, saving_kg, -np.inf),
            np.where(in_doubt, most_kg.clip(min=0), 0.0),
            courses.order,
            courses.effort,
            shift_min,
        )
        keeps_rules = is_allowed & is_enough & rules.allows_shift(shift_min)
        return Flown(formations, np.isfinite(saving_kg), keeps_rules, legs)

    def table(self, size: int) -> PairTable:
        if size not in self._tables:
            self._tables[size] = self.table_for(size, self.paces_of(self.fleet, size))
        return self._tables[size]

    def even_saving_kg(self, size: int) -> Floats:
        """What each flight saves if all of its cruise has the mean discount (paper VI.E)."""
        ideal_km = self.fleet.ideal_km(self.solo.air_km[:, 0], self.lead.discounts[size - 1])
        return self.solo_fuel_kg - self.fleet.fuel_kg(*ideal_km)

    def may_meet(self, members: Ints) -> Bools:
        """Which formations keep the rules that need no route."""
        pairs = combinations(members.T, 2)
        allowed: Bools = np.all([self.rules.may_pair(self.fleet, *pair) for pair in pairs], axis=0)
        return allowed

    def is_wide(self, members: Ints) -> Bools:
        """Whether there may be several ways round the globe to choose from."""
        drags = self.lead.least_drag(self.fleet, 2).min(), self.lead.discounts[members.shape[1] - 1]
        return is_wide(self.fleet, members, min(drags))

    def shift_min(self, members: Ints, legs: Legs) -> Floats:
        ready_min = self.rules.departure_min[members] + legs.to_meeting_min
        shift_min: Floats = waits_min(ready_min, daily=self.rules.is_daily).max(axis=1)
        return shift_min

    def legs(self, members: Ints, courses: Courses) -> Legs:
        flights = self.fleet.take(members)
        terms = sharing.agree(self.lead, flights, courses.weight)
        network = layout(members.shape[1], courses.order)
        path, speed_kmh = courses.path(network), courses.speeds_kmh(terms, network)
        km = np.maximum(air_km(self.air, path, speed_kmh).sum(axis=-1), least_km(flights, network))
        return Legs.along(flights, network, Tracks(path, km, speed_kmh), terms)

    def progress_km(self, path: Floats, speed_kmh: Floats) -> tuple[Floats, Floats]:
        """How far along paths each waypoint is, over the ground and through the air."""
        padding = [(0, 0)] * (path.ndim - 2) + [(1, 0)]
        ground_km, flown_km = (air_km(air, path, speed_kmh) for air in (None, self.air))
        return np.pad(ground_km.cumsum(-1), padding), np.pad(flown_km.cumsum(-1), padding)

    def __getstate__(self) -> dict[str, Any]:
        """Without its caches, which a task may be filling while Dask sends it to another worker."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, flights: Ints) -> Self:
        return replace(self, fleet=self.fleet.take(flights), rules=self.rules.take(flights))

    def under(self, rules: Rules) -> Self:
        return replace(self, rules=rules)

    @property
    def max_size(self) -> int:
        return len(self.lead.discounts)

    @property
    def solo_fuel_kg(self) -> Floats:
        return self.solo.fuel_kg[:, 0]

    @cached_property
    def _tables(self) -> dict[int, PairTable]:
        return {}

    def _in_best_line(self, members: Ints, effort: Effort, order: Ints | None) -> Courses:
        row, weight = sharing.weights(
            self.lead, self.fleet, self.solo.air_km[:, 0], members, effort, self.weight_doubt
        )
        courses = self.courses(members[row], weight, effort, None if order is None else order[row])
        if len(row) == len(members):
            return courses
        least_kg = courses.least_fuel_kg[least_of_each(row, courses.least_fuel_kg)]
        return take(courses, least_of_each(row, courses.fuel_kg))._replace(least_fuel_kg=least_kg)

    def _legs_of_rows(self, members: Ints, courses: Courses, rows: Ints | slice) -> Legs:
        return self.legs(members[rows], take(courses, rows))
