"""The assignment's linear relaxation, with cuts, solved by sifting.

The solver sees only a working set of a few columns per flight. The rest are priced here, and those
that would gain are let in, until none is left.
"""

import numpy as np
from scipy.sparse import csr_array

from flowplan.assignment.blossoms import blossoms
from flowplan.assignment.cuts import Cuts, violated
from flowplan.assignment.packing import KG_PER_UNIT, Packing
from flowplan.assignment.solvers import Solver
from flowplan.model.arrays import Floats, Ints
from flowplan.model.deadline import Deadline
from flowplan.model.prices import Prices, gains_kg

_NEGLIGIBLE_KG = 1e-3
_ENTERING_PER_FLIGHT = 3
_WORKING_PER_FLIGHT = 4
_IDLE_ROUNDS = 2  # a cut is dropped after being slack this often
#: The model never has more rows than this many per flight.
ROWS_PER_FLIGHT = 4


def _dot(a: Floats, b: Floats | Ints) -> float:
    # `@` would wake BLAS's threads, which then spin on the cores that the workers need.
    return float((a * b).sum())


class Relaxation:
    def __init__(self, packing: Packing, solver: Solver, deadline: Deadline, seed: int = 0) -> None:
        flights = len(packing.copies)
        self.packing, self.cuts = packing, Cuts.none(flights)
        self.working: Ints = np.zeros(0, dtype=np.int64)
        self.x: Floats = np.zeros(0)
        self._posted_kg: Floats = np.zeros(
            0
        )  # the working columns' savings, as the solver has them
        self.duals_kg: Floats = np.zeros(flights)
        self._idle = np.zeros(0, dtype=np.int64)
        self._deadline, self._rng = deadline, np.random.default_rng(seed)
        self._program = solver.linear_program()
        self._program.add_rows(packing.copies.astype(float), csr_array((flights, 0)))

    def close(self) -> None:
        self._program.close()

    @property
    def value_kg(self) -> float:
        return _dot(self.x, self.packing.saving_kg[self.working])

    @property
    def prices(self) -> Prices:
        return self.cuts.prices(self.duals_kg)

    def gains_kg(self, floor_kg: float = 0.0) -> Floats:
        return gains_kg(self.prices, self.packing.members, self.packing.saving_kg, floor_kg)

    def bound_kg(self, packing: Packing) -> float:
        """No plan of these formations saves more. True for any duals, optimal or not."""
        gain_kg = gains_kg(self.prices, packing.members, packing.saving_kg, 0.0)
        return _dot(self.duals_kg, self._limits()) + packing.most_gain_kg(gain_kg > 0, gain_kg)

    def start_from(self, gain_kg: Floats, cuts: Cuts | None = None) -> None:
        """Solve, beginning with each flight's best columns by a guess at their gains."""
        if cuts is not None:
            self._add_cuts(cuts)
        outside = np.setdiff1d(
            np.flatnonzero(self.packing.saving_kg > 0), self.working, assume_unique=True
        )
        self._add_columns(self.packing.best_per_flight(outside, gain_kg, _WORKING_PER_FLIGHT))
        self._solve(still_feasible=False)
        self.sift()

    def sift(self) -> None:
        """Solve again for the `packing` as it now is."""
        saving_kg = self.packing.saving_kg[self.working]
        if len(revised := np.flatnonzero(saving_kg != self._posted_kg)):
            self._program.set_values(revised, saving_kg[revised] / KG_PER_UNIT)
            self._posted_kg = saving_kg
            self._solve(still_feasible=True)
        while self._let_in():
            self._solve(still_feasible=True)

    def tighten(self, *, by_blossoms: bool = False) -> bool:
        """Add a round of cuts and solve again. Return whether there were any, and time."""
        if self._deadline.passed:
            return False
        cuts = violated(self.packing, self.working, self.x, self._rng)
        if by_blossoms:
            gain_kg = self.gains_kg(-np.inf)[self.working]
            cuts = blossoms(self.packing, self.working, self.x, gain_kg).plus(cuts)
        if not len(cuts.divisor):
            return False
        self._prune()
        self._add_cuts(cuts)
        self._solve(still_feasible=False)
        self.sift()
        return True

    def restrict(self, copies: Ints) -> None:
        """Solve again with fewer copies of some flights."""
        self.packing = self.packing._replace(copies=copies)
        self._program.set_limits(self._limits())
        possible = self.packing.fitting(copies, self.working)
        self._program.hold_at_zero(np.flatnonzero(~np.isin(self.working, possible)))
        self._solve(still_feasible=False)
        self.sift()

    def rounded(self) -> Ints:
        """A plan near the solution, made greedily."""
        gain_kg = self.gains_kg(-np.inf)[self.working]
        ranked = np.lexsort((-gain_kg, -self.x.round(6)))
        plan: Ints = np.zeros(len(self.packing.saving_kg), dtype=np.int64)
        plan = self.packing.filled(plan, self.working[ranked], np.rint(self.x[ranked]).astype(int))
        free = self.packing.fitting(self.packing.copies - self.packing.used(plan))
        return self.packing.filled(
            plan, free[np.argsort(-self.packing.saving_kg[free], stable=True)]
        )

    def _limits(self) -> Floats:
        return np.append(self.packing.copies, self.cuts.limits(self.packing.copies))

    def _solve(self, *, still_feasible: bool) -> None:
        """Past the deadline the last solution stays. It still rounds to a plan, and has a bound."""
        while len(self.working) and not self._deadline.passed:  # a solver's clock may be ahead
            if vertex := self._program.solve(self._deadline, still_feasible=still_feasible):
                self.x, self.duals_kg = vertex.x, vertex.duals * KG_PER_UNIT
                return

    def _let_in(self) -> bool:
        if self._deadline.passed:
            return False
        gain_kg = self.gains_kg()
        gain_kg[self.working] = 0.0
        gaining = self.packing.fitting(
            self.packing.copies, np.flatnonzero(gain_kg > _NEGLIGIBLE_KG)
        )
        self._add_columns(self.packing.best_per_flight(gaining, gain_kg, _ENTERING_PER_FLIGHT))
        return len(gaining) > 0

    def _add_columns(self, columns: Ints) -> None:
        if len(columns):
            matrix = self.cuts.matrix(self.packing.matrix(columns))
            self._program.add_columns(self.packing.saving_kg[columns] / KG_PER_UNIT, matrix)
            self.working = np.append(self.working, columns)
            self.x = np.append(self.x, np.zeros(len(columns)))
            self._posted_kg = np.append(self._posted_kg, self.packing.saving_kg[columns])

    def _add_cuts(self, cuts: Cuts) -> None:
        room = ROWS_PER_FLIGHT * len(self.packing.copies) - len(self.duals_kg)
        cuts = cuts.take(np.arange(min(len(cuts.divisor), room)))
        rows = cuts.rows(self.packing.matrix(self.working))
        self._program.add_rows(cuts.limits(self.packing.copies), rows)
        self.cuts = self.cuts.plus(cuts)
        self._idle = np.append(self._idle, np.zeros(len(cuts.divisor), dtype=np.int64))
        self.duals_kg = np.append(self.duals_kg, np.zeros(len(cuts.divisor)))

    def _prune(self) -> None:
        """Drop cuts and columns that the solution has no use for. The basis survives this."""
        flights, flown = len(self.packing.copies), np.flatnonzero(self.x > 0)
        activity = self.cuts.rows(self.packing.matrix(self.working[flown])) @ self.x[flown]
        slack = activity < self.cuts.limits(self.packing.copies) - 1e-6
        self._idle = (self._idle + 1) * slack
        idle = np.flatnonzero(self._idle >= _IDLE_ROUNDS)
        self._program.drop_rows(flights + idle)
        self.cuts = self.cuts.take(np.flatnonzero(self._idle < _IDLE_ROUNDS))
        self._idle, self.duals_kg = (
            np.delete(self._idle, idle),
            np.delete(self.duals_kg, flights + idle),
        )

        if len(self.working) > (_WORKING_PER_FLIGHT + 1) * flights:
            gain_kg = self.gains_kg(-np.inf)[self.working]
            bar_kg = min(np.sort(gain_kg)[-_WORKING_PER_FLIGHT * flights], -_NEGLIGIBLE_KG)
            poor = np.flatnonzero(gain_kg < bar_kg)
            self._program.drop_columns(poor)
            self.working, self.x = np.delete(self.working, poor), np.delete(self.x, poor)
            self._posted_kg = np.delete(self._posted_kg, poor)
