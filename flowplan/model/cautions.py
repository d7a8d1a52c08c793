"""What options mean together: the combinations that are refused, and those that get a warning."""

import math
from collections.abc import Mapping
from typing import Any

from flowplan.errors import FlowplanError
from flowplan.model.presets import PRESETS, saving_options

#: Routes that are searched for, or bent to keep time, are for no larger formations.
LARGEST_SHAPED_SIZE = 3
#: Each of these is about departure times.
TIMING_OPTIONS = ("max_shift", "max_move", "max_early", "move_cost")
_TONNE_PRICE, _KG_PRICE = 150.0, 1.0  # in dollars or euros, fuel costs about 1 a kg
#: An option, and one without which it would have no effect.
_NEEDS = {"wind_level": "wind", "wind_time": "wind", "exempt": "avoid"}
_NEEDS_IN_A_CASE = ("carbon_price", "equipment_cost")
_NEEDS_DELAYS = {"max_hold": 0, "days": None, "seed": 0}

Values = Mapping[str, Any]


def flag(name: str) -> str:
    return "--" + name.rstrip("_").replace("_", "-")


def source_of(options: Values, name: str) -> str:
    """The flag that the user gave for an option's value, which may be a preset."""
    is_preset = options[name] == PRESETS.get(options["preset"] or "", {}).get(name, ...)
    return f"--preset {options['preset']}" if is_preset else flag(name)


def timing_options(options: Values) -> list[str]:
    """Those in force."""
    is_free = options["move_cost"] == 0
    given = (name for name in TIMING_OPTIONS if options[name] is not None)
    return [name for name in given if not (name == "move_cost" and is_free)]


def window_min(options: Values) -> tuple[float | None, float | None]:
    """How much earlier and later a departure may be, unless its row says otherwise."""
    early_min, late_min = options["max_early"], options["max_move"]
    return late_min if early_min is None else early_min, late_min


def refuse_conflicts(given: Values) -> None:
    """Of the options that were given, with a preset's."""
    if len(rivals := [flag(name) for name in saving_options(given)]) > 1:
        raise FlowplanError(f"{rivals[0]} and {rivals[1]} set the same thing. Give one.")
    for name in sorted(given.keys() & {"wake", "followers"}):
        if given.get("lead", "fixed") != "fixed":
            source = source_of({"preset": None} | dict(given), name)
            other = f", or give {flag(name)} none" * (source != flag(name))
            raise FlowplanError(f"{source} needs a fixed line. Leave out --lead rotate{other}.")
    if "alliances" in given and given.get("partners") != "alliance":
        raise FlowplanError("--alliances has no effect without --partners alliance. Add that.")
    for name, needed in _NEEDS.items():
        if given.get(name) and not given.get(needed):
            raise FlowplanError(f"{flag(name)} has no effect without {flag(needed)}. Add that.")
    if "scheduler" in given and (idle := given.keys() & {"workers", "dashboard"}):
        raise FlowplanError(f"{flag(min(idle))} is for the embedded cluster, not a --scheduler.")


def refuse_large_formations(size: int, cause: str, instead: str) -> None:
    if size > LARGEST_SHAPED_SIZE:
        raise FlowplanError(
            f"{cause} plans up to {LARGEST_SHAPED_SIZE} aircraft together, not {size}. "
            f"Use fewer, or {instead}."
        )


def binding_limit(options: Values) -> str:
    """What to say if the windows keep a plan from using all of --max-shift."""
    (early_min, late_min), shift_min = window_min(options), options["max_shift"]
    if shift_min is None or early_min is None or late_min is None:
        return ""
    if shift_min <= (width_min := early_min + late_min):
        return ""
    source = source_of(options, "max_move")
    return (
        f"The limit that binds above a shift of {width_min:g} minutes is --max-move {late_min:g}"
        + f", which {source} sets" * (source != "--max-move")
        + f". So --max-shift {shift_min:g} plans as {width_min:g}. "
        f"To allow all {shift_min:g} minutes, give --max-move none."
    )


def doubts(options: Values) -> list[str]:
    """Values that are allowed, but probably not meant."""
    found = [binding_limit(options), *_in_other_units(options), *_without_effect(options)]
    if options["airline"]:
        found.append(
            "--airline leaves out other airlines' flights, which could have been partners. "
            "--focus plans everyone, and leads with one airline."
        )
    return list(filter(None, found))


def _in_other_units(options: Values) -> list[str]:
    # Its unit, the one that it may be in, the factor between them, and the suspect values.
    suspects = {
        "fuel_price": ("per kg", "a price per tonne", 1e-3, _TONNE_PRICE, math.inf),
        "carbon_price": ("per tonne", "a price per kg", 1e3, 0, _KG_PRICE),
        "follower_saving": ("in per cent", "a fraction", 100, 0, 1),
    }
    return [
        f"{flag(name)} is {unit}, and {value:g} looks like {other}. If so, give {factor * value:g}."
        for name, (unit, other, factor, low, high) in suspects.items()
        if (value := options[name]) and low <= value < high
    ]


def _without_effect(options: Values) -> list[str]:
    """Earlier releases took most of these in silence, so they cannot be errors."""
    found = []
    if not options["scheduler"]:
        tls = ("tls_ca_file", "tls_cert", "tls_key")
        found += [(name, "without --scheduler") for name in tls if options[name]]
    if options["delays"] is None:
        idle = (name for name, usual in _NEEDS_DELAYS.items() if options[name] != usual)
        found += [(name, "without --delays") for name in idle]
    if options["lead"] == "fixed" and len(options["discount"] or ()) > 1:
        found.append(("discount", "beyond its first value in a fixed line"))
    if options["max_size"] == 1:
        pairing = ("wake", "followers", "max_shift", "max_detour", "max_speed_gap", "min_saving")
        found += [(name, "with --max-size 1") for name in pairing if options[name] is not None]
    return [f"{flag(name)} has no effect {when}." for name, when in found]


def business_doubts(options: Values) -> list[str]:
    """A report may add a price to a plan that has a focus, so these are of the options in force."""
    found = []
    if not options["focus"]:
        found += [(name, "--focus") for name in _NEEDS_IN_A_CASE if options[name] is not None]
        found += [("days_per_year", "--focus")] * (options["days_per_year"] != 365)
    elif options["fuel_price"] is None and options["equipment_cost"] is not None:
        found.append(("equipment_cost", "--fuel-price"))
    if options["currency"] and options["fuel_price"] is None and options["carbon_price"] is None:
        found.append(("currency", "--fuel-price"))
    return [f"{flag(name)} has no effect without {needed}." for name, needed in found]
