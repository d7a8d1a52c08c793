"""How many days of flying a list of flights is."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from flowplan.model.arrays import Floats
from flowplan.model.timing import DAY_MIN, minutes_of
from flowplan.readers.flights.zones import offset_s
from flowplan.readers.reference import Airports
from flowplan.results.record import Record

_SECONDS_PER_DEGREE = 240


class Period(NamedTuple):
    basis: Literal["daily", "dated", "assumed", "season"]
    #: Those on which something flies, and the others between the first and the last.
    days: int = 1
    empty_days: int = 0
    first_date: str | None = None
    last_date: str | None = None


def period_of(plan: Record) -> Period:
    if date := plan.summary["options"]["date"]:
        return Period("dated", first_date=date, last_date=date)
    timed = plan.flights.dropna(subset="departure_utc")
    if timed.empty:
        return Period("assumed")
    utc_min, is_daily = minutes_of(timed["departure_utc"])
    if is_daily:
        return Period("daily")
    local_min = utc_min + _ahead_of_utc_min(timed, utc_min, plan.legs)
    # A list may have been cut at local midnight or at UTC's, and then spills over the other.
    dates = min((np.unique(minutes // DAY_MIN) for minutes in (local_min, utc_min)), key=len)
    days = min(len(dates), int(np.ptp(utc_min) // DAY_MIN) + 1)  # or at some other hour
    first, last = (str(np.datetime64(int(day), "D")) for day in dates[[0, -1]])
    return Period("dated", days, int(np.ptp(dates)) + 1 - len(dates), first, last)


def _ahead_of_utc_min(flights: pd.DataFrame, utc_min: Floats, legs: pd.DataFrame) -> Floats:
    """At each origin. The sun's time stands in at an airport of the user's own."""
    zones = flights["origin"].map(Airports().table["tz"]).fillna("")
    seconds = offset_s(pd.Series(60 * utc_min, flights.index), zones, from_local=False)
    lon_deg = flights["flight_id"].map(legs.groupby("flight_id")["from_lon"].first())
    return (seconds.fillna(_SECONDS_PER_DEGREE * lon_deg) / 60).to_numpy(dtype=float)
