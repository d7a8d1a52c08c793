"""The limits on flights, and seasons."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import CASES, WINDS, Row, command, figures, measure, plan


def seeded_day(flights: int, path: Path) -> Path:
    """The world's 20,000 longest routes, drawn at random, each at a random five minutes."""
    routes = pd.read_csv(CASES / "world-20000.csv", keep_default_na=False)
    day = routes.sample(flights, replace=True, random_state=0)
    minutes = 5 * np.random.default_rng(0).integers(288, size=flights)
    day.assign(
        flight_id=[f"X{number}" for number in range(flights)],
        departure_utc=[f"{own // 60:02}:{own % 60:02}" for own in minutes],
    ).to_csv(path, index=False)
    return path


def limits(scratch: Path) -> Iterator[Row]:
    for flights, options in ((100_000, "--max-size 2 --max-shift 15 --gap 0.02"), (25_000, "")):
        summary, cost = plan(seeded_day(flights, scratch / "day.csv"), *options.split())
        yield {"Flights": f"{flights:,}", "Options": options} | figures(summary, cost)


_TIMED = """
import resource, sys
from flowplan.cli import main
path = sys.argv.pop(1)
main()
open(path, "w").write(str(sum(resource.getrusage(resource.RUSAGE_SELF)[:2])))
"""


def season(scratch: Path, days: int = 28) -> Iterator[Row]:
    """The scheduler lives in the driver's process, so that process's time is that of both."""
    case, out, preset = CASES / "westbound-519.csv", scratch / "season", ["--preset", "operational"]
    dates = pd.date_range("2026-07-01", periods=days).strftime("%Y-%m-%d")
    period = ["--date", f"{dates[0]}..{dates[-1]}"]
    sweep = command("sweep", case, out)[2:]
    cost = measure("-c", _TIMED, scratch / "seconds", *sweep, *preset, *period)
    same = 0
    for date in dates:
        measure(*command("run", case, alone := scratch / date), *preset, "--date", date)
        files = (own / "legs.csv" for own in (alone, out / date))
        same += len({path.read_bytes() for path in files}) == 1
    driver_seconds = float((scratch / "seconds").read_text())
    yield {
        "Days": days,
        "Saving %": f"{json.loads((out / 'season.json').read_text())['saving_percent']:.4f}",
        "Same as alone": same,
        "Seconds": f"{cost.seconds:.0f}",
        "GB": f"{cost.peak_gb:.2f}",
        "Processor seconds": f"{cost.processor_seconds:.0f}",
        "Driver and scheduler %": f"{100 * driver_seconds / cost.processor_seconds:.1f}",
    }


def windy_season(scratch: Path) -> Iterator[Row]:
    case, out = CASES / "westbound-519.csv", scratch / "windy"
    winds = [f"--wind={path}" for path in sorted(WINDS.glob("forms/ncep_*_5days.nc"))]
    options = ["--preset", "operational", *winds, "--date"]
    measure(*command("run", case, scratch / "warm-wind"), *options, "2022-01-01", "--to", "JFK")
    cost = measure(*command("sweep", case, out), *options, "2022-01-01..2022-01-05")
    total = json.loads((out / "season.json").read_text())
    yield {
        "Days": total["days_planned"],
        "Saving %": f"{total['saving_percent']:.4f}",
        "Bound %": f"{total['saving_bound_percent']:.4f}",
        "A day %": "{least_saving_percent:.3f} to {most_saving_percent:.3f}".format(**total),
        "Seconds": f"{cost.seconds:.0f}",
        "GB": f"{cost.peak_gb:.2f}",
    }
