"""A bound is called proved only where it is. Elsewhere it is an estimate, and says why."""

import json
import re
from dataclasses import replace

import pytest

import flowplan
from flowplan.cli import commands, main
from flowplan.compat.formats import bound_basis
from flowplan.results.record import ENDINGS
from flowplan.runs.best import better
from flowplan.runtime.progress import Progress, describe
from tests.support.fleets import example
from tests.support.wording import assert_says, text_of

FLIGHTS = example(6).assign(departure_utc="21:00")


@pytest.mark.parametrize(
    ("options", "basis"),
    [
        ({}, "proved"),
        ({"speed": "meet"}, "proved"),
        ({"speed": "best", "max_shift": 20}, "proved"),
        ({"speed": "meet", "max_shift": 0}, "searched"),
        ({"speed": "meet", "max_move": 10}, "searched"),
        ({"wind": ["example"]}, "searched"),
    ],
)
def test_an_earlier_summarys_basis_follows_from_its_options(options, basis):
    assert bound_basis({"options": options}) == basis
    for recorded in ("proved", "searched"):
        assert bound_basis({"options": options, "bound_basis": recorded}) == recorded


@pytest.mark.parametrize("basis", ["proved", "searched"])
def test_progress_and_the_dashboard(capsys, basis):
    progress = Progress(quiet=False)
    progress.cover("every plan", basis)
    progress.score(1, 2)
    assert_says(basis, capsys.readouterr().err)
    assert_says(basis, " ".join(describe(progress.snapshot()).values()))
    name = {"proved": "proved", "searched": "estimated"}[basis]
    assert progress._line().endswith(f"best saving 1.000%, {name} bound 2.000%")


@pytest.mark.parametrize(
    ("options", "basis"),
    [
        ({"max_size": 2}, "proved"),
        ({"max_size": 2, "wind": "example"}, "searched"),
        ({"preset": "operational"}, "searched"),
    ],
)
def test_a_plan_its_status_and_its_report(plan, tmp_path, capsys, options, basis):
    found = plan(FLIGHTS, **options, out=tmp_path)
    assert found.bound_basis == flowplan.open_plan(tmp_path).bound_basis == basis
    assert main(["status", str(tmp_path)]) == 0
    assert_says(basis, capsys.readouterr().out)
    assert_says(basis, text_of(tmp_path))
    for status in ENDINGS:
        assert_says(basis, repr(replace(found, summary=found.summary | {"status": status})))


@pytest.mark.parametrize(
    "more",
    [
        {"max_shift": "5,15"},
        {"max_shift": 5, "date": "2026-07-14..2026-07-15"},
        {"max_shift": 5, "lead": "fixed,rotate"},
    ],
)
@pytest.mark.parametrize(("speed", "basis"), [("best", "proved"), ("meet", "searched")])
def test_sweeps_and_seasons(client, tmp_path, capsys, more, speed, basis):
    options = {"client": client, "solver": "highs", "quiet": True, "max_size": 2, "speed": speed}
    assert commands.sweep(flights=FLIGHTS, **options, **more, out=str(tmp_path)) == 0
    assert_says(basis, capsys.readouterr().out)
    assert_says(basis, first := text_of(tmp_path))
    assert main(["report", str(tmp_path)]) == 0
    assert re.findall(r"\w+ bound", text_of(tmp_path)) == re.findall(r"\w+ bound", first)
    if "date" in more:
        assert json.loads((tmp_path / "season.json").read_text())["bound_basis"] == basis


def test_a_sweep_of_both_kinds_says_which_is_which(client, tmp_path, capsys):
    options = {"client": client, "solver": "highs", "quiet": True, "max_size": 2, "max_shift": 5}
    assert commands.sweep(flights=FLIGHTS, **options, speed="meet,best", out=str(tmp_path)) == 0
    shown = [capsys.readouterr().out, text_of(tmp_path)]
    assert main(["report", str(tmp_path)]) == 0
    for text in (*shown, text_of(tmp_path)):
        assert "an estimated bound for speed-meet. It rests on a numerical search" in text
        assert "Each other plan has a proved bound" in text


@pytest.mark.parametrize("tighter", ["proved", "searched"])
def test_the_basis_goes_with_the_bound_that_is_kept(plan, tighter):
    found = plan(FLIGHTS, max_size=2)

    def made(saving, bound, basis):
        figures = {"saving_percent": saving, "saving_bound_percent": bound, "bound_basis": basis}
        return replace(found, summary=found.summary | figures | {"net_saving_percent": saving})

    runs = made(5, 9, "searched" if tighter == "proved" else "proved"), made(4, 7, tighter)
    for new, old in (runs, runs[::-1]):
        best, _ = better(new, old)
        assert (best.saving_percent, best.saving_bound_percent, best.bound_basis) == (5, 7, tighter)
