"""Every way to fly a formation that is nearly the best on the lattice, as starts to refine.

The least cost of bringing a group to a point is its parts' costs there, or that at a neighbour
plus the way between. So a few passes over the lattice try all join points, and all orders, at once.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import RADIUS_KM
from flowplan.routing.orders import catalogue
from flowplan.shaping.mesh import MOST_WAYPOINTS
from flowplan.wind.lattice import Lattice, Reach, Speeds, hollows, trail

_NEARLY = 5e-3  # more than the lattice is out by, between two ways
_MOST_BY_JUNCTIONS, _MOST_BY_CORRIDORS = {2: 6, 3: 16}, 3
_AROUND_JUNCTION, _AROUND_CORRIDOR, _APART_KM = 12, 6, 350.0


class Party(NamedTuple):
    """One formation. `weight` and `speed_kmh` are by the bit mask of those on a leg."""

    origin: Floats
    destination: Floats
    climb_km: Floats
    descent_km: Floats
    weight: Floats  # fuel per km
    speed_kmh: Floats


class Sketch(NamedTuple):
    order: Ints
    points: Floats  # by vertex
    via: Floats  # (vertex, waypoint, 3), padded with NaN


class _Side:
    """The joins or the breaks. `cost` is by (tree, point), for all being together there."""

    def __init__(
        self, lattice: Lattice, party: Party, fields: list[Reach], order: Ints, is_joining: bool
    ) -> None:
        self._fields, self._is_joining = fields, is_joining
        self._airports = party.origin if is_joining else party.destination
        self._leaves, self._points = catalogue(len(fields)).leaves, lattice.points
        least_km = party.climb_km if is_joining else party.descent_km
        alone = [
            np.float32(party.weight[1 << member])
            * field.cost.clip(min=np.float32(least_km[member]))
            for member, field in enumerate(fields)
        ]
        self._twos, costs = [], []
        for first, second, *last in self._leaves:
            cost, both = alone[first] + alone[second], 1 << first | 1 << second
            if last:
                figures = party.weight[both], party.speed_kmh[both]
                self._twos.append(lattice.spread(cost, order, *figures, is_forward=is_joining))
                cost = self._twos[-1].cost + alone[last[0]]
            costs.append(cost)
        self.cost = np.array(costs)

    def drawn(self, tree: int, root: int) -> tuple[list[Floats], list[Floats]]:
        """Its vertices, and the waypoints of each one's leg but the root's, in flying order."""
        leaves, shared = self._leaves[tree], []
        if self._twos:
            shared = [trail(self._twos[tree].link, root)]
        junctions = [*(way[-1] for way in shared), root]
        ways = [
            trail(self._fields[member].link, junctions[0 if place < 2 else -1])
            for place, member in enumerate(leaves)
        ]
        step = -1 if self._is_joining else 1
        via = [self._points[way[::step]] for way in ways + shared]
        return [*self._airports[leaves], *self._points[junctions]], via


def sketches(lattice: Lattice, party: Party, order: Ints | None) -> Iterator[Sketch]:
    """In any order, or only in one."""
    size = len(party.origin)
    if np.isinf(party.weight[-1]):
        return
    before, after = (
        [
            lattice.field(place, (kmh, kmh), is_origin=is_origin)
            for place, kmh in zip(places, party.speed_kmh[1 << np.arange(size)], strict=True)
        ]
        for places, is_origin in ((party.origin, True), (party.destination, False))
    )
    points = _worth_trying(party, before, after)
    joins = _Side(lattice, party, before, points, is_joining=True)
    breaks = _Side(lattice, party, after, points[::-1].copy(), is_joining=False)
    for side, tree in zip((joins, breaks), [] if order is None else order, strict=False):
        side.cost[np.arange(len(side.cost)) != tree] = np.inf
    figures = party.weight[-1], party.speed_kmh[-1]
    came = lattice.spread(joins.cost.min(axis=0), points, *figures, is_forward=True)
    goes = lattice.spread(breaks.cost.min(axis=0), points[::-1].copy(), *figures, is_forward=False)
    through = came.cost + goes.cost
    if np.isinf(least := float(through.min())):
        return

    def sketch(trees: tuple[int, int], trunk: Ints) -> Sketch:
        first, first_via = joins.drawn(trees[0], int(trunk[0]))
        last, last_via = breaks.drawn(trees[1], int(trunk[-1]))
        via = _padded([*first_via, lattice.points[trunk], *last_via, np.empty((0, 3))])
        return Sketch(np.array(trees), np.array(first + last), via)

    # The two ends hardly affect each other, so what each choice costs there adds up.
    ends = [
        _choices(lattice, side.cost + rest.cost, points, least)
        for side, rest in ((joins, goes), (breaks, came))
    ]
    both = sorted(product(*ends), key=lambda pair: pair[0][0] + pair[1][0])
    trunks = []
    for (more, join_tree, start), (also, break_tree, end) in both[: _MOST_BY_JUNCTIONS[size]]:
        if more + also <= _NEARLY * least:
            trunks.append(_spliced(lattice, trail(goes.link, start), trail(came.link, end)[::-1]))
            yield sketch((join_tree, break_tree), trunks[-1])
    for trunk in _corridors(lattice, came, goes, points, trunks):
        trees = joins.cost[:, trunk[0]].argmin(), breaks.cost[:, trunk[-1]].argmin()
        yield sketch((int(trees[0]), int(trees[1])), trunk)


def lone_ways(lattice: Lattice, origin: Floats, destination: Floats, speeds: Speeds) -> Floats:
    """One flight's waypoints in each good corridor, and first those of its great circle."""
    came = lattice.field(origin, speeds, is_origin=True)
    goes = lattice.field(destination, speeds, is_origin=False)
    ways = _corridors(lattice, came, goes, np.arange(len(lattice.points)), [])
    return _padded([np.empty((0, 3)), *(lattice.points[way] for way in ways)])


def _worth_trying(party: Party, before: list[Reach], after: list[Reach]) -> Ints:
    """The points where a shared leg might repay its detour, in the order of flying."""
    size, is_near = len(before), np.zeros(len(before[0].cost), dtype=bool)
    alone = party.weight[1 << np.arange(size)].astype(np.float32)
    through = [own * (a.cost + b.cost) for own, a, b in zip(alone, before, after, strict=True)]
    for group in (3,) if size == 2 else (3, 5, 6, 7):
        members = [member for member in range(size) if group >> member & 1]
        cost, gain = sum(through[n] for n in members), alone[members].sum() / party.weight[group]
        is_near |= cost <= np.min(cost) * np.float32(max(gain, 1.08))
    points = np.flatnonzero(is_near)
    progress = sum(a.cost[points] - b.cost[points] for a, b in zip(before, after, strict=True))
    return points[np.argsort(progress)]


def _choices(
    lattice: Lattice, cost: Floats, points: Ints, least: float
) -> list[tuple[float, int, int]]:
    """Each locally best (extra cost, tree, point) for the junction where all are together."""
    around = lattice.neighbours, _AROUND_JUNCTION, least * (1 + _NEARLY)
    return [
        (float(own[point]) - least, tree, int(point))
        for tree, own in enumerate(cost)
        for point in hollows(own, points, *around)
    ]


def _spliced(lattice: Lattice, onward: Ints, hither: Ints) -> Ints:
    """From one way's start to another's end, changing over half way."""
    start, end = lattice.points[[onward[0], hither[-1]]]
    is_late = [lattice.points[way] @ (end - start) > 0 for way in (onward, hither)]
    middle = [*onward[1:][~is_late[0][1:]], *hither[:-1][is_late[1][:-1]]]
    return np.array([onward[0], *middle, hither[-1]])


def _corridors(
    lattice: Lattice, came: Reach, goes: Reach, points: Ints, known: list[Ints]
) -> list[Ints]:
    """Ways that are nearly the best, and somewhere far from those known and from each other."""
    through = came.cost + goes.cost
    most = min(float(through.min()) * (1 + 2 * _NEARLY), 1e30)
    left = hollows(through, points, lattice.neighbours, _AROUND_CORRIDOR, most)
    found: list[Ints] = []
    while True:
        for way in found[-1:] or known:
            line = lattice.points[way]
            line = np.vstack([line, (line[1:] + line[:-1]) / 2])
            line /= np.linalg.norm(line, axis=1, keepdims=True)
            left = left[(lattice.points[left] @ line.T).max(axis=1) < np.cos(_APART_KM / RADIUS_KM)]
        if not len(left) or len(found) == _MOST_BY_CORRIDORS:
            return found
        point = int(left[through[left].argmin()])
        found.append(np.append(trail(came.link, point)[::-1], trail(goes.link, point)[1:]))


def _padded(ways: list[Floats]) -> Floats:
    via = np.full((len(ways), MOST_WAYPOINTS, 3), np.nan)
    for own, way in zip(via, ways, strict=True):
        way = way[:: len(way) // MOST_WAYPOINTS + 1]
        own[: len(way)] = way
    return via
