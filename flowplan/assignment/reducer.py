"""The reducer: from routed formations in the store to the columns of the assignment."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from flowplan.assignment.packing import Packing
from flowplan.flying.problem import Problem
from flowplan.model.arrays import Ints, put, stacked, take
from flowplan.model.formations import NOBODY, Batch, Formations


class Reducer:
    """Keeps the formations that may save fuel. It holds one batch besides those, never more."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.kept = problem, Formations.none(problem.max_size)
        #: By size, how many formations of real flights have a known cost.
        self.routed: Counter[int] = Counter()
        #: And how many routes that took, since one serves all formations of identical flights.
        self.routes: Counter[int] = Counter()

    @property
    def packing(self) -> Packing:
        """The columns. One that shifts departures too far is worth nothing under this limit."""
        saving_kg, rules = self.kept.saving_kg, self.problem.rules
        if rules.limits_shift:
            saving_kg = saving_kg * rules.allows_shift(self.kept.shift_min)
        return Packing(self.kept.members, saving_kg, self.problem.copies)

    @property
    def at_best(self) -> Packing:
        """The same columns, each worth the most that any route of it could save. Bounds use it."""
        packing = self.packing
        return packing._replace(saving_kg=np.maximum(packing.saving_kg, self.kept.untried_kg))

    def absorb(self, batches: Iterable[Batch]) -> float:
        """Add new formations as columns. Return the most that those left unrouted could gain."""
        parts, unrouted_gain_kg = [self.kept], 0.0
        try:
            for formations, task_gain_kg in batches:
                size = formations.members.shape[1]
                self.routed[size] += round(self.problem.ways(formations.members).sum())
                self.routes[size] += len(formations.members)
                parts.append(self._columns(formations))
                unrouted_gain_kg += task_gain_kg
        finally:  # a run that is cut short still plans with what has arrived
            self.kept = stacked(parts)
        return unrouted_gain_kg

    def settle(self, columns: Ints, formations: Formations) -> None:
        """Add what a thorough search made of doubtful columns. They stay, as plans may use them."""
        self.kept.untried_kg[columns] = 0.0
        self.kept = stacked([self.kept, self._columns(formations)])

    def revise(self, columns: Ints, formations: Formations) -> None:
        """Replace some columns by the same formations on better routes."""
        put(self.kept, columns, self._padded(formations))

    def _columns(self, formations: Formations) -> Formations:
        may_save = (formations.saving_kg > 0) | (formations.untried_kg > 0)
        return self._padded(take(formations, np.flatnonzero(may_save)))

    def _padded(self, formations: Formations) -> Formations:
        padding = (0, 0), (0, self.problem.max_size - formations.members.shape[1])
        members = np.pad(formations.members, padding, constant_values=NOBODY)
        return formations._replace(members=members, saving_kg=formations.saving_kg.clip(min=0))

    def sizes(self, columns: Ints | slice) -> Ints:
        sizes: Ints = (self.kept.members[columns] != NOBODY).sum(axis=1)
        return sizes
