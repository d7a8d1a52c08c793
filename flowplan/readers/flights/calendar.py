"""Dates and times whose parts lie in columns of their own."""

import re

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.cells import Column, per_value, truth
from flowplan.readers.columns import Found, key_of, sample_of
from flowplan.readers.stamps import have_dates, weekdays
from flowplan.readers.tables import Table

_PARTS = ("year", "month", "day_of_month", "hour", "minute")
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miercoles jueves viernes sabado domingo",
    "lunedi martedi mercoledi giovedi venerdi sabato domenica",
    "segundafeira tercafeira quartafeira quintafeira sextafeira sabado domingo",
    "1 2 3 4 5 6 7",
)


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


def join_weekdays(table: Table, found: dict[str, list[Found]]) -> None:
    """Put `days` in place of a column of flags for each weekday."""
    if "days" in found or not (places := _weekday_places(list(map(key_of, table.headers)))):
        return
    headers = [table.headers[place] for place in places]
    for field in [name for name in _PARTS if name in found and found[name][0].header in headers]:
        del found[field]  # Mon is no month here
    days = pd.Series("", index=table.raw.index, dtype="str")
    for place in places:
        days += per_value(table.column(place), _flag_of_day)
    found["days"] = [Found(", ".join(headers), days)]


def _weekday_places(keys: list[str]) -> list[int]:
    """Where the seven columns are, from Monday."""
    keys = [
        re.sub(r"^(op|ops|operates|flies|is|on|days?|dow)(?=.)|^d(?=\d)", "", key) for key in keys
    ]
    for names in map(str.split, _WEEKDAYS):
        places = [
            [place for place, key in enumerate(keys) if key and day.startswith(key)]
            for day in names
        ]
        for start in places[0]:  # M T W T F S S can be told only by their order
            if all(start + n in own for n, own in enumerate(places)):
                return list(range(start, start + 7))
        clear = [[n for n in own if len(keys[n]) > 1] for own in places]
        if all(len(own) == 1 for own in clear):
            return [own[0] for own in clear]
    return []


def _flag_of_day(cell: str) -> str:
    """Anything but a blank, a filler or a no marks a day that is flown."""
    return "0" if truth(cell) is False or re.fullmatch(r"[.·_–—-]*", cell) else "1"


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
