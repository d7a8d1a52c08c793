"""What workers do. Each job evaluates its share of the formations; none of them knows Dask."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from flowplan.bounds.table import PairTable
from flowplan.costing.blocks import Combination, Share, formations_in
from flowplan.costing.scan import Market, Shortlist, scan
from flowplan.costing.tiles import Pairs, TableShare, Tile, Tiles
from flowplan.evaluation.problem import Problem
from flowplan.model.arrays import Ints
from flowplan.model.formations import Batch, Formations, Level
from flowplan.model.prices import Prices
from flowplan.store.arrays import DamagedError
from flowplan.store.rounds import Bounded, Routed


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
    wanted = frozenset[Combination]().union(*(job.tiles for job in jobs))
    tiles = {name: tile for part in tables for name, tile in part.unpacked(wanted).items()}
    for task, job in zip(tasks, jobs, strict=True):
        round_.write(task, job.run(problem, prices, tiles))


def make_tiles(
    problem: Problem, size: int, share: Share, round_: Bounded | None, task: int
) -> TableShare:
    """The task that makes a share of a pair table. With a round, it is kept in the store."""
    table, tiles = problem.model.table(size), dict[Combination, Pairs | Tile]()
    if size == 2:
        for a, b in share.combinations:
            first, second = table.neighbours(np.r_[a.flights], np.r_[b.flights])
            tiles[a, b] = Pairs.of(table, first, second, table.tile(first, second))
    else:
        made = (table.tile(*np.ogrid[a.flights, b.flights]) for a, b in share.combinations)
        entries = _through_store(made, table, share, round_, task) if round_ else made
        tiles.update(zip(share.combinations, map(Tile.of, entries), strict=True))
    return TableShare.of(tiles)


def _through_store(
    made: Iterable[Ints], table: PairTable, share: Share, round_: Bounded, task: int
) -> list[Ints]:
    """The tiles that are stored, or else those that are now made."""
    shapes = [(a.size, b.size) for a, b in share.combinations]
    try:
        entries = round_.read(task)
    except DamagedError:  # also if it is not there yet
        entries = np.vstack([tile.reshape(-1, tile.shape[2]) for tile in made])
        round_.write(task, entries, table.quantum_kg)
    parts = np.split(entries, np.cumsum(np.prod(shapes, axis=1))[:-1])
    return [part.reshape(*shape, -1) for part, shape in zip(parts, shapes, strict=True)]


@dataclass(frozen=True)
class RouteAll(Job):
    """The paper's method: every formation of some blocks, in every order."""

    share: Share
    level: Level

    @property
    def slots(self) -> int:
        return self.share.volume

    @property
    def direction(self) -> str:
        return self.share.direction

    def run(self, problem: Problem, prices: Prices | None, tiles: Tiles) -> Batch:
        members = np.concatenate(list(map(formations_in, self.share.combinations)))
        return Batch(problem.model.evaluate(members[problem.may_meet(members)], self.level))


@dataclass(frozen=True)
class RouteListed(Job):
    heading: str
    members: Ints
    level: Level

    @property
    def slots(self) -> int:
        return len(self.members)

    @property
    def direction(self) -> str:
        return self.heading

    def run(self, problem: Problem, prices: Prices | None, tiles: Tiles) -> Batch:
        return Batch(problem.model.evaluate(self.members, self.level))


@dataclass(frozen=True)
class RoutePromising(Job):
    """Pricing: the pairs or triples of some blocks whose bound gains more than `floor_kg`."""

    share: Share
    routed: Ints  # keys of those that earlier rounds have done
    floor_kg: float
    places: int  # per flight
    level: Level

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
        table = problem.model.table(size)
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
        scan(shortlist, market, self.share.combinations, tiles)

        unrouted_gain_kg = float(problem.copies @ shortlist.bar_kg.clip(min=0) / size)
        members, gain_kg = shortlist.formations()
        if self.level > Level.TABLE:
            return Batch(problem.model.evaluate(members, self.level), unrouted_gain_kg)
        upper_kg = gain_kg + prices.flight_kg[members].sum(axis=1)  # these prices have no cuts
        return Batch(Formations.unrouted(members, upper_kg, self.level), unrouted_gain_kg)
