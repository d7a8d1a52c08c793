"""A task has only a copy of the deadline, so it learns of Ctrl-C by being cancelled."""

from contextlib import AbstractContextManager

from distributed import get_worker

from flowplan.model.deadline import Deadline
from flowplan.runtime.progress import repeatedly

_WATCH_SECONDS = 0.5


def stopped_if_abandoned(deadline: Deadline) -> AbstractContextManager[None]:
    """Within a task. Dask lets a cancelled one run on, and keep its worker's thread."""
    worker = get_worker()
    key = worker.get_current_task()

    def watch() -> None:
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled":
            deadline.interrupted = True

    return repeatedly(watch, _WATCH_SECONDS)
