"""A study's airspace, read once and applied to each of its schedules."""

from dataclasses import replace

import numpy as np

from flowplan.evaluation.compose import shortest_km
from flowplan.model.arrays import Floats
from flowplan.model.options import Options
from flowplan.model.schedule import Schedule
from flowplan.readers.areas.airspace import read_airspace

_DECIDING = ["airline", "origin_lat", "origin_lon", "destination_lat", "destination_lon"]


class Restrictions:
    def __init__(self, options: Options) -> None:
        self._airspace, self._notes = read_airspace(options)
        self._known_km: dict[tuple[object, ...], float] = {}  # a season flies few routes often

    def shortest_km(self, schedule: Schedule) -> Floats:
        """Each flight's way round what is closed to it, or inf if it has none."""
        routes = list(schedule.flights[_DECIDING].itertuples(index=False, name=None))
        if new := {route: row for row, route in enumerate(routes) if route not in self._known_km}:
            flights = schedule.flights.iloc[list(new.values())]
            found_km = shortest_km(replace(schedule, flights=flights, airspace=self._airspace))
            self._known_km |= zip(new, found_km.tolist(), strict=True)
        return np.array([self._known_km[route] for route in routes])

    def applied_to(self, schedule: Schedule) -> Schedule:
        notes = [*schedule.reading.notes, *self._notes]
        exempt = {airline for area in self._airspace.closed for airline in area.exempt}
        if absent := sorted(exempt - {*schedule.flights["airline"]}):
            notes.append(f"--exempt names airlines that have no flights: {', '.join(absent)}.")
        return replace(
            schedule,
            airspace=self._airspace,
            shortest_km=self.shortest_km(schedule),
            reading=replace(schedule.reading, notes=notes),
        )
