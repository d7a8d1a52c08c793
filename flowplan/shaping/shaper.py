"""Shape many formations at once, and measure routes."""

import math

import numpy as np

from flowplan.jit import LANES, kernel
from flowplan.model.air import Air
from flowplan.model.arrays import Floats
from flowplan.model.earth import distance_km
from flowplan.routing.lanes import gather, lane
from flowplan.routing.vectors import gather3
from flowplan.shaping import descent, mesh
from flowplan.shaping.kernel import Brief, Care, Shapes, shape_all
from flowplan.shaping.segments import MARGIN_DEG, Airspeed, in_wind, pieces_of


def starting(points: Floats, via: Floats, speed_kmh: Floats) -> Shapes:
    count, size = len(points), (points.shape[1] + 2) // 4
    return Shapes(np.zeros(count), points, via, speed_kmh, np.zeros((count, size, size)))


def shape(
    air: Air | None, brief: Brief, starts: Shapes, care: Care, limit_min: float = math.inf
) -> Shapes:
    """From each start, the nearest route that no small change improves."""
    count, vertices = brief.parent.shape
    if air is None:
        care = care._replace(spacing_km=math.inf)
    waypoints = 0 if air is None else mesh.MOST_WAYPOINTS
    found = Shapes(
        np.empty(count),
        np.empty((count, vertices, 3)),
        np.full((count, vertices, waypoints, 3), np.nan),
        starts.speed_kmh.copy(),
        starts.kg_per_min.copy(),
    )
    # Numba compiles anew for each layout of an array.
    brief = Brief._make(map(np.ascontiguousarray, brief))
    starts = Shapes._make(map(np.ascontiguousarray, starts))
    rooms = mesh.room(vertices), descent.room(vertices * (waypoints + 3))
    shape_all(air, brief, float(limit_min), care, starts, found, *rooms)
    return found


def air_km(air: Air | None, path: Floats, speed_kmh: Floats) -> Floats:
    """Along paths of (..., waypoint, 3). It is inf for one that leaves the field."""
    start, end = path[..., :-1, :], path[..., 1:, :]
    km = distance_km(start, end)
    if air is not None:
        flown = km > 0
        speeds_kmh = np.broadcast_to(speed_kmh[..., None], km.shape)[flown]
        km[flown] = _air_km(air, start[flown], end[flown], speeds_kmh)
    total_km: Floats = km.sum(axis=-1)
    return total_km


@kernel
def _air_km(air: Air, start: Floats, end: Floats, speed_kmh: Floats) -> Floats:
    km, rows = np.empty(len(start)), np.arange(len(start))
    for first in range(0, len(km), LANES):
        a, b = gather3(start, rows, first), gather3(end, rows, first)
        kmh = gather(speed_kmh, rows, first)
        length = in_wind(air, a, b, Airspeed(kmh, kmh, kmh, kmh), pieces_of(a, b, air.step_km))
        for index in range(min(LANES, len(km) - first)):
            is_inside = lane(length.outside_deg, index) <= MARGIN_DEG
            km[first + index] = lane(length.km, index) if is_inside else np.inf
    return km
