"""Offsets from UTC: of a time zone, and of a name such as CST."""

import datetime as dt
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from flowplan.readers.cells import Column, per_value
from flowplan.readers.stamps import zone_names

_NEAR_HOURS = 3
_zone = cache(ZoneInfo)  # which itself keeps only eight


def offset_s(seconds: Column, zones: Column, *, from_local: bool) -> Column:
    """Each zone's offset from UTC at a time. A local time that is not unique takes summer time."""
    known = seconds[seconds.between(-1e9, 9e9) & (zones != "")]
    instants, offset = known.to_numpy().astype("datetime64[s]"), np.full(len(known), np.nan)
    for zone, rows in known.groupby(zones).indices.items():
        times = pd.DatetimeIndex(instants[rows])
        if from_local:
            summer = np.ones(len(times), dtype=bool)
            times = times.tz_localize(
                _zone(str(zone)), ambiguous=summer, nonexistent="shift_forward"
            )
        else:
            times = times.tz_localize(dt.UTC).tz_convert(_zone(str(zone)))
        ahead = times.tz_localize(None).to_numpy() - times.tz_convert(None).to_numpy()
        offset[rows] = ahead / np.timedelta64(1, "s")
    return pd.Series(offset, known.index).reindex(seconds.index)


def named_offset_s(names: Column, zones: Column) -> Column:
    """A name with several meanings takes the one near the origin's, and is NaN if none is."""
    return 3600 * per_value(names + " " + zones, lambda both: _hours(*both.split(" ")), float)


def _hours(name: str, zone: str) -> float:
    meanings = zone_names().get(name, [])
    if zone and meanings:
        seasons = [dt.datetime(2025, month, 15, tzinfo=_zone(zone)) for month in (1, 7)]
        local_hours = {
            time.tzname(): (time.utcoffset() or dt.timedelta()) / dt.timedelta(hours=1)
            for time in seasons
        }
        if name in local_hours:
            return local_hours[name]
        nearest = min(meanings, key=lambda hours: abs(hours - min(local_hours.values())))
        if abs(nearest - min(local_hours.values())) <= _NEAR_HOURS:
            return nearest
    return meanings[0] if len(meanings) == 1 else np.nan
