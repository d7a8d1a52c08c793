"""Initial guesses: the ways to fly that are nearly the best on the lattice, and far apart.

A route can be a local minimum on either side of a jet, and so can a join anywhere along a track.
"""

from typing import NamedTuple

import numpy as np

from flowplan.jit import inlined, kernel
from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import RADIUS_KM
from flowplan.routing.lattice.costs import Parties, air_km, corridor, onward, punctuality, together
from flowplan.routing.lattice.graph import BREAKING, JOINING, SOURCE, Fields, Graph
from flowplan.routing.trajectory.mesh import MOST_WAYPOINTS

_NEAREST = 6  # the neighbours that surround a point
_LEAST_RATIO = 1.08  # formations that lose fuel need routes too


class Breadth(NamedTuple):
    """How many guesses are made."""

    share: float  # of the least cost, by which one may cost more
    apart_km: float  # from the others in the same order
    joins: int  # places where all might come together
    breaks: int  # and start to part
    by_junctions: int  # guesses that combine those
    by_corridors: int  # and that differ in the track between


class Guesses(NamedTuple):
    row: Ints  # of its formation
    order: Ints  # (guess, 2)
    points: Floats  # (guess, vertex, 3)
    via: Floats  # (guess, vertex, waypoint, 3), padded with NaN
    dog_leg_km: Floats  # as `costs.punctuality` has it. The waypoints do not show it


def guesses(graph: Graph, fields: Fields, parties: Parties, breadth: Breadth) -> Guesses:
    count, _, size = parties.field.shape
    if len(graph.stretch):  # each corner of a region makes a local minimum
        share, km, joins, breaks, both, tracks = breadth
        breadth = Breadth(max(share, 5e-3), km / 2, 2 * joins, 2 * breaks, 2 * both, tracks)
    most, vertices = count * (breadth.by_junctions + breadth.by_corridors), 4 * size - 2
    found = Guesses(
        np.zeros(most, np.int64),
        np.zeros((most, 2), np.int64),
        np.empty((most, vertices, 3)),
        np.empty((most, vertices, MOST_WAYPOINTS, 3)),
        np.zeros(most),
    )
    made = (_guess_solo if size == 1 else _guess)(graph, fields, parties, breadth, found)
    return Guesses._make(part[:made] for part in found)


@kernel
def _trail(graph: Graph, link: Ints, point: int, is_inward: bool) -> Ints:
    """The points from this one to where its way starts or ends, or inward from there."""
    points, count = np.empty(len(link), np.int64), 1
    points[0] = point
    while link[point] != SOURCE:
        point = int(graph.neighbours[point, link[point]])
        points[count], count = point, count + 1
    return points[:count][::-1].copy() if is_inward else points[:count]


@inlined
def _strike_off(graph: Graph, points: Ints, cost_kg: Floats, centre: int, km: float) -> None:
    least_cos, (x, y, z) = np.cos(km / RADIUS_KM), graph.points[centre]
    for index, point in enumerate(points):
        other = graph.points[point]
        if x * other[0] + y * other[1] + z * other[2] > least_cos:
            cost_kg[index] = np.inf


@inlined
def _write_leg(graph: Graph, way: Ints, via: Floats) -> None:
    step = len(way) // len(via) + 1
    for index in range(len(via)):
        for axis in range(3):
            is_used = index * step < len(way)
            via[index, axis] = graph.points[way[index * step], axis] if is_used else np.nan


@inlined
def _copy(point: Floats, to: Floats) -> None:
    to[0], to[1], to[2] = point[0], point[1], point[2]


@kernel
def _guess_solo(
    graph: Graph, fields: Fields, parties: Parties, breadth: Breadth, found: Guesses
) -> int:
    """The great circle, and each good corridor."""
    made = 0
    for row in range(len(parties.field)):
        points, (start, end) = (
            corridor(graph, fields, parties, row, _LEAST_RATIO),
            parties.field[row, :, 0],
        )
        through_km, way, most_km = np.empty(len(points)), points[:0], np.inf
        for index, point in enumerate(points):
            through_km[index] = air_km(fields, parties, row, JOINING, 0, point)
            through_km[index] += air_km(fields, parties, row, BREAKING, 0, point)
            most_km = min(most_km, through_km[index] * (1 + breadth.share))
        for _ in range(1 + breadth.by_corridors):
            found.row[made] = row
            for side in range(2):
                _copy(parties.airports[row, side, 0], found.points[made, side])
                _write_leg(graph, way, found.via[made, side])
            made += 1
            way = _other_way(
                graph,
                points,
                through_km,
                most_km,
                fields.link[start],
                fields.link[end],
                way,
                breadth,
            )
            if not len(way):
                break
    return made


@kernel
def _other_way(
    graph: Graph,
    points: Ints,
    through: Floats,
    most: float,
    hither: Ints,
    thither: Ints,
    known: Ints,
    breadth: Breadth,
) -> Ints:
    """The best way through a point that is far from a known way, and from those known before."""
    for point in known:
        _strike_off(graph, points, through, point, breadth.apart_km)
    if not (len(points) and through.min() <= most < np.inf):
        return points[:0]
    point = points[through.argmin()]
    before, after = _trail(graph, hither, point, True), _trail(graph, thither, point, False)
    return np.concatenate((before, after[1:]))


@kernel
def _junctions(
    graph: Graph, points: Ints, cost_kg: Floats, most_kg: float, most: int, apart_km: float
) -> Floats:
    """From costs by (tree, point), local minima as (cost, tree, index of a point), best first."""
    found, count, around_kg = np.empty((most, 3)), 0, np.full(len(graph.points), np.inf)
    for tree_kg in cost_kg:
        for index, point in enumerate(points):
            around_kg[point] = tree_kg[index]
        for index, point in enumerate(points):
            for other in graph.neighbours[point, :_NEAREST]:
                tree_kg[index] = np.inf if around_kg[other] < around_kg[point] else tree_kg[index]
    while count < len(found) and cost_kg.min() <= most_kg:
        tree, index = divmod(int(cost_kg.argmin()), len(points))
        found[count, 0], found[count, 1], found[count, 2] = cost_kg[tree, index], tree, index
        _strike_off(graph, points, cost_kg[tree], points[index], apart_km)
        count += 1
    return found[:count]


@kernel
def _write_side(
    graph: Graph,
    fields: Fields,
    parties: Parties,
    found: Guesses,
    made: int,
    side: int,
    inner_link: Ints,
    root: int,
) -> None:
    """Its vertices and legs, as `routing.orders.Network` numbers them."""
    row, leaves = found.row[made], parties.leaves[found.order[made, side]]
    size, is_inward, first_join = len(leaves), side == JOINING, root
    points, via = (
        found.points[made, side * (2 * size - 1) :],
        found.via[made, side * (2 * size - 1) :],
    )
    _copy(graph.points[root], points[2 * size - 2])
    if size == 3:
        way = _trail(graph, inner_link, root, is_inward)
        first_join = int(way[0 if is_inward else -1])
        _copy(graph.points[first_join], points[3])
        _write_leg(graph, way, via[3])
    for place, member in enumerate(leaves):
        link = fields.link[parties.field[row, side, member]]
        _copy(parties.airports[row, side, member], points[place])
        _write_leg(
            graph, _trail(graph, link, first_join if place < 2 else root, is_inward), via[place]
        )


@kernel
def _guess(graph: Graph, fields: Fields, parties: Parties, breadth: Breadth, found: Guesses) -> int:
    made, (trees, size) = 0, parties.leaves.shape
    everyone = (1 << size) - 1
    for row in range(len(parties.field)):
        points = corridor(graph, fields, parties, row, _LEAST_RATIO)
        if parties.weight[row, everyone] == np.inf or not len(points):
            continue
        # By side: the cost of it if all are together at a point, and with the shared leg up to one.
        side_kg, best_tree = np.empty((2, trees, len(points))), np.zeros((2, len(points)), np.int64)
        inner = np.empty((2, trees, len(graph.points)), "i1")
        reached_kg, links = np.empty((2, len(points))), np.empty((2, len(graph.points)), "i1")
        for side in range(2):
            least_kg = np.full(len(points), np.inf)
            for tree in range(trees):
                cost_kg, link = together(graph, fields, parties, row, side, tree, points)
                for point in range(len(link)):
                    inner[side, tree, point] = link[point]
                for index, kg in enumerate(cost_kg):
                    side_kg[side, tree, index] = kg
                    if kg < least_kg[index]:
                        least_kg[index], best_tree[side, index] = kg, tree
            all_kg, link = onward(graph, parties, row, side, everyone, points, least_kg)
            for index, point in enumerate(points):
                reached_kg[side, index], links[side, point] = all_kg[point], link[point]
        through_kg = reached_kg[JOINING] + reached_kg[BREAKING]
        least = through_kg.min()
        if least == np.inf:
            continue

        # The two ends hardly affect each other, so what each choice costs there adds up.
        most_kg, apart_km = least * (1 + breadth.share), breadth.apart_km
        joins = _junctions(
            graph, points, side_kg[0] + reached_kg[1], most_kg, breadth.joins, apart_km
        )
        breaks = _junctions(
            graph, points, side_kg[1] + reached_kg[0], most_kg, breadth.breaks, apart_km
        )
        both_kg, way = joins[:, :1] + breaks[:, 0] - least, points[:0]
        both_kg[1:, 1:] += 0.5 * (most_kg - least)  # so each choice is first tried on its own
        for turn in range(breadth.by_junctions + breadth.by_corridors):
            order = found.order[made]
            if turn < breadth.by_junctions and both_kg.size and both_kg.min() <= most_kg:
                join, part = both_kg.argmin() // len(breaks), both_kg.argmin() % len(breaks)
                both_kg[join, part], start_kg = np.inf, np.full(len(points), np.inf)
                start_kg[int(joins[join, 2])] = 0.0
                link = onward(graph, parties, row, JOINING, everyone, points, start_kg)[1]
                way = _trail(graph, link, points[int(breaks[part, 2])], True)
                order[0], order[1] = joins[join, 1], breaks[part, 1]
                for point in way:
                    _strike_off(graph, points, through_kg, point, breadth.apart_km)
            elif turn >= breadth.by_junctions:
                way = _other_way(
                    graph, points, through_kg, most_kg, links[0], links[1], way, breadth
                )
                if not len(way):
                    break
                for side in range(2):
                    order[side] = best_tree[side, np.argmax(points == way[-side])]
            else:
                continue
            found.row[made] = row
            if parties.is_timed:
                found.dog_leg_km[made] = punctuality(fields, parties, row, way[0])[1]
            for side in range(2):
                _write_side(
                    graph, fields, parties, found, made, side, inner[side, order[side]], way[-side]
                )
            _write_leg(graph, way, found.via[made, 2 * size - 2])
            _write_leg(graph, way[:0], found.via[made, -1])
            made += 1
    return made
