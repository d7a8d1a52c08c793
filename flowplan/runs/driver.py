"""The one driver of sweeps: lists of values, scenarios, a ladder, a period, or these combined.

It refuses another study before it changes anything, holds the folder while it runs, and derives
its totals from the plans that are then there, whichever run made them.
"""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from tempfile import TemporaryDirectory

import pandas as pd
from distributed import Client

from flowplan.compat.resuming import scenario_as_begun
from flowplan.errors import FlowplanError
from flowplan.model.coverage import prices_time
from flowplan.model.deadline import Deadline
from flowplan.model.scenarios import Kind, Layout
from flowplan.model.schedule import Schedule
from flowplan.readers.choices import kinds_in, require_taken, without_others
from flowplan.readers.delays import read_delays
from flowplan.readers.flights.ledger import NoFlightsError
from flowplan.readers.sources import Source
from flowplan.results import folder
from flowplan.results.business_case import Terms
from flowplan.results.comparison import NO_FLIGHTS, Comparison, Season
from flowplan.results.files import read_plan, results_errors
from flowplan.results.focus import focused
from flowplan.results.sweep_files import compare_steps, write_comparison
from flowplan.results.sweep_rows import Entry, Outline
from flowplan.runs.run import run
from flowplan.runs.side_by_side import side_by_side
from flowplan.runs.sweep_folder import Member, SweepFolder
from flowplan.runs.workspace import hold, join, signals_stop
from flowplan.runtime.executor import Executor
from flowplan.runtime.progress import Progress
from flowplan.store.place import Place, storage_errors
from flowplan.studies import inputs
from flowplan.studies.plan import Plan


def sweep(
    layout: Layout, flights: Source | None, example: str | None, client: Client | None
) -> pd.DataFrame:
    progress = Progress(quiet=layout.options.quiet, told=set())
    if layout.steps:  # they share their costs, and so one store and one run
        schedule = inputs.read_study(flights, example, layout.steps.widest, progress)
        plans = run(schedule, layout.steps, client, progress)
        table = compare_steps(str(layout.steps.name), plans).table
        table.attrs["was_interrupted"] = plans[-1]._was_interrupted
        return table

    members, options, deadline = (
        list(_members(layout, flights, example, progress)),
        layout.options,
        Deadline(),
    )
    out = Place.of(options.out) if options.out else None
    with ExitStack() as stack:
        root = Place.of(
            options.store
            or options.out
            or stack.enter_context(TemporaryDirectory(prefix="flowplan-"))
        )
        stack.enter_context(storage_errors(root))
        place = SweepFolder(out, root, layout.kind, members)
        place.require_same_study()
        claim = hold(stack, root / folder.SWEEP_CLAIMS, out, options, deadline, progress)
        place.require_same_study()  # another run may have come and gone meanwhile
        stack.enter_context(progress.shown())
        stack.enter_context(signals_stop(deadline))
        executor = Executor(
            join(stack, client, options, claim, deadline, progress), deadline, progress, claim.place
        )
        place.begin()

        outcomes: dict[str, Outline | FlowplanError] = {}
        was_interrupted = False
        try:
            for member, outcome in side_by_side(members, place, executor, deadline, progress):
                was_interrupted |= isinstance(outcome, Plan) and outcome._was_interrupted
                outcomes[member.name] = (
                    Outline.of(outcome) if isinstance(outcome, Plan) else outcome
                )
                _tell(progress, layout.kind, members, member, outcomes)
        finally:
            entries = [_entry(member, outcomes.get(member.name), out) for member in members]
            if (comparison := Comparison(layout.kind, entries)).planned and out:
                write_comparison(comparison, out)

    _raise_what_matters(comparison, outcomes)
    table = comparison.table
    table.attrs["was_interrupted"] = was_interrupted or len(outcomes) < len(members)
    return table


def _members(
    layout: Layout, flights: Source | None, example: str | None, progress: Progress
) -> Iterator[Member]:
    """Every list is read first, so that a mistake in the last scenario costs no work."""
    kinds = {kind for scenario in layout.scenarios for kind in kinds_in(scenario.options)}
    for given in layout.scenarios:
        require_taken(given.options.column, ["flights", *kinds])
        column = without_others(given.options.column, ["flights", *kinds_in(given.options)])
        scenario = given._replace(options=replace(given.options, column=column))
        scenario = scenario_as_begun(scenario, progress)
        options, labelled = scenario.options, progress.labelled(scenario.name)
        is_late = options.delays is not None and (
            not options.ladder or given is layout.scenarios[-1]
        )
        delays = read_delays(options) if is_late else None
        if not layout.dates:
            schedule = inputs.read_study(flights, example, options, labelled)
            yield Member(scenario, layout.describe(scenario), partial(_itself, schedule), delays)
            continue
        read = inputs.read_period(flights, example, layout.dates, options, labelled)
        for date in layout.dates:
            yield Member(scenario.on(date), layout.describe(scenario), partial(read, date), delays)


def _itself(schedule: Schedule) -> Schedule:
    return schedule


def _entry(member: Member, outcome: Outline | FlowplanError | None, out: Place | None) -> Entry:
    """A plan in its folder counts, also if this run failed at it or did not get to it."""
    scenario, plan = member.scenario, outcome if isinstance(outcome, Outline) else None
    if out:
        with suppress(FlowplanError), results_errors(out):
            plan = Outline.of(focused(read_plan(out / scenario.folder), scenario.options.focus))
    if plan and scenario.date and plan.summary["status"] == "interrupted":
        plan = None  # half a day's saving would spoil the totals
    about = member.about | {"folder": scenario.folder}
    entry = Entry(scenario.key, about, Terms.of(vars(scenario.options)), plan)
    if not isinstance(outcome, FlowplanError):
        return entry
    status = NO_FLIGHTS if isinstance(outcome, NoFlightsError) else "failed"
    return entry._replace(status=status, reason=str(outcome))


def _tell(
    progress: Progress,
    kind: Kind,
    members: list[Member],
    member: Member,
    outcomes: dict[str, Outline | FlowplanError],
) -> None:
    if isinstance(outcome := outcomes[member.name], FlowplanError):
        progress.note(f"[{member.name}] Not planned: {outcome}")
        return
    for note in outcome.summary["notes"]:
        progress.note(note, f"[{member.name}] ")
    summary, net = outcome.summary, " net" * prices_time(outcome.summary["options"])
    progress.say(
        f"[{member.name}] Saves {summary['net_saving_percent']:.3f}%{net} ({summary['status']})."
    )
    if kind == Kind.SEASON:
        so_far = Season([_entry(day, outcomes.get(day.name), None) for day in members])
        if so_far.plans:
            progress.cover(so_far.bound_covers, so_far.bound_basis)
            progress.score(*map(so_far.mean, ("net_saving_percent", "saving_bound_percent")))


def _raise_what_matters(
    comparison: Comparison, outcomes: dict[str, Outline | FlowplanError]
) -> None:
    """A day that fails has a row that says why, unless none was planned. A scenario is an error."""
    errors = {name: error for name, error in outcomes.items() if isinstance(error, FlowplanError)}
    if errors and not comparison.kind.is_period:
        name, error = next(iter(errors.items()))
        error.args = (f"In the scenario {name}: {error.args[0]}",)
        raise error
    if not comparison.planned:
        if len(errors) < len(comparison.entries):
            raise KeyboardInterrupt
        raise min(errors.values(), key=lambda error: isinstance(error, NoFlightsError))
