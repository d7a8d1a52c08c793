"""What workers do. Each job routes its share of the formations; none of them knows Dask."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from flowplan.costing.blocks import Combination, Share, formations_in
from flowplan.costing.scan import Market, Shortlist, scan
from flowplan.costing.tiles import Pairs, TableShare, Tile, Tiles
from flowplan.flying.problem import Problem
from flowplan.flying.table import PairTable
from flowplan.model.arrays import Ints
from flowplan.model.formations import Batch, Effort, Formations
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
    table, tiles = problem.flying.table(size), dict[Combination, Pairs | Tile]()
    dear = _dear_entries(table, share, round_, task) if round_ else None
    for number, (a, b) in enumerate(share.combinations):
        first, second = np.ogrid[a.flights, b.flights]
        if size == 2 and not dear:
            first, second = table.neighbours(first.ravel(), second.ravel())
        entries = dear[number] if dear else table.tile(first, second)
        tiles[a, b] = Pairs.of(table, first, second, entries) if size == 2 else Tile.of(entries)
    return TableShare.of(tiles)


def _dear_entries(table: PairTable, share: Share, round_: Bounded, task: int) -> list[Ints]:
    shapes = [(a.size, b.size) for a, b in share.combinations]
    try:
        entries = round_.read(task)
    except DamagedError:  # also if it is not there yet
        made = (table.tile(*np.ogrid[a.flights, b.flights]) for a, b in share.combinations)
        entries = np.vstack([tile.reshape(-1, tile.shape[2]) for tile in made])
        round_.write(task, entries, table.quantum_kg)
    parts = np.split(entries, np.cumsum(np.prod(shapes, axis=1))[:-1])
    return [part.reshape(*shape, -1) for part, shape in zip(parts, shapes, strict=True)]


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
        scan(shortlist, market, self.share.combinations, tiles)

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
