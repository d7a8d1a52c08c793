"""Scenarios, each a study of its own in a folder of its own, on one cluster."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from distributed import Client

from flowplan.compat.resuming import scenario_as_begun
from flowplan.model.options import Options
from flowplan.model.scenarios import Scenario
from flowplan.model.schedule import Schedule
from flowplan.planner.side_by_side import Member, reserve, side_by_side, tell
from flowplan.readers.delays import read_delays
from flowplan.results.files import write_comparison
from flowplan.runtime.progress import Progress
from flowplan.store.place import Place, storage_errors
from flowplan.studies.plan import Plan
from flowplan.studies.sweep import comparison


def compare(
    scenarios: list[Scenario], read: Callable[[Options, Progress], Schedule], client: Client | None
) -> pd.DataFrame:
    """Every input is read first, so that a mistake in the last scenario costs no work."""
    shared, told, members = scenarios[0].options, set[str](), []
    progress = Progress(quiet=shared.quiet, told=told)
    scenarios = [scenario_as_begun(scenario, progress) for scenario in scenarios]
    for scenario in scenarios:
        options = scenario.options
        schedule = read(options, Progress(quiet=shared.quiet, label=scenario.name, told=told))
        is_late = options.delays is not None and (not shared.ladder or scenario is scenarios[-1])
        delays = read_delays(options.delays) if is_late else None
        members.append(
            Member(scenario.name, scenario.folder, options, partial(_same, schedule), delays)
        )
    out = Place.of(shared.out) if shared.out else None
    if out:
        reserve(out, members, {"is_ladder": shared.ladder})

    plans: dict[str, Plan] = {}
    failures = []
    # Those in wind take longest, so they begin first.
    members.sort(key=lambda member: not member.options.wind)
    for member, outcome in side_by_side(members, "scenarios", client, progress):
        tell(progress, member, outcome)
        if isinstance(outcome, Plan):
            plans[member.name] = outcome
        else:
            failures.append((member.name, outcome))
    if planned := [case for case in scenarios if case.name in plans]:
        table = comparison(planned, [plans[case.name] for case in planned])
        was_cut = any(plan._was_interrupted for plan in plans.values())
        table.attrs["was_interrupted"] = was_cut or len(plans) + len(failures) < len(scenarios)
        if out:
            with storage_errors(out):
                write_comparison(table, plans[planned[-1].name], out, is_ladder=shared.ladder)
    for name, error in failures:
        error.args = (f"In the scenario {name}: {error.args[0]}",)
        raise error
    if not planned:
        raise KeyboardInterrupt
    return table


def _same(schedule: Schedule) -> Schedule:
    return schedule
