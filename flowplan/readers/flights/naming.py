"""Whose flight a row is, what it is called, and whether an earlier row is the same flight."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from flowplan.readers.airline_codes import airline_code, iata_code
from flowplan.readers.cells import Column, per_value
from flowplan.readers.columns import Found
from flowplan.readers.ledger import Cause, Ledger

CODESHARE = Cause("codeshare")
_DESIGNATOR = re.compile(r"([A-Z]{3}(?= ?\d)|[A-Z0-9]{2}(?= ?\d{1,4}[A-Z]?$))")


class Names(NamedTuple):
    flight: Column  # empty where the file gives none
    airline: Column  # the one that flies it
    is_marketed: Column  # sold under another airline's code


def designator(flight: str) -> str:
    """One spelling for `BAW0117`, `ba 117` and `BA117`."""
    match = re.fullmatch(r"([A-Z]{3}|\w\w) ?0*(\d{1,4}[A-Z]?)", flight.upper())
    return airline_code(match[1]) + match[2] if match else flight


def _airline_in(flight: str) -> str:
    match = _DESIGNATOR.match(flight.upper())
    return (iata_code(match[1]) or "") if match else ""


def _first_filled(first: Column, second: Column) -> Column:
    return first.where(first != "", second)


def names(found: dict[str, list[Found]], text: Mapping[str, Column]) -> Names:
    flight, columns = text["flight_id"], found.get("flight_id", [])
    for column in columns[1:]:  # OpenSky has a callsign for every flight, and a number for some
        flight = _first_filled(flight, column.values)
    seller, operator = (per_value(text[name], airline_code) for name in ("airline", "operator"))
    if "airline" not in found:
        seller = _first_filled(operator, per_value(flight, _airline_in))
    if columns and columns[0].key not in ("flightid", "id"):
        is_number = flight.str.fullmatch(r"\d{1,4}[A-Z]?")
        flight = flight.str.replace(r"^([A-Za-z0-9]{2,3}) +(\d)", r"\1\2", regex=True).mask(
            is_number, seller + flight.str.lstrip("0")
        )
    airline = _first_filled(operator, seller)
    return Names(flight, airline, airline != _first_filled(seller, airline))


def leave_out_repeats(
    ledger: Ledger, flights: pd.DataFrame, names: Names, written: list[Column]
) -> None:
    """Rows are the same flight only if they say so: alike ones with no name or time are kept."""
    has_time = flights["departure_utc"].notna()
    legs = flights[["airline", "origin", "destination", "departure_utc"]].assign(
        **{f"written_{n}": column.mask(has_time, "") for n, column in enumerate(written)}
    )
    # A regional airline's flight may be listed only under its partner's code, and must then stay.
    if (names.is_marketed & ledger.kept).any():
        own_first = names.is_marketed[ledger.kept].sort_values(kind="stable").index
        ledger.leave_out(legs.loc[own_first].duplicated() & names.is_marketed[own_first], CODESHARE)

    is_named = names.flight != ""
    legs = legs.assign(
        flight=names.flight, aircraft=flights["aircraft"].mask(is_named & has_time, "")
    )
    is_timed = has_time | (written[0] != "" if written else False)
    comparable = ledger.kept & (is_named | (is_timed & (names.airline != "")))
    ledger.leave_out(legs[comparable].duplicated(), Cause("repeat of an earlier row"), names.flight)


def unique_ids(flights: pd.DataFrame, given: Column) -> Column:
    """A flight with no name is called by its route. A name used again gets #2, #3 and so on."""
    prefix = (flights["airline"] + "-").where(flights["airline"] != "", "")
    ids = _first_filled(given, prefix + flights["origin"] + flights["destination"])
    while (count := ids.groupby(ids, sort=False).cumcount()).any():
        ids = ids.where(count == 0, ids + "#" + (count + 1).astype("str"))
    return ids
