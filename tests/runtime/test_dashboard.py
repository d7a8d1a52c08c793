"""What the dashboard's page says while kernels compile, and when an embedded cluster ends."""

import time

import numba
import pytest

from flowplan.model.deadline import Deadline
from flowplan.runtime import dashboard
from flowplan.runtime.cluster import local_client
from flowplan.runtime.executor import Call, Executor
from flowplan.runtime.progress import Progress, describe

COMPILING = "Compiling the kernels"


@pytest.mark.cluster
def test_the_page_tells_of_compiling_and_of_the_end(browser, tmp_path):
    def compile_until_seen():
        def part():
            pass

        @numba.extending.overload(part)
        def _():
            while not (tmp_path / "seen").exists():
                time.sleep(0.05)
            return lambda: None

        numba.njit(lambda: part())()

    page, progress = browser.new_page(), Progress(quiet=True)
    with local_client(1, "127.0.0.1:0") as client, dashboard.shown(client, progress) as link:
        page.goto(link)
        page.get_by_text("Planning").wait_for()
        assert not page.get_by_text(COMPILING).count()
        task = Executor(client, Deadline(), progress).start(Call("a", compile_until_seen, ()))
        page.get_by_text(COMPILING).wait_for()
        (tmp_path / "seen").touch()
        task.result()
        page.get_by_text(COMPILING).wait_for(state="detached")
        with progress.stage("results", "Writing results"):
            page.get_by_text("Writing results").wait_for()
    page.get_by_text("Ended", exact=True).wait_for()


def test_the_time_left_is_said_to_be_one_steps():
    progress = Progress(quiet=True)
    with progress.stage("costing", "Routing pairs", 4) as stage:
        assert "This step" not in describe(progress.snapshot())
        stage.advance()
        assert stage.pace().endswith("more for this step")
        assert describe(progress.snapshot())["This step"].endswith("more may follow")
