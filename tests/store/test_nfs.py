"""A store on NFS, where the driver and each worker remember that a name was missing."""

import pytest

from flowplan import FlowplanError
from flowplan.store import nfs
from tests.support import nfs_model
from tests.support.fleets import example

FLIGHTS, OPTIONS = example(70, seed=4), {"gap": 0.001}
FOR_EVER = 1e6


@pytest.fixture(scope="module")
def expected(plan):
    return plan(FLIGHTS, **OPTIONS).flights


@pytest.fixture
def mount(client, tmp_path):
    def mount(seconds, *, revalidates):
        client.run(lambda: nfs_model.mount(tmp_path, seconds, revalidates=revalidates) and None)
        return nfs_model.mount(tmp_path, seconds, revalidates=revalidates)

    yield mount
    nfs_model.unmount()
    client.run(nfs_model.unmount)


def test_no_name_is_looked_up_before_another_makes_it(plan, expected, mount, tmp_path):
    driver = mount(FOR_EVER, revalidates=False)
    found = plan(FLIGHTS, out=tmp_path / "out", **OPTIONS)
    assert list(tmp_path.glob("out/study.zarr/searched/round*"))
    assert found.flights.equals(expected)
    assert driver.hidden == found.summary["notes"] == []


@pytest.mark.parametrize(("seconds", "revalidates"), [(FOR_EVER, True), (2, False)])
def test_a_lost_chunk_is_found_once_it_is_made_again(
    plan, expected, mount, tmp_path, seconds, revalidates
):
    plan(FLIGHTS, out=tmp_path, **OPTIONS)
    min(tmp_path.glob("study.zarr/routed/*/saving_kg/c/0/0")).unlink()
    driver = mount(seconds, revalidates=revalidates)
    assert plan(FLIGHTS, out=tmp_path, **OPTIONS).flights.equals(expected)
    assert driver.hidden


@pytest.mark.parametrize(("seconds", "revalidates"), [(FOR_EVER, True), (2, False)])
def test_workers_that_looked_too_early_pass_the_check(
    plan, client, mount, tmp_path, seconds, revalidates
):
    mount(seconds, revalidates=revalidates)
    assert not any(client.run((tmp_path / "out").exists).values())
    assert plan(example(6), out=tmp_path / "out").status == "optimal"


def test_a_store_that_stays_hidden_is_given_up(plan, client, mount, tmp_path, monkeypatch):
    monkeypatch.setattr(nfs, "MEMORY_SECONDS", 1.0)
    mount(FOR_EVER, revalidates=False)
    client.run((tmp_path / "out").exists)
    with pytest.raises(FlowplanError, match=r"worker tcp://\S+ \(and 1 more\) does not see"):
        plan(example(6), out=tmp_path / "out")
