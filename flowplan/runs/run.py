"""One study from end to end: a schedule in, and a plan out for each value of a sweep."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from distributed import Client

from flowplan.assignment.relaxation import ROWS_PER_FLIGHT
from flowplan.assignment.solvers import Gurobi, Solver, choose_solver, has_own_licence
from flowplan.compat.resuming import as_begun
from flowplan.costing.graph import Costing
from flowplan.jit import compile_notice
from flowplan.model.coverage import covered_plans, least_gap_in_words
from flowplan.model.deadline import Deadline
from flowplan.model.options import Options
from flowplan.model.schedule import Schedule
from flowplan.model.sweep import Sweep
from flowplan.planner import solve, solve_afresh
from flowplan.planner.licence import instead_of_gurobi, workers_objection
from flowplan.planner.pricing import Pricing
from flowplan.planner.state import State
from flowplan.readers.rules import rules_of
from flowplan.routing.kernel import route_network
from flowplan.routing.lattice.graph import relax
from flowplan.runs import limits
from flowplan.runs.identity import with_least_gap
from flowplan.runs.posing import Posed, pose
from flowplan.runs.summary import candidates_of, conclude
from flowplan.runs.workspace import Lent, Workspace, is_finished, workspace
from flowplan.runtime.progress import Progress
from flowplan.studies.plan import Plan


def run(
    schedule: Schedule,
    sweep: Sweep,
    client: Client | Lent | None,
    progress: Progress,
    posed: Posed | None = None,
) -> list[Plan]:
    options = sweep.widest
    deadline = client.deadline if isinstance(client, Lent) else Deadline(options.time_limit)
    schedule = as_begun(schedule, options, progress)
    limits.require_fleet_size(len(schedule.flights), options)
    if (sweep := with_least_gap(schedule, sweep)).widest.gap > options.gap:
        progress.note(least_gap_in_words(sweep.widest.gap))
    opened = partial(workspace, schedule, sweep, client, deadline, progress)
    if is_finished(schedule, sweep, must_differ=not isinstance(client, Lent)):
        with opened() as space:
            if plans := space.finished():
                progress.say("The plan is the same, so only its figures are written again.")
                return space.publish(plans, is_postprocessed=True)

    if notice := compile_notice(relax if schedule.wind or schedule.airspace else route_network):
        progress.say(notice)
    with progress.stage("read", "Routing each flight alone"):
        posed = posed or pose(schedule, options)
    problem = posed.problem
    columns = sum(map(problem.possible, range(2, problem.max_size + 1)))
    rows = ROWS_PER_FLIGHT * problem.fleet.size
    solver, fallback = choose_solver(options.solver, columns, rows)
    if options.exhaustive:
        limits.require_room_to_list(problem, options.store or options.out)

    with opened() as space:
        space.write_inputs(posed.kind, problem.rules.team[posed.kind])
        executor = space.connect()
        if fallback and has_own_licence():
            progress.note(fallback)
        if isinstance(solver, Gurobi) and (why := workers_objection(executor, columns, rows)):
            solver = instead_of_gurobi(options.solver, why, progress)
        return space.publish(list(_plans(schedule, sweep, posed, solver, space)))


def _plans(
    schedule: Schedule, sweep: Sweep, posed: Posed, solver: Solver, space: Workspace
) -> Iterator[Plan]:
    """Values rise, so each starts from the last one's plan and costs, unless those change."""
    pricing = None
    for options in sweep.steps:
        wider = None
        if sweep.name == "max_shift":
            wider = posed.problem.model.with_limit(rules_of(schedule, options).max_shift_min)
        if sweep.name not in (None, "max_size") and not wider:
            posed, pricing = pose(schedule, options), None
        covers = covered_plans(options.recorded(), has_windows=posed.problem.rules.has_windows)
        space.progress.cover(covers, posed.problem.model.bound_basis())
        if pricing is None and sweep.name in (None, "follower_saving"):
            pricing = solve_afresh(partial(_start, posed, options, solver, space))
        else:
            pricing = pricing or _start(posed, options, solver, space)
            if wider:
                pricing.state.widen(replace(posed.problem, model=wider))
            pricing.state.aim_at(options.max_size)
            solve(pricing)
        solver = pricing.state.solver  # a fallback holds for the rest of the sweep
        space.write_candidates(options, candidates_of(pricing.state, posed.kind))
        yield conclude(schedule, options, pricing.state, posed, space.study.place.url)
        if space.deadline.interrupted:
            return
        space.deadline.restart()


def _start(posed: Posed, options: Options, solver: Solver, space: Workspace) -> Pricing:
    problem, executor, progress = posed.problem, space.connect(), space.progress
    costing = Costing(problem, posed.blocks, space.study, executor, progress)
    means = costing, executor, solver, space.deadline, progress
    return Pricing(State(problem, options, *means, posed.start, posed.fixed_kg))
