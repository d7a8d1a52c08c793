"""Which plans a bound covers, and what it rests on, in words."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

from flowplan.model.options import PAPER_DISCOUNTS, flag

#: `searched` where a bound trusts a numerical search for routes.
Basis: TypeAlias = Literal["proved", "searched"]
BOUND_NAMES = {"proved": "proved bound", "searched": "estimated bound"}
ESTIMATE_CAVEAT = "It rests on a numerical search for routes, so a better route may exist."
_UNSET: tuple[object, ...] = (None, [])


def a_bound(basis: Basis) -> str:
    return f"{'a' if basis == 'proved' else 'an'} {BOUND_NAMES[basis]}"


def least_gap_in_words(points: float) -> str:
    return (
        "Routes are only approximate under these assumptions, so the search stops within "
        f"{points:.2g} percentage points of the bound. A smaller --gap would mean nothing."
    )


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


def prices_time(options: Mapping[str, Any]) -> bool:
    """Whether the net saving, which the bound is for, differs from the saving of fuel."""
    return bool(options.get("cost_index") or options.get("move_cost"))


def covered_plans(
    options: Mapping[str, Any],
    *,
    has_windows: bool = False,
    replanning: Mapping[str, Any] | None = None,
) -> str:
    """From a study's recorded options, and whether any flight has a window of its own."""
    words = f"every plan of up to {options['max_size']} aircraft together under these assumptions"
    chosen = [flag(n) for n in ("together", "apart", "max_formations") if options[n] not in _UNSET]
    chosen += ["what has left"] * bool(replanning and replanning["now"])
    words += f" that keeps {' and '.join(chosen)}" * bool(chosen)
    if replanning and replanning["change_cost_kg"]:
        words += ", with no more new formations than this one"
    timing = [flag(name) for name in ("max_shift", "max_move") if options[name] is not None]
    timing += ["the flights' windows"] * has_windows
    limits = timing + ["--max-detour"] * (options["max_detour"] is not None)
    aims = ["lessen --move-cost"] * bool(options["move_cost"])
    route = f"its least-{'cost' if prices_time(options) else 'fuel'} route"
    if options["speed"] == "meet" and (timing or aims):
        limits, aims = limits[len(timing) :], []
        route += " within the limit" * bool(timing)
        if not limits:
            words += ", by any route and speeds" + " that keep the shift limit" * bool(timing)
    if aims := [f"keep {' and '.join(limits)}"] * bool(limits) + aims:
        words += (
            f" in which each formation flies {route}. "
            f"Bending routes to {' or to '.join(aims)} could save more"
        )
    return words


def is_a_ceiling(options: Mapping[str, Any]) -> bool:
    """Whether wakes and speeds are as the paper has them, which no airline could count on."""
    discount = list(options["discount"])
    is_papers = bool(discount) and discount == list(PAPER_DISCOUNTS[: len(discount)])
    return is_papers and (options["lead"], options["speed"]) == ("rotate", "slowest")
