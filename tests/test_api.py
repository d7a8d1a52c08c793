"""The Python API as its user meets it: help, types, errors, their own columns, and figures."""

import inspect
import pydoc
import re
import subprocess
import sys
from pathlib import Path
from typing import Literal, get_args, get_origin

import pandas as pd
import pytest
from matplotlib.figure import Figure

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.model import keywords, options
from flowplan.model.presets import PRESET_OPTIONS
from tests.support.fleets import example

TAKEN = {
    keywords.Study: options.PLAN_OPTIONS,
    keywords.Sweep: options.PLAN_OPTIONS + options.names("comparing", "delay"),
    keywords.Route: [*options.ROUTE_OPTIONS, "config"],
    keywords.Reading: [*options.names("input"), "aircraft", "airports", "quiet", "config"],
    keywords.Simulate: set(options.SIMULATE_OPTIONS) - {"delays"},
}


@pytest.fixture
def wording():
    """As it is."""


def test_the_keywords_are_the_command_lines_options():
    for typed, names in TAKEN.items():
        assert set(typed.__annotations__) == set(names)
    for name, annotation in keywords.Study.__annotations__.items():
        metavar = options.Options.__dataclass_fields__[name].metadata["metavar"]
        choices = metavar.split("|") if re.fullmatch(r"[a-z-]+(\|[a-z-]+)+", metavar) else []
        literals = (kind for kind in get_args(annotation) if get_origin(kind) is Literal)
        words = [word for literal in literals for word in get_args(literal)]
        assert words == choices + ["none"] * (name in PRESET_OPTIONS), name


def documented(text):
    """The names that head an entry, such as `out : path` or `flights, example`."""
    heads = re.findall(r"(?m)^ *(\w+(?:, \w+)*)(?: : .*)?$", text)
    return {name for head in heads for name in head.split(", ")}


def test_help_names_every_argument():
    names = ["save", "simulate", "replan", "candidates", "partners", "times", "plot"]
    methods = [getattr(flowplan.Plan, name) for name in names]
    functions = [getattr(flowplan, name) for name in flowplan.__all__ if name.islower()]
    for function in functions + methods:
        arguments = set(inspect.signature(function).parameters) - {"self"}
        assert documented(inspect.getdoc(function)) >= arguments, function
    shown = pydoc.render_doc(flowplan.plan)
    assert documented(shown) >= set(options.PLAN_OPTIONS)


SCRIPT = """
import pandas as pd
from matplotlib import pyplot as plt

import flowplan

flights = flowplan.read_flights("list.csv", times="local", from_=["GB", "FR"])
plan = flowplan.plan(flights, preset="operational", max_move=5, wind=["u.nc", "v.nc"], out="out")
flowplan.plan(flights, preset="operational", max_move="none", lead="none")
saving: float = plan.saving_percent + flowplan.route(["ATL-BCN:A343"], speed="best").fuel_kg
chances: pd.DataFrame = plan.simulate("typical", max_hold=5).formations
plan.plot(ax=plt.gca()).set_title(str(plan.times().index[0]))
flowplan.plot_sweep(flowplan.sweep("list.csv", max_shift=[5, 15], lead=["rotate", "fixed"]))
"""
MISTAKES = [
    "flowplan.plan(max_shfit=5)",
    "flowplan.plan(max_shift=[5, 15])",
    'flowplan.plan(speed="fastest")',
    'flowplan.route(["ATL-BCN:A343"], max_size=2)',
    "plan.simulate(hold=5)",
    "flowplan.plann()",
]


def test_a_strict_checker_passes_a_script_and_fails_each_mistake(tmp_path):
    (tmp_path / "good.py").write_text(SCRIPT)
    (tmp_path / "bad.py").write_text(
        "\n".join(["import flowplan", "from good import plan", *MISTAKES])
    )
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent"]
    command += [tmp_path / "good.py", tmp_path / "bad.py"]
    root = Path(flowplan.__file__).parents[1]  # where mypy finds an editable install, and its cache
    lines = subprocess.run(command, cwd=root, capture_output=True, text=True).stdout.splitlines()
    places = {Path(line.partition(": ")[0]).name for line in lines if ": error" in line}
    assert places == {f"bad.py:{line}" for line in range(3, 3 + len(MISTAKES))}, lines


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"max_shift": -1}, "`max_shift` cannot be -1"),
        ({"max_shift": [5, 15]}, "use `flowplan.sweep`"),
        (
            {"wake": "w.csv", "lead": "rotate"},
            '`wake` needs a fixed line. Leave out `lead="rotate"`',
        ),
        ({"from_": "--out"}, "`from_` --OUT is not a known airport"),
    ],
)
def test_errors_in_python_name_keywords(given, words):
    with pytest.raises(FlowplanError) as refusal:
        flowplan.plan(example(2), **given)
    assert words in str(refusal.value)


def test_the_command_line_suggests_what_was_meant(capsys):
    for typed in ("--max-shfit", "--max_shift=5"):
        with pytest.raises(SystemExit, match="2"):
            main(["run", "--example", "transatlantic", typed])
        assert "Did you mean --max-shift?" in capsys.readouterr().err
    assert main(["run", "--example", "transatlantic", "--max-shift", "5,15"]) == 2
    assert "--max-shift cannot be '5,15'" in (said := capsys.readouterr().err)
    assert "flowplan sweep" in said


def test_only_those_with_a_licence_hear_of_gurobi(plan, monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("GRB_LICENSE_FILE", raising=False)
    assert plan(example(2), solver="auto").summary["solver"] == "highs"
    assert "Gurobi" not in capsys.readouterr().err
    (tmp_path / "gurobi.lic").write_text("")
    plan(example(2), solver="auto")
    assert "not Gurobi" in capsys.readouterr().err


def test_a_users_own_columns_come_through(plan, tmp_path):
    own = {"tail": ["007", "=A1", "", "N4"], "fuel_kg": "9", "cost_money": "-1.234", "=a/b": "x"}
    flights = pd.concat([example(1).assign(origin="QQQ", tail="lost"), example(4).assign(**own)])
    flights.to_csv(tmp_path / "list.csv", index=False)
    found = plan(tmp_path / "list.csv", out=(out := tmp_path / "out"), max_size=2)
    names = ["tail", "input_fuel_kg", "cost_money", "=a/b"]
    assert list(found.flights.columns[-4:]) == names
    assert "'=A1" in (out / "flights.csv").read_text()
    assert main(["report", str(out), "--fuel-price", "1"]) == 0
    read = flowplan.read_flights(tmp_path / "list.csv")
    assert read.shape == (4, 6)
    for again in (found, flowplan.open_plan(out), plan(read, max_size=2)):
        assert again.flights[names].fillna("").iloc[:, 0].tolist() == own["tail"]
        assert again.flights[names].iloc[0].tolist() == ["007", "9", "-1.234", "x"]
    # They are no part of the study, so they may change without a new one.
    changed = plan(flights.assign(tail=7), out=out, max_size=2)
    assert changed.flights["tail"].tolist() == [7] * 4


def test_times_are_datetimes_on_the_right_days(plan):
    flights = example(6).assign(departure_utc=["23:58", "00:03", "21:00"] * 2)
    daily = plan(flights, max_shift=30, max_size=2)
    with pytest.raises(FlowplanError, match="repeats daily"):
        daily.times()
    dated = plan(flights, max_shift=30, max_size=2, date="2026-07-14")
    for found, times in ((daily, daily.times("2026-07-14")), (dated, dated.times())):
        minutes = times.sub(times["departure_utc"], axis=0) / pd.Timedelta("1min")
        own = found.flights.set_index("flight_id")
        assert list(minutes["new_departure_utc"]) == pytest.approx(list(own["shift_min"]), abs=1)
        landing = own["shift_min"] + own["airborne_min"]
        assert list(minutes["new_arrival_utc"]) == pytest.approx(list(landing), abs=1)
        solo_min = list(own["solo_airborne_min"])
        assert list(minutes["arrival_utc"]) == pytest.approx(solo_min, abs=1)
        assert own["shift_min"].abs().max() > 5  # or a time that was not moved would pass
        clocks = times["departure_utc"].dt.strftime("%H:%M")
        assert list(clocks) == list(flights["departure_utc"])
    assert set(daily.times("2026-07-14")["departure_utc"].dt.day) == {14}
    assert daily.times("2026-07-14").iloc[0, 0] == pd.Timestamp("2026-07-14T23:58Z")
    # --date is local, and 00:03 UTC is the evening before in America.
    assert list(dated.times()["departure_utc"].dt.day) == [14, 15, 14] * 2


def test_figures_for_papers(plan, client):
    found, route = plan(example(6), wind="example", max_size=2), flowplan.route(["NRT-LAX:B77W"])
    table = flowplan.sweep(example(6), max_size=[1, 2], client=client, quiet=True, solver="highs")
    ladder = pd.DataFrame({"scenario": ["The paper's ceiling", "$a$"], "saving_percent": [9, 2]})
    axes = (figure := Figure()).subplots(4)
    assert found.plot(ax=axes[0]) is axes[0]
    assert [line.get_label() for line in axes[0].lines] == ["alone", "2 together"]
    for line, size in zip(axes[0].lines, (1, 2), strict=True):
        legs, drawn = (
            found.legs.query(f"size == {size} and distance_km > 1"),
            pd.Series(line.get_xdata()),
        )
        for lon in (*legs["from_lon"], *legs["to_lon"]):
            assert (drawn - lon).abs().min() < 0.01
    assert len(axes[0].images) == 1
    assert {text.get_text() for text in route.plot(ax=axes[1]).texts} == {"NRT", "LAX"}
    assert list(flowplan.plot_sweep(table, axes[2]).lines[0].get_ydata()) == list(
        table["saving_percent"]
    )
    assert list(axes[2].lines[0].get_xdata()) == [1, 2]
    assert list(axes[2].lines[1].get_ydata()) == list(table["saving_bound_percent"])
    assert [line.get_label() for line in axes[2].lines] == ["Plan", "Proved bound"]
    assert [bar.get_x() for bar in flowplan.plot_sweep(ladder, Figure().subplots()).patches] == [
        0,
        9,
        0,
    ]
    assert [bar.get_width() for bar in flowplan.plot_sweep(ladder, axes[3]).patches] == [9, -7, 2]
    figure.draw_without_rendering()
