"""Rows that are not flights, by whatever marks them."""

import re
from collections.abc import Mapping

import pandas as pd

from flowplan.readers.aircraft_codes import is_surface
from flowplan.readers.cancellations import (
    CANCELLED_HEADER,
    CANCELLED_WORDS,
    STATUS_HEADER,
    cancelled_statuses,
    is_cancellation,
)
from flowplan.readers.cells import Column, per_value, truth
from flowplan.readers.columns import Found, key_of
from flowplan.readers.flights.conventions import Convention
from flowplan.readers.flights.naming import CODESHARE, designator
from flowplan.readers.ledger import Cause, Ledger
from flowplan.readers.tables import Table

_CANCELLED = Cause("cancelled")

_SHARING = (
    r".*(codeshar|codigocompart|partagedecode).*|(is)?duplicated?(flag|ind|indicator|marker)?"
)
#: A value here names the flight that is really flown.
_POINTER = (
    r".*codeshared(?!(flights|with|by|as|list)).*|.*codeshare(of|for|master|parent|operat).*|"
    r"cs(flight|airline).*|(main|master|parent|prime|operating|op)(flight|flt).*"
)
_MARKETED = r"(is)?(codeshared?|marketing|row_flight|slave|duplicate|nonoperating|secondary)"
_OPERATED = r"(is)?(operator|operating|operated|master|prime|primary|main|unknown|none)"
_FLIGHT = re.compile(r"\b(?:[A-Z]{3}|[A-Z]\d|\d[A-Z]|[A-Z]{2}) ?\d{1,4}[A-Z]?\b")


def leave_out_marked(
    ledger: Ledger,
    table: Table,
    text: Mapping[str, Column],
    flight: Column,
    leg: Column,
    sources: list[Convention],
) -> None:
    """`leg` is the same for rows that leave on the same route at the same time."""
    is_ground = text["service"].str.upper().isin(["U", "V"])
    is_ground |= per_value(text["aircraft"], is_surface, bool)
    ledger.leave_out(is_ground, Cause("truck, bus or train"), text["aircraft"])
    ledger.leave_out(_is(text["codeshare"], True) | _is(text["operating"], False), CODESHARE)
    ledger.leave_out(per_value(text["cancelled"], is_cancellation, bool), _CANCELLED)
    ledger.leave_out(_is(text["active"], False), Cause("not active"))
    for place, header in enumerate(table.headers):
        key = key_of(header)
        if re.fullmatch(f"{_SHARING}|{_POINTER}", key):
            column = Found(header, table.column(place).reindex(flight.index))
            ledger.leave_out(_codeshares(column, flight, leg), CODESHARE)
        elif re.fullmatch(CANCELLED_HEADER, key):
            ledger.leave_out(per_value(table.column(place), is_cancellation, bool), _CANCELLED)
        elif re.fullmatch(STATUS_HEADER, key):
            ledger.leave_out(cancelled_statuses(table.column(place)), _CANCELLED)
        elif any(source.flown_count == key for source in sources):
            ledger.leave_out(_is(table.column(place), False), Cause("never flown"))
        else:
            ledger.leave_out(table.holds(place, CANCELLED_WORDS), _CANCELLED)
    has_stops = per_value(text["stops"], lambda stops: bool(re.match(r"0*[1-9]|M$", stops)), bool)
    ledger.leave_out(has_stops, Cause("journey with stops"))


def _is(values: Column, wanted: bool) -> Column:
    return per_value(values, lambda cell: truth(cell) is wanted, bool)


def _codeshares(column: Found, flight: Column, leg: Column) -> Column:
    """A cell is a flag, or the flight that this row is sold on, or those that are sold on it."""
    values = column.values.mask(column.values.isin(["[]", "{}", "NA"]), "")
    is_plural = bool(re.search(r"codeshares(?!ta)|count|list", column.key))
    is_about_own = bool(re.search(r"operating|main|master|prime", column.key))

    def flag(cell: str) -> bool | None:
        if re.fullmatch(_MARKETED, key_of(cell)):
            return True
        if not cell or re.fullmatch(_OPERATED, key_of(cell)) or cell in ("O", "OP"):
            return False
        return truth(cell)

    flags = per_value(values, flag, "boolean")
    if flags.notna().all():
        is_flagged = flags.astype(bool)
        return is_flagged & False if is_plural or is_about_own else is_flagged

    row_flight = per_value(flight, designator)
    named = values.str.upper().map(_FLIGHT.findall).explode().dropna()
    named = per_value(named, designator)
    named = named[named != row_flight[named.index]]
    if re.fullmatch(_POINTER, column.key):
        if not is_about_own:
            return flags.fillna(True).astype(bool)
        # Such a column is filled on every row, and the flight that it names may not be listed.
        is_listed = (leg[named.index] + named).isin(leg + row_flight)
        return pd.Series(values.index.isin(named.index[is_listed]), index=values.index)
    # Where two rows list each other, the first stays.
    listed_by = pd.Series(named.index, index=leg[named.index] + named).groupby(level=0).min()
    lister = (leg + row_flight).map(listed_by)
    return (lister < values.index) | (lister.notna() & ~values.index.isin(named.index))


def note_twins(flights: pd.DataFrame, flight: Column, written: Column) -> list[str]:
    """Codeshares that nothing marks would be planned in formation with themselves."""
    minute = flights["departure_utc"].dt.floor("min")
    legs = flights[["origin", "destination", "aircraft"]].assign(
        when=minute if minute.notna().all() else written[flights.index]
    )
    is_twin = legs.duplicated()
    if not is_twin.any():
        return []
    second = legs.index[is_twin][0]
    first = (legs == legs.loc[second]).all(axis=1).idxmax()
    return [
        f"{is_twin.sum():,} of the flights share a route, a minute and a type with an earlier one, "
        f"such as {flight[second]} (row {second}) with {flight[first]} (row {first}). If they are "
        "codeshares, the saving is overstated: remove them, or name a column that marks them "
        "with --column codeshare=HEADER."
    ]
