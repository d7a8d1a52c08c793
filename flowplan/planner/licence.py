"""Gurobi must work on the driver and on every worker at once, for as long as the search lasts."""

from contextlib import closing

from flowplan.assignment.solvers import Gurobi, LicenceError, Solver, fall_back
from flowplan.runtime.executor import Executor
from flowplan.runtime.preflight import in_words
from flowplan.runtime.progress import Progress


def workers_objection(executor: Executor, columns: int, rows: int) -> str | None:
    """Why the workers that are there now cannot use Gurobi beside the driver."""
    gurobi = Gurobi()
    try:
        # The driver holds its licence meanwhile, as it will while they search.
        with closing(gurobi.linear_program()):
            refused = _objections(executor, columns, rows)
    except LicenceError as error:
        return error.why
    if refused and not _objections(executor, columns, rows).keys() >= refused.keys():
        return "its licence serves too few processes at a time, for the driver and the workers"
    return in_words({f"on {who}": why for who, why in refused.items()}) or None


def _objections(executor: Executor, columns: int, rows: int) -> dict[str, str]:
    answers = executor.ask(Gurobi().objection, columns, rows)
    return {who: why for who, why in answers.items() if why}


def instead_of_gurobi(name: str, objection: str, progress: Progress) -> Solver:
    solver, note = fall_back(name, objection)
    progress.note(note)
    return solver
