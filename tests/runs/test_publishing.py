"""A study's published plan and bound never get worse."""

import json
import re
import shutil
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.cli import commands, main
from flowplan.readers import reference
from flowplan.runs import run
from flowplan.runs.best import better
from flowplan.store.place import Place
from tests.store.test_store import flip_a_bit
from tests.support.fleets import example, listed

FLIGHTS = example(12)
FIGURES = ["saving_percent", "saving_bound_percent", "gap_points", "status"]
#: The commands that wrote the folders of the fixture.
RELEASED = {
    "run": (commands.run, "list.csv", {}),
    "sweep": (commands.sweep, "list.csv", {"max_size": "2,3"}),
    "bare": (commands.sweep, "bare.csv", {"max_size": "2,3"}),  # no airline, time or formation
}


class Killed(BaseException):
    pass


@pytest.fixture
def shared_options(client):
    return {"client": client, "solver": "highs", "quiet": True}


@pytest.fixture(scope="module")
def finished(plan, tmp_path_factory):
    return plan(FLIGHTS, out=(out := tmp_path_factory.mktemp("finished"))), out


@pytest.fixture
def released(tmp_path, shared_options):
    """Run again what wrote a folder. Never replace the fixture: users have such folders."""
    shutil.unpack_archive(Path(__file__).parents[1] / "data" / "results-0.1.0.zip", tmp_path)

    def again(name, **options):
        command, flights, own = RELEASED[name]
        where = {"flights": tmp_path / flights, "out": str(tmp_path / name)}
        return command(**where | own | shared_options | options)

    return again


@contextmanager
def interrupted():
    """Ctrl-C as the search starts."""

    def start(*arguments, start=run._start):
        pricing = start(*arguments)
        pricing.state.deadline.interrupted = True
        return pricing

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "_start", start)
        yield


@contextmanager
def killed_before_writing(name):
    def write(place, data, write=Place.write, **options):
        if place.url.endswith(name):
            raise Killed
        write(place, data, **options)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Killed):  # noqa: PT012
        patch.setattr(Place, "write", write)
        yield


def figures(summary):
    return [summary[name] for name in FIGURES]


def summary_in(out):
    return json.loads((out / "summary.json").read_text())


def tables_in(out):
    return {path.relative_to(out): path.read_bytes() for path in out.rglob("*.csv")}


@pytest.mark.parametrize("where", ["out", "store"])
def test_a_repeat_with_no_time_keeps_the_plan(plan, tmp_path, where):
    first = plan(FLIGHTS, **{where: tmp_path})
    files = tables_in(tmp_path)
    again = plan(FLIGHTS, time_limit=0, **{where: tmp_path})
    assert figures(again.summary) == figures(first.summary)
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table, check_exact=True)
    assert "Keeping an earlier run's plan" in again.summary["notes"][-1]
    assert tables_in(tmp_path) == files
    study = flowplan.open_study(tmp_path).load()
    assert study.attrs["summary"] == again.summary
    assert study["plan/flights/fuel_kg"].sum() == pytest.approx(first.summary["fuel_kg"])
    assert plan(FLIGHTS, time_limit=0, overwrite=True, **{where: tmp_path}).saving_percent == 0


def test_an_interrupted_repeat_keeps_the_plan_and_its_exit_status(
    finished, shared_options, tmp_path
):
    out = shutil.copytree(finished[1], tmp_path / "out")
    with interrupted():
        assert commands.run(flights=FLIGHTS, out=out, **shared_options) == 130
    assert figures(summary_in(out)) == figures(finished[0].summary)
    assert tables_in(out) == tables_in(finished[1])


def test_a_sweep_keeps_each_value_also_those_not_reached(shared_options, tmp_path):
    options = {"flights": FLIGHTS, "max_shift": "15,60", "out": tmp_path} | shared_options
    first, files = flowplan.sweep(**options), tables_in(tmp_path)
    assert first["saving_percent"].min() > 0
    pd.testing.assert_frame_equal(flowplan.sweep(**options, time_limit=0), first)
    with interrupted():
        assert commands.sweep(**options) == 130
        assert tables_in(tmp_path) == files
        only_store = options | {"out": None, "store": tmp_path / "study.zarr"}
        pd.testing.assert_frame_equal(flowplan.sweep(**only_store), first)


@pytest.mark.parametrize("name", ["best/plan/c/0", "legs.csv", "summary.json"])
def test_a_killed_repeat_leaves_the_plan(plan, finished, tmp_path, capsys, name):
    out = shutil.copytree(finished[1], tmp_path / "out")
    with killed_before_writing(name):
        plan(FLIGHTS, out=out, time_limit=0)
    assert tables_in(out) == tables_in(finished[1])
    for summary in (summary_in(out), flowplan.open_study(out).attrs["summary"]):
        assert figures(summary) == figures(finished[0].summary)
    assert main(["status", str(out)]) == main(["report", str(out)]) == 0
    assert f"Published   saving {finished[0].saving_percent:.3f}%" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "read"),
    [("plan/legs/size/c/0", flowplan.open_study), ("legs.csv", commands.report)],
)
def test_a_better_plan_outlives_a_kill_while_it_is_written(plan, finished, tmp_path, name, read):
    plan(FLIGHTS, out=tmp_path, time_limit=0)
    with killed_before_writing(name):
        plan(FLIGHTS, out=tmp_path)
    assert summary_in(tmp_path)["status"] == "time_limit"
    with pytest.raises(FlowplanError, match="stopped while it did"):
        read(tmp_path)
    plan(FLIGHTS, out=tmp_path, time_limit=0)
    assert tables_in(tmp_path) == tables_in(finished[1])
    read(tmp_path)


@pytest.mark.parametrize("also", [[], ["plan/legs/size/c/0"]])
def test_the_published_tables_stand_in_for_a_damaged_copy(plan, finished, tmp_path, also):
    out = shutil.copytree(finished[1], tmp_path / "out")
    for name in ("best/plan/c/0", *also):
        flip_a_bit(out / "study.zarr" / name)
    assert figures(plan(FLIGHTS, out=out, time_limit=0).summary) == figures(finished[0].summary)
    assert tables_in(out) == tables_in(finished[1])


def test_another_study_inherits_nothing_from_a_store_that_lost_its_identity(
    plan, finished, tmp_path
):
    out = shutil.copytree(finished[1], tmp_path / "out")
    (out / "study.zarr/zarr.json").write_text("{")
    assert plan(FLIGHTS.assign(airline="ZZ"), out=out, time_limit=0).saving_percent == 0


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ((5, 9, "time_limit"), (4, 7, "interrupted"), (5, 7, 2, "interrupted")),
        ((4, 7, "interrupted"), (5, 9, "time_limit"), (5, 7, 2, "time_limit")),
        ((5, 9, "time_limit"), (4, 5, "time_limit"), (5, 5, 0, "optimal")),
        ((5, 7, "stalled"), (0, 9, "time_limit"), (5, 7, 2, "stalled")),
        ((6, 9, "time_limit"), (5, 7, "stalled"), (6, 7, 1, "stalled")),
        ((4, 4, "optimal"), (5, 9, "time_limit"), (5, 9, 4, "time_limit")),  # a false bound
        ((4, 6, "stalled", "0.1.0"), (5, 9, "time_limit"), (5, 9, 4, "time_limit")),
        ((6, 9, "stalled", "0.1.0"), (5, 7, "time_limit"), (6, 9, 3, "stalled")),
        ((6, 6, "optimal", "0.1.0"), (5, 7, "stalled"), (5, 7, 2, "stalled")),
    ],
)
def test_the_plan_and_the_bound_are_each_kept_on_their_own(finished, old, new, expected):
    def made(saving, bound, status, version=flowplan.__version__):
        own = dict(zip(FIGURES, (saving, bound, bound - saving, status), strict=True))
        summary = finished[0].summary | own | {"version": version, "net_saving_percent": saving}
        return replace(finished[0], summary=summary, legs=finished[0].legs[:saving])

    best, _ = better(made(*new), made(*old))
    assert tuple(figures(best.summary)) == expected
    assert len(best.legs) == expected[0]


@pytest.mark.parametrize("name", RELEASED)
def test_a_folder_of_the_first_release_still_works(released, tmp_path, capsys, name):
    out = tmp_path / name
    before = flowplan.open_study(out).load().attrs["summary"]
    assert before["version"] == "0.1.0"
    assert main(["status", str(out)]) == main(["report", str(out)]) == 0
    assert "finished (optimal)" in capsys.readouterr().out
    assert f"{before['saving_percent']:.3f}%" in (out / "report.html").read_text()
    assert released(name) == 0
    after = flowplan.open_study(out).load().attrs["summary"]
    assert (after["version"], after["status"]) == (flowplan.__version__, "optimal")
    assert after["saving_percent"] == pytest.approx(before["saving_percent"], abs=0.01)


@pytest.mark.parametrize("name", ["run", "sweep"])
def test_a_plan_of_the_first_release_outlasts_runs_that_are_cut_short(released, tmp_path, name):
    out = tmp_path / name
    files = tables_in(out)
    with killed_before_writing("best/plan/c/0"):
        released(name, time_limit=0)
    with interrupted():
        assert released(name) == 130
    assert released(name, time_limit=0) == 0
    new_column = re.compile(rb"(?m),(folder|max_size-\d),[^,\n]*,[^,\n]*$")  # three of sweep.csv
    assert {path: new_column.sub(b"", data) for path, data in tables_in(out).items()} == files
    summary = flowplan.open_study(out).load().attrs["summary"]
    assert summary["version"] == "0.1.0"
    assert "has not checked them" in summary["notes"][-1]


@pytest.mark.parametrize(
    "column", ["flights/fuel_kg", "flights/airline", "legs/formation", "formations/join_utc"]
)
@pytest.mark.usefixtures("released")
def test_a_lost_chunk_of_the_first_release_is_not_taken_for_a_blank_column(tmp_path, column):
    (tmp_path / f"run/study.zarr/plan/{column}/c/0").unlink()
    with pytest.raises(FlowplanError, match=f"{column}/c/0 is missing"):
        flowplan.open_study(tmp_path / "run")


def test_a_study_goes_on_with_the_airports_that_it_began_with(plan, tmp_path, monkeypatch):
    flights = listed("BRU-JFK:A333 LHR-JFK:A333 LHR-LAX:A320")
    with monkeypatch.context() as patch:
        built_in = reference._built_in_airports
        patch.setattr(reference, "_built_in_airports", lambda _: built_in(False))
        patch.setattr(reference, "_RANGE_MARGIN", 10)
        first = plan(flights, out=tmp_path)
    again = plan(flights, out=tmp_path)
    assert figures(again.summary) == figures(first.summary)
    assert any("goes on as it began" in note for note in again.summary["notes"])
    afresh = plan(flights, out=tmp_path, overwrite=True)
    assert (len(first.flights), len(afresh.flights)) == (3, 2)
    assert afresh.flights["solo_fuel_kg"][0] != first.flights["solo_fuel_kg"][0]
