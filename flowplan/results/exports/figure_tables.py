"""A summary's nested figures as tables, each figure with its unit, whose it is and its period."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from flowplan.model.options import Options
from flowplan.results.record import Record

#: By the end of a name.
_UNITS = {
    "kg": "kg",
    "km": "km",
    "kmh": "km/h",
    "m_per_s": "m/s",
    "min": "min",
    "seconds": "s",
    "years": "years",
    "money": "money",
    "percent": "%",
    "points": "percentage points",
    "lat": "degrees",
    "lon": "degrees",
    "hpa": "hPa",
    "bytes": "bytes",
    **dict.fromkeys(["utc", "date", "time", "now"], "UTC"),
}
#: By an option's name, or else by the word that stands for its value in --help.
_OPTION_UNITS = {
    "fuel_price": "{currency} per kg",
    "carbon_price": "{currency} per t of CO2",
    "date": "UTC",
    "gap": "percentage points",
    "MONEY": "{currency}",
    "KG": "kg",
    "KG_PER_MIN": "kg per min",
    "KM": "km",
    "KMH": "km/h",
    "MIN": "min",
    "PERCENT": "%",
    "HPA": "hPa",
    "SECONDS": "s",
}
_ONCE = "flying the list once"
_LONGEST_LIST = 30  # of words in one cell


def figure_tables(plan: Record) -> dict[str, pd.DataFrame]:
    """By the title of their sheets."""
    summary = dict(plan.summary)
    options, focus = summary.pop("options"), dict(summary.pop("focus", {}))
    provenance, currency = summary.pop("provenance", None), options.get("currency") or "money"
    tables = {"summary": figures(summary, currency, whose="all flights", period=_ONCE)}
    if focus:
        year, airline = {"annual": focus.pop("annual", {})}, focus["airline"]
        tables["business case"] = pd.concat(
            figures(part, currency, whose=airline, period=period)
            for part, period in ((year, "a year"), (focus, f"{_ONCE}, on time"))
        )
    if plan.simulation:
        late = figures(plan.simulation.summary, currency, whose="all flights", period=_ONCE)
        airline = late["group"].str.extract(r"^airlines / (.*)", expand=False)
        tables["delays"] = late.assign(whose=airline.fillna(late["whose"]))
    tables["options"] = _options(options, currency)
    return tables | ({"provenance": figures(provenance, currency)} if provenance else {})


def figures(document: Mapping[str, Any], currency: str, **scope: str) -> pd.DataFrame:
    rows = [
        (" / ".join(path[:-1]), path[-1], value, unit_of(path).replace("money", currency))
        for path, value in _leaves(document, ())
    ]
    table = pd.DataFrame(rows, columns=["group", "name", "value", "unit"], dtype=object)
    return table.assign(**scope)


def unit_of(path: Sequence[str]) -> str:
    """That of the outermost name which has one, so the `min` of `detour_km` is in km."""
    found = (
        unit for name in path for end, unit in _UNITS.items() if f"_{name}".endswith(f"_{end}")
    )
    return next(found, "")


def _options(options: Mapping[str, Any], currency: str) -> pd.DataFrame:
    words = {option.name.rstrip("_"): option.metadata["metavar"] for option in fields(Options)}
    table = figures(options, currency)
    units = [
        _OPTION_UNITS.get(name) or _OPTION_UNITS.get(words.get(name, "")) for name in table["name"]
    ]
    return table.assign(unit=[(unit or "").format(currency=currency) for unit in units])


def _leaves(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """A short list of words is one leaf, and any other list has a leaf for each item."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _leaves(inner, (*path, str(key)))
    elif not isinstance(value, list | tuple):
        yield path, value
    elif len(value) <= _LONGEST_LIST and all(isinstance(w, str) and " " not in w for w in value):
        yield path, " ".join(value)
    else:
        for number, item in enumerate(value, 1):
            yield from _leaves(item, (*path, str(number)) if isinstance(item, Mapping) else path)
