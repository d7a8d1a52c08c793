"""Points spread evenly over the wind's coverage, each linked to all that are near.

Shortest paths on it are a little long, but they are global: it has no seam and no pole.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from flowplan.jit import kernel
from flowplan.model.air import Air
from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import RADIUS_KM, unit_vectors
from flowplan.shaping.shaper import air_km

SOURCE = -1
_SPACING_KM, _LEAST_POINTS, _FINEST_KM = 200.0, 2000, 20.0
_NEIGHBOURS = 40  # about 9° apart in course
_SPEED_STEP_KMH = 25.0
_FIELDS_KEPT = 3000  # of 76 kB each

#: The least and the greatest airspeed. At each place, the one that shortens the way counts.
Speeds = tuple[float, float]


class Reach(NamedTuple):
    """For each point, the least cost of a way to it or from it, and the next point along that."""

    cost: Floats
    link: Ints


class Lattice:
    def __init__(self, air: Air) -> None:
        from scipy.spatial import KDTree  # slow to import, and still air has no use for it

        self.points, spacing_km = _points(air)
        self._air = air._replace(step_km=max(spacing_km / 2, air.step_km))
        self._tree, self._count = KDTree(self.points), min(_NEIGHBOURS, len(self.points) - 1)
        #: By (point, neighbour), the nearest first.
        self.neighbours = np.ascontiguousarray(self._nearest(self.points, self._count + 1)[:, 1:])
        self._edges_km = lru_cache(None)(self._edges_km)  # type: ignore[method-assign]
        self._field = lru_cache(_FIELDS_KEPT)(self._field)  # type: ignore[method-assign]

    def field(self, place: Floats, speeds: Speeds, *, is_origin: bool) -> Reach:
        """The air distance from an origin to every point, or from every point to a destination."""
        return self._field(tuple(place), _binned(speeds), is_origin)

    def approaches(self, places: Floats, speeds: Speeds, *, is_origin: bool) -> tuple[Ints, Floats]:
        """The points that airports are linked to, and the air distances."""
        near = self._nearest(places, self._count)
        return near, self._between_km(places[..., None, :], self.points[near], speeds, is_origin)

    def spread(
        self, cost: Floats, order: Ints, weight: float, speed_kmh: float, *, is_forward: bool
    ) -> Reach:
        """Go on from any point at its cost, over these in turn, for a weight per km."""
        reach = Reach(np.full(len(cost), np.inf, np.float32), np.full(len(cost), SOURCE, np.int16))
        reach.cost[order] = cost[order]
        edges_km = self._edges_km(_binned((speed_kmh, speed_kmh)), is_forward)
        _relax(reach, order, self.neighbours, edges_km, np.float32(weight))
        return reach

    def _nearest(self, places: Floats, count: int) -> Ints:
        return np.asarray(self._tree.query(places, count)[1], dtype=np.uint16)

    def _between_km(self, a: Floats, b: Floats, speeds: Speeds, is_forward: bool) -> Floats:
        path = np.stack(np.broadcast_arrays(*((a, b) if is_forward else (b, a))), axis=-2)
        low, high = (np.full(path.shape[:-2], kmh) for kmh in speeds)
        return air_km(self._air, path, low, high)[..., 0].astype(np.float32)

    def _edges_km(self, speeds: Speeds, is_forward: bool) -> Floats:
        """To each point from its neighbours, or from it to them."""
        return self._between_km(
            self.points[self.neighbours], self.points[:, None], speeds, is_forward
        )

    def _field(self, place: tuple[float, ...], speeds: Speeds, is_origin: bool) -> Reach:
        count, there = len(self.points), np.array(place)
        reach = Reach(np.full(count, np.inf, np.float32), np.full(count, SOURCE, np.int16))
        near, km = self.approaches(there, speeds, is_origin=is_origin)
        reach.cost[near] = km
        order, edges_km = np.argsort(-self.points @ there), self._edges_km(speeds, is_origin)
        while _relax(reach, order, self.neighbours, edges_km, np.float32(1)):
            order = np.argsort(reach.cost)
        return reach


_last: list[tuple[Air, Lattice]] = []


def lattice_of(air: Air) -> Lattice:
    """A process keeps that of the last wind, with the fields that have been asked of it."""
    for known, lattice in _last:
        if known is air or all(map(np.array_equal, known[:3], air[:3])):
            _last[:] = [(air, lattice)]
            return lattice
    _last[:] = [(air, lattice := Lattice(air))]
    return lattice


def _binned(speeds: Speeds) -> Speeds:
    """One speed is rounded, so that fields are shared. A range is kept, since bounds rest on it."""
    rounded_kmh = _SPEED_STEP_KMH * round(speeds[0] / _SPEED_STEP_KMH)
    return (rounded_kmh, rounded_kmh) if speeds[0] == speeds[1] else speeds


def _points(air: Air) -> tuple[Floats, float]:
    """A Fibonacci spiral, which is closer over a small region, and its spacing."""
    south, north = air.limits_deg[:2].clip(-90, 90)
    west, east = air.lon_deg[[0, -1]]
    area_km2 = RADIUS_KM**2 * np.radians(east - west) * np.ptp(np.sin(np.radians([south, north])))
    spacing_km = float(np.clip(np.sqrt(area_km2 / _LEAST_POINTS), _FINEST_KM, _SPACING_KM))
    number = np.arange(round(4 * np.pi * (RADIUS_KM / spacing_km) ** 2))
    lat = np.degrees(np.arcsin((2 * number + 1) / len(number) - 1))
    lon = west + (number * 180 * (3 - np.sqrt(5))) % 360
    inside = (south <= lat) & (lat <= north) & (lon <= east)
    return unit_vectors(lat[inside], lon[inside]), spacing_km


@kernel
def _relax(
    reach: Reach, order: Ints, neighbours: Ints, edges_km: Floats, weight: np.float32
) -> bool:
    """One pass of Bellman and Ford's method. Return whether it changed anything."""
    has_changed = False
    for point in order:
        least, link, others, kms = reach.cost[point], SOURCE, neighbours[point], edges_km[point]
        for index in range(len(others)):
            cost = reach.cost[others[index]] + weight * kms[index]
            if cost < least:
                least, link = cost, others[index]
        if link != SOURCE:
            reach.cost[point], reach.link[point], has_changed = least, link, True
    return has_changed


@kernel
def trail(link: Ints, point: int) -> Ints:
    """The points from this one to where its way starts or ends."""
    points = [point]
    while link[points[-1]] != SOURCE:
        points.append(link[points[-1]])
    return np.array(points)


@kernel
def hollows(cost: Floats, points: Ints, neighbours: Ints, count: int, most: float) -> Ints:
    """Those of some points that cost at most this, and no more than their nearest neighbours."""
    found = []
    for point in points:
        is_lowest = cost[point] <= most
        for other in neighbours[point, : count * is_lowest]:
            is_lowest &= cost[point] <= cost[other] * (1 + 1e-6)
        if is_lowest:
            found.append(point)
    return np.array(found, dtype=np.int64)
