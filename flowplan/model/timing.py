"""Times as text, and how far departures must move for members to meet (paper VI.D)."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from flowplan.model.arrays import Floats

DAY_MIN = 1440.0


def waits_min(ready_min: Floats, *, daily: bool) -> Floats:
    """How long each of (formation, member) would wait for the last to reach the meeting point.

    The longest wait is the formation's shift. In a daily timetable, the last is whoever makes
    that shortest.
    """
    waits = ready_min[:, :, None] - ready_min[:, None, :]  # (formation, waited for, waiting)
    waits = waits % DAY_MIN if daily else np.where(waits < 0, np.inf, waits)
    best: Floats = waits[np.arange(len(waits)), waits.max(axis=2).argmin(axis=1)]
    return best


def shifts_min(waits: Floats, longer_min: Floats, way: str, most_min: float | None) -> Floats:
    """Departure shifts, from the waits and from how much longer than solo each member flies.

    They go the wanted way as far as they can, with none over `most_min` in either direction.
    """
    spread_min = waits.max(axis=1)
    ways = {"later": 0 * spread_min, "split": spread_min / 2}
    ahead_min = (waits + longer_min).max(axis=1) if way == "earlier" else ways[way]
    if most_min is not None:
        room_min = (most_min - spread_min / 2).clip(min=0)
        ahead_min = ahead_min.clip(spread_min / 2 - room_min, spread_min / 2 + room_min)
    shifts: Floats = waits - ahead_min[:, None]
    return shifts


def clock(minutes: Floats, *, daily: bool) -> "pd.Series[str]":
    """Times as text: `21:45` in a daily timetable, or `2026-07-14T21:45:00Z`."""
    times = pd.Series(pd.to_datetime(np.rint(minutes * 60), unit="s")).dt.as_unit("s")
    form = "%H:%M:%S" if daily else "%Y-%m-%dT%H:%M:%SZ"
    text = pd.Series(pc.strftime(pa.array(times), form), dtype="str")
    return text.str.replace(r"(:..):00$", r"\1", regex=True) if daily else text


def minutes_of(text: "pd.Series[str]") -> tuple[Floats, bool]:
    """The reverse of `clock`, and whether the times are daily."""
    text = text.astype("str").mask(text == "")
    if is_daily := not text.str.contains("T").any():
        text = "1970-01-01T" + text.str.replace(r"^(..:..)$", r"\1:00", regex=True) + "Z"
    since = pd.to_datetime(text, utc=True) - pd.Timestamp(0, tz="UTC")
    return (since.dt.total_seconds() / 60).to_numpy(dtype=float), is_daily
