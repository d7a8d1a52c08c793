"""What is to be planned, as tasks are sent it."""

from dataclasses import dataclass
from math import comb

import numpy as np

from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.fleet import Fleet
from flowplan.model.formations import Level
from flowplan.model.rules import Rules

_USUAL_UTILISATION = 0.75


@dataclass(frozen=True)
class Problem:
    """Flights that are alike in every way that matters stand here once, with a count."""

    model: FlightModel
    copies: Ints
    #: Further copies, which are no part of the assignment. They count only in the solo fuel.
    fixed: Ints
    max_formations: int | None = None

    @classmethod
    def merging(
        cls, model: FlightModel, is_fixed: Bools | None = None, *, keeps_apart: bool = False
    ) -> tuple["Problem", Ints]:
        """The problem of a fleet, and which of its entries each flight became.

        Entries are sorted by their figures, so the order of the input changes nothing.
        """
        own = np.arange(model.fleet.size) * keeps_apart
        _, first, entry, copies = np.unique(
            np.column_stack([*model.fleet, *model.rules.by_flight.values(), own]),
            axis=0,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        fixed = 0 * copies if is_fixed is None else np.bincount(entry, is_fixed).astype(int)
        return cls(model.take(first), copies - fixed, fixed), entry

    def take(self, entries: Ints) -> "Problem":
        model, counts = self.model.take(entries), (self.copies[entries], self.fixed[entries])
        return Problem(model, *counts, self.max_formations)

    @property
    def fleet(self) -> Fleet:
        return self.model.fleet

    @property
    def rules(self) -> Rules:
        return self.model.rules

    @property
    def max_size(self) -> int:
        return self.model.max_size

    @property
    def solo_fuel_kg(self) -> float:
        return float((self.copies + self.fixed) @ self.model.solo_fuel_kg)

    @property
    def solo_cost_kg(self) -> float:
        """Of the flights in the assignment."""
        return float(self.copies @ self.model.solo_cost_kg)

    def seconds(self, size: int, level: Level | None = None) -> float:
        """To evaluate one formation at a level, or else at the first above the pair table."""
        return self.model.levels(size)[self.above(size) if level is None else level]

    def above(self, size: int, level: int = Level.TABLE) -> Level:
        """The next level, or the highest if there is no other."""
        levels = self.model.levels(size)
        return min((higher for higher in levels if higher > level), default=max(levels))

    def ceiling_kg(self, size: int) -> float:
        """A saving that no plan with formations up to this size can exceed."""
        team_size = np.bincount(self.rules.team, self.copies).astype(int)[self.rules.team]
        sizes = range(2, size + 1)
        ideals_kg = [self.model.table(n).ideal_saving_kg * (team_size >= n) for n in sizes]
        ideal_kg = np.max([0 * self.copies, *ideals_kg], axis=0)
        if self.max_formations is None:
            return float(self.copies @ ideal_kg)
        return float(-np.sort(-ideal_kg.repeat(self.copies))[: size * self.max_formations].sum())

    def ideal_kg(self, size: int) -> float:
        """The saving if all of every cruise were flown in a formation of this size (paper VI.E)."""
        if size == 1:
            return 0.0
        copies = self.copies + self.fixed
        if not self.model.wake.has_lines:
            return float(copies @ self.model.even_saving_kg(size).clip(min=0))
        following_kg = np.sort(self.model.table(2).ideal_saving_kg.clip(min=0).repeat(copies))
        return float(following_kg[len(following_kg) // size :].sum())  # the rest lead

    def likely_kg(self, size: int) -> float:
        """What a plan usually saves at least. Rules on routes can take all of that."""
        is_ruled = (
            self.rules.limits_routes or self.model.is_timed or self.max_formations is not None
        )
        return 0.0 if is_ruled or self.fixed.any() else _USUAL_UTILISATION * self.ideal_kg(size)

    def possible(self, size: int) -> int:
        return comb(int(self.copies.sum()), size)

    def may_meet(self, members: Ints) -> Bools:
        """Which rows of rising members exist, and keep the rules that need no route."""
        return self.model.may_meet(members) & (self.ways(members) > 0)

    def ways(self, members: Ints) -> Floats:
        """How many formations of real flights each row of rising members stands for."""
        ways, repeats = np.ones(len(members)), np.zeros(len(members))
        for place in range(members.shape[1]):
            if place:
                repeats = (repeats + 1) * (members[:, place] == members[:, place - 1])
            ways *= (self.copies[members[:, place]] - repeats).clip(min=0) / (repeats + 1)
        return ways
