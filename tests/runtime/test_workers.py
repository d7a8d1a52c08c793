"""Workers that are not there yet, that leave, that pause, or that come late and unfit."""

import logging
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from distributed import Client, LocalCluster, Status

import flowplan
from flowplan import FlowplanError
from flowplan.errors import BrokenRunError
from flowplan.model.deadline import Deadline
from flowplan.planner.search import Search
from flowplan.runs import driver
from flowplan.runtime import executor, waiting
from flowplan.runtime.progress import Progress
from tests.support.fleets import example
from tests.support.processes import Cluster, wait_until

FLIGHTS, OPTIONS = example(70, seed=4), {"gap": 0.001}
NEGATE = executor.Call("negate", int.__neg__, (1,))


@pytest.fixture
def empty():
    """A client of a cluster that has no workers yet."""
    with (
        LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def cluster(tmp_path):
    (folder := tmp_path / "cluster").mkdir()
    with (
        closing(Cluster(folder)) as cluster,
        Client(cluster.address, set_as_default=False) as cluster.client,
    ):
        yield cluster


def copy_of_flowplan(folder):
    source, unwanted = Path(flowplan.__file__).parent, shutil.ignore_patterns("__pycache__")
    return shutil.copytree(source, folder / "flowplan", ignore=unwanted)


def test_an_adaptive_cluster_starts_from_nothing_and_may_return_to_it(plan, empty, monkeypatch):
    def search_once_all_have_left(self):
        before = empty.nthreads().keys()
        empty.cluster.scale(0)  # as when their jobs end: Dask itself keeps one that holds data
        wait_until(lambda: before.isdisjoint(empty.nthreads()), 30)
        search(self)

    expected, search = plan(FLIGHTS, **OPTIONS), Search.run
    monkeypatch.setattr(Search, "run", search_once_all_have_left)
    monkeypatch.setattr(waiting, "_PATIENCE_SECONDS", 30)
    empty.cluster.adapt(minimum=0, maximum=2, interval="100ms", wait_count=3)
    assert plan(FLIGHTS, client=empty, **OPTIONS).flights.equals(expected.flights)


def test_a_stall_of_paused_workers_is_explained(empty, monkeypatch):
    def use_memory(dask_worker, share):
        manager = dask_worker.memory_manager
        dask_worker.monitor.get_process_memory = lambda: share * manager.memory_limit

    monkeypatch.setattr(executor, "_POLLS_PER_ROLL_CALL", 1)
    empty.cluster.scale(1)
    empty.wait_for_workers(1)
    empty.run(use_memory, share=0.9)
    (worker,) = empty.cluster.scheduler.workers.values()
    wait_until(lambda: worker.status == Status.paused)
    running = executor.Executor(empty, Deadline(60), progress := Progress(quiet=True))
    with monkeypatch.context() as impatient:
        impatient.setattr(waiting, "_PATIENCE_SECONDS", 0)
        with pytest.raises(BrokenRunError, match=r"paused every worker.*--memory-limit"):
            next(running.run([NEGATE]))
    with ThreadPoolExecutor() as pool:
        result = pool.submit(next, running.run([NEGATE]))
        wait_until(lambda: progress.snapshot()["stage"] == "Waiting for paused workers")
        empty.run(use_memory, share=0.1)
        assert result.result() == -1
    assert progress.notes == [waiting.PAUSED]


def test_a_sweep_notices_paused_workers_too(empty, monkeypatch, capsys):
    def use_memory(dask_worker):
        manager = dask_worker.memory_manager
        dask_worker.monitor.get_process_memory = lambda: 0.9 * manager.memory_limit

    def pause_first(*arguments, real=driver.side_by_side):
        empty.run(use_memory)
        (worker,) = empty.cluster.scheduler.workers.values()
        wait_until(lambda: worker.status == Status.paused)
        return real(*arguments)

    empty.cluster.scale(1)
    empty.wait_for_workers(1)
    monkeypatch.setattr(driver, "side_by_side", pause_first)
    monkeypatch.setattr(waiting, "_PATIENCE_SECONDS", 0)
    with pytest.raises(BrokenRunError, match=r"paused every worker.*--memory-limit"):
        flowplan.sweep(example(4), lead="rotate,fixed", client=empty, quiet=True)
    assert waiting.PAUSED in capsys.readouterr().err


def test_a_late_worker_that_cannot_see_the_store_is_named(plan, cluster, tmp_path, monkeypatch):
    """This path is another folder for a process that runs elsewhere, as on a node with no mount."""

    def search_on_a_new_worker(self):
        first.kill()
        cluster.add_worker(cwd=elsewhere)
        search(self)

    (elsewhere := tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path)
    first, search = cluster.add_worker(cwd=tmp_path), Search.run
    monkeypatch.setattr(Search, "run", search_on_a_new_worker)
    with pytest.raises(BrokenRunError, match=r"worker tcp://\S+ on \S+ does not see .*--store"):
        plan(FLIGHTS, client=cluster.client, store="/proc/self/cwd/study.zarr", **OPTIONS)
    assert not list(elsewhere.iterdir())


def test_a_worker_that_was_not_restarted_after_an_upgrade_is_named(plan, cluster, tmp_path):
    module = copy_of_flowplan(tmp_path) / "errors.py"
    module.write_text((current := module.read_text()) + "# as it was before\n")
    cluster.add_worker(PYTHONPATH=str(tmp_path))
    cluster.client.wait_for_workers(1)
    cluster.client.run(exec, "import flowplan.errors")
    module.write_text(current)
    with pytest.raises(FlowplanError, match=r"worker tcp://\S+ has flowplan .*restart"):
        plan(example(6), client=cluster.client)
    with pytest.raises(BrokenRunError, match=r"worker tcp://\S+ on \S+ runs flowplan .*Restart"):
        next(executor.Executor(cluster.client, Deadline(), Progress(quiet=True)).run([NEGATE]))


def test_a_late_worker_that_cannot_even_unpack_a_task_is_named(
    plan, cluster, tmp_path, monkeypatch
):
    def search_on_a_new_worker(self):
        first.kill()
        cluster.add_worker(PYTHONPATH=str(tmp_path))
        search(self)

    (copy_of_flowplan(tmp_path) / "runtime/preflight.py").unlink()
    first, search = cluster.add_worker(), Search.run
    monkeypatch.setattr(Search, "run", search_on_a_new_worker)
    monkeypatch.setattr(waiting, "_PATIENCE_SECONDS", 60)
    with pytest.raises(BrokenRunError, match=r"worker tcp://\S+ has no working flowplan.*Install"):
        plan(FLIGHTS, client=cluster.client, **OPTIONS)
    left = cluster.client.run_on_scheduler(lambda dask_scheduler: [*dask_scheduler.worker_plugins])
    assert not [name for name in left if "flowplan" in name]
