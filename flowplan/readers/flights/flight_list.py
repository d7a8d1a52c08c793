"""What `flowplan.read_flights` returns."""

from dataclasses import replace

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.model.schedule import COLUMNS, Reading, Schedule
from flowplan.readers.flights.schedule import read_schedule
from flowplan.readers.reference import Airports


class FlightList(pd.DataFrame):
    """A DataFrame of flights that remembers how it was read, so that a plan can account for it.

    Anything derived from it is a plain DataFrame.
    """

    _metadata = ["_reading", "_options", "_source"]  # noqa: RUF012 (pandas' name for attributes to keep)
    _reading: Reading
    _options: Options
    _source: str

    @classmethod
    def of(cls, schedule: Schedule, options: Options) -> "FlightList":
        table = schedule.listing if schedule.is_daily else schedule.flights[COLUMNS]
        if Airports().unknown(table):
            table = table.join(schedule.flights.drop(columns=COLUMNS))  # so that it stands alone
        flights = cls(table)
        flights._reading, flights._options = schedule.reading, options
        flights._source = schedule.source
        return flights

    @property
    def skipped(self) -> pd.DataFrame:
        """The `row` and `reason` of each input row that was left out."""
        return self._reading.skipped

    def read_again(self, options: Options) -> Schedule:
        """As it now stands, since it may have been edited, with the tables it was read with."""
        if (
            options.timing_flag
            and (why := self._reading.why_no_times)
            and self["departure_utc"].isna().all()
        ):
            raise FlowplanError(f"{options.timing_flag} needs departure times. {why}")
        tables = {
            name: getattr(self._options, name)
            for name in ("aircraft", "airports")
            if getattr(options, name) is None
        }
        schedule = read_schedule(
            pd.DataFrame(self),
            replace(options, **tables, times=None, column=()),  # those were for the file
            checks_range=not self._options.default_aircraft,
        )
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
        return replace(schedule, reading=reading, source=self._source)
