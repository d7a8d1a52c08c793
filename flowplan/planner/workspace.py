"""What a run holds while it lasts: its claim on the store, its cluster, and its results folder."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import repeat
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pandas as pd
from distributed import Client

from flowplan.compat.formats import completed
from flowplan.errors import BrokenRunError, FlowplanError
from flowplan.evaluation.problem import Problem
from flowplan.model.arrays import Ints
from flowplan.model.deadline import Deadline
from flowplan.model.options import POSTPROCESSING_OPTIONS, Options
from flowplan.model.schedule import Schedule
from flowplan.model.sweep import Sweep
from flowplan.planner.best import FINISHED, finished_plans, keep_best
from flowplan.planner.identity import difference, identity
from flowplan.results import folder
from flowplan.results.extras import with_extras, without_extras
from flowplan.results.files import write_plan, write_sweep
from flowplan.results.postprocessing import postprocessed
from flowplan.runtime import dashboard
from flowplan.runtime.cluster import connected
from flowplan.runtime.executor import Executor
from flowplan.runtime.preflight import arrivals_checked, check_cluster
from flowplan.runtime.progress import Progress, repeatedly
from flowplan.store import claims, study
from flowplan.store.place import Place, storage_errors
from flowplan.studies.plan import Plan
from flowplan.studies.sweep import sweep_table

_ROWS = {"flights": "flight", "formations": "formation", "legs": "row", "airlines": "airline"}
_ROWS |= {"waypoints": "waypoint", "map_wind": "point"}


class Lent(NamedTuple):
    """What a sweep gives a study that is planned on one of its workers."""

    executor: Executor
    deadline: Deadline
    progress: Progress


@dataclass(frozen=True)
class Workspace:
    sweep: Sweep
    study: study.Study
    connect: Callable[[], Executor]  # the first call starts or joins the cluster
    deadline: Deadline
    progress: Progress
    out: Place | None
    scratch: object  # a temporary folder, which must last as long as the plans
    extras: pd.DataFrame | None

    def finished(self) -> list[Plan] | None:
        return finished_plans(self.sweep, self.study)

    @property
    def is_postprocessed(self) -> bool:
        """Whether this run differs from the last in what changes no plan."""
        before, wanted = completed(self.study.published_options), self.sweep.widest
        return any(before[name] != getattr(wanted, name) for name in POSTPROCESSING_OPTIONS)

    def publish(self, found: list[Plan], *, is_postprocessed: bool = False) -> list[Plan]:
        """Write the best that this run and earlier ones have found, and return it."""
        name, statuses = self.sweep.name, {plan.status for plan in found}
        was_interrupted = "interrupted" in statuses or len(found) < len(self.sweep.steps)
        with self.progress.stage("results", "Writing results"):
            plans = (
                found
                if is_postprocessed
                else keep_best(found, self.sweep, self.study, self.out, self.progress.note)
            )
            figures = (getattr(self.sweep.widest, name) for name in POSTPROCESSING_OPTIONS)
            plans = list(map(postprocessed, map(without_extras, plans), *map(repeat, figures)))
            last = plans[-1]
            self.progress.cover(last.bound_covers, last.bound_basis)
            self.progress.score(last.saving_percent, last.saving_bound_percent)
            tables = {
                f"plan/{title}": (_ROWS[title], table)
                for title, table in last.tables.items()
                if title in _ROWS
            }
            if name:
                tables["sweep"] = name, sweep_table(name, plans)
            self.study.write_plan(tables, last.summary)
            plans = [with_extras(plan, self.extras) for plan in plans]
            if self.out:
                with storage_errors(self.out):
                    if name:
                        write_sweep(sweep_table(name, plans), plans, self.out)
                    else:
                        write_plan(plans[-1], self.out)
            if not (was_interrupted or is_postprocessed) and statuses.issubset(FINISHED):
                self.study.drop_unused_rounds()
        return [
            replace(plan, _scratch=self.scratch, _was_interrupted=was_interrupted) for plan in plans
        ]


@contextmanager
def workspace(
    schedule: Schedule,
    problem: Problem,
    kind: Ints,
    sweep: Sweep,
    client: Client | Lent | None,
    deadline: Deadline,
    progress: Progress,
) -> Iterator[Workspace]:
    options = sweep.widest
    if client is not None and options.scheduler:
        raise FlowplanError("Give either a client or a scheduler, not both.")
    scratch = None if options.out or options.store else TemporaryDirectory(prefix="flowplan-")
    out = Place.of(options.out) if options.out else None
    store = Place.of(options.store or f"{scratch.name if scratch else out}/{study.NAME}")
    about = identity(schedule, problem.rules.team[kind], sweep) | {"out": out and out.url}

    with ExitStack() as stack:
        stack.enter_context(storage_errors(store))
        claim = _claim(store, out, about, options, progress)
        stack.enter_context(held(claim, store, deadline, progress))
        stack.enter_context(progress.shown())
        if options.overwrite:
            study.erase(store)
            if out:
                folder.clear(out)
        opened = study.Study(store, about)
        departure = schedule.clock(schedule.departure_min)
        flights = schedule.flights.assign(departure_utc=departure, kind=kind)
        opened.write_table("flights", "flight", flights.assign(team=problem.rules.team[kind]))
        if schedule.wakes is not None:
            wakes = schedule.wakes.reset_index(names="leader")
            opened.write_table(
                "wakes", "pair", wakes.melt("leader", None, "follower", "saving_percent")
            )
        opened.write_table("skipped", "entry", schedule.reading.skipped)
        opened.write_table("aircraft", "type", schedule.aircraft.reset_index(names="type"))
        if schedule.wind:
            opened.write_wind(schedule.wind)

        stack.enter_context(signals_stop(deadline))

        @cache
        def connect() -> Executor:
            if isinstance(client, Lent):
                return client.executor
            joined = join(stack, client, options, claim, deadline, progress)
            return Executor(joined, deadline, progress, claim.place)

        yield Workspace(sweep, opened, connect, deadline, progress, out, scratch, schedule.extras)


def _claim(
    store: Place, out: Place | None, about: dict[str, Any], options: Options, progress: Progress
) -> claims.Claim:
    """Check that nothing would be lost by running here, and keep other runs out."""
    remedy = f"Choose another {'--store' if options.store else '--out'}."
    with storage_errors(store, remedy):
        found = study.inspect(store)
    if found and not options.overwrite and (other := difference(found, about)):
        raise FlowplanError(
            f"{store} holds a study with {other}. "
            f"Pass --overwrite to replace it, or {remedy.lower()}"
        )
    if out:
        is_ours = found is not None and (store == out / study.NAME or found.get("out") == out.url)
        with storage_errors(out, "Choose another --out."):
            folder.require_room(out, may_replace=options.overwrite or is_ours)
    with storage_errors(store, remedy):
        claim = claims.Claim(store)
    if found is not None and not options.overwrite:
        progress.say(f"Going on from the work in {store}.")
    return claim


@contextmanager
def held(
    claim: claims.Claim, store: Place, deadline: Deadline, progress: Progress
) -> Iterator[None]:
    def beat() -> None:
        # An outage is for the run itself to report, if it lasts.
        with suppress(BrokenRunError), storage_errors(store):
            if claim.is_lost:
                deadline.failure = BrokenRunError(f"Another run has taken over {store}.")
            else:
                claim.beat(progress.snapshot())

    state = "failed"
    try:
        with repeatedly(beat, claims.BEAT_SECONDS):
            yield
        state = "ended"
    finally:
        with suppress(BrokenRunError), storage_errors(store):
            claim.release(state, progress.snapshot())


def join(
    stack: ExitStack,
    client: Client | None,
    options: Options,
    claim: claims.Claim,
    deadline: Deadline,
    progress: Progress,
) -> Client:
    is_embedded = client is None and not options.scheduler
    with progress.stage("start", "Starting workers" if is_embedded else "Waiting for workers"):
        client = stack.enter_context(connected(client, options, progress))
        if not is_embedded:
            stack.enter_context(arrivals_checked(client, deadline))
            check_cluster(client, claim.place, deadline)
        if link := stack.enter_context(dashboard.shown(client, progress)):
            progress.say(f"Dashboard: {link}")
    return client


@contextmanager
def signals_stop(deadline: Deadline) -> Iterator[None]:
    """Let Ctrl-C or a pre-emption end the search as the time limit would. A second is final."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(*_: object) -> None:
        if deadline.interrupted:
            raise KeyboardInterrupt
        deadline.interrupted = True

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
