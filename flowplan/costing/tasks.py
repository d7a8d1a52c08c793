"""What workers do. Each job routes its share of the formations; none of them knows Dask."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from flowplan.costing import screens
from flowplan.costing.blocks import Combination, Share, formations_in, tiles_of
from flowplan.costing.scan import Market, Shortlist, order_losses, scan_pairs, scan_triples
from flowplan.model.arrays import Floats, Ints
from flowplan.model.formations import Batch
from flowplan.model.prices import Prices
from flowplan.model.problem import Problem
from flowplan.routing import bounds
from flowplan.routing.orders import catalogue
from flowplan.routing.router import Router, Routes
from flowplan.store.rounds import Routed

#: Tiles of a pair table, by their two blocks.
Tables = Mapping[Combination, Ints]


class TableShare(NamedTuple):
    """Tiles laid end to end, since one large array moves between workers faster than many small."""

    tiles: list[Combination]
    entries: Ints  # (pair, entry)

    def unpacked(self) -> Tables:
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

    def run(self, problem: Problem, prices: Prices | None, tables: Tables) -> Batch: ...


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


def tabulate(problem: Problem, size: int, share: Share) -> TableShare:
    """The task that makes a share of a pair table."""
    made = [screens.pair_table(problem, size, a.flights, b.flights) for a, b in share.combinations]
    return TableShare(share.combinations, np.vstack([t.reshape(-1, t.shape[2]) for t in made]))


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

    def run(self, problem: Problem, prices: Prices | None, tables: Tables) -> Batch:
        members = np.concatenate(list(map(formations_in, self.share.combinations)))
        return RouteListed(self.direction, members[screens.may_meet(problem, members)]).run(
            problem, prices, tables
        )


@dataclass(frozen=True)
class RouteListed(Job):
    heading: str
    members: Ints
    quickly: bool = False  # search the orders instead of trying them all

    @property
    def slots(self) -> int:
        return len(self.members)

    @property
    def direction(self) -> str:
        return self.heading

    def run(self, problem: Problem, prices: Prices | None, tables: Tables) -> Batch:
        router = Router(problem.fleet, problem.discounts)
        routes = router.search(self.members) if self.quickly else router.best(self.members)
        return Batch(screens.costed(problem, router, self.members, routes))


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

    def run(self, problem: Problem, prices: Prices | None, tables: Tables) -> Batch:
        assert prices is not None
        size = len(self.share.combinations[0])
        ideal_kg = problem.ideal_saving_kg(size)
        quantum_kg = bounds.quantum_kg(problem.fleet, problem.discounts[:size])
        market = Market(
            problem.copies, ideal_kg - prices.flight_kg, quantum_kg, prices, self.routed
        )
        shortlist = Shortlist.empty(problem.fleet.size, self.places, size, self.floor_kg)
        scan: Callable[..., None] = scan_pairs if size == 2 else scan_triples
        for combination in self.share.combinations:
            starts = (block.start for block in combination)
            scan(shortlist, market, *starts, *(tables[tile] for tile in tiles_of(combination)))

        members, router = shortlist.formations(), Router(problem.fleet, problem.discounts)
        # Under a shift limit the tables bound only the orders that keep it, and the best may not.
        if size == 2 or problem.rules.limits_shift:
            routes = router.best(members)
        else:
            loss_kg = 0.5 * quantum_kg * self._order_losses(members, tables)
            ideal_fuel_kg = (problem.fleet.solo_fuel_kg - ideal_kg)[members].sum(axis=1)
            routes = _best_triples(router, members, ideal_fuel_kg[:, None] + loss_kg)
        unrouted_gain_kg = problem.copies @ shortlist.bar_kg.clip(min=0) / size
        return Batch(screens.costed(problem, router, members, routes), float(unrouted_gain_kg))

    def _order_losses(self, members: Ints, tables: Tables) -> Ints:
        losses = np.empty((len(members), 9), dtype=np.int64)
        for a, b, c in self.share.combinations:
            local = members - [a.start, b.start, c.start]
            rows = ((local >= 0) & (local < [a.size, b.size, c.size])).all(axis=1)
            i, j, k = local[rows].T
            entries = tables[a, b][i, j], tables[a, c][i, k], tables[b, c][j, k]
            losses[rows] = order_losses(*entries).reshape(-1, 9)
        return losses


def _best_triples(router: Router, members: Ints, least_fuel_kg: Floats) -> Routes:
    """Route each triple's most promising order, then any other whose bound could beat that."""
    with_last = np.argsort(catalogue(3).leaves[:, 2])
    orders = np.stack([np.repeat(with_last, 3), np.tile(with_last, 3)], axis=1)
    rows, first = np.arange(len(members)), least_fuel_kg.argmin(axis=1)
    fuel_kg = np.full_like(least_fuel_kg, np.inf)
    fuel_kg[rows, first] = router.in_order(members, orders[first])
    row, other = np.nonzero(np.isinf(fuel_kg) & (least_fuel_kg < fuel_kg[rows, first, None]))
    fuel_kg[row, other] = router.in_order(members[row], orders[other])
    return Routes(fuel_kg.min(axis=1), orders[fuel_kg.argmin(axis=1)])
