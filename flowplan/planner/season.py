"""A plan for each day of a period."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd
from distributed import Client

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.model.schedule import Schedule
from flowplan.planner.side_by_side import Member, reserve, side_by_side, tell
from flowplan.readers.delays import read_delays
from flowplan.readers.flights.ledger import NoFlightsError
from flowplan.results.files import write_season
from flowplan.results.season import NO_FLIGHTS, Day, Season
from flowplan.runtime.progress import Progress
from flowplan.store.place import Place, storage_errors
from flowplan.studies.plan import Plan


def plan_season(
    dates: list[dt.date],
    read: Callable[[dt.date], Schedule],
    options: Options,
    client: Client | None,
    progress: Progress,
) -> pd.DataFrame:
    """A day that fails has a row that says why. It is an error only if no day could be planned."""
    delays = None if options.delays is None else read_delays(options.delays)
    members = [
        Member(str(date), str(date), replace(options, date=date), partial(read, date), delays)
        for date in dates
    ]
    out = Place.of(options.out) if options.out else None
    if out:
        reserve(out, members, {"is_season": True})

    days, errors, was_interrupted = [], list[FlowplanError](), False
    for member, outcome in side_by_side(members, "days", client, progress):
        tell(progress, member, outcome)
        if isinstance(outcome, Plan):
            days.append(Day.of(member.name, outcome))
            was_interrupted |= outcome._was_interrupted
            so_far = Season(days)
            progress.cover(so_far.bound_covers, so_far.bound_basis)
            progress.score(*(so_far.mean(f"saving{kind}_percent") for kind in ("", "_bound")))
        else:
            errors.append(outcome)
            is_empty = isinstance(outcome, NoFlightsError)
            days.append(Day.unplanned(member.name, NO_FLIGHTS if is_empty else "failed", outcome))
    if len(errors) == len(days):
        errors.sort(key=lambda error: isinstance(error, NoFlightsError))
        raise errors[0] if errors else KeyboardInterrupt
    was_interrupted |= len(days) < len(members)
    begun = {day.row["date"] for day in days}
    days += [Day.unplanned(day.name, "interrupted") for day in members if day.name not in begun]
    season = Season(days)
    if out:
        with storage_errors(out):
            write_season(season, out)
    table = season.table
    table.attrs |= season.totals | {"was_interrupted": was_interrupted}
    table.attrs["airlines"] = season.airlines.to_dict("records")
    return table
