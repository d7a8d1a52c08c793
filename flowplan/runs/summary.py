"""From a finished search to the plan that the user gets."""

from typing import Any

import numpy as np
import pandas as pd

import flowplan
from flowplan.model.arrays import Ints, stacked
from flowplan.model.coverage import Basis, covered_plans, weakest
from flowplan.model.options import Options, filters_of
from flowplan.model.prices import gains_kg
from flowplan.model.schedule import Schedule
from flowplan.model.timing import WINDOWS
from flowplan.planner.incumbents import old_plan
from flowplan.planner.state import State
from flowplan.results.airspace import airspace_notes, airspace_summary, map_areas
from flowplan.results.measures import measures, totals
from flowplan.results.savings import by_airline
from flowplan.results.tables import Tables, fly_plan, seat, tabulate
from flowplan.results.waypoints import map_wind
from flowplan.runs.posing import Posed
from flowplan.studies import candidates
from flowplan.studies.plan import Plan
from flowplan.studies.provenance import provenance
from flowplan.studies.settlement import settle


def candidates_of(state: State, kind: Ints) -> pd.DataFrame:
    reducer = state.reducer
    gain_kg = gains_kg(state.prices, *reducer.packing[:2], -np.inf)
    gain_kg -= (reducer.change_cost_kg - reducer.saving_kg).clip(min=0)  # which a column lacks
    found = stacked([reducer.kept._replace(saving_kg=reducer.saving_kg), *reducer.ruled_out])
    gain_kg = np.pad(gain_kg, (0, len(found.members) - len(gain_kg)), constant_values=np.nan)
    return candidates.as_table(found, kind, gain_kg)


def conclude(schedule: Schedule, options: Options, state: State, posed: Posed, store: str) -> Plan:
    with state.progress.stage("results", "Sharing out the savings"):
        model, revision = state.problem.model.take(posed.kind), posed.revision
        chosen = seat(state.chosen, posed.kind, posed.is_fixed)
        chosen, has_rows = revision.still_to_fly(chosen) if revision else (chosen, posed.is_fixed)
        flown, broken = fly_plan(model, chosen)
        for members in broken:
            names = ", ".join(schedule.flights["flight_id"].iloc[members])
            state.progress.note(
                f"{names} fly solo: their formation failed the last check of the rules."
            )
        tables = tabulate(schedule, model, flown + [f.group for f in posed.forced], options)
        tables = revision.spliced(tables, has_rows) if revision else tables
        flights = settle(tables.flights, model)
        was_sought = options.max_size > 1 and len(flights) > 1 and not state.was_cut_short
        own_notes = airspace_notes(schedule, tables, sought_formations=was_sought)
    summary = _summary(schedule, options, state, posed, tables)
    for name in (forced.name for forced in posed.forced if forced.saving_kg < 0):
        own_notes.append(f"--together {name} costs more than its flights would alone.")
    for note in own_notes:  # they are of this plan, and must not reach a sweep's next
        summary["notes"].append(note)
        state.progress.warn(note)
    plan = Plan(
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
    if revision is None:
        return plan
    return revision.reviewed(plan, posed.fixed_kg + state.reducer.packing.value_kg(old_plan(state)))


def _bound(state: State, posed: Posed, tables: Tables) -> tuple[float, Basis]:
    """With a cost of change, it covers the plans that pay no more of that than this one."""
    bound_kg = state.bound_kg + float((state.plan * state.reducer.change_cost_kg).sum())
    bound_kg += float(tables.flights["net_saving_kg"][posed.is_fixed].sum())
    bound_kg += sum(forced.doubt_kg for forced in posed.forced)
    bases = [state.bound_basis, *(forced.basis for forced in posed.forced)]
    if revision := posed.revision:
        return bound_kg + revision.doubt_kg, weakest([*bases, revision.old.bound_basis])
    return bound_kg, weakest(bases)


def _status(state: State, gap_points: float) -> str:
    if state.was_cut_short and state.deadline.interrupted:
        return "interrupted"
    if gap_points <= state.options.gap:
        return "optimal"
    return "time_limit" if state.was_cut_short else "stalled"


def _summary(
    schedule: Schedule, options: Options, state: State, posed: Posed, tables: Tables
) -> dict[str, Any]:
    total, problem = totals(tables.flights, options.cost_index), state.problem
    bound_kg, basis = _bound(state, posed, tables)
    bound_percent = 100 * bound_kg / total["solo_fuel_kg"]
    if (gap_points := bound_percent - total["net_saving_percent"]) < -1e-9:
        raise ArithmeticError(f"The plan saves {-gap_points} points more than its bound")
    if gap_points < 0:  # by rounding
        bound_percent, gap_points = total["net_saving_percent"], 0.0
    own_windows = int(tables.flights.filter(WINDOWS).notna().any(axis=1).sum())
    covers = covered_plans(
        options.recorded(), has_windows=own_windows > 0, replanning=schedule.replanning
    )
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
        "bound_covers": covers,
        "bound_basis": basis,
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
        "provenance": provenance(schedule.inputs, state.solver.name),
        "version": flowplan.__version__,
    }
