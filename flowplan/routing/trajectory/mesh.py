"""A route as variables: each junction moves freely, and each waypoint across its leg.

Waypoints follow the ends of their leg, so every point is linear in the variables, which count km.
Where a segment between two would cut a forbidden region, it bends over that region's corners.
"""

import math
from typing import NamedTuple

import numpy as np

from flowplan.jit import LANES, called, inlined
from flowplan.model.air import Air
from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import RADIUS_KM
from flowplan.routing.airspace.barriers import Barriers
from flowplan.routing.airspace.detours import BLOCKED, NONE, TOLERANCE_KM, crossing, footing, wrap
from flowplan.routing.lanes import gather, lane, spread
from flowplan.routing.trajectory.segments import MARGIN_DEG, Airspeed, in_calm, in_wind, pieces_of
from flowplan.routing.vectors import Vec3, apart_km, at, cross3, dot3, gather3, normalised, put

#: A leg has at most so many waypoints that move, and bends over so many corners besides.
FIXED, MOST_WAYPOINTS, MOST_CORNERS = -1, 96, 160
_BLOCKED_KM = 5000.0  # added to a leg for each segment that no string gets round
#: The columns of `Mesh.speed`, which are those of `Airspeed`, and of `Mesh.length`.
KMH, LOW_KMH, HIGH_KMH, PENALTY = range(4)
KM, BY_KMH, OUTSIDE_DEG = range(3)


class Mesh(NamedTuple):
    """Leg v has the points `first[v]:first[v + 1]`, with copies of its own ends. Corners follow."""

    ends: Ints  # (leg, 2): the vertices where it starts and where it ends
    first: Ints
    vertex_variable: Ints  # the first of two, or FIXED at an airport
    axes: Floats  # (vertex, 2, 3): how far a km of each moves it
    shift: Floats  # (vertex, 3): how far it has moved, or the pull on it

    base: Floats  # (point, 3)
    across: Floats
    along: Floats  # the share of its leg
    variable: Ints  # FIXED at the ends
    point: Floats
    pull: Floats  # the derivative of its leg's length

    start: Ints  # by segment, its first point,
    end: Ints  # its last,
    leg: Ints  # and its leg
    segments: Ints  # (1,): how many there are
    region: Ints  # by leg, what it keeps out of
    speed: Floats  # (leg, 4)
    length: Floats  # (leg, 3)


def room(vertices: int) -> Mesh:
    legs, points = vertices - 1, (vertices - 1) * (MOST_WAYPOINTS + MOST_CORNERS + 2)

    def whole(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    return Mesh(
        ends=whole(legs, 2),
        first=whole(vertices),
        vertex_variable=whole(vertices),
        axes=np.zeros((vertices, 2, 3)),
        shift=np.zeros((vertices, 3)),
        base=np.zeros((points, 3)),
        across=np.zeros((points, 3)),
        along=np.zeros(points),
        variable=whole(points),
        point=np.zeros((points, 3)),
        pull=np.zeros((points, 3)),
        start=whole(points),
        end=whole(points),
        leg=whole(points),
        segments=whole(1),
        region=whole(legs),
        speed=np.zeros((legs, 4)),
        length=np.zeros((legs, 3)),
    )


@inlined
def sideways(point: Vec3, toward: Vec3) -> Vec3:
    """To the left of the way there, or of any way if that is not defined."""
    left = cross3(point, toward)
    return normalised(left if dot3(left, left) > 1e-20 else cross3(point, Vec3(0.48, 0.6, 0.64)))


@inlined
def toward(a: Vec3, b: Vec3, km: float) -> Vec3:
    return a * math.cos(km / RADIUS_KM) + cross3(sideways(a, b), a) * math.sin(km / RADIUS_KM)


@called
def lay(
    mesh: Mesh, parent: Ints, mask: Ints, points: Floats, via: Floats, spacing_km: float
) -> int:
    """Spread waypoints evenly along a route. Return the number of variables."""
    legs, count, segments = len(parent) - 1, 0, 0
    for vertex in range(legs + 1):
        is_airport = mask[vertex] & (mask[vertex] - 1) == 0
        mesh.vertex_variable[vertex] = FIXED if is_airport else count
        count += 0 if is_airport else 2
        left = sideways(at(points, vertex), at(points, 0))
        put(mesh.axes[vertex], 0, left * (1 / RADIUS_KM))
        put(mesh.axes[vertex], 1, cross3(left, at(points, vertex)) * (1 / RADIUS_KM))

    for leg in range(legs):
        start, end = (leg, parent[leg]) if 2 * leg < legs else (parent[leg], leg)
        mesh.ends[leg, 0], mesh.ends[leg, 1], first = start, end, mesh.first[leg]
        last = first + _spread(
            mesh, first, at(points, start), via[leg], at(points, end), spacing_km
        )
        for point in range(first, last + 1):
            mesh.along[point], mesh.variable[point] = (point - first) / (last - first), FIXED
            if first < point < last:
                course = at(mesh.base, point + 1) - at(mesh.base, point - 1)
                put(mesh.across, point, sideways(at(mesh.base, point), course) * (1 / RADIUS_KM))
                mesh.variable[point], count = count, count + 1
            if point < last:
                mesh.start[segments], mesh.end[segments], mesh.leg[segments] = point, point + 1, leg
                segments += 1
        mesh.first[leg + 1], mesh.segments[0] = last + 1, segments
    return count


@inlined
def _spread(mesh: Mesh, first: int, start: Vec3, via: Floats, end: Vec3, spacing_km: float) -> int:
    """Set one leg's base points, and return its number of segments."""
    corners, count, total_km = mesh.point, 1, 0.0  # which is free until the points are placed
    put(corners, 0, start)
    for index in range(len(via) + 1):
        there = at(via, index) if index < len(via) else end
        if not math.isnan(there.x):
            total_km += apart_km(at(corners, count - 1), there)
            put(corners, count, there)
            count += 1

    segments = 1 + int(min(max(total_km / spacing_km, count > 2), MOST_WAYPOINTS))
    corner, ahead_km = 0, 0.0
    for point in range(first + 1, first + segments):
        ahead_km += total_km / segments
        while corner < count - 2:
            km = apart_km(at(corners, corner), at(corners, corner + 1))
            if ahead_km <= km:
                break
            corner, ahead_km = corner + 1, ahead_km - km
        put(mesh.base, point, toward(at(corners, corner), at(corners, corner + 1), ahead_km))
    put(mesh.base, first, start)
    put(mesh.base, first + segments, end)
    return segments


@inlined
def place(mesh: Mesh, x: Floats) -> None:
    for vertex, variable in enumerate(mesh.vertex_variable):
        axes, shift = mesh.axes[vertex], Vec3(0.0, 0.0, 0.0)
        if variable != FIXED:
            shift = at(axes, 0) * x[variable] + at(axes, 1) * x[variable + 1]
        put(mesh.shift, vertex, shift)
    for leg in range(len(mesh.ends)):
        start, end = at(mesh.shift, mesh.ends[leg, 0]), at(mesh.shift, mesh.ends[leg, 1])
        for point in range(mesh.first[leg], mesh.first[leg + 1]):
            moved = at(mesh.base, point) + start + (end - start) * mesh.along[point]
            if mesh.variable[point] != FIXED:
                moved += at(mesh.across, point) * x[mesh.variable[point]]
            put(mesh.point, point, moved)


@inlined
def _keep_out(
    barriers: Barriers, mesh: Mesh, leg: int, point: int, width_km: float, is_exact: bool
) -> Vec3:
    """The nearest free place. A point inside makes its leg longer, which pushes it out."""
    found = footing(barriers, mesh.region[leg], normalised(at(mesh.point, point)))
    side = int(point > mesh.first[leg])
    is_airport = (
        mesh.variable[point] == FIXED and mesh.vertex_variable[mesh.ends[leg, side]] == FIXED
    )
    if found.depth_km > 0.0 and not is_airport:
        if width_km:
            mesh.length[leg, KM] += found.depth_km**2 / width_km
            put(mesh.pull, point, found.outward * (-2 * RADIUS_KM * found.depth_km / width_km))
        if is_exact and found.depth_km > TOLERANCE_KM:
            mesh.length[leg, OUTSIDE_DEG] = 1.0
    return found.free


@called
def _bend(barriers: Barriers, mesh: Mesh, width_km: float, is_exact: bool) -> None:
    """List the segments afresh, by way of the corners that they must go round."""
    legs = len(mesh.ends)
    spare, segments = mesh.first[legs], 0
    for leg in range(legs):
        region, most = mesh.region[leg], spare + MOST_CORNERS
        here = _keep_out(barriers, mesh, leg, mesh.first[leg], width_km, is_exact)
        for point in range(mesh.first[leg] + 1, mesh.first[leg + 1]):
            there, corners, before = normalised(at(mesh.point, point)), 0, point - 1
            if crossing(barriers, region, here, there, 0.0, True)[0] != NONE:
                there = _keep_out(barriers, mesh, leg, point, width_km, is_exact)
                corners = wrap(barriers, region, here, there, mesh.point[spare:most])
            if corners == BLOCKED:
                mesh.length[leg, KM] += _BLOCKED_KM
                corners, mesh.length[leg, OUTSIDE_DEG] = 0, 1.0
            for corner in range(corners + 1):
                after = spare + corner if corner < corners else point
                mesh.start[segments], mesh.end[segments], mesh.leg[segments] = before, after, leg
                segments, before = segments + 1, after
            spare, here = spare + corners, there
    mesh.segments[0] = segments


@called
def measure(
    air: Air | None, barriers: Barriers | None, mesh: Mesh, pieces: int, width_km: float
) -> None:
    """Set each leg's `length` and each point's `pull`. With no number of `pieces`, exactly."""
    legs = len(mesh.ends)
    for row in range(legs):
        put(mesh.length, row, Vec3(0.0, 0.0, 0.0))
    for point in range(mesh.first[legs]):
        put(mesh.pull, point, Vec3(0.0, 0.0, 0.0))
    if barriers is not None:
        _bend(barriers, mesh, width_km, pieces == 0)
    segments = mesh.segments[0]
    start, end, leg = mesh.start[:segments], mesh.end[:segments], mesh.leg[:segments]
    for first in range(0, segments, LANES):
        a, b = gather3(mesh.point, start, first), gather3(mesh.point, end, first)
        if air is None:
            length = in_calm(a, b)
        else:
            speed = Airspeed(
                gather(mesh.speed[:, KMH], leg, first),
                gather(mesh.speed[:, LOW_KMH], leg, first),
                gather(mesh.speed[:, HIGH_KMH], leg, first),
                gather(mesh.speed[:, PENALTY], leg, first),
            )
            cuts = spread(pieces) if pieces else pieces_of(a, b, air.step_km)
            length = in_wind(air, a, b, speed, cuts, pieces > 0)
        for index in range(min(LANES, segments - first)):
            point, totals = start[first + index], mesh.length[leg[first + index]]
            totals[KM] += lane(length.km, index)
            totals[BY_KMH] += lane(length.by_kmh, index)
            totals[OUTSIDE_DEG] = max(
                totals[OUTSIDE_DEG], lane(length.outside_deg, index) - MARGIN_DEG
            )
            put(mesh.pull, point, at(mesh.pull, point) + _in_lane(length.by_start, index))
            point = end[first + index]
            put(mesh.pull, point, at(mesh.pull, point) + _in_lane(length.by_end, index))


@inlined
def _in_lane(vector: Vec3, index: int) -> Vec3:
    return Vec3(lane(vector.x, index), lane(vector.y, index), lane(vector.z, index))


@inlined
def pull_back(mesh: Mesh, weight: Floats, gradient: Floats) -> None:
    """The derivatives of Σ weight × length by the mesh's variables."""
    for vertex in range(len(mesh.shift)):
        put(mesh.shift, vertex, Vec3(0.0, 0.0, 0.0))
    for leg in range(len(mesh.ends)):
        on_both = on_end = Vec3(0.0, 0.0, 0.0)
        for point in range(mesh.first[leg], mesh.first[leg + 1]):
            pull = at(mesh.pull, point) * weight[leg]
            on_both, on_end = on_both + pull, on_end + pull * mesh.along[point]
            if mesh.variable[point] != FIXED:
                gradient[mesh.variable[point]] = dot3(pull, at(mesh.across, point))
        start, end = mesh.ends[leg, 0], mesh.ends[leg, 1]
        put(mesh.shift, start, at(mesh.shift, start) + on_both - on_end)
        put(mesh.shift, end, at(mesh.shift, end) + on_end)
    for vertex, variable in enumerate(mesh.vertex_variable):
        for axis in range(2 * (variable != FIXED)):
            gradient[variable + axis] = dot3(at(mesh.shift, vertex), at(mesh.axes[vertex], axis))


@inlined
def guess_inverse_hessian(mesh: Mesh, weight: Floats, inverse: Floats) -> None:
    """Guess the inverse Hessian: each leg is a taut string, whose tension is its weight."""
    for vertex, variable in enumerate(mesh.vertex_variable):
        stiffness = 0.0
        for leg in range(len(mesh.ends)):
            if mesh.ends[leg, 0] == vertex or mesh.ends[leg, 1] == vertex:
                stiffness += weight[leg] / (mesh.length[leg, KM] + 300.0)
        for axis in range(2 * (variable != FIXED)):
            inverse[variable + axis, variable + axis] = 1.0 / stiffness
    for leg in range(len(mesh.ends)):
        give, last = mesh.length[leg, KM] / weight[leg], mesh.first[leg + 1] - 1
        for one in range(mesh.first[leg] + 1, last):
            for other in range(one, last):
                i, j = mesh.variable[one], mesh.variable[other]
                inverse[i, j] = inverse[j, i] = give * mesh.along[one] * (1.0 - mesh.along[other])


@inlined
def write(mesh: Mesh, points: Floats, via: Floats) -> None:
    for leg in range(len(mesh.ends)):
        first, last = mesh.first[leg], mesh.first[leg + 1] - 1
        put(points, mesh.ends[leg, 0], normalised(at(mesh.point, first)))
        put(points, mesh.ends[leg, 1], normalised(at(mesh.point, last)))
    count = 0
    for segment in range(mesh.segments[0]):
        leg, point = mesh.leg[segment], mesh.end[segment]
        if point == mesh.first[leg + 1] - 1:
            count = 0
        else:
            put(via[leg], count, normalised(at(mesh.point, point)))
            count += 1
