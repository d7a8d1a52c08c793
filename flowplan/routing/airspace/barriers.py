"""Forbidden regions as kernels read them: rings of great circles, in a tree of bounding balls."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.earth import RADIUS_KM, unit_vectors

#: An edge's rows: its ends, its unit normal on the forbidden side, the unit vector at its start
#: that points out of that, and how far along its ring it starts with the ring's whole length.
START, END, NORMAL, OUTWARD, ALONG = range(5)
#: An edge's links: the next, the last, and its ring's number.
AFTER, BEFORE, RING = range(3)
EDGES_PER_LEAF = 4
CLEARANCE = 0.02 / RADIUS_KM  # by which a route passes a corner, so that it crosses no edge

_EDGE_DEG = 1.0  # a great circle this long is within 0.2 km of the straight line on a map
_SLIVER_DEG = 0.01  # a gap of twice this between areas is no way through
_DECIMALS = 7
_Place = tuple[float, float]  # longitude and latitude


class Barriers(NamedTuple):
    """By region. The forbidden side of every edge is its left."""

    edge: Floats  # (region, edge, 5, 3), padded with NaN
    link: Ints  # (region, edge, 3)
    #: By (region, node): a centre and a radius. Node n holds 2n and 2n + 1, and leaves hold edges.
    ball: Floats
    is_everywhere: Bools  # for a region with no edges, whether it is the globe or nothing


def merged(shapes: Sequence[Any]) -> Any:
    """Areas as one, with no sliver between them, also across 180°."""
    import shapely

    union = shapely.union_all(shapes)
    if union.is_empty:
        return union
    around = shapely.union_all(
        [shapely.transform(union, lambda xy, x=x: xy + np.array([x, 0])) for x in (-360, 0, 360)]
    )
    grown = around.buffer(_SLIVER_DEG, join_style="mitre", mitre_limit=2.0)
    closed = grown.buffer(-_SLIVER_DEG, join_style="mitre", mitre_limit=2.0).simplify(1e-6)
    return closed.union(around).intersection(world())


def world() -> Any:
    import shapely

    return shapely.box(-180, -90, 180, 90)


def barriers_of(regions: Sequence[Any]) -> Barriers:
    """From Shapely polygons in longitude and latitude."""
    rings = list(map(_rings, regions))
    most = max(sum(map(len, each)) for each in rings)
    leaves = 1 << max(int(np.ceil(np.log2(max(most, 1) / EDGES_PER_LEAF))), 0)
    edge = np.full((len(rings), leaves * EDGES_PER_LEAF, 5, 3), np.nan)
    link = np.zeros((*edge.shape[:2], 3), dtype=np.int32)
    for region, each in enumerate(rings):
        first = 0
        for number, start in enumerate(each):
            rows, end = np.arange(first, first := first + len(start)), np.roll(start, -1, axis=0)
            normal, lengths = (
                _unit(np.cross(start, end - start)),
                np.linalg.norm(end - start, axis=1),
            )
            outward = _unit(-normal - np.roll(normal, 1, axis=0))
            along = np.column_stack(
                [lengths.cumsum() - lengths, 0 * lengths + lengths.sum(), lengths]
            )
            edge[region, rows] = np.stack([start, end, normal, outward, along], axis=1)
            link[region, rows] = np.column_stack(
                [np.roll(rows, -1), np.roll(rows, 1), 0 * rows + number]
            )
    is_everywhere = [
        not each and region.area > 1 for each, region in zip(rings, regions, strict=True)
    ]
    return Barriers(edge, link, _balls(edge, leaves), np.array(is_everywhere))


def _unit(vectors: Floats) -> Floats:
    unit: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(min=1e-300)
    return unit


def _balls(edge: Floats, leaves: int) -> Floats:
    ball = np.zeros((len(edge), 2 * leaves, 4))
    for nodes in 1 << np.arange(leaves.bit_length()):
        ends = edge[:, :, [START, END]].reshape(len(edge), nodes, -1, 3)
        is_used = ~np.isnan(ends[..., 0])
        centre = np.nansum(ends, axis=2) / is_used.sum(axis=2, keepdims=True).clip(min=1)
        radius = np.nan_to_num(np.linalg.norm(ends - centre[:, :, None], axis=-1)).max(axis=2)
        radius += np.radians(2 * _EDGE_DEG) ** 2 / 8  # an arc bulges beyond its ends
        ball[:, nodes : 2 * nodes] = np.dstack([centre, np.where(is_used.any(axis=2), radius, -9)])
    return ball


def _rings(region: Any) -> list[Floats]:
    """On the globe, where the map's own edges at 180° and at the poles are no edges."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shapely.set_precision(region, 10.0**-_DECIMALS)))
    polygons = [shapely.geometry.polygon.orient(part) for part in parts if part.area > 0]
    lines = [
        np.array(ring.segmentize(_EDGE_DEG).coords).round(_DECIMALS)
        for ring in shapely.get_rings(polygons)
    ]
    seam = np.unique([lat for line in lines for lon, lat in line if abs(lon) == 180])

    def place(lon: float, lat: float) -> _Place:
        return 0.0 if abs(lat) == 90 else 180.0 if lon == -180 else lon, lat

    edges = Counter[tuple[_Place, _Place]]()
    for line in lines:
        for (lon, lat), (next_lon, next_lat) in pairwise(line.tolist()):
            stops = [(lon, lat), (next_lon, next_lat)]
            if lon == next_lon and abs(lon) == 180:  # cut alike on both sides, so that they cancel
                within = seam[(seam > min(lat, next_lat)) & (seam < max(lat, next_lat))]
                stops[1:1] = [
                    (lon, each) for each in within[:: 1 if lat < next_lat else -1].tolist()
                ]
            for a, b in pairwise(stops):
                edges[place(*a), place(*b)] += 1

    onward = defaultdict[_Place, list[_Place]](list)
    for (a, b), count in edges.items():
        onward[a] += [b] * (count - edges[b, a])
    rings = []
    for first in list(onward):
        while onward[first]:
            ring = [first]
            while (there := onward[ring[-1]].pop()) != first:
                ring.append(there)
            rings.append(unit_vectors(*np.array(ring).T[::-1]))
    return [ring for ring in rings if len(ring) > 2]
