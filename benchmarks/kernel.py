"""Print how many pairs and triples' orders one core routes in a second."""

import sys
import time
from itertools import combinations
from unittest.mock import patch

import numpy as np

from benchmarks.measure import CASES
from flowplan.costing.blocks import partition
from flowplan.evaluation.compose import compose
from flowplan.evaluation.problem import Problem
from flowplan.model.options import Options
from flowplan.model.rules import Rules
from flowplan.readers.flights.schedule import read_schedule
from flowplan.routing.kernel import route_network
from flowplan.routing.orders import order_count
from flowplan.routing.router import Groups, Router


def orders_per_second(router: Router, size: int) -> tuple[float, float]:
    """Through the router, and in the kernel alone. Each is the best of many passes."""
    count = 18_000 // order_count(size)
    # As in a task, neighbours differ in their last member. Runs are drawn from all over the case.
    every = np.array(list(combinations(range(router.fleet.size), size)))
    starts = np.random.default_rng(0).integers(len(every) - 100, size=count // 100)
    members = every[(starts[:, None] + np.arange(100)).ravel()]
    passes = []

    def timed_kernel(*arguments: object) -> object:
        started = time.perf_counter()
        found = route_network(*arguments)
        passes[-1][1] += time.perf_counter() - started
        return found

    with patch("flowplan.routing.router.route_network", timed_kernel):
        for _ in range(100):
            passes.append([-time.perf_counter(), 0.0])
            router.best(Groups(members))
            passes[-1][0] += time.perf_counter()
    return tuple(count * order_count(size) / np.min(passes, axis=0))


def steady_passes_per_second(router: Router) -> float:
    members = np.random.default_rng(0).integers(router.fleet.size, size=(2000, 3))
    router.best(Groups(members))
    started = time.perf_counter()
    for _ in range(250):
        router.best(Groups(members))
    return 250 / (time.perf_counter() - started)


if __name__ == "__main__":
    options = Options(aircraft=CASES / "aircraft.csv", airports=CASES / "airports.csv")
    schedule = read_schedule(CASES / "transatlantic-210.csv", options)
    problem, _ = Problem.merging(compose(schedule, options, Rules.none(len(schedule.flights))))
    router = Router(problem.take(partition(problem)[0]).fleet, problem.model.wake.discounts)
    if sys.argv[1:] == ["steady"]:
        print(steady_passes_per_second(router))
    else:
        print(*orders_per_second(router, 2), *orders_per_second(router, 3))
