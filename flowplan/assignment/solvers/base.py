"""What flowplan asks of a solver. Every model is: maximise value·x, matrix x ≤ limits, x ≥ 0."""

import socket
from typing import NamedTuple, Protocol

from scipy.sparse import csc_array, csr_array

from flowplan.errors import FlowplanError
from flowplan.model.arrays import Floats, Ints
from flowplan.model.deadline import Deadline


class LicenceError(FlowplanError):
    """A process cannot use Gurobi. The error keeps its machine's name on the way to the driver."""

    def __init__(self, why: str, host: str | None = None) -> None:
        self.why, self.host = why, host or socket.gethostname()
        super().__init__(self.why, self.host)

    def __str__(self) -> str:
        return f"on {self.host} {self.why}"


class Vertex(NamedTuple):
    """An optimal solution of a linear program."""

    x: Floats
    duals: Floats  # per row, never negative


class IntegerResult(NamedTuple):
    x: Ints  # never worse than the start
    bound: float  # no solution is worth more


class LinearProgram(Protocol):
    """A model that changes a little at a time, and is solved again from its last basis."""

    def add_columns(self, value: Floats, matrix: csc_array) -> None: ...
    def add_rows(self, limits: Floats, matrix: csr_array) -> None: ...
    def drop_columns(self, columns: Ints) -> None: ...
    def drop_rows(self, rows: Ints) -> None: ...
    def set_values(self, columns: Ints, value: Floats) -> None: ...
    def set_limits(self, limits: Floats) -> None: ...
    def hold_at_zero(self, columns: Ints) -> None: ...

    def solve(self, deadline: Deadline, *, still_feasible: bool) -> Vertex | None:
        """None if the deadline stopped it.

        `still_feasible` says that the last solution is, which suits the primal simplex.
        """

    def close(self) -> None:
        """Give back the memory and the licence."""


class Solver(Protocol):
    """Solvers hold no state, so they can be sent to workers."""

    name: str

    def linear_program(self) -> LinearProgram: ...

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
        """Search until within the absolute `gap`, out of nodes, or stopped by the deadline."""
