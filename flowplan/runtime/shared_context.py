"""Settings of the whole process, which a run changes for a while and gives back."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from threading import Lock

import dask


class SharedContext:
    """A context that runs in several threads share: the first enters it, and the last leaves it.

    If each saved and restored for itself, the last to end might restore another's changes.
    """

    def __init__(self, context: Callable[[], AbstractContextManager[object]]) -> None:
        self._context, self._stack = context, ExitStack()
        self._lock, self._holders = Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._stack.enter_context(self._context())
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._stack.close()


@contextmanager
def variables_restored(names: Iterable[str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


#: Large values travel in the graph on purpose, and Dask's advice is nothing that a user can act on.
large_graphs_allowed = SharedContext(
    lambda: dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"})
)
