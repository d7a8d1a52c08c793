"""The task graph: blocks → pair tables → tasks that route formations → the store.

Each method starts one round of tasks, and returns an iterator that reads back what they write.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import starmap
from typing import Any

import numpy as np
from distributed import Future

from flowplan.costing import growth
from flowplan.costing.blocks import Block, Combination, Share, shares, subdivided
from flowplan.costing.scan import keys_of
from flowplan.costing.tasks import (
    Job,
    RouteAll,
    RouteListed,
    RoutePromising,
    cost,
    make_tiles,
)
from flowplan.evaluation.problem import Problem
from flowplan.model.arrays import Floats, Ints
from flowplan.model.formations import NOBODY, Batch, Level
from flowplan.model.prices import Prices
from flowplan.runtime.bundles import Pace
from flowplan.runtime.executor import Call, Executor
from flowplan.runtime.progress import Progress
from flowplan.store.digest import digest
from flowplan.store.rounds import Bounded, Routed
from flowplan.store.study import Study

SIZE_NAMES = {2: "pairs", 3: "triples", 4: "fours", 5: "fives", 6: "sixes", 7: "sevens"}
_TITLES = {
    "price": "Routing likely {}",
    "list": "Finding likely {}",
    "refine": "Refining the routes of {}",
}

# Jobs are cut by the fleet alone, to take at most about a second each.
_SCANNED_PER_TASK = {2: 200_000_000, 3: 20_000_000_000}
_QUICK_SECONDS, _SECONDS_PER_TASK = 1e-5, 0.5
_BOUNDED_PER_TASK, _LEAST_TABLES = {2: 30_000_000, 3: 4_000_000}, 16
_STORED_PER_TASK, _SECONDS_TO_STORE = 2_000_000, 1e-4  # of a pair table's entries
_SEARCHED_PER_TASK = 2_000
_PARENTS_PER_TASK = 1_000

#: By size and scan, the formations that it need not find again.
Keys = dict[tuple[int, int], Ints]


class Costing:
    def __init__(
        self,
        problem: Problem,
        blocks: list[Block],
        study: Study,
        executor: Executor,
        progress: Progress,
    ) -> None:
        self.study, self._blocks = study, blocks
        self._executor, self._progress = executor, progress
        self._widest = problem
        self._scans: dict[int, list[Share]] = {}
        self._routed_keys: Keys = {}
        self._inherited_keys: dict[int, Ints] = {}  # by size
        self._grown: set[bytes] = set()
        self.pose(problem)

    def pose(self, problem: Problem) -> None:
        """Go on with a problem that differs only by its shift limit, which is at most the first's.

        What is routed stays so.
        """
        self._problem, self._shared = problem, self._executor.share("fleet", problem)
        self._digest = digest(problem)  # it covers every part of the model
        self._tables: dict[int, dict[Combination, Future[Any]]] = defaultdict(dict)
        self._seen: set[Future[Any]] = set()
        self._table_shares: dict[int, tuple[list[Share], Bounded | None]] = {}
        self._paces: dict[int, Pace] = defaultdict(Pace)

    def pass_over(self, members: Ints) -> None:
        """Let no scan find these again. They are padded, and were evaluated before any scan."""
        sizes = (members != NOBODY).sum(axis=1)
        for size in range(2, min(members.shape[1], 3) + 1):
            self._inherited_keys[size] = np.unique(keys_of(members[sizes == size, :size]))

    def route_all(self, size: int, level: Level) -> Iterator[Batch]:
        per_task = self._per_task(size, level)
        blocks = subdivided(self._blocks, int(per_task ** (1 / size)))
        dealt = shares(blocks, size, per_task, self._horizon_min(size))
        return self._round(
            "route", size, [RouteAll(share, level) for share in dealt], (per_task, level)
        )

    def route_promising(
        self, size: int, prices: Prices, floor_kg: float, places: int, listed: Keys | None = None
    ) -> Iterator[Batch]:
        """Evaluate pairs or triples not seen before that could gain more than the floor.

        With `listed`, which gains those that are found, they are only valued at their bounds.
        """
        self._deal(size)
        dealt = self._scans[size]
        known = self._routed_keys if listed is None else listed
        none = self._inherited_keys.get(size, np.zeros(0, np.int64))
        routed = [(self._routed_keys | known).get((size, task), none) for task in range(len(dealt))]
        level, verb = (
            (self._problem.above(size), "price") if listed is None else (Level.TABLE, "list")
        )
        jobs = [
            RoutePromising(*job, floor_kg, places, level) for job in zip(dealt, routed, strict=True)
        ]
        inputs = routed, floor_kg, places, [len(share.combinations) for share in dealt]

        def noted(task: int, batch: Batch) -> Batch:
            keys = np.append(routed[task], keys_of(batch.formations.members))
            known[size, task] = np.sort(keys)
            return batch

        batches = self._round(verb, size, jobs, inputs, prices, self._paces[size])
        return starmap(noted, enumerate(batches))

    def route_grown(self, parents: Ints, price_kg: Floats) -> Iterator[Batch]:
        """Route new formations that are one flight larger than their parents."""
        size = parents.shape[1] + 1
        calls = (
            Call(f"propose-{SIZE_NAMES[size]}", growth.propose, (self._shared, some, price_kg))
            for some in _pieces(parents, _PARENTS_PER_TASK)
        )
        proposed = np.unique(np.concatenate(list(self._executor.run(calls))), axis=0)
        members = proposed[[row.tobytes() not in self._grown for row in proposed]]
        self._grown.update(row.tobytes() for row in members)
        return self._route_listed("grow", members, _SEARCHED_PER_TASK, Level.QUICK)

    def promote(self, members: Ints, level: Level) -> Iterator[Batch]:
        """Evaluate formations again, at a higher level. They come in the order of their blocks."""
        per_task = self._per_task(members.shape[1], level)
        return self._route_listed("refine", members, per_task, level)

    def _per_task(self, size: int, level: Level) -> int:
        return max(int(_SECONDS_PER_TASK / self._problem.seconds(size, level)), 1)

    def _least_scans(self, size: int) -> int:
        """A small fleet's scans are shared out all the same, unless they are over at once."""
        return 3 if size == 2 and self._problem.seconds(size) < _QUICK_SECONDS else 20

    def _is_stored(self, size: int) -> bool:
        """Whether its pair table takes so long to make that it is worth keeping."""
        return size > 2 and self._problem.seconds(size, Level.TABLE) > _SECONDS_TO_STORE

    def _horizon_min(self, size: int) -> float:
        return self._widest.model.table(size).horizon_min()

    def _route_listed(
        self, verb: str, members: Ints, per_task: int, level: Level
    ) -> Iterator[Batch]:
        jobs = [
            RouteListed(block.direction, some, level)
            for block in self._blocks
            if (first := (members[:, 0] >= block.start) & (members[:, 0] < block.stop)).any()
            for some in _pieces(members[first], per_task)
        ]
        return self._round(verb, members.shape[1], jobs, (members, per_task, level))

    def _share_out_table(self, size: int) -> tuple[list[Share], Bounded | None]:
        per_task = _STORED_PER_TASK if self._is_stored(size) else _BOUNDED_PER_TASK[size]
        limits = per_task, self._horizon_min(size), _LEAST_TABLES
        every = list(shares(self._blocks, 2, *limits))
        if not self._is_stored(size):
            return every, None
        place = self.study.round("bounded", self._digest, size, len(every))
        round_ = Bounded(place, max(share.volume for share in every), size - 1)
        round_.prepare(len(every), {"size": size})
        return every, round_

    def _tables_for(self, size: int, jobs: Sequence[Job]) -> list[Future[Any]]:
        """The shares of the pair table that these jobs need. Once made, they stay on the workers.

        They are few, since the scheduler pays for each in every task that needs it.
        """
        tiles = frozenset[Combination]().union(*(job.tiles for job in jobs))
        self._begin_table(size, tiles)
        needed = list(dict.fromkeys(self._tables[size][tile] for tile in sorted(tiles)))
        if unseen := [future for future in needed if future not in self._seen]:
            title = f"Finding the most that {SIZE_NAMES[size]} could save"
            with self._progress.stage("tables", title, len(unseen)) as stage:
                for future in self._executor.ended(unseen):
                    self._seen.add(future)
                    stage.advance()
        return needed

    def prepare(self, size: int) -> None:
        """Let workers make a table that later scans will need, whenever they are idle."""
        if not self._is_stored(size) and not self.study.has_rounds:
            self._deal(size)
            self._begin_table(size, frozenset().union(*(own.tiles for own in self._scans[size])))

    def _deal(self, size: int) -> None:
        if size not in self._scans:
            limits = _SCANNED_PER_TASK[size], self._horizon_min(size), self._least_scans(size)
            self._scans[size] = list(shares(self._blocks, size, *limits))
        if size not in self._table_shares:
            self._table_shares[size] = self._share_out_table(size)

    def _begin_table(self, size: int, tiles: frozenset[Combination]) -> None:
        if new := tiles.difference(made := self._tables[size]):
            (every, round_), name = self._table_shares[size], f"bound-{SIZE_NAMES[size]}"
            dealt = {task: share for task, share in enumerate(every) if new & share.tiles}
            calls = [
                Call(name, make_tiles, (self._shared, size, share, round_, task))
                for task, share in dealt.items()
            ]
            for share, future in zip(dealt.values(), self._executor.when_idle(calls), strict=True):
                made.update(dict.fromkeys(share.tiles, future))

    def _round(
        self,
        verb: str,
        size: int,
        jobs: Sequence[Job],
        inputs: object,
        prices: Prices | None = None,
        pace: Pace | None = None,
    ) -> Iterator[Batch]:
        """Run what the store lacks. `inputs` is all that sets the jobs, besides the problem."""
        if not jobs:
            return iter(())
        problem, name = self._problem, SIZE_NAMES[size]
        title = _TITLES.get(verb, "Routing {}").format(name)
        with self._progress.stage("costing", title):
            place = self.study.round("routed", self._digest, verb, size, len(jobs), inputs, prices)
            round_ = Routed(place, max(job.slots for job in jobs), size, problem.model.is_timed)
            missing = round_.missing(len(jobs))
            self._tables_for(size, [jobs[task] for task in missing])

            def call(*tasks: int) -> Call:
                own = [jobs[task] for task in tasks]
                # Dask deals tasks out by how long those of their name take, so bundles share one.
                kind = own[0].direction if len(own) == 1 else "bundled"
                # Prices are small. As a task of their own, they would hold up every round.
                arguments = tasks, own, round_, self._shared, prices, *self._tables_for(size, own)
                return Call(f"{verb}-{name}-{kind}", cost, arguments)

            batches = self._executor.resume(len(jobs), missing, call, round_.read, pace=pace)
            discounts = problem.model.wake.discounts[1:].tolist()
            about = {"size": size, "method": verb, "discounts": discounts}
            round_.prepare(len(jobs), about, prices.flight_kg if prices else None)
        return self._counted(name, title, jobs, batches)

    def _counted(
        self, name: str, title: str, jobs: Sequence[Job], batches: Iterator[Batch]
    ) -> Iterator[Batch]:
        self._progress.expect(f"{name} {job.direction}" for job in jobs)
        with self._progress.stage("costing", title, len(jobs)) as stage:
            for job, batch in zip(jobs, batches, strict=True):
                stage.advance(len(batch.formations.members))
                self._progress.count(f"{name} {job.direction}", len(batch.formations.members))
                yield batch


def _pieces(rows: Ints, most: int) -> list[Ints]:
    return np.array_split(rows, max(-(-len(rows) // most), 1))
