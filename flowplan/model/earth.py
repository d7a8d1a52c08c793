"""The Earth as a sphere, with places as unit vectors."""

import numpy as np
from numpy.typing import ArrayLike

from flowplan.model.arrays import Floats

RADIUS_KM = 6371.0


def unit_vectors(lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def lat_lon_deg(points: Floats) -> tuple[Floats, Floats]:
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def distance_km(a: Floats, b: Floats) -> Floats:
    half_arc: Floats = np.arctan2(np.linalg.norm(a - b, axis=-1), np.linalg.norm(a + b, axis=-1))
    return 2 * RADIUS_KM * half_arc


def heading_deg(origin: Floats, destination: Floats) -> Floats:
    """The course half way along a route, clockwise from north."""
    lat, lon = np.radians(lat_lon_deg(origin + destination))
    x, y, z = np.moveaxis(destination - origin, -1, 0)
    east = y * np.cos(lon) - x * np.sin(lon)
    north = z * np.cos(lat) - (x * np.cos(lon) + y * np.sin(lon)) * np.sin(lat)
    heading: Floats = np.degrees(np.arctan2(east, north)) % 360
    return heading


def beside(start: Floats, goal: Floats, km: ArrayLike, left_deg: ArrayLike) -> Floats:
    """The point this far from the start, on a course this much to the left of the goal's."""
    left = np.cross(start, goal)
    anyhow = np.cross(start, np.eye(3)[np.abs(start).argmin(axis=-1)])
    left = np.where(np.linalg.norm(left, axis=-1, keepdims=True) > 1e-12, left, anyhow)
    left /= np.linalg.norm(left, axis=-1, keepdims=True)
    turn, arc = np.radians(left_deg)[..., None], np.divide(km, RADIUS_KM)[..., None]
    course = np.cross(left, start) * np.cos(turn) + left * np.sin(turn)
    point: Floats = start * np.cos(arc) + course * np.sin(arc)
    return point
