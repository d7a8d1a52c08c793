"""Studies that share no costs, each planned whole on a worker. The driver only gathers them."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any
from uuid import uuid4

from distributed import Future, KilledWorker, worker_client

from flowplan.errors import BrokenRunError, FlowplanError
from flowplan.model.deadline import Deadline, Stopped
from flowplan.model.options import Options
from flowplan.model.schedule import Schedule
from flowplan.model.sweep import Sweep
from flowplan.planner.abandoned import stopped_if_abandoned
from flowplan.readers.airline_codes import airline_code
from flowplan.readers.delays import Delays
from flowplan.results.files import files_of
from flowplan.results.focus import with_simulation
from flowplan.runs.run import run
from flowplan.runs.sweep_folder import Member, SweepFolder
from flowplan.runs.workspace import Lent
from flowplan.runtime.executor import Call, Executor
from flowplan.runtime.inline import Inline
from flowplan.runtime.progress import Progress
from flowplan.store import claims
from flowplan.store.place import Place
from flowplan.studies.delays.simulation import fly_through
from flowplan.studies.plan import Plan
from flowplan.studies.stored import stored

_WATCH_SECONDS = 1.0
#: On a worker: the studies that it is planning, by their sweep and name.
_running: dict[tuple[str, str], Lent] = {}


#: A plan with its files, or why there is none, or nothing if it was stopped first.
_Outcome = tuple[Plan, dict[str, bytes]] | FlowplanError | None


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
    members: Sequence[Member],
    place: SweepFolder,
    executor: Executor,
    deadline: Deadline,
    progress: Progress,
) -> Iterator[tuple[Member, Plan | FlowplanError]]:
    """Each plan or failure as it ends, with its folder written. After Ctrl-C, no more begin."""
    sweep_id, noun = uuid4().hex, "days" if members[0].scenario.date else "scenarios"
    # Many studies keep every worker busy. A few do so only if their own tasks are shared out.
    shares_workers = len(members) < 4 * executor.threads

    def call(member: Member) -> Call:
        options, schedule = place.options_of(member), member.read()
        options = replace(options, wind=tuple(map(_without_data, options.wind)))
        if options.focus and airline_code(options.focus) not in {*schedule.flights["airline"]}:
            options = replace(options, focus=None)  # an airline need not fly on every day
        flags = shares_workers, place.out is not None, member.scenario.options.store is not None
        order = _Order(sweep_id, member.name, schedule, options, member.delays, *flags)
        return Call(f"plan-{noun}", _plan, (order,))

    # Those in wind take longest, so they begin first.
    waiting = sorted(members, key=lambda member: not member.scenario.options.wind)[::-1]
    running, watched = dict[Future[Any], Member](), 0.0
    progress.expect([f"{noun} all"] * len(members))
    with progress.stage("planning", f"Planning {noun}", len(members)) as stage:
        while running or (waiting and not deadline.interrupted):
            ended: list[tuple[Member, _Outcome]] = []
            # One is ready behind each that runs alone, and no more, since each carries its wind.
            room = max(executor.threads, 1) * (1 if shares_workers else 2) - len(running)
            while waiting and room > 0 and not deadline.interrupted:
                member = waiting.pop()
                try:
                    running[executor.start(call(member))] = member
                    room -= 1
                except FlowplanError as error:
                    ended.append((member, error))
            for future in executor.any_ended(list(running), _WATCH_SECONDS):
                ended.append((running.pop(future), _gathered(future)))
            if deadline.failure:
                raise deadline.failure
            if deadline.interrupted or time.monotonic() > watched + 2 * _WATCH_SECONDS:
                stages = executor.ask(_watch, sweep_id, deadline.interrupted).values()
                doing = sorted(each for some in stages if isinstance(some, list) for each in some)
                stage.title, watched = "; ".join([f"Planning {noun}", *doing[:2]]), time.monotonic()
            for member, outcome in ended:
                stage.advance()
                progress.count(f"{noun} all", 0)
                if isinstance(outcome, tuple):
                    place.publish(member, *outcome)
                    yield member, outcome[0]
                elif outcome:
                    place.record_failure(member, outcome)
                    yield member, outcome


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
                plan = with_simulation(plan, found)
        if not order.names_store:
            plan.summary.pop("store", None)
        return plan, files_of(plan, order.name) if order.has_folder else {}
    except Stopped:
        return None
    except FlowplanError as error:
        return error
    except (MemoryError, ArithmeticError, RuntimeError) as error:
        return FlowplanError(f"{type(error).__name__}: {error}")


@contextmanager
def _lent(order: _Order, progress: Progress) -> Iterator[Lent]:
    deadline = Deadline(order.options.time_limit)
    with ExitStack() as stack:
        executor: Executor = Inline(deadline, progress)
        if order.shares_workers:  # it gives up its thread, or its own tasks could wait for ever
            executor = Executor(stack.enter_context(worker_client()), deadline, progress)
        stack.enter_context(stopped_if_abandoned(deadline))
        _running[order.sweep_id, order.name] = lent = Lent(executor, deadline, progress)
        stack.callback(_running.pop, (order.sweep_id, order.name), None)
        yield lent
