"""Legs as lines to draw: great circles between their waypoints, cut where the map ends."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import RADIUS_KM, distance_km, lat_lon_deg, unit_vectors

# Longitude changes quickly near a pole, so a leg that reaches this far gets closer points.
_POLAR_DEG, _POLAR_STEP_KM = 75.0, 30.0


class Paths(NamedTuple):
    """The points of all legs, in order. Each part is one unbroken line."""

    lon_deg: Floats
    lat_deg: Floats
    leg: Ints
    part: Ints


def paths(
    legs: pd.DataFrame, step_km: float, centre_deg: float = 0.0, via: pd.DataFrame | None = None
) -> Paths:
    """Longitudes are within 180° of the centre, and a leg that leaves one side enters the other.

    `via` holds the waypoints of one route of each flight, if legs are not great circles.
    """
    start, end, owner = _segments(legs, via)
    lat, lon, leg = _densified(start, end, np.full(len(start), step_km))
    is_polar = np.bincount(leg, np.abs(lat) > _POLAR_DEG, len(start)) > 0
    if is_polar.any():
        lat, lon, leg = _densified(start, end, np.where(is_polar, _POLAR_STEP_KM, step_km))
    is_new = (np.diff(leg, prepend=-1) == 0) | (np.diff(owner[leg], prepend=-1) > 0)
    lat, lon, leg = lat[is_new], (lon[is_new] - centre_deg + 180) % 360 - 180, owner[leg[is_new]]

    before = np.flatnonzero((np.abs(np.diff(lon)) > 180) & (np.diff(leg) == 0))
    edge = np.copysign(180.0, lon[before])
    span = lon[before + 1] + 2 * edge - lon[before]
    share = np.divide(edge - lon[before], span, out=np.zeros(len(span)), where=span != 0)
    edge_lat = lat[before] + share * (lat[before + 1] - lat[before])
    places = np.repeat(before + 1, 2)
    starts_part = np.insert(
        np.diff(leg, prepend=-1) > 0, places, np.tile([False, True], len(before))
    )
    return Paths(
        np.insert(lon, places, np.column_stack([edge, -edge]).ravel()) + centre_deg,
        np.insert(lat, places, np.repeat(edge_lat, 2)),
        np.insert(leg, places, leg[places]),
        starts_part.cumsum() - 1,
    )


def _segments(legs: pd.DataFrame, via: pd.DataFrame | None) -> tuple[Floats, Floats, Ints]:
    """The great circles that make up the legs, and the row of each one's leg."""
    if via is None:
        start, end = (
            unit_vectors(legs[f"{side}_lat"].to_numpy(), legs[f"{side}_lon"].to_numpy())
            for side in ("from", "to")
        )
        return start, end, np.arange(len(legs))
    on_legs = (
        legs[["flight_id", "leg"]].assign(row=range(len(legs))).merge(via, on=["flight_id", "leg"])
    )
    points, row = (
        unit_vectors(on_legs["lat"].to_numpy(), on_legs["lon"].to_numpy()),
        on_legs["row"].to_numpy(),
    )
    first = np.flatnonzero(np.diff(row) == 0)
    return points[first], points[first + 1], row[first]


def route_of(waypoints: pd.DataFrame | None, route: str) -> pd.DataFrame | None:
    return None if waypoints is None else waypoints[waypoints["route"] == route]


def _densified(start: Floats, end: Floats, step_km: Floats) -> tuple[Floats, Floats, Ints]:
    length_km = distance_km(start, end)
    steps = np.ceil(length_km / step_km).astype(np.int64).clip(min=1)
    # Between antipodes, or from a point to itself, any heading will do.
    ahead = end - start * (start * end).sum(axis=1, keepdims=True)
    anyhow = np.cross(start, np.eye(3)[np.abs(start).argmin(axis=1)])
    ahead = np.where(np.linalg.norm(ahead, axis=1, keepdims=True) > 1e-12, ahead, anyhow)
    ahead /= np.linalg.norm(ahead, axis=1, keepdims=True)

    leg = np.repeat(np.arange(len(steps)), steps + 1)
    step = np.arange(len(leg)) - np.searchsorted(leg, leg)
    arc = (step * (length_km / steps / RADIUS_KM)[leg])[:, None]
    return *lat_lon_deg(np.cos(arc) * start[leg] + np.sin(arc) * ahead[leg]), leg
