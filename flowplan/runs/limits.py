"""Studies that are too large are refused before any work is done."""

import shutil
import tempfile
from math import comb
from pathlib import Path

import psutil

from flowplan.errors import FlowplanError
from flowplan.evaluation.problem import Problem
from flowplan.model.options import Options

#: Pairs in still air keep only the table's hopeful entries. Other tables grow with the square.
MOST_FLIGHTS, MOST_FLIGHTS_IN_PAIRS = 25_000, 100_000
_WORKING_COPIES = 4  # of the kept formations, at the reducer's and the linear program's peak


def require_fleet_size(flights: int, options: Options) -> None:
    is_sparse = options.max_size <= 2 and not (options.wind or options.avoid or options.zone)
    if flights > (most := MOST_FLIGHTS_IN_PAIRS if is_sparse else MOST_FLIGHTS):
        instead = (
            f", or up to {MOST_FLIGHTS_IN_PAIRS:,} with --max-size 2 in still air and open airspace"
        )
        why = f": their pair tables would take up to {_gb(14 * comb(flights, 2))}"
        raise FlowplanError(
            f"{flights:,} flights are more than the {most:,} that one study can plan"
            f"{why * (not is_sparse)}. Plan fewer at a time, such as one region, or each day with "
            f"`flowplan sweep --date FIRST..LAST`{instead * (not is_sparse)}."
        )


def require_room_to_list(problem: Problem, store: str | None) -> None:
    """Check that every formation fits in memory and in a local store, were all to save fuel."""
    sizes = range(2, problem.max_size + 1)
    kinds = problem.fleet.size
    count = sum(min(problem.possible(size), comb(kinds + size - 1, size)) for size in sizes)
    stored = count * (4 * problem.max_size + 12)
    needs = [("memory", stored * _WORKING_COPIES, psutil.virtual_memory().available)]
    if "://" not in (store := store or tempfile.gettempdir()):
        existing = next(folder for folder in Path(store, "*").absolute().parents if folder.exists())
        needs.append(("disk", stored, shutil.disk_usage(existing).free))
    for resource, needed, free in needs:
        if needed > free:
            raise FlowplanError(
                f"--exhaustive would route {count:,} formations and needs up to {_gb(needed)} of "
                f"{resource}, where {_gb(free)} is free. Leave it out to use pricing."
            )


def _gb(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:,.1f} GB"
