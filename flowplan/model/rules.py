"""The limits that a study puts on formations."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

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
    """The arrays have an entry per flight, which is zero where no rule needs it."""

    departure_min: Floats
    team: Ints  # only flights of one team may fly together
    is_daily: bool = False
    max_shift_min: float = math.inf
    max_detour_km: float = math.inf
    min_saving_kg: float = 0.0
    pair_rules: tuple[PairRule, ...] = ()
    #: Whether a formation bends its route and speeds to keep the shift limit, or is discarded.
    may_bend: bool = False

    @classmethod
    def none(cls, flights: int) -> "Rules":
        return cls(np.zeros(flights), np.zeros(flights, dtype=np.int64))

    @property
    def limits_shift(self) -> bool:
        return self.max_shift_min < math.inf

    @property
    def meets(self) -> bool:
        return self.may_bend and self.limits_shift

    @property
    def limits_routes(self) -> bool:
        """Whether a formation must be routed to know if it is allowed."""
        return self.limits_shift or self.max_detour_km < math.inf

    def allows_shift(self, shift_min: Floats) -> Bools:
        return shift_min <= self.max_shift_min + SHIFT_SLACK_MIN

    def allows_detour(self, detour_km: Floats) -> Bools:
        return detour_km <= self.max_detour_km + DETOUR_SLACK_KM

    def may_pair(self, fleet: Fleet, first: Ints, second: Ints) -> Bools:
        """The rules that need no route."""
        allowed: Bools = self.team[first] == self.team[second]
        for rule in self.pair_rules:
            allowed = allowed & rule.allows(fleet, first, second)
        return allowed

    def take(self, flights: Ints | slice) -> "Rules":
        return replace(self, departure_min=self.departure_min[flights], team=self.team[flights])
