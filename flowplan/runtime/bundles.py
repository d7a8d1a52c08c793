"""Bundles: short jobs that go to a worker as one task, since Dask spends milliseconds on each.

Every job still writes its own chunks, so neither the store nor the plan depends on the bundling.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

# Dask moves no waiting task to even out less than this, so shorter ones would balance no better.
_BUNDLE_SECONDS = 0.5


@dataclass
class Pace:
    """How long the jobs of a round that repeats took last time."""

    seconds_per_job: float | None = None

    def note(self, jobs: int, threads: int, seconds: float) -> None:
        if jobs and threads:
            self.seconds_per_job = seconds * threads / jobs

    def bundles(self, jobs: Sequence[int], threads: int) -> list[list[int]]:
        """Runs of neighbours, which need the same tables, and equally many for each thread."""
        if self.seconds_per_job is None or not (jobs and threads):
            return [[job] for job in jobs]
        per_thread = ceil(self.seconds_per_job * len(jobs) / threads / _BUNDLE_SECONDS)
        return [run.tolist() for run in np.array_split(jobs, min(per_thread * threads, len(jobs)))]
