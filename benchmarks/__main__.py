"""Print benchmarks as Markdown tables: all of them, or those named.

`--against COMMIT` also makes each plan with that commit, just before, and compares their times.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import scale
from benchmarks import searches as thorough
from benchmarks import service as reported
from benchmarks import trust as trusted_routes
from benchmarks.measure import (
    CASES,
    WINDS,
    Row,
    command,
    compare_with,
    figures,
    measure,
    plan,
    stages,
)

WORLD = CASES / "longhaul-4894.csv"
ZONED = {"zone": "north-atlantic.geojson", "wind": "era-2005-01-23.nc"}


def _sample(case: Path, count: int, scratch: Path) -> Path:
    path = scratch / f"{case.stem}-{count}.csv"
    pd.read_csv(case, keep_default_na=False).sample(count, random_state=0).to_csv(path, index=False)
    return path


def kernel(scratch: Path) -> Iterator[Row]:
    for lanes in ("8", "1"):
        command = [sys.executable, "-m", "benchmarks.kernel"]
        printed = subprocess.check_output(command, env=os.environ | {"FLOWPLAN_LANES": lanes})
        titles = ("Million pairs/s", "Kernel alone", "Million triple orders/s", "Kernel alone ")
        rates = (f"{float(rate) / 1e6:.3f}" for rate in printed.split())
        yield {"Lanes": lanes} | dict(zip(titles, rates, strict=True))


def trust(scratch: Path) -> Iterator[Row]:
    return trusted_routes.rows()


def searches(scratch: Path) -> Iterator[Row]:
    return thorough.rows()


def service(scratch: Path) -> Iterator[Row]:
    return reported.rows()


def cases(scratch: Path) -> Iterator[Row]:
    for case, options in (
        ("transatlantic-210", ""),
        ("transatlantic-210", "--exhaustive"),
        ("longhaul-1000", ""),
        ("westbound-519", ""),
        ("longhaul-4894", ""),
        ("longhaul-4894", "--max-size 2"),
        ("world-20000", ""),
        ("transatlantic-210", "--max-size 4"),
        ("transatlantic-210", "--max-size 7"),
    ):
        summary, cost = plan(CASES / f"{case}.csv", *options.split())
        yield {"Case": f"{case} {options}".strip()} | figures(summary, cost) | stages(summary)


def models(scratch: Path) -> Iterator[Row]:
    """Best speeds, a fixed line and meeting in the air, beside the best plans known."""
    known = json.loads((CASES / "realistic.json").read_text())
    fixed = {"max_size": 2, "speed": "best", "lead": "fixed", "follower_saving": 5}
    for row in [
        *(row for row in known if "wind" not in row["options"]),
        {"case": "westbound-519", "options": {"speed": "meet", "max_shift": 5}},
        {"case": "longhaul-4894", "options": fixed},
    ]:
        words = " ".join(f"--{k.replace('_', '-')} {v}" for k, v in row["options"].items())
        summary, cost = plan(CASES / f"{row['case']}.csv", *words.split())
        about = {"Case": f"{row['case']} {words}", "Known %": row.get("best_known", "")}
        yield about | figures(summary, cost)


def winds(scratch: Path) -> Iterator[Row]:
    """Fuel is against that of the best plan known, in points of its solo fuel."""
    known, era = json.loads((CASES / "realistic.json").read_text()), "era-2005-01-23.nc"
    few, preset = _sample(CASES / "westbound-519.csv", 12, scratch), ["--preset", "operational"]
    for options in [], preset:  # to compile
        plan(few, "--wind", WINDS / era, *options)
    summary, cost = plan("transatlantic", *preset, "--wind", "example", audit=False)
    about: Row = {"Case": "the example --preset operational --wind example", "Solo": "", "Fuel": ""}
    yield about | figures(summary, cost)
    for row in [
        *(row for row in known if "wind" in row["options"]),
        {"case": "westbound-519", "options": {"max_size": 2, "wind": era}},
        {"case": "westbound-519", "options": {"preset": "operational", "wind": era}},
        {"case": "longhaul-1000", "options": {"max_size": 2, "wind": era}},
    ]:
        words = [f"--{name.replace('_', '-')}={value}" for name, value in row["options"].items()]
        given = (word.replace("--wind=", f"--wind={WINDS}/") for word in words)
        summary, cost = plan(CASES / f"{row['case']}.csv", *given)
        about = {
            "Case": " ".join([row["case"], *words]).replace("=", " "),
            "Solo": "",
            "Fuel": "",
        }
        if solo_kg := row.get("solo_fuel_kg"):
            about["Solo"] = f"{100 * (summary['solo_fuel_kg'] / solo_kg - 1):+.4f}"
            about["Fuel"] = f"{100 * (summary['fuel_kg'] / solo_kg - 1) + row['best_known']:+.4f}"
        yield about | figures(summary, cost)


def _constrained(rows: Iterable[dict[str, Any]], scratch: Path) -> Iterator[Row]:
    """Solo is the cost of flying alone against the least that is known, in per cent."""
    folders = {"avoid": CASES, "zone": CASES, "wind": WINDS}
    few, zone = _sample(CASES / "westbound-519.csv", 12, scratch), CASES / ZONED["zone"]
    for wind in [], ["--wind", WINDS / ZONED["wind"]]:  # to compile
        plan(few, "--zone", zone, *wind)
    for row in rows:
        flags = {f"--{name.replace('_', '-')}": value for name, value in row["options"].items()}
        given = (f"{k}={folders[k[2:]] / v if k[2:] in folders else v}" for k, v in flags.items())
        summary, cost = plan(CASES / f"{row['case']}.csv", *given)
        solo = summary["solo_cost_kg"] / row.get("solo_cost_kg", np.nan) - 1
        yield {
            "Case": " ".join([row["case"], *(f"{k} {v}" for k, v in flags.items())]),
            "Solo": "" if np.isnan(solo) else f"{100 * solo:+.4f}",
            "Known %": row.get("best_known", ""),
        } | figures(summary, cost)


def _known(*, with_areas: bool) -> list[dict[str, Any]]:
    rows = json.loads((CASES / "constrained.json").read_text())
    return [row for row in rows if bool(row["options"].keys() & {"avoid", "zone"}) == with_areas]


def airspace(scratch: Path) -> Iterator[Row]:
    more = [
        {"case": "westbound-519", "options": {"preset": "operational"} | ZONED},
        {"case": "eurasia", "options": {"avoid": "closed.geojson", "wind": ZONED["wind"]}},
    ]
    return _constrained(_known(with_areas=True) + more, scratch)


def costs(scratch: Path) -> Iterator[Row]:
    more = [
        {"case": "transatlantic-210", "options": {"speed": "best", "cost_index": 30}},
        {"case": "westbound-519", "options": {"preset": "airline"}},
        {"case": "westbound-519", "options": {"preset": "airline"} | ZONED},
    ]
    return _constrained(_known(with_areas=False) + more, scratch)


def replan(scratch: Path) -> Iterator[Row]:
    """49 flights are 5 to 90 minutes late, and one is cancelled."""
    case, rng = CASES / "westbound-519.csv", np.random.default_rng(0)
    updates = pd.read_csv(case)[["flight_id"]].sample(50, random_state=0)
    updates = updates.assign(delay_min=rng.integers(5, 91, 50), cancelled=np.arange(50) == 0)
    updates.to_csv(scratch / "updates.csv", index=False)
    wind, zone = ["--wind", WINDS / ZONED["wind"]], ["--zone", CASES / ZONED["zone"]]
    plan(_sample(case, 12, scratch), *wind, *zone)  # to compile
    for preset, more in ("operational", []), ("airline", zone):
        first, again = scratch / preset, scratch / f"{preset}-again"
        before = measure(*command("run", case, first), "--preset", preset, *wind, *more)
        arguments = [first, "--updates", scratch / "updates.csv", "--out", again, "--quiet"]
        after = measure("-m", "flowplan", "replan", *arguments)
        summary = json.loads((again / "summary.json").read_text())
        yield {
            "Options": f"--preset {preset}" + f" --zone {ZONED['zone']}" * bool(more),
            "First plan, seconds": f"{before.seconds:.1f}",
            "Again, seconds": f"{after.seconds:.1f}",
            "Share": f"{after.seconds / before.seconds:.2f}",
            "Saving %": f"{summary['net_saving_percent']:.4f}",
            "Gap": f"{summary['gap_points']:.4f}",
            "Gain, points": f"{summary['replan']['gain_points']:.3f}",
        }


def baseline(scratch: Path) -> Iterator[Row]:
    for count, size in ((210, 2), (40, 3), (60, 3), (80, 3)):
        flights, out = (
            _sample(CASES / "transatlantic-210.csv", count, scratch),
            scratch / "out.json",
        )
        cost = measure("-m", "benchmarks.baseline", flights, size, out)
        results = {"one MILP": (json.loads(out.read_text()), cost)}
        results["flowplan"] = plan(flights, "--max-size", size)
        for method, (summary, cost) in results.items():
            yield {"Flights": count, "Size": size, "Method": method} | {
                "Saving %": f"{summary['saving_percent']:.4f}",
                "Gap": f"{summary['gap_points']:.4f}",
                "Seconds": f"{cost.seconds:.1f}",
                "GB": f"{cost.peak_gb:.2f}",
            }


def workers(scratch: Path) -> Iterator[Row]:
    """Medians of four tries, beside what the machine gives two kernels that share nothing."""
    kernels = [sys.executable, "-m", "benchmarks.kernel", "steady"]
    speedups: dict[str, list[float]] = defaultdict(list)
    # Each goes first in turn, so that a machine whose speed drifts favours neither.
    for counts in [(1, 2), (2, 1)] * 2:
        seconds = {n: plan(WORLD, "--workers", n, audit=False)[0]["seconds"] for n in counts}
        for name in ("Tables", "Costing", "Search"):
            one, two = (seconds[n][name.lower()] for n in (1, 2))
            speedups[name].append(one / two)
        alone = float(subprocess.check_output(kernels))
        with ThreadPoolExecutor() as pool:
            together = sum(map(float, pool.map(subprocess.check_output, [kernels] * 2)))
        speedups["Bare kernels"].append(together / alone)
    yield {name: f"{np.median(own):.2f}×" for name, own in speedups.items()}


def growth(scratch: Path) -> Iterator[Row]:
    for count in (500, 1000, 2000, 3500, 4894):
        summary, cost = plan(_sample(WORLD, count, scratch))
        yield {"Flights": count} | figures(summary, cost) | stages(summary)


def studies(scratch: Path) -> Iterator[Row]:
    """A sweep against one run, and a week of dated flights against one day."""
    case, pairs = CASES / "westbound-519.csv", ["--max-size", "2", "--max-shift"]
    summary, cost = plan(case, *pairs, 30)
    yield {"Study": "pairs within 30 min"} | figures(summary, cost)
    cost = measure(
        *command("sweep", case, scratch / "sweep"), *pairs, "5,10,15,20,30,45,60,90,120,180"
    )
    summary = json.loads((scratch / "sweep" / "max_shift-180" / "summary.json").read_text())
    yield {"Study": "pairs, ten limits from 5 to 180 min"} | figures(summary, cost)
    day = pd.read_csv(case, keep_default_na=False)
    for days in (1, 7):
        dated = (
            day.assign(departure_utc=f"2026-07-{10 + n}T" + day["departure_utc"] + "Z")
            for n in range(days)
        )
        pd.concat(dated).to_csv(scratch / "dated.csv", index=False)
        summary, cost = plan(scratch / "dated.csv", "--max-shift", 30, audit=False)
        yield {"Study": f"triples within 30 min, {days} dated day{'s' * (days > 1)}"} | figures(
            summary, cost
        )


def operations(scratch: Path) -> Iterator[Row]:
    """What an analyst would ask of `westbound-519`."""
    case, out, preset = CASES / "westbound-519.csv", scratch / "trial", ["--preset", "operational"]
    late = ["--delays", CASES / "delays.csv", "--max-hold", 5]
    measure(*command("run", _sample(case, 12, scratch), scratch / "warm"), *preset)
    measure("-m", "flowplan", "simulate", scratch / "warm", *late, "--quiet")  # to compile
    flight = pd.read_csv(case)["flight_id"][100]
    wind = ["--wind", WINDS / "era-2005-01-23.nc"]
    for name, arguments in (
        ("run --preset operational", [*command("run", case, out), *preset]),
        ("simulate", ["-m", "flowplan", "simulate", out, *late, "--quiet"]),
        ("partners", ["-m", "flowplan", "partners", out, flight]),
        (
            "sweep --ladder, with wind and delays",
            [*command("sweep", case, scratch / "ladder"), "--ladder", *preset, *wind, *late],
        ),
    ):
        cost = measure(*arguments)
        yield {"Command": name, "Seconds": f"{cost.seconds:.1f}", "GB": f"{cost.peak_gb:.2f}"}


def start(scratch: Path) -> Iterator[Row]:
    cold = {"NUMBA_CACHE_DIR": str(scratch / "kernels")}
    example = [
        "run",
        "--example",
        "transatlantic",
        "--quiet",
        "--overwrite",
        "--out",
        scratch / "example",
    ]
    for name, arguments in (
        ("--help", ["--help"]),
        ("first run of the example", example),
        ("second run", example),
    ):
        cost = measure("-m", "flowplan", *arguments, **cold)
        yield {"Command": name, "Seconds": f"{cost.seconds:.1f}"}
    cost = measure("-m", "flowplan", "compile", "--quiet", NUMBA_CACHE_DIR=str(scratch / "all"))
    yield {"Command": "compile, from nothing", "Seconds": f"{cost.seconds:.1f}"}


def reading(scratch: Path) -> Iterator[Row]:
    """Flights at random seconds of a month, each with a name of its own, in local time."""
    routes, rng = pd.read_csv(WORLD, keep_default_na=False), np.random.default_rng(0)
    for count in (250_000, 500_000, 1_000_000):
        rows = routes.sample(count, replace=True, random_state=0).drop(
            columns="departure_utc", errors="ignore"
        )
        seconds = pd.to_timedelta(rng.integers(31 * 86_400, size=count), unit="s")
        rows["flight_id"] = [f"X{number}" for number in range(count)]
        rows["Departure (local)"] = (pd.Timestamp("2026-07-01") + seconds).strftime(
            "%d/%m/%Y %H:%M:%S"
        )
        rows.to_csv(scratch / "rows.csv", index=False)
        cost = measure("-m", "flowplan", "check", scratch / "rows.csv", "--json")
        yield {"Rows": f"{count:,}", "Seconds": f"{cost.seconds:.1f}", "GB": f"{cost.peak_gb:.2f}"}


BENCHMARKS: list[Callable[[Path], Iterator[Row]]] = [
    kernel,
    trust,
    searches,
    cases,
    models,
    winds,
    airspace,
    costs,
    replan,
    service,
    baseline,
    workers,
    growth,
    studies,
    operations,
    scale.limits,
    scale.season,
    scale.windy_season,
    reading,
    start,
]


def main(names: list[str]) -> None:
    commit = names.pop(names.index("--against") + 1) if "--against" in names else None
    names = [name for name in names if name != "--against"]
    known = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    if not CASES.is_dir():
        sys.exit(f"The benchmarks need the reference cases in {CASES}.")
    if unknown := set(names) - set(known):
        sys.exit(f"There is no benchmark {unknown.pop()}. Choose from {', '.join(known)}.")
    with tempfile.TemporaryDirectory() as scratch:
        if commit:
            compare_with(commit, Path(scratch))
        plan(_sample(WORLD, 300, Path(scratch)))  # so that no row pays for compiling
        warming = ["--speed", "meet", "--lead", "fixed", "--max-shift", 5]
        plan(_sample(CASES / "westbound-519.csv", 12, Path(scratch)), *warming)
        for name in names or known:
            print(f"\n### {name.capitalize()}\n")
            for number, row in enumerate(known[name](Path(scratch))):
                if number == 0:
                    print("|", " | ".join(row), "|\n" + "| --- " * len(row) + "|")
                print("|", " | ".join(map(str, row.values())), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
