"""Run tasks on a Dask cluster: in order, a bounded number at a time, and no longer than allowed."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import count, islice, starmap
from threading import Event
from types import NoneType
from typing import Any, NamedTuple, TypeVar
from uuid import uuid4

from distributed import Client, Future

from flowplan.model.deadline import Deadline
from flowplan.runtime import preflight, waiting
from flowplan.runtime.bundles import Pace
from flowplan.runtime.progress import Progress
from flowplan.runtime.shared_context import large_graphs_allowed
from flowplan.store import nfs
from flowplan.store.arrays import DamagedError
from flowplan.store.place import Place

_T = TypeVar("_T")
_POLL_SECONDS, _POLLS_PER_ROLL_CALL = 0.2, 25
_LEAST_IN_FLIGHT, _IN_FLIGHT_PER_THREAD = 64, 8


class Call(NamedTuple):
    name: str  # Dask's dashboard shows a progress bar for each
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


def _itself(value: _T) -> _T:
    return value


def _result(future: Future[Any]) -> Any:
    is_empty = future.status == "finished" and future.type is NoneType
    return None if is_empty else future.result()  # fetching takes a round trip


class Executor:
    def __init__(
        self, client: Client, deadline: Deadline, progress: Progress, folder: Place | None = None
    ) -> None:
        """A worker takes tasks only if it sees `folder`, which the driver wrote in the store."""
        self._client, self._deadline, self._progress = client, deadline, progress
        self._folder = folder
        self._run_id, self._numbers = uuid4().hex, count()
        self._next_roll_call = 0.0
        self._count_threads()

    def ask(self, function: Callable[..., Any], *arguments: object) -> dict[str, Any]:
        return preflight.ask(self._client, function, *arguments)

    def share(self, name: str, value: object) -> Future[Any]:
        """Send a value once, for many tasks. Unlike scattered data, it outlives its worker."""
        return self._submit([Call(name, _itself, (value,))])[0]

    @property
    def threads(self) -> int:
        return self._threads

    def start(self, call: Call) -> Future[Any]:
        return self._submit([call])[0]

    def when_idle(self, calls: list[Call]) -> list[Future[Any]]:
        """Tasks that give way to all others, and so fill the time while the driver works."""
        return self._submit(calls, priority=-1) if calls else []

    def ended(self, futures: Iterable[Future[Any]]) -> Iterator[Future[Any]]:
        for future in futures:
            self._wait_for(future, 0.0)
            yield future

    def any_ended(self, futures: list[Future[Any]], seconds: float) -> list[Future[Any]]:
        """Those that have ended, once one has or the time is up."""
        if futures:
            end = time.monotonic() + seconds  # Dask's `wait` needs a default client
            while time.monotonic() < end and not any(future.done() for future in futures):
                time.sleep(_POLL_SECONDS / 4)
            self._count_threads()
            if not self._threads or time.monotonic() > self._next_roll_call:
                self._call_the_roll(lambda: any(future.done() for future in futures))
                self._next_roll_call = time.monotonic() + _POLL_SECONDS * _POLLS_PER_ROLL_CALL
        return [future for future in futures if future.done()]

    def futures(self, calls: Iterable[Call], grace_seconds: float = 0.0) -> Iterator[Future[Any]]:
        """Each call's future once it has ended, in the calls' order, whichever worker is quickest.

        The first are submitted at once. Past the time limit they are given only `grace_seconds`.
        """
        unsent = iter(calls)
        # Tasks are submitted and released in batches, since each message costs a worker's time.
        batches = map(self._submit, iter(lambda: list(islice(unsent, self._per_batch)), []))
        in_flight = deque(islice(batches, 2))

        def ended() -> Iterator[Future[Any]]:
            while in_flight:
                self._count_threads()  # not before submitting, when the workers would wait for it
                for future in in_flight.popleft():
                    try:
                        self._wait_for(future, grace_seconds)
                    except BaseException:
                        future.release()  # its callback would keep it, and so its task, alive
                        raise
                    yield future
                in_flight.extend(islice(batches, 1))

        return ended()

    def run(self, calls: Iterable[Call], grace_seconds: float = 0.0) -> Iterator[Any]:
        return map(_result, self.futures(calls, grace_seconds))

    def resume(
        self,
        tasks: int,
        missing: Sequence[int],
        call: Callable[..., Call],
        read: Callable[[int], _T],
        grace_seconds: float = 0.0,
        pace: Pace | None = None,
    ) -> Iterator[_T]:
        """Each task's result from the store, once the missing and damaged ones have been run.

        A task returns only a result that is not fit to be stored. With a `pace`, none does, and
        `call` is asked for several at once if they are short.
        """
        pace = pace or Pace()
        bundles = pace.bundles(missing, self._threads)
        results = self.run(starmap(call, bundles), grace_seconds)
        firsts, is_missing = {bundle[0] for bundle in bundles}, set(missing)

        def result_of(task: int) -> _T:
            self._deadline.check(grace_seconds)
            returned = next(results) if task in firsts else None
            try:
                result = returned or read(task)
            except DamagedError as error:
                self._progress.note(f"{error.args[0]} Computing it again.")
                returned = next(self.run([call(task)], grace_seconds))
                return returned or self._once_visible(partial(read, task), grace_seconds)
            self._progress.tasks_reused += task not in is_missing
            return result

        def in_order() -> Iterator[_T]:
            started = time.perf_counter()
            yield from map(result_of, range(tasks))
            pace.note(len(missing), self._threads, time.perf_counter() - started)

        return in_order()

    def _once_visible(self, read: Callable[[], _T], grace_seconds: float) -> _T:
        """What a task has just written, under a name that NFS may remember as missing."""
        with suppress(DamagedError):
            return read()
        if self._folder:
            preflight.check_store(self._client, self._folder, self._deadline)
        is_remote = self._folder is not None and not self._folder.is_local
        end = time.monotonic() + (0 if is_remote else nfs.MEMORY_SECONDS)
        with self._progress.stage("start", "Waiting for the store to show a result"):
            while True:
                try:
                    return read()
                except DamagedError as error:
                    if time.monotonic() > end:
                        message = f"{error.args[0]} Does every worker see the store?"
                        raise DamagedError(message) from None
                self._deadline.check(grace_seconds)
                time.sleep(_POLL_SECONDS)

    def _count_threads(self) -> None:
        self._threads = sum(self._client.nthreads().values())
        self._per_batch = max(_LEAST_IN_FLIGHT, _IN_FLIGHT_PER_THREAD * self._threads) // 2

    def _submit(self, calls: list[Call], priority: int = 0) -> list[Future[Any]]:
        names, functions, arguments = zip(*calls, strict=True)
        keys = [(f"{name}-{self._run_id}", next(self._numbers)) for name in names]
        if self._folder:
            guard = partial(preflight.call_if_seen, self._folder, self._run_id)
            functions, arguments = (guard,) * len(calls), tuple(call[1:] for call in calls)
        run = partial(preflight.call_if_same, preflight.fingerprint())
        # With no FIFO timeout, a graph never overtakes the one before it.
        with large_graphs_allowed:
            return self._client.map(
                run,
                functions,
                arguments,
                key=keys,
                pure=False,
                fifo_timeout="0s",
                priority=priority,
            )

    def _wait_for(self, future: Future[Any], grace_seconds: float) -> None:
        ended = Event()
        future.add_done_callback(lambda _: ended.set())
        for polls in count(1):
            self._deadline.check(grace_seconds)
            if future.done() or ended.wait(_POLL_SECONDS):
                return
            if polls % _POLLS_PER_ROLL_CALL == 0:
                self._call_the_roll(future.done)

    def _call_the_roll(self, is_done: Callable[[], bool]) -> None:
        if not self._client.nthreads():
            with self._progress.stage("start", "Waiting for workers"):
                waiting.wait_for_workers(self._client, self._deadline)
        elif waiting.are_all_paused(self._client):
            if waiting.PAUSED not in self._progress.notes:
                self._progress.note(waiting.PAUSED)
            with self._progress.stage("start", "Waiting for paused workers"):
                waiting.wait_while_paused(self._client, self._deadline, is_done)
