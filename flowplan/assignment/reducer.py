"""The reducer: from evaluated formations in the store to the columns of the assignment."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from flowplan.assignment.packing import Packing
from flowplan.evaluation.problem import Problem
from flowplan.model.arrays import Bools, Ints, put, stacked, take
from flowplan.model.formations import NOBODY, Batch, Formations, Level


class Reducer:
    """Keeps the formations that may save fuel. It holds one batch besides those, never more."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.kept = problem, Formations.none(problem.max_size)
        #: By size, how many formations of real flights have been routed.
        self.routed: Counter[int] = Counter()
        #: By size and level, the evaluations. One serves all formations of identical flights.
        self.evaluated: Counter[tuple[int, int]] = Counter()

    @property
    def packing(self) -> Packing:
        """The columns. One that shifts departures too far is worth nothing under this limit."""
        saving_kg, rules = self.kept.saving_kg, self.problem.rules
        if rules.limits_shift:
            saving_kg = saving_kg * rules.allows_shift(self.kept.shift_min)
        return Packing(self.kept.members, saving_kg, self.problem.copies)

    @property
    def at_best(self) -> Packing:
        """The same columns, each worth its upper bound. A bound on plans uses these."""
        packing = self.packing
        return packing._replace(saving_kg=np.maximum(packing.saving_kg, self.kept.upper_kg))

    def absorb(self, batches: Iterable[Batch]) -> float:
        """Add new formations as columns. Return the most that those left unrouted could gain."""
        parts, unrouted_gain_kg = [self.kept], 0.0
        try:
            for formations, task_gain_kg in batches:
                self._count(formations, formations.level > Level.LATTICE)
                may_save = (formations.saving_kg > 0) | (formations.upper_kg > 0)
                parts.append(self._padded(take(formations, np.flatnonzero(may_save))))
                unrouted_gain_kg += task_gain_kg
        finally:  # a run that is cut short still plans with what has arrived
            self.kept = stacked(parts)
        return unrouted_gain_kg

    def revise(self, columns: Ints, formations: Formations) -> None:
        """Replace some columns by the same formations at a higher level."""
        self._count(formations, self.kept.level[columns] <= Level.LATTICE)
        put(self.kept, columns, self._padded(formations))

    def _count(self, formations: Formations, is_newly_routed: Bools) -> None:
        size = formations.members.shape[1]
        self.routed[size] += round(self.problem.ways(formations.members[is_newly_routed]).sum())
        for level in formations.level[:1].tolist():
            self.evaluated[size, level] += len(formations.level)

    def _padded(self, formations: Formations) -> Formations:
        padding = (0, 0), (0, self.problem.max_size - formations.members.shape[1])
        members = np.pad(formations.members, padding, constant_values=NOBODY)
        return formations._replace(members=members, saving_kg=formations.saving_kg.clip(min=0))

    def sizes(self, columns: Ints | slice) -> Ints:
        sizes: Ints = (self.kept.members[columns] != NOBODY).sum(axis=1)
        return sizes
