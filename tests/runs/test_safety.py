"""Whatever is run on a folder, no finished result is lost or mixed without --overwrite."""

import json
import shutil
from contextlib import contextmanager
from functools import partial

import numpy as np
import pandas as pd
import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.runs import driver
from tests.runs.test_season import DATES, dated

FLIGHTS = dated(DATES[:4], 5)
SHARED = {"max_size": 2, "solver": "highs", "quiet": True}


def period(first, last, **options):
    return {"date": f"{DATES[first]}..{DATES[last]}", "max_shift": 90} | options


#: Commands of one family may follow each other if the later covers the earlier's days.
COMMANDS = {
    "season": [period(0, 1), period(0, 3), period(1, 2), period(0, 3, fuel_price=2)],
    "other option": [period(0, 1, max_shift=200), period(0, 3, max_shift=200)],
    "other flights": [period(0, 3, flights=FLIGHTS.assign(aircraft="B772"))],
    "scenarios": [{"max_move": "45,100", "date": DATES[0]}],
    "seasons": [period(0, 1, max_shift="90,200")],
    "values": [{"max_shift": "90,200", "date": DATES[0]}],
    "run": [{"max_shift": 90, "date": DATES[0]}],
}


def run(client, out, options, **more):
    options = {"flights": FLIGHTS, "client": client, "out": out} | SHARED | options | more
    is_sweep = ".." in options["date"] or "," in str(
        options.get("max_move", options.get("max_shift"))
    )
    return (flowplan.sweep if is_sweep else flowplan.plan)(**options)


def every_byte(out, *, but_for="nothing"):
    files = (path for path in out.rglob("*") if path.is_file() and but_for not in path.parts)
    return {path: path.read_bytes() for path in files}


def finished(out):
    """By folder, what each finished plan is of and what it flies."""
    found = {}
    for path in out.rglob("summary.json"):
        if (summary := json.loads(path.read_text()))["status"] == "optimal":
            options = {name: summary["options"][name] for name in ("max_shift", "max_move", "date")}
            found[path.parent] = (
                options,
                summary["saving_kg"],
                (path.parent / "legs.csv").read_bytes(),
            )
    return found


def assert_totals_are_those_of_the_plans(out):
    plans = finished(out)
    for path in out.rglob("season.json"):
        if "scenarios" not in (total := json.loads(path.read_text())):
            days = [
                saving_kg
                for folder, (_, saving_kg, _) in plans.items()
                if folder.parent == path.parent
            ]
            assert (total["days_planned"], total["saving_kg"]) == (
                len(days),
                pytest.approx(sum(days)),
            )
    if (out / "sweep.csv").exists():
        table = pd.read_csv(out / "sweep.csv").query("status == 'optimal'")
        assert {out / folder for folder in table["folder"]} == plans.keys()
        assert (out / "season.json").exists() == ("date" in table)
    else:
        assert plans.keys() <= {out}


@contextmanager
def after_the_first_plan(action):
    def side_by_side(members, place, executor, deadline, progress, real=driver.side_by_side):
        for number, outcome in enumerate(real(members, place, executor, deadline, progress)):
            yield outcome
            if number == 0:
                action(deadline)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(driver, "side_by_side", side_by_side)
        yield


def interrupt(deadline):
    deadline.interrupted = True


def rival(client, out, options, _deadline):
    """Tasks are at work in their stores, and claims beat. All else must stand still."""

    def results():
        files = every_byte(out, but_for="study.zarr")
        return {path: data for path, data in files.items() if "claims" not in path.parts}

    before = results()
    with pytest.raises(FlowplanError, match=r"in use by process .* another --out"):
        run(client, out, options, overwrite=True)
    assert results() == before


@pytest.mark.parametrize("seed", range(3))
def test_random_sequences_lose_and_mix_nothing(client, tmp_path, seed):
    rng, held, seen = np.random.default_rng(seed), None, set()

    def pick(family=None):
        family = family or str(rng.choice(list(COMMANDS)))
        return family, COMMANDS[family][rng.integers(len(COMMANDS[family]))]

    for turn in range(16):
        family, options = pick(held if rng.random() < 0.5 else "season" * (turn == 0))
        event, overwrite = rng.choice(["none", "interrupt", "rival"]), rng.random() < 0.12
        actions = {"interrupt": interrupt, "rival": partial(rival, client, tmp_path, pick()[1])}
        plans, files = finished(tmp_path), every_byte(tmp_path)
        try:
            with after_the_first_plan(actions.get(event, lambda _: None)):
                run(client, tmp_path, options, overwrite=overwrite)
        except FlowplanError as error:
            refusal = str(error)
        else:
            refusal = ""
        seen.add("refused" if refusal else event)
        if refusal:
            assert not overwrite
            assert "--overwrite" in refusal
            assert "--store" not in refusal
            assert every_byte(tmp_path) == files
        elif not overwrite:
            assert held in (None, family)
            assert plans.items() <= finished(tmp_path).items()
        held = held if refusal else family
        assert_totals_are_those_of_the_plans(tmp_path)
    assert len(seen) >= 3


@pytest.fixture(scope="module")
def finished_season(client, tmp_path_factory):
    run(client, out := tmp_path_factory.mktemp("season"), period(0, 3), delays="typical", days=20)
    return out


@pytest.fixture
def season(finished_season, tmp_path):
    return shutil.copytree(finished_season, tmp_path / "out")


def test_a_repeat_that_is_interrupted_keeps_every_day(client, season):
    files = {name: (season / name).read_bytes() for name in ("sweep.csv", "season.json")}
    with after_the_first_plan(interrupt):  # and without the delays, which it must keep too
        assert run(client, season, period(0, 3)).attrs["was_interrupted"]
    assert files == {name: (season / name).read_bytes() for name in files}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (COMMANDS["scenarios"][0], "holds a season"),
        (COMMANDS["values"][0], "already exists"),
        (COMMANDS["run"][0], "already exists"),
        (period(0, 3, max_shift=20), "2026-07-01 with --max-shift 90, not 20"),
        (period(0, 6, max_shift=20), "2026-07-01 with --max-shift 90, not 20"),
        (period(1, 3), "plans for 2026-07-01, which this sweep leaves out"),
        (period(0, 3, flights=FLIGHTS[1:]), "2026-07-01 with other flights"),
        (period(0, 3, flights=FLIGHTS[5:]), "2026-07-01 that this sweep could not make"),
    ],
)
def test_another_study_is_refused_before_a_byte_changes(client, season, capsys, options, words):
    files = every_byte(season)
    with pytest.raises(FlowplanError, match=rf"{words}.*--overwrite.*another --out"):
        run(client, season, options)
    assert every_byte(season) == files
    assert main(["status", str(season)]) == 0
    assert capsys.readouterr().out.count("finished (optimal)") == 4


def test_results_are_not_mixed_with_those_of_another_store(client, season, tmp_path):
    with pytest.raises(FlowplanError, match="whose stores are in"):
        run(client, season, period(0, 3, flights=FLIGHTS[1:]), store=tmp_path / "other")


@pytest.mark.parametrize("family", ["run", "values", "scenarios"])
def test_overwriting_leaves_nothing_of_the_season_but_the_users_files(client, season, family):
    (mine := season / DATES[1] / "mine.txt").write_text("")
    run(client, season, COMMANDS[family][0], overwrite=True)
    assert list(season.glob("2026-*/*")) == [mine]
    assert not (season / "season.json").exists()
    assert_totals_are_those_of_the_plans(season)


def test_a_list_of_folders_cannot_point_outside(client, season, tmp_path):
    (outside := tmp_path / "summary.json").write_text("")
    (season / "scenarios.json").write_text('{"folders": {"a": ".."}}')
    with pytest.raises(FlowplanError, match="not inside it"):
        run(client, season, period(0, 3), overwrite=True)
    assert outside.exists()
