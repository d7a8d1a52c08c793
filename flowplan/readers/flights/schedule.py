"""The one path from any table to checked flights."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from flowplan.compat.formats import uncorrected_flights
from flowplan.model.arrays import Floats
from flowplan.model.options import Options
from flowplan.model.schedule import COLUMNS, OWN_RULES, PLACES, Reading, Schedule
from flowplan.readers.cells import Column, as_text, number_in, per_value
from flowplan.readers.choices import kinds_in, require_taken
from flowplan.readers.columns import Found
from flowplan.readers.equipment import Equipment
from flowplan.readers.fields import route_ends
from flowplan.readers.flights import checks, marks, naming, no_effect
from flowplan.readers.flights.calendar import join_parts
from flowplan.readers.flights.conventions import Convention
from flowplan.readers.flights.departures import Departures
from flowplan.readers.flights.ends import ENDS
from flowplan.readers.flights.headers import identify
from flowplan.readers.flights.ledger import require_flights
from flowplan.readers.flights.type_numbers import translate_types
from flowplan.readers.ledger import OVERLONG, Ledger
from flowplan.readers.reference import Airports
from flowplan.readers.side_fields import RANGES
from flowplan.readers.sources import Source, name_of
from flowplan.readers.tables import Table
from flowplan.readers.wakes import (
    notes_on_followers,
    notes_on_wakes,
    wake_rows,
    wakes_of,
    with_followers,
)

#: Gives the length of each flight's way round closed airspace, which only routing can tell.
ShortestKm = Callable[[Schedule], Floats]


def read_schedule(
    source: Source,
    options: Options,
    *,
    checks_range: bool = True,
    shortest_km: ShortestKm | None = None,
) -> Schedule:
    rows = Sheet.of(source, options).sort(options, checks_range=checks_range)
    rows.leave_out_cut_off(shortest_km, checks_range=checks_range)
    return rows.with_uncorrected(rows.schedule())


@dataclass(frozen=True)
class Sheet:
    """A table whose columns are known, with what its cells mean whatever day is chosen."""

    name: str
    table: Table
    asides: Column
    found: dict[str, list[Found]]
    sources: list[Convention]
    text: Mapping[str, Column]  # by field, and blank for one that is absent
    flights: pd.DataFrame
    names: naming.Names
    airports: Airports
    equipment: Equipment

    @classmethod
    def of(cls, source: Source, options: Options) -> "Sheet":
        require_taken(options.column, ["flights", *kinds_in(options)])
        airports = Airports(options.airports, options.column)
        equipment = Equipment(
            options.aircraft, options.column, needs_speeds=options.speed != "slowest"
        )
        table, found, sources = identify(source, airports, equipment, options)
        asides = _asides(table, found)
        found = {
            name: [column._replace(values=column.values[~asides]) for column in all_]
            for name, all_ in found.items()
        }
        table.notes += translate_types(found, sources) + join_parts(found, options)
        blank = pd.Series("", index=table.cells.index[~asides], dtype="str")
        text = defaultdict(lambda: blank, {name: all_[0].values for name, all_ in found.items()})
        if "route" in found and not found.keys() >= set(ENDS):
            text["origin"] = per_value(
                text["route"], lambda route: (route_ends(route) or [route])[0]
            )
            text["destination"] = per_value(
                text["route"], lambda route: (route_ends(route) or [route])[-1]
            )

        names = naming.names(found, text)
        flights = pd.concat([_places(end, text, airports) for end in ENDS], axis=1).assign(
            aircraft=equipment.types(text["aircraft"], options.default_aircraft),
            airline=names.airline,
        )
        known = airports, equipment
        return cls(name_of(source), table, asides, found, sources, text, flights, names, *known)

    def sort(
        self, options: Options, last_date: dt.date | None = None, *, checks_range: bool
    ) -> "Sorted":
        """Keep each row, or give the reason why not."""
        text, rows, flights = self.text, self.flights.index, self.flights.copy()
        ledger = Ledger(rows)
        ledger.leave_out(pd.Series(rows.isin(self.table.overlong), index=rows), OVERLONG)
        zones = flights["origin_tz"]
        departures = Departures(self.found, zones, self.sources, options, ledger, last_date)
        written = sum(departures.written, text[""])
        leg = flights["origin"] + flights["destination"] + written + " "
        marks.leave_out_marked(ledger, self.table, text, self.names.flight, leg, self.sources)
        checks.apply_filters(ledger, flights, self.airports, options)
        flights["departure_utc"], why_no_times = departures.read()
        checks.leave_out_unusable(ledger, flights, text, self.airports)
        flights = flights.assign(**checks.read_windows(ledger, text))
        checks.require_for_rules(ledger, flights, why_no_times, options)
        naming.leave_out_repeats(ledger, flights, self.names, departures.written)
        in_any_range = ledger.kept.copy()
        if checks_range:
            checks.leave_out_beyond_range(ledger, flights[text["aircraft"] != ""], self.equipment)
        require_flights(ledger, self.name, strict=options.strict)

        kept = flights[ledger.kept]
        notes = self.table.notes + ledger.notes
        notes += checks.notes_on_rows(self.table, self.asides, kept, self.airports)
        if why_no_times and "departure" in self.found:
            notes.append(f"Reading the flights without times. {why_no_times}")
        timed = kept[text["departure"][ledger.kept] != ""]
        notes += marks.note_twins(timed, self.names.flight, written)
        wakes = wakes_of(sorted(kept["aircraft"].unique()), options, self.equipment)
        notes += checks.notes_on_options(kept, wakes, options)
        notes += notes_on_followers(kept, options, self.equipment)
        used = {
            name: matches[0]
            for name, matches in self.found.items()
            if name not in Departures.FIELDS
        }
        columns = {name: column.header for name, column in (used | departures.columns).items()}
        notes += departures.notes_on_options()
        notes += no_effect.notes_on_input(options, columns, text["aircraft"])
        notes += self._notes_on_tables(flights, options)
        about = columns, notes, why_no_times
        return Sorted(self, options, flights, ledger, in_any_range, departures.local_dates, *about)

    def _notes_on_tables(self, flights: pd.DataFrame, options: Options) -> list[str]:
        return [
            *self.airports.notes,
            *no_effect.notes_on_airports(self.airports, flights, options),
            *self.equipment.notes,
            *no_effect.notes_on_aircraft(self.equipment, flights["aircraft"], options),
            *notes_on_wakes(options, self.equipment),
            *no_effect.notes_on_alliances(flights["airline"], options),
        ]


@dataclass(frozen=True)
class Sorted:
    sheet: Sheet
    options: Options
    flights: pd.DataFrame
    ledger: Ledger
    in_any_range: Column  # the rows that would be kept if ranges were not checked
    local_dates: "Column | None"
    columns: dict[str, str]
    notes: list[str]
    why_no_times: str | None

    def leave_out_cut_off(self, shortest_km: ShortestKm | None, *, checks_range: bool) -> None:
        if shortest_km is None:
            return
        kept = self.flights[self.ledger.kept]
        km = pd.Series(shortest_km(self.schedule()), index=kept.index)
        is_checked = (self.sheet.text["aircraft"][kept.index] != "") & checks_range
        is_too_far = is_checked & self.sheet.equipment.is_beyond_range(kept["aircraft"], km)
        checks.leave_out_cut_off(self.ledger, kept, km, is_too_far)
        require_flights(self.ledger, self.sheet.name, strict=self.options.strict)

    def reading(self, rows: "Column | None" = None) -> Reading:
        ledger = self.ledger if rows is None else self.ledger.of_rows(rows)
        return Reading(
            form=self.sheet.table.form,
            columns=self.columns,
            substitutions=self._figures(ledger.kept.index[ledger.kept])[1],
            skipped=ledger.skipped(),
            skipped_counts=ledger.counts(),
            notes=self.notes,
            why_no_times=self.why_no_times,
        )

    def schedule(self, rows: "Column | None" = None) -> Schedule:
        """Of some of the rows, or of all."""
        kept = self.flights[self.ledger.kept if rows is None else self.ledger.kept & rows]
        return self._schedule_of(kept, self.reading(rows))

    def with_uncorrected(self, schedule: Schedule) -> Schedule:
        airports = Airports(self.options.airports, self.options.column, is_corrected=False).table
        rows = self.flights[self.in_any_range], self.flights[self.ledger.kept]
        if (earlier := uncorrected_flights(*rows, airports)) is None:
            return schedule
        return replace(schedule, uncorrected=self._schedule_of(earlier, schedule.reading))

    def _figures(self, rows: "pd.Index[int]") -> tuple[pd.DataFrame, list[str]]:
        written = self.sheet.text["aircraft"][rows]
        return self.sheet.equipment.figures(self.flights["aircraft"][rows], written)

    def _schedule_of(self, flights: pd.DataFrame, reading: Reading) -> Schedule:
        ids = naming.unique_ids(flights, self.sheet.names.flight[flights.index])
        aircraft, _ = self._figures(flights.index)
        options, equipment = self.options, self.sheet.equipment
        flights = with_followers(flights.assign(flight_id=ids), options, equipment)
        own_tables = {"aircraft": equipment.own_rows, "wake": wake_rows(options, equipment)}
        return Schedule(
            flights.filter([*COLUMNS, *PLACES, *OWN_RULES]).reset_index(drop=True),
            aircraft,
            reading,
            wakes_of(list(aircraft.index), options, equipment),
            pays_for_speed=options.speed != "slowest",
            source=Path(self.sheet.name).name,
            own_tables={name: rows for name, rows in own_tables.items() if rows is not None},
            extras=self._extras(flights.index).set_axis(pd.Index(ids)),
        )

    def _extras(self, rows: "pd.Index[int]") -> pd.DataFrame:
        table, columns = self.sheet.table, {}
        used = {part for header in self.columns.values() for part in (header, *header.split(", "))}
        for place, header in enumerate(table.headers):
            if header and not used & {header, f"{header} (UTC)"}:
                column = table.raw[place].loc[rows]
                columns[place] = as_text(column) if column.dtype == object else column
        headers = [table.headers[place] for place in columns]
        return pd.DataFrame(columns, index=rows).set_axis(headers, axis=1)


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


def _places(end: str, text: Mapping[str, Column], airports: Airports) -> pd.DataFrame:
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
