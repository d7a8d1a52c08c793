"""Searched routes point by point, and the wind as the map shows it."""

import numpy as np
import pandas as pd

from flowplan.evaluation.model import FlightModel
from flowplan.model.air import Wind
from flowplan.model.arrays import Floats
from flowplan.model.earth import lat_lon_deg
from flowplan.model.schedule import Schedule

_MAP_POINTS = 16_000


def waypoints(
    schedule: Schedule, model: FlightModel, legs: pd.DataFrame, solo_min: Floats
) -> pd.DataFrame:
    """Each flight's planned route, and then the one that it would fly solo."""
    solo, departure_min = model.solo, schedule.departure_min
    alone = {
        "flight": np.arange(model.fleet.size),
        "leg": 0,
        "speed_kmh": solo.speed_kmh[:, 0],
        "start_min": departure_min,
        "end_min": departure_min + solo_min,
    }
    both = pd.concat([legs.assign(route="planned"), pd.DataFrame(alone).assign(route="solo")])
    path: Floats = np.concatenate([np.stack(legs["path"].tolist()), solo.path[:, 0]])
    km = model.progress_km(path, both["speed_kmh"].to_numpy())[1]
    is_listed = np.diff(km, prepend=-1) > 0
    is_listed[:, 1] = True  # a leg of no length still has two ends
    row, point = np.nonzero(is_listed)
    share = km[row, point] / km[row, -1].clip(min=1e-9)
    points = both.iloc[row].reset_index(drop=True)
    minutes = points["start_min"] + share * (points["end_min"] - points["start_min"])
    lat, lon = lat_lon_deg(path[row, point])
    table = points[["route", "leg"]].assign(
        lat=lat, lon=lon, utc=schedule.clock(minutes.to_numpy())
    )
    table.insert(0, "flight_id", points["flight"].map(schedule.flights["flight_id"]))
    return table.iloc[points["flight"].argsort(kind="stable")].reset_index(drop=True)


def map_wind(wind: Wind) -> pd.DataFrame:
    """On an even grid that is coarse enough to draw."""
    spans = np.ptp(wind.lat_deg), np.ptp(wind.lon_deg)
    step_deg = max(np.sqrt(spans[0] * spans[1] / _MAP_POINTS), np.diff(wind.lat_deg).min())
    lat, lon = (
        np.linspace(axis[0], axis[-1], round(span / step_deg) + 1)
        for axis, span in zip((wind.lat_deg, wind.lon_deg), spans, strict=True)
    )
    lat, lon = (axis.ravel() for axis in np.meshgrid(lat, lon, indexing="ij"))
    u, v = wind.at(lat, lon).round(1).T
    return pd.DataFrame({"lat": lat, "lon": lon, "u_m_per_s": u, "v_m_per_s": v})
