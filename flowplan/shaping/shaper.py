"""Shape many formations at once, and measure routes."""

import math

import numpy as np

from flowplan.jit import LANES, kernel
from flowplan.model.air import Air
from flowplan.model.arrays import Floats
from flowplan.model.earth import distance_km
from flowplan.routing.lanes import gather, lane, spread
from flowplan.routing.vectors import gather3
from flowplan.shaping import descent, mesh
from flowplan.shaping.kernel import Brief, Care, Shapes, room, shape_all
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
        starts.points.copy(),
        np.full((count, vertices, waypoints, 3), np.nan),
        starts.speed_kmh.copy(),
        starts.kg_per_min.copy(),
    )
    # Numba compiles anew for each layout of an array.
    brief = Brief._make(map(np.ascontiguousarray, brief))
    starts = Shapes._make(map(np.ascontiguousarray, starts))
    work = room(vertices - 1, brief.members.shape[1])
    rooms = mesh.room(vertices), work, descent.room(vertices * (waypoints + 3))
    shape_all(air, brief, float(limit_min), care, starts, found, *rooms)
    return found


def air_km(
    air: Air | None, path: Floats, speed_kmh: Floats, high_kmh: Floats | None = None
) -> Floats:
    """Of each segment of paths of (..., waypoint, 3). It is inf if it leaves the field.

    With `high_kmh`, it is the least at any speeds up to that.
    """
    start, end = path[..., :-1, :], path[..., 1:, :]
    km = distance_km(start, end)
    if air is not None:
        flown = km > 0
        speeds = speed_kmh, speed_kmh if high_kmh is None else high_kmh
        low, high = (np.broadcast_to(kmh[..., None], km.shape)[flown] for kmh in speeds)
        km[flown] = _air_km(air, start[flown], end[flown], low, high)
    return km


@kernel
def _air_km(air: Air, start: Floats, end: Floats, low_kmh: Floats, high_kmh: Floats) -> Floats:
    km, rows = np.empty(len(start)), np.arange(len(start))
    for first in range(0, len(km), LANES):
        a, b = gather3(start, rows, first), gather3(end, rows, first)
        low, high = gather(low_kmh, rows, first), gather(high_kmh, rows, first)
        speed = Airspeed(0.5 * (low + high), low, high, spread(0.0))
        length = in_wind(air, a, b, speed, pieces_of(a, b, air.step_km), False)
        for index in range(min(LANES, len(km) - first)):
            is_inside = lane(length.outside_deg, index) <= MARGIN_DEG
            km[first + index] = lane(length.km, index) if is_inside else np.inf
    return km
