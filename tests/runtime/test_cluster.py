"""A scheduler that someone else started, an S3 server, and what happens when they fail."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from urllib.request import urlopen

import cloudpickle
import dask
import pytest
from distributed import Client

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.errors import BrokenRunError
from flowplan.model.deadline import Deadline
from flowplan.runtime import executor
from flowplan.runtime.bundles import Pace
from flowplan.runtime.progress import Progress
from flowplan.store.arrays import DamagedError
from flowplan.store.place import Place
from tests.conftest import SECRET
from tests.support.fleets import example
from tests.support.processes import Cluster, free_port, wait_until

FLIGHTS = example(40, seed=1)


@pytest.fixture(scope="module")
def cluster(s3, tmp_path_factory):
    with closing(Cluster(folder := tmp_path_factory.mktemp("cluster"))) as cluster:
        cluster.workers, cluster.log = [cluster.add_worker(), cluster.add_worker()], folder / "log"
        with Client(cluster.address, set_as_default=False) as cluster.client:
            cluster.client.wait_for_workers(2)
            yield cluster


@pytest.fixture
def remote(cluster):
    def remote(flights=FLIGHTS, **options):
        return flowplan.plan(
            flights, scheduler=cluster.address, solver="highs", quiet=True, **options
        )

    return remote


@pytest.fixture
def background():
    with ThreadPoolExecutor() as pool:
        yield pool.submit


def test_s3_gives_the_local_plan_and_holds_no_secret(plan, remote, cluster, tmp_path, capsys):
    found = remote(out="s3://studies/plain")
    assert found.flights.equals(plan(FLIGHTS).flights)
    assert json.loads(Place("s3://studies/plain/summary.json").read()) == found.summary
    assert flowplan.open_study("s3://studies/plain")["flights"].sizes["flight"] == 40
    assert main(["status", "s3://studies/plain"]) == 0
    assert "finished (optimal)" in capsys.readouterr().out
    found.save(tmp_path)
    files = [path.read_bytes() for path in (cluster.log, *tmp_path.rglob("*")) if path.is_file()]
    assert len(files) > 100
    assert not any(SECRET.encode() in data for data in files)
    with pytest.raises(FlowplanError, match="environment") as refusal:
        remote(store=f"s3://dummy-key:{SECRET}@studies/other")
    assert SECRET not in str(refusal.value)
    with pytest.raises(FlowplanError, match="bucket does not exist"):
        remote(store="s3://absent/other")


def test_no_task_carries_a_secret(remote, monkeypatch):
    submit, sent = executor.Executor._submit, []
    monkeypatch.setattr(
        executor.Executor, "_submit", lambda self, calls: sent.extend(calls) or submit(self, calls)
    )
    remote(example(6), store="s3://studies/tasks", max_size=2)
    assert [call.name for call in sent] == ["fleet", "route-pairs-east"]
    assert SECRET.encode() not in cloudpickle.dumps(sent)


def test_an_outage_of_s3_keeps_the_work(plan, remote, s3, background):
    store = Place("s3://studies/outage")
    run = background(remote, store=store.url)
    wait_until(lambda: len((store / "routed").names()) > 3)
    s3.stop()
    try:
        with pytest.raises(BrokenRunError, match=r"Cannot use s3://studies/outage.*work is kept"):
            run.result()
    finally:
        s3.start()
    found = remote(store=store.url)
    assert found.summary["tasks_reused"] >= 2
    assert found.flights.equals(plan(FLIGHTS).flights)


def test_workers_may_die_and_join(plan, remote, cluster, background):
    flights = example(90)
    run = background(remote, flights, exhaustive=True)
    wait_until(
        lambda: all(
            any("route-triples" in str(key) for key in keys)
            for keys in cluster.client.processing().values()
        )
    )
    for worker in cluster.workers:
        worker.kill()
    cluster.workers = [cluster.add_worker(), cluster.add_worker()]
    assert run.result().flights.equals(plan(flights, exhaustive=True).flights)


def test_the_dashboard_follows_a_run(remote, cluster, browser, background, tmp_path, capsys):
    run = background(remote, example(120), max_size=4, out=tmp_path)
    wait_until(
        lambda: (
            b"flowplan_tasks_done{" in urlopen(f"{cluster.dashboard}/metrics").read()
            and (tmp_path / "study.zarr/routed").exists()
            and len(list((tmp_path / "study.zarr/routed").iterdir())) > 2
        )
    )
    page, errors = browser.new_page(viewport={"width": 1200, "height": 600}), []
    page.on("pageerror", lambda error: errors.append(error))
    assert main(["status", str(tmp_path)]) == 0
    assert "running, as process" in capsys.readouterr().out
    page.goto(f"{cluster.dashboard}/flowplan")
    page.get_by_text("Best saving", exact=False).first.wait_for()
    data = "name => Bokeh.documents[0].get_model_by_name(name).data"
    page.wait_for_function(f"({data})('tasks').kind.includes('fours east')")
    page.screenshot(path=tmp_path / "dashboard.png")

    found = run.result()
    page.get_by_text("Ended").wait_for()
    scores = page.evaluate(data, "scores")
    assert scores["saving"][-1] == pytest.approx(found.saving_percent, abs=1e-4)
    assert scores["bound"][-1] == pytest.approx(found.saving_bound_percent)
    assert scores["saving"] == sorted(scores["saving"])
    assert errors == []
    metrics = urlopen(f"{cluster.dashboard}/metrics").read().decode()
    assert f"flowplan_saving_percent {scores['saving'][-1]}" in metrics
    assert 'task_prefix_name="price-triples-east"' in metrics
    assert b'href="flowplan"' in urlopen(f"{cluster.dashboard}/status").read()


def test_a_worker_that_is_not_ready_is_named(remote, cluster, tmp_path):
    other = shutil.copytree(
        Path(flowplan.__file__).parent,
        tmp_path / "flowplan",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    (other / "errors.py").write_text((other / "errors.py").read_text() + "# edited")
    for environment, words in (
        ({"PYTHONPATH": str(tmp_path)}, r"worker tcp://\S+ has flowplan .*Install the driver's"),
        (
            {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{free_port()}"},
            r"worker tcp://\S+ says: Cannot use s3",
        ),
    ):
        cluster.client.wait_for_workers(2)
        worker = cluster.add_worker(**environment)
        cluster.client.wait_for_workers(3)
        with pytest.raises(FlowplanError, match=words):
            remote(store="s3://studies/unready")
        worker.kill()
        wait_until(lambda: len(cluster.client.nthreads()) == 2)
    with pytest.raises(FlowplanError, match="does not see memory://"):
        remote(store="memory://only-here")


def test_tasks_in_flight_are_bounded(client):
    made = []
    calls = (made.append(n) or executor.Call("negate", int.__neg__, (n,)) for n in range(150))
    results = executor.Executor(client, Deadline(), Progress(quiet=True)).run(calls)
    ahead = [len(made) + result for result in results]
    assert (len(ahead), max(ahead)) == (150, 64)
    assert min(ahead[:96]) > 32  # so the workers never run dry between batches


@pytest.mark.parametrize(
    ("seconds_per_job", "threads", "sizes"),
    [
        (None, 2, [1] * 10),
        (0.01, 0, [1] * 10),
        (0.01, 1, [10]),
        (0.01, 3, [4, 3, 3]),
        (0.15, 2, [3, 3, 2, 2]),
        (0.01, 64, [1] * 10),
        (5.0, 2, [1] * 10),
    ],
)
def test_only_jobs_known_to_be_short_are_bundled(seconds_per_job, threads, sizes):
    jobs = list(range(0, 20, 2))
    bundles = Pace(seconds_per_job).bundles(jobs, threads)
    assert list(map(len, bundles)) == sizes
    assert [job for bundle in bundles for job in bundle] == jobs


def test_bundles_run_what_is_missing_and_a_damaged_job_runs_alone(client, tmp_path):
    def write(tasks):
        for task in tasks:
            (tmp_path / str(task)).write_text("damaged" if task == 4 and tasks[1:] else "new")

    def call(*tasks):
        called.append(tasks)
        return executor.Call("write", write, (tasks,))

    def read(task):
        if (text := (tmp_path / str(task)).read_text()) == "damaged":
            raise DamagedError("A chunk is damaged.")
        return text

    called, pace = [], Pace(1e-9)
    running = executor.Executor(client, Deadline(), Progress(quiet=True))
    assert list(running.run([])) == []
    for task in (0, 3):
        (tmp_path / str(task)).write_text("old")
    results = list(running.resume(6, [1, 2, 4, 5], call, read, pace=pace))
    assert results == ["old", "new", "new", "old", "new", "new"]
    assert called == [(1, 2), (4, 5), (4,)]
    assert pace.seconds_per_job > 1e-9


def test_a_lost_scheduler_is_a_clear_error(remote, cluster, background, tmp_path, monkeypatch):
    """The last to use the cluster."""
    with dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
        run = background(remote, example(), out=tmp_path)
        wait_until(lambda: list(tmp_path.glob("study.zarr/routed/round_001*")))
        cluster.client.close()
        cluster.scheduler.kill()
        with pytest.raises(BrokenRunError, match="scheduler was lost"):
            run.result()
        with pytest.raises(FlowplanError, match="Cannot connect to the scheduler"):
            remote()
