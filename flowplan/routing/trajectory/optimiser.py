"""Optimise many trajectories at once, keep the best of each formation's, and measure paths."""

import math
from typing import NamedTuple

import numpy as np

from flowplan.jit import LANES, kernel
from flowplan.model.air import Air
from flowplan.model.arrays import Floats, Ints, least_of_each, near_least, put, take
from flowplan.model.earth import distance_km
from flowplan.routing.lanes import gather, lane, spread
from flowplan.routing.sky import Sky
from flowplan.routing.trajectory import descent, mesh
from flowplan.routing.trajectory.kernel import Accuracy, Networks, Trajectories, optimise_all, room
from flowplan.routing.trajectory.segments import MARGIN_DEG, Airspeed, in_wind, pieces_of
from flowplan.routing.vectors import gather3

# Descent can stall in the flat valley along a track. Fresh waypoints and curvature set it going.
_RESTART_GAIN = 1e-5
_CALM_SPACING_KM = 800.0
_SAME = 2e-5  # coarse results this close are taken for one local minimum


class Search(NamedTuple):
    """Every initial guess is optimised coarsely, and those near the best then finely."""

    coarse: Accuracy
    fine: Accuracy
    near: float  # the share by which coarse results may change places
    restarts: int = 0  # of the best, for as long as they gain


def initial(points: Floats, via: Floats, speed_kmh: Floats) -> Trajectories:
    count, size = len(points), (points.shape[1] + 2) // 4
    return Trajectories(np.zeros(count), points, via, speed_kmh, np.zeros((count, 2, size, size)))


def waypoint_room(sky: Sky) -> int:
    """How many waypoints a leg may have."""
    return (mesh.MOST_WAYPOINTS + mesh.MOST_CORNERS * (sky.barriers is not None)) * sky.is_searched


def optimise(
    sky: Sky,
    networks: Networks,
    starts: Trajectories,
    accuracy: Accuracy,
) -> Trajectories:
    """From each start, the nearest local minimum."""
    count, vertices = networks.parent.shape
    if sky.air is None:  # waypoints then only hold a leg on one side of a region, or in a dog-leg
        accuracy = accuracy._replace(spacing_km=_CALM_SPACING_KM if sky.is_searched else math.inf)
    waypoints = waypoint_room(sky)
    found = Trajectories(
        np.empty(count),
        starts.points.copy(),
        np.full((count, vertices, waypoints, 3), np.nan),
        starts.speed_kmh.copy(),
        starts.kg_per_min.copy(),
    )
    # Numba compiles anew for each layout of an array.
    networks = Networks._make(map(np.ascontiguousarray, networks))
    starts = Trajectories._make(map(np.ascontiguousarray, starts))
    work = room(vertices - 1, networks.members.shape[1])
    rooms = (
        mesh.room(vertices),
        work,
        descent.room(vertices * (mesh.MOST_WAYPOINTS * sky.is_searched + 3)),
    )
    optimise_all(sky.air, sky.barriers, networks, accuracy, starts, found, *rooms)
    return found


def refine(
    sky: Sky,
    networks: Networks,
    row: Ints,
    coarse: Trajectories,
    search: Search,
) -> tuple[Ints, Trajectories]:
    """The best for each `row` that has any, and which of the coarse results it came from."""
    near = near_least(row, coarse.cost_kg, search.near, _SAME)
    fine = optimise(sky, take(networks, near), take(coarse, near), search.fine)
    best = least_of_each(row[near], fine.cost_kg)
    source, fine = near[best], take(fine, best)
    rows = np.flatnonzero(np.isfinite(fine.cost_kg))
    for _ in range(search.restarts):
        again = optimise(sky, take(networks, source[rows]), take(fine, rows), search.fine)
        gain = 1 - again.cost_kg / fine.cost_kg[rows]
        put(fine, rows[gain > 0], take(again, np.flatnonzero(gain > 0)))
        if not len(rows := rows[gain > _RESTART_GAIN]):
            break
    return source, fine


def air_km(air: Air | None, path: Floats, speed_kmh: Floats) -> Floats:
    """Of each segment of paths of (..., waypoint, 3). It is inf if it leaves the field."""
    start, end = path[..., :-1, :], path[..., 1:, :]
    if air is None:
        return distance_km(start, end)
    km, is_flown = np.zeros(start.shape[:-1]), (start != end).any(axis=-1)
    kmh = np.broadcast_to(speed_kmh[..., None], km.shape)[is_flown]
    km[is_flown] = segments_km(air, start[is_flown], end[is_flown], kmh)[0]
    return km


@kernel
def segments_km(air: Air, start: Floats, end: Floats, speed_kmh: Floats) -> tuple[Floats, Floats]:
    """The air distances of great circles, and their derivatives by the airspeed."""
    km, by_kmh, rows = np.empty(len(start)), np.empty(len(start)), np.arange(len(start))
    for first in range(0, len(km), LANES):
        a, b = gather3(start, rows, first), gather3(end, rows, first)
        kmh = gather(speed_kmh, rows, first)
        speed = Airspeed(kmh, kmh, kmh, spread(0.0))
        length = in_wind(air, a, b, speed, pieces_of(a, b, air.step_km), False)
        for index in range(min(LANES, len(km) - first)):
            is_inside = lane(length.outside_deg, index) <= MARGIN_DEG
            km[first + index] = lane(length.km, index) if is_inside else np.inf
            by_kmh[first + index] = lane(length.by_kmh, index)
    return km, by_kmh
