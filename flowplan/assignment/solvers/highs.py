"""HiGHS, which is always installed."""

import highspy
import numpy as np
from highspy.highs import HighsCallback
from scipy.sparse import csc_array, csr_array

from flowplan.assignment.solvers.base import IntegerResult, Vertex
from flowplan.assignment.solvers.stoppable import run_stoppably
from flowplan.model.arrays import Floats, Ints
from flowplan.model.deadline import Deadline

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
# Each step of the primal simplex takes longer in a larger model, and those of the dual hardly do.
_MOST_PRIMAL_ROWS = 10_000
_SOLVED = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty
_STOPPED = highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt


def _checked(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:  # HiGHS returns its errors instead of raising them
        raise RuntimeError("HiGHS refused a call")


class _Model:
    """HiGHS minimises, so values are negated on the way in and duals on the way out."""

    def __init__(self) -> None:
        self.highs = highspy.Highs()
        # Dask gives each core a task. HiGHS refuses a count other than that of the calling thread's
        # first solve, but each of ours has a new thread, so it and a user's own never meet.
        self.set(output_flag=False, threads=1)

    def close(self) -> None:
        self.highs.clear()

    def set(self, **options: float | str) -> None:
        for name, value in options.items():
            _checked(self.highs.setOptionValue(name, value))

    def add_columns(self, value: Floats, matrix: csc_array) -> None:
        count = len(value)
        bounds = np.zeros(count), np.full(count, np.inf)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        _checked(self.highs.addCols(count, -value, *bounds, *entries))

    def add_rows(self, limits: Floats, matrix: csr_array) -> None:
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        _checked(self.highs.addRows(len(limits), np.full(len(limits), -np.inf), limits, *entries))

    def drop_columns(self, columns: Ints) -> None:
        _checked(self.highs.deleteCols(len(columns), columns))

    def drop_rows(self, rows: Ints) -> None:
        _checked(self.highs.deleteRows(len(rows), rows))

    def set_values(self, columns: Ints, value: Floats) -> None:
        _checked(self.highs.changeColsCost(len(columns), columns, -value))

    def set_limits(self, limits: Floats) -> None:
        count = len(limits)
        _checked(
            self.highs.changeRowsBounds(count, np.arange(count), np.full(count, -np.inf), limits)
        )

    def hold_at_zero(self, columns: Ints) -> None:
        zeros = np.zeros(len(columns))
        _checked(self.highs.changeColsBounds(len(columns), columns, zeros, zeros))

    def solve(self, deadline: Deadline, *, still_feasible: bool) -> Vertex | None:
        is_primal = still_feasible and self.highs.getNumRow() <= _MOST_PRIMAL_ROWS
        self.set(simplex_strategy=_PRIMAL_SIMPLEX if is_primal else _DUAL_SIMPLEX)
        self.run(deadline, self.highs.cbSimplexInterrupt)
        if self.highs.getModelStatus() not in _SOLVED + _STOPPED:
            self.highs.clearSolver()  # a warm start can go stale numerically; a cold one does not
            self.set(simplex_strategy=_DUAL_SIMPLEX)
            self.run(deadline, self.highs.cbSimplexInterrupt)
        if (status := self.highs.getModelStatus()) in _STOPPED:
            return None
        if status not in _SOLVED:
            raise RuntimeError(f"HiGHS ended a linear program as {status}")
        solution = self.highs.getSolution()
        return Vertex(np.array(solution.col_value), np.maximum(-np.array(solution.row_dual), 0))

    def run(self, deadline: Deadline, interrupts: HighsCallback) -> highspy.HighsStatus:
        def stop() -> None:
            # Not subscribed sooner, since every step of the simplex would then wait for the GIL.
            if not interrupts.callbacks:
                interrupts.subscribe(lambda event: event.interrupt())

        # The limit is on the time of all this model's runs together.
        self.set(time_limit=self.highs.getRunTime() + deadline.seconds_left)
        try:
            return run_stoppably(self.highs.run, stop, deadline)
        finally:
            interrupts.clear()


class Highs:
    name = "highs"

    def linear_program(self) -> _Model:
        return _Model()

    def solve_integer(
        self,
        value: Floats,
        matrix: csc_array,
        limits: Floats,
        *,
        start: Ints,
        gap: float,
        nodes: int,
        deadline: Deadline,
    ) -> IntegerResult:
        model, columns = _Model(), np.arange(len(value))
        model.add_rows(limits, csr_array((len(limits), 0)))
        model.add_columns(value, matrix)
        model.set(mip_rel_gap=0.0, mip_abs_gap=gap, mip_max_nodes=nodes)
        highs = model.highs
        _checked(highs.changeColsIntegrality(len(value), columns, np.ones(len(value), np.uint8)))
        _checked(highs.setSolution(len(value), columns, start.astype(float)))
        _checked(model.run(deadline, highs.cbMipInterrupt))
        info = highs.getInfo()
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return IntegerResult(start, np.inf)
        x = np.rint(highs.getSolution().col_value).astype(np.int64)
        bound = -info.mip_dual_bound if info.mip_node_count >= 0 else np.inf
        return IntegerResult(x if value @ x > value @ start else start, bound)
