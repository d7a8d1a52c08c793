"""Aircraft types given as the numbers of the US Bureau of Transportation Statistics."""

import csv
import re
from functools import cache

from flowplan.readers.aircraft_codes import designate
from flowplan.readers.cells import per_value
from flowplan.readers.columns import Found
from flowplan.readers.flights.conventions import Convention
from flowplan.readers.reference import DATA

#: To IATA these are 727s, of which few are left. To the BTS they are the A321neo and A320neo.
_CONFUSABLE = {"721", "722"}


def translate_types(found: dict[str, list[Found]], sources: list[Convention]) -> list[str]:
    """Both lists have codes of three digits, so the whole column decides which is meant."""
    if "iata_type" in found:
        found["aircraft"] = found.pop("iata_type")
        return []
    is_named = "bts_type" in found
    if is_named:
        found["aircraft"] = found.pop("bts_type")
    if "aircraft" not in found:
        return []
    column = found["aircraft"][0]
    cells = [cell for cell in column.values.unique() if cell and cell != column.header]
    numbers = {number for cell in cells if (number := _number(cell))}
    if not is_named and len(numbers) <= 0.8 * len(cells):
        return []
    of_bts, of_iata = numbers & _types().keys(), {code for code in numbers if designate(code)}
    if not (
        is_named
        or any(convention.type_numbers for convention in sources)
        or len(of_bts) > len(of_iata)
    ):
        doubt = (
            f"The types in {column.header!r} were read as IATA codes, but could be the BTS's "
            f"numbers. If they are, pass --column bts_type={column.header}."
        )
        return [doubt] * bool(of_bts == numbers and numbers & _CONFUSABLE)

    def translated(cell: str) -> str:
        return _types().get(number, f"BTS#{number}") if (number := _number(cell)) else cell

    found["aircraft"] = [Found(column.header, per_value(column.values, translated))]
    note = (
        f"The types in {column.header!r} were read as the BTS's numbers. If they are IATA codes, "
        f"pass --column iata_type={column.header}."
    )
    return [note] * (not is_named)


def is_type_number(cell: str) -> bool:
    return _number(cell) in _types()


def _number(cell: str) -> str:
    match = re.fullmatch(r"(\d{1,3})([.,]0+)?", cell)
    return match[1].zfill(3) if match else ""


@cache
def _types() -> dict[str, str]:
    with (DATA / "bts_types.csv").open(encoding="utf-8") as file:
        return {row["number"]: row["icao"] for row in csv.DictReader(file)}
