"""Wait for a cluster that has no workers, or none that may work, and say which it is."""

import time
from collections.abc import Callable

from distributed import Client, Scheduler, Status

from flowplan.errors import BrokenRunError
from flowplan.model.deadline import Deadline

_PATIENCE_SECONDS = 900  # enough for a cloud to start a machine and pull an image
PAUSED = (
    "Dask has paused every worker, since each is near its memory limit. Give them a larger "
    "--memory-limit, or add a worker."
)


def are_all_paused(client: Client) -> bool:
    return bool(client.run_on_scheduler(_are_all_paused))


def _are_all_paused(dask_scheduler: Scheduler) -> bool:
    return {worker.status for worker in dask_scheduler.workers.values()} == {Status.paused}


def wait_for_workers(client: Client, deadline: Deadline) -> None:
    if client.nthreads():
        return
    summons = client.submit(int, pure=False)  # an adaptive cluster grows only for a pending task
    try:
        complaint = f"The cluster has had no workers for {_PATIENCE_SECONDS} s."
        _wait_while(lambda: not client.nthreads(), deadline, complaint)
    finally:
        summons.release()


def wait_while_paused(client: Client, deadline: Deadline, is_done: Callable[[], bool]) -> None:
    """A paused worker still ends the task that it has begun, which may be the one awaited."""
    complaint = f"No work was done for {_PATIENCE_SECONDS} s. {PAUSED}"
    _wait_while(lambda: not is_done() and are_all_paused(client), deadline, complaint)


def _wait_while(is_stalled: Callable[[], bool], deadline: Deadline, complaint: str) -> None:
    end = time.monotonic() + _PATIENCE_SECONDS
    while not (deadline.passed or deadline.failure) and is_stalled():
        if time.monotonic() > end:
            raise BrokenRunError(complaint)
        time.sleep(0.25)
