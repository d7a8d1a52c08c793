"""Which of a command's tables each `--column` is for."""

from collections.abc import Collection

from flowplan.errors import FlowplanError, did_you_mean
from flowplan.model.options import Options
from flowplan.readers.side_fields import FIELDS, FLIGHT_FIELDS

Choices = tuple[tuple[str, str], ...]

_FIELDS = {"flights": FLIGHT_FIELDS} | FIELDS
_ALIASES = {
    "flights": {"departure_utc": "departure", "time": "departure", "flight": "flight_id"},
    "updates": {"departure_utc": "departure", "flight": "flight_id", "delay": "delay_min"},
    "delays": {"delay": "delay_min", "origin": "airport"},
}


def chosen_for(kind: str, choices: Choices) -> dict[str, str]:
    """Headers by field. A choice that names the table comes before one that does not."""
    ordered = sorted(choices, key=lambda choice: "." in choice[0])
    return {field: header for name, header in ordered if (field := _field(name, kind))}


def is_for_flights(name: str) -> bool:
    return bool(_field(name, "flights"))


def kinds_in(options: Options) -> list[str]:
    """The tables that the options name."""
    sources = {kind: getattr(options, kind, None) for kind in FIELDS} | {"wake": options.wake_table}
    if isinstance(options.delays, str) and options.delays == "typical":
        del sources["delays"]
    return [kind for kind, source in sources.items() if source is not None]


def without_others(choices: Choices, kinds: Collection[str]) -> Choices:
    """Less those that are meant for other tables. Mistakes stay, to be refused."""

    def is_meant(name: str) -> bool:
        owners = [kind for kind in _FIELDS if _field(name, kind)]
        owners = ["flights"] if "flights" in owners else owners
        return not owners or any(kind in kinds for kind in owners)

    return tuple(choice for choice in choices if is_meant(choice[0]))


def require_taken(choices: Choices, kinds: Collection[str]) -> None:
    """Refuse a choice that is for none of a command's tables."""
    for name, _ in choices:
        if any(_field(name, kind) for kind in kinds):
            continue
        table, _, field = name.rpartition(".")
        owners = [kind for kind in _FIELDS if table == kind or _field(name, kind)]
        if owners and table not in kinds:
            hint = f" It is for a table of {' or '.join(owners)}, and none is read here."
        elif table and not owners:
            hint = f" Before the point, name one of {', '.join(_FIELDS)}."
        else:
            known = dict.fromkeys(n for kind in owners or kinds for n in _FIELDS[kind])
            hint = did_you_mean(field, known) or f" Choose from {', '.join(known)}."
            hint = hint if known else " No table is read here, so leave it out."
        raise FlowplanError(f"--column cannot set {name!r}.{hint}")


def _field(name: str, kind: str) -> str:
    """The field that `lat` or `airports.lat` sets in a kind of table, or nothing."""
    table, _, field = name.rpartition(".")
    field = _ALIASES.get(kind, {}).get(field, field)
    return field if table in ("", kind) and field in _FIELDS[kind] else ""
