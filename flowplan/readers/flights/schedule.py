"""The one path from any table to checked flights."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.earth import distance_km, unit_vectors
from flowplan.model.options import Options
from flowplan.model.schedule import COLUMNS, Reading, Schedule
from flowplan.readers.cells import Column, number_in, per_value
from flowplan.readers.columns import Found
from flowplan.readers.equipment import Equipment
from flowplan.readers.flights import marks, naming
from flowplan.readers.flights.alliances import load_alliances
from flowplan.readers.flights.calendar import join_parts
from flowplan.readers.flights.departures import Departures, UnknownTimesError
from flowplan.readers.flights.ends import ENDS
from flowplan.readers.flights.fields import route_ends
from flowplan.readers.flights.headers import identify
from flowplan.readers.flights.ledger import Cause, Ledger
from flowplan.readers.flights.type_numbers import translate_types
from flowplan.readers.reference import RANGES, Airports
from flowplan.readers.sources import Source, name_of
from flowplan.readers.tables import Table
from flowplan.readers.wakes import wakes_of

_PLACES = [f"{end}_{axis}" for end in ENDS for axis in ("lat", "lon")]
_MOST_RELEASED_FLIGHTS = 25_000

_OVERLONG = Cause("more cells than there are headers", "Put quotes round cells with a separator.")
_NO_AIRPORT = Cause("no origin or destination", "Fill it in.")
_UNKNOWN_AIRPORT = Cause("unknown airport", "Mend the code, or add it with --airports.")
_CITY = Cause("a city's code, not an airport's", "Write the airport that is meant.")
_TOO_FAR = Cause(
    "beyond the range of its type",
    "Mend the type or the airports, or give the type a range_km with --aircraft.",
)
_ROUND_TRIP = Cause("origin is also the destination", "Mend the row, or remove it.")
_NO_TYPE = Cause("no aircraft type", "Fill it in, or pass --default-aircraft.")
_UNKNOWN_TYPE = Cause(
    "no figures for the aircraft type", "Mend the code, or add it with --aircraft."
)


def read_schedule(source: Source, options: Options, *, checks_range: bool = True) -> Schedule:
    airports = Airports(options.airports)
    equipment = Equipment(options.aircraft, needs_speeds=options.speed != "slowest")
    table, found, sources = identify(source, airports, equipment, options)

    asides = _asides(table, found)
    rows = table.cells.index[~asides]
    found = {
        name: [one._replace(values=one.values[~asides]) for one in all_]
        for name, all_ in found.items()
    }
    notes = translate_types(found, sources) + join_parts(found, options)
    blank, ledger = pd.Series("", index=rows, dtype="str"), Ledger(rows)
    text = defaultdict(lambda: blank, {name: all_[0].values for name, all_ in found.items()})
    if "route" in found and not found.keys() >= set(ENDS):
        text["origin"] = per_value(text["route"], lambda route: (route_ends(route) or [route])[0])
        text["destination"] = per_value(
            text["route"], lambda route: (route_ends(route) or [route])[-1]
        )

    flights = pd.concat([_places(end, text, airports) for end in ENDS], axis=1)
    flights["aircraft"] = equipment.types(text["aircraft"], options.default_aircraft)
    names = naming.names(found, text)
    flights["airline"] = names.airline

    ledger.leave_out(pd.Series(rows.isin(table.overlong), index=rows), _OVERLONG)
    departures = Departures(found, flights["origin_tz"], sources, options, ledger)
    written = sum(departures.written, blank)
    leg = flights["origin"] + flights["destination"] + written + " "
    marks.leave_out_marked(ledger, table, text, names.flight, leg, sources)
    _apply_filters(ledger, flights, airports, options)
    flights["departure_utc"], why_no_times = departures.read()
    _leave_out_unusable(ledger, flights, text, airports)
    _require_for_rules(ledger, flights, why_no_times, options)
    naming.leave_out_repeats(ledger, flights, names, departures.written)
    before_range = ledger.kept.copy()
    if checks_range:
        _leave_out_beyond_range(ledger, flights[text["aircraft"] != ""], equipment)
    ledger.require(name_of(source), strict=options.strict)

    def schedule_of(flights: pd.DataFrame) -> Schedule:
        flights = flights.assign(flight_id=naming.unique_ids(flights, names.flight[flights.index]))
        aircraft, _ = equipment.figures(flights["aircraft"], text["aircraft"][flights.index])
        return Schedule(
            flights[COLUMNS + _PLACES].reset_index(drop=True),
            aircraft,
            reading,
            wakes_of(list(aircraft.index), options, equipment),
            pays_for_speed=options.speed != "slowest",
            source=Path(name_of(source)).name,
        )

    kept = flights[ledger.kept]
    notes = table.notes + notes + ledger.notes + _notes(table, asides, kept, airports)
    if why_no_times and "departure" in found:
        notes.append(f"Reading the flights without times. {why_no_times}")
    notes += marks.note_twins(kept[text["departure"][ledger.kept] != ""], names.flight, written)
    used = {
        name: all_[0] for name, all_ in found.items() if name not in Departures.FIELDS
    } | departures.columns
    reading = Reading(
        form=table.form,
        columns={name: column.header for name, column in used.items()},
        substitutions=equipment.figures(kept["aircraft"], text["aircraft"][ledger.kept])[1],
        skipped=ledger.skipped(),
        skipped_counts=ledger.counts(),
        notes=notes,
        why_no_times=why_no_times,
    )
    schedule = schedule_of(kept)
    notes += _notes_on_options(kept, schedule.wakes, options)
    if before_range.sum() <= _MOST_RELEASED_FLIGHTS:
        earlier = _uncorrected(flights[before_range], options)
        if not earlier[_PLACES].equals(kept[_PLACES]):
            return replace(schedule, uncorrected=schedule_of(earlier))
    return schedule


def _uncorrected(flights: pd.DataFrame, options: Options) -> pd.DataFrame:
    table, flights = Airports(options.airports, is_corrected=False).table, flights.copy()
    for end, axis in product(ENDS, ("lat", "lon")):
        flights[f"{end}_{axis}"] = flights[end].map(table[axis]).fillna(flights[f"{end}_{axis}"])
    return flights


def _asides(table: Table, found: dict[str, list[Found]]) -> Column:
    """Rows that are not data at all: blank ones, footers, comments and the header again."""
    is_data = pd.Series(False, index=table.cells.index)
    is_header = ~is_data
    keys = [found[name][0] for name in (*ENDS, "route", "aircraft", "origin_lat") if name in found]
    keys = [column for column in keys if not column.header.startswith("--")]  # a board's airport
    for column in keys:
        is_data |= column.values.str.fullmatch(r"[A-Za-z0-9]{3,4}|\w{3,4}\W+\w{3,4}")
        is_header &= column.values == column.header
    is_data |= sum(column.values.str.contains(r"[A-Za-z0-9]") for column in keys) >= 2
    if len(keys) == 1:
        is_data |= (table.cells != "").sum(axis=1) >= 2
    for column in found.get("flight_id", []):  # a flight's row that was cut short
        is_data |= column.values.str.fullmatch(r"[A-Z0-9]{2,3}[ -]?[A-Z0-9]*\d[A-Z]*")
    first = table.cells.get(0, is_data.astype("str"))
    return ~is_data | is_header | (first.str.startswith("#") & ~first.str.fullmatch(r"#\w+"))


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


def _apply_filters(
    ledger: Ledger, flights: pd.DataFrame, airports: Airports, options: Options
) -> None:
    for end, option, wanted in zip(
        ENDS, ("--from", "--to"), (options.from_, options.to), strict=True
    ):
        if wanted:
            codes = [airports.code(code) or code for code in wanted]
            known = {*airports.table.index, *airports.table["country"], *flights[end].unique()}
            if unknown := [code for code in codes if code not in known]:
                if meant := airports.of_city(unknown[0]).replace(" ", ","):
                    raise FlowplanError(f"{option} {unknown[0]} is a city. Give {option} {meant}.")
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
    ends = (unit_vectors(*flights[[f"{end}_lat", f"{end}_lon"]].to_numpy(float).T) for end in ENDS)
    return pd.Series(distance_km(*ends), index=flights.index)


def _leave_out_beyond_range(ledger: Ledger, flights: pd.DataFrame, equipment: Equipment) -> None:
    far = flights[equipment.is_beyond_range(flights["aircraft"], _direct_km(flights))]
    shown = far["aircraft"] + " " + far["origin"] + "-" + far["destination"]
    ledger.leave_out(shown != "", _TOO_FAR, shown)


def _leave_out_unusable(
    ledger: Ledger, flights: pd.DataFrame, text: dict[str, Column], airports: Airports
) -> None:
    for end in ENDS:
        ledger.leave_out((flights[end] == "") & (text[end] == ""), _NO_AIRPORT)
        meant = per_value(text[end][flights[end] == ""], airports.of_city).str.replace(" ", ", ")
        ledger.leave_out(meant != "", _CITY, text[end][meant.index] + " has " + meant)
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
