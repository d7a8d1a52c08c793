"""Times as text, and how far departures must move for members to meet (paper VI.D)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from flowplan.model.arrays import Floats
from flowplan.model.cautions import window_min
from flowplan.model.rules import SHIFT_SLACK_MIN

DAY_MIN = 1440.0
#: The columns of a flight list that give a departure a window of its own.
WINDOWS = ["max_early_min", "max_late_min"]


def waits_min(ready_min: Floats, *, daily: bool) -> Floats:
    """How long each of (formation, member) would wait for the last to reach the meeting point.

    The longest wait is the formation's shift. In a daily timetable, the last is whoever makes
    that shortest.
    """
    waits = ready_min[:, :, None] - ready_min[:, None, :]  # (formation, waited for, waiting)
    waits = waits % DAY_MIN if daily else np.where(waits < 0, np.inf, waits)
    best: Floats = waits[np.arange(len(waits)), waits.max(axis=2).argmin(axis=1)]
    return best


def windows_min(flights: pd.DataFrame, options: Mapping[str, Any]) -> Floats:
    """By (2, flight), how much earlier and later each may leave, by its row or the options."""
    usual = (np.inf if minutes is None else minutes for minutes in window_min(options))
    own = flights.reindex(columns=WINDOWS).fillna(dict(zip(WINDOWS, usual, strict=True)))
    return own.to_numpy(dtype=float).T


def shifts_min(waits: Floats, longer_min: Floats, way: str, room_min: Floats) -> Floats:
    """Departure shifts, from the waits and from how much longer than solo each member flies.

    They go the wanted way as far as the members' windows allow.
    """
    spread_min, (early_min, late_min) = waits.max(axis=1), room_min
    ways = {"later": 0 * spread_min, "split": spread_min / 2}
    ahead_min = (waits + longer_min).max(axis=1) if way == "earlier" else ways[way]
    least_min, most_min = (waits - late_min).max(axis=1), (waits + early_min).min(axis=1)
    overrun_min = (least_min - most_min).clip(min=0)
    ahead_min = ahead_min.clip(least_min - overrun_min / 2, most_min + overrun_min / 2)
    shifts = waits - ahead_min[:, None]
    # A formation that meets its limit exactly may miss it by a fraction of a second.
    is_within = (overrun_min <= SHIFT_SLACK_MIN)[:, None]
    kept: Floats = np.where(is_within, shifts.clip(-early_min, late_min), shifts) + 0.0  # no -0
    return kept


def clock(minutes: Floats, *, daily: bool) -> "pd.Series[str]":
    """Times as text: `21:45` in a daily timetable, or `2026-07-14T21:45:00Z`."""
    times = pd.Series(pd.to_datetime(np.rint(minutes * 60), unit="s")).dt.as_unit("s")
    form = "%H:%M:%S" if daily else "%Y-%m-%dT%H:%M:%SZ"
    text = pd.Series(pc.strftime(pa.array(times), form), dtype="str")
    return text.str.replace(r"(:..):00$", r"\1", regex=True) if daily else text


def as_times(minutes: Floats, *, daily: bool) -> "pd.Index[Any]":
    """As a schedule holds them: instants, or the time since midnight."""
    since = pd.to_timedelta(np.rint(60 * (minutes % DAY_MIN if daily else minutes)), unit="s")
    return since if daily else pd.Timestamp(0, tz="UTC") + since


def minutes_since(times: "pd.Series[Any]") -> tuple[Floats, bool]:
    """The reverse of `as_times`: minutes since midnight or 1970, and whether they are daily."""
    is_daily = bool(times.dtype.kind == "m")
    since = times if is_daily else times - pd.Timestamp(0, tz="UTC")
    return (since.dt.total_seconds() / 60).to_numpy(dtype=float), is_daily


def minutes_of(text: "pd.Series[str]") -> tuple[Floats, bool]:
    """The reverse of `clock`, and whether the times are daily."""
    text = text.astype("str").mask(text == "")
    if is_daily := not text.str.contains("T").any():
        text = "1970-01-01T" + text.str.replace(r"^(..:..)$", r"\1:00", regex=True) + "Z"
    return minutes_since(pd.to_datetime(text, utc=True))[0], is_daily
