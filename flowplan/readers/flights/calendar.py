"""Dates and times whose parts lie in columns of their own."""

import re

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.cells import Column
from flowplan.readers.columns import Found, sample_of
from flowplan.readers.stamps import have_dates, weekdays

_PARTS = ("year", "month", "day_of_month", "hour", "minute")


def join_parts(found: dict[str, list[Found]], options: Options) -> list[str]:
    """Put a `date` and a `departure` in place of their parts, and say what was assumed."""
    parts = {name: found.pop(name)[0] for name in _PARTS if name in found}
    if "departure" not in found and parts.keys() >= {"hour", "minute"}:
        hour, minute = parts["hour"], parts["minute"]
        clock = _whole(hour.values) + ":" + _whole(minute.values).str.zfill(2)
        header = f"{hour.header}, {minute.header}"
        found["departure"] = [Found(header, clock.mask(hour.values == "", ""))]

    if "day_of_month" not in parts and (day := _day_among_weekdays(found, "month" in parts)):
        parts["day_of_month"] = day
    has_dates = "date" in found or any(
        have_dates(sample_of(departure.values)).any()
        for departure in found.get("departure", [])[:1]
    )
    if "day_of_month" not in parts or has_dates:
        return []
    absent, day = [name for name in _PARTS[:2] if name not in parts], parts["day_of_month"]
    if absent and not options.date:
        raise FlowplanError(
            f"{day.header!r} holds days of the month, but no column gives the {absent[0]}. "
            f"Choose a day with --date, or name the column with --column {absent[0]}=HEADER."
        )
    year, month, number = (
        _whole(parts[name].values)
        if name in parts
        else pd.Series(str(getattr(options.date, name)), index=day.values.index, dtype="str")
        for name in _PARTS[:3]
    )
    year = year.mask(year.str.len() == 2, "20" + year)
    date = (year + "-" + month + "-" + number).where(
        month.str.isdigit(), number + " " + month + " " + year
    )
    found["date"] = [Found(", ".join(parts[n].header for n in _PARTS[:3] if n in parts), date)]
    return [f"No column gives the {name}, so that of --date was taken." for name in absent]


def _whole(values: Column) -> Column:
    return values.str.replace(r"[.,]0+$", "", regex=True)


def _day_among_weekdays(found: dict[str, list[Found]], has_month: bool) -> Found | None:
    """`day` is of the month if there is a month beside it, or if it cannot be of the week."""
    for place, column in enumerate(found.get("days", [])):
        days = _whole(column.values[column.values != ""]).unique()
        is_of_month = all(re.fullmatch(r"0?[1-9]|[12]\d|3[01]", day) for day in days)
        if column.key == "day" and is_of_month and (has_month or not all(map(weekdays, days))):
            del found["days"][place]
            if not found["days"]:
                del found["days"]
            return column
    return None
