import json
import os
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest

from flowplan.cli import main
from tests.support.fleets import example
from tests.support.processes import survivors, wait_until

GOOD = "origin,destination,aircraft\nJFK,LHR,B772\nBOS,CDG,A333\n"
RUN = [sys.executable, "-m", "flowplan", "run", "--dashboard", "127.0.0.1:0"]


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flights.csv").write_text(GOOD)


@pytest.mark.cluster
def test_the_example_runs_from_end_to_end(tmp_path):
    done = subprocess.run(
        [*RUN, "--example", "transatlantic"], capture_output=True, text=True, check=True
    )
    out = tmp_path / "flowplan-out"
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["flights"], summary["status"]) == (210, "optimal")
    assert f"{summary['saving_percent']:.3f}%" in done.stdout
    assert len(done.stdout.splitlines()) < 8
    for words in ("illustrative", "Dashboard: http://127.0.0.1:"):
        assert words in done.stderr

    flights, legs, formations = (
        pd.read_csv(out / f"{name}.csv") for name in ("flights", "legs", "formations")
    )
    assert flights["fuel_kg"].sum() == pytest.approx(summary["fuel_kg"])
    assert formations["saving_kg"].sum() == pytest.approx(summary["saving_kg"])
    assert set(legs["flight_id"]) == set(flights["flight_id"])


@pytest.mark.cluster
def test_ctrl_c_keeps_the_best_plan_and_leaves_nothing_running(tmp_path):
    command = [*RUN, "--example", "transatlantic", "--max-size", "7"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        next(line for line in run.stderr if "best saving 1" in line)
        family = [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]
        listening = [
            c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"
        ]
        os.killpg(run.pid, signal.SIGINT)
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == 130
    assert len(listening) >= 4
    assert set(listening) == {"127.0.0.1"}
    assert wait_until(lambda: not survivors(family[1:]), 10)
    summary = json.loads((tmp_path / "flowplan-out" / "summary.json").read_text())
    assert summary["status"] == "interrupted"
    assert 10 < summary["saving_percent"] < summary["saving_bound_percent"]


@pytest.mark.cluster
def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import flowplan\nprint('once')\nprint(flowplan.plan('flights.csv', quiet=True).status)"
    )
    assert subprocess.check_output([sys.executable, script], text=True) == "once\noptimal\n"


def test_help_imports_nothing_heavy():
    shown = subprocess.run(
        [sys.executable, "-X", "importtime", *RUN[1:4], "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "--max-size" in shown.stdout
    assert "numpy" not in shown.stderr


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (GOOD.replace("BOS", "QQQ"), [], ["row 3", "QQQ", "--airports"]),
        (GOOD.replace("A333", "Z999"), [], ["row 3", "Z999", "--aircraft"]),
        (GOOD.replace("CDG", "BOS"), [], ["row 3", "BOS", "origin"]),
        ("origin,aircraft\nJFK,B772\n", [], ["column", "destination"]),
        ("origin,destination,aircraft\n", [], ["no flights"]),
        (GOOD, ["--discount", "1.2,0.8"], ["--discount", "1.2", "at most 1"]),
        (GOOD, ["--discount", "0,0"], ["--discount", "above 0"]),
        (GOOD, ["--discount", "0.8,0.9"], ["--discount", "rises"]),
        (GOOD, ["--discount", "0.9"], ["--discount", "--max-size"]),
        (GOOD, ["--max-size", "8"], ["--max-size", "1 to 7"]),
        (GOOD, ["--gap", "nan"], ["--gap"]),
        (GOOD, ["--out", "flights.csv/out"], ["flights.csv/out", "--out"]),
        (GOOD, ["--out", "."], ["flights.csv", "--out"]),
        (GOOD, ["--out", ".", "--overwrite"], ["flights.csv", "--out"]),
        (GOOD, ["--airports", "absent.csv"], ["absent.csv"]),
        (GOOD, ["--dashboard", "nonsense:port"], ["--dashboard"]),
        (GOOD, ["--scheduler", "127.0.0.1:port"], ["--scheduler", "tcp://"]),
        (GOOD, ["--scheduler", "127.0.0.1:1", "--workers", "2"], ["--workers", "embedded"]),
        (GOOD, ["--example", "transatlantic"], ["either"]),
    ],
)
def test_bad_input_gets_one_message(tmp_path, capsys, text, options, words):
    (tmp_path / "flights.csv").write_text(text)
    assert main(["run", "flights.csv", "--solver", "highs", "--strict", *options]) == 2
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert [word for word in words if word not in err] == []
    assert (tmp_path / "flights.csv").read_text() == text


def test_overwrite_removes_only_what_flowplan_wrote(plan, tmp_path, capsys):
    plan(example(6), out="out")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    assert main(["run", "flights.csv", "--out", "out"]) == 2
    assert "--overwrite" in capsys.readouterr().err
    plan("flights.csv", out="out", overwrite=True)
    assert len(pd.read_csv("out/flights.csv")) == 2
    assert main(["run", "flights.csv", "--store", "out", "--overwrite"]) == 2
    assert (tmp_path / "out" / "notes.txt").read_text() == "mine"


def test_route_prints_json(capsys):
    assert main(["route", "ATL-BCN:A343", "CVG-FRA:A343", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert 0.9 < found["fuel_kg"] / found["solo_fuel_kg"] < 1
    assert [leg["size"] for leg in found["legs"]] == [1, 2, 1] * 2
    assert main(["route", "ATL-BCN", "CVG-FRA:A343"]) == 2


def test_aircraft_shows_figures_and_their_source(capsys):
    assert main(["aircraft"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 69
    assert main(["aircraft", "a333"]) == 0
    assert "Poll–Schumann" in capsys.readouterr().out
    assert main(["aircraft", "A33Z"]) == 2
