"""Which plans a bound covers, in words."""

from collections.abc import Mapping
from typing import Any

from flowplan.model.options import flag

_ROUTE_LIMITS = ("max_shift", "max_detour")


def covered_plans(options: Mapping[str, Any]) -> str:
    """From a study's recorded options, so that it serves the results of every version."""
    size = options["max_size"]
    words = f"every plan of up to {size} aircraft together under these assumptions"
    if limits := [flag(name) for name in _ROUTE_LIMITS if options.get(name) is not None]:
        words += (
            " in which each formation flies its least-fuel route. "
            f"Bending routes to keep {' and '.join(limits)} could save more"
        )
    return words
