"""The paper's method: route every formation, and give all that save fuel to one MILP on HiGHS."""

import json
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.sparse import hstack

from benchmarks.measure import CASES
from flowplan.assignment.packing import KG_PER_UNIT, Packing
from flowplan.assignment.solvers.highs import Highs
from flowplan.evaluation.compose import compose
from flowplan.model.deadline import Deadline
from flowplan.model.options import Options
from flowplan.model.rules import Rules
from flowplan.readers.flights.schedule import read_schedule

SECONDS = 60


def solve(flights: Path, max_size: int) -> dict[str, float]:
    options = Options(
        max_size=max_size, aircraft=CASES / "aircraft.csv", airports=CASES / "airports.csv"
    )
    schedule = read_schedule(flights, options)
    model = compose(schedule, options, Rules.none(len(schedule.flights)))
    fleet, copies = model.fleet, np.ones(model.fleet.size)
    packings = []
    for size in range(2, max_size + 1):
        members = np.array(list(combinations(range(fleet.size), size)))
        saving_kg = model.fly(members).formations.saving_kg
        packings.append(Packing(members[saving_kg > 0], saving_kg[saving_kg > 0], copies))

    value = np.concatenate([packing.saving_kg for packing in packings]) / KG_PER_UNIT
    matrix = hstack([packing.matrix(slice(None)) for packing in packings], format="csc")
    point = model.solo_fuel_kg.sum() / KG_PER_UNIT / 100
    x, bound = Highs().solve_integer(
        value,
        matrix,
        copies,
        start=np.zeros(len(value), dtype=np.int64),
        gap=options.gap * point,
        nodes=10**9,
        deadline=Deadline(SECONDS),
    )
    return {"saving_percent": value @ x / point, "gap_points": (bound - value @ x) / point}


if __name__ == "__main__":
    flights, max_size, out = sys.argv[1:]
    Path(out).write_text(json.dumps(solve(Path(flights), int(max_size))))
