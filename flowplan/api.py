"""The functions that `flowplan` offers. Their keywords are the command line's options."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.jit import compile_notice
from flowplan.model.options import LARGEST_SIZE, ROUTE_OPTIONS, Options, names
from flowplan.model.schedule import Schedule
from flowplan.model.sweep import Sweep
from flowplan.readers.config import with_config
from flowplan.readers.flights.flight_list import FlightList
from flowplan.readers.flights.schedule import read_schedule
from flowplan.readers.reference import DATA
from flowplan.readers.sources import Source
from flowplan.results.folder import protect
from flowplan.routing.kernel import route_network
from flowplan.runtime.progress import Progress
from flowplan.studies.plan import Plan, Route
from flowplan.studies.route import listed_flights, route_together
from flowplan.studies.sweep import sweep_table

if TYPE_CHECKING:
    from distributed import Client

_EXAMPLES = ("transatlantic",)


def read_flights(source: Source, **options: Any) -> FlightList:
    """Read a flight list of any supported form, as a DataFrame with flowplan's six columns.

    Its `skipped` attribute lists the rows that were left out, which are also counted on stderr.
    """
    wanted = [*names("input"), "aircraft", "airports", "quiet"]
    settings = Options.parse(with_config(options, wanted), wanted)
    return FlightList.of(_read(source, settings, Progress(quiet=settings.quiet)), settings)


def _read(source: Source, options: Options, progress: Progress) -> Schedule:
    with progress.stage("read", "Reading flights"):
        schedule = (
            source.read_again(options)
            if isinstance(source, FlightList)
            else read_schedule(source, options)
        )
    if options.wind:
        from flowplan.readers.wind.fit import with_wind  # xarray is slow to import

        with progress.stage("read", "Reading the wind"):
            schedule = with_wind(schedule, options)
    for warning in schedule.reading.warnings:
        progress.note(warning)
    return schedule


def plan(
    flights: Source | None = None,
    *,
    example: str | None = None,
    client: "Client | None" = None,
    **options: Any,
) -> Plan:
    """Find which flights should fly together, and prove how good that plan is.

    `flights` is a path or a DataFrame; or name a built-in `example`. Without a Dask `client`,
    workers are started on this machine. Ctrl-C ends the search and returns the best plan so far.
    """
    given = with_config({"flights": flights, "example": example, **options})
    flights, example = given.pop("flights", None), given.pop("example", None)
    return _study(flights, example, Sweep(None, [Options.parse(given)]), client)[0]


def sweep(
    flights: Source | None = None,
    *,
    example: str | None = None,
    client: "Client | None" = None,
    **options: Any,
) -> pd.DataFrame:
    """Plan for each of several values of `max_shift`, `follower_saving` or `max_size`.

    Returns what `sweep.csv` holds. With `out`, each value's plan is written too.
    """
    given = with_config({"flights": flights, "example": example, **options})
    flights, example = given.pop("flights", None), given.pop("example", None)
    swept = Sweep.parse(given)
    return sweep_table(str(swept.name), _study(flights, example, swept, client))


def _study(
    flights: Source | None, example: str | None, swept: Sweep, client: "Client | None"
) -> list[Plan]:
    from flowplan.planner.run import run  # Dask is slow to import, and only this needs it

    options = swept.widest
    progress = Progress(quiet=options.quiet)
    if (flights is None) == (example is None):
        raise FlowplanError("Give either a flight list or --example transatlantic.")
    if flights is None:
        if example not in _EXAMPLES:
            raise FlowplanError(f"There is no example {example!r}. Try {', '.join(_EXAMPLES)}.")
        flights = str(DATA / f"{example}.csv")
        progress.note("The example's flights are illustrative, and not a real timetable.")
    protect(
        [flights, options.aircraft, options.airports, options.alliances, options.wake], options.out
    )
    return run(_read(flights, options, progress), swept, client, progress)


def route(flights: Sequence[str], **options: Any) -> Route:
    """Route flights such as `ATL-BCN:A343` as one formation, in its best order.

    A limit on shifts needs each one's departure in UTC, as in `ATL-BCN:A343@21:45`.
    """
    flights = flights.split() if isinstance(flights, str) else list(flights)
    if not 1 <= len(flights) <= LARGEST_SIZE:
        raise FlowplanError(
            f"Give one flight, or 2 to {LARGEST_SIZE} flights for a formation, not {len(flights)}."
        )
    given = with_config(options, ROUTE_OPTIONS)
    settings = replace(Options.parse(given, ROUTE_OPTIONS), max_size=len(flights), strict=True)
    settings.require_a_model()
    schedule = _read(listed_flights(flights, settings), settings, Progress(quiet=True))
    if notice := compile_notice(route_network):
        Progress(quiet=False).say(notice)
    return route_together(schedule, settings)
