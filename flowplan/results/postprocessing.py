"""The options that change no plan, applied to a finished one: a price, a way to shift, a focus."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from flowplan.compat.formats import completed, longer_min
from flowplan.errors import FlowplanError, did_you_mean
from flowplan.model.cautions import business_doubts, doubts
from flowplan.model.options import POSTPROCESSING_OPTIONS, Options
from flowplan.model.timing import clock, minutes_of, shifts_min, windows_min
from flowplan.readers.airline_codes import airline_code
from flowplan.results.focus import focused
from flowplan.results.record import Record
from flowplan.results.savings import by_airline, net_saving_kg

_AMOUNTS = ("saving", "fair_share", "transfer")
_Record = TypeVar("_Record", bound=Record)


def postprocessed(plan: _Record, wanted: Mapping[str, Any]) -> _Record:
    """Of the `wanted` options, only those that change no plan are read."""
    changes = {name: wanted[name] for name in POSTPROCESSING_OPTIONS}
    options, fuel_price, focus = (
        completed(plan.summary["options"]),
        wanted["fuel_price"],
        wanted["focus"],
    )
    if changes["shift"] != options["shift"]:
        plan = _shifted(plan, options | changes)
    flights, airlines = (priced(table, fuel_price) for table in (plan.flights, plan.airlines))
    summary = {
        key: value for key, value in plan.summary.items() if key not in ("saving_money", "focus")
    }
    summary["options"] = summary["options"] | changes
    if fuel_price is not None:
        summary["saving_money"] = fuel_price * summary["saving_kg"]
    answered = {*_doubts_of_terms(options)} - {*_doubts_of_terms(options | changes)}
    summary["notes"] = [note for note in summary["notes"] if note not in answered]
    plan = replace(plan, summary=summary, flights=flights, airlines=airlines)
    return focused(plan, focus and require_airline(focus, flights["airline"]))


def _doubts_of_terms(options: Mapping[str, Any]) -> list[str]:
    alone = vars(Options()) | {name: options[name] for name in POSTPROCESSING_OPTIONS}
    return [*doubts(alone), *business_doubts(alone)]


def require_airline(focus: str, airlines: "pd.Series[str]") -> str:
    known = sorted(set(airlines) - {""})
    if (code := airline_code(focus)) in known:
        return code
    listed = f"The flights' airlines are {', '.join(known[:15])}{', …' * (len(known) > 15)}."
    raise FlowplanError(
        f"--focus {focus} has no flight here.{did_you_mean(focus.upper(), known)} "
        + (listed if known else "The flights have no airlines: name their column with --column.")
    )


def priced(table: pd.DataFrame, fuel_price: float | None) -> pd.DataFrame:
    table = table.drop(columns=[f"{name}_money" for name in _AMOUNTS], errors="ignore")
    amounts = () if fuel_price is None else _AMOUNTS
    for place, name in enumerate(amounts, list(table).index("transfer_kg") + 1):
        table.insert(place, f"{name}_money", table[f"{name}_kg"] * (fuel_price or 0))
    return table


def _shifted(plan: _Record, options: Mapping[str, Any]) -> _Record:
    """Each formation moves in time as a whole."""
    flights, longer, by_formation = plan.flights, longer_min(plan.flights).to_numpy(), {}
    shift_min, room_min = flights["shift_min"].to_numpy(), windows_min(flights, options)
    for name, rows in flights.groupby("formation").indices.items():
        waits_min = (shift_min[rows] - shift_min[rows].min())[None]
        moved = shifts_min(waits_min, longer[rows][None], options["shift"], room_min[:, None, rows])
        by_formation[name] = float(moved[0, 0] - shift_min[rows[0]])
    by_flight = (
        flights["formation"]
        .map(by_formation)
        .astype(float)
        .fillna(0)
        .set_axis(flights["flight_id"])
    )

    def later(table: pd.DataFrame, more_min: Any, *columns: str) -> pd.DataFrame:
        read = {name: minutes_of(table[name]) for name in columns}
        moved = {
            n: clock(minutes + np.asarray(more_min), daily=daily)
            for n, (minutes, daily) in read.items()
        }
        return table.assign(**{name: times.set_axis(table.index) for name, times in moved.items()})

    flights = later(flights, by_flight, "new_departure_utc", "new_arrival_utc")
    flights = flights.assign(shift_min=shift_min + by_flight.to_numpy())
    if options["move_cost"]:  # which is borne by those who move
        net_kg = net_saving_kg(flights, options)
        flights = flights.assign(
            net_saving_kg=net_kg, transfer_kg=flights["fair_share_kg"] - net_kg
        )
        plan = replace(plan, airlines=by_airline(flights))
    points, formations = plan.waypoints, plan.formations
    if points is not None:
        points = later(
            points, points["flight_id"].map(by_flight) * (points["route"] == "planned"), "utc"
        )
    return replace(
        plan,
        flights=flights,
        legs=later(plan.legs, plan.legs["flight_id"].map(by_flight), "from_utc", "to_utc"),
        formations=later(
            formations,
            formations["formation"].map(by_formation).astype(float),
            "join_utc",
            "break_utc",
        ),
        waypoints=points,
    )
