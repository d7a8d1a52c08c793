"""A plan's legs on one clock for each formation, whatever kind of times its flights have."""

import numpy as np
import pandas as pd

from flowplan.compat.formats import completed
from flowplan.model.arrays import Floats
from flowplan.model.fuel import BURNS
from flowplan.model.timing import DAY_MIN, minutes_of
from flowplan.results.record import Record

_SAME_LEG = ["group", "size", "from_lat", "from_lon", "to_lat", "to_lon"]


def timeline(plan: Record) -> pd.DataFrame:
    """`plan.legs`, with every column that this version writes, and with these:

    - `flight`: the row of `plan.flights`.
    - `group`: a number for its formation, or for the flight if that has none.
    - `track`: a number that all who fly the leg together share.
    - `start_s`, `end_s`: since the group's first take-off. They are NaN only where version 0.1
      planned a list without times.
    """
    added = [name for name in ("speed_kmh", "behind", "air_km") if name not in plan.legs]
    legs = plan.legs.reindex(columns=[*plan.legs, *added]).reset_index(drop=True)
    legs["flight"] = flight = pd.Index(plan.flights["flight_id"]).get_indexer(legs["flight_id"])
    formation = pd.factorize(legs["formation"])[0]
    legs["group"] = pd.factorize(np.where(formation < 0, -1 - flight, formation))[0]
    alone = pd.Series(np.where(legs["size"] == 1, legs.index, -1))
    legs["track"] = legs.groupby([*_SAME_LEG, alone], sort=False).ngroup()

    duration_s = 60 * _duration_min(legs, completed(plan.summary["options"])["burn"])
    if "speed_kmh" in added:  # version 0.1 flew in still air, so its times tell
        legs["speed_kmh"] = 3600 * legs["distance_km"] / duration_s.where(duration_s > 0)
    # Members' clocks are rounded apart, so each shared leg takes one duration.
    duration_s = duration_s.groupby(legs["track"]).transform("first").round()
    start_s = duration_s.groupby(flight).cumsum() - duration_s
    meeting = legs.groupby("flight")["size"].transform("idxmax")
    to_meeting_s = start_s[meeting].set_axis(legs.index)
    start_s += to_meeting_s.groupby(legs["group"]).transform("max") - to_meeting_s
    return legs.assign(start_s=start_s, end_s=start_s + duration_s)


def minutes_between(earlier: "pd.Series[str]", later: "pd.Series[str]") -> Floats:
    """Of times as text. In a daily timetable, the later is within a day of the earlier."""
    (start_min, is_daily), (end_min, _) = minutes_of(earlier), minutes_of(later)
    return (end_min - start_min) % DAY_MIN if is_daily else end_min - start_min


def _duration_min(legs: pd.DataFrame, burn: str) -> "pd.Series[float]":
    """By the clock, so as to agree with it to the second, and without one by the speed."""
    is_last = legs["flight"] != legs["flight"].shift(-1)
    added_min = BURNS[burn].climb_min * (legs["leg"] == 0) + BURNS[burn].descent_min * is_last
    by_clock = pd.Series(minutes_between(legs["from_utc"], legs["to_utc"]))
    return by_clock.fillna(60 * legs["air_km"] / legs["speed_kmh"] + added_min)
