import math
import os
import shutil
from contextlib import contextmanager
from pathlib import Path
from tempfile import gettempdir
from urllib.request import urlopen
from uuid import uuid4

import dask
import pytest
import s3fs
from hypothesis import HealthCheck, settings
from moto.server import ThreadedMotoServer
from playwright.sync_api import sync_playwright

import flowplan
from flowplan.model.keywords import speaks_flags
from flowplan.readers import reference
from flowplan.runtime.cluster import local_client
from tests.support.processes import free_port

SHARED = Path(__file__).resolve().parents[2] / "shared"
SECRET = "a-dummy-secret-to-look-for"
#: The mark of a test that uses one of these fixtures, directly or through another.
NEEDS = {
    "cluster": {"client", "cluster", "empty", "s3_client", "execute"},
    "browser": {"browser"},
    "server": {"s3", "endpoint"},
}

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    for item in items:
        for mark, fixtures in NEEDS.items():
            if fixtures.intersection(item.fixturenames):
                item.add_marker(mark)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    with no_cluster_unless_marked(item):
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    with no_cluster_unless_marked(item):
        return (yield)


@contextmanager
def no_cluster_unless_marked(item):
    if item.get_closest_marker("cluster"):
        yield
        return
    preload = [str(Path(__file__).parent / "support" / "no_cluster.py")]
    tripwire = Path(gettempdir(), f"flowplan-test-{uuid4().hex}")
    with (
        pytest.MonkeyPatch.context() as patch,
        dask.config.set({"distributed.scheduler.preload": preload}),
    ):
        patch.setenv("DASK_DISTRIBUTED__SCHEDULER__PRELOAD", repr(preload))
        patch.setenv("FLOWPLAN_TEST_TRIPWIRE", str(tripwire))
        try:
            yield
        finally:
            if tripwire.exists():
                tripwire.unlink()
                pytest.fail("This test starts a Dask cluster. Mark it with @pytest.mark.cluster.")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference cases in ../shared are absent")
    return SHARED


@pytest.fixture(scope="session")
def pinned(shared):
    """The options that pin the reference cases' figures."""
    return {name: shared / "cases" / f"{name}.csv" for name in ("aircraft", "airports")}


@pytest.fixture(autouse=True)
def wording():
    """Errors name flags, as on the command line. test_api.py has their wording in Python."""
    token = speaks_flags.set(True)
    yield
    speaks_flags.reset(token)


@pytest.fixture(scope="module")
def any_range():
    """Seeded fleets fly every type over every distance."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reference, "_RANGE_MARGIN", math.inf)
        yield


@pytest.fixture(scope="session")
def client():
    with local_client(2, "127.0.0.1:0") as client:
        yield client


@pytest.fixture(scope="session")
def plan(client):
    """`flowplan.plan` on two worker processes that all tests share."""

    def plan(*flights, **options):
        return flowplan.plan(
            *flights, **{"client": client, "solver": "highs", "quiet": True} | options
        )

    plan.client = client
    return plan


@pytest.fixture(params=["highs", "gurobi"])
def solver(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


@pytest.fixture(scope="module")
def browser():
    if not (path := os.environ.get("CHROMIUM") or shutil.which("chromium")):
        pytest.skip("Chromium is not on PATH, nor named by CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture(scope="module")
def s3():
    port = free_port()
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {
            "AWS_ACCESS_KEY_ID": "dummy-key",
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_MAX_ATTEMPTS": "1",
        }.items():
            patch.setenv(name, value)
        server = ThreadedMotoServer("127.0.0.1", port, verbose=False)
        server.start()
        # Servers of one process share their buckets.
        urlopen(f"http://127.0.0.1:{port}/moto-api/reset", data=b"").close()
        s3fs.S3FileSystem.clear_instance_cache()  # each remembers the server that it first met
        s3fs.S3FileSystem().mkdir("studies")
        yield server
        server.stop()


@pytest.fixture
def visit(browser):
    faults, context = [], browser.new_context(offline=True)

    def visit(folder):
        page = context.new_page()
        page.on(
            "console", lambda line: line.type in ("error", "warning") and faults.append(line.text)
        )
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "request",
            lambda sent: sent.url.startswith(("file:", "data:")) or faults.append(sent.url),
        )
        page.goto((folder / "report.html").as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield visit
    context.close()
    assert faults == []
