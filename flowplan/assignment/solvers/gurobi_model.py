"""A model in Gurobi, and its hold on the licence. Importing this needs the `gurobi` extra."""

import weakref
from contextlib import ExitStack

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy.sparse import csc_array, csr_array

from flowplan.assignment.solvers.base import IntegerResult, LicenceError, Vertex
from flowplan.assignment.solvers.stoppable import run_stoppably
from flowplan.model.arrays import Floats, Ints
from flowplan.model.deadline import Deadline

#: The licence that comes with gurobipy takes this many variables, and as many constraints.
FREE_LICENCE_SIZE = 2000
_TOO_SMALL = f"its licence stops at {FREE_LICENCE_SIZE:,} variables"
_LICENCE_LOST = (GRB.Error.NO_LICENSE, GRB.Error.NETWORK, GRB.Error.JOB_REJECTED)


def _unlicensed(error: gurobipy.GurobiError) -> LicenceError:
    return LicenceError(f"it has no working licence ({error})")


class Model:
    def __init__(self) -> None:
        # An environment serves one thread at a time, so each model has its own. It holds the
        # licence, which another process may be waiting for, so a model that is dropped frees it.
        held = ExitStack()
        self._release = weakref.finalize(self, held.close)
        try:
            env = held.enter_context(gurobipy.Env(params={"OutputFlag": 0, "Threads": 1}))
            self.model = held.enter_context(gurobipy.Model(env=env))
        except gurobipy.GurobiError as error:
            self.close()
            raise _unlicensed(error) from None
        self.model.ModelSense = GRB.MAXIMIZE
        self.columns: list[gurobipy.Var] = []
        self.rows: list[gurobipy.Constr] = []

    def close(self) -> None:
        self._release()

    def set(self, **parameters: float) -> None:
        for name, value in parameters.items():
            self.model.setParam(name, value)

    def require_room(self, columns: int, rows: int) -> None:
        """Gurobi looks at a model's size only when it is asked to solve it."""
        if max(columns, rows) > FREE_LICENCE_SIZE:
            self.model.addVars(FREE_LICENCE_SIZE + 1)
        too_small = f"{_TOO_SMALL}, and this study has {columns:,} possible formations"
        self._optimize(Deadline(), too_small)

    def add_columns(self, value: Floats, matrix: csc_array) -> None:
        for worth, start, stop in zip(value, matrix.indptr, matrix.indptr[1:], strict=False):
            rows = [self.rows[row] for row in matrix.indices[start:stop]]
            column = gurobipy.Column(matrix.data[start:stop].tolist(), rows)
            self.columns.append(self.model.addVar(obj=worth, column=column))

    def add_rows(self, limits: Floats, matrix: csr_array) -> None:
        for limit, start, stop in zip(limits, matrix.indptr, matrix.indptr[1:], strict=False):
            columns = [self.columns[column] for column in matrix.indices[start:stop]]
            total = gurobipy.LinExpr(matrix.data[start:stop].tolist(), columns)
            self.rows.append(self.model.addLConstr(total, GRB.LESS_EQUAL, limit))

    def drop_columns(self, columns: Ints) -> None:
        self.model.remove([self.columns.pop(column) for column in columns[::-1]])

    def drop_rows(self, rows: Ints) -> None:
        self.model.remove([self.rows.pop(row) for row in rows[::-1]])

    def set_values(self, columns: Ints, value: Floats) -> None:
        self.model.setAttr("Obj", [self.columns[column] for column in columns], value.tolist())

    def set_limits(self, limits: Floats) -> None:
        self.model.setAttr("RHS", self.rows, limits.tolist())

    def hold_at_zero(self, columns: Ints) -> None:
        for column in columns:
            self.columns[column].UB = 0.0

    def solve(self, deadline: Deadline, *, still_feasible: bool) -> Vertex | None:
        self.set(Method=GRB.METHOD_PRIMAL if still_feasible else GRB.METHOD_DUAL)
        self._optimize(deadline)
        if self.model.Status in (GRB.TIME_LIMIT, GRB.INTERRUPTED):
            return None
        if self.model.Status != GRB.OPTIMAL:
            raise RuntimeError(f"Gurobi ended a linear program with status {self.model.Status}")
        x, duals = self.model.getAttr("X", self.columns), self.model.getAttr("Pi", self.rows)
        return Vertex(np.array(x), np.maximum(duals, 0))

    def solve_integer(
        self, value: Floats, matrix: csc_array, limits: Floats, start: Ints, deadline: Deadline
    ) -> IntegerResult:
        model = self.model
        x = model.addMVar(len(value), vtype=GRB.INTEGER, obj=value)
        model.addConstr(matrix @ x <= limits)  # type: ignore[operator]
        x.setAttr("Start", start)
        self._optimize(deadline)
        if not model.SolCount:
            return IntegerResult(start, np.inf)
        found = np.rint(x.X).astype(np.int64)
        return IntegerResult(found if value @ found > value @ start else start, model.ObjBound)

    def _optimize(self, deadline: Deadline, too_small: str = _TOO_SMALL) -> None:
        self.set(TimeLimit=deadline.seconds_left)
        try:
            run_stoppably(self.model.optimize, self.model.terminate, deadline)
        except gurobipy.GurobiError as error:
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise LicenceError(too_small) from None
            if error.errno in _LICENCE_LOST:
                raise _unlicensed(error) from None
            raise
