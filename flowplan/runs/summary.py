"""From a finished search to the plan that the user gets."""

from typing import Any

import flowplan
from flowplan.model.arrays import Ints
from flowplan.model.coverage import covered_plans
from flowplan.model.options import Options, filters_of
from flowplan.model.schedule import Schedule
from flowplan.model.timing import WINDOWS
from flowplan.planner.state import State
from flowplan.results.airspace import airspace_notes, airspace_summary, map_areas
from flowplan.results.measures import measures, totals
from flowplan.results.savings import by_airline
from flowplan.results.tables import Tables, fly_plan, seat, tabulate
from flowplan.results.waypoints import map_wind
from flowplan.studies.plan import Plan
from flowplan.studies.settlement import settle


def conclude(schedule: Schedule, options: Options, state: State, kind: Ints, store: str) -> Plan:
    """`kind` is each flight's entry in the state's problem."""
    with state.progress.stage("results", "Settling"):
        model = state.problem.model.take(kind)
        flown, broken = fly_plan(model, seat(state.chosen, kind))
        for members in broken:
            names = ", ".join(schedule.flights["flight_id"].iloc[members])
            state.progress.note(
                f"{names} fly solo: their formation failed the last check of the rules."
            )
        tables = tabulate(schedule, model, flown, options)
        flights = settle(tables.flights, model)
        was_sought = options.max_size > 1 and len(flights) > 1 and not state.was_cut_short
        own_notes = airspace_notes(schedule, tables, sought_formations=was_sought)
    summary = _summary(schedule, options, state, tables)
    for note in own_notes:  # they are of this plan, and must not reach a sweep's next
        summary["notes"].append(note)
        state.progress.warn(note)
    return Plan(
        summary=summary | ({"store": store} if options.store else {}),
        flights=flights,
        formations=tables.formations,
        legs=tables.legs,
        airlines=by_airline(flights),
        skipped=schedule.reading.skipped,
        waypoints=tables.waypoints,
        map_wind=map_wind(schedule.wind) if schedule.wind else None,
        map_areas=map_areas(schedule.airspace) if schedule.airspace else None,
        store=store,
    )


def _status(state: State, gap_points: float) -> str:
    if state.was_cut_short and state.deadline.interrupted:
        return "interrupted"
    if gap_points <= state.options.gap:
        return "optimal"
    return "time_limit" if state.was_cut_short else "stalled"


def _summary(schedule: Schedule, options: Options, state: State, tables: Tables) -> dict[str, Any]:
    total, problem = totals(tables.flights, options.cost_index), state.problem
    bound_percent = 100 * state.bound_kg / total["solo_fuel_kg"]
    if (gap_points := bound_percent - total["net_saving_percent"]) < -1e-9:
        raise ArithmeticError(f"The plan saves {-gap_points} points more than its bound")
    own_windows = int(tables.flights.filter(WINDOWS).notna().any(axis=1).sum())
    sizes = range(2, options.max_size + 1)
    possible = {str(size): problem.possible(size) for size in sizes}
    routed = {str(size): state.reducer.routed[size] for size in sizes}
    return {
        "source": schedule.source,
        "filters": filters_of(options.recorded()),
        "flights": len(tables.flights),
        "skipped": len(schedule.reading.skipped),
        "own_windows": own_windows,
        "substitutions": schedule.reading.substitutions,
        **total,
        "saving_bound_percent": bound_percent,
        "bound_covers": covered_plans(options.recorded(), has_windows=own_windows > 0),
        "bound_basis": state.bound_basis,
        "gap_points": gap_points,
        "status": _status(state, gap_points),
        "solver": state.solver.name,
        "formations": {str(size): int((tables.formations["size"] == size).sum()) for size in sizes},
        "solo": int(tables.flights["formation"].isna().sum()),
        **measures(tables, problem.ideal_kg(state.max_size)),
        "possible": sum(possible.values()),
        "routed": sum(routed.values()),
        "possible_by_size": possible,
        "routed_by_size": routed,
        "tasks_reused": state.progress.tasks_reused,
        "seconds": {stage: round(seconds, 2) for stage, seconds in state.progress.seconds.items()},
        "notes": list(state.progress.notes),
        "wind": schedule.wind and schedule.wind.about,
        "airspace": airspace_summary(schedule),
        "options": options.recorded(),
        "version": flowplan.__version__,
    }
