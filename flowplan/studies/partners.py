"""Who else one flight could fly with, and why it flies solo if it does."""

from dataclasses import replace

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError, did_you_mean
from flowplan.evaluation.compose import compose
from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Ints
from flowplan.model.coverage import prices_time
from flowplan.model.formations import NOBODY
from flowplan.model.rules import Rules
from flowplan.results.record import Record
from flowplan.studies.stored import Stored
from flowplan.studies.together import each_lifted

_PER_BATCH = 64
_COLUMNS = ["flight_id", "airline", "origin", "destination", "aircraft", "formation"]
_FIGURES = ["saving_kg", "saving_percent", "shift_min", "leader", "net_saving_kg"]


def partners(plan: Record, stored: Stored, flight_id: str, count: int) -> pd.DataFrame:
    flights = plan.flights.reset_index(drop=True)
    if not len(found := np.flatnonzero(flights["flight_id"] == flight_id)):
        hint = did_you_mean(flight_id, flights["flight_id"])
        raise FlowplanError(f"The plan has no flight {flight_id!r}.{hint} flights.csv lists them.")
    flight, formation = int(found[0]), flights["formation"][found[0]]
    others = np.flatnonzero((flights["formation"] != formation) & (flights.index != flight))
    schedule, table, model = stored.schedule, pd.DataFrame(columns=_FIGURES), None
    if len(others):
        rules = replace(stored.rules, departure_min=np.nan_to_num(schedule.departure_min))
        model = compose(schedule, replace(stored.options, max_size=2), rules)
        table = _best(model, flight, others, count)
        table["leader"] = table["leader"].map(flights["flight_id"])
        table["shift_min"] += 0 * (
            schedule.departure_min[flight] + schedule.departure_min[table.index]
        )
    table = flights[_COLUMNS].join(table, how="right").reset_index(drop=True)
    is_solo = pd.isna(formation)
    table.attrs["formation"] = None if is_solo else formation
    table.attrs["why_solo"] = _why(plan, stored, model, flight, others, table) if is_solo else None
    return table


def _best(model: FlightModel, flight: int, others: Ints, count: int) -> pd.DataFrame:
    """Route partners in the order of their bounds, until none left could be among the best."""
    pairs = np.column_stack([np.full(len(others), flight), others])
    solo_kg = model.solo_fuel_kg[pairs].sum(axis=1)
    least_kg = model.table(2).least_cost_kg(pairs, with_rules=True)[:, 0]
    most_kg = model.solo_cost_kg[pairs].sum(axis=1) - least_kg
    waiting, best = np.argsort(-most_kg, stable=True), pd.DataFrame(columns=_FIGURES, dtype=float)
    best.index = best.index.astype(int)
    while len(
        waiting := waiting[
            most_kg[waiting] > (best["net_saving_kg"].min() if len(best) == count else 0)
        ]
    ):
        rows, waiting = np.split(waiting, [_PER_BATCH])
        flown = model.fly(pairs[rows])
        if len(kept := np.flatnonzero(flown.keeps_rules & (flown.formations.saving_kg > 0))):
            own, legs = pairs[rows[kept]], flown.legs(kept)
            saving_kg = solo_kg[rows[kept]] - legs.fuel_kg.sum(axis=1)
            ahead = legs.behind.max(axis=(1, 2))
            leader = np.where(ahead == NOBODY, NOBODY, own[np.arange(len(own)), ahead])
            figures = (
                saving_kg,
                100 * saving_kg / solo_kg[rows[kept]],
                model.waits_min(own, legs).max(axis=1),
                leader,
                flown.formations.saving_kg[kept],
            )
            new = pd.DataFrame(dict(zip(_FIGURES, figures, strict=True)), index=own[:, 1])
            best = (pd.concat([best, new]) if len(best) else new).nlargest(count, "net_saving_kg")
    return best


def _why(
    plan: Record,
    stored: Stored,
    model: FlightModel | None,
    flight: int,
    others: Ints,
    table: pd.DataFrame,
) -> str:
    options, formations = stored.options, len(plan.formations)
    if model is None or options.max_size == 1:
        return (
            "The study has no other flight."
            if model is None
            else "--max-size 1 allows no formation."
        )
    if len(table) and options.max_formations is not None and formations >= options.max_formations:
        return f"--max-formations {options.max_formations} allows no more formations."
    if len(free := table["flight_id"][table["formation"].isna()]):
        return f"It could still fly with {free.iloc[0]}: the search ended before that small gain."
    if len(table):
        return "Each of its possible partners saves more in another formation."

    lifted, none = each_lifted(model.rules, options), Rules.none(model.fleet.size)
    if not len(_best(model.under(none), flight, others, 1)):
        where = " in the zone" * bool(stored.schedule.airspace and stored.schedule.airspace.zone)
        return f"No other flight is near enough to its route, and able to share a leg{where}, " + (
            "to save more than its time costs." if prices_time(vars(options)) else "to save fuel."
        )
    if to_blame := [
        name for name, own in lifted.items() if len(_best(model.under(own), flight, others, 1))
    ]:
        return f"It would have a partner but for {' or '.join(to_blame)}."
    return "Each partner that would save fuel breaks several of the rules."
