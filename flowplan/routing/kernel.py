"""The routing kernel: construct a route, then refine it until it stops improving."""

from typing import NamedTuple

import numpy as np

from flowplan.jit import LANES, inlined, kernel
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.earth import RADIUS_KM
from flowplan.model.fleet import Fleet
from flowplan.model.fuel import fuel_kg, marginal_kg_per_km
from flowplan.routing.fermat import construct
from flowplan.routing.lanes import (
    Lanes,
    every,
    gather,
    lane,
    maximum,
    minimum,
    spread,
    sqrt,
    stack_of,
    where,
)
from flowplan.routing.newton import Slopes, measure, newton_step, take_step
from flowplan.routing.orders import Network
from flowplan.routing.sphere import Frame, arc, frame_at
from flowplan.routing.vectors import TINY, Vec2, Vec3, dot, gather3

_FIRST_REACH, _MOST_REACH = 0.11, 0.3  # radians that a point may move in one step
_LEAST_DAMPING = 1e-3


class Refinement(NamedTuple):
    """How boldly to refine. A step's gain counts in lengths of the current width."""

    first_width_km: float
    last_width: float  # as a share of the route's length, over the number of flights
    small_gain: float  # after a step that promised less than this...
    quick_shrink: float  # ...the width shrinks by this factor,
    slow_shrink: float  # and after any other by this one
    final_gain: float  # at the last width, a route has settled when a step promises less
    max_steps: int


class Burner(NamedTuple):
    """A flight's fuel figures, and the vertex where it lands."""

    rate: Lanes
    growth: Lanes
    destination: Lanes


class Burn(NamedTuple):
    """How the formations in the lanes turn lengths into costs."""

    discounts: Floats
    excess: Floats  # (formation, origin, vertex): a member's factor less its leg's discount
    time_kg_per_km: Floats  # (formation, vertex)
    rows: Ints
    first: int


class Trust(NamedTuple):
    """How far Newton's model of the cost is believed."""

    reach: Lanes
    damping: Lanes


@inlined
def _burn(
    network: Network, flights: list[Burner], burn: Burn, lengths: list[Lanes], weights: list[Lanes]
) -> Lanes:
    """Return the cost of legs of these lengths, and set each leg's weight to its marginal cost.

    Doing this at every step is the paper's fixed point (IV.C), with exact derivatives.
    """
    root, side = len(network.parent) - 1, len(network.parent) // 2
    size, nothing = network.aircraft[root], Vec2(spread(0.0), spread(0.0))
    discounts, excess, time_kg_per_km, rows, first = burn
    unequal_legs = root if len(excess) else 0
    # Both hold (flown, equivalent): km from a vertex to the root, and kg per km of those below it.
    to_root, marginal = stack_of(nothing), stack_of(nothing)
    to_root[root] = marginal[root] = nothing
    for vertex in range(root - 1, -1, -1):
        km = RADIUS_KM * lengths[vertex]
        leg = Vec2(km, km * discounts[network.aircraft[vertex] - 1])
        to_root[vertex], marginal[vertex] = to_root[network.parent[vertex]] + leg, nothing
        weights[vertex] = spread(0.0)

    total_kg = spread(0.0)
    for vertex in range(root if len(time_kg_per_km) else 0):
        weights[vertex] = gather(time_kg_per_km[:, vertex], rows, first)
        total_kg += RADIUS_KM * lengths[vertex] * weights[vertex]
    for origin in range(size):
        (rate, growth, destination), path = flights[origin], to_root[origin]
        for end in range(side, side + size):
            path += where(destination == end, to_root[end], nothing)
        for vertex in range(unequal_legs):
            more_km = RADIUS_KM * lengths[vertex] * gather(excess[:, origin, vertex], rows, first)
            path = Vec2(path.x, path.y + more_km)
        total_kg += fuel_kg(rate, growth, path.x, path.y)
        marginal[origin] = Vec2(*marginal_kg_per_km(rate, growth, path.x, path.y))
        for end in range(side, side + size):
            marginal[end] += where(destination == end, marginal[origin], nothing)
        for vertex in range(unequal_legs):
            weights[vertex] += marginal[origin].y * gather(excess[:, origin, vertex], rows, first)

    for vertex in range(root):
        discount = discounts[network.aircraft[vertex] - 1]
        weights[vertex] += marginal[vertex].x + discount * marginal[vertex].y
        marginal[network.parent[vertex]] += marginal[vertex]
    weights[root] = weights[side - 1]
    return total_kg


@inlined
def _restrain(
    network: Network, trust: Trust, width: Lanes, moving: Lanes, steps: list[Vec2], last: list[Vec2]
) -> Trust:
    """Shorten `steps` to what is trusted, and trust less after a step that undoes the last."""
    longest, undone = spread(TINY), spread(0.0)
    for vertex in network.junctions:
        longest = maximum(longest, dot(steps[vertex], steps[vertex]))
        undone -= dot(steps[vertex] + last[vertex] * 0.3, last[vertex])
    longest = sqrt(longest)
    stride = minimum(trust.reach, longest)
    for vertex in network.junctions:
        steps[vertex] = last[vertex] = steps[vertex] * (moving * stride / longest)
    less = Trust(maximum(0.5 * stride, width), minimum(maximum(2.0 * trust.damping, 0.1), 2.0))
    reach = minimum(maximum(trust.reach, 1.5 * stride), _MOST_REACH)
    return where(undone > 0.0, less, Trust(reach, maximum(0.7 * trust.damping, _LEAST_DAMPING)))


@inlined
def _refine(
    network: Network,
    flights: list[Burner],
    burn: Burn,
    radii: list[Lanes],
    refinement: Refinement,
    frames: list[Frame],
) -> Lanes:
    """Move `frames` to the optimum. Return 1 in the lanes that had not settled by the last step."""
    root, zero = len(network.parent) - 1, spread(0.0)
    width = spread(refinement.first_width_km / RADIUS_KM)
    route = minimum(arc(frames[0].point, frames[root].point) + 0.05, 2.0)
    last_width = route * (refinement.last_width / network.aircraft[root])
    legs = stack_of(measure(frames[0].point, frames[0].point, zero, False, width))
    lengths, weights = stack_of(zero), stack_of(zero)
    slopes = stack_of(Slopes(frames[0].point, zero))
    steps, last_steps = stack_of(Vec2(zero, zero)), stack_of(Vec2(zero, zero))
    moving, trust = spread(1.0), Trust(spread(_FIRST_REACH), spread(_LEAST_DAMPING))
    for count in range(refinement.max_steps):
        for vertex in range(root):
            start, end = frames[vertex].point, frames[network.parent[vertex]].point
            solo = network.aircraft[vertex] == 1
            legs[vertex] = leg = measure(start, end, radii[vertex], solo, width)
            lengths[vertex] = leg.length
            if count == 0:
                slopes[vertex] = Slopes(leg.direction * 0.9, leg.outside * (0.9 if solo else 1.0))
                last_steps[network.parent[vertex]] = Vec2(zero, zero)
        _burn(network, flights, burn, lengths, weights)
        damping = trust.damping * weights[root]
        promise = newton_step(network, frames, legs, slopes, weights, damping, steps)
        trust = _restrain(network, trust, width, moving, steps, last_steps)
        take_step(network, frames, legs, slopes, steps)

        # A lane that has settled stands still, so no result depends on its neighbours.
        gain = promise / (width * weights[root])
        moving = where((gain < refinement.final_gain) & (width == last_width), 0.0, moving)
        if every(moving == 0.0):
            break
        shrink = where(
            gain < refinement.small_gain, refinement.quick_shrink, refinement.slow_shrink
        )
        width = maximum(width * shrink, last_width)
    return moving


@kernel
def route_network(
    fleet: Fleet,
    discounts: Floats,
    network: Network,
    members: Ints,
    exits: Ints,
    excess: Floats,
    time_kg_per_km: Floats,
    refinement: Refinement,
    starts: Floats,
    points: Floats,
) -> tuple[Floats, Bools]:
    """The cost of formations that share a network, and whether each route settled.

    `members[f, i]` starts at formation f's i-th origin and ends at its `exits[f, i]`-th
    destination. `excess` is empty if members share the discounts equally, and `time_kg_per_km` if
    time is free. `starts` holds a first position for every vertex, or is empty to have them
    constructed, and `points` takes the last.
    """
    count, size = members.shape
    root, side, zero = len(network.parent) - 1, len(network.parent) // 2, spread(0.0)
    flights = stack_of(Burner(zero, zero, zero))
    frames = stack_of(frame_at(Vec3(zero, zero, zero)))
    radii, lengths, weights = stack_of(zero), stack_of(zero), stack_of(zero)
    rows, result_kg, settled = np.arange(count), np.empty(count), np.empty(count, np.bool_)
    for first in range(0, count, LANES):
        burn = Burn(discounts, excess, time_kg_per_km, rows, first)
        for vertex in range(root + 1):
            radii[vertex] = lengths[vertex] = zero
        for origin in range(size):
            flight, destination = members[:, origin], side + gather(exits[:, origin], rows, first)
            rate = gather(fleet.rate_kg_per_km, flight, first)
            flights[origin] = Burner(
                rate, gather(fleet.growth_kg_per_km2, flight, first), destination
            )
            start, end = (
                gather3(fleet.origin, flight, first),
                gather3(fleet.destination, flight, first),
            )
            frames[origin] = Frame(start, start, start)  # airports need no axes
            radii[origin] = gather(fleet.climb_km, flight, first) / RADIUS_KM
            descent = gather(fleet.descent_km, flight, first) / RADIUS_KM
            for vertex in range(side, side + size):
                frames[vertex] = where(destination == vertex, Frame(end, end, end), frames[vertex])
                radii[vertex] = where(destination == vertex, descent, radii[vertex])

        if len(starts):
            for vertex in network.junctions:
                frames[vertex] = frame_at(gather3(starts[:, vertex], rows, first))
        else:
            lengths[side - 1] = arc(frames[0].point, frames[side].point)
            _burn(network, flights, burn, lengths, weights)
            construct(network, weights, radii, frames)
        unsettled = _refine(network, flights, burn, radii, refinement, frames)
        for vertex in range(root):
            length = arc(frames[vertex].point, frames[network.parent[vertex]].point)
            lengths[vertex] = maximum(length, radii[vertex])
        total_kg = _burn(network, flights, burn, lengths, weights)

        for index in range(min(LANES, count - first)):
            result_kg[first + index] = lane(total_kg, index)
            settled[first + index] = lane(unsettled, index) == 0.0
            for vertex in range(root + 1):
                for axis, value in enumerate(frames[vertex].point):
                    points[first + index, vertex, axis] = lane(value, index)
    return result_kg, settled
