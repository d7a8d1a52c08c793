"""Points spread evenly over the sky and along the edges of regions, each linked to all near it.

An air distance depends on the airspeed v. So each is kept at one reference speed, with its *slope*
by the *slowness*, reference / v - 1. It is convex in that, so km + slowness × slope is never over.
"""

from functools import partial
from threading import Lock
from typing import NamedTuple

import numpy as np

from flowplan.jit import kernel
from flowplan.model.air import Air
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.earth import RADIUS_KM, distance_km, unit_vectors
from flowplan.routing.airspace.barriers import CLEARANCE, OUTWARD, START, Barriers
from flowplan.routing.airspace.detours import stretches
from flowplan.routing.sky import Sky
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
    #: By (region, point, link), how many times longer it is round that region. Empty with none.
    stretch: Floats
    is_free: Bools  # (region, point)
    spacing_km: float


class Fields(NamedTuple):
    """By (field, point), the shortest way from an origin or to a destination."""

    km: Floats
    slope_km: Floats
    link: Ints
    near: Ints  # (field, link): the points that its airport is linked to


class Lattice:
    def __init__(self, sky: Sky, reference_kmh: float) -> None:
        from scipy.spatial import KDTree  # slow to import, and plain still air has no use for it

        air, self._barriers = sky.air, sky.barriers
        points, spacing_km = _points(air)
        if sky.barriers is not None:
            points = np.vstack([points, _on_edges(sky.barriers, spacing_km)])
        self.reference_kmh, self._tree = reference_kmh, KDTree(points)
        self._air = air and air._replace(step_km=max(spacing_km / 2, air.step_km))
        self._links = min(_NEIGHBOURS, len(points) - 1)
        neighbours = np.ascontiguousarray(self._nearest(points, self._links + 1)[:, 1:])
        edges = [self._edges(points[neighbours], points[:, None], side) for side in (0, 1)]
        km, slope_km = np.stack(edges, axis=1)
        regions = 0 if sky.barriers is None else len(sky.barriers.edge)
        stretch = np.empty((regions, *neighbours.shape), np.float32)
        is_free = np.empty((regions, len(points)), bool)
        for region in range(regions):
            assert sky.barriers is not None
            stretch[region], is_free[region] = stretches(sky.barriers, region, points, neighbours)
        self.graph = Graph(points, neighbours, km, slope_km, stretch, is_free, spacing_km)
        self._lock, self._kept, self._numbers = Lock(), self._room(0), dict[bytes, int]()

    def slowness(self, speed_kmh: Floats) -> Floats:
        return self.reference_kmh / speed_kmh - 1

    def fields(self, airports: Floats, classes: Ints) -> tuple[Fields, Ints]:
        """Those of (formation, side, member, 3) airports, and each one's number among them."""
        more = np.broadcast_arrays(np.arange(2.0)[:, None, None], classes[:, None, :, None])
        keys = np.concatenate([airports, *more], axis=-1).reshape(-1, 5).view("V40")
        wanted, index = np.unique(keys, return_inverse=True)
        with self._lock:
            if len(self._numbers) + len(wanted) > len(self._kept.km):  # readers keep the old room
                self._kept, self._numbers = self._room(_FIELDS_KEPT + len(wanted)), {}
            for key in wanted.tolist():
                if key not in self._numbers:
                    *airport, side, region = np.frombuffer(key)
                    found = self.field(np.array(airport), int(side), int(region))
                    for kept, values in zip(self._kept, found, strict=True):
                        kept[len(self._numbers)] = values
                    self._numbers[key] = len(self._numbers)
            numbers = np.array([self._numbers[key] for key in wanted.tolist()], dtype=np.int64)
            return self._kept, numbers[index].reshape(airports.shape[:-1])

    def approaches(self, airport: Floats, side: int, region: int) -> tuple[Ints, Floats]:
        """The points that an airport is linked to, and by (2, link) those links' km and slopes."""
        near = self._nearest(airport, self._links)
        links = self._edges(airport, self.graph.points[near], side)
        if self._barriers is not None:
            points, others = (
                np.vstack([airport, self.graph.points[near]]),
                np.arange(1, len(near) + 1),
            )
            links[0] *= stretches(self._barriers, region, points, others[None].astype("u2"))[0][0]
        return near, links

    def field(self, airport: Floats, side: int, region: int) -> Fields:
        """Of one airport, by Bellman and Ford's method."""
        graph, (near, first) = self.graph, self.approaches(airport, side, region)
        km, link = shortest_ways(graph, side, region, airport, near, first[0])
        slope_km = np.zeros_like(km)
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
        if self._air is None:
            km, by_kmh = distance_km(start, end), 0 * kmh
        else:
            km, by_kmh = segments_km(self._air, start, end, kmh)
        return np.array([km + 1e-3, -kmh * by_kmh], np.float32).reshape(ends.shape[:-1])


_last: list[tuple[Sky, Lattice]] = []


def lattice_of(sky: Sky, reference_kmh: float) -> Lattice:
    """A process keeps that of the last sky, with the fields that have been asked of it."""
    for known, lattice in _last:
        if lattice.reference_kmh == reference_kmh and (known is sky or _is_same(known, sky)):
            _last[:] = [(sky, lattice)]
            return lattice
    _last[:] = [(sky, lattice := Lattice(sky, reference_kmh))]
    return lattice


def _is_same(one: Sky, two: Sky) -> bool:
    a, b = ([*(sky.air or ()), *(sky.barriers or ())] for sky in (one, two))
    return len(a) == len(b) and all(map(partial(np.array_equal, equal_nan=True), a, b))


def shortest_ways(
    graph: Graph, side: int, region: int, airport: Floats, near: Ints, first_km: Floats
) -> tuple[Floats, Ints]:
    """A field's km and links."""
    km, link = np.full(len(graph.points), np.inf, "f4"), np.full(len(graph.points), SOURCE, "i1")
    km[near] = first_km
    order = np.argsort(-(graph.points * airport).sum(axis=1))
    while relax(graph, side, region, order, 1.0, 0.0, km, link):
        order = np.argsort(km)
    return km, link


def _on_edges(barriers: Barriers, spacing_km: float) -> Floats:
    """Joins are often on a zone's edge, and a strait or a zone may be narrower than the lattice."""
    edges = barriers.edge.reshape(-1, 5, 3)
    corners = edges[:, START] + CLEARANCE * edges[:, OUTWARD]
    corners = corners[~np.isnan(corners[:, 0])]
    cells = np.round(corners * RADIUS_KM / spacing_km)
    chosen: Floats = corners[np.unique(cells, axis=0, return_index=True)[1]]
    return chosen


def _points(air: Air | None) -> tuple[Floats, float]:
    """A Fibonacci spiral, which is closer over a small region, and its spacing."""
    south, north = air.limits_deg[:2].clip(-90, 90) if air else (-90, 90)
    west, east = air.lon_deg[[0, -1]] if air else (0, 360)
    area_km2 = RADIUS_KM**2 * np.radians(east - west) * np.ptp(np.sin(np.radians([south, north])))
    spacing_km = float(np.clip(np.sqrt(area_km2 / _LEAST_POINTS), _FINEST_KM, _SPACING_KM))
    number = np.arange(round(4 * np.pi * (RADIUS_KM / spacing_km) ** 2))
    lat = np.degrees(np.arcsin((2 * number + 1) / len(number) - 1))
    lon = west + (number * 180 * (3 - np.sqrt(5))) % 360
    inside = (south <= lat) & (lat <= north) & (lon <= east)
    return unit_vectors(lat[inside], lon[inside]), spacing_km


@kernel
def relax(
    graph: Graph,
    side: int,
    region: int,
    order: Ints,
    weight: float,
    slowness: float,
    cost: Floats,
    link: Ints,
) -> bool:
    """Lower each point's cost in turn by way of a neighbour. Return whether any changed."""
    has_changed, per_km, per_slope = False, np.float32(weight), np.float32(weight * slowness)
    for point in order:
        least, best, others = cost[point], SOURCE, graph.neighbours[point]
        km, slope_km = graph.km[side, point], graph.slope_km[side, point]
        for index in range(len(others)):
            step = per_km * km[index] + per_slope * slope_km[index]
            if len(graph.stretch):
                step *= graph.stretch[region, point, index]
            via = cost[others[index]] + step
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
