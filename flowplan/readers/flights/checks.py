"""Which rows are not wanted or cannot be used, and what to say of the others."""

import math
from collections.abc import Mapping
from functools import partial

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.earth import distance_km, unit_vectors
from flowplan.model.options import Options
from flowplan.model.timing import WINDOWS
from flowplan.readers.airline_codes import airline_code
from flowplan.readers.cells import Column, number_in, per_value
from flowplan.readers.countries import country_code
from flowplan.readers.equipment import Equipment
from flowplan.readers.flights.alliances import load_alliances
from flowplan.readers.flights.departures import UnknownTimesError
from flowplan.readers.flights.ends import ENDS
from flowplan.readers.ledger import Cause, Ledger
from flowplan.readers.reference import Airports
from flowplan.readers.tables import Table

_NO_AIRPORT = Cause("no origin or destination", "Fill it in.")
_UNKNOWN_AIRPORT = Cause("unknown airport", "Mend the code, or add it with --airports.")
_CITY = Cause("a city's code, not an airport's", "Write the airport that is meant.")
_TOO_FAR = Cause(
    "beyond the range of its type",
    "Mend the type or the airports, or give the type a range_km with --aircraft.",
)
_NO_ROUTE = Cause("no route round the closed airspace", "Close less, or --exempt its airline.")
_TOO_FAR_ROUND = Cause(
    "beyond the range of its type, round the closed airspace",
    "Close less, --exempt its airline, or give the type a range_km with --aircraft.",
)
_ROUND_TRIP = Cause("origin is also the destination", "Mend the row, or remove it.")
_NO_TYPE = Cause("no aircraft type", "Fill it in, or pass --default-aircraft.")
_UNKNOWN_TYPE = Cause(
    "no figures for the aircraft type", "Mend the code, or add it with --aircraft."
)


def apply_filters(
    ledger: Ledger, flights: pd.DataFrame, airports: Airports, options: Options
) -> None:
    for end, option, wanted in zip(
        ENDS, ("--from", "--to"), (options.from_, options.to), strict=True
    ):
        if wanted:
            known = {*airports.table.index, *airports.table["country"], *flights[end].unique()}
            codes = [airports.code(code) or code for code in wanted]
            codes = [code if code in known else _country(code, airports) for code in codes]
            if unknown := [code for code in codes if code not in known]:
                if meant := airports.of_city(unknown[0]).replace(" ", ","):
                    raise FlowplanError(f"{option} {unknown[0]} is a city. Give {option} {meant}.")
                raise FlowplanError(
                    f"{option} {unknown[0]} is not a known airport, or a country code such as GB."
                )
            inside = flights[end].isin(["", *codes]) | flights[f"{end}_country"].isin(codes)
            ledger.leave_out(~inside, Cause(f"outside {option}"), flights[end])
    if options.airline:
        others = ~flights["airline"].isin([airline_code(code) for code in options.airline])
        ledger.leave_out(others, Cause("outside --airline"), flights["airline"])
    if options.min_distance:
        ledger.leave_out(_direct_km(flights) < options.min_distance, Cause("under --min-distance"))


def _country(code: str, airports: Airports) -> str:
    """A filter may name a country as the user's own airports do, such as UK for GB."""
    return (airports.own and not airports.of_city(code) and country_code(code)) or code


def _direct_km(flights: pd.DataFrame) -> Column:
    ends = (unit_vectors(*flights[[f"{end}_lat", f"{end}_lon"]].to_numpy(float).T) for end in ENDS)
    return pd.Series(distance_km(*ends), index=flights.index)


def leave_out_beyond_range(ledger: Ledger, flights: pd.DataFrame, equipment: Equipment) -> None:
    far = flights[equipment.is_beyond_range(flights["aircraft"], _direct_km(flights))]
    shown = far["aircraft"] + " " + far["origin"] + "-" + far["destination"]
    ledger.leave_out(shown != "", _TOO_FAR, shown)


def leave_out_cut_off(
    ledger: Ledger, flights: pd.DataFrame, shortest_km: Column, is_beyond_range: Column
) -> None:
    route = flights["origin"] + "-" + flights["destination"]
    ledger.leave_out(shortest_km == math.inf, _NO_ROUTE, route)
    shown = flights["aircraft"] + " " + route + shortest_km.map(", {:,.0f} km".format)
    ledger.leave_out(is_beyond_range, _TOO_FAR_ROUND, shown)


def leave_out_unusable(
    ledger: Ledger, flights: pd.DataFrame, text: Mapping[str, Column], airports: Airports
) -> None:
    for end in ENDS:
        ledger.leave_out((flights[end] == "") & (text[end] == ""), _NO_AIRPORT)
        meant = per_value(text[end][flights[end] == ""], airports.of_city).str.replace(" ", ", ")
        ledger.leave_out(meant != "", _CITY, text[end][meant.index] + " has " + meant)
        ledger.leave_out(flights[end] == "", _UNKNOWN_AIRPORT, text[end])
    ledger.leave_out(_direct_km(flights) < 0.001, _ROUND_TRIP, text["origin"])
    ledger.leave_out((flights["aircraft"] == "") & (text["aircraft"] == ""), _NO_TYPE)
    ledger.leave_out(flights["aircraft"] == "", _UNKNOWN_TYPE, text["aircraft"])


def read_windows(ledger: Ledger, text: Mapping[str, Column]) -> dict[str, Column]:
    """Each flight's own limits, and NaN where it has none. Columns that are blank are left out."""
    windows = {}
    for name in WINDOWS:
        if (is_given := text[name] != "").any():
            windows[name] = per_value(text[name], partial(number_in, low=0, high=math.inf), float)
            cause = Cause(
                f"{name} is not a number of minutes", "Give 0 or more, or leave it blank."
            )
            ledger.leave_out(is_given & windows[name].isna(), cause, text[name])
    return windows


def require_for_rules(
    ledger: Ledger, flights: pd.DataFrame, why_no_times: str | None, options: Options
) -> None:
    untimed, unowned = flights["departure_utc"].isna(), flights["airline"] == ""
    windows = [name for name in WINDOWS if name in flights]
    if limit := options.timing_flag or (windows and f"the column {windows[0]}"):
        if untimed[ledger.kept].all() and ledger.kept.any():
            why = why_no_times or "The departure_utc column is empty."
            raise UnknownTimesError(
                options.needs_times(why)
                if options.timing_flag
                else f"{windows[0]} needs departure times. {why} Add them, or remove that column."
            )
        ledger.leave_out(untimed, Cause(f"no time, which {limit} needs", "Fill it in."))
    if options.partners != "any":
        if unowned[ledger.kept].all() and ledger.kept.any():
            raise FlowplanError("--partners needs an airline column. Name one with --column.")
        ledger.leave_out(unowned, Cause("no airline, which --partners needs", "Fill it in."))


def notes_on_options(
    flights: pd.DataFrame, wakes: pd.DataFrame | None, options: Options
) -> list[str]:
    notes = []
    if options.shift != Options.shift and flights["departure_utc"].isna().all():
        notes.append("--shift has no effect without departure times.")
    if wakes is not None and (options.wake_table is not None or options.followers):
        has_no_place = wakes.isna().all(axis=0) & wakes.isna().all(axis=1)
        if types := ", ".join(wakes.index[has_no_place]):
            notes.append(f"These types can neither lead nor follow, and so fly solo: {types}.")
    if options.partners == "alliance":
        lone = flights["airline"][~flights["airline"].isin(load_alliances(options))]
        if len(lone):
            listed = ", ".join(lone.value_counts().index[:8]) + ", …" * (lone.nunique() > 8)
            notes.append(
                f"{len(lone):,} flights are of airlines in no alliance ({listed}), and can fly "
                "only with their own. --alliances takes a table of your own."
            )
    if isinstance(options.partners, tuple):
        absent = [c for c in options.partners if airline_code(c) not in {*flights["airline"]}]
        if len(absent) == len(options.partners):
            raise FlowplanError(
                f"--partners names no airline that has a flight here: {', '.join(absent)}. "
                "`flowplan check` shows how airlines were read."
            )
        if absent:
            notes.append(f"--partners names airlines that have no flights: {', '.join(absent)}.")
    return notes


def notes_on_rows(
    table: Table, asides: Column, flights: pd.DataFrame, airports: Airports
) -> list[str]:
    notes = []
    if len(rows := table.cells.index[asides & (table.cells != "").any(axis=1)]):
        listed = ", ".join(map(str, rows[:5])) + ", …" * (len(rows) > 5)
        notes.append(f"Passed over as footers or comments: row{'s' * (len(rows) > 1)} {listed}.")
    if codes := airports.unknown(flights):
        notes.append(
            f"The file's coordinates place {len(codes):,} unknown airports, such as {codes[0]!r}."
        )
    return notes
