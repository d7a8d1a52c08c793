"""Real Gurobi under Ctrl-C, and where a process has no licence or must share one."""

import gc
import json
import os
import signal
import sys
from contextlib import contextmanager
from itertools import count

import gurobipy
import psutil
import pytest

from flowplan import FlowplanError
from flowplan.assignment.relaxation import Relaxation
from flowplan.planner.search import Search
from tests.support.fleets import example

#: Few enough for the free licence.
FLIGHTS, OPTIONS = example(22, seed=1), {"gap": 0.0002}
_patch = pytest.MonkeyPatch()


def break_licence(folder):
    (path := folder / f"broken-{os.getpid()}.lic").write_text("not a licence")
    _patch.setenv("GRB_LICENSE_FILE", str(path))


def uninstall(_):
    _patch.setitem(sys.modules, "gurobipy", None)


def count_uses(folder, *, single_use):
    """Note each real environment until it is disposed of, and refuse a second process if asked."""

    class Env(gurobipy.Env):
        def __init__(self, **options):
            if single_use and any(use.stem != str(os.getpid()) for use in folder.glob("*.use*")):
                raise gurobipy.GurobiError(gurobipy.GRB.Error.NO_LICENSE, "Single-use license")
            super().__init__(**options)
            uses[id(self)] = folder / f"{os.getpid()}.use{id(self)}"
            uses[id(self)].touch()
            (folder / f"{os.getpid()}.ever").touch()

        def __exit__(self, *error):
            uses.pop(id(self)).unlink()
            return super().__exit__(*error)

    uses = {}
    _patch.setattr(gurobipy, "Env", Env)


def mend():
    _patch.undo()


@pytest.fixture(autouse=True)
def _mended(client):
    yield
    mend()
    client.run(mend)


@pytest.fixture(scope="module", autouse=True)
def _workers_search():
    """So small a fleet is solved by rounding, unless the driver rounds badly."""
    rounded = Relaxation.rounded
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Relaxation, "rounded", lambda self: 0 * rounded(self))
        yield


@pytest.fixture(scope="module")
def best(plan):
    return plan(FLIGHTS, **OPTIONS)


@contextmanager
def no_collection():
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@pytest.mark.parametrize("solves_before", [1, 3])
def test_ctrl_c_within_a_solve_ends_with_a_plan(plan, best, tmp_path, monkeypatch, solves_before):
    class Interrupted(gurobipy.Model):
        def optimize(self):
            is_due = self.NumVars > 0 and next(solves) == solves_before
            presses = [signal.SIGINT] * is_due
            super().optimize(lambda *_: presses and psutil.Process().send_signal(presses.pop()))

    solves = count()
    monkeypatch.setattr(gurobipy, "Model", Interrupted)
    found = plan(FLIGHTS, solver="gurobi", out=tmp_path, **OPTIONS)
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "interrupted"
    assert 0 < found.saving_percent <= best.saving_bound_percent
    assert found.saving_bound_percent >= best.saving_percent


@pytest.mark.parametrize(
    ("spoil", "words"), [(break_licence, "no working licence"), (uninstall, "not installed")]
)
def test_workers_are_checked_before_any_work(plan, client, best, tmp_path, spoil, words):
    worker, out = min(client.nthreads()), tmp_path / "out"
    client.run(spoil, tmp_path, workers=[worker])
    with pytest.raises(FlowplanError, match=f"on worker {worker} it .*{words}.*--solver highs"):
        plan(FLIGHTS, solver="gurobi", out=out, **OPTIONS)
    assert not list(out.glob("study.zarr/routed/round*"))

    found = plan(FLIGHTS, solver="auto", out=out, **OPTIONS)
    (note,) = found.summary["notes"]
    assert note.startswith(f"Solving with HiGHS, not Gurobi: on worker {worker}")
    assert found.summary["solver"] == "highs"
    assert found.flights.equals(best.flights)


@pytest.mark.parametrize("spoil", [break_licence, uninstall])
def test_a_licence_that_fails_in_the_search(plan, client, best, tmp_path, monkeypatch, spoil):
    def spoilt_search(self):
        client.run(spoil, tmp_path)
        search(self)

    search, out = Search.run, tmp_path / "out"
    monkeypatch.setattr(Search, "run", spoilt_search)
    with pytest.raises(FlowplanError, match=r"Gurobi cannot be used: on \S+ it .*--solver highs"):
        plan(FLIGHTS, solver="gurobi", out=out, **OPTIONS)
    client.run(mend)

    found = plan(FLIGHTS, solver="auto", out=out, **OPTIONS)
    (note,) = found.summary["notes"]
    assert note.startswith("Solving with HiGHS")
    assert (found.status, found.summary["solver"]) == ("optimal", "highs")
    assert found.summary["tasks_reused"] > 0
    assert found.saving_percent == pytest.approx(best.saving_percent, abs=OPTIONS["gap"])


def test_a_single_use_licence_is_found_out_first(plan, client, tmp_path):
    count_uses(tmp_path, single_use=True)
    client.run(count_uses, tmp_path, single_use=True)
    with pytest.raises(FlowplanError, match="too few processes at a time"):
        plan(FLIGHTS, solver="gurobi", **OPTIONS)
    assert plan(FLIGHTS, solver="auto", **OPTIONS).summary["solver"] == "highs"
    assert not list(tmp_path.glob("*.use*"))


def test_every_environment_is_disposed_of(plan, client, tmp_path):
    count_uses(tmp_path, single_use=False)
    client.run(count_uses, tmp_path, single_use=False)
    with no_collection():
        found = plan(FLIGHTS, solver="gurobi", out=tmp_path / "out", **OPTIONS)
        assert not list(tmp_path.glob("*.use*"))
    assert found.summary["solver"] == "gurobi"
    assert list(tmp_path.glob("out/study.zarr/searched/round*"))
    assert len(list(tmp_path.glob("*.ever"))) == 3
