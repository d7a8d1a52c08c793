"""A plan's times as real datetimes, or to the minute. Its tables hold them as text."""

import datetime as dt

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.timing import DAY_MIN, clock, minutes_of

_COLUMNS = ["departure_utc", "new_departure_utc", "arrival_utc", "new_arrival_utc"]


def flight_times(flights: pd.DataFrame, date: str | dt.date | None) -> pd.DataFrame:
    minutes = pd.DataFrame({name: minutes_of(flights[name])[0] for name in _COLUMNS})
    if flights["departure_utc"].str.fullmatch(r"\d\d:\d\d").any():
        if date is None:
            raise FlowplanError(
                'This timetable repeats daily. Say which day it is, as in `date="2026-07-14"`.'
            )
        leaves = minutes["departure_utc"] + pd.Timestamp(date).normalize().timestamp() / 60
        # Each goes on the day that puts it nearest to where the durations say that it is.
        moved = leaves + flights["shift_min"].to_numpy()
        flying = (minutes.iloc[:, 2:] - minutes.iloc[:, :2].to_numpy()) % DAY_MIN
        near = [leaves, moved, leaves + flying.iloc[:, 0], moved + flying.iloc[:, 1]]
        minutes += DAY_MIN * ((pd.concat(near, axis=1, keys=_COLUMNS) - minutes) / DAY_MIN).round()
    times = {
        name: pd.to_datetime((60 * minutes[name]).round(), unit="s", utc=True) for name in _COLUMNS
    }
    return pd.DataFrame(times).set_axis(pd.Index(flights["flight_id"]))


def to_the_minute(times: "pd.Series[str]") -> "pd.Series[str]":
    """For a page: `21:45`, or `2026-07-14 21:45`."""
    minutes, is_daily = minutes_of(times)
    text = clock(np.floor(minutes + 0.5), daily=is_daily).set_axis(times.index)
    return text.str.replace("T", " ").str.removesuffix(":00Z")


def shown_times(flights: pd.DataFrame) -> pd.DataFrame:
    """Their times to the minute, with the shift that those times show."""
    before, after = (np.floor(minutes_of(flights[name])[0] + 0.5) for name in _COLUMNS[:2])
    shift_min = flights["shift_min"].to_numpy(float)
    rounding_min = (after - before - shift_min + DAY_MIN / 2) % DAY_MIN - DAY_MIN / 2
    times = {name: to_the_minute(flights[name]) for name in _COLUMNS}
    return flights.assign(**times, shift_min=shift_min + np.nan_to_num(rounding_min))
