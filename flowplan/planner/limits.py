"""Studies that are too large are refused before any work is done."""

import shutil
import tempfile
from math import comb
from pathlib import Path

import psutil

from flowplan.errors import FlowplanError
from flowplan.flying.problem import Problem

#: The table for triples grows with the square of this: 14 bytes a pair, or 4.4 GB.
MOST_FLIGHTS = 25_000
_WORKING_COPIES = 4  # of the kept formations, at the reducer's and the linear program's peak


def require_fleet_size(flights: int) -> None:
    if flights > MOST_FLIGHTS:
        raise FlowplanError(
            f"{flights:,} flights are more than the {MOST_FLIGHTS:,} that one study can plan: "
            f"their pair tables would take {_gb(16 * comb(flights, 2))}. "
            "Plan fewer at a time, such as one day or one region."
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
