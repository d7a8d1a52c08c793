"""Does the cluster run this flowplan, and can it write where the driver reads?

All is checked before any work. A worker that joins later is checked as it comes, and by its tasks.
"""

import socket
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from uuid import uuid4

from distributed import Client, Worker, WorkerPlugin, get_worker

import flowplan
from flowplan import source
from flowplan.errors import BrokenRunError, FlowplanError
from flowplan.model.deadline import Deadline
from flowplan.runtime.waiting import wait_for_workers
from flowplan.store import nfs
from flowplan.store.arrays import read_attributes
from flowplan.store.place import Place, storage_errors

_T = TypeVar("_T")
_RETRY_SECONDS = 0.5
_INSTALL = "Install the driver's {} there, and restart what is out of date."
_SHARE_THE_STORE = "Give a --store that all can reach: a shared folder at one path, or S3."


class _Fault(NamedTuple):
    words: str
    may_pass: bool = False  # as when NFS remembers that a name was missing


def fingerprint() -> str:
    return f"flowplan {flowplan.__version__} (source {source.DIGEST})"


def call_if_same(expected: str, function: Callable[..., _T], arguments: tuple[Any, ...]) -> _T:
    """Every task goes through this. A worker of another release must find it by this name."""
    if fingerprint() != expected:
        raise BrokenRunError(
            f"The {_this_worker()} runs {fingerprint()}, and the driver {expected}. "
            "Restart whichever is out of date."
        )
    import flowplan.runtime.compiling  # noqa: F401 (from now on, it tells the dashboard)

    return function(*arguments)


def call_if_seen(
    folder: Place, run_id: str, function: Callable[..., _T], arguments: tuple[Any, ...]
) -> _T:
    """A worker that lacks the shared folder would make one of its own, and write there."""
    _require_sight(folder, run_id)
    return function(*arguments)


@lru_cache
def _require_sight(folder: Place, run_id: str) -> None:
    """Once for each run, if it passes."""
    end = time.monotonic() + nfs.MEMORY_SECONDS
    while fault := _look_at(folder):
        if not fault.may_pass or time.monotonic() > end:
            raise BrokenRunError(f"The {_this_worker()} {fault.words}. {_SHARE_THE_STORE}")
        time.sleep(_RETRY_SECONDS)


def _this_worker() -> str:
    return f"worker {get_worker().address} on {socket.gethostname()}"


def check_cluster(client: Client, folder: Place, deadline: Deadline) -> None:
    """`folder` is a group that the driver has written in the store."""
    wait_for_workers(client, deadline)
    _check_source(client)
    check_store(client, folder, deadline)


def _source_reader() -> Callable[[], str]:
    def installed() -> str:  # nested, so that it travels whole to where flowplan may be absent
        try:
            from flowplan.runtime.preflight import fingerprint
        except ImportError as error:
            return f"no working flowplan ({error})"
        return fingerprint()

    return installed


def _check_source(client: Client) -> None:
    installed = _source_reader()
    found = {"the scheduler": client.run_on_scheduler(installed)} | ask(client, installed)
    others = {who: f"has {what}" for who, what in found.items() if what != fingerprint()}
    _refuse(others, _INSTALL.format(fingerprint()))


@contextmanager
def arrivals_checked(client: Client, deadline: Deadline) -> Iterator[None]:
    """Hear from a late worker that has other code. It may die of a task that it cannot unpack."""
    name, installed, expected = f"flowplan-{uuid4().hex}", _source_reader(), fingerprint()

    class Arrival(WorkerPlugin):  # nested, for the same reason
        async def setup(self, worker: Worker) -> None:
            if (found := installed()) != expected:
                await worker.scheduler.log_event(topic=name, msg=f"{worker.address} has {found}")

    def refuse(event: tuple[float, str]) -> None:
        deadline.failure = BrokenRunError(f"The worker {event[1]}. {_INSTALL.format(expected)}")

    client.subscribe_topic(name, refuse)
    with suppress(OSError):  # a worker has just left
        client.register_plugin(Arrival(), name=name)
    try:
        yield
    finally:
        if client.status == "running":
            with suppress(OSError, ValueError):  # or has just come, and lacks the plugin
                client.unsubscribe_topic(name)
                client.unregister_worker_plugin(name)


def check_store(client: Client, folder: Place, deadline: Deadline) -> None:
    end = time.monotonic() + nfs.MEMORY_SECONDS
    while True:
        answers = {who: _judge(probe, folder) for who, probe in ask(client, _probe, folder).items()}
        faults = {who: fault for who, fault in answers.items() if fault}
        if not faults or not all(f.may_pass for f in faults.values()) or time.monotonic() > end:
            return _refuse({who: fault.words for who, fault in faults.items()}, _SHARE_THE_STORE)
        if deadline.passed:  # nothing is known yet, and no task will be waited for
            return None
        time.sleep(_RETRY_SECONDS)


def ask(client: Client, function: Callable[..., Any], *arguments: object) -> dict[str, Any]:
    """Each worker's answer, by its name. This is no task, so even a paused one gives it."""
    answers = {}
    for address, answer in client.run(function, *arguments, on_error="return").items():
        if not isinstance(answer, OSError):  # a worker that has just left is no fault
            answers[f"worker {address}"] = (
                f"failed: {answer!r}" if isinstance(answer, Exception) else answer
            )
    return answers


def _look_at(folder: Place) -> _Fault | None:
    try:
        with storage_errors(Place.of(folder.url)):
            if read_attributes(folder):
                return None
    except FlowplanError as error:
        return _quoted(error)
    return _Fault(f"does not see {folder}, which the driver wrote", _may_hide(folder))


def _probe(folder: Place) -> Place | _Fault:
    """A file that this worker wrote, or why it could not. Nobody can have looked its name up."""
    if fault := _look_at(folder):
        return fault
    try:
        with storage_errors(folder):
            (probe := folder / f".probe-{uuid4().hex}").write(b"probe")
    except FlowplanError as error:
        return _quoted(error)
    return probe


def _judge(probe: Place | _Fault | str, folder: Place) -> _Fault | None:
    if not isinstance(probe, Place):
        return _Fault(probe) if isinstance(probe, str) else probe
    if probe.read() is None:
        words = f"writes to {folder}, but the driver does not see what it wrote"
        return _Fault(words, _may_hide(folder))
    probe.remove()
    return None


def _may_hide(place: Place) -> bool:
    return place.is_local and nfs.may_hide(Path(place.url))


def _quoted(error: FlowplanError) -> _Fault:
    return _Fault(f"says: {error.args[0].rstrip('.')}")


def in_words(faults: dict[str, str]) -> str:
    """Each fault once, with the first who has it."""
    by_fault = defaultdict(list)
    for who, fault in faults.items():
        by_fault[fault].append(who)
    return "; ".join(
        f"{who}{f' (and {len(rest)} more)' * bool(rest)} {fault}"
        for fault, (who, *rest) in by_fault.items()
    )


def _refuse(faults: dict[str, str], remedy: str) -> None:
    if faults:
        raise FlowplanError(f"The cluster is not ready: {in_words(faults)}. {remedy}")
