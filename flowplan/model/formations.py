"""Formations with their costs, as tasks make them and the store holds them."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from flowplan.model.arrays import Floats, Ints

#: Pads a row of members that is shorter than its array.
NOBODY = -1


class Effort(IntEnum):
    """How hard a formation's best route is looked for."""

    SEARCHED = 0  # a good order, quickly
    LISTED = 1  # the best order, each from one start
    THOROUGH = 2  # and from many, where one may not do


class Formations(NamedTuple):
    members: Ints  # (formation, member), rising
    saving_kg: Floats  # against flying solo, or -inf if it breaks a rule besides the shift limit
    #: The most that a route which was not found could save, or zero if this one is trusted as best.
    untried_kg: Floats
    order: Ints  # (formation, 2): the numbers of the best join and break trees
    effort: Ints  # with the order, all that is needed to find the same route again
    shift_min: Floats  # zero unless the study limits it

    @classmethod
    def none(cls, size: int) -> "Formations":
        return cls.unrouted(np.zeros((0, size), np.int32), np.zeros(0))

    @classmethod
    def unrouted(cls, members: Ints, most_kg: Floats) -> "Formations":
        zero, order = np.zeros(len(members)), np.zeros((len(members), 2), np.int16)
        return cls(members, zero, most_kg, order, zero.astype(np.int8), zero.copy())


class Batch(NamedTuple):
    """What one task routed."""

    formations: Formations
    #: At the task's prices, the formations that it left unrouted could add this much to a plan.
    unrouted_gain_kg: float = 0.0
