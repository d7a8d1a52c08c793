"""Where each aircraft is each minute, in the columns that pycontrails reads."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from flowplan.errors import FlowplanError
from flowplan.model.air import KMH_PER_M_PER_S
from flowplan.model.arrays import Floats, Ints
from flowplan.model.cruise import Cruise
from flowplan.model.earth import beside, distance_km, lat_lon_deg, unit_vectors
from flowplan.model.timing import clock, minutes_of
from flowplan.results.folder import guarded
from flowplan.results.paths import route_of
from flowplan.results.record import Record
from flowplan.results.timeline import minutes_between, timeline

#: Of a climb, and of a descent. At cruise speed the built-in types' take 11 to 22 minutes.
_RAMP_MIN = 20
_PLACEHOLDER_DATE = "2000-01-01"
_DAY_S = 86_400
_DECIMALS = {"longitude": 5, "latitude": 5, "altitude_ft": 0, "true_airspeed": 2}


def trajectories(plan: Record, date: str | dt.date | None = None) -> pd.DataFrame:
    """A row at take-off, at each whole minute of UTC, and at landing.

    `attrs` has the `notes` that say what is assumed, and the `assumed_date` if it needed one and
    none was given.
    """
    legs, cruise = timeline(plan), Cruise.of(plan.summary)
    if legs["end_s"].isna().any():
        raise FlowplanError(
            f"flowplan {plan.summary['version']} recorded neither times nor speeds for this plan. "
            "Run the study again, which goes on from its store."
        )
    zero_s, day, notes = _first_take_offs_s(plan, legs, date)
    legs[["start_s", "end_s"]] += zero_s[legs["group"], None]
    flight, leg, time_s = _samples(legs)
    start_s, end_s = (legs[name].to_numpy()[leg] for name in ("start_s", "end_s"))
    share = np.divide(time_s - start_s, end_s - start_s, np.ones(len(leg)), where=end_s > start_s)
    lat_deg, lon_deg = _positions(plan, legs, leg, share.clip(0, 1))
    flights = plan.flights
    table = pd.DataFrame(
        {
            "flight_id": flights["flight_id"].array.take(flight),
            "time": pd.to_datetime(time_s, unit="s", utc=True).as_unit("ns"),
            "longitude": lon_deg,
            "latitude": lat_deg,
            "altitude_ft": cruise.altitude_ft * _share_of_height(legs, flight, time_s),
            "true_airspeed": _speed_kmh(legs)[leg] / KMH_PER_M_PER_S,
            "aircraft_type": flights["aircraft"].array.take(flight),
            "formation": flights["formation"].array.take(flight),
        }
    )
    altitude = (
        f"The altitude is assumed: all cruise at {cruise}, and climb from and descend to sea level "
        f"evenly in {_RAMP_MIN} minutes, or in less if a join or a parting is nearer."
    )
    table.attrs = {"notes": [altitude, *notes], "assumed_date": day if date is None else None}
    return table


def as_csv(table: pd.DataFrame) -> bytes:
    """As the plan's other files are, but fast enough for millions of rows."""
    columns = {name: pa.array(table[name].round(n) + 0.0) for name, n in _DECIMALS.items()}
    for name in table.columns.difference(list(_DECIMALS)):
        codes, values = pd.factorize(table[name])
        if isinstance(values, pd.DatetimeIndex):
            text = clock(values.as_unit("s").astype("int64").to_numpy() / 60, daily=False)
        else:
            text = guarded(pd.Series(values, dtype="str"))
        columns[name] = pa.array(text).take(pa.array(codes, pa.int64(), mask=codes < 0))
    file = io.BytesIO(f"{','.join(table.columns)}\n".encode())
    file.seek(0, io.SEEK_END)
    options = pyarrow.csv.WriteOptions(include_header=False)
    pyarrow.csv.write_csv(pa.table(columns).select(list(table.columns)), file, options)
    return file.getvalue()


def _first_take_offs_s(
    plan: Record, legs: pd.DataFrame, date: str | dt.date | None
) -> tuple[Floats, str | None, list[str]]:
    """By group, in seconds since 1970. Also the date that this needed, and what that assumes."""
    firsts = legs[legs["leg"] == 0].sort_values("start_s", kind="stable")
    flights = plan.flights.iloc[firsts["flight"]]
    scheduled_min, is_daily = minutes_of(flights["departure_utc"])
    take_off_s = np.rint(60 * minutes_of(flights["new_departure_utc"])[0])
    if is_daily:  # a departure may have moved across midnight
        moved_s = 60 * (scheduled_min + flights["shift_min"].to_numpy())
        take_off_s += _DAY_S * np.rint((moved_s - take_off_s) / _DAY_S)
    # A flight has no new time if its partner has no time at all.
    take_off_s = np.where(np.isnan(take_off_s), np.rint(60 * scheduled_min), take_off_s)
    zero_s = (take_off_s - firsts["start_s"]).groupby(firsts["group"]).first().to_numpy()

    has_no_time = np.isnan(zero_s)
    if not (is_daily or has_no_time.any()):
        if date is not None:
            raise FlowplanError("This plan's flights have dates of their own. Leave out --date.")
        return zero_s, None, []
    day = _day(plan, date)
    midnight_s, notes = pd.Timestamp(day).timestamp(), []
    if is_daily and not has_no_time.all():
        notes.append(f"The timetable repeats daily, so its departures are put on {day} (UTC).")
    if has_no_time.any():
        notes.append(
            f"Flights without times take off at 00:00 UTC on {day}, or later to meet their "
            "partners, so conflicts among them mean nothing."
        )
    return np.where(has_no_time, midnight_s, zero_s + is_daily * midnight_s), day, notes


def _day(plan: Record, date: str | dt.date | None) -> str:
    """The one given, or else that of the other flights or of the wind."""
    if date is None:
        wind = plan.summary.get("wind") or {}
        times = [plan.flights["departure_utc"].min(), wind.get("time"), _PLACEHOLDER_DATE]
        return next(t[:10] for t in times if isinstance(t, str) and "-" in t)
    try:
        return dt.datetime.fromisoformat(str(date)).date().isoformat()
    except ValueError:
        raise FlowplanError(f"--date cannot be {date!r}. Give one day, as in 2026-07-14.") from None


def _samples(legs: pd.DataFrame) -> tuple[Ints, Ints, Ints]:
    """Each row's flight, leg and second."""
    by_flight = legs.groupby("flight")
    first_s, last_s = (
        times.to_numpy(np.int64) for times in (by_flight["start_s"].min(), by_flight["end_s"].max())
    )
    count = -(-last_s // 60) - first_s // 60 + 1
    flight = np.arange(len(count)).repeat(count)
    minute = np.arange(len(flight)) - (count.cumsum() - count - first_s // 60)[flight]
    time_s = (60 * minute).clip(first_s[flight], last_s[flight])
    # Flights are laid end to end in time, so that one search finds every row's leg.
    span_s = last_s - first_s + 1
    offset_s = span_s.cumsum() - span_s - first_s
    starts_s = legs["start_s"].to_numpy() + offset_s[legs["flight"]]
    return flight, np.searchsorted(starts_s, time_s + offset_s[flight], "right") - 1, time_s


def _positions(plan: Record, legs: pd.DataFrame, leg: Ints, share: Floats) -> tuple[Floats, Floats]:
    """Of aircraft that have flown a share of their leg's time."""
    track, reached, points = _waypoints(plan, legs.drop_duplicates("track"))
    own = legs["track"].to_numpy()[leg]
    before = np.searchsorted(2 * track + reached, 2 * own + share, "right") - 1
    before = before.clip(max=np.flatnonzero(np.diff(track, append=-1))[own] - 1)
    span = np.diff(reached)[before]
    along = np.divide(share - reached[before], span, np.ones(len(span)), where=span > 0)
    km = along * distance_km(points[:-1], points[1:])[before]
    return lat_lon_deg(beside(points[before], points[before + 1], km, 0.0))


def _waypoints(plan: Record, tracks: pd.DataFrame) -> tuple[Ints, Floats, Floats]:
    """Each one's track, the share of that track's time at which it is passed, and its place."""
    if (via := route_of(plan.waypoints, "planned")) is None:
        ends = tracks[["from_lat", "from_lon", "to_lat", "to_lon"]].to_numpy().reshape(-1, 2)
        track = tracks["track"].to_numpy().repeat(2)
        return track, np.tile([0.0, 1.0], len(tracks)), unit_vectors(*ends.T)
    via = tracks[["flight_id", "leg", "track", "from_utc"]].merge(via, on=["flight_id", "leg"])
    track, points = via["track"].to_numpy(), unit_vectors(via["lat"], via["lon"])
    # Without times, ground speed is taken as even along a leg.
    gone_km = pd.Series(distance_km(points, np.roll(points, 1, axis=0)).cumsum())
    gone = pd.Series(minutes_between(via["from_utc"], via["utc"])).fillna(gone_km)
    gone -= gone.groupby(track).transform("first")
    reached = (gone / gone.groupby(track).transform("last")).fillna(0)
    return track, reached.to_numpy(), points


def _share_of_height(legs: pd.DataFrame, flight: Ints, time_s: Ints) -> Floats:
    """A flight is at its level by its first join, and stays there until its last parting."""
    by_flight, shared = legs.groupby("flight"), legs[legs["size"] > 1].groupby("flight")
    take_off_s, landing_s = by_flight["start_s"].min(), by_flight["end_s"].max()
    climb_s, descent_s = (
        np.fmin(alone_s.to_numpy(), 60 * _RAMP_MIN).clip(min=1)[flight]
        for alone_s in (shared["start_s"].min() - take_off_s, landing_s - shared["end_s"].max())
    )
    climbed = (time_s - take_off_s.to_numpy()[flight]) / climb_s
    to_descend = (landing_s.to_numpy()[flight] - time_s) / descent_s
    share: Floats = np.minimum(climbed, to_descend).clip(max=1)
    return share


def _speed_kmh(legs: pd.DataFrame) -> Floats:
    """Version 0.1 tells none for a leg of no length."""
    return legs["speed_kmh"].groupby(legs["flight"]).bfill().ffill().to_numpy()
