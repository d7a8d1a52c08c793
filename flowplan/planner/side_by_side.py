"""Studies that share no costs, each planned whole on a worker. The driver only gathers them."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from uuid import uuid4

from distributed import Client, Future, KilledWorker, get_worker, worker_client

from flowplan.errors import BrokenRunError, FlowplanError
from flowplan.model.deadline import Deadline, Stopped
from flowplan.model.options import Options
from flowplan.model.schedule import Schedule
from flowplan.model.sweep import Sweep
from flowplan.planner.run import run
from flowplan.planner.workspace import Lent, held, join, signals_stop
from flowplan.readers.delays import Delays
from flowplan.readers.flights.naming import airline_code
from flowplan.results import folder
from flowplan.results.files import files_of
from flowplan.runtime.executor import Call, Executor
from flowplan.runtime.inline import Inline
from flowplan.runtime.progress import Progress, repeatedly
from flowplan.store import claims, study
from flowplan.store.place import Place, storage_errors
from flowplan.studies.plan import Plan
from flowplan.studies.simulation import fly_through
from flowplan.studies.stored import stored

_WATCH_SECONDS = 1.0
#: On a worker: the studies that it is planning, by their sweep and name.
_running: dict[tuple[str, str], Lent] = {}


#: A plan with its files, or why there is none, or nothing if it was stopped first.
_Outcome = tuple[Plan, dict[str, bytes]] | FlowplanError | None


class Member(NamedTuple):
    name: str
    folder: str
    options: Options
    #: Called only when its turn comes, so that a season's winds are not all held at once.
    read: Callable[[], Schedule]
    delays: Delays | None = None


@dataclass(frozen=True)
class _Order:
    sweep_id: str
    name: str
    schedule: Schedule
    options: Options
    delays: Delays | None
    shares_workers: bool
    has_folder: bool
    names_store: bool


def side_by_side(
    members: Sequence[Member], noun: str, client: Client | None, progress: Progress
) -> Iterator[tuple[Member, Plan | FlowplanError]]:
    """Each plan or failure as it ends, with its folder written. After Ctrl-C, no more begin."""
    options, sweep_id, deadline = members[0].options, uuid4().hex, Deadline()
    out = Place.of(options.out) if options.out else None
    with ExitStack() as stack:
        scratch = stack.enter_context(TemporaryDirectory(prefix="flowplan-"))
        root = Place.of(options.store or options.out or scratch)
        stack.enter_context(storage_errors(root))
        claim = claims.Claim(root / folder.SWEEP_CLAIMS)
        stack.enter_context(held(claim, root, deadline, progress))
        stack.enter_context(progress.shown())
        stack.enter_context(signals_stop(deadline))
        cluster = join(stack, client, options, claim, deadline, progress)
        executor = Executor(cluster, Deadline(), progress, claim.place)
        # Many studies keep every worker busy. A few do so only if their own tasks are shared out.
        shares_workers = len(members) < 4 * executor.threads

        def call(member: Member) -> Call:
            store = root / member.folder
            on_worker = replace(
                member.options,
                out=None,
                store=(store if options.store else store / study.NAME).url,
                scheduler=None,
                wind=tuple(map(_without_data, member.options.wind)),
            )
            schedule = member.read()
            if on_worker.focus and airline_code(on_worker.focus) not in {
                *schedule.flights["airline"]
            }:
                on_worker = replace(on_worker, focus=None)  # an airline need not fly on every day
            flags = shares_workers, out is not None, options.store is not None
            order = _Order(sweep_id, member.name, schedule, on_worker, member.delays, *flags)
            return Call(f"plan-{noun}", _plan, (order,))

        progress.expect([f"{noun} all"] * len(members))
        stage = stack.enter_context(progress.stage("planning", f"Planning {noun}", len(members)))
        waiting, flying, watched = list(members)[::-1], dict[Future[Any], Member](), 0.0
        while flying or (waiting and not deadline.interrupted):
            ended: list[tuple[Member, _Outcome]] = []
            # One is ready behind each that runs alone, and no more, since each carries its wind.
            room = max(executor.threads, 1) * (1 if shares_workers else 2) - len(flying)
            while waiting and room > 0 and not deadline.interrupted:
                member = waiting.pop()
                try:
                    flying[executor.start(call(member))] = member
                    room -= 1
                except FlowplanError as error:
                    ended.append((member, error))
            for future in executor.any_ended(list(flying), _WATCH_SECONDS):
                ended.append((flying.pop(future), _gathered(future)))
            if deadline.failure:
                raise deadline.failure
            if deadline.interrupted or time.monotonic() > watched + 2 * _WATCH_SECONDS:
                stages, watched = (
                    executor.ask(_watch, sweep_id, deadline.interrupted),
                    time.monotonic(),
                )
                doing = sorted(
                    activity
                    for each in stages.values()
                    if isinstance(each, list)
                    for activity in each
                )
                stage.title = "; ".join([f"Planning {noun}", *doing[:2]])
            for member, outcome in ended:
                stage.advance()
                progress.count(f"{noun} all", 0)
                if isinstance(outcome, tuple):
                    if out:
                        with storage_errors(out):
                            folder.replace(out / member.folder, outcome[1])
                    yield member, outcome[0]
                elif outcome:
                    if out:
                        _list_failure(out, member.name, outcome)
                    yield member, outcome


def tell(progress: Progress, member: Member, outcome: Plan | FlowplanError) -> None:
    if isinstance(outcome, FlowplanError):
        progress.note(f"[{member.name}] Not planned: {outcome}")
        return
    for note in outcome.summary["notes"]:
        progress.note(note, f"[{member.name}] ")
    progress.say(f"[{member.name}] Saves {outcome.saving_percent:.3f}% ({outcome.status}).")


def _without_data(wind: object) -> str:
    """The schedule holds the field, so of a Dataset only the name that is recorded need travel."""
    return wind if isinstance(wind, str) else "Dataset"


def _gathered(future: Future[Any]) -> _Outcome:
    try:
        outcome: _Outcome = future.result()
        return outcome
    except KilledWorker:
        return BrokenRunError("Every worker that took it died. They may need more memory.")


def _watch(sweep_id: str, must_stop: bool) -> list[str]:
    """On a worker: what each of a sweep's studies is doing."""
    stages = []
    for (sweep, name), lent in _running.copy().items():
        if sweep == sweep_id:
            lent.deadline.interrupted |= must_stop
            stages.append(f"[{name}] {lent.progress.snapshot()['stage']}")
    return stages


def _plan(order: _Order) -> _Outcome:
    """The task. Its failure is a result, so that it costs no other study."""
    options, progress = order.options, Progress(quiet=True, is_mute=True)
    progress.notes += order.schedule.reading.warnings
    try:
        with _lent(order, progress) as lent:
            # A task of a sweep that was killed may still be stopping.
            while claims.is_running(claims.latest(Place.of(str(options.store)))[1]):
                if lent.deadline.interrupted:
                    return None
                time.sleep(_WATCH_SECONDS)
            lent.deadline.restart()
            plan = run(order.schedule, Sweep(None, [options]), lent, progress)[0]
            if order.delays and not plan._was_interrupted:
                lent.deadline.lift()
                found = fly_through(
                    plan, stored(plan, plan.store), order.delays, options, lent.executor, progress
                )
                plan = replace(plan, simulation=found)
        if not order.names_store:
            plan.summary.pop("store", None)
        return plan, files_of(plan) if order.has_folder else {}
    except Stopped:
        return None
    except FlowplanError as error:
        return error
    except (MemoryError, ArithmeticError, RuntimeError) as error:
        return FlowplanError(f"{type(error).__name__}: {error}")


@contextmanager
def _lent(order: _Order, progress: Progress) -> Iterator[Lent]:
    deadline, worker = Deadline(order.options.time_limit), get_worker()
    key = worker.get_current_task()

    def stop_if_abandoned() -> None:
        task = worker.state.tasks.get(key)
        deadline.interrupted |= task is None or task.state == "cancelled"

    with ExitStack() as stack:
        executor: Executor = Inline(deadline, progress)
        if order.shares_workers:  # it gives up its thread, or its own tasks could wait for ever
            executor = Executor(stack.enter_context(worker_client()), deadline, progress)
        stack.enter_context(repeatedly(stop_if_abandoned, _WATCH_SECONDS))
        _running[order.sweep_id, order.name] = lent = Lent(executor, deadline, progress)
        stack.callback(_running.pop, (order.sweep_id, order.name), None)
        yield lent


def reserve(out: Place, members: Sequence[Member], about: dict[str, object]) -> None:
    """List the members for `status`, unless the folder holds another kind of result."""
    overwrite = members[0].options.overwrite
    with storage_errors(out, "Choose another --out."):
        folder.require_room(out, may_replace=overwrite or folder.SCENARIOS in out.names())
        if clash := {member.folder for member in members} & {*folder.FILES, study.NAME}:
            raise FlowplanError(f"A scenario cannot be named {clash.pop()}. Rename it.")
        listed = json.loads((out / folder.SCENARIOS).read() or "{}").get("folders", {}).values()
        for name in (
            set(out.names()).intersection(member.folder for member in members).difference(listed)
        ):
            if not overwrite and study.NAME not in (out / name).names():
                folder.require_room(out / name, may_replace=False)
        if overwrite:
            folder.clear(out)
        store = members[0].options.store
        about = about | {"store": store and Place.of(store).url, "failures": {}}
        _write_listing(out, about | {"folders": {member.name: member.folder for member in members}})


def _list_failure(out: Place, name: str, error: FlowplanError) -> None:
    listing = json.loads((out / folder.SCENARIOS).read() or "{}")
    _write_listing(out, listing | {"failures": listing.get("failures", {}) | {name: str(error)}})


def _write_listing(out: Place, listing: dict[str, object]) -> None:
    (out / folder.SCENARIOS).write(json.dumps(listing, indent=2).encode() + b"\n")
