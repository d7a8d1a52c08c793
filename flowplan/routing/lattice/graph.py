"""Points spread evenly over the wind's coverage, each linked to all that are near.

An air distance depends on the airspeed v. So each is kept at one reference speed, with its *slope*
by the *slowness*, reference / v - 1. It is convex in that, so km + slowness × slope is never over.
"""

from threading import Lock
from typing import NamedTuple

import numpy as np

from flowplan.jit import kernel
from flowplan.model.air import Air
from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import RADIUS_KM, unit_vectors
from flowplan.routing.trajectory.optimiser import segments_km

#: The two sides of a route: from the origins, and to the destinations.
JOINING, BREAKING = 0, 1
#: The link of a point at which a way starts or ends.
SOURCE = -1
_SPACING_KM, _LEAST_POINTS, _FINEST_KM = 200.0, 2000, 20.0
_NEIGHBOURS = 40  # about 9° apart in course
_FIELDS_KEPT = 2500  # of 115 kB each


class Graph(NamedTuple):
    points: Floats
    neighbours: Ints  # (point, link), the nearest first
    #: By (side, point, link): to the point from that neighbour, and from it to the neighbour.
    km: Floats
    slope_km: Floats
    spacing_km: float


class Fields(NamedTuple):
    """By (field, point), the shortest way from an origin or to a destination."""

    km: Floats
    slope_km: Floats
    link: Ints
    near: Ints  # (field, link): the points that its airport is linked to


class Lattice:
    def __init__(self, air: Air, reference_kmh: float) -> None:
        from scipy.spatial import KDTree  # slow to import, and still air has no use for it

        points, spacing_km = _points(air)
        self.reference_kmh, self._tree = reference_kmh, KDTree(points)
        self._air = air._replace(step_km=max(spacing_km / 2, air.step_km))
        self._links = min(_NEIGHBOURS, len(points) - 1)
        neighbours = np.ascontiguousarray(self._nearest(points, self._links + 1)[:, 1:])
        edges = [self._edges(points[neighbours], points[:, None], side) for side in (0, 1)]
        km, slope_km = np.stack(edges, axis=1)
        self.graph = Graph(points, neighbours, km, slope_km, spacing_km)
        self._lock, self._kept, self._numbers = Lock(), self._room(0), dict[bytes, int]()

    def slowness(self, speed_kmh: Floats) -> Floats:
        return self.reference_kmh / speed_kmh - 1

    def fields(self, airports: Floats) -> tuple[Fields, Ints]:
        """Those of (formation, side, member, 3) airports, and each one's number among them."""
        sides = np.broadcast_to(np.arange(2.0)[:, None, None], (*airports.shape[:-1], 1))
        keys = np.concatenate([airports, sides], axis=-1).reshape(-1, 4).view("V32")
        wanted, index = np.unique(keys, return_inverse=True)
        with self._lock:
            if len(self._numbers) + len(wanted) > len(self._kept.km):  # readers keep the old room
                self._kept, self._numbers = self._room(_FIELDS_KEPT + len(wanted)), {}
            for key in wanted.tolist():
                if key not in self._numbers:
                    *airport, side = np.frombuffer(key)
                    found = self.field(np.array(airport), int(side))
                    for kept, values in zip(self._kept, found, strict=True):
                        kept[len(self._numbers)] = values
                    self._numbers[key] = len(self._numbers)
            numbers = np.array([self._numbers[key] for key in wanted.tolist()], dtype=np.int64)
            return self._kept, numbers[index].reshape(airports.shape[:-1])

    def approaches(self, airports: Floats, side: int) -> tuple[Ints, Floats]:
        """The points that airports are linked to, and by (2, ...) those links' km and slopes."""
        near = self._nearest(airports, self._links)
        return near, self._edges(airports[..., None, :], self.graph.points[near], side)

    def field(self, airport: Floats, side: int) -> Fields:
        """Of one airport, by Bellman and Ford's method."""
        graph, (near, first) = self.graph, self.approaches(airport, side)
        km, slope_km, link = shortest_ways(graph, side, airport, near, first[0])
        slope_km[near] = first[1]
        _sum_slopes(graph, side, np.argsort(km), link, slope_km)
        return Fields(km, slope_km, link, near)

    def _room(self, count: int) -> Fields:
        shape = count, len(self.graph.points)
        km, slope_km = np.empty((2, *shape), np.float32)
        return Fields(km, slope_km, np.empty(shape, np.int8), np.empty((count, self._links), "u2"))

    def _nearest(self, places: Floats, count: int) -> Ints:
        return np.asarray(self._tree.query(places, count)[1], dtype=np.uint16)

    def _edges(self, outer: Floats, inner: Floats, side: int) -> Floats:
        """By (2, ...), km and slopes. `outer` is the end that is nearer to the side's airports."""
        ends = np.array(np.broadcast_arrays(outer, inner))[:: 1 if side == JOINING else -1]
        start, end = ends.reshape(2, -1, 3)
        kmh = np.full(len(start), self.reference_kmh)
        km, by_kmh = segments_km(self._air, start, end, kmh)
        return np.array([km, -kmh * by_kmh], np.float32).reshape(ends.shape[:-1])


_last: list[tuple[Air, Lattice]] = []


def lattice_of(air: Air, reference_kmh: float) -> Lattice:
    """A process keeps that of the last wind, with the fields that have been asked of it."""
    for known, lattice in _last:
        is_same = known is air or all(map(np.array_equal, known[:3], air[:3]))
        if is_same and lattice.reference_kmh == reference_kmh:
            _last[:] = [(air, lattice)]
            return lattice
    _last[:] = [(air, lattice := Lattice(air, reference_kmh))]
    return lattice


def shortest_ways(
    graph: Graph, side: int, airport: Floats, near: Ints, first_km: Floats
) -> tuple[Floats, Floats, Ints]:
    """A field's km and links, with slopes of zero."""
    km, link = np.full(len(graph.points), np.inf, "f4"), np.full(len(graph.points), SOURCE, "i1")
    km[near] = first_km
    order = np.argsort(-(graph.points * airport).sum(axis=1))
    while relax(graph, side, order, 1.0, 0.0, km, link):
        order = np.argsort(km)
    return km, np.zeros_like(km), link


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
def relax(
    graph: Graph, side: int, order: Ints, weight: float, slowness: float, cost: Floats, link: Ints
) -> bool:
    """Lower each point's cost in turn by way of a neighbour. Return whether any changed."""
    has_changed, per_km, per_slope = False, np.float32(weight), np.float32(weight * slowness)
    for point in order:
        least, best, others = cost[point], SOURCE, graph.neighbours[point]
        km, slope_km = graph.km[side, point], graph.slope_km[side, point]
        for index in range(len(others)):
            via = cost[others[index]] + (per_km * km[index] + per_slope * slope_km[index])
            if via < least:
                least, best = via, index
        if best != SOURCE:
            cost[point], link[point], has_changed = least, best, True
    return has_changed


@kernel
def _sum_slopes(graph: Graph, side: int, order: Ints, link: Ints, slope_km: Floats) -> None:
    for point in order:
        if link[point] != SOURCE:
            before = graph.neighbours[point, link[point]]
            slope_km[point] = slope_km[before] + graph.slope_km[side, point, link[point]]
