"""Blocks: flights of one direction whose airports, and times if they matter, are close together.

Blocks only schedule work. Formations mix them freely, across directions too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, groupby
from math import prod
from typing import NamedTuple

import numpy as np

from flowplan.evaluation.problem import Problem
from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import heading_deg
from flowplan.model.fleet import Fleet
from flowplan.model.formations import Level

#: Within a block, each run of this many flights is closer still. Scans pass over whole cells.
CELL = 32
_QUICK_SECONDS = 5e-7
_RADIANS_PER_MIN = 0.002  # about an airliner's speed


class Block(NamedTuple):
    """The flights `start:stop` of a fleet that is sorted by block."""

    direction: str
    start: int
    stop: int
    earliest_min: float  # of its departures, if the study limits shifts
    latest_min: float

    @property
    def flights(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def size(self) -> int:
        return self.stop - self.start


#: A block for each member of a formation, in rising order. Each formation lies in exactly one.
Combination = tuple[Block, ...]


def _directions(fleet: Fleet) -> Iterator[tuple[str, Ints]]:
    # Long-haul traffic runs mostly east and west, so those sectors are the wide ones.
    sector = np.digitize(heading_deg(fleet.origin, fleet.destination), [15, 165, 195, 345]) % 4
    for number, name in enumerate(("north", "east", "south", "west")):
        yield name, np.flatnonzero(sector == number)


def _split(keys: Floats, flights: Ints, most: int, *, evenly: bool = True) -> Iterator[Ints]:
    """Cut across the widest spread of origins, destinations or times, until the parts are small.

    Unless they are to be even, all but the last have `most` flights.
    """
    parts = -(-len(flights) // most)
    if parts == 1:
        yield flights
    elif parts > 1:
        widest = keys[flights].std(axis=0).argmax()
        ranked = flights[np.argsort(keys[flights, widest], kind="stable")]
        cut = len(flights) * (parts // 2) // parts if evenly else most * (parts // 2)
        for half in np.split(ranked, [cut]):
            yield from _split(keys, half, most, evenly=evenly)


def partition(problem: Problem) -> tuple[Ints, list[Block]]:
    """The order that sorts a fleet by block, and the blocks.

    They depend on the fleet alone, so that the plan does not depend on the number of workers.
    """
    fleet, departure_min = problem.fleet, problem.rules.departure_min
    is_slow = problem.seconds(2, Level.TABLE) > _QUICK_SECONDS  # so small fleets are shared out too
    most_flights = min(max(fleet.size // 12, 32 if is_slow else 128), 512)
    keys = np.column_stack([fleet.origin, fleet.destination, departure_min * _RADIANS_PER_MIN])
    order: list[int] = []
    blocks = []
    for direction, flights in _directions(fleet):
        for part in _split(keys, flights, most_flights):
            times_min = float(departure_min[part].min()), float(departure_min[part].max())
            blocks.append(Block(direction, len(order), len(order) + len(part), *times_min))
            order.extend(np.concatenate(list(_split(keys, part, CELL, evenly=False))))
    return np.array(order), blocks


def subdivided(blocks: list[Block], most_flights: int) -> list[Block]:
    return [
        block._replace(start=int(part[0]), stop=int(part[-1]) + 1)
        for block in blocks
        for part in np.array_split(range(block.start, block.stop), -(-block.size // most_flights))
    ]


def _volume(combination: Combination) -> int:
    """At least as many as the formations in a combination."""
    return prod(block.size for block in combination)


def tiles_of(combination: Combination) -> list[Combination]:
    """The parts of the pair table that bound its formations."""
    return list(combinations(combination, 2))


@dataclass(frozen=True)
class Share:
    """One task's combinations. Their first blocks have one direction."""

    combinations: list[Combination]

    @property
    def direction(self) -> str:
        return self.combinations[0][0].direction

    # Every round of a scan asks for these while the workers wait.

    @cached_property
    def volume(self) -> int:
        return sum(map(_volume, self.combinations))

    @cached_property
    def flights(self) -> int:
        return sum(block.size for block in set().union(*self.combinations))

    @cached_property
    def tiles(self) -> frozenset[Combination]:
        return frozenset().union(*map(tiles_of, self.combinations))


def _combinations(
    start: Combination, blocks: list[Block], size: int, horizon_min: float
) -> Iterator[Combination]:
    if len(start) == size:
        yield start
        return
    last = start[-1]
    near = [
        block
        for block in blocks
        if block.start >= last.start
        and max(block.earliest_min - last.latest_min, last.earliest_min - block.latest_min)
        <= horizon_min
    ]
    for block in near:
        yield from _combinations((*start, block), near, size, horizon_min)


def shares(
    blocks: list[Block],
    size: int,
    most_formations: int,
    horizon_min: float = np.inf,
    least_tasks: int = 1,
) -> Iterator[Share]:
    """The combinations of blocks within a horizon of each other, dealt into tasks."""
    every = [one for first in blocks for one in _combinations((first,), blocks, size, horizon_min)]
    most_formations = min(most_formations, sum(map(_volume, every)) // least_tasks)
    for _, of_direction in groupby(every, lambda combination: combination[0].direction):
        dealt: list[Combination] = []
        load = 0
        for combination in of_direction:
            if dealt and load + _volume(combination) > most_formations:
                yield Share(dealt)
                dealt, load = [], 0
            dealt.append(combination)
            load += _volume(combination)
        yield Share(dealt)


def formations_in(combination: Combination) -> Ints:
    """Every row of rising members."""
    grid = np.mgrid[tuple(block.flights for block in combination)].reshape(len(combination), -1).T
    rising: Ints = grid[(np.diff(grid, axis=1) >= 0).all(axis=1)].astype(np.int32)
    return rising
