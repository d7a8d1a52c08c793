"""Parts of the fleet that are solved apart, each as a task of its own."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flowplan.assignment.cuts import Cuts
from flowplan.assignment.packing import Packing
from flowplan.jit import inlined, kernel
from flowplan.model.arrays import Floats, Ints
from flowplan.model.formations import NOBODY


class Part(NamedTuple):
    """A small assignment problem, with what is known about it from the whole."""

    packing: Packing
    cuts: Cuts
    gain_kg: Floats
    plan: Ints
    columns: Ints  # where its formations stand in the whole


class Outcome(NamedTuple):
    plan: Ints
    bound_kg: float = np.inf


@inlined
def _root(leader: Ints, flight: int) -> int:
    while leader[flight] != flight:
        leader[flight] = leader[leader[flight]]
        flight = leader[flight]
    return flight


@kernel
def grouped(members: Ints, copies: Ints, binding: int, most_flights: int) -> Ints:
    """Label flights so that formations, in turn, tie their members together.

    The first `binding` formations always do. Later ones do unless the group would grow too big.
    """
    leader, size = np.arange(len(copies)), copies.copy()
    for row in range(len(members)):
        for flight in members[row, 1:]:
            if flight != NOBODY:
                a, b = _root(leader, members[row, 0]), _root(leader, flight)
                if a != b and (row < binding or size[a] + size[b] <= most_flights):
                    leader[b], size[a] = a, size[a] + size[b]
    for flight in range(len(copies)):
        leader[flight] = _root(leader, flight)
    return leader


def bundled(labels: Ints, least_flights: int) -> Ints:
    """Relabel so that small groups share a label: a task for each would cost more than it."""
    sizes = np.bincount(labels)
    small = sizes < least_flights
    bundle = len(sizes) + np.cumsum(sizes * small) // least_flights
    return np.where(small[labels], bundle[labels], labels)


def split(whole: Part, labels: Ints, wanted: Ints) -> Iterator[Part]:
    """The parts with the `wanted` labels. Their plans can be changed independently.

    A formation of the plan goes with its first member, and takes its copies of the others along.
    """
    packing, plan = whole.packing, whole.plan
    solo, owner = packing.copies - packing.used(plan), labels[packing.members[:, 0]]
    for label in wanted:
        own_plan = plan * (owner == label)
        copies = solo * (labels == label) + packing.used(own_plan)
        flights, columns = np.flatnonzero(copies), packing.fitting(copies)
        if len(columns):
            renumbered = np.append(np.cumsum(copies > 0) - 1, NOBODY).astype(np.int32)
            members = renumbered[packing.members[columns]]
            yield Part(
                Packing(members, packing.saving_kg[columns], copies[flights]),
                whole.cuts.among(flights),
                whole.gain_kg[columns],
                own_plan[columns],
                whole.columns[columns],
            )
