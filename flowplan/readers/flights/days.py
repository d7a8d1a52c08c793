"""A flight list that is read once, and gives the schedule of each day of a period."""

import datetime as dt
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from flowplan.model.options import Options
from flowplan.model.schedule import Schedule
from flowplan.readers.flights.ledger import NoFlightsError
from flowplan.readers.flights.schedule import Sheet, ShortestKm, Sorted
from flowplan.readers.sources import Source


def read_days(
    source: Source,
    options: Options,
    dates: list[dt.date],
    *,
    checks_range: bool = True,
    shortest_km: ShortestKm | None = None,
) -> tuple[Callable[[dt.date], Schedule], Sorted]:
    """How to get a day's schedule, and the rows as they were first sorted."""
    sheet = Sheet.of(source, replace(options, date=dates[0]))

    def sort(date: dt.date) -> Sorted:
        rows = sheet.sort(replace(options, date=date), dates[-1], checks_range=checks_range)
        rows.leave_out_cut_off(shortest_km, checks_range=checks_range)
        return rows

    for date in dates[:-1]:
        with suppress(NoFlightsError):
            first = sort(date)
            break
    else:
        first = sort(dates[-1])
    if first.local_dates is None:  # a timetable, whose rows may serve every day
        return lambda date: sort(date).schedule(), first
    local_dates = first.local_dates

    def schedule_on(date: dt.date) -> Schedule:
        is_flown = local_dates == (date - dt.date(1970, 1, 1)).days
        if not (is_flown & first.ledger.kept).any():
            raise NoFlightsError(f"The list has no flight on {date}. Choose another --date.")
        return first.schedule(is_flown)

    return schedule_on, first
