"""A preset's options: removing one, and hearing which limit binds."""

import json

import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.model import cautions
from flowplan.model.keywords import speaks_flags
from flowplan.model.options import Options
from flowplan.model.presets import PRESET_OPTIONS, PRESETS
from flowplan.model.scenarios import scenarios
from flowplan.model.sweep import Sweep
from flowplan.readers.config import with_config
from tests.support.fleets import listed

UNTIMED = listed("JFK-LHR:B772 JFK-LHR:B772")
#: They can fly together within a shift of 60 minutes, and not within 20.
APART = UNTIMED.assign(departure_utc=["21:00", "21:55"])
ROUTED = ["JFK-LHR:B772@21:00", "JFK-LHR:B772@21:55"]
OPERATIONAL = {"preset": "operational"}


@pytest.mark.parametrize("name", sorted(PRESET_OPTIONS))
@pytest.mark.parametrize("word", ["none", "None"])
def test_none_removes_that_value_and_no_other(name, word):
    rest = {key: value for key, value in PRESETS["operational"].items() if key != name}
    assert Options.parse(OPERATIONAL | {name: word}) == Options(**OPERATIONAL, **rest)
    assert Options.parse({name: word}) == Options()


def test_none_in_a_file_and_over_a_file(tmp_path):
    (config := tmp_path / "study.toml").write_text('preset = "operational"\nmax-move = "none"')
    assert Options.parse(with_config({"config": config})).max_move is None
    config.write_text('max-move = 5\nwake = "w.csv"')
    given = {"config": config, "max_move": "none", "follower_saving": "none"}
    options = Options.parse(with_config(given))
    assert (options.max_move, options.wake) == (None, str(tmp_path / "w.csv"))


def test_none_in_sweeps():
    for values in ("5,none", [5, None]):
        cases = scenarios(OPERATIONAL | {"max_move": values})
        assert [case.options.max_move for case in cases] == [5, None]
    swept = Sweep.parse(OPERATIONAL | {"max_shift": "5", "max_move": "none", "max_size": "none"})
    assert [(step.shift_limit_min, step.max_size) for step in swept.steps] == [(5, 3)]
    ladder = scenarios(OPERATIONAL | {"ladder": True, "max_move": "none"})
    assert {case.options.max_move for case in ladder} == {None}


def test_none_is_no_way_round_an_unknown_option():
    with pytest.raises(FlowplanError, match="no option max_size"):
        Options.parse({"max_size": "none"}, ["speed"])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (OPERATIONAL | {"max_shift": 60}, "is --max-move 10, which --preset operational sets."),
        (OPERATIONAL | {"max_shift": 60, "max_move": 15}, "is --max-move 15. So"),
        ({"max_shift": 60, "max_move": 10}, "is --max-move 10. So --max-shift 60 plans as 20."),
        (OPERATIONAL | {"max_shift": 20}, None),
        (OPERATIONAL | {"max_shift": 60, "max_move": "none"}, None),
        (OPERATIONAL, None),
    ],
)
def test_a_shift_limit_that_cannot_bind_is_told(given, words):
    doubts = cautions.doubts(vars(Options.parse(given)))
    assert [words in doubt and "--max-move none" in doubt for doubt in doubts] == [True] * bool(
        words
    )


def test_a_run_says_which_limit_binds_and_the_remedy_works(client, tmp_path, capsys):
    APART.to_csv(flights := tmp_path / "list.csv", index=False)

    def run(name, *more):
        words = ["--preset=operational", "--max-shift=60", "--solver=highs", "--quiet", *more]
        where = [f"--out={tmp_path / name}", f"--scheduler={client.scheduler.address}"]
        assert main(["run", str(flights), *words, *where]) == 0
        summary = json.loads((tmp_path / name / "summary.json").read_text())
        report = (tmp_path / name / "report.html").read_text()
        shown = capsys.readouterr().err, " ".join(summary["notes"]), report
        return summary, ["give --max-move none" in text for text in shown]

    summary, is_told = run("bound")
    assert (summary["options"]["max_move"], summary["solo"], is_told) == (10, 2, [True] * 3)
    summary, is_told = run("free", "--max-move", "none")
    assert (summary["options"]["max_move"], summary["solo"], is_told) == (None, 0, [False] * 3)


@pytest.mark.parametrize(
    "more",
    [
        {"max_shift": [10, 60]},
        {"max_shift": 60, "lead": ["fixed", "rotate"]},
        {"max_shift": 60, "date": "2026-07-14..2026-07-15"},
        {"max_shift": 60, "ladder": True},
    ],
)
def test_a_sweep_says_which_limit_binds(client, tmp_path, capsys, more):
    flowplan.sweep(
        APART, **OPERATIONAL, **more, client=client, solver="highs", quiet=True, out=tmp_path
    )
    words = "--max-move 10, which --preset operational sets"
    assert capsys.readouterr().err.count(words) == 1
    assert words in (tmp_path / "report.html").read_text()


def test_route_says_which_limit_binds_and_the_remedy_works(capsys):
    words = ["route", *ROUTED, "--preset=operational", "--speed=best", "--max-shift=60", "--json"]
    for more, is_allowed in (([], False), (["--max-move", "none"], True)):
        assert main(words + more) == 0
        out, err = capsys.readouterr()
        assert json.loads(out)["is_allowed"] == is_allowed
        assert ("give --max-move none" in err) != is_allowed


@pytest.mark.parametrize(
    ("command", "blamed", "remedy"),
    [
        ("run --preset operational", "--preset operational", "give --max-move none"),
        ("sweep --preset operational --ladder", "--preset operational", "give --max-move none"),
        ("run --preset operational --max-move 5", "--max-move", "give --max-move none"),
        ("run --max-shift 5", "--max-shift", "leave out --max-shift"),
        (
            "run --preset operational --max-shift 60",
            "--max-shift",
            "leave out --max-shift and give --max-move none",
        ),
    ],
)
def test_a_list_without_times_blames_what_was_given(tmp_path, capsys, command, blamed, remedy):
    UNTIMED.to_csv(flights := tmp_path / "list.csv", index=False)
    assert main([*command.split(), str(flights), "--out", str(tmp_path / "out")]) == 2
    said = capsys.readouterr().err.splitlines()[-1]
    assert said.startswith(f"flowplan: {blamed} needs departure times.")
    assert said.endswith(f"To plan without times, {remedy}.")


def test_in_python_the_remedy_is_a_keyword_and_works(plan):
    speaks_flags.set(False)
    for flights in (UNTIMED, flowplan.read_flights(UNTIMED)):
        with pytest.raises(
            FlowplanError, match=r'^`preset="operational"` needs.*`max_move="none"`'
        ):
            plan(flights, **OPERATIONAL)
    assert plan(UNTIMED, **OPERATIONAL, max_move="none").summary["formations"] == {"2": 1}


def test_a_route_with_a_time_missing_blames_the_preset():
    with pytest.raises(FlowplanError, match=r"^--preset operational needs departure times"):
        flowplan.route([ROUTED[0], "JFK-LHR:B772"], **OPERATIONAL)
