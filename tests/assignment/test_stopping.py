"""Real solvers keep to one thread, and stop at the time limit and at Ctrl-C."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import highspy
import numpy as np
import pytest
from scipy.sparse import csc_array, csr_array

from flowplan.assignment import solvers
from flowplan.assignment.integer import dive, prove
from flowplan.assignment.packing import Packing
from flowplan.assignment.parts import Outcome
from flowplan.assignment.relaxation import Relaxation
from flowplan.model.deadline import Deadline
from flowplan.planner import search
from tests.assignment.test_assignment import optimum_kg, random_packing, whole
from tests.support.fleets import example
from tests.support.processes import wait_until

PATIENCE_SECONDS = 60


@pytest.fixture
def engine(solver):
    return solvers.choose_solver(solver, 2000, 200)[0]


def solve_for_hours(engine, deadline):
    """A knapsack in many dimensions, which is small enough for Gurobi's free licence."""
    rng = np.random.default_rng(0)
    matrix = rng.integers(1, 1000, (40, 500)).astype(float)
    value, limits = matrix.mean(axis=0) + rng.uniform(0, 5, 500), matrix.sum(axis=1) // 4
    start = np.zeros(500, dtype=np.int64)
    x, bound = engine.solve_integer(
        value, csc_array(matrix), limits, start=start, gap=0.0, nodes=10**9, deadline=deadline
    )
    assert (matrix @ x <= limits).all()
    assert value @ x < bound


def large_program(engine, rows=1500, columns=2000):
    rng, program = np.random.default_rng(0), engine.linear_program()
    program.add_rows(np.ones(rows), csr_array((rows, 0)))
    entries = rng.uniform(size=(rows, columns)) * (rng.uniform(size=(rows, columns)) < 0.02)
    program.add_columns(rng.uniform(1, 1.1, columns), csc_array(entries))
    return program


def test_highs_has_one_thread_whatever_the_user_gives_it(monkeypatch):
    class Watched(highspy.Highs):
        def run(self):
            threads.append(self.getOptions().threads)
            return super().run()

    def users_solve():
        highs = Watched.__base__()
        highs.silent()
        highs.setOptionValue("threads", 3)
        highs.addVariable(0, 1, obj=1)
        return highs.run()

    def our_solves():
        part, options = whole(random_packing(0)), {"solver": solvers.Highs()}
        dive(part, Deadline(), seed=0, **options)
        return prove(part, Deadline(), gap_kg_per_flight=0.0, **options).bound_kg

    threads, best_kg = [], pytest.approx(optimum_kg(random_packing(0)))
    monkeypatch.setattr(highspy, "Highs", Watched)
    with ThreadPoolExecutor(1) as worker:  # a thread that HiGHS has not met
        found = [worker.submit(solve).result() for solve in [our_solves, users_solve] * 2]
    assert found == [best_kg, highspy.HighsStatus.kOk] * 2
    assert set(threads) == {1}


def test_a_linear_program_stops_at_the_time_limit(engine):
    packing = Packing(*crowded())
    relaxation = Relaxation(packing, engine, deadline := Deadline(0.02))
    relaxation.start_from(packing.saving_kg)
    assert deadline.passed
    assert not relaxation.x.any()
    assert (packing.used(plan := relaxation.rounded()) <= packing.copies).all()
    assert 0 < packing.value_kg(plan) <= relaxation.bound_kg(packing)


def crowded():
    rng = np.random.default_rng(0)
    members = np.sort([rng.choice(1000, 8, replace=False) for _ in range(2000)]).astype(np.int32)
    return members, rng.uniform(1000, 1100, 2000), np.ones(1000, dtype=np.int64)


def test_a_solve_is_stopped_midway_and_can_go_on(engine):
    program = large_program(engine, 400, 1000)
    assert program.solve(Deadline(0.002), still_feasible=False) is None
    assert program.solve(Deadline(), still_feasible=False).x.any()


def test_earlier_solves_do_not_count_against_the_time_limit(engine):
    program, start = large_program(engine, 600, 2000), time.monotonic()
    x = program.solve(Deadline(), still_feasible=False).x
    seconds = time.monotonic() - start

    class Frozen(Deadline):
        seconds_left = 0.9 * seconds

    program.hold_at_zero(least := np.flatnonzero(x)[[x[x > 0].argmin()]])
    assert program.solve(Frozen(), still_feasible=False).x[least] == 0


def stop_at_solve(monkeypatch, engine, number):
    """The time is up as this solve begins. The solver still gets it."""

    def solve(self, deadline, **options):
        if next(solves) == number:
            deadline._end = 0.0
            stopped.append(real(self, deadline, **options))
            return stopped[-1]
        return real(self, deadline, **options)

    kind, solves, stopped = type(engine.linear_program()), count(), []
    real = kind.solve
    monkeypatch.setattr(kind, "solve", solve)
    return stopped


@pytest.mark.parametrize("number", range(6))
def test_a_dive_that_is_stopped_leaves_a_plan(engine, monkeypatch, number):
    packing = random_packing(1, flights=22)
    stopped = stop_at_solve(monkeypatch, engine, number)
    plan = dive(whole(packing), Deadline(), solver=engine, seed=0).plan
    assert len(stopped) == 1
    assert packing.value_kg(plan) > 0
    assert (packing.used(plan) <= packing.copies).all()


@pytest.mark.parametrize("number", range(3))
def test_a_run_that_is_stopped_in_a_linear_program(plan, engine, monkeypatch, number):
    options = {"solver": engine.name, "gap": 0.0002}
    best = plan(example(22, seed=1), **options)
    stopped = stop_at_solve(monkeypatch, engine, number)
    found = plan(example(22, seed=1), time_limit=1000, **options)
    assert (found.status, len(stopped)) == ("time_limit", 1)
    assert 0 < found.saving_percent <= best.saving_bound_percent
    assert found.saving_bound_percent >= best.saving_percent


SCRIPT = """
import contextlib, signal, sys, threading
from flowplan.runs.workspace import signals_stop
from tests.assignment.test_stopping import *

signal.signal(signal.SIGINT, signal.default_int_handler)
engine, deadline = solvers.choose_solver(sys.argv[1], 10, 10)[0], Deadline()
threading.Timer(1, print, ["solving"], {"flush": True}).start()
try:
    with signals_stop(deadline) if sys.argv[2] == "run" else contextlib.nullcontext():
        if sys.argv[3] == "integer":
            solve_for_hours(engine, deadline)
        else:
            program = large_program(engine, 2000 if engine.name == "gurobi" else 6000, 2000)
            assert program.solve(deadline, still_feasible=False) is None
    print("returned")
except KeyboardInterrupt:
    print("raised")
"""


@pytest.mark.parametrize(
    ("within", "kind", "ending"),
    [
        ("run", "integer", "returned"),
        ("script", "integer", "raised"),
        ("run", "linear", "returned"),
    ],
)
def test_ctrl_c_stops_a_solve(solver, within, kind, ending):
    command, root = [sys.executable, "-c", SCRIPT, solver, within, kind], Path(__file__).parents[2]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=root) as process:
        try:
            assert "solving\n" in process.stdout
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=PATIENCE_SECONDS)[0].split() == [ending]
        finally:
            process.kill()


def endless_dive(folder, part, deadline, *, solver, seed):
    (folder / "begun").touch()
    solve_for_hours(solver, deadline)
    (folder / "ended").touch()
    return Outcome(part.plan)


def test_ctrl_c_frees_the_workers(plan, solver, monkeypatch, tmp_path):
    def press():
        wait_until((tmp_path / "begun").exists)
        signal.raise_signal(signal.SIGINT)

    def dive(*arguments, **options):
        return endless_dive(tmp_path, *arguments, **options)

    rounded = Relaxation.rounded  # so small a fleet would need no search
    monkeypatch.setattr(Relaxation, "rounded", lambda self: 0 * rounded(self))
    monkeypatch.setattr(search, "dive", dive)
    with ThreadPoolExecutor(1) as user:
        user.submit(press)
        found = plan(example(22, seed=1), solver=solver, time_limit=2 * PATIENCE_SECONDS)
    assert found.status == "interrupted"
    assert wait_until((tmp_path / "ended").exists, PATIENCE_SECONDS)
