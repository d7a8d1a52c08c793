"""Named sets of assumptions, and which of two sources of options wins."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

#: As `--wake`, this scales what a follower saves. Any other value is a table that sets it.
BY_MASS = "mass"
_OPERATIONAL = {
    "max_size": 2,
    "follower_saving": 5,
    "lead": "fixed",
    "speed": "meet",
    "max_move": 10,
}
PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "operational": _OPERATIONAL,
    "airline": _OPERATIONAL
    | {"wake": BY_MASS, "burn": "in-service", "cost_index": 20, "move_cost": 20, "max_early": 0},
}
#: Each of these takes `none`, which leaves it out whatever a preset says.
PRESET_OPTIONS = frozenset(name for preset in PRESETS.values() for name in preset)


def is_unset(name: str, value: Any) -> bool:
    return name in PRESET_OPTIONS and isinstance(value, str) and value.lower() == "none"


def is_by_mass(wake: Any) -> bool:
    return isinstance(wake, str) and wake.lower() == BY_MASS


def saving_options(given: Mapping[str, Any]) -> list[str]:
    """Those that say what a wake saves. A study can have only one."""
    return [
        name
        for name in ("discount", "follower_saving", "wake")
        if given.get(name) is not None
        and not (is_unset(name, given[name]) or is_by_mass(given[name]))
    ]


def overridden(base: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """`given` wins, also over another way to say what a wake saves."""
    rivals: Collection[str] = saving_options(base) if saving_options(given) else ()
    return {name: value for name, value in base.items() if name not in rivals} | dict(given)


def with_preset(given: Mapping[str, Any], allowed: Iterable[str] | None = None) -> dict[str, Any]:
    """An option that is given wins, and one that is given as `none` is left out."""
    given = {name: value for name, value in given.items() if value is not None}
    preset = PRESETS.get(str(given.get("preset")).lower(), {})
    known = PRESET_OPTIONS.intersection(allowed or PRESET_OPTIONS)
    merged = overridden({name: value for name, value in preset.items() if name in known}, given)
    return {n: value for n, value in merged.items() if not (n in known and is_unset(n, value))}
