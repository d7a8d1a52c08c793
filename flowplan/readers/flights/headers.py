"""Which column of a flight list is which: by its header, and failing that by its values."""

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.cells import per_value
from flowplan.readers.columns import Found, Vocabulary, sample_of
from flowplan.readers.equipment import Equipment
from flowplan.readers.fields import flight_fields
from flowplan.readers.flights.conventions import Convention, conventions_of
from flowplan.readers.flights.ends import ENDS, find_ends, require_header
from flowplan.readers.flights.type_numbers import is_type_number
from flowplan.readers.reference import Airports
from flowplan.readers.sources import Source, name_of
from flowplan.readers.tables import Table, read_table

_ALIASES = {"departure_utc": "departure", "time": "departure", "flight": "flight_id"}
_TYPE_FIELDS = {"aircraft", "bts_type", "iata_type"}


def identify(
    source: Source, airports: Airports, equipment: Equipment, options: Options
) -> tuple[Table, dict[str, list[Found]], list[Convention]]:
    """What is guessed on the way is added to the table's notes."""
    chosen = {_ALIASES.get(field, field): header for field, header in options.column}
    fields = flight_fields(
        airports.recognises, lambda cell: equipment.recognises(cell) or is_type_number(cell)
    )
    vocabulary, name = Vocabulary(fields, chosen), name_of(source)
    table = read_table(source, vocabulary.wants)
    require_header(name, table, vocabulary, airports)
    if not len(table.raw):
        raise FlowplanError(f"{name} has no flights, only a header. Add a row for each flight.")
    found = vocabulary.match(table)
    table.notes += find_ends(table, found, airports, options)
    table.notes += _find_types(table, found, equipment, chosen) + _note_on_times(table, found)
    _require_columns(name, table, found, options)
    if "departure_utc" in dict(options.column) and not found["departure"][0].zone:
        found["departure"] = [found["departure"][0]._replace(header=chosen["departure"] + " (UTC)")]
    sources = conventions_of(table.headers)
    table.notes += [convention.note for convention in sources if convention.note]
    return table, found, sources


def _unclaimed(table: Table, found: dict[str, list[Found]]) -> list[int]:
    claimed = {column.header for columns in found.values() for column in columns}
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
    for place in _unclaimed(table, found):
        sample = table.sample(place)
        # Seats and flight numbers would pass for IATA's codes, and gates for some others.
        has_a_name = sample.str.contains(r"[A-Za-z]") & (sample.str.len() > 3)
        if has_a_name.any() and per_value(sample, equipment.match, object).notna().mean() >= 0.8:
            found["aircraft"] = [Found(table.headers[place], table.column(place))]
            return [
                f"{table.headers[place]!r} was taken for the aircraft, since it holds types. "
                "If that is wrong, pass --column aircraft=HEADER."
            ]
    return []


def _note_on_times(table: Table, found: dict[str, list[Found]]) -> list[str]:
    """Values cannot tell a departure from an arrival, so the user must."""
    if found.keys() & {"departure", "hour"}:
        return []
    headers = [
        repr(table.headers[place])
        for place in _unclaimed(table, found)
        if table.sample(place).str.contains(r"\d:\d\d").mean() > 0.8
    ]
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
