"""Pair tables: what two flights must lose, against their ideal, by being in one formation.

A flight's *ideal* saving has its whole cruise discounted and no detour. A pair saves at most its
ideal less its `LEAST` entry in the table for pairs. A triple saves at most its ideal less half the
sum of its three pairs' entries in the table for triples: each is `LEAST` plus a `JOIN` and a
`BREAK` surcharge that depend on the order. docs/bound.md has the proof.
"""

from typing import NamedTuple

import numpy as np

from flowplan.bounds.duality import (
    SLACK_KM,
    Distances,
    End,
    Plane,
    best_force,
    distances,
    flatten,
    side_proof,
    triangle_bound,
)
from flowplan.jit import LANES, inlined, kernel
from flowplan.model.arrays import Floats, Ints
from flowplan.model.fleet import Fleet
from flowplan.model.fuel import marginal_kg_per_km
from flowplan.routing.lanes import Lanes, every, gather, lane, maximum, minimum, spread, stack_of
from flowplan.routing.vectors import Vec2, gather3

#: A table's last axis. `JOIN` and `BREAK` each begin three entries, by who flies alone longest:
#: the third flight, this pair's second, or its first.
LEAST, JOIN, BREAK, ENTRIES = 0, 1, 4, 7
#: In wind, a table for triples has only this after `LEAST`. It is a surcharge, to be multiplied
#: by the swiftness of the triple's slowest member: in a tailwind, slower flight is shorter.
SWIFT = 1
#: Entries count whole quanta of fuel in 16 bits, rounded down. This many outweigh any saving.
MOST_QUANTA = 65535
LARGEST_BOUNDED_SIZE = 3
_HEADROOM = 0.001


class Linear(NamedTuple):
    """A plane under each flight's loss: by_flown × D + by_equivalent × E - base_kg."""

    by_flown: Floats
    by_equivalent: Floats
    base_kg: Floats
    #: m, a flight's factor until it meets the last of a triple to join. In a pair it is 1.
    apart: Floats

    def weight(self, factor: float | Floats) -> Floats:
        """The loss per km of a leg."""
        return self.by_flown + factor * self.by_equivalent

    @property
    def lightest_weight(self) -> Floats:
        """On any leg that a table's pair flies apart."""
        return self.weight(np.minimum(self.apart, 2 - self.apart))


class _Member(NamedTuple):
    by_flown: Lanes
    by_equivalent: Lanes
    base_kg: Lanes
    apart: Lanes
    climb_km: Lanes
    descent_km: Lanes


def linearise(
    fleet: Fleet, kg_per_km: Floats, flown_km: Floats, equivalent_km: Floats, apart: Floats
) -> Linear:
    """The plane through each flight's ideal distances. `kg_per_km` is its cost besides fuel."""
    growth = fleet.growth_kg_per_km2
    by_flown, tangent = marginal_kg_per_km(fleet.rate_kg_per_km, growth, flown_km, equivalent_km)
    # Fuel is concave in E, so the tangent is tilted down to stay under it as far as E can go.
    by_equivalent = tangent - growth * (fleet.worst_speed_factor * flown_km - equivalent_km)
    by_flown = by_flown + kg_per_km
    base_kg = by_flown * flown_km + by_equivalent * equivalent_km
    slack_kg = 4 * SLACK_KM * (by_flown + by_equivalent)
    return Linear(by_flown, by_equivalent, base_kg + slack_kg, apart)


def quantum_kg(ideal_saving_kg: Floats) -> float:
    """So large that half of one full entry, as a triple counts it, outweighs three ideals."""
    most_kg = max(float(ideal_saving_kg.max()), 1.0)
    return (2 * LARGEST_BOUNDED_SIZE + _HEADROOM) * most_kg / MOST_QUANTA


def pair_losses(
    fleet: Fleet,
    linear: Linear,
    size: int,
    first: Ints,
    second: Ints,
    shared_weight: Floats,
    quantum_kg: float,
) -> Ints:
    """The entries of pairs of flights, whose arrays broadcast, for formations of two or three.

    `shared_weight` is what the two together lose per km of the leg that all fly.
    """
    table = np.empty((shared_weight.size, 1 if size == 2 else ENTRIES), dtype=np.uint16)
    rows, columns = (
        np.broadcast_to(flights, shared_weight.shape).astype(np.int64).ravel()
        for flights in (first, second)
    )
    _fill(fleet, linear, rows, columns, shared_weight.ravel(), quantum_kg, table)
    return table.reshape(*shared_weight.shape, table.shape[1])


@inlined
def surcharges(ij: Ints, ik: Ints, jk: Ints, side: int) -> tuple[int, int, int]:
    """One side's surcharge if the first, second or third member flies alone longest."""
    return (
        ij[side + 2] + ik[side + 2] + jk[side],
        ij[side + 1] + ik[side] + jk[side + 2],
        ij[side] + ik[side + 1] + jk[side + 1],
    )


@kernel
def order_losses(ij: Ints, ik: Ints, jk: Ints) -> Ints:
    """From triples' three table rows, (triple, last to join, first to leave) in half quanta."""
    losses = np.empty((len(ij), 3, 3), dtype=np.int64)
    for row in range(len(ij)):
        least = ij[row, LEAST] + ik[row, LEAST] + jk[row, LEAST]
        for last, joining in enumerate(surcharges(ij[row], ik[row], jk[row], JOIN)):
            for first, parting in enumerate(surcharges(ij[row], ik[row], jk[row], BREAK)):
                losses[row, last, first] = least + joining + parting
    return losses


@inlined
def _member(fleet: Fleet, linear: Linear, rows: Ints, first: int) -> _Member:
    return _Member(
        gather(linear.by_flown, rows, first),
        gather(linear.by_equivalent, rows, first),
        gather(linear.base_kg, rows, first),
        gather(linear.apart, rows, first),
        gather(fleet.climb_km, rows, first),
        gather(fleet.descent_km, rows, first),
    )


@inlined
def _weight(member: _Member, factor: Lanes) -> Lanes:
    return member.by_flown + factor * member.by_equivalent


@inlined
def _ends(plane: Plane, one: _Member, two: _Member, factors: Vec2) -> tuple[End, End, End, End]:
    weight_one, weight_two = _weight(one, factors.x), _weight(two, factors.y)
    return (
        End(plane.a, weight_one, one.climb_km),
        End(plane.b, weight_two, two.climb_km),
        End(plane.c, weight_one, one.descent_km),
        End(plane.d, weight_two, two.descent_km),
    )


@inlined
def _side(first: End, second: End, solo_weights: Vec2, force: Vec2) -> Lanes:
    """One side's bound, with the climb itself charged at the solo weight in every order."""
    climbs = first.radius * (solo_weights.x - first.weight)
    climbs += second.radius * (solo_weights.y - second.weight)
    return side_proof(first, second, force).bound + climbs


@inlined
def _losses(
    km: Distances, one: _Member, two: _Member, shared_weight: Lanes, is_pair: bool, out: list[Lanes]
) -> None:
    """Set the entries in kg."""
    base_kg = one.base_kg + two.base_kg
    lightest_one = _weight(one, minimum(one.apart, 2.0 - one.apart))
    lightest_two = _weight(two, minimum(two.apart, 2.0 - two.apart))
    rough = triangle_bound(km, lightest_one, lightest_two, shared_weight)
    out[LEAST] = least_kg = maximum(rough - base_kg, 0.0)
    for entry in range(JOIN, ENTRIES):
        out[entry] = spread(0.0)
    solo_kg = (one.by_flown + one.by_equivalent) * km.ac + (
        two.by_flown + two.by_equivalent
    ) * km.bd
    if every(rough > solo_kg):
        return  # hopeless partners need no finer bound

    plane, alone = flatten(km), spread(1.0)
    a, b, c, d = _ends(plane, one, two, Vec2(alone, alone))
    bound, force = best_force(a, b, c, d, shared_weight)
    if is_pair:
        out[LEAST] = maximum(bound - base_kg, least_kg)
        return

    solo_weights, both_first = Vec2(a.weight, b.weight), Vec2(2.0 - one.apart, 2.0 - two.apart)
    for index, factors in enumerate((both_first, Vec2(one.apart, alone), Vec2(alone, two.apart))):
        a, b, c, d = _ends(plane, one, two, factors)
        out[JOIN + index] = _side(a, b, solo_weights, force)
        out[BREAK + index] = _side(c, d, solo_weights, force * -1.0)
    join = minimum(minimum(out[JOIN], out[JOIN + 1]), out[JOIN + 2])
    part = minimum(minimum(out[BREAK], out[BREAK + 1]), out[BREAK + 2])
    # Where the rough bound is the better one, what it adds comes off the surcharges.
    raised = maximum(least_kg - (join + part - base_kg), 0.0)
    out[LEAST] = join + part - base_kg + raised
    for index in range(3):
        out[JOIN + index] -= join + raised
        out[BREAK + index] -= part + raised


@kernel
def _fill(
    fleet: Fleet,
    linear: Linear,
    first: Ints,
    second: Ints,
    shared_weight: Floats,
    quantum_kg: float,
    table: Ints,
) -> None:
    losses, pairs, is_pair = stack_of(spread(0.0)), np.arange(len(table)), table.shape[1] == 1
    for n in range(0, len(table), LANES):
        one, two = _member(fleet, linear, first, n), _member(fleet, linear, second, n)
        km = distances(
            gather3(fleet.origin, first, n),
            gather3(fleet.origin, second, n),
            gather3(fleet.destination, first, n),
            gather3(fleet.destination, second, n),
        )
        _losses(km, one, two, gather(shared_weight, pairs, n), is_pair, losses)
        for entry in range(table.shape[1]):
            quanta = minimum(maximum(losses[entry] / quantum_kg, 0.0), MOST_QUANTA)
            for index in range(min(LANES, len(table) - n)):
                table[n + index, entry] = int(lane(quanta, index))


@kernel
def by_triangles(pairs: Floats) -> Floats:
    """`triangle_bound` for rows of its six distances and three weights, in any metric."""
    least, rows, values = np.empty(len(pairs)), np.arange(len(pairs)), stack_of(spread(0.0))
    for first in range(0, len(pairs), LANES):
        for column in range(pairs.shape[1]):
            values[column] = gather(pairs[:, column], rows, first)
        km = Distances(values[0], values[1], values[2], values[3], values[4], values[5])
        bound = triangle_bound(km, values[6], values[7], values[8])
        for index in range(min(LANES, len(pairs) - first)):
            least[first + index] = lane(bound, index)
    return least
