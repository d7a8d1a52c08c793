"""The functions that `flowplan` offers. Their keywords are the command line's options."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Never, Unpack

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.jit import compile_notice
from flowplan.model import keywords
from flowplan.model.options import LARGEST_SIZE, PLAN_OPTIONS, ROUTE_OPTIONS, Options, flag, names
from flowplan.model.parsers import parse_period
from flowplan.model.scenarios import scenarios, varied
from flowplan.model.sweep import Sweep
from flowplan.readers.config import with_config
from flowplan.readers.flights.flight_list import FlightList
from flowplan.readers.flights.schedule import read_schedule
from flowplan.readers.sources import Source
from flowplan.results import figures
from flowplan.results.files import read_plan, results_errors
from flowplan.routing.kernel import route_network
from flowplan.runtime.progress import Progress
from flowplan.store import study
from flowplan.store.place import Place, storage_errors
from flowplan.studies import inputs
from flowplan.studies.plan import Plan, Route
from flowplan.studies.route import listed_flights, route_together
from flowplan.studies.sweep import sweep_table

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.axes import Axes


@keywords.takes(keywords.Reading)
def read_flights(source: Source, **options: Unpack[keywords.Reading[Never]]) -> FlightList:
    """Read and check a flight list of any supported form.

    Parameters
    ----------
    source : path, URL or DataFrame
        The list. "-" is standard input.

    Returns
    -------
    DataFrame
        With flowplan's six columns, ready for `plan`. Its `skipped` attribute lists the rows that
        were left out, which are also counted on standard error.
    """
    wanted = [*names("input"), "aircraft", "airports", "quiet"]
    settings = Options.parse(with_config(options, wanted), wanted)
    return FlightList.of(inputs.read(source, settings, Progress(quiet=settings.quiet)), settings)


@keywords.takes(keywords.Study)
def plan(
    flights: Source | None = None,
    *,
    example: str | None = None,
    client: "Client | None" = None,
    **options: Unpack[keywords.Plan],
) -> Plan:
    """Find which flights should fly together, and bound how much more a plan could save.

    The defaults are the paper's assumptions, which give a ceiling. `preset="operational"` gives a
    plan that an airline could fly. Ctrl-C ends the search, and returns the best plan so far.

    `Plan.bound_basis` says what the bound is. In wind, or where flights change speed to meet, it is
    an estimated bound: it rests on a numerical search for routes, so a better route may exist.

    Parameters
    ----------
    flights : path, URL or DataFrame
        The flight list. Columns that flowplan does not use come through to `Plan.flights`.
    example : "transatlantic"
        A built-in list, in place of `flights`.
    client : distributed.Client
        The cluster to use. Without one, workers are started on this machine.

    Returns
    -------
    Plan
        No file is written unless `out` or `store` is given.

    Raises
    ------
    FlowplanError
        For bad input. The message names the remedy.
    """
    wanted = [*PLAN_OPTIONS, "flights", "example", "scenario"]
    given = with_config({"flights": flights, "example": example, **options}, wanted)
    flights, example = given.pop("flights", None), given.pop("example", None)
    if "scenario" in given:
        raise FlowplanError("Scenarios are for `flowplan sweep`. Use that.")
    try:
        settings = Options.parse(given, PLAN_OPTIONS)
    except FlowplanError as error:
        if not any(str(error).startswith(f"{flag(name)} cannot be") for name in varied(given)):
            raise
        raise FlowplanError(f"{error} To compare several values, use `flowplan sweep`.") from None
    return _study(flights, example, Sweep(None, [settings]), client)[0]


@keywords.takes(keywords.Sweep)
def sweep(
    flights: Source | None = None,
    *,
    example: str | None = None,
    client: "Client | None" = None,
    scenario: Sequence[Mapping[str, Any]] | None = None,
    **options: Unpack[keywords.Sweep],
) -> pd.DataFrame:
    """Make several plans, and compare them.

    There is a plan for each combination of the options that are lists, for each `scenario`, for
    each step of a `ladder`, or for each day of `date="2026-07-01..2026-07-31"`.

    Parameters
    ----------
    flights, example, client
        As for `plan`.
    scenario : list of dict
        Each has a `name`, and options of its own, which win over the shared ones.

    Returns
    -------
    DataFrame
        What `sweep.csv` holds: a row for each plan. For a period, its `attrs` hold the totals, and
        under "airlines" each airline's. With `out`, every plan is written too.
    """
    given = with_config({"flights": flights, "example": example, "scenario": scenario, **options})
    flights, example = given.pop("flights", None), given.pop("example", None)
    if ".." in str(given.get("date")):
        return _season(flights, example, given, client)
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
    return compare(every, partial(inputs.read_study, flights, example), client)


def _season(
    flights: Source | None, example: str | None, given: dict[str, Any], client: "Client | None"
) -> pd.DataFrame:
    from flowplan.planner.season import plan_season  # Dask is slow to import

    try:
        dates = parse_period(str(period := given.pop("date")))
    except ValueError as error:
        raise FlowplanError(f"--date cannot be {period!r}. {error}.") from None
    if varied(given) or given.get("ladder") or given.get("scenario"):
        raise FlowplanError(
            "A period is planned under one set of options. Give one value for each, and sweep "
            "once for each scenario, with an --out of its own."
        )
    options = Options.parse(given)
    progress = Progress(quiet=options.quiet, told=set())
    read = inputs.read_period(flights, example, dates, options, progress)
    return plan_season(dates, read, options, client, progress)


def _study(
    flights: Source | None, example: str | None, swept: Sweep, client: "Client | None"
) -> list[Plan]:
    from flowplan.planner.run import run  # Dask is slow to import, and only this needs it

    progress = Progress(quiet=swept.widest.quiet)
    return run(inputs.read_study(flights, example, swept.widest, progress), swept, client, progress)


def plot_sweep(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Draw a sweep with Matplotlib: a curve over values or days, bars, or a ladder's waterfall.

    Parameters
    ----------
    table : DataFrame
        What `sweep` returned, or a `sweep.csv`.
    ax : matplotlib.axes.Axes
        Where to draw. Without one, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
    """
    return figures.draw_sweep(table, ax)


@keywords.naming_keywords
def open_plan(path: str | os.PathLike[str]) -> Plan:
    """Open a finished plan, also one that an earlier version wrote.

    Parameters
    ----------
    path : path or URL
        A run's folder of results, or that of one of a sweep's plans.

    Returns
    -------
    Plan
    """
    out = Place.of(path)
    with storage_errors(out, "Check the folder."), results_errors(out):
        record = read_plan(out)
        # A sweep's plans share the store of the folder above.
        stores = (parent / study.NAME for parent in (out, Place(out.url.rpartition("/")[0])))
        url = next(
            (store.url for store in stores if store.names()), record.summary.get("store", "")
        )
    tables: dict[str, Any] = record.tables
    return Plan(record.summary, store=url, simulation=record.simulation, **tables)


@keywords.takes(keywords.Route)
def route(flights: Sequence[str], **options: Unpack[keywords.Route[Never]]) -> Route:
    """Route one flight, or several as one formation in its best order.

    Parameters
    ----------
    flights : list of str
        Such as "ATL-BCN:A343". A limit on shifts needs each one's departure in UTC, as in
        "ATL-BCN:A343@21:45".

    Returns
    -------
    Route
        Whether or not the formation saves fuel, or keeps the rules.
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
    schedule = inputs.read(listed, settings, Progress(quiet=True), checks_range=False)
    if settings.binding_limit:
        Progress(quiet=True).note(settings.binding_limit)
    if notice := compile_notice(route_network):
        Progress(quiet=False).say(notice)
    return route_together(schedule, settings)
