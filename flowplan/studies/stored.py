"""What a plan was made from, read back from its store."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from flowplan.compat.formats import completed
from flowplan.errors import FlowplanError
from flowplan.model.air import Wind
from flowplan.model.fleet import Fleet
from flowplan.model.options import AIRSPACE_OPTIONS, Options, names
from flowplan.model.presets import saving_options
from flowplan.model.rules import Rules
from flowplan.model.schedule import Reading, Schedule
from flowplan.model.timing import minutes_of
from flowplan.readers.reference import with_usual_speeds
from flowplan.readers.rules import rules_of
from flowplan.results.record import Record
from flowplan.store import arrays, study
from flowplan.store.airspace import airspace_of
from flowplan.store.place import Place, storage_errors

_TABLES = {"aircraft", "airports", "alliances", "wind", "wind_level", "wind_time", "preset"}
_TABLES |= set(AIRSPACE_OPTIONS)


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
    place, recorded = Place.of(url or "."), completed(plan.summary["options"])
    with storage_errors(place, "Check the path."):
        if not url or not study.inspect(place):
            raise FlowplanError(
                "This needs the plan's store, which is not beside it. Copy the --store of its run "
                f"into its folder as {study.NAME}, or run the study again."
            )
        study.require_whole_tables(place)
        held = place.names()
        flights, aircraft = (
            pd.DataFrame(arrays.read_table(place / n)) for n in ("flights", "aircraft")
        )
        wakes = pd.DataFrame(arrays.read_table(place / "wakes")) if "wakes" in held else None
        wind = _wind(place / "wind") if plan.summary.get("wind") else None
        has_areas = plan.summary.get("airspace")
        areas = pd.DataFrame(arrays.read_table(place / "airspace")) if has_areas else None
    if list(flights["flight_id"]) != list(plan.flights["flight_id"]):
        raise FlowplanError(f"The store {place} is of other flights. Run the study again.")

    options = _options(recorded)
    minutes, is_daily = minutes_of(flights["departure_utc"])
    since = pd.to_timedelta(np.rint(60 * minutes), unit="s")
    flights["departure_utc"] = since if is_daily else pd.Timestamp(0, tz="UTC") + since
    aircraft = aircraft.set_index("type")
    if wakes is not None:
        wakes = wakes.pivot(index="leader", columns="follower", values="saving_percent")
    reading = Reading("store", {}, [], plan.skipped, [], [], None)
    schedule = Schedule(flights, aircraft, reading, wakes, wind, options.speed != "slowest")
    if areas is not None:
        schedule = replace(schedule, airspace=airspace_of(areas))
    if "team" in flights:
        return Stored(
            schedule,
            options,
            replace(
                rules_of(schedule, replace(options, partners="any")),
                team=flights["team"].to_numpy(),
            ),
        )
    return Stored(
        schedule, options, rules_of(schedule, replace(options, alliances=recorded["alliances"]))
    )


def _options(recorded: dict[str, Any]) -> Options:
    given = {name: recorded[name] for name in names("model", "rules") if name not in _TABLES}
    if saving_options(given) != ["discount"] or not given["discount"]:
        given["discount"] = None
    return Options.parse(given)


def _wind(place: Place) -> Wind:
    grid, about = arrays.read_table(place), arrays.read_attributes(place)
    m_per_s = np.stack([grid["u_m_per_s"], grid["v_m_per_s"]], axis=-1)
    return Wind(grid["lat"], grid["lon"], m_per_s, about["source"], about["level_hpa"], None)
