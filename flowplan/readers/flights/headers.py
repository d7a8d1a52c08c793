"""Which column of a flight list is which: by its header, and failing that by its values."""

import re

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.cells import per_value
from flowplan.readers.choices import chosen_for
from flowplan.readers.columns import Found, Vocabulary, key_of, sample_of
from flowplan.readers.equipment import Equipment
from flowplan.readers.fields import ARRIVAL_TIME, UNMARKED, flight_fields
from flowplan.readers.flights.calendar import join_weekdays
from flowplan.readers.flights.conventions import Convention, conventions_of
from flowplan.readers.flights.ends import ENDS, find_ends, require_header
from flowplan.readers.flights.type_numbers import is_type_number
from flowplan.readers.reference import Airports
from flowplan.readers.side_fields import FLIGHT_FIELDS
from flowplan.readers.sources import Source, name_of
from flowplan.readers.stamps import read_stamps
from flowplan.readers.tables import Table, read_table

_NO_TYPE = "gate|stand|seat|pax|passeng|capacity|dist|flight|flt|min|delay|time|dur|block|km|mile"
_TYPE_FIELDS = {"aircraft", "bts_type", "iata_type"}


def identify(
    source: Source, airports: Airports, equipment: Equipment, options: Options
) -> tuple[Table, dict[str, list[Found]], list[Convention]]:
    """What is guessed on the way is added to the table's notes."""
    chosen = chosen_for("flights", options.column)
    fields = flight_fields(
        airports.recognises, lambda cell: equipment.recognises(cell) or is_type_number(cell)
    )
    vocabulary, name = Vocabulary(fields, chosen), name_of(source)
    table = read_table(source, vocabulary.wants)
    require_header(name, table, vocabulary, airports)
    if not len(table.raw):
        raise FlowplanError(f"{name} has no flights, only a header. Add a row for each flight.")
    found = vocabulary.match(table)
    join_weekdays(table, found)
    table.notes += find_ends(table, found, airports, options)
    for end in ENDS if options.to else ENDS[::-1]:  # a board's cities are its other end
        _refuse_place_names(name, table, found, end, airports)
    table.notes += _find_types(table, found, equipment, chosen)
    if "departure" not in chosen:
        _drop_times_of_recording(table, found)
    table.notes += _note_on_times(table, found)
    _require_columns(name, table, found, options)
    if {"departure_utc", "flights.departure_utc"} & dict(options.column).keys() and not found[
        "departure"
    ][0].zone:
        found["departure"] = [found["departure"][0]._replace(header=chosen["departure"] + " (UTC)")]
    sources = conventions_of(table.headers)
    table.notes += [convention.note for convention in sources if convention.note]
    return table, found, sources


def _unclaimed(table: Table, found: dict[str, list[Found]]) -> list[int]:
    claimed = {
        header
        for columns in found.values()
        for column in columns
        for header in (column.header, *column.header.split(", "))
    }
    return [place for place, header in enumerate(table.headers) if header not in claimed]


def _find_types(
    table: Table, found: dict[str, list[Found]], equipment: Equipment, chosen: dict[str, str]
) -> list[str]:
    def is_type(cell: str) -> bool:
        return equipment.recognises(cell) or is_type_number(cell)

    if chosen.keys() & _TYPE_FIELDS or any(
        per_value(sample_of(candidate.values), is_type, bool).any()
        for candidate in found.get("aircraft", [])
    ):
        return []
    notes = []
    for place in _unclaimed(table, found):
        header, sample = table.headers[place], table.sample(place)
        share = per_value(sample, equipment.match, object).notna().mean()
        # Seats and flight numbers would pass for IATA's codes, and gates for some others.
        with_letters = sample[sample.str.contains(r"[A-Za-z]")]
        is_telling = (with_letters.str.len() > 3).any() or (
            len(with_letters) and sample.nunique() >= 3 and not re.search(_NO_TYPE, key_of(header))
        )
        if is_telling and share >= 0.8:
            found["aircraft"] = [Found(header, table.column(place))]
            return [
                f"{header!r} was taken for the aircraft, since it holds types. "
                "If that is wrong, pass --column aircraft=HEADER."
            ]
        if share > 0.5 and not re.search(_NO_TYPE, key_of(header)):
            notes.append(
                f"{header!r} may hold aircraft types, but was not used. If it does, pass "
                f"--column aircraft={header}."
            )
    return notes


def _refuse_place_names(
    name: str, table: Table, found: dict[str, list[Found]], end: str, airports: Airports
) -> None:
    """A city may have several airports, and a few names, such as Lima, are others' codes."""
    if "route" in found or f"{end}_lat" in found:
        return
    field = FLIGHT_FIELDS[end]
    pattern = f"({'|'.join(field.names + field.doubtful)})(city)?(name)?|city"
    columns = found.get(end) or [
        Found(header, table.sample(place))
        for place, header in enumerate(table.headers)
        if re.fullmatch(pattern, key_of(header))
    ]
    for column in columns[:1]:
        sample = sample_of(column.values)
        words = sample[sample.str.contains(r"^\D{5,}$") & (sample != column.header)]
        words = words[~per_value(words, airports.recognises, bool)]
        if words.nunique() > 1 and len(words) > 0.6 * len(sample):
            raise FlowplanError(
                f"{name}: {column.header!r} holds names of cities or airports, such as "
                f"{words.iloc[0]!r}, and not codes. Write IATA or ICAO codes, or name a column "
                f"of them with --column {end}=HEADER."
            )


def _drop_times_of_recording(table: Table, found: dict[str, list[Found]]) -> None:
    """A saved board stamps its rows with when it was saved, under a header that says no more."""
    columns = found.get("departure", [])

    def is_recording(column: Found) -> bool:
        if not column.is_named(UNMARKED):
            return False
        if column.key == "timestamp" and (len(columns) > 1 or _other_times(table, found)):
            return True
        seconds = read_stamps(sample_of(column.values))["seconds"].dropna()
        is_bunched = 3 * seconds.nunique() <= len(seconds) or seconds.max() - seconds.min() < 120
        return bool(len(seconds) > 2 and is_bunched and (seconds % 60 != 0).mean() > 0.5)

    found["departure"] = [column for column in columns if not is_recording(column)]
    if not found["departure"]:
        del found["departure"]
        table.notes += [
            f"{column.header!r} seems to say when each row was recorded, and was not used. If it "
            f"is the departure, pass --column departure={column.header}."
            for column in columns
        ]


def _other_times(table: Table, found: dict[str, list[Found]]) -> bool:
    return any(
        not re.search(f"{ARRIVAL_TIME}|arriv|duration|block", key_of(header))
        for header in _headers_of_times(table, found)
    )


def _headers_of_times(table: Table, found: dict[str, list[Found]]) -> list[str]:
    return [
        table.headers[place]
        for place in _unclaimed(table, found)
        if table.sample(place).str.contains(r"\d:\d\d").mean() > 0.8
    ]


def _note_on_times(table: Table, found: dict[str, list[Found]]) -> list[str]:
    """Values cannot tell a departure from an arrival, so the user must."""
    if found.keys() & {"departure", "hour"}:
        return []
    headers = list(map(repr, _headers_of_times(table, found)))
    return [
        f"No header names the departure, but there are times in {', '.join(headers[:6])}. "
        "Name the right one with --column departure=HEADER."
    ] * bool(headers)


def _require_columns(
    name: str, table: Table, found: dict[str, list[Found]], options: Options
) -> None:
    there = set(found)
    there |= {"aircraft"} if options.default_aircraft or there & _TYPE_FIELDS else set()
    there |= {end for end in ENDS if "route" in found or {f"{end}_lat", f"{end}_lon"} <= there}
    if options.airline and not there & {"airline", "operator", "flight_id"}:
        raise FlowplanError(f"--airline needs an airline column, and {name} has none.")
    otherwise = {
        "origin": "if it is one airport's departure board, name that with --from CODE",
        "destination": "if all flights go to one airport, name that with --to CODE",
        "aircraft": "pass --default-aircraft",
    }
    for field in (*ENDS, "aircraft"):
        if field not in there:
            headers = ", ".join(repr(header[:30]) for header in table.headers[:12])
            raise FlowplanError(
                f"{name} has no {field} column among {headers}. "
                f"Name it with --column {field}=HEADER, or {otherwise[field]}."
            )
