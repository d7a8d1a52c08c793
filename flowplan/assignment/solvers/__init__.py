"""Gurobi and HiGHS behind one interface, and the choice between them."""

from flowplan.assignment.solvers.base import LicenceError, Solver
from flowplan.assignment.solvers.gurobi import Gurobi, has_own_licence
from flowplan.assignment.solvers.highs import Highs
from flowplan.errors import FlowplanError

__all__ = ["Gurobi", "LicenceError", "Solver", "choose_solver", "fall_back", "has_own_licence"]


def choose_solver(name: str, columns: int, rows: int) -> tuple[Solver, str | None]:
    """The solver for a model of at most this size, and a note if it is the fallback."""
    if name == "highs":
        return Highs(), None
    if objection := Gurobi().objection(columns, rows):
        return fall_back(name, objection)
    return Gurobi(), None


def fall_back(name: str, objection: str) -> tuple[Solver, str]:
    """HiGHS and a note that says why, unless it was Gurobi that the user named."""
    if name == "gurobi":
        raise FlowplanError(
            f"Gurobi cannot be used: {objection}. Pass --solver highs instead."
        ) from None
    return Highs(), f"Solving with HiGHS, not Gurobi: {objection}."
