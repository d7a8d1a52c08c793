"""What a plan was made from, read back from its store."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from flowplan.compat.formats import completed
from flowplan.errors import FlowplanError
from flowplan.model.air import Wind
from flowplan.model.fleet import Fleet
from flowplan.model.options import Options
from flowplan.model.presets import saving_options
from flowplan.model.rules import Rules
from flowplan.model.schedule import Reading, Schedule
from flowplan.model.timing import as_times, minutes_of
from flowplan.readers.reference import with_usual_speeds
from flowplan.readers.rules import rules_of
from flowplan.results.record import Record
from flowplan.store import arrays, study
from flowplan.store.airspace import airspace_of
from flowplan.store.audit import GIVEN
from flowplan.store.place import Place, storage_errors


@dataclass(frozen=True)
class Stored:
    schedule: Schedule
    options: Options
    rules: Rules

    @property
    def ranged_fleet(self) -> Fleet:
        """Where the store has no speed ranges, they are the usual ones."""
        aircraft = with_usual_speeds(self.schedule.aircraft)
        return replace(self.schedule, aircraft=aircraft, pays_for_speed=True).fleet(
            self.options.fuel_model, self.options.burn
        )


def stored(plan: Record, url: str) -> Stored:
    """Its options name files that need no longer exist. What they held is in the schedule."""
    place, summary = Place.of(url or "."), plan.summary
    with storage_errors(place, "Check the path."):
        study.require(place if url else None)
        study.require_whole_tables(place)
        held = set(place.names())
        flights, aircraft = _table(place / "flights"), _table(place / "aircraft").set_index("type")
        wakes = _table(place / "wakes") if "wakes" in held else None
        given = {name: _table(place / f"given_{name}") for name in GIVEN if f"given_{name}" in held}
        wind = _wind(place / "wind") if summary.get("wind") else None
        airspace = airspace_of(_table(place / "airspace")) if summary.get("airspace") else None
    if list(flights["flight_id"]) != list(plan.flights["flight_id"]):
        raise FlowplanError(f"The store {place} is of other flights. Run the study again.")

    options = _options(completed(summary["options"]))
    if wakes is not None:
        wakes = wakes.pivot(index="leader", columns="follower", values="saving_percent")
    reading = Reading("store", {}, list(summary["substitutions"]), plan.skipped, [], [], None)
    schedule = Schedule(flights, aircraft, reading, wakes, wind, options.speed != "slowest")
    schedule = replace(
        schedule, source=summary.get("source", ""), own_tables=given, airspace=airspace
    )
    return Stored(schedule, options, rules_of(schedule, options))


def _table(place: Place) -> pd.DataFrame:
    table = pd.DataFrame(arrays.read_table(place))
    table = table.filter(arrays.read_attributes(place).get("columns", table.columns))
    if "departure_utc" in table:
        minutes, is_daily = minutes_of(table["departure_utc"])
        table["departure_utc"] = as_times(minutes, daily=is_daily)
    return table


def _options(recorded: dict[str, Any]) -> Options:
    given = {name: value for name, value in recorded.items() if name != "preset"}
    if saving_options(given) != ["discount"] or not given["discount"]:
        given["discount"] = None
    return replace(Options.parse(given), preset=recorded["preset"])


def _wind(place: Place) -> Wind:
    grid, about = arrays.read_table(place), arrays.read_attributes(place)
    m_per_s = np.stack([grid["u_m_per_s"], grid["v_m_per_s"]], axis=-1)
    time = pd.Timestamp(about["time"]) if about.get("time") else None
    return Wind(grid["lat"], grid["lon"], m_per_s, about["source"], about["level_hpa"], time)
