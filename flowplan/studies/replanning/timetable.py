"""A plan's flights as they were scheduled, with all that has been learnt of them since."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.arrays import Bools, Floats
from flowplan.model.options import Options
from flowplan.model.schedule import Schedule
from flowplan.model.timing import DAY_MIN, WINDOWS, as_times, windows_min
from flowplan.readers.equipment import Equipment
from flowplan.readers.wakes import wakes_of, with_followers
from flowplan.studies.stored import Stored

_NEWS = {"delay_min": 0.0, "cancelled": 0}


@dataclass(frozen=True)
class Timetable:
    """Cancelled flights stay in it, so that later updates may name them again."""

    #: Its flights also have `delay_min` and `cancelled`, and the aircraft last heard of.
    scheduled: Schedule
    options: Options  # the plan's, with its own tables in place of their paths

    @classmethod
    def of(cls, stored: Stored) -> "Timetable":
        schedule, tables = stored.schedule, stored.schedule.own_tables
        flights = tables.get("timetable", schedule.flights.drop(columns="kind").assign(**_NEWS))
        own: dict[str, Any] = {
            name: tables[name] for name in ("aircraft", "wake") if name in tables
        }
        return cls(replace(schedule, flights=flights), replace(stored.options, **own))

    @property
    def flights(self) -> pd.DataFrame:
        return self.scheduled.flights

    @property
    def flies(self) -> Bools:
        flies: Bools = self.flights["cancelled"].to_numpy() == 0
        return flies

    @property
    def day_start_min(self) -> float:
        """A daily timetable's day begins in the middle of its longest pause."""
        times_min = np.unique(np.nan_to_num(self.scheduled.departure_min))
        pauses_min = np.diff(times_min, append=times_min[0] + DAY_MIN)
        return float(times_min[pauses_min.argmax()] + pauses_min.max() / 2) % DAY_MIN

    def on_the_day_min(self, minutes: Floats) -> Floats:
        """Times of a daily timetable, such that they rise through its day."""
        if not self.scheduled.is_daily:
            return minutes
        return self.day_start_min + (minutes - self.day_start_min) % DAY_MIN

    @property
    def departure_min(self) -> Floats:
        """On the day, with each flight's delay."""
        delay_min: Floats = self.flights["delay_min"].to_numpy()
        return self.on_the_day_min(self.scheduled.departure_min) + delay_min

    def updated(self, updates: pd.DataFrame) -> "Timetable":
        """What `updates` leaves blank stays as it was."""
        flights = self.flights.copy()
        news = updates.reindex(flights["flight_id"]).set_axis(flights.index)
        flights["delay_min"] = news["delay_min"].fillna(flights["delay_min"])
        flights["cancelled"] = news["cancelled"].fillna(flights["cancelled"] > 0).astype(int)
        flights["aircraft"] = news["aircraft"].replace("", None).fillna(flights["aircraft"])
        if flights["cancelled"].all():
            raise FlowplanError("The updates cancel every flight, so there is nothing to plan.")
        return replace(self, scheduled=self._with_figures(flights))

    def schedule(self, now_min: float, is_free: Bools) -> Schedule:
        """Of every flight, at its new time. Those that are free cannot leave before `now_min`."""
        flights, departure_min = self.flights.drop(columns=list(_NEWS)), self.departure_min
        usual_min = windows_min(flights, vars(self.options))
        early_min = np.where(self.flights["delay_min"] == 0, usual_min[0], 0.0)
        early_min = np.where(is_free, np.fmin(early_min, departure_min - now_min), early_min)
        room_min = early_min, np.maximum(usual_min[1], -early_min)
        for name, minutes, usual in zip(WINDOWS, room_min, usual_min, strict=True):
            if (minutes != usual).any():
                flights[name] = flights.reindex(columns=[name])[name].mask(
                    minutes != usual, minutes
                )
        flights["departure_utc"] = as_times(departure_min, daily=self.scheduled.is_daily)
        tables = self.scheduled.own_tables | {"timetable": self.flights}
        return replace(self.scheduled, flights=flights, own_tables=tables)

    def _with_figures(self, flights: pd.DataFrame) -> Schedule:
        schedule, options = self.scheduled, self.options
        if flights["aircraft"].equals(self.flights["aircraft"]):
            return replace(schedule, flights=flights)
        equipment, aircraft, wakes = self.equipment(), schedule.aircraft, schedule.wakes
        if len(new := flights["aircraft"][~flights["aircraft"].isin(aircraft.index)]):
            if isinstance(options.aircraft, str) or isinstance(options.wake_table, str):
                raise FlowplanError(
                    f"The plan's store has no figures for {new.iloc[0]}, since an earlier version "
                    "kept only those in use. Run the study again, and then replan."
                )
            figures, substitutions = equipment.figures(new, new)
            aircraft = pd.concat([aircraft, figures.reindex(columns=aircraft.columns)]).sort_index()
            wakes = wakes_of(list(aircraft.index), options, equipment)
            reading = schedule.reading
            reading = replace(reading, substitutions=reading.substitutions + substitutions)
            schedule = replace(schedule, reading=reading)
        flights = with_followers(flights, options, equipment)
        return replace(schedule, flights=flights, aircraft=aircraft, wakes=wakes)

    @property
    def known_aircraft(self) -> pd.DataFrame | None:
        """The user's own types, as far as the store has them."""
        if isinstance(self.options.aircraft, str):
            return self.scheduled.aircraft.drop(columns="source").reset_index(names="type")
        own: pd.DataFrame | None = self.options.aircraft
        return own

    def equipment(self) -> Equipment:
        return Equipment.of(Options(aircraft=self.known_aircraft))
