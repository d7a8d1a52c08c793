"""Join and break orders.

The order in which n flights join is a binary tree with the flights as leaves, and so is the
order in which they break up. Each tree has a number, and an *order* is a pair of numbers.
Trees that differ only in who sits at which leaf have the same *shape*, and orders of the same
two shapes are routed side by side.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np

from flowplan.model.arrays import Floats, Ints
from flowplan.routing.lanes import STACK_ITEMS

Tree: TypeAlias = "int | tuple[Tree, Tree]"


class Catalogue(NamedTuple):
    """Every tree on n flights, by number."""

    trees: list[Tree]
    shapes: list[Tree]
    shape: Ints  # (tree,): index into `shapes`
    leaves: Ints  # (tree, leaf): the flight at each leaf, from left to right
    places: Ints  # (tree, flight): the leaf of each flight


class Network(NamedTuple):
    """A join shape and a break shape, tied root to root by the leg that all fly.

    The join side's 2n - 1 vertices come first, then the break side's. Each side starts with its
    n airports, and children come before parents. Leg v runs between v and `parent[v]`; the last
    vertex, where the formation starts to break up, has none.
    """

    parent: Ints
    children: Ints  # (vertex, 2), and -1 at airports
    aircraft: Ints  # how many fly leg v
    airports: Ints  # the vertices that stay where they are
    junctions: Ints  # and those to be placed


@cache
def _trees(flights: tuple[int, ...]) -> list[Tree]:
    first, *others = flights
    if not others:
        return [first]
    return [
        _joined(left, right)
        for count in range(len(others))
        for along in combinations(others, count)
        for left in _trees((first, *along))
        for right in _trees(tuple(flight for flight in others if flight not in along))
    ]


@cache
def leaves_of(tree: Tree) -> tuple[int, ...]:
    return (tree,) if isinstance(tree, int) else leaves_of(tree[0]) + leaves_of(tree[1])


@cache
def _shape_of(tree: Tree) -> Tree:
    return 0 if isinstance(tree, int) else (_shape_of(tree[0]), _shape_of(tree[1]))


@cache
def _rank(tree: Tree) -> tuple[int, str, int]:
    return -len(leaves_of(tree)), str(_shape_of(tree)), min(leaves_of(tree))


def _joined(a: Tree, b: Tree) -> Tree:
    """Two groups as one, always written the same way round."""
    return (a, b) if _rank(a) < _rank(b) else (b, a)


@cache
def catalogue(size: int) -> Catalogue:
    trees = _trees(tuple(range(size)))
    shapes = list(dict.fromkeys(map(_shape_of, trees)))
    shape = np.array([shapes.index(_shape_of(tree)) for tree in trees])
    leaves = np.array([leaves_of(tree) for tree in trees])
    return Catalogue(trees, shapes, shape, leaves, np.argsort(leaves, axis=1))


def order_count(size: int) -> int:
    return prod(range(1, 2 * size - 2, 2)) ** 2


def _rotations(tree: Tree) -> Iterator[Tree]:
    if isinstance(tree, int):
        return
    for branch, other in (tree, tree[::-1]):
        if not isinstance(branch, int):
            yield _joined(_joined(branch[0], other), branch[1])
            yield _joined(_joined(branch[1], other), branch[0])
            yield from (_joined(rotated, other) for rotated in _rotations(branch))


@cache
def _numbers(size: int) -> dict[Tree, int]:
    return {tree: number for number, tree in enumerate(catalogue(size).trees)}


@cache
def neighbours(size: int) -> Ints:
    """For each tree, the 2(n - 2) trees that swap two successive joins."""
    numbers = _numbers(size)
    return np.array([[numbers[other] for other in _rotations(tree)] for tree in numbers])


def _groups(tree: Tree) -> list[int]:
    """The groups that form along a tree, as bit masks."""
    if isinstance(tree, int):
        return []
    return [*_groups(tree[0]), *_groups(tree[1]), sum(1 << flight for flight in leaves_of(tree))]


def _signature(groups: Ints) -> Ints:
    """One number for a tree's groups, whatever their order."""
    signature: Ints = np.sort(groups, axis=1) @ 128 ** np.arange(groups.shape[1])
    return signature


@cache
def _signatures(size: int) -> tuple[Ints, Ints]:
    signatures = _signature(np.array([_groups(tree) for tree in catalogue(size).trees]))
    return signatures, np.argsort(signatures)


def nearest_first(points: Floats) -> Ints:
    """The tree that always joins the two nearest groups, for (formation, member, 3) points."""
    count, size, _ = points.shape
    rows, centres = np.arange(count), points.copy()
    group = np.tile(1 << np.arange(size), (count, 1))
    formed = np.empty((count, size - 1), dtype=np.int64)
    a, b = np.triu_indices(size, 1)
    for step in range(size - 1):
        apart = np.square(centres[:, a] - centres[:, b]).sum(axis=-1)
        nearest = np.where(group[:, a] * group[:, b], apart, np.inf).argmin(axis=1)
        kept, gone = (rows, a[nearest]), (rows, b[nearest])
        centres[kept] = (centres[kept] + centres[gone]) / 2
        group[kept] = formed[:, step] = group[kept] | group[gone]
        group[gone] = 0
    signatures, ranked = _signatures(size)
    return ranked[np.searchsorted(signatures, _signature(formed), sorter=ranked)]


@cache
def network(size: int, join_shape: int, break_shape: int) -> Network:
    side = 2 * size - 1
    if 2 * side > STACK_ITEMS:
        raise ValueError(f"The kernels have no room for a formation of {size}")
    parent, children = np.full(2 * side, -1), np.full((2 * side, 2), -1)
    aircraft = np.ones(2 * side, dtype=np.int64)

    def add(shape: Tree, airports: Iterator[int], junctions: Iterator[int]) -> int:
        if isinstance(shape, int):
            return next(airports)
        below = [add(branch, airports, junctions) for branch in shape]
        vertex = next(junctions)
        parent[below], children[vertex], aircraft[vertex] = vertex, below, aircraft[below].sum()
        return vertex

    for start, shape in ((0, join_shape), (side, break_shape)):
        airports, junctions = range(start, start + size), range(start + size, start + side)
        add(catalogue(size).shapes[shape], iter(airports), iter(junctions))
    parent[side - 1] = 2 * side - 1
    return Network(
        parent, children, aircraft, np.flatnonzero(aircraft == 1), np.flatnonzero(aircraft > 1)
    )


class Seating(NamedTuple):
    """Formations whose orders have the same network, and where each member sits in it."""

    rows: Ints
    network: Network
    leaves: Ints  # (row, origin): which member starts there
    exits: Ints  # (row, origin): at which destination that member ends


def seatings(size: int, order: Ints) -> Iterator[Seating]:
    """Sort (formation, 2) orders by network."""
    trees = catalogue(size)
    shapes = trees.shape[order[:, 0]] * len(trees.shapes) + trees.shape[order[:, 1]]
    for both in np.flatnonzero(np.bincount(shapes)):
        rows = np.flatnonzero(shapes == both)
        joins, breaks = order.take(rows, axis=0).T
        leaves = trees.leaves.take(joins, axis=0)
        shape = network(size, *divmod(int(both), len(trees.shapes)))
        yield Seating(
            rows, shape, leaves, trees.places.take(breaks.astype(np.int64)[:, None] * size + leaves)
        )


class Layout(NamedTuple):
    """Each formation's own network, by (formation, vertex)."""

    parent: Ints
    mask: Ints  # the members on leg v, as a bit mask


@cache
def _sides(size: int) -> Layout:
    """The join side of every tree."""
    trees, side = catalogue(size), 2 * size - 1
    shapes = [network(size, shape, 0) for shape in range(len(trees.shapes))]
    children = np.array([shape.children[:side] for shape in shapes])[trees.shape]
    mask = np.pad(1 << trees.leaves, [(0, 0), (0, size - 1)])
    for vertex in range(size, side):
        mask[:, vertex] = np.take_along_axis(mask, children[:, vertex], axis=1).sum(axis=1)
    return Layout(np.array([shape.parent[:side] for shape in shapes])[trees.shape], mask)


def layout(size: int, order: Ints) -> Layout:
    (parent, mask), (joins, breaks) = _sides(size), order.T
    parents = np.hstack([parent[joins], parent[breaks] + parent.shape[1]])
    parents[:, -1] = -1
    return Layout(parents, np.hstack([mask[joins], mask[breaks]]))


def every_order(size: int) -> Ints:
    trees = np.arange(len(catalogue(size).trees))
    return np.stack(np.meshgrid(trees, trees), -1).reshape(-1, 2)
