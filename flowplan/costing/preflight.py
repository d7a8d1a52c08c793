"""Before any work: does the cluster run this flowplan, and can it write where the driver reads?"""

import hashlib
import socket
import time
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Client

import flowplan
from flowplan.errors import BrokenRunError, FlowplanError
from flowplan.model.deadline import Deadline
from flowplan.store.arrays import read_attributes
from flowplan.store.place import Place, storage_errors

_T = TypeVar("_T")
_PATIENCE_SECONDS = 900  # enough for a cloud to start a machine and pull an image


@cache
def fingerprint() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(flowplan.__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_text(encoding="utf-8").encode())
    return f"flowplan {flowplan.__version__} (source {digest.hexdigest()[:8]})"


def call_if_same(expected: str, function: Callable[..., _T], arguments: tuple[Any, ...]) -> _T:
    """Every task goes through this, since a worker may join after the checks."""
    if fingerprint() != expected:
        raise BrokenRunError(
            f"A worker on {socket.gethostname()} runs {fingerprint()}, and the driver {expected}."
        )
    return function(*arguments)


def wait_for_workers(client: Client, deadline: Deadline) -> None:
    end = time.monotonic() + _PATIENCE_SECONDS
    while not client.nthreads() and not deadline.passed:
        if time.monotonic() > end:
            raise BrokenRunError(f"The cluster has had no workers for {_PATIENCE_SECONDS} s.")
        time.sleep(0.25)


def check_cluster(client: Client, folder: Place, deadline: Deadline) -> None:
    """`folder` is a group that the driver has written in the store."""

    def installed() -> str:  # nested, so that it travels whole to where flowplan may be absent
        try:
            from flowplan.costing.preflight import fingerprint
        except ImportError as error:
            return f"no working flowplan ({error})"
        return fingerprint()

    wait_for_workers(client, deadline)
    found = {"the scheduler": client.run_on_scheduler(installed)} | _ask(client, installed)
    others = {who: f"has {what}" for who, what in found.items() if what != fingerprint()}
    _refuse(others, f"Install the driver's {fingerprint()} there.")

    faults, probes = {}, _ask(client, _probe, folder)
    for who, probe in probes.items():
        if isinstance(probe, str):
            faults[who] = probe
        elif probe.read() is None:
            faults[who] = f"writes to {folder}, but the driver does not see what it wrote"
        else:
            probe.remove()
    _refuse(faults, "Give a --store that all can reach: a shared folder at one path, or S3.")


def _ask(client: Client, function: Callable[..., Any], *arguments: object) -> dict[str, Any]:
    answers = {}
    for address, answer in client.run(function, *arguments, on_error="return").items():
        if not isinstance(answer, OSError):  # a worker that has just left is no fault
            answers[f"worker {address}"] = (
                f"failed: {answer!r}" if isinstance(answer, Exception) else answer
            )
    return answers


def _probe(folder: Place) -> Place | str:
    """A file that this worker wrote, or why it could not."""
    try:
        with storage_errors(Place.of(folder.url)):
            if not read_attributes(folder):
                return f"does not see {folder}, which the driver wrote"
            (probe := folder / f".probe-{uuid4().hex}").write(b"probe")
    except FlowplanError as error:
        return f"says: {error.args[0].rstrip('.')}"
    return probe


def _refuse(faults: dict[str, str], remedy: str) -> None:
    by_fault = defaultdict(list)
    for who, fault in faults.items():
        by_fault[fault].append(who)
    if lines := [
        f"{who}{f' (and {len(rest)} more)' * bool(rest)} {fault}"
        for fault, (who, *rest) in by_fault.items()
    ]:
        raise FlowplanError(f"The cluster is not ready: {'; '.join(lines)}. {remedy}")
