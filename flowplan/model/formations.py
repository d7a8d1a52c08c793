"""Formations with their costs, as tasks make them and the store holds them."""

from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from flowplan.model.arrays import Bools, Floats, Ints

#: Pads a row of members that is shorter than its array.
NOBODY = -1


class Level(IntEnum):
    """How closely a formation has been evaluated. Each level is tighter and slower than the last.

    The store holds these numbers, and -1 in an unused slot.
    """

    TABLE = -3  # an upper bound from the pair table
    LATTICE = -2  # an upper bound from shortest paths on a lattice
    QUICK = 0  # a route in a good order of joins and breaks
    ROUTE = 1  # a route in the best order, with its rendezvous, from a few initial guesses
    WIDE = 2  # the best of a wide search


class Formations(NamedTuple):
    members: Ints  # (formation, member), rising
    #: Against flying solo. It is 0 without a route, and -inf if that breaks a rule besides the
    #: shift limit.
    saving_kg: Floats
    #: The most that a higher level could find it to save, or 0 if its route is taken as the best.
    upper_kg: Floats
    order: Ints  # (formation, 2): the numbers of the best join and break trees
    level: Ints  # with the order, all that is needed to find the same route again
    shift_min: Floats  # zero unless the study limits it

    @classmethod
    def none(cls, size: int) -> "Formations":
        return cls.unrouted(np.zeros((0, size), np.int32), np.zeros(0), Level.TABLE)

    @classmethod
    def unrouted(cls, members: Ints, upper_kg: Floats, level: Level) -> "Formations":
        zero, order = np.zeros(len(members)), np.zeros((len(members), 2), np.int16)
        levels = np.full(len(members), level, np.int8)
        return cls(members, zero, upper_kg, order, levels, zero.copy())


class Batch(NamedTuple):
    """What one task evaluated."""

    formations: Formations
    #: At the task's prices, the formations that it left out could add this much to a plan.
    unrouted_gain_kg: float = 0.0


@cache
def subsets(size: int) -> Bools:
    """By (bit mask, member), who is in it. A *mask* names those who share a leg."""
    return (np.arange(1 << size)[:, None] >> np.arange(size) & 1).astype(bool)


def are_whole(members: Ints, formation: Ints) -> Bools:
    """Which rows are exactly one of the formations whose number, or NOBODY, each flight has."""
    label, size = formation[members[:, 0]], np.append(np.bincount(formation + 1)[1:], 0)
    is_aboard = members != NOBODY
    is_alike = ((formation[members] == label[:, None]) | ~is_aboard).all(axis=1)
    whole: Bools = is_alike & (is_aboard.sum(axis=1) == size[label])
    return whole
