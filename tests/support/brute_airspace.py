"""Shortest ways round areas, by testing points along every line. Nothing here imports flowplan."""

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path

WORLD = shapely.box(-180, -90, 180, 90)
_STEP_KM = 25


def vectors(places):
    """From (..., 2) latitudes and longitudes."""
    lat, lon = np.moveaxis(np.radians(places), -1, 0)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _lon_lat(points):
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def arc_km(a, b):
    return 2 * 6371 * np.arcsin(np.minimum(np.linalg.norm(a - b, axis=-1) / 2, 1))


def enters(shape, a, b, step_km=_STEP_KM):
    """Whether each great circle has a point in a shape."""
    a, b = np.broadcast_arrays(a, b)
    steps = (arc_km(a, b).ravel() // step_km).astype(int) + 2
    row = np.arange(len(steps)).repeat(steps)
    share = ((np.arange(len(row)) - (steps.cumsum() - steps)[row]) / (steps[row] - 1))[:, None]
    points = a.reshape(-1, 3)[row] * (1 - share) + b.reshape(-1, 3)[row] * share
    shapely.prepare(shape)
    inside = shapely.intersects_xy(shape, *_lon_lat(points))
    return np.bincount(row, inside, len(steps)).reshape(a.shape[:-1]) > 0


def core(shape, deg=0.018):
    """What is over 2 km from a shape's edge. The map's own edges are none."""
    return shape - (WORLD - shape).buffer(deg)


class Ways:
    """Distances that keep out of one shape."""

    def __init__(self, shape, within=None):
        self.shape = shape
        outline = shapely.get_coordinates(shape.buffer(0.005, join_style="mitre").segmentize(2))
        if within:
            outline = outline[shapely.intersects_xy(within, outline)]
        self.corners = np.unique(vectors(outline[:, ::-1]), axis=0)
        self.between_km = shortest_path(self._direct_km(self.corners, self.corners) + 1e-9)

    def _direct_km(self, a, b):
        a, b = a[:, None], b[None]
        return np.where(enters(self.shape, a, b), np.inf, arc_km(a, b))

    def km(self, a, b):
        """From each of some points to each of others."""
        out, back = (self._direct_km(ends, self.corners) for ends in (a, b))
        out = (out[:, :, None] + self.between_km).min(axis=1, initial=np.inf)
        round_km = (out[:, None] + back).min(axis=2, initial=np.inf)
        return np.minimum(self._direct_km(a, b), round_km)


def least_pair_km(alone, together, ends, least_km, discount):
    """Of two like aircraft, the km flown alone plus the discounted km flown together.

    `ends` is by (flight, side, 3), and `least_km` holds the climb and the descent.
    """
    rng = np.random.default_rng(0)

    def best(joins, breaks):
        before, after = (
            np.maximum(alone.km(ends[:, side], points), least_km[side]).sum(axis=0)
            for side, points in enumerate((joins, breaks))
        )
        km = before[:, None] + 2 * discount * together.km(joins, breaks) + after
        join, part = np.unravel_index(km.argmin(), km.shape)
        return km.min(), joins[join], breaks[part]

    def near(point, km, count):
        points = point + np.vstack([np.zeros(3), rng.normal(size=(count, 3)) * km / 6371])
        return points / np.linalg.norm(points, axis=1, keepdims=True)

    middles = ends.mean(axis=0)
    km, join, part = best(*(np.vstack([near(end, 900, 30), together.corners]) for end in middles))
    for spread_km in np.geomspace(400, 2, 14):
        km, join, part = best(near(join, spread_km, 12), near(part, spread_km, 12))
    return km
