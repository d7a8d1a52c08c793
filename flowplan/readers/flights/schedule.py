"""The one path from any table to checked flights."""

import re
from functools import partial
from pathlib import Path

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.earth import distance_km, unit_vectors
from flowplan.model.options import Options
from flowplan.model.schedule import COLUMNS, Reading, Schedule
from flowplan.readers.aircraft_codes import is_surface
from flowplan.readers.cells import Column, number_in, per_value
from flowplan.readers.columns import Found, Vocabulary
from flowplan.readers.equipment import Equipment
from flowplan.readers.flights import naming
from flowplan.readers.flights.alliances import load_alliances
from flowplan.readers.flights.departures import Departures, UnknownTimesError
from flowplan.readers.flights.fields import NO, YES, flight_fields, route_ends
from flowplan.readers.flights.ledger import Cause, Ledger
from flowplan.readers.reference import RANGES, Airports
from flowplan.readers.sources import Source, name_of
from flowplan.readers.tables import Table, read_table
from flowplan.readers.wakes import wakes_of

_ENDS = ("origin", "destination")
_ALIASES = {"departure_utc": "departure", "time": "departure", "flight": "flight_id"}

_OVERLONG = Cause("more cells than there are headers", "Put quotes round cells with a separator.")
_NO_AIRPORT = Cause("no origin or destination", "Fill it in.")
_UNKNOWN_AIRPORT = Cause("unknown airport", "Mend the code, or add it with --airports.")
_ROUND_TRIP = Cause("origin is also the destination", "Mend the row, or remove it.")
_NO_TYPE = Cause("no aircraft type", "Fill it in, or pass --default-aircraft.")
_UNKNOWN_TYPE = Cause(
    "no figures for the aircraft type", "Mend the code, or add it with --aircraft."
)


def read_schedule(source: Source, options: Options) -> Schedule:
    airports = Airports(options.airports)
    equipment = Equipment(options.aircraft, needs_speeds=options.speed != "slowest")
    chosen = {_ALIASES.get(field, field): header for field, header in options.column}
    vocabulary = Vocabulary(flight_fields(airports.code, equipment.recognises), chosen)
    table = read_table(source, vocabulary.wants)
    found = vocabulary.match(table)
    _require_columns(name_of(source), table, found, options)
    if "departure_utc" in dict(options.column) and not found["departure"][0].zone:
        found["departure"] = [found["departure"][0]._replace(header=chosen["departure"] + " (UTC)")]

    asides = _asides(table, found)
    rows = table.cells.index[~asides]
    found = {
        name: [one._replace(values=one.values[~asides]) for one in all_]
        for name, all_ in found.items()
    }
    blank, ledger = pd.Series("", index=rows, dtype="str"), Ledger(rows)
    text = {name: found[name][0].values if name in found else blank for name in vocabulary.fields}
    if "route" in found and not found.keys() >= set(_ENDS):
        text["origin"] = per_value(text["route"], lambda route: (route_ends(route) or [route])[0])
        text["destination"] = per_value(
            text["route"], lambda route: (route_ends(route) or [route])[-1]
        )

    flights = pd.concat([_places(end, text, airports) for end in _ENDS], axis=1)
    flights["aircraft"] = equipment.types(text["aircraft"], options.default_aircraft)
    names = naming.names(found, text)
    flights["airline"] = names.airline

    ledger.leave_out(pd.Series(rows.isin(table.overlong), index=rows), _OVERLONG)
    _leave_out_non_flights(ledger, text)
    _apply_filters(ledger, flights, airports, options)
    departures = Departures(found, flights["origin_tz"], options, ledger)
    flights["departure_utc"], why_no_times = departures.read()
    _leave_out_unusable(ledger, flights, text)
    _require_for_rules(ledger, flights, why_no_times, options)
    naming.leave_out_repeats(ledger, flights, names, departures.written)
    ledger.require(name_of(source), strict=options.strict)

    flights = flights[ledger.kept]
    flights["flight_id"] = naming.unique_ids(flights, names.flight[ledger.kept])
    aircraft, substitutions = equipment.figures(flights["aircraft"], text["aircraft"][ledger.kept])
    notes = table.notes + ledger.notes + _notes(table, asides, flights, airports)
    wakes = wakes_of(list(aircraft.index), options, equipment)
    notes += _notes_on_options(flights, wakes, options)
    if why_no_times and "departure" in found:
        notes.append(f"Reading the flights without times. {why_no_times}")
    used = {
        name: all_[0] for name, all_ in found.items() if name not in Departures.FIELDS
    } | departures.columns
    reading = Reading(
        form=table.form,
        columns={name: column.header for name, column in used.items()},
        substitutions=substitutions,
        skipped=ledger.skipped(),
        skipped_counts=ledger.counts(),
        notes=notes,
        why_no_times=why_no_times,
    )
    places = [f"{end}_{axis}" for end in _ENDS for axis in ("lat", "lon")]
    return Schedule(
        flights[COLUMNS + places].reset_index(drop=True),
        aircraft,
        reading,
        wakes,
        pays_for_speed=options.speed != "slowest",
        source=Path(name_of(source)).name,
    )


def _require_columns(
    name: str, table: Table, found: dict[str, list[Found]], options: Options
) -> None:
    there = set(found) | {"aircraft"} if options.default_aircraft else set(found)
    there |= {end for end in _ENDS if "route" in found or {f"{end}_lat", f"{end}_lon"} <= there}
    if options.airline and not there & {"airline", "operator", "flight_id"}:
        raise FlowplanError(f"--airline needs an airline column, and {name} has none.")
    for field in (*_ENDS, "aircraft"):
        if field not in there:
            otherwise = ", or pass --default-aircraft" * (field == "aircraft")
            headers = ", ".join(repr(header[:30]) for header in table.headers[:12])
            raise FlowplanError(
                f"{name} has no {field} column among {headers}. "
                f"Name it with --column {field}=HEADER{otherwise}."
            )


def _asides(table: Table, found: dict[str, list[Found]]) -> Column:
    """Rows that are not data at all: blank ones, footers, comments and the header again."""
    is_data = pd.Series(False, index=table.cells.index)
    is_header = ~is_data
    keys = [found[name][0] for name in (*_ENDS, "route", "aircraft", "origin_lat") if name in found]
    for column in keys:
        is_data |= column.values.str.fullmatch(r"[A-Za-z0-9]{3,4}|\w{3,4}\W+\w{3,4}")
        is_header &= column.values == column.header
    is_data |= sum(column.values.str.contains(r"[A-Za-z0-9]") for column in keys) >= 2
    for column in found.get("flight_id", []):  # a flight's row that was cut short
        is_data |= column.values.str.fullmatch(r"[A-Z0-9]{2,3}[ -]?[A-Z0-9]*\d[A-Z]*")
    is_comment = table.cells.iloc[:, 0].str.startswith("#") & (table.places[0] == 0)
    return ~is_data | is_header | (is_comment & ~table.cells.iloc[:, 0].str.fullmatch(r"#\w+"))


def _places(end: str, text: dict[str, Column], airports: Airports) -> pd.DataFrame:
    """An end's code, place, zone and country. Coordinates stand in for an unknown code."""
    code = per_value(text[end], airports.code)
    places = airports.table.reindex(code).set_axis(code.index).fillna({"tz": "", "country": ""})
    unknown = code.index[(code == "") & (text[f"{end}_lat"] != "")]
    for axis in ("lat", "lon"):
        parse = partial(number_in, low=RANGES[axis][0], high=RANGES[axis][1])
        places.loc[unknown, axis] = per_value(text[f"{end}_{axis}"][unknown], parse, float)
    placed = places.loc[unknown].dropna(subset=["lat", "lon"])
    if len(placed):
        where = placed["lat"].map("{:.3f}".format) + placed["lon"].map("{:+.3f}".format)
        given = text[end][placed.index].str.upper()
        code[placed.index] = given.mask(given.isin(["", "ZZZZ", "AFIL"]), where)  # ICAO's "none"
    return places.add_prefix(f"{end}_").assign(**{end: code})


def _leave_out_non_flights(ledger: Ledger, text: dict[str, Column]) -> None:
    flags = {
        name: text[name].str.upper() for name in ("service", "codeshare", "operating", "cancelled")
    }
    by_road = flags["service"].isin(["U", "V"]) | per_value(text["aircraft"], is_surface, bool)
    ledger.leave_out(by_road, Cause("truck, bus or train"), text["aircraft"])
    ledger.leave_out(flags["codeshare"].isin(YES) | flags["operating"].isin(NO), naming.CODESHARE)
    ledger.leave_out(flags["cancelled"].isin(YES), Cause("cancelled"))
    has_stops = per_value(text["stops"], lambda stops: bool(re.match(r"0*[1-9]|M$", stops)), bool)
    ledger.leave_out(has_stops, Cause("journey with stops"))


def _apply_filters(
    ledger: Ledger, flights: pd.DataFrame, airports: Airports, options: Options
) -> None:
    for end, option, wanted in zip(
        _ENDS, ("--from", "--to"), (options.from_, options.to), strict=True
    ):
        if wanted:
            codes = [airports.code(code) or code for code in wanted]
            known = {*airports.table.index, *airports.table["country"], *flights[end].unique()}
            if unknown := [code for code in codes if code not in known]:
                raise FlowplanError(
                    f"{option} {unknown[0]} is not a known airport, or a country code such as GB."
                )
            inside = flights[end].isin(["", *codes]) | flights[f"{end}_country"].isin(codes)
            ledger.leave_out(~inside, Cause(f"outside {option}"), flights[end])
    if options.airline:
        others = ~flights["airline"].isin([naming.airline_code(code) for code in options.airline])
        ledger.leave_out(others, Cause("outside --airline"), flights["airline"])
    if options.min_distance:
        ledger.leave_out(_direct_km(flights) < options.min_distance, Cause("under --min-distance"))


def _direct_km(flights: pd.DataFrame) -> Column:
    ends = (unit_vectors(*flights[[f"{end}_lat", f"{end}_lon"]].to_numpy(float).T) for end in _ENDS)
    return pd.Series(distance_km(*ends), index=flights.index)


def _leave_out_unusable(ledger: Ledger, flights: pd.DataFrame, text: dict[str, Column]) -> None:
    for end in _ENDS:
        ledger.leave_out((flights[end] == "") & (text[end] == ""), _NO_AIRPORT)
        ledger.leave_out(flights[end] == "", _UNKNOWN_AIRPORT, text[end])
    ledger.leave_out(_direct_km(flights) < 0.001, _ROUND_TRIP, text["origin"])
    ledger.leave_out((flights["aircraft"] == "") & (text["aircraft"] == ""), _NO_TYPE)
    ledger.leave_out(flights["aircraft"] == "", _UNKNOWN_TYPE, text["aircraft"])


def _require_for_rules(
    ledger: Ledger, flights: pd.DataFrame, why_no_times: str | None, options: Options
) -> None:
    untimed, unowned = flights["departure_utc"].isna(), flights["airline"] == ""
    if limit := options.timing_flag:
        if untimed[ledger.kept].all() and ledger.kept.any():
            why = why_no_times or "The departure_utc column is empty."
            raise UnknownTimesError(f"{limit} needs departure times. {why}")
        ledger.leave_out(untimed, Cause(f"no time, which {limit} needs", "Fill it in."))
    if options.partners != "any":
        if unowned[ledger.kept].all() and ledger.kept.any():
            raise FlowplanError("--partners needs an airline column. Name one with --column.")
        ledger.leave_out(unowned, Cause("no airline, which --partners needs", "Fill it in."))


def _notes_on_options(
    flights: pd.DataFrame, wakes: pd.DataFrame | None, options: Options
) -> list[str]:
    notes = []
    if wakes is not None and (options.wake is not None or options.followers):
        has_no_place = wakes.isna().all(axis=0) & wakes.isna().all(axis=1)
        if types := ", ".join(wakes.index[has_no_place]):
            notes.append(f"These types can neither lead nor follow, and so fly solo: {types}.")
    if options.partners == "alliance":
        lone = flights["airline"][~flights["airline"].isin(load_alliances(options.alliances))]
        if len(lone):
            listed = ", ".join(lone.value_counts().index[:8]) + ", …" * (lone.nunique() > 8)
            notes.append(
                f"{len(lone):,} flights are of airlines in no alliance ({listed}), and can fly "
                "only with their own. --alliances takes a table of your own."
            )
    if isinstance(options.partners, tuple):
        absent = [
            c for c in options.partners if naming.airline_code(c) not in {*flights["airline"]}
        ]
        if len(absent) == len(options.partners):
            raise FlowplanError(
                f"--partners names no airline that has a flight here: {', '.join(absent)}. "
                "`flowplan check` shows how airlines were read."
            )
        if absent:
            notes.append(f"--partners names airlines that have no flights: {', '.join(absent)}.")
    return notes


def _notes(table: Table, asides: Column, flights: pd.DataFrame, airports: Airports) -> list[str]:
    notes = []
    if len(rows := table.cells.index[asides & (table.cells != "").any(axis=1)]):
        listed = ", ".join(map(str, rows[:5])) + ", …" * (len(rows) > 5)
        notes.append(f"Passed over as footers or comments: row{'s' * (len(rows) > 1)} {listed}.")
    if own := airports.unknown(flights):
        notes.append(
            f"The file's coordinates place {len(own):,} unknown airports, such as {own[0]!r}."
        )
    return notes
