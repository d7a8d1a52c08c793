"""The same command after any interruption does only what is missing, and gives the same plan."""

import json
import resource
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import psutil
import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.errors import BrokenRunError
from flowplan.runs import workspace
from flowplan.runtime.progress import repeatedly
from flowplan.store import arrays, claims
from flowplan.store.place import Place
from tests.store.test_store import flip_a_bit
from tests.support.fleets import example
from tests.support.processes import FLOWPLAN, survivors, wait_until

FLIGHTS, OPTIONS = example(70, seed=4), {"gap": 0.001}


@pytest.fixture(scope="module")
def finished(plan, tmp_path_factory):
    plan(FLIGHTS, out=(out := tmp_path_factory.mktemp("finished")), **OPTIONS)
    assert list(out.glob("study.zarr/searched/round*"))
    return out


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


def completions(out):
    """When each finished task said so."""
    marks = [
        *out.glob("study.zarr/routed/*/routed/c/[0-9]*"),
        *out.glob("study.zarr/searched/*/columns/c/[0-9]*"),
    ]
    return {path.relative_to(out): path.stat().st_mtime_ns for path in marks if path.name.isdigit()}


def assert_resumes(plan, out, finished, redone=0):
    before = completions(out)
    plan(FLIGHTS, out=out, **OPTIONS)
    assert len(before.items() - completions(out).items()) == redone
    assert completions(out).keys() == completions(finished).keys()
    for name in ("flights.csv", "legs.csv"):
        assert (out / name).read_bytes() == (finished / name).read_bytes()


def test_a_driver_killed_at_several_points(plan, finished, tmp_path, capsys):
    FLIGHTS.to_csv(tmp_path / "list.csv", index=False)
    out = tmp_path / "out"
    command = [
        *FLOWPLAN,
        "run",
        tmp_path / "list.csv",
        "--out",
        out,
        "--gap",
        "0.001",
        "--solver",
        "highs",
    ]
    for point in ("flights", "routed/round_002*", "searched/*/columns/c/0"):
        with psutil.Popen(
            [*command, "--workers", "1", "--dashboard", "127.0.0.1:0"], stderr=subprocess.DEVNULL
        ) as run:
            wait_until(lambda: list(out.glob(f"study.zarr/{point}")))  # noqa: B023
            run.suspend()
            with pytest.raises(FlowplanError, match=f"in use by process {run.pid}"):
                plan(FLIGHTS, out=out, overwrite=True, **OPTIONS)
            children = run.children(recursive=True)
            run.kill()
        wait_until(lambda: not survivors(children), 30)  # noqa: B023
        assert main(["status", str(out)]) == 0
        assert "stopped before the end" in capsys.readouterr().out
        assert [path.name for path in out.iterdir()] == ["study.zarr"]
    assert_resumes(plan, out, finished)


def test_damage_is_found_and_only_that_is_computed_again(plan, finished, copy):
    routed, searched = (
        sorted(copy.glob(f"study.zarr/{name}/round*")) for name in ("routed", "searched")
    )
    flip_a_bit(routed[0] / "saving_kg/c/0/0")
    (routed[1] / "members/c/0/0/0").unlink()
    (routed[2] / "routed/c/0").write_bytes(b"")
    flip_a_bit(searched[0] / "flown/c/0/0")
    for path in (
        routed[3] / "order/zarr.json",
        copy / "study.zarr/zarr.json",
        copy / "study.zarr/flights/origin/c/0",
    ):
        path.write_text("{")
    assert_resumes(plan, copy, finished, redone=4)
    assert list(flowplan.open_study(copy)["flights/origin"].values) == list(FLIGHTS["origin"])


def test_a_full_disk_keeps_the_work(plan, client, finished, copy):
    for path in sorted(copy.glob("study.zarr/*/round*"))[2:]:
        shutil.rmtree(path)
    unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
    client.run(
        resource.setrlimit, resource.RLIMIT_FSIZE, (200, unlimited[1])
    )  # writes now fail part way
    try:
        with pytest.raises(BrokenRunError, match=r"Cannot use .*study\.zarr: File too large.*kept"):
            plan(FLIGHTS, out=copy, **OPTIONS)
    finally:
        client.run(resource.setrlimit, resource.RLIMIT_FSIZE, unlimited)
    assert_resumes(plan, copy, finished)
    assert flowplan.open_study(copy).attrs["summary"]["status"] == "optimal"


def test_a_run_cut_by_its_time_limit_goes_on(plan, finished, tmp_path):
    assert plan(FLIGHTS, out=tmp_path, time_limit=0, **OPTIONS).status == "time_limit"
    assert_resumes(plan, tmp_path, finished)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"max_size": 2}, "--max-size 3, not 2"),
        ({"max_shift": 15}, "--max-shift unset, not 15"),
        ({"flights": FLIGHTS[1:]}, "other flights"),
        ({"aircraft": pd.DataFrame({"type": ["A333"], "climb_km": 400})}, "other aircraft figures"),
    ],
)
def test_another_study_is_refused_by_its_difference(plan, finished, change, words):
    before = completions(finished)
    with pytest.raises(FlowplanError, match=f"{words}.*--overwrite"):
        plan(**{"flights": FLIGHTS} | OPTIONS | change, out=finished)
    assert completions(finished) == before


def test_a_newer_format_is_never_touched(plan, copy):
    arrays.write_attributes(Place.of(copy / "study.zarr"), {"flowplan_format": 2})
    with pytest.raises(FlowplanError, match=r"format 2.*Upgrade"):
        plan(FLIGHTS, out=copy, overwrite=True)
    assert (copy / "summary.json").exists()


def test_a_claim_from_another_machine_holds_only_while_it_beats(tmp_path, monkeypatch):
    monkeypatch.setattr(claims, "BEAT_SECONDS", 0.2)
    monkeypatch.setattr(claims, "LEASE_SECONDS", 1.0)
    store = Place.of(tmp_path)
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(claims, "_machine", lambda: "elsewhere")
        first = claims.Claim(store)
    with repeatedly(lambda: first.beat({}), 0.05), pytest.raises(FlowplanError, match="in use"):
        claims.Claim(store)
    assert not first.is_lost
    claims.Claim(store)
    assert first.is_lost


def test_a_run_that_was_taken_for_dead_stops(plan, tmp_path, monkeypatch):
    def taken_over(client, folder, deadline):
        arrays.write_attributes(Place.of(tmp_path / "study.zarr/claims/run_002"), {"id": "other"})
        wait_until(lambda: deadline.failure, 10)

    monkeypatch.setattr(workspace, "check_cluster", taken_over)
    monkeypatch.setattr(claims, "BEAT_SECONDS", 0.05)
    with pytest.raises(BrokenRunError, match="taken over"):
        plan(FLIGHTS, out=tmp_path)
    assert not (tmp_path / "summary.json").exists()


def test_a_store_of_format_1_always_opens(tmp_path, capsys):
    """Never replace this fixture: it stands for the stores that users already have."""
    shutil.unpack_archive(Path(__file__).parents[1] / "data" / "format-1.zarr.zip", tmp_path)
    study = flowplan.open_study(tmp_path).load()
    assert study.attrs["flowplan_format"] == 1
    assert set(study.children) == {
        "aircraft",
        "claims",
        "flights",
        "plan",
        "routed",
        "searched",
        "skipped",
    }
    assert study["plan/flights/fuel_kg"].sum() == pytest.approx(study.attrs["summary"]["fuel_kg"])
    for round_ in study["routed"].children.values():
        assert round_["saving_kg"].count() == round_["routed"].sum()
    assert main(["status", str(tmp_path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["state"] == "optimal"
