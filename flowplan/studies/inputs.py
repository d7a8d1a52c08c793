"""From what a caller gives to a schedule in its airspace and wind, with every doubt said."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from flowplan.errors import FlowplanError
from flowplan.jit import compile_notice
from flowplan.model.cautions import business_doubts, doubts
from flowplan.model.options import Options
from flowplan.model.schedule import Schedule
from flowplan.readers.fingerprints import Fingerprint, recording
from flowplan.readers.flights.days import read_days
from flowplan.readers.flights.flight_list import FlightList
from flowplan.readers.flights.schedule import read_schedule
from flowplan.readers.reference import DATA
from flowplan.readers.sources import Source
from flowplan.results.folder import protect
from flowplan.results.postprocessing import require_airline
from flowplan.routing.lattice.graph import relax
from flowplan.runtime.progress import Progress
from flowplan.studies import provenance

if TYPE_CHECKING:
    from flowplan.studies.restrictions import Restrictions

_EXAMPLES = ("transatlantic",)


def read(
    source: Source, options: Options, progress: Progress, *, checks_range: bool = True
) -> Schedule:
    with progress.stage("read", "Reading flights"), recording() as seen:
        restrictions = _restrictions(options, progress)
        shortest_km = restrictions.shortest_km if restrictions else None
        schedule = (
            source.read_again(options, shortest_km)
            if isinstance(source, FlightList)
            else read_schedule(source, options, checks_range=checks_range, shortest_km=shortest_km)
        )
    with progress.stage("read", "Reading the wind"):
        schedule = _in_sky(schedule, restrictions, options, source, seen)
    for warning in schedule.reading.warnings:
        progress.note(warning)
    return schedule


def read_study(
    flights: Source | None, example: str | None, options: Options, progress: Progress
) -> Schedule:
    source, caveats = _source(flights, example, options, progress)
    schedule = _with_notes(read(source, options, progress), caveats)
    if options.focus:
        require_airline(options.focus, schedule.flights["airline"])
    return schedule


def read_period(
    flights: Source | None,
    example: str | None,
    dates: list[dt.date],
    options: Options,
    progress: Progress,
) -> Callable[[dt.date], Schedule]:
    """The list is read now, and each day's wind when that day is asked for."""
    (source, caveats), checks_range = _source(flights, example, options, progress), True
    if isinstance(given := source, FlightList):
        source, options, checks_range = given.as_read(options)
    with progress.stage("read", "Reading flights"), recording() as seen:
        restrictions = _restrictions(options, progress)
        shortest_km = restrictions.shortest_km if restrictions else None
        schedule_on, whole = read_days(
            source, options, dates, checks_range=checks_range, shortest_km=shortest_km
        )
    for warning in whole.reading().warnings:
        progress.note(warning)
    if options.focus:
        require_airline(options.focus, whole.flights["airline"])
    return lambda date: _with_notes(
        _in_sky(schedule_on(date), restrictions, options, given, seen), caveats
    )


def _with_notes(schedule: Schedule, notes: list[str]) -> Schedule:
    """So that they reach a plan that is made on a worker."""
    reading = replace(schedule.reading, notes=[*notes, *schedule.reading.notes])
    return replace(schedule, reading=reading)


def _restrictions(options: Options, progress: Progress) -> "Restrictions | None":
    if not (options.avoid or options.zone):
        return None
    from flowplan.studies.restrictions import Restrictions  # other runs need no Shapely

    if options.avoid and (notice := compile_notice(relax)):  # reading then routes each flight
        progress.say(notice)
    return Restrictions(options)


def _in_sky(
    schedule: Schedule,
    restrictions: "Restrictions | None",
    options: Options,
    source: Source,
    seen: dict[str, Fingerprint],
) -> Schedule:
    """With its inputs too, which are all known once the wind is read. `seen` are the others."""
    if restrictions:
        schedule = restrictions.applied_to(schedule)
    with recording() as winds:
        if options.wind:
            from flowplan.readers.wind.fit import with_wind  # xarray is slow to import

            schedule = with_wind(schedule, options)
    inputs = provenance.of_study(source, options, seen | winds)
    older = schedule.uncorrected and replace(schedule.uncorrected, inputs=inputs)
    return replace(schedule, inputs=inputs, uncorrected=older)


def _source(
    flights: Source | None, example: str | None, options: Options, progress: Progress
) -> tuple[Source, list[str]]:
    """The flight list, and what was said of it and of the options."""
    caveats = [*doubts(vars(options)), *business_doubts(vars(options))]
    if (flights is None) == (example is None):
        raise FlowplanError("Give either a flight list or --example transatlantic.")
    if flights is None:
        if example not in _EXAMPLES:
            raise FlowplanError(f"There is no example {example!r}. Try {', '.join(_EXAMPLES)}.")
        flights = str(DATA / f"{example}.csv")
        caveats.insert(0, "The example's flights are illustrative, and not a real timetable.")
    tables = options.aircraft, options.airports, options.alliances, options.wake_table
    protect([flights, *tables], options.out)
    for caveat in caveats:
        progress.note(caveat)
    return flights, caveats
