"""The limits that a study puts on formations."""

import math
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.fleet import Fleet

#: A shift or detour that meets its limit exactly must not fail by the route's last few metres.
SHIFT_SLACK_MIN, DETOUR_SLACK_KM = 0.005, 0.05


class PairRule(Protocol):
    """A rule that needs no route. It holds for a formation if it does for all of its pairs."""

    def allows(self, fleet: Fleet, first: Ints, second: Ints) -> Bools:
        """For flight indices that broadcast."""


@dataclass(frozen=True)
class SpeedGap:
    most_kmh: float

    def allows(self, fleet: Fleet, first: Ints, second: Ints) -> Bools:
        allowed: Bools = np.abs(fleet.speed_kmh[first] - fleet.speed_kmh[second]) <= self.most_kmh
        return allowed


@dataclass(frozen=True)
class Rules:
    """The arrays have an entry per flight, which is the same for all where no rule needs it."""

    departure_min: Floats
    team: Ints  # only flights of one team may fly together
    #: How far each departure may move. A window that all have is in `max_shift_min` instead.
    early_min: Floats
    late_min: Floats
    apart: Ints  # (flight, byte): a bit for each group of flights that share no formation
    is_daily: bool = False
    max_shift_min: float = math.inf
    max_detour_km: float = math.inf
    min_saving_kg: float = 0.0
    pair_rules: tuple[PairRule, ...] = ()
    #: Whether a formation bends its route and speeds for the sake of its shift.
    may_bend: bool = False

    @classmethod
    def none(cls, flights: int) -> "Rules":
        team, window_min = np.zeros(flights, dtype=np.int64), np.full(flights, np.inf)
        return cls(np.zeros(flights), team, window_min, window_min, np.zeros((flights, 0), "u1"))

    @property
    def by_flight(self) -> dict[str, Floats | Ints]:
        names = "departure_min", "team", "early_min", "late_min", "apart"
        return {name: getattr(self, name) for name in names}

    @property
    def has_windows(self) -> bool:
        return bool(self.early_min.min(initial=np.inf) + self.late_min.min(initial=np.inf) < np.inf)

    @property
    def limits_shift(self) -> bool:
        return self.max_shift_min < math.inf or self.has_windows

    @property
    def limits_routes(self) -> bool:
        """Whether a formation must be routed to know if it is allowed."""
        return self.limits_shift or self.max_detour_km < math.inf

    def allows_shift(self, shift_min: Floats) -> Bools:
        return shift_min <= self.max_shift_min + SHIFT_SLACK_MIN

    def limit_min(self, late: Ints, early: Ints) -> Floats | float:
        """How much later than another a flight may be due where they meet. Indices broadcast."""
        if not self.has_windows:
            return self.max_shift_min
        return np.minimum(self.early_min[late] + self.late_min[early], self.max_shift_min)

    def overrun_min(self, members: Ints, waits_min: Floats) -> Floats:
        """By how much formations miss their members' windows, from how long each would wait."""
        too_late_min = (waits_min - self.late_min[members]).max(axis=1)
        overrun_min: Floats = too_late_min - (waits_min + self.early_min[members]).min(axis=1)
        return overrun_min

    def spare_min(self, members: Ints, waits_min: Floats) -> Floats:
        """How far they are within both the windows and the shift limit."""
        within_min = self.max_shift_min - waits_min.max(axis=1)
        spare_min: Floats = np.minimum(within_min, -self.overrun_min(members, waits_min))
        return spare_min

    def at_any_time(self) -> "Rules":
        window_min = np.full(len(self.team), np.inf)
        return replace(self, max_shift_min=math.inf, early_min=window_min, late_min=window_min)

    def allows_detour(self, detour_km: Floats) -> Bools:
        return detour_km <= self.max_detour_km + DETOUR_SLACK_KM

    def may_pair(self, fleet: Fleet, first: Ints, second: Ints) -> Bools:
        """The rules that need no route."""
        allowed: Bools = self.team[first] == self.team[second]
        if self.apart.size:
            allowed = allowed & ~(self.apart[first] & self.apart[second]).any(axis=-1)
        for rule in self.pair_rules:
            allowed = allowed & rule.allows(fleet, first, second)
        return allowed

    def take(self, flights: Ints | slice) -> "Rules":
        taken: dict[str, Any] = {name: each[flights] for name, each in self.by_flight.items()}
        return replace(self, **taken)
