"""Times given on the day, which are placed beside the scheduled ones."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.model.schedule import Schedule
from flowplan.model.timing import clock
from flowplan.readers.cells import Column
from flowplan.readers.columns import Found
from flowplan.readers.flights.conventions import conventions_of
from flowplan.readers.flights.departures import Departures
from flowplan.readers.ledger import Ledger
from flowplan.readers.side_fields import PLAIN_DEPARTURE
from flowplan.readers.side_table import SideTable
from flowplan.readers.stamps import have_dates, read_stamps, zone_name_in

_DAY_MIN = 1440
#: A time without a date is at most this long before the scheduled one.
_EARLY_MIN = 360


def departures_min(
    side: SideTable, scheduled_min: Column, zones: Column, options: Options, is_daily: bool
) -> Column:
    """Each row's new departure on the clock of `scheduled_min`, or NaN if it has none."""
    minutes = pd.Series(np.nan, index=side.rows)
    for column in _columns(side, options):
        is_given = (column.values != "") & minutes.isna()
        dated_min = _dated_min(side, column, is_given, zones, options)
        if "date" in side:  # it may be the scheduled date, of a flight that is put past midnight
            is_early = (scheduled_min - dated_min).between(_EARLY_MIN, _DAY_MIN, "neither")
            dated_min += _DAY_MIN * (is_early & ~have_dates(column.values))
        is_bare = is_given & dated_min.isna()
        if is_daily:
            instants = dated_min.fillna(_instants_min(side, column, is_bare, zones, options))
            since_earliest_min = (instants - scheduled_min + _EARLY_MIN) % _DAY_MIN
            minutes = minutes.fillna(scheduled_min - _EARLY_MIN + since_earliest_min)
            continue
        minutes = minutes.fillna(dated_min)
        for days in (-2, -1, 0, 1, 2):  # each has its own daylight saving
            dates = clock(scheduled_min.to_numpy() + days * _DAY_MIN, daily=False).str[:10]
            on_day = Found("date", dates.set_axis(side.rows))
            instants = _instants_min(side, column, is_bare, zones, options, on_day)
            minutes = minutes.fillna(instants.where(instants >= scheduled_min - _EARLY_MIN))
    return minutes


def departures_as_written(side: SideTable, options: Options) -> Column:
    """As text in UTC, or marked as local: only a plan says where each flight leaves from."""

    def minutes_at(zone: str, column: Found) -> tuple[Column, Column]:
        zones, is_given = pd.Series(zone, index=side.rows, dtype="str"), column.values != ""
        dated_min = _dated_min(side, column, is_given, zones, options)
        any_day = Found("date", zones.str[:0] + "2000-01-01")
        bare_min = _instants_min(side, column, is_given & dated_min.isna(), zones, options, any_day)
        return dated_min.fillna(bare_min), dated_min.notna()

    shown = pd.Series("", index=side.rows, dtype="str")
    for column in _columns(side, options):
        (minutes, is_dated), (elsewhere_min, _) = (minutes_at(z, column) for z in ("UTC", "CET"))
        text = clock(minutes.to_numpy(), daily=False).set_axis(side.rows)
        text = text.where(is_dated, text.str[11:])
        text = text.where(minutes == elsewhere_min, text.str[:-1] + " local")
        shown = shown.mask(shown == "", text.fillna(""))
    return shown


def read_now(value: str | dt.datetime, schedule: Schedule, options: Options) -> float:
    """`--now` in minutes on the clock of `schedule.departure_min`."""
    text = value.isoformat() if isinstance(value, dt.date) else str(value).strip()
    stamp = read_stamps(pd.Series([text], dtype="str")).iloc[0]
    if math.isnan(stamp["seconds"]) or zone_name_in(text) or text.lower().endswith(("l", "lt")):
        raise FlowplanError(
            f"--now cannot be {text!r}. Give a time in UTC or with its offset, such as "
            "2026-07-14T21:45Z or 17:45-04:00."
        )
    if np.isnan(schedule.departure_min).all():
        raise FlowplanError("--now needs a plan with departure times. Leave it out.")
    clock_min = float(stamp["seconds"] / 60 - np.nan_to_num(stamp["offset_min"]))
    if schedule.is_daily:
        return clock_min % _DAY_MIN
    if days := set(stamp[[options.date_order] if options.date_order else ["dmy", "mdy"]].dropna()):
        if len(days) > 1:
            raise FlowplanError(
                f"--now {text} could have the day or the month first. Write it as 2026-07-14T21:45."
            )
        return float(days.pop() * _DAY_MIN + clock_min)
    earliest_min = float(np.nanmin(schedule.departure_min)) - _EARLY_MIN
    now_min = earliest_min + (clock_min - earliest_min) % _DAY_MIN
    is_once = now_min <= np.nanmax(schedule.departure_min) < now_min + _DAY_MIN
    if not is_once or stamp[["dmy", "mdy"]].notna().any():
        example = schedule.clock(np.array([now_min]))[0]
        raise FlowplanError(f"--now {text} does not say which day. Add the date, as in {example}.")
    return round(now_min, 6)


def _columns(side: SideTable, options: Options) -> list[Found]:
    """An actual time comes before an estimate. Beside either, a plain one is the old time."""
    columns = side.found.get("departure", [])
    if new := [column for column in columns if not column.is_named(PLAIN_DEPARTURE)]:
        side.found["departure"] = columns = new
    side.every("departure")
    if not any((column.values != "").any() for column in columns):
        side.note_no_times(options)
    return columns


def _dated_min(
    side: SideTable, column: Found, is_given: Column, zones: Column, options: Options
) -> Column:
    """The times that have a date, in their cell or beside it."""
    is_dated = is_given & have_dates(column.values)
    minutes = _instants_min(side, column, is_dated, zones, options)
    if (is_beside := is_given & ~is_dated & (side["date"] != "")).any():
        side.require(have_dates(side["date"]) | ~is_beside, side["date"], "a date, as 2026-07-14")
        beside_min = _instants_min(side, column, is_beside, zones, options, side.found["date"][0])
        return minutes.fillna(beside_min)
    return minutes


def _instants_min(
    side: SideTable,
    column: Found,
    rows: Column,
    zones: Column,
    options: Options,
    date: Found | None = None,
) -> Column:
    """Some rows' times by the flight list's rules, since 1970 or, without dates, since midnight."""
    if not rows.any():
        return pd.Series(np.nan, index=side.rows)
    text, ledger = column.values[rows].rename("departure"), Ledger(side.rows[rows])
    stamps = read_stamps(text)
    side.require(stamps["seconds"].notna(), text, "a time such as 21:45Z or 2026-07-14T21:45Z")
    found = {"departure": [column._replace(values=text)]}
    found |= {"date": [date._replace(values=date.values[rows])]} if date else {}
    sources, options = conventions_of(side.table.headers), replace(options, date=None)
    times, why_not = Departures(found, zones[rows], sources, options, ledger, may_slip=False).read()
    if why_not:
        why_not = why_not.replace("Give a --date.", "Give the date too, or the offset.")
        raise side.error(stamps["offset_min"].isna().idxmax(), why_not)
    ledger.require_usable(side.name)
    for note in ledger.notes:
        side.note(note)
    since = times if times.dtype.kind == "m" else times - pd.Timestamp(0, tz="UTC")
    minutes: Column = since.dt.total_seconds() / 60
    return minutes.reindex(side.rows)
