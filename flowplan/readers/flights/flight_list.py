"""What `flowplan.read_flights` returns."""

from dataclasses import replace

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.model.schedule import COLUMNS, PLACES, Reading, Schedule
from flowplan.model.timing import WINDOWS
from flowplan.readers.flights.schedule import ShortestKm, read_schedule
from flowplan.readers.reference import Airports


class FlightList(pd.DataFrame):
    """A DataFrame of flights that remembers how it was read, so that a plan can account for it.

    Anything derived from it is a plain DataFrame.
    """

    _metadata = ["_reading", "_options", "_source", "_extras"]  # noqa: RUF012 (pandas' name for attributes to keep)
    _reading: Reading
    _options: Options
    _source: str
    _extras: pd.DataFrame | None

    @classmethod
    def of(cls, schedule: Schedule, options: Options) -> "FlightList":
        table = schedule.listing if schedule.is_daily else schedule.flights[COLUMNS]
        if Airports().unknown(table):
            table = table.join(schedule.flights[PLACES])  # so that it stands alone
        flights = cls(table.join(schedule.flights.filter(WINDOWS)))
        flights._reading, flights._options = schedule.reading, options
        flights._source, flights._extras = schedule.source, schedule.extras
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
        options = replace(options, **tables, times=None, column=())  # those were for the file
        return pd.DataFrame(self), options, not self._options.default_aircraft

    def read_again(self, options: Options, shortest_km: ShortestKm | None = None) -> Schedule:
        """As it now stands, since it may have been edited, with the tables it was read with."""
        if (
            options.timing_flag
            and (why := self._reading.why_no_times)
            and self["departure_utc"].isna().all()
        ):
            raise FlowplanError(options.needs_times(why))
        table, options, checks_range = self.as_read(options)
        schedule = read_schedule(table, options, checks_range=checks_range, shortest_km=shortest_km)
        first, second = self._reading, schedule.reading
        reading = replace(
            first,
            notes=list(dict.fromkeys(first.notes + second.notes)),
            substitutions=list(dict.fromkeys(first.substitutions + second.substitutions)),
            skipped=pd.concat([first.skipped, second.skipped], ignore_index=True),
            skipped_counts=first.skipped_counts + second.skipped_counts,
            why_no_times=first.why_no_times
            if schedule.flights["departure_utc"].isna().all()
            else None,
        )
        extras = pd.concat([self._extras, schedule.extras], axis=1)
        return replace(schedule, reading=reading, source=self._source, extras=extras)
