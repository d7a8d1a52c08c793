"""Run a solver on a thread of its own, so that the caller can hear Ctrl-C and stop it.

Python handles a signal only between its own instructions, so never within a solver's call. And on
the main thread Gurobi takes Ctrl-C for itself.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from flowplan.model.deadline import Deadline

_T = TypeVar("_T")
_POLL_SECONDS = 0.1


def run_stoppably(solve: Callable[[], _T], stop: Callable[[], object], deadline: Deadline) -> _T:
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(solve)
        try:
            while not deadline.passed and wait([solving], _POLL_SECONDS).not_done:
                pass
        finally:  # also on KeyboardInterrupt
            while not solving.done():  # a solver that has yet to begin may miss the request
                stop()
                wait([solving], _POLL_SECONDS)
        return solving.result()
