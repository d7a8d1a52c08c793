"""A process that imports what workers need while the driver is still starting, and forks them.

It holds the environment of the moment when it starts, so only the command line uses one.
"""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker

# What Dask's nanny would set for a worker. Libraries read them as they load.
_VARIABLES = dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
_settings: dict[str, str] = {}


def start_forkserver(modules: list[str]) -> None:
    if sys.platform != "linux":  # elsewhere, system libraries do not survive a fork
        return
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload(modules)
    os.environ.update(_VARIABLES)  # the driver has no use for BLAS's threads either
    with ignoring_ctrl_c_in_children():
        forkserver.ensure_running()
    _settings["distributed.worker.multiprocessing-method"] = "forkserver"


def dask_settings() -> dict[str, str]:
    return _settings


@contextmanager
def ignoring_ctrl_c_in_children() -> Iterator[None]:
    """A terminal interrupts every process of a job, but the driver alone should act on it."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it unblocks the signal, so that comes first
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
