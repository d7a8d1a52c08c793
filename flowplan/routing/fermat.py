"""The paper's analytic construction of join and break points (II.C to II.G, III.A).

A break is a join flown backwards, so everything here speaks of joins. Each join is drawn on a
stereographic chart centred between its two groups, where the paper's circles and angles hold.
"""

from typing import NamedTuple

from flowplan.jit import inlined
from flowplan.routing.lanes import Lanes, maximum, minimum, spread, sqrt, stack_of, where
from flowplan.routing.orders import Network
from flowplan.routing.sphere import Frame, charted, frame_at, midpoint, moved
from flowplan.routing.vectors import TINY, Vec2, Vec3, cross, dot, left_of, norm, unit


class Source(NamedTuple):
    """Where a group seems to come from: an airport, or the back vertex of a virtual flight."""

    point: Vec3
    weight: Lanes  # the group's fuel per unit of distance
    radius: Lanes  # it cannot join anyone nearer than this


@inlined
def cos_between(weight_a: Lanes, weight_b: Lanes, opposite: Lanes) -> Lanes:
    """Eq. 3: the cosine of the angle between two legs at a free join."""
    cos = (opposite * opposite - weight_a * weight_a - weight_b * weight_b) / (
        2.0 * weight_a * weight_b
    )
    # Weights that make no triangle have no free join: the heavier group does not turn at all.
    return maximum(minimum(cos, 1.0 - 1e-6), -1.0 + 1e-6)


@inlined
def back_vertex(a: Vec2, b: Vec2, weights: Vec3, target: Vec2) -> Vec2:
    """The point from which the joined flight seems to come, seen from `target` (fig. 3b)."""
    weight_a, weight_b, joined = weights
    cos_at_a = -cos_between(weight_b, joined, weight_a)
    away = where(cross(b - a, target - a) > 0.0, -1.0, 1.0)
    turned = (b - a) * cos_at_a + left_of(b - a) * (away * sqrt(1.0 - cos_at_a * cos_at_a))
    return a + turned * minimum(weight_b / joined, 1.0)


@inlined
def locus_centre(a: Vec2, b: Vec2, weights: Vec3, target: Vec2) -> Vec2:
    """The centre of the circle on which `a` and `b` meet at the formation angle (fig. 3a)."""
    cos = cos_between(weights.x, weights.y, weights.z)
    toward = where(cross(b - a, target - a) > 0.0, 0.5, -0.5)
    return (a + b) * 0.5 + left_of(b - a) * (toward * cos / sqrt(1.0 - cos * cos))


@inlined
def _leaves_circle(start: Vec2, course: Vec2, centre: Vec2, radius: Lanes) -> Lanes:
    """How far along a course one last passes through a circle, or nearest to it."""
    aside = cross(course, centre - start)
    return dot(course, centre - start) + sqrt(maximum(radius * radius - aside * aside, 0.0))


@inlined
def join(first: Source, second: Source, weight: Lanes, toward: Vec3) -> tuple[Frame, Source]:
    """Where two groups join on their way to a point, and the virtual flight that they become."""
    chart = frame_at(midpoint(first.point, second.point))
    a, b = charted(chart, first.point), charted(chart, second.point)
    target = charted(chart, toward)
    weights = Vec3(first.weight, second.weight, weight)
    back = back_vertex(a, b, weights, target)

    # The line from the back vertex must pass between the airports, or one catches it (fig. 5).
    course = target - back
    caught = cross(course, a - back) * cross(course, b - back) > TINY
    nearer = where(dot(course, a - b) > 0.0, a, b)
    start = where(caught, nearer, back)
    course = unit(target - start)
    reach = where(caught, 0.0, 2.0 * dot(course, locus_centre(a, b, weights, target) - back))

    # Nobody joins inside a climb circle (fig. 6), or beyond the point that they are heading for.
    reach = maximum(reach, _leaves_circle(start, course, a, first.radius))
    reach = maximum(reach, _leaves_circle(start, course, b, second.radius))
    reach = minimum(reach, norm(target - start))
    virtual = Source(moved(chart, start).point, weight, reach)
    return moved(chart, start + course * reach), virtual


@inlined
def construct(
    network: Network, weights: list[Lanes], radii: list[Lanes], frames: list[Frame]
) -> None:
    """Place every join and break in `frames`, which comes holding the airports (fig. 8)."""
    vertices = len(network.parent)
    last_join, first_break = vertices // 2 - 1, vertices - 1
    sources = stack_of(Source(frames[0].point, weights[0], radii[0]))
    for vertex in range(vertices):
        left, right = network.children[vertex, 0], network.children[vertex, 1]
        if left < 0:
            sources[vertex] = Source(frames[vertex].point, weights[vertex], radii[vertex])
        else:  # a stand-in to aim at, until the back vertex is known
            middle = midpoint(sources[left].point, sources[right].point)
            sources[vertex] = Source(middle, weights[vertex], spread(0.0))

    # Inward, groups merge into virtual flights. Outward, each join aims at the one after it.
    for turn in range(2 * vertices):
        inward = turn < vertices
        vertex = turn if inward else 2 * vertices - 1 - turn
        left, right = network.children[vertex, 0], network.children[vertex, 1]
        if left < 0 or (vertex == first_break and not inward):
            continue
        if inward:
            toward = sources[first_break if vertex <= last_join else last_join].point
        else:
            toward = frames[network.parent[vertex]].point
        frames[vertex], sources[vertex] = join(
            sources[left], sources[right], weights[vertex], toward
        )
