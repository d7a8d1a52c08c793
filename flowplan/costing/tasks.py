"""What workers do. Each job routes its share of the formations; none of them knows Dask."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from flowplan.costing.blocks import Combination, Share, formations_in, tiles_of
from flowplan.costing.scan import Market, Shortlist, scan_pairs, scan_triples
from flowplan.flying.problem import Problem
from flowplan.model.arrays import Ints
from flowplan.model.formations import Batch, Effort, Formations
from flowplan.model.prices import Prices
from flowplan.store.arrays import DamagedError
from flowplan.store.rounds import Bounded, Routed

#: Parts of a pair table, by their two blocks.
Tiles = Mapping[Combination, Ints]


class TableShare(NamedTuple):
    """Tiles laid end to end, since one large array moves between workers faster than many small."""

    tiles: list[Combination]
    entries: Ints  # (pair, entry)

    def unpacked(self) -> Tiles:
        ends = np.cumsum([a.size * b.size for a, b in self.tiles])
        return {
            (a, b): rows.reshape(a.size, b.size, -1)
            for (a, b), rows in zip(self.tiles, np.split(self.entries, ends[:-1]), strict=True)
        }


class Job(Protocol):
    @property
    def slots(self) -> int:
        """The most formations that it can route."""

    @property
    def direction(self) -> str:
        """That of its formations' first members."""

    @property
    def tiles(self) -> frozenset[Combination]:
        """The parts of the pair table that it needs."""
        return frozenset()

    def run(self, problem: Problem, prices: Prices | None, tiles: Tiles) -> Batch: ...


def cost(
    tasks: Sequence[int],
    jobs: Sequence[Job],
    round_: Routed,
    problem: Problem,
    prices: Prices | None,
    *tables: TableShare,
) -> None:
    """The task. It returns nothing, since costs reach the driver through the store."""
    tiles = {tile: table for part in tables for tile, table in part.unpacked().items()}
    for task, job in zip(tasks, jobs, strict=True):
        round_.write(task, job.run(problem, prices, tiles))


def make_tiles(
    problem: Problem, size: int, share: Share, round_: Bounded | None, task: int
) -> TableShare:
    """The task that makes a share of a pair table. With a round, it is kept in the store."""
    with suppress(DamagedError):  # also if it is not there yet
        if round_:
            return TableShare(share.combinations, round_.read(task))
    table = problem.flying.table(size)
    made = [table.tile(*np.ogrid[a.flights, b.flights]) for a, b in share.combinations]
    entries = np.vstack([tile.reshape(-1, tile.shape[2]) for tile in made])
    if round_:
        round_.write(task, entries, table.quantum_kg)
    return TableShare(share.combinations, entries)


@dataclass(frozen=True)
class RouteAll(Job):
    """The paper's method: every formation of some blocks, in every order."""

    share: Share

    @property
    def slots(self) -> int:
        return self.share.volume

    @property
    def direction(self) -> str:
        return self.share.direction

    def run(self, problem: Problem, prices: Prices | None, tiles: Tiles) -> Batch:
        members = np.concatenate(list(map(formations_in, self.share.combinations)))
        return Batch(problem.flying.fly(members[problem.may_meet(members)]).formations)


@dataclass(frozen=True)
class RouteListed(Job):
    heading: str
    members: Ints
    effort: Effort

    @property
    def slots(self) -> int:
        return len(self.members)

    @property
    def direction(self) -> str:
        return self.heading

    def run(self, problem: Problem, prices: Prices | None, tiles: Tiles) -> Batch:
        return Batch(problem.flying.fly(self.members, self.effort).formations)


@dataclass(frozen=True)
class RoutePromising(Job):
    """Pricing: the pairs or triples of some blocks whose bound gains more than `floor_kg`."""

    share: Share
    routed: Ints  # keys of those that earlier rounds have done
    floor_kg: float
    places: int  # per flight

    @property
    def slots(self) -> int:
        return min(self.places * self.share.flights, self.share.volume)

    @property
    def direction(self) -> str:
        return self.share.direction

    @property
    def tiles(self) -> frozenset[Combination]:
        return self.share.tiles

    def run(self, problem: Problem, prices: Prices | None, tiles: Tiles) -> Batch:
        assert prices is not None
        size = len(self.share.combinations[0])
        table = problem.flying.table(size)
        room_kg = table.ideal_saving_kg - prices.flight_kg
        market = Market(
            problem.copies,
            room_kg,
            table.quantum_kg,
            prices,
            self.routed,
            problem.rules.min_saving_kg,
            problem.fleet.swiftness,
        )
        shortlist = Shortlist.empty(problem.fleet.size, self.places, size, self.floor_kg)
        scan: Callable[..., None] = scan_pairs if size == 2 else scan_triples
        for combination in self.share.combinations:
            starts = (block.start for block in combination)
            scan(shortlist, market, *starts, *(tiles[tile] for tile in tiles_of(combination)))

        unrouted_gain_kg = problem.copies @ shortlist.bar_kg.clip(min=0) / size
        return Batch(self._costed(problem, prices, shortlist), float(unrouted_gain_kg))

    def _costed(self, problem: Problem, prices: Prices, shortlist: Shortlist) -> Formations:
        return problem.flying.fly(shortlist.formations()[0]).formations


@dataclass(frozen=True)
class ListPromising(RoutePromising):
    """The same formations, unrouted, with the most that each could save. Prices have no cuts."""

    def _costed(self, problem: Problem, prices: Prices, shortlist: Shortlist) -> Formations:
        members, gain_kg = shortlist.formations()
        return Formations.unrouted(members, gain_kg + prices.flight_kg[members].sum(axis=1))
