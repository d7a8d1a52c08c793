"""One run at a time: each claims the store under the next number, and keeps that claim fresh.

The claim also carries the run's progress, which is what `flowplan status` shows.
"""

import os
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import psutil

from flowplan.errors import FlowplanError
from flowplan.store.arrays import read_attributes, write_attributes
from flowplan.store.place import Place

GROUP = "claims"
BEAT_SECONDS = 2.0
#: A run on another machine is taken for dead once it has been silent for this long.
LEASE_SECONDS = 30.0

_held_here: set[str] = set()
_lapsed: set[object] = set()


class Claim:
    def __init__(self, store: Place, flag: str = "--store") -> None:
        """`flag` is the option by which the user chose the place."""
        number = require_idle(store, flag)
        self._place, self._next = (store / GROUP / f"run_{number + n:03}" for n in (1, 2))
        self._record: dict[str, Any] = {
            "id": uuid4().hex,
            "state": "running",
            "host": socket.gethostname(),
            "machine": _machine(),
            "pid": os.getpid(),
            "born": psutil.Process().create_time(),
        }
        try:
            write_attributes(self._place, self._record | {"beat": time.time()}, if_absent=True)
        except NotImplementedError:
            raise FlowplanError(
                f"Cannot use {store}: its service lacks conditional writes (If-None-Match), which "
                f"keep two runs apart. Give {flag} a folder on a disk, or a service that has them."
            ) from None
        if (winner := read_attributes(self._place)).get("id") != self._record["id"]:
            write_attributes(store / GROUP, {})  # raises the real cause, if nothing can be written
            raise _in_use(store, winner, flag)
        _held_here.add(self._record["id"])
        write_attributes(store / GROUP, {})

    @property
    def place(self) -> Place:
        return self._place

    @property
    def is_lost(self) -> bool:
        """Whether another run has taken this one for dead."""
        return bool(read_attributes(self._next))

    def beat(self, progress: dict[str, Any]) -> None:
        write_attributes(self._place, self._record | {"beat": time.time(), "progress": progress})

    def release(self, state: str, progress: dict[str, Any]) -> None:
        _held_here.discard(self._record["id"])
        self._record["state"] = state
        self.beat(progress)


def require_idle(store: Place, flag: str) -> int:
    """Return the number of the last claim, which has ended or lapsed."""
    number, last = latest(store)
    if (
        last.get("state") == "running"
        and (beat := (last.get("id"), last.get("beat"))) not in _lapsed
    ):
        if not _has_died(store, last):
            raise _in_use(store, last, flag)
        _lapsed.add(beat)  # finding that out can take half a minute
    return number


def latest(store: Place) -> tuple[int, dict[str, Any]]:
    names = (store / GROUP).names()
    number = max(
        (int(name[4:]) for name in names if name[:4] == "run_" and name[4:].isdigit()), default=0
    )
    return number, read_attributes(store / GROUP / f"run_{number:03}")


def is_running(record: dict[str, Any]) -> bool:
    """At a glance, which for another machine's run trusts its clock."""
    if record.get("state") != "running":
        return False
    if record.get("machine") != _machine():
        return bool(time.time() - record.get("beat", 0) < LEASE_SECONDS)
    if record["pid"] == os.getpid():
        return record["id"] in _held_here
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(record["pid"])
        is_same = abs(process.create_time() - record["born"]) < 2  # numbers are used again
        return bool(is_same and process.status() != psutil.STATUS_ZOMBIE)
    return False


def _has_died(store: Place, record: dict[str, Any]) -> bool:
    if record.get("machine") == _machine():
        return not is_running(record)
    # Clocks may disagree, so even a claim that looks old is watched for a few beats.
    left_seconds = LEASE_SECONDS - max(time.time() - record.get("beat", 0), 0)
    end = time.monotonic() + max(left_seconds, 2.5 * BEAT_SECONDS)
    while time.monotonic() < end:
        time.sleep(BEAT_SECONDS / 4)
        if (now := latest(store)[1]) != record:
            return now.get("state") != "running"
    return True


def _machine() -> str:
    """Equal for two processes only if each can see the other by its number."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    return socket.gethostname()


def _in_use(store: Place, record: dict[str, Any], flag: str) -> FlowplanError:
    return FlowplanError(
        f"{store} is in use by process {record.get('pid')} on {record.get('host')}. "
        f"Wait for that run, stop it, or choose another {flag}."
    )
