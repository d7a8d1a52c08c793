"""The reducer: from evaluated formations in the store to the columns of the assignment."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from flowplan.assignment.packing import Packing
from flowplan.evaluation.problem import Problem
from flowplan.model.arrays import Bools, Floats, Ints, put, stacked, take
from flowplan.model.formations import NOBODY, Batch, Formations, Level, are_whole
from flowplan.model.prices import Prices


class Start(NamedTuple):
    """What a plan that is made again has from the old one. No two of its flights are merged."""

    known: Formations
    formation: Ints  # by flight, the number of its old formation, or NOBODY
    change_cost_kg: float  # of any other formation

    def is_old(self, members: Ints) -> Bools:
        return are_whole(members, self.formation)


class Reducer:
    """Keeps the formations that may save fuel. It holds no other routes than one batch.

    A limit on formations is one more row of the matrix, as if each took a copy of one more flight.
    """

    def __init__(self, problem: Problem, start: Start | None = None) -> None:
        self.problem, self.start = problem, start
        self.kept = Formations.none(problem.max_size)
        #: Those that a lattice ruled out. Planning again is spared most of its estimates by them.
        self.ruled_out = [self.kept]
        if start:
            self.kept = self._sifted(start.known)
        #: By size, how many formations of real flights have been routed.
        self.routed: Counter[int] = Counter()
        self.routed.update(self.sizes(np.flatnonzero(self.kept.level > Level.LATTICE)).tolist())
        #: By size and level, the evaluations. One serves all formations of identical flights.
        self.evaluated: Counter[tuple[int, int]] = Counter()

    @property
    def saving_kg(self) -> Floats:
        """Of each column. One that shifts departures too far saves nothing under this limit."""
        saving_kg, rules = self.kept.saving_kg, self.problem.rules
        return (
            saving_kg * rules.allows_shift(self.kept.shift_min) if rules.limits_shift else saving_kg
        )

    @property
    def change_cost_kg(self) -> Floats | float:
        if not (self.start and self.start.change_cost_kg):
            return 0.0
        return self.start.change_cost_kg * ~self.start.is_old(self.kept.members)

    @property
    def packing(self) -> Packing:
        return self._packing(self.saving_kg)

    @property
    def at_best(self) -> Packing:
        """The same columns, each worth its upper bound. A bound on plans uses these."""
        return self._packing(np.maximum(self.saving_kg, self.kept.upper_kg))

    def for_scans(self, prices: Prices, size: int) -> Prices:
        """With what every new formation of a size pays spread over its members."""
        flight_kg, limit_kg = np.split(prices.flight_kg, [self.problem.fleet.size])
        each_kg = limit_kg.sum() + (self.start.change_cost_kg if self.start else 0.0)
        return prices._replace(flight_kg=flight_kg + each_kg / size)

    def _packing(self, saving_kg: Floats) -> Packing:
        members, copies, most = self.kept.members, self.problem.copies, self.problem.max_formations
        if self.start:
            saving_kg = (saving_kg - self.change_cost_kg).clip(min=0)
        if most is not None:
            members = np.pad(members, [(0, 0), (0, 1)], constant_values=len(copies))
            copies = np.append(copies, min(most, copies.sum() // 2))
        return Packing(members, saving_kg, copies)

    def absorb(self, batches: Iterable[Batch]) -> float:
        """Add new formations as columns. Return the most that those left unrouted could gain."""
        parts, unrouted_gain_kg = [self.kept], 0.0
        try:
            for formations, task_gain_kg in batches:
                self._count(formations, formations.level > Level.LATTICE)
                parts.append(self._sifted(formations))
                unrouted_gain_kg += task_gain_kg
        finally:  # a run that is cut short still plans with what has arrived
            self.kept = stacked(parts)
        return unrouted_gain_kg

    def revise(self, columns: Ints, formations: Formations) -> None:
        """Replace some columns by the same formations at a higher level."""
        self._count(formations, self.kept.level[columns] <= Level.LATTICE)
        put(self.kept, columns, self._padded(formations))

    def _sifted(self, formations: Formations) -> Formations:
        may_save = (formations.saving_kg > 0) | (formations.upper_kg > 0)
        if len(rows := np.flatnonzero(~may_save & (formations.level == Level.LATTICE))):
            self.ruled_out.append(self._padded(take(formations, rows)))
        return self._padded(take(formations, np.flatnonzero(may_save)))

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
