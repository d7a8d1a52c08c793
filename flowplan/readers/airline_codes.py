"""From the ways people name an airline to its IATA code.

The table is model-compiled. IATA reassigns codes and airlines change their names, so a code
may have several rows.
"""

import csv
import re
from collections.abc import Iterable
from functools import cache
from importlib.resources import files

from flowplan.readers.cells import plain_key

# A bare "Air" stays: Air China is not China Airlines, nor Air Japan Japan Airlines.
_GENERIC_ENDING = re.compile(r"(?<=.)(airlines?|airways)$")


def iata_code(text: str) -> str | None:
    """The IATA code for an airline's IATA code, ICAO code or name; None if it is unknown."""
    key = plain_key(text)
    codes, names = _tables()
    return codes.get(key.upper()) or names.get(key) or names.get(_GENERIC_ENDING.sub("", key))


def airline_code(text: str) -> str:
    """The IATA code where it is known, and otherwise what was written."""
    if bracketed := re.search(r"^\w.* \((\w{2,3})( ?/ ?\w{2,3})?\)$", text):
        text = text if iata_code(text) or not bracketed[1].isupper() else bracketed[1]
    return iata_code(text) or (text.upper() if len(text) <= 3 else text)


def airline_names(codes: Iterable[str]) -> dict[str, str]:
    """For those that are known. Of several names for one code, the table's first."""
    names = {row["iata"]: row["name"] for row in _rows()[::-1]}
    return {code: names[code] for code in codes if code in names}


@cache
def _rows() -> list[dict[str, str]]:
    with (files("flowplan") / "data" / "airlines.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@cache
def _tables() -> tuple[dict[str, str], dict[str, str]]:
    """IATA codes by code, and by name."""
    rows = _rows()
    codes = {code: row["iata"] for row in rows for code in (row["iata"], row["icao"]) if code}
    names = {plain_key(row["name"]): row["iata"] for row in rows}
    short_names = {_GENERIC_ENDING.sub("", name): code for name, code in names.items()}
    return codes, short_names | names
