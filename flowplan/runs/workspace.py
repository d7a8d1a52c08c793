"""What a run holds while it lasts: its claim on the store, its cluster, and its results folder."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pandas as pd
from distributed import Client

from flowplan import __version__
from flowplan.compat.formats import completed
from flowplan.errors import BrokenRunError, FlowplanError
from flowplan.model.arrays import Ints
from flowplan.model.deadline import Deadline
from flowplan.model.options import POSTPROCESSING_OPTIONS, Options
from flowplan.model.schedule import Schedule
from flowplan.model.sweep import Sweep
from flowplan.model.timing import clock, minutes_since
from flowplan.results import folder, listing
from flowplan.results.clearing import clear
from flowplan.results.extras import with_extras, without_extras
from flowplan.results.files import as_simulated_in, write_plan
from flowplan.results.postprocessing import postprocessed
from flowplan.results.sweep_files import compare_steps, write_steps
from flowplan.runs.best import FINISHED, finished_plans, keep_best
from flowplan.runs.identity import difference, identity
from flowplan.runtime import dashboard
from flowplan.runtime.cluster import connected
from flowplan.runtime.executor import Executor
from flowplan.runtime.preflight import arrivals_checked, check_cluster
from flowplan.runtime.progress import Progress, repeatedly
from flowplan.store import claims, study
from flowplan.store.airspace import airspace_table
from flowplan.store.place import Place, storage_errors
from flowplan.studies.plan import Plan

_ROWS = {"flights": "flight", "formations": "formation", "legs": "row", "airlines": "airline"}
_ROWS |= {"waypoints": "waypoint", "map_wind": "point", "map_areas": "vertex", "changes": "flight"}


class Lent(NamedTuple):
    """What a sweep gives a study that is planned on one of its workers."""

    executor: Executor
    deadline: Deadline
    progress: Progress


@dataclass(frozen=True)
class Workspace:
    schedule: Schedule
    sweep: Sweep
    study: study.Study
    connect: Callable[[], Executor]  # the first call starts or joins the cluster
    deadline: Deadline
    progress: Progress
    out: Place | None
    scratch: object  # a temporary folder, which must last as long as the plans

    def finished(self) -> list[Plan] | None:
        return finished_plans(self.sweep, self.study)

    def write_inputs(self, kind: Ints, team: Ints) -> None:
        schedule, store = self.schedule, self.study
        store.write_table(
            "flights", "flight", _as_text(schedule.flights).assign(kind=kind, team=team)
        )
        if (percent := schedule.wake_percent(self.sweep.widest)) is not None:
            wakes = percent.reset_index(names="leader")
            store.write_table(
                "wakes", "pair", wakes.melt("leader", None, "follower", "saving_percent")
            )
        store.write_table("skipped", "entry", schedule.reading.skipped)
        store.write_table("aircraft", "type", schedule.aircraft.reset_index(names="type"))
        for name, table in schedule.own_tables.items():
            store.write_table(f"given_{name}", "row", _as_text(table))
        if schedule.wind:
            store.write_wind(schedule.wind)
        if schedule.airspace:
            store.write_table("airspace", "area", airspace_table(schedule.airspace))

    def write_candidates(self, options: Options, table: pd.DataFrame) -> None:
        path = study.candidates_path(self.sweep.recorded(), vars(options))
        self.study.write_table(path, "formation", table)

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
            plans = [postprocessed(without_extras(p), vars(self.sweep.widest)) for p in plans]
            last = plans[-1]
            self.progress.cover(last.bound_covers, last.bound_basis)
            self.progress.score(last.net_saving_percent, last.saving_bound_percent)
            tables = {
                f"plan/{title}": (_ROWS[title], table)
                for title, table in last.tables.items()
                if title in _ROWS
            }
            if name:
                tables["sweep"] = name, compare_steps(name, plans).table
            self.study.write_plan(tables, last.summary)
            plans = [with_extras(plan, self.schedule.extras) for plan in plans]
            if self.out:
                with storage_errors(self.out):
                    if name:
                        write_steps(name, plans, self.out)
                    else:
                        plans = [as_simulated_in(self.out, plans[-1])]
                        write_plan(plans[-1], self.out)
            if not (was_interrupted or is_postprocessed) and statuses.issubset(FINISHED):
                self.study.drop_unused_rounds()
        url = self.out.url if self.out else ""
        return [
            replace(plan, _scratch=self.scratch, _was_interrupted=was_interrupted, _folder=url)
            for plan in plans
        ]


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    if "departure_utc" not in table:
        return table
    minutes, is_daily = minutes_since(table["departure_utc"])
    return table.assign(departure_utc=clock(minutes, daily=is_daily))


def is_finished(schedule: Schedule, sweep: Sweep, *, must_differ: bool) -> bool:
    """Whether this version has finished the study, so that only its figures need be written.

    With `must_differ`, only if an option that changes no plan has changed. Otherwise a run goes
    through its store again, which mends it.
    """
    options = sweep.widest
    if options.overwrite or not (options.store or options.out):
        return False
    store, about = _store_of(options, None), None
    with suppress(FlowplanError), storage_errors(store):  # the claim will explain
        about = study.inspect(store)
    if not about or not (summary := about.get("summary")):
        return False
    before = completed(summary["options"])
    differs = any(before[name] != getattr(options, name) for name in POSTPROCESSING_OPTIONS)
    is_done = summary["version"] == __version__ and summary["status"] in FINISHED
    return is_done and (differs or not must_differ)


def _store_of(options: Options, scratch: str | None) -> Place:
    return (
        Place.of(options.store)
        if options.store
        else Place.of(str(options.out or scratch)) / study.NAME
    )


@contextmanager
def workspace(
    schedule: Schedule,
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
    store = _store_of(options, scratch.name if scratch else None)
    about = identity(schedule, sweep) | {"out": out and out.url}

    with ExitStack() as stack:
        stack.enter_context(storage_errors(store))
        _require_same_study(store, out, about, options)
        claim = hold(stack, store, out, options, deadline, progress)
        if _require_same_study(store, out, about, options):  # again, now that it cannot change
            progress.say(f"Going on from the work in {store}.")
        stack.enter_context(progress.shown())
        if options.overwrite:
            study.erase(store)
            if out:
                clear(out, keep=store)
        opened = study.Study(store, about)
        stack.enter_context(signals_stop(deadline))

        @cache
        def connect() -> Executor:
            if isinstance(client, Lent):
                return client.executor
            joined = join(stack, client, options, claim, deadline, progress)
            return Executor(joined, deadline, progress, claim.place)

        yield Workspace(schedule, sweep, opened, connect, deadline, progress, out, scratch)


def _require_same_study(
    store: Place, out: Place | None, about: dict[str, Any], options: Options
) -> bool:
    """Check that nothing would be lost by running here. Return whether it goes on from work."""
    remedy = f"Choose another {'--store' if options.store else '--out'}."
    with storage_errors(store, remedy):
        found = study.inspect(store)
    if options.overwrite:
        return False
    if found and (other := difference(found, about)):
        raise FlowplanError(
            f"{store} holds a study with {other}. "
            f"Pass --overwrite to replace it, or {remedy.lower()}"
        )
    if out:
        is_ours = found is not None and (store == out / study.NAME or found.get("out") == out.url)
        with storage_errors(out, "Choose another --out."):
            if listing.NAME in out.names() or not is_ours:
                folder.require_vacant(out)
    return bool(found)


def hold(
    stack: ExitStack,
    place: Place,
    out: Place | None,
    options: Options,
    deadline: Deadline,
    progress: Progress,
) -> claims.Claim:
    """Keep other runs out of a store, and out of the folder of results, until the stack closes.

    A folder is held through either of two places in it: its store, or that for a sweep's claims.
    """
    inside = [out / study.NAME, out / folder.SWEEP_CLAIMS] if out else []
    places = [place] if place in inside else [place, *inside[1:]]
    others = [other for other in inside if other not in places]
    remedies = {each: "--out" if each in inside else "--store" for each in (*places, *others)}
    for each, flag in remedies.items():  # first, so that a refusal writes nothing
        with storage_errors(each, f"Choose another {flag}."):
            claims.require_idle(each, flag)
    taken = []
    for each in places:
        with storage_errors(each, f"Choose another {remedies[each]}."):
            taken.append(claims.Claim(each, remedies[each]))
        stack.enter_context(_held(taken[-1], each, deadline, progress))
    for each in others:
        claims.require_idle(each, "--out")
    if out:
        with storage_errors(out, "Choose another --out."):
            folder.require_writable(out)
    return taken[0]


@contextmanager
def _held(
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
