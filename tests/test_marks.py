"""`make quick` starts no cluster, since a test that lacks the mark cannot start one."""

import subprocess
import sys

import pytest

from tests.conftest import no_cluster_unless_marked

SCHEDULER = (
    "import distributed; distributed.Scheduler(host='127.0.0.1', dashboard_address='127.0.0.1:0')"
)


@pytest.mark.parametrize(
    "start",
    [exec, lambda script: subprocess.run([sys.executable, "-c", script], capture_output=True)],
    ids=["here", "in a process whose failure is ignored"],
)
def test_an_unmarked_test_cannot_start_a_scheduler(request, start):
    with (
        pytest.raises(pytest.fail.Exception, match=r"mark\.cluster"),
        no_cluster_unless_marked(request.node),
    ):
        start(SCHEDULER)


def test_a_fixture_marks_the_tests_that_use_it(request, plan):
    assert [mark.name for mark in request.node.iter_markers()] == ["cluster"]
