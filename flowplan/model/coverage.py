"""Which plans a bound covers, in words."""

from collections.abc import Mapping
from typing import Any

from flowplan.model.options import PAPER_DISCOUNTS, flag

_SHIFT_LIMITS = ("max_shift", "max_move")


def covered_plans(options: Mapping[str, Any]) -> str:
    """From a study's recorded options, so that it serves the results of every version."""
    size = options["max_size"]
    words = f"every plan of up to {size} aircraft together under these assumptions"
    limits = [name for name in (*_SHIFT_LIMITS, "max_detour") if options.get(name) is not None]
    route = " in which each formation flies its least-fuel route"
    if options.get("speed") == "meet" and set(limits) & set(_SHIFT_LIMITS):
        limits, route = [n for n in limits if n not in _SHIFT_LIMITS], f"{route} within the limit"
        words += "" if limits else ", by any route and speeds that keep the shift limit"
    if limits:
        words += (
            f"{route}. Bending routes to keep {' and '.join(map(flag, limits))} could save more"
        )
    return words


def is_a_ceiling(options: Mapping[str, Any]) -> bool:
    """Whether wakes and speeds are as the paper has them, which no airline could count on."""
    discount = list(options["discount"])
    is_papers = bool(discount) and discount == list(PAPER_DISCOUNTS[: len(discount)])
    return is_papers and (options.get("lead"), options.get("speed")) in (
        ("rotate", "slowest"),
        (None, None),
    )
