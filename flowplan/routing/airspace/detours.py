"""The way round a forbidden region: a string between two free points, pulled taut over corners.

All points are unit vectors.
"""

import math
from typing import NamedTuple

import numpy as np

from flowplan.jit import called, inlined, kernel
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.earth import RADIUS_KM
from flowplan.routing.airspace.barriers import (
    AFTER,
    ALONG,
    BEFORE,
    CLEARANCE,
    EDGES_PER_LEAF,
    END,
    NORMAL,
    OUTWARD,
    RING,
    START,
    Barriers,
)
from flowplan.routing.lanes import STACK_ITEMS, stack_of
from flowplan.routing.vectors import Vec3, apart_km, at, cross3, dot3, normalised, put

#: A point this deep in a region counts as free. With simplified areas, that stays within 2 km.
TOLERANCE_KM = 1.0
BLOCKED = NONE = -1
_MOST_TURNS, _MOST_CORNERS, _MOST_STRETCH = 1000, 64, 1.7


class Footing(NamedTuple):
    depth_km: float  # how far inside a point is, or less than zero by its distance from an edge
    free: Vec3  # the point itself, or else the nearest that is outside
    outward: Vec3


@called
def footing(barriers: Barriers, region: int, point: Vec3) -> Footing:
    edges, balls = barriers.edge[region], barriers.ball[region]
    least, is_inside, free, outward = 4.0, barriers.is_everywhere[region], point, point
    nodes, waiting, leaves = stack_of(len(balls)), 1, len(balls) // 2
    nodes[0] = 1
    while waiting:
        waiting -= 1
        node = nodes[waiting]
        if _chord(at(balls, node), point) - balls[node, 3] > least:
            continue
        if node < leaves:  # the nearer child goes on top
            is_first = _chord(at(balls, 2 * node), point) < _chord(at(balls, 2 * node + 1), point)
            nodes[waiting], nodes[waiting + 1] = 2 * node + is_first, 2 * node + 1 - is_first
            waiting += 2
            continue
        for index in range(EDGES_PER_LEAF):
            edge = edges[EDGES_PER_LEAF * (node - leaves) + index]
            start, normal = at(edge, START), at(edge, NORMAL)
            ahead, side = cross3(normal, point), dot3(normal, point)
            if dot3(ahead, start) <= 0.0 <= dot3(ahead, at(edge, END)):  # it is beside the edge
                foot = normalised(point - normal * side)
                if _chord(foot, point) < least:
                    least, is_inside, outward = _chord(foot, point), side > 0.0, normal * -1.0
                    free = foot + outward * CLEARANCE
            elif _chord(start, point) < least:
                least, outward = _chord(start, point), normalised(start - point)
                is_inside, free = dot3(outward, at(edge, OUTWARD)) > 0.0, _corner(edge)
    is_clear = not is_inside and least > CLEARANCE / 2  # on an edge, rounding would pick the side
    return Footing(
        RADIUS_KM * (least if is_inside else -least), point if is_clear else free, outward
    )


@inlined
def _chord(a: Vec3, b: Vec3) -> float:
    return math.sqrt(dot3(a - b, a - b))


@inlined
def _corner(edge: Floats) -> Vec3:
    return at(edge, START) + at(edge, OUTWARD) * CLEARANCE


@called
def crossing(
    barriers: Barriers, region: int, a: Vec3, b: Vec3, after: float, is_entering: bool
) -> tuple[int, float]:
    """The first edge by which a great circle enters or leaves, past some share of it, or NONE."""
    edges, balls = barriers.edge[region], barriers.ball[region]
    left, middle = normalised(cross3(a, b - a)), normalised(a + b)
    reach, first, soonest = _chord(a, middle), NONE, 2.0
    nodes, waiting, leaves = stack_of(len(balls)), 1, len(balls) // 2
    nodes[0] = 1
    while waiting:
        waiting -= 1
        node = nodes[waiting]
        centre, radius = at(balls, node), balls[node, 3]
        if not -radius <= dot3(left, centre) <= radius or _chord(centre, middle) > reach + radius:
            continue
        if node < leaves:
            nodes[waiting], nodes[waiting + 1] = 2 * node, 2 * node + 1
            waiting += 2
            continue
        for index in range(EDGES_PER_LEAF * (node - leaves), EDGES_PER_LEAF * (node - leaves + 1)):
            edge = edges[index]
            if (dot3(left, at(edge, START)) > 0.0) != (dot3(left, at(edge, END)) > 0.0):
                before, beyond = dot3(at(edge, NORMAL), a), dot3(at(edge, NORMAL), b)
                is_met = (before > 0.0) != is_entering and (beyond > 0.0) == is_entering
                if is_met and after <= before / (before - beyond) < soonest:
                    first, soonest = index, before / (before - beyond)
    return first, soonest


@inlined
def _tip(barriers: Barriers, region: int, a: Vec3, b: Vec3, entered: int, left_by: int) -> int:
    """Of the piece that a great circle cuts off a ring, the corner that is furthest from it."""
    edges, links = barriers.edge[region], barriers.link[region]
    ring_length = edges[entered, ALONG, 1]
    forward = (edges[left_by, ALONG, 0] - edges[entered, ALONG, 0]) % ring_length
    is_forward = 2 * forward < ring_length  # and then the piece lies to the right
    aside = cross3(a, b - a) * (-1.0 if is_forward else 1.0)
    corner = links[entered, AFTER] if is_forward else entered
    last, tip = left_by if is_forward else links[left_by, AFTER], corner
    while corner != last:
        corner = links[corner, AFTER if is_forward else BEFORE]
        if dot3(aside, at(edges[corner], START) - at(edges[tip], START)) > 0.0:
            tip = corner
    return int(tip)


@called
def wrap(barriers: Barriers, region: int, start: Vec3, end: Vec3, corners: Floats) -> int:
    """Put the corners that a string bends over, and return their number, or BLOCKED."""
    edges, links = barriers.edge[region], barriers.link[region]
    ahead, waiting, count, here = stack_of(len(corners)), 0, 0, start
    for _ in range(_MOST_TURNS):
        there = _corner(edges[ahead[waiting - 1]]) if waiting else end
        entered, share = crossing(barriers, region, here, there, 0.0, True)
        left_by = (
            NONE if entered == NONE else crossing(barriers, region, here, there, share, False)[0]
        )
        if left_by != NONE:
            if waiting == STACK_ITEMS or links[entered, RING] != links[left_by, RING]:
                return BLOCKED
            ahead[waiting] = _tip(barriers, region, here, there, entered, left_by)
            waiting += 1
            continue
        if entered != NONE and (1.0 - share) * apart_km(here, there) > TOLERANCE_KM:
            return BLOCKED
        while count:  # a later corner may have lifted the string off earlier ones
            before = at(corners, count - 2) if count > 1 else start
            if crossing(barriers, region, before, there, 0.0, True)[0] != NONE:
                break
            count -= 1
        if not waiting:
            return count
        if count == len(corners):
            return BLOCKED
        put(corners, count, there)
        here, count, waiting = there, count + 1, waiting - 1
    return BLOCKED


@kernel
def stretches(
    barriers: Barriers, region: int, points: Floats, others: Ints
) -> tuple[Floats, Bools]:
    """How many times longer the way is from each of the first points to its (point, link) others.

    It is inf if it is blocked, or far longer. Also return which points are free.
    """
    free, depth_km = np.empty_like(points), np.empty(len(points))
    for point in range(len(points)):
        found = footing(barriers, region, at(points, point))
        depth_km[point] = found.depth_km
        put(free, point, found.free)
    stretch, corners = np.full(others.shape, np.inf, np.float32), np.empty((_MOST_CORNERS, 3))
    for point in range(len(others)):
        for link, other in enumerate(others[point]):
            here, there = at(free, point), at(free, other)
            if max(depth_km[point], depth_km[other]) > TOLERANCE_KM:
                continue
            if RADIUS_KM * _chord(here, there) < -depth_km[point]:
                stretch[point, link] = 1.0
                continue
            count, direct_km, km = (
                wrap(barriers, region, here, there, corners),
                apart_km(here, there),
                0.0,
            )
            for corner in range(count):
                km, here = km + apart_km(here, at(corners, corner)), at(corners, corner)
            ratio = (km + apart_km(here, there) + 1e-6) / (direct_km + 1e-6)
            if count != BLOCKED and ratio < _MOST_STRETCH:
                stretch[point, link] = ratio
    return stretch, depth_km <= TOLERANCE_KM
