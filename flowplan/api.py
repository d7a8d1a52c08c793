"""The functions that `flowplan` offers. Their keywords are the command line's options."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Never, Unpack

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.jit import compile_notice
from flowplan.model import keywords
from flowplan.model.cautions import TIMING_OPTIONS, binding_limit
from flowplan.model.options import LARGEST_SIZE, PLAN_OPTIONS, ROUTE_OPTIONS, Options, flag, names
from flowplan.model.scenarios import Layout, varied
from flowplan.model.sweep import Sweep
from flowplan.readers.config import with_config
from flowplan.readers.flights.flight_list import FlightList
from flowplan.readers.sources import Source
from flowplan.results import figures
from flowplan.results.files import read_plan, results_errors
from flowplan.routing.kernel import route_network
from flowplan.runtime.progress import Progress
from flowplan.store.place import Place, storage_errors
from flowplan.studies import inputs
from flowplan.studies.plan import Plan, Route
from flowplan.studies.route import listed_flights, route_together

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
    plan that an airline could fly, and `preset="airline"` also counts real burn and the cost of
    time. Ctrl-C ends the search, and returns the best plan so far.

    `Plan.bound_basis` says what the bound is. In wind or airspace, or where flights change speed to
    meet, it is an estimated bound: it rests on a numerical search for routes, so a better route may
    exist.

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

    from flowplan.runs.run import run  # Dask is slow to import

    progress = Progress(quiet=settings.quiet)
    schedule = inputs.read_study(flights, example, settings, progress)
    return run(schedule, Sweep(None, [settings]), client, progress)[0]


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
    each step of a `ladder`. With `date="2026-07-01..2026-07-31"`, each is made for every day.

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
        under "airlines" each airline's, or under "scenarios" each scenario's if there are several.
        With `out`, every plan is written too.
    """
    given = with_config({"flights": flights, "example": example, "scenario": scenario, **options})
    flights, example = given.pop("flights", None), given.pop("example", None)
    layout = Layout.parse(given)

    from flowplan.runs import driver  # Dask is slow to import

    return driver.sweep(layout, flights, example, client)


def plot_sweep(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Draw a sweep with Matplotlib: curves over values or days, bars, or a ladder's waterfall.

    A sweep of two options has a curve over the first for each value of the second.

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
    tables: dict[str, Any] = record.tables
    return Plan(
        record.summary, store=record.store, simulation=record.simulation, _folder=out.url, **tables
    )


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
    if not any("@" in text for text in flights):  # a preset's would need times
        untimed = {name: getattr(Options, name) for name in TIMING_OPTIONS if name not in given}
        settings = replace(settings, **untimed)
    settings.require_a_model()
    listed = listed_flights(flights, settings)
    schedule = inputs.read(listed, settings, Progress(quiet=True), checks_range=False)
    if note := binding_limit(vars(settings)):
        Progress(quiet=True).note(note)
    if notice := compile_notice(route_network):
        Progress(quiet=False).say(notice)
    return route_together(schedule, settings)
