"""Run a command as a user would, and measure all of its processes together."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import psutil

from flowplan.compat.formats import completed
from flowplan.model.cautions import window_min

CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"
WINDS = CASES.parent / "wind"
PINNED = ["--aircraft", str(CASES / "aircraft.csv"), "--airports", str(CASES / "airports.csv")]

_CHECKED = ["fuel_model", "max_shift", "follower_saving", "lead", "speed", "wake", "burn"]
_CHECKED += ["cost_index", "move_cost"]
_LISTS = "wind", "avoid", "zone", "exempt"

Row = dict[str, object]
#: With `--against`, the environment in which Python imports that commit's flowplan.
EARLIER: dict[str, str] = {}


class Cost(NamedTuple):
    seconds: float
    peak_gb: float
    processor_seconds: float
    earlier_seconds: float | None = None


def measure(*arguments: object, **environment: str) -> Cost:
    """Run Python with these arguments. Memory is the resident size of every process, summed."""
    started, peak, busy = time.perf_counter(), 0, {}
    command = [sys.executable, *map(str, arguments)]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | environment) as process:
        family = [process]
        for sample in takewhile(lambda _: process.poll() is None, count()):
            with suppress(psutil.Error):
                if sample % 10 == 0:  # this reads every process, and takes time from the command
                    family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                busy |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
            time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.perf_counter() - started, peak / 1e9, sum(busy.values()))


def command(name: str, flights: Path | str, out: object) -> list[object]:
    """Text names a built-in example, which has the built-in tables."""
    source = ["--example", flights] if isinstance(flights, str) else [flights, *PINNED]
    return ["-m", "flowplan", name, *source, "--solver", "highs", "--quiet", "--out", out]


def compare_with(commit: str, scratch: Path) -> None:
    archive = subprocess.check_output(["git", "archive", commit, "flowplan"])
    subprocess.run(["tar", "x", "-C", scratch], input=archive, check=True)
    EARLIER.update(PYTHONPATH=str(scratch), PYTHONSAFEPATH="1")  # or the working folder hides it


def plan(flights: Path | str, *options: object, audit: bool = True) -> tuple[dict[str, Any], Cost]:
    """`flowplan run` on HiGHS with the pinned tables. The independent checker re-flies the plan."""
    with tempfile.TemporaryDirectory() as out:
        run = [*command("run", flights, out), *options, "--overwrite"]
        earlier_seconds = measure(*run, **EARLIER).seconds if EARLIER else None
        cost = measure(*run)._replace(earlier_seconds=earlier_seconds)
        summary = json.loads(Path(out, "summary.json").read_text())
        if summary["options"]["max_early"] == 0:
            assert not (pd.read_csv(Path(out, "flights.csv"))["shift_min"] < 0).any()
        if audit:
            checker = [CASES.parent / "tools" / "check_plan.py", out, flights]
            used = summary["options"]
            if used.get("max_move") is not None:
                used = used | {"max_shift": sum(window_min(completed(used)))}
            for name in _CHECKED:
                if used.get(name) is not None:
                    checker += ["--" + name.replace("_", "-"), used[name]]
            lists = [f"--{name}={item}" for name in _LISTS for item in used.get(name) or []]
            measure(*checker, *lists)
    return summary, cost


def figures(summary: dict[str, Any], cost: Cost) -> Row:
    size = "3" if "3" in summary["possible_by_size"] else "2"
    routed = summary["routed_by_size"][size] / summary["possible_by_size"][size]
    return {
        "Saving %": f"{summary['net_saving_percent']:.4f}",
        "Bound %": f"{summary['saving_bound_percent']:.4f}",
        "Gap": f"{summary['gap_points']:.4f}",
        "Routed %": f"{100 * routed:.3g}",
        "Seconds": f"{cost.seconds:.1f}",
        "GB": f"{cost.peak_gb:.2f}",
    } | (
        {"Share of earlier time": f"{cost.seconds / s:.2f}"} if (s := cost.earlier_seconds) else {}
    )


def stages(summary: dict[str, Any]) -> Row:
    names = ("start", "tables", "costing", "relaxation", "cuts", "search")
    return {name.capitalize(): f"{summary['seconds'].get(name, 0):.1f}" for name in names}
