"""What `flowplan.read_flights` returns."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.model.schedule import COLUMNS, PLACES, Reading, Schedule
from flowplan.model.timing import WINDOWS
from flowplan.readers.choices import Choices, chosen_for, is_for_flights, kinds_in, require_taken
from flowplan.readers.flights.no_effect import UNDER_MODEL
from flowplan.readers.flights.schedule import ShortestKm, read_schedule
from flowplan.readers.reference import Airports


class FlightList(pd.DataFrame):
    """A DataFrame of flights that remembers how it was read, so that a plan can account for it.

    Anything derived from it is a plain DataFrame.
    """

    _metadata = ["_reading", "_options", "_source", "_extras", "_inputs"]  # noqa: RUF012 (pandas' name for attributes to keep)
    _reading: Reading
    _options: Options
    _source: str
    _extras: pd.DataFrame | None
    _inputs: list[dict[str, Any]]

    @classmethod
    def of(cls, schedule: Schedule, options: Options) -> "FlightList":
        table = schedule.listing if schedule.is_daily else schedule.flights[COLUMNS]
        if Airports().unknown(table):
            table = table.join(schedule.flights[PLACES])  # so that it stands alone
        flights = cls(table.join(schedule.flights.filter(WINDOWS)))
        flights._reading, flights._options = schedule.reading, options
        flights._source, flights._extras = schedule.source, schedule.extras
        flights._inputs = schedule.inputs
        return flights

    @property
    def skipped(self) -> pd.DataFrame:
        """The `row` and `reason` of each input row that was left out."""
        return self._reading.skipped

    def as_read(self, options: Options) -> tuple[pd.DataFrame, Options, bool]:
        """The table, the options to read it by again, and whether to check its ranges."""
        tables = {
            name: getattr(self._options, name)
            for name in ("aircraft", "airports")
            if getattr(options, name) is None
        }
        kinds = kinds_in(replace(options, **tables))
        require_taken(options.column, ["flights", *kinds])
        # The times and the flights' own columns were settled when the file was read.
        column = tuple(
            (f"{kind}.{field}", header)
            for kind in kinds
            for field, header in chosen_for(kind, self._choices(kind, tables, options)).items()
        )
        options = replace(options, **tables, times=None, column=column)
        return pd.DataFrame(self), options, not self._options.default_aircraft

    def _choices(self, kind: str, inherited: Collection[str], options: Options) -> Choices:
        choices = (self._options if kind in inherited else options).column
        return tuple(choice for choice in choices if not is_for_flights(choice[0]))

    def read_again(self, options: Options, shortest_km: ShortestKm | None = None) -> Schedule:
        """As it now stands, since it may have been edited, with the tables it was read with."""
        if (
            options.timing_flag
            and (why := self._reading.why_no_times)
            and self["departure_utc"].isna().all()
        ):
            raise FlowplanError(options.needs_times(why))
        notes = [note for note in self._reading.notes if UNDER_MODEL not in note]
        new_columns = {c for c in options.column if is_for_flights(c[0])} - {*self._options.column}
        if new_columns or options.times not in (None, self._options.times):
            notes.append(
                "--times and --column have no effect on flights that are already read. "
                "Give them to read_flights."
            )
        table, options, checks_range = self.as_read(options)
        schedule = read_schedule(table, options, checks_range=checks_range, shortest_km=shortest_km)
        first, second = self._reading, schedule.reading
        reading = replace(
            first,
            notes=list(dict.fromkeys(notes + second.notes)),
            substitutions=list(dict.fromkeys(first.substitutions + second.substitutions)),
            skipped=pd.concat([first.skipped, second.skipped], ignore_index=True),
            skipped_counts=first.skipped_counts + second.skipped_counts,
            why_no_times=first.why_no_times
            if schedule.flights["departure_utc"].isna().all()
            else None,
        )
        extras = pd.concat([self._extras, schedule.extras], axis=1)
        return replace(schedule, reading=reading, source=self._source, extras=extras)
