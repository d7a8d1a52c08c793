"""Which columns hold the airports, where their headers do not say."""

import re

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.airline_codes import iata_code
from flowplan.readers.cells import Column, per_value
from flowplan.readers.columns import Found, Vocabulary, key_of, sample_of
from flowplan.readers.fields import route_ends
from flowplan.readers.reference import Airports
from flowplan.readers.tables import Table

ENDS = ("origin", "destination")
_MOST = 0.8
#: Parts of headers, in the languages of the larger aviation authorities.
_HINTS = {
    "origin": "orig|from|dep(?!t?h)|partid|parten|salid|abflug|start|vertrek|kalk|^von|^da$|^de$|"
    "откуда|вылет|отправ|出发|起飞|始发|出発|출발",
    "destination": "dest|arriv|^arr|^to|to$|chegad|llegad|ankunft|ziel|aankomst|bestem|var[iı]?s|"
    "^nach|^vers|^para|куда|прил[её]т|назнач|到达|目的|降落|到着|도착",
}
_ELSEWHERE = "^alt|alternat|diver|via|stop|base|hub|countr|prev|next"
#: Each of these is also an airport's code.
_CALENDAR = re.compile(
    "JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC|MON|TUE|WED|THU|FRI|SAT|SUN|YES|ARR|DEP",
    re.IGNORECASE,
)


def require_header(name: str, table: Table, vocabulary: Vocabulary, airports: Airports) -> None:
    """Refuse a first row that is a flight, since it would be lost."""

    def count(cell: str) -> int:
        return sum(bool(airports.code(code)) for code in route_ends(cell) or [cell])

    # Words can pass for codes, as STATUS does for two, so the cells below must be alike.
    counts = [
        count(header)
        for place, header in enumerate(table.headers)
        if count(header)
        and not vocabulary.knows(header)
        and (table.raw.empty or (table.sample(place).map(count) == count(header)).mean() > 0.5)
        and header.isupper()
    ]
    if sum(counts) >= 2:
        raise FlowplanError(
            f"{name} has no header row: it starts with a flight. Add a row at the top that names "
            "the columns, with origin and destination (or route), aircraft and departure_utc."
        )


def find_ends(
    table: Table, found: dict[str, list[Found]], airports: Airports, options: Options
) -> list[str]:
    """Complete `found` from the columns' values, and say what was guessed."""
    chosen = dict(options.column)

    def share(sample: Column) -> float:
        return float(per_value(sample, airports.recognises, bool).sum()) / max(len(sample), 1)

    def is_settled(end: str) -> bool:
        is_there = end in found and (end in chosen or share(sample_of(found[end][0].values)) > 0.5)
        return is_there or "route" in found or f"{end}_lat" in found

    if not (missing := [end for end in ENDS if not is_settled(end)]):
        return []
    claimed = {
        candidate.header for name in found if name not in missing for candidate in found[name]
    }
    samples = {
        n: table.sample(n) for n, header in enumerate(table.headers) if header not in claimed
    }
    if len(missing) == 2:
        for place, sample in samples.items():
            ends = [airports.code(code) for cell in sample for code in route_ends(cell)]
            if sum(map(bool, ends)) > 2 * _MOST * len(sample) and sample.str.isupper().all():
                found["route"] = [Found(table.headers[place], table.column(place))]
                return [f"{table.headers[place]!r} was taken for the route, by its values."]

    candidates: list[Found] = []
    seen = [
        per_value(found[end][0].values, airports.code)
        for end in ENDS
        if is_settled(end) and end in found
    ]
    for place, sample in samples.items():
        if share(sample) >= _MOST and not _is_something_else(table.headers[place], sample):
            column = Found(table.headers[place], table.column(place))
            codes = per_value(column.values, airports.code)
            if (codes != "").mean() > 0.5 and all(
                (codes == earlier).mean() < _MOST for earlier in seen
            ):
                candidates.append(column)
                seen.append(codes)
    return _assign(missing, candidates, table, found, airports, options)


def origins_by_values(table: Table, claimed: set[str], airports: Airports) -> list[Found]:
    """The columns that could hold the origin: those whose header hints so, or else all."""
    columns = [
        Found(header, table.column(place))
        for place, header in enumerate(table.headers)
        if header not in claimed
        and _hint(header) != "destination"
        and per_value(sample := table.sample(place), airports.recognises, bool).mean() >= _MOST
        and not _is_something_else(header, sample)
    ]
    return [column for column in columns if _hint(column.header)] or columns


def _is_something_else(header: str, sample: Column) -> bool:
    """Many airlines' ICAO codes are also airports' IATA codes."""
    is_airline = per_value(sample, lambda cell: len(cell) == 3 and bool(iata_code(cell)), bool)
    return bool(
        re.search(_ELSEWHERE, key_of(header))
        or sample.str.fullmatch(_CALENDAR.pattern, case=False).all()
        or (is_airline.mean() >= _MOST and not _hint(header))
    )


def _hint(header: str) -> str | None:
    texts = key_of(header), header.casefold()
    ends = [end for end in ENDS if any(re.search(_HINTS[end], text) for text in texts)]
    return ends[0] if len(ends) == 1 or "откуда" in texts[1] else None


def _assign(
    missing: list[str],
    candidates: list[Found],
    table: Table,
    found: dict[str, list[Found]],
    airports: Airports,
    options: Options,
) -> list[str]:
    notes = []

    def take(end: str, column: Found, why: str) -> None:
        found[end] = [column]
        missing.remove(end)
        candidates[:] = [candidate for candidate in candidates if candidate is not column]
        notes.append(
            f"{column.header!r} was taken for the {end}, {why}. "
            f"If that is wrong, pass --column {end}=HEADER."
        )

    for end in list(missing):
        if (
            len(hinted := [candidate for candidate in candidates if _hint(candidate.header) == end])
            == 1
        ):
            take(end, hinted[0], "since it holds airports")
    # An airport's own board names only the other end.
    for end, option, codes in zip(
        ENDS, ("--from", "--to"), (options.from_, options.to), strict=True
    ):
        is_absent = end in missing and end not in found and len(candidates) == len(missing) - 1
        if is_absent and codes and len(codes) == 1 and airports.code(codes[0]):
            found[end] = [Found(option, pd.Series(codes[0], index=table.cells.index, dtype="str"))]
            missing.remove(end)
            notes.append(f"The file names no {end}, so {option} {codes[0]} is every flight's.")
    if len(candidates) == len(missing):
        why = "by the order of the columns" if len(missing) == 2 else "since it holds airports"
        for end in list(missing):
            take(end, candidates[0], why)
    elif len(candidates) > len(missing) and (
        absent := [candidate for candidate in missing if candidate not in found]
    ):
        listed = ", ".join(repr(candidate.header) for candidate in candidates)
        raise FlowplanError(
            f"The columns {listed} all hold airports. Name one with --column {absent[0]}=HEADER."
        )
    return notes
