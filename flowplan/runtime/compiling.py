"""Whether this process is compiling a kernel. A worker tells its scheduler, for the dashboard."""

from contextlib import suppress

from distributed import get_worker
from numba.core import event

from flowplan.runtime.progress import COMPILING_TOPIC


class _Compiler(event.Listener):  # type: ignore[misc]
    """Numba compiles on one thread at a time, and a kernel's parts within the kernel."""

    depth = 0

    def on_start(self, _: object) -> None:
        self._move(1)

    def on_end(self, _: object) -> None:
        self._move(-1)

    def _move(self, step: int) -> None:
        was_busy, self.depth = self.depth > 0, self.depth + step
        if was_busy != (self.depth > 0):
            with suppress(ValueError):  # this is no worker
                worker = get_worker()
                worker.log_event(COMPILING_TOPIC, [worker.address, not was_busy])


_compiler = _Compiler()
event.register("numba:compile", _compiler)


def is_compiling() -> bool:
    return _compiler.depth > 0
