"""Gurobi, for those who have it. This part travels to processes that may not."""

import os
from contextlib import closing
from importlib import import_module
from typing import TYPE_CHECKING

from scipy.sparse import csc_array

from flowplan.assignment.solvers.base import IntegerResult, LicenceError
from flowplan.model.arrays import Floats, Ints
from flowplan.model.deadline import Deadline

if TYPE_CHECKING:
    from flowplan.assignment.solvers.gurobi_model import Model


def has_own_licence() -> bool:
    """Whether the user has set one up. Anyone else expects HiGHS, or does not mind."""
    folders = "~", "/opt/gurobi", "/Library/gurobi", "C:/gurobi", "."
    paths = (os.path.expanduser(f"{folder}/gurobi.lic") for folder in folders)  # noqa: PTH111 (there may be no home)
    return "GRB_LICENSE_FILE" in os.environ or any(map(os.path.exists, paths))


def _model() -> "Model":
    try:
        import_module("gurobipy")
    except ImportError:
        raise LicenceError(
            "it is not installed (it comes with flowplan's `gurobi` extra)"
        ) from None
    from flowplan.assignment.solvers.gurobi_model import Model

    return Model()


class Gurobi:
    name = "gurobi"

    def objection(self, columns: int, rows: int) -> str | None:
        """Why this process cannot solve a model of this size. Installed is not licensed."""
        try:
            with closing(_model()) as model:
                model.require_room(columns, rows)
        except LicenceError as error:
            return error.why
        return None

    def linear_program(self) -> "Model":
        return _model()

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
        with closing(_model()) as model:
            model.set(MIPGap=0.0, MIPGapAbs=gap, NodeLimit=nodes)
            return model.solve_integer(value, matrix, limits, start, deadline)
