"""Dates, times of day and weekdays, as people and programs write them."""

import csv
import datetime as dt
import re
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from dateutil import parser

from flowplan.model.arrays import Floats
from flowplan.readers.cells import Column

DAY_S = 86_400
_EPOCH = dt.date(1970, 1, 1)
_SPREADSHEET_EPOCH = -25_569  # days from 1970 to day 0 of a spreadsheet
_CLOCK = re.compile(
    r"(?:(?P<h>\d\d?)[:h.](?P<m>\d\d)(?:[:.](?P<s>\d\d(?:[.,]\d+)?))?|(?P<hour>\d\d?)(?= ?[ap])"
    r"|(?P<packed>\d{1,4}|\d{6})) ?(?:(?P<half>[ap])\.? ?m?\.?|hrs|h|uhr)? ?"
    r"(?P<zone>z|utc|gmt|l|lt|local|(?:utc|gmt)? ?[+-]\d\d(?::?\d\d)?|(?:utc|gmt)[+-]\d)?"
    r" ?\(?(?P<days>\+\d)?\)?"
)
#: Programs that have no type for a time of day put it on one of these days.
_NO_DAY = (
    r"(1899-12-3[01]|1900-01-0[01]|1970-01-01|000[01]-01-01|0?[01]\W0?[01]\W1900|"
    r"(12\W3[01]|3[01]\W12)\W1899)?"
)
_WEEKDAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
_EVERY_DAY = 0b1111111


class Day(NamedTuple):
    """Days since 1970 if the day is written first, and if the month is. NaN if it cannot be."""

    dmy: float = np.nan
    mdy: float = np.nan


class Clock(NamedTuple):
    seconds: float = np.nan  # since midnight
    offset_min: float = np.nan  # from UTC, if the text says


def _days(year: int, month: int, day: int) -> float:
    try:
        date = dt.date(year + (0 if year > 99 else 2000 if year < 70 else 1900), month, day)
    except (ValueError, OverflowError):
        return np.nan
    return (date - _EPOCH).days if date.year >= 1950 else np.nan


def day_of(text: str) -> Day:
    if match := re.fullmatch(r"(\d{4})([-/. ]?)(\d\d?)\2(\d\d?)\.?", text):
        days = (
            _days(int(match[1]), int(match[3]), int(match[4]))
            if match[2] or len(text) == 8
            else np.nan
        )
    elif match := re.fullmatch(r"(?:[A-Za-z]+,? )?(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        dmy = _days(year, second, first)
        # Nobody puts the month first between dots, unless the date can be read no other way.
        return Day(dmy, dmy if match[2] == "." and second <= 12 else _days(year, first, second))
    elif re.search("[A-Za-z]{3}", text) and len(text) < 40:
        try:  # two defaults show up a date that lacks a part, or that holds a time
            first_try, second_try = (
                parser.parse(text, default=dt.datetime(n, n, n, n), dayfirst=True, ignoretz=True)
                for n in (4, 8)
            )
        except (ValueError, OverflowError):
            return Day()
        days = (
            _days(first_try.year, first_try.month, first_try.day)
            if second_try - first_try == dt.timedelta(hours=4)
            else np.nan
        )
    else:
        return Day()
    return Day(days, days)


def offset_min(text: str) -> int | None:
    if match := re.fullmatch(r"(?:utc|gmt)? ?([+-])(\d\d?):?(\d\d)?", text.lower()):
        minutes = 60 * int(match[2]) + int(match[3] or 0)
        return None if minutes > 14 * 60 else minutes if match[1] == "+" else -minutes
    return 0 if text.lower() in ("z", "utc", "gmt") else None


@cache
def zone_names() -> dict[str, list[float]]:
    """The hours ahead of UTC that each abbreviation can mean."""
    names: dict[str, list[float]] = {}
    with (files("flowplan") / "data" / "zone_names.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            names.setdefault(row["name"], []).append(float(row["hours"]))
    return names


def zone_name_in(text: str) -> str:
    """CST, of `0810 CST`. Its offset depends on the place, so a `Clock` does not have it."""
    match = re.search(r"(?<![A-Z])([A-Z]{3,4})\)? ?(\(?\+\d\)?)?$", text.upper())
    return match[1] if match and match[1] in zone_names() else ""


def clock_of(text: str) -> Clock:
    if name := zone_name_in(text):
        text = re.sub(rf"\(?{name}\)?", "", text.upper())
    if not (match := _CLOCK.fullmatch(" ".join(text.lower().split()))):
        return Clock()
    packed = (match["packed"] or "").zfill(4)
    hours, minutes = int(match["h"] or match["hour"] or packed[:2]), int(match["m"] or packed[2:4])
    seconds = float((match["s"] or packed[4:] or "0").replace(",", "."))
    if match["half"] and hours <= 12:
        hours = hours % 12 + 12 * (match["half"] == "p")
    total = 3600 * hours + 60 * minutes + round(seconds)
    offset = offset_min(match["zone"] or "")
    if (
        minutes > 59
        or seconds >= 60
        or total > DAY_S
        or (offset is None and re.search(r"\d", match["zone"] or ""))
    ):
        return Clock()
    return Clock(total + DAY_S * int(match["days"] or 0), np.nan if offset is None else offset)


def _stamp_of(text: str) -> tuple[float, ...]:
    """A date, a time or both, where no colon shows where the time starts."""
    if not np.isnan(day := day_of(text)).all():
        return *day, *Clock()
    if match := re.fullmatch(r"(.*\d)[\sT,]+(\d.*)|(\d{8})(\d{4}(?:\d\d)?Z?)", text):
        day, clock = day_of(match[1] or match[3]), clock_of(match[2] or match[4])
        return (*day, *clock) if not np.isnan(day).all() and clock.seconds >= 0 else Day() + Clock()
    return *Day(), *clock_of(text)


def _each(column: Column, parse: Callable[[str], tuple[float, ...]], width: int) -> Floats:
    codes, values = pd.factorize(column)
    return np.array([parse(value) for value in values.tolist()], float).reshape(-1, width)[codes]


def read_stamps(text: Column) -> pd.DataFrame:
    """The fields of `Day` and `Clock` for each cell. All are NaN where it cannot be read."""
    stamps = np.full((len(text), 4), np.nan)
    is_number = text.str.fullmatch(r"[0-9]{1,13}([.,][0-9]+)?").to_numpy()
    number = text.where(is_number, "nan").str.replace(",", ".").astype(float).to_numpy()

    # Counts of seconds or milliseconds since 1970, and spreadsheets' counts of days.
    seconds = np.where(number > 3e11, number / 1000, number).round()
    is_epoch = (seconds > 3e8) & (seconds < 5e9)
    is_serial = (number > 20_000) & (number < 80_000) & ~text.str.startswith("0").to_numpy()
    is_fraction = is_number & (np.nanmax(number, initial=0) <= 1) & (np.nansum(number % 1) > 0)
    counted = is_epoch | is_serial | is_fraction
    seconds = np.where(is_epoch, seconds, ((number + _SPREADSHEET_EPOCH) * DAY_S).round())
    days, clock = np.full((2, len(text)), np.nan)
    days[counted], clock[counted] = np.divmod(seconds[counted], DAY_S)
    stamps[:, 0] = stamps[:, 1] = np.where(is_fraction, np.nan, days)
    stamps[:, 2], stamps[is_epoch, 3] = clock, 0

    # A million stamps hold few dates and few times of day, so each part is read on its own.
    parts = text.astype(pd.ArrowDtype(pa.string())).str.extract(
        r"^(?P<day>[^:]*?)(?:^|[\sT,@_:]+)(?P<clock>\d\d?[:h]\d\d.*)$"
    )
    split = parts["clock"].notna().to_numpy()
    day, clock = _each(parts["day"][split], day_of, 2), _each(parts["clock"][split], clock_of, 2)
    has_no_day = parts["day"][split].str.fullmatch(_NO_DAY).to_numpy(bool)
    day[has_no_day] = np.nan
    is_whole = (np.isfinite(day).any(axis=1) | has_no_day) & (clock[:, 0] >= 0)
    stamps[split] = np.where(is_whole[:, None], np.hstack([day, clock]), np.nan)
    rest = ~(split | counted)
    stamps[rest] = _each(text[rest].str.removesuffix(".0"), _stamp_of, 4)
    return pd.DataFrame(stamps, index=text.index, columns=Day._fields + Clock._fields)


def have_dates(text: Column) -> Column:
    return read_stamps(text)[list(Day._fields)].notna().any(axis=1)


def bare_numbers(text: Column) -> "Column | None":
    """A column's values, if nothing in how they are written shows that they are times."""
    filled = text[text != ""]
    is_bare = len(filled) and filled.str.fullmatch(r"(0|[1-9]\d{0,3})(\.0+)?").all()
    return filled.astype(float) if is_bare else None


def have_clocks(text: Column) -> Column:
    """A column of dates that are all at midnight has none, and nor has one of counts."""
    stamps = read_stamps(text)
    if (numbers := bare_numbers(text)) is not None and numbers.median() < 100:
        return pd.Series(False, index=text.index)
    return stamps["seconds"].notna() & (~have_dates(text) | bool((stamps["seconds"] > 0).any()))


def weekdays(text: str) -> int:
    """A bit for each day that a flight operates, Monday the lowest, or 0 if it cannot be read."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).upper()
    if text in ("D", "DAILY", "DLY"):
        return _EVERY_DAY
    if re.fullmatch(r"[01]{7}", text) or re.fullmatch(
        r"[YN]{7}|[MX._-][TX._-][WX._-][TX._-][FX._-][SX._-]{2}", text
    ):
        return sum(1 << day for day, mark in enumerate(text) if mark not in "0N._-")
    if match := re.fullmatch(r"([1-7])-([1-7])", text):
        return sum(1 << day for day in range(int(match[1]) - 1, int(match[2])))
    if re.fullmatch(r"X?[0-7 .,;_/-]+", text):
        days = [int(digit) - 1 for digit in re.findall("[1-7]", text)]
        mask = sum(1 << day for day in days) if days == sorted(set(days)) else 0
        return _EVERY_DAY ^ mask if text[0] == "X" else mask
    mask = 0
    for first, last in re.findall(r"([A-Z]{2})[A-Z]*(?:\s*-\s*([A-Z]{2})[A-Z]*)?", text):
        if not {first, last or first} <= set(_WEEKDAYS):
            return 0
        start, stop = _WEEKDAYS.index(first), _WEEKDAYS.index(last or first)
        for day in range(start, start + (stop - start) % 7 + 1):
            mask |= 1 << day % 7
    return mask
