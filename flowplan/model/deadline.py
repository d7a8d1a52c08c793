"""When to stop early: at the time limit, or when the user says so."""

import math
import time


class Stopped(Exception):  # noqa: N818 (it is not an error)
    """Unwinds the search, which then reports the best plan that it has."""


class Deadline:
    """Kept by the wall clock, so that it means the same on a worker."""

    def __init__(self, seconds: float | None = None) -> None:
        self._seconds, self.interrupted = math.inf if seconds is None else seconds, False
        #: Set from another thread, when the run cannot go on at all.
        self.failure: Exception | None = None
        self.restart()

    def restart(self) -> None:
        self._end = time.time() + self._seconds

    def lift(self) -> None:
        self._end = math.inf

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted else max(self._end - time.time(), 0.0)

    @property
    def passed(self) -> bool:
        return self.seconds_left == 0.0

    def check(self, grace_seconds: float = 0.0) -> None:
        if self.failure:
            raise self.failure
        if self.interrupted or time.time() >= self._end + grace_seconds:
            raise Stopped
