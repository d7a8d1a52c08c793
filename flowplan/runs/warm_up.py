"""Compile every kernel ahead of time, by making a small plan in each model that has its own."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, as_completed
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from dask.system import CPU_COUNT

from flowplan.assignment.parts import grouped
from flowplan.model.deadline import Deadline
from flowplan.model.options import Options
from flowplan.model.sweep import Sweep
from flowplan.readers.delays import read_delays
from flowplan.readers.reference import DATA
from flowplan.runs.run import run
from flowplan.runs.workspace import Lent
from flowplan.runtime.inline import Inline
from flowplan.runtime.progress import Progress
from flowplan.studies import inputs
from flowplan.studies.delays.simulation import fly_through
from flowplan.studies.stored import stored

_AIRLINE = {"preset": "airline", "delays": "typical", "days": 1}
#: Each model's number of flights and options. A small fleet would skip the still-air scans.
MODELS: dict[str, tuple[int, dict[str, Any]]] = {
    "wind and airspace": (16, _AIRLINE | {"wind": "example", "zone": "north-atlantic"}),
    "the paper's model": (210, {"gap": 1}),
    "speeds and delays": (16, _AIRLINE),
    "wind": (16, {"wind": "example", "gap": 1}),
    "airspace": (16, _AIRLINE | {"zone": "north-atlantic"}),
}
# The last two reuse most of the first, so they wait for it. More processes would find no work.
_WAVES, _PROCESSES = (list(MODELS)[:3], list(MODELS)[3:]), 2


def compile_kernels(progress: Progress) -> None:
    context, done = multiprocessing.get_context("spawn"), count(1)
    with (
        progress.shown(),
        progress.stage("compile", "Compiling the kernels"),
        ProcessPoolExecutor(min(CPU_COUNT, _PROCESSES), context) as pool,
    ):
        for wave in _WAVES:
            models = {pool.submit(exercise, model): model for model in wave}
            for future in as_completed(models):
                future.result()
                progress.say(f"Ready for {models[future]} ({next(done)} of {len(MODELS)}).")


def exercise(model: str) -> None:
    rows, given = MODELS[model]
    options = Options.parse(given | {"solver": "highs"})
    deadline, mute = Deadline(None), Progress(quiet=True, is_mute=True)
    lent = Lent(Inline(deadline, mute), deadline, mute)
    flights = pd.read_csv(str(DATA / "transatlantic.csv"), nrows=rows)
    schedule = inputs.read(flights, options, mute)
    (plan,) = run(schedule, Sweep(None, [options]), lent, mute)
    if options.delays:
        delays = read_delays(options)
        fly_through(plan, stored(plan, plan.store), delays, options, lent.executor, mute)
    grouped(np.array([[0, 1]], np.int32), np.ones(2, np.int64), 1, 2)  # only large fleets ask
