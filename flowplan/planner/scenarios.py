"""Scenarios, each a study of its own in a folder of its own, on one cluster."""

import json
from collections.abc import Callable
from dataclasses import replace

import pandas as pd
from distributed import Client

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.model.scenarios import Scenario
from flowplan.model.schedule import Schedule
from flowplan.model.sweep import Sweep
from flowplan.planner.run import run
from flowplan.readers.delays import read_delays
from flowplan.results import folder
from flowplan.results.files import write_comparison
from flowplan.runtime.cluster import connected
from flowplan.runtime.progress import Progress
from flowplan.store.place import Place, storage_errors
from flowplan.studies.plan import Plan
from flowplan.studies.sweep import comparison


def compare(
    scenarios: list[Scenario], read: Callable[[Options, Progress], Schedule], client: Client | None
) -> pd.DataFrame:
    """Every input is read first, so that a mistake in the last scenario costs no work."""
    shared, told = scenarios[0].options, set[str]()
    progresses = [Progress(quiet=shared.quiet, label=own.name, told=told) for own in scenarios]
    schedules = [
        read(own.options, progress) for own, progress in zip(scenarios, progresses, strict=True)
    ]
    if shared.delays is not None:
        read_delays(shared.delays)
    out = Place.of(shared.out) if shared.out else None
    if out:
        _reserve(out, scenarios, shared.overwrite)

    plans: list[Plan] = []
    with connected(client, shared, Progress(quiet=shared.quiet)) as cluster:
        for scenario, schedule, progress in zip(scenarios, schedules, progresses, strict=True):
            progress.say(f"Scenario {len(plans) + 1} of {len(scenarios)}.")
            options = _in_own_folder(scenario)
            plan = run(schedule, Sweep(None, [options]), cluster, progress)[0]
            is_simulated = options.delays is not None and (
                not shared.ladder or scenario is scenarios[-1]
            )
            if is_simulated and not plan._was_interrupted:
                figures = {
                    name: getattr(options, name)
                    for name in ("max_hold", "days", "seed", "quiet", "out")
                }
                plan = replace(
                    plan, simulation=plan.simulate(options.delays, client=cluster, **figures)
                )
            plans.append(plan)
            if plan._was_interrupted:
                break
    table = comparison(scenarios, plans)
    if out:
        with storage_errors(out):
            write_comparison(table, plans[-1], out, is_ladder=shared.ladder)
    return table


def _in_own_folder(scenario: Scenario) -> Options:
    options = scenario.options
    out, store = (
        own and f"{own.rstrip('/')}/{scenario.folder}" for own in (options.out, options.store)
    )
    return replace(options, out=out, store=store, scheduler=None)


def _reserve(out: Place, scenarios: list[Scenario], overwrite: bool) -> None:
    """List the scenarios for `status`, unless the folder holds another kind of result."""
    with storage_errors(out, "Choose another --out."):
        folder.require_room(out, may_replace=overwrite or folder.SCENARIOS in out.names())
        if clash := {own.folder for own in scenarios} & {*folder.FILES, "study.zarr"}:
            raise FlowplanError(f"A scenario cannot be named {clash.pop()}. Rename it.")
        if overwrite:
            folder.clear(out)
        listing = {
            "is_ladder": scenarios[0].options.ladder,
            "folders": {own.name: own.folder for own in scenarios},
        }
        (out / folder.SCENARIOS).write(json.dumps(listing, indent=2).encode() + b"\n")
