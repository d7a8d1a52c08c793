"""Which plans a bound covers, and what it rests on, in words."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

from flowplan.model.options import PAPER_DISCOUNTS, flag

#: `searched` where a bound trusts a numerical search for routes.
Basis: TypeAlias = Literal["proved", "searched"]
BOUND_NAMES = {"proved": "proved bound", "searched": "estimated bound"}
ESTIMATE_CAVEAT = "It rests on a numerical search for routes, so a better route may exist."
_SHIFT_LIMITS = ("max_shift", "max_move")


def a_bound(basis: Basis) -> str:
    return f"{'a' if basis == 'proved' else 'an'} {BOUND_NAMES[basis]}"


def weakest(bases: Iterable[Basis]) -> Basis:
    """That of several bounds taken together."""
    return "searched" if "searched" in bases else "proved"


def bases_in_words(bases: Mapping[str, Basis]) -> str:
    """What each bound of a sweep is, given their bases by the names of its rows."""
    if not (searched := [name for name, basis in bases.items() if basis == "searched"]):
        return "Each plan has a proved bound."
    if len(searched) == len(bases):
        return f"Each plan has an estimated bound. {ESTIMATE_CAVEAT}"
    return (
        f"There is an estimated bound for {', '.join(searched)}. {ESTIMATE_CAVEAT} "
        "Each other plan has a proved bound."
    )


def covered_plans(options: Mapping[str, Any]) -> str:
    """From a study's recorded options."""
    size = options["max_size"]
    words = f"every plan of up to {size} aircraft together under these assumptions"
    limits = [name for name in (*_SHIFT_LIMITS, "max_detour") if options[name] is not None]
    route = " in which each formation flies its least-fuel route"
    if options["speed"] == "meet" and set(limits) & set(_SHIFT_LIMITS):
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
    return is_papers and (options["lead"], options["speed"]) == ("rotate", "slowest")
