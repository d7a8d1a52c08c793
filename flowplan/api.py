"""The functions that `flowplan` offers. Their keywords are the command line's options."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.jit import compile_notice
from flowplan.model.options import LARGEST_SIZE, PLAN_OPTIONS, ROUTE_OPTIONS, Options, names
from flowplan.model.scenarios import scenarios, varied
from flowplan.model.schedule import Schedule
from flowplan.model.sweep import Sweep
from flowplan.readers.config import with_config
from flowplan.readers.flights.flight_list import FlightList
from flowplan.readers.flights.schedule import read_schedule
from flowplan.readers.reference import DATA
from flowplan.readers.sources import Source
from flowplan.results.files import read_plan, results_errors
from flowplan.results.folder import protect
from flowplan.results.restating import require_airline
from flowplan.routing.kernel import route_network
from flowplan.runtime.progress import Progress
from flowplan.store import study
from flowplan.store.place import Place, storage_errors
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


def _read(
    source: Source, options: Options, progress: Progress, *, checks_range: bool = True
) -> Schedule:
    with progress.stage("read", "Reading flights"):
        schedule = (
            source.read_again(options)
            if isinstance(source, FlightList)
            else read_schedule(source, options, checks_range=checks_range)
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
    wanted = [*PLAN_OPTIONS, "flights", "example", "scenario"]
    given = with_config({"flights": flights, "example": example, **options}, wanted)
    flights, example = given.pop("flights", None), given.pop("example", None)
    if "scenario" in given:
        raise FlowplanError("Scenarios are for `flowplan sweep`. Use that.")
    return _study(flights, example, Sweep(None, [Options.parse(given, PLAN_OPTIONS)]), client)[0]


def sweep(
    flights: Source | None = None,
    *,
    example: str | None = None,
    client: "Client | None" = None,
    **options: Any,
) -> pd.DataFrame:
    """Plan for each combination of the options that are lists, and compare the plans.

    `scenario` takes a list of dicts, each with a `name` and options of its own. `ladder=True` goes
    from the paper's assumptions to those given. Returns what `sweep.csv` holds. With `out`, each
    plan is written too.
    """
    given = with_config({"flights": flights, "example": example, **options})
    flights, example = given.pop("flights", None), given.pop("example", None)
    lists = varied(given)
    is_plain = not any(given.get(name) is not None for name in ("scenario", "delays"))
    if is_plain and not given.get("ladder") and Sweep.can_share_costs(lists):
        swept = Sweep.parse(given)
        return sweep_table(str(swept.name), _study(flights, example, swept, client))
    if not (lists or given.get("scenario") or given.get("ladder")):
        raise FlowplanError("Give several values, such as --max-shift 5,15,30,60, or --ladder.")

    from flowplan.planner.scenarios import compare  # Dask is slow to import

    every = scenarios(given)
    if isinstance(flights, str) and flights == "-":  # which can be read only once
        flights = FlightList.of(read_schedule(flights, every[0].options), every[0].options)
    return compare(every, partial(_read_input, flights, example), client)


def open_plan(path: str | os.PathLike[str]) -> Plan:
    """The plan in a folder of results, also one that an earlier version wrote."""
    out = Place.of(path)
    with storage_errors(out, "Check the folder."), results_errors(out):
        record = read_plan(out)
        # A sweep's plans share the store of the folder above.
        stores = (own / study.NAME for own in (out, Place(out.url.rpartition("/")[0])))
        url = next((own.url for own in stores if own.names()), record.summary.get("store", ""))
    tables: dict[str, Any] = record.tables
    return Plan(record.summary, store=url, simulation=record.simulation, **tables)


def _study(
    flights: Source | None, example: str | None, swept: Sweep, client: "Client | None"
) -> list[Plan]:
    from flowplan.planner.run import run  # Dask is slow to import, and only this needs it

    progress = Progress(quiet=swept.widest.quiet)
    return run(_read_input(flights, example, swept.widest, progress), swept, client, progress)


def _read_input(
    flights: Source | None, example: str | None, options: Options, progress: Progress
) -> Schedule:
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
    for doubt in options.doubts:
        progress.note(doubt)
    schedule = _read(flights, options, progress)
    if options.focus:
        require_airline(options.focus, schedule.flights["airline"])
    return schedule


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
    if not any("@" in text for text in flights) and "max_move" not in given:
        settings = replace(settings, max_move=None)  # a preset's, which needs times
    settings.require_a_model()
    listed = listed_flights(flights, settings)
    schedule = _read(listed, settings, Progress(quiet=True), checks_range=False)
    if notice := compile_notice(route_network):
        Progress(quiet=False).say(notice)
    return route_together(schedule, settings)
