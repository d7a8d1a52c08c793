"""How far apart members must take off from one airport. A plan itself lets them leave together."""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import pandas as pd

from flowplan.readers.reference import DATA

#: Assumed between any two take-offs.
RUNWAY_S = 60
#: ICAO Doc 4444, 5.8.3, by the categories of the first and the second, from one runway's full
#: length. A type of no known category gets the longest minimum that a heavy or a medium would.
_WAKE_S = {
    ("super", "heavy"): 120,
    ("super", "medium"): 180,
    ("super", "unknown"): 180,
    ("heavy", "medium"): 120,
    ("heavy", "unknown"): 120,
    ("unknown", "medium"): 120,
    ("unknown", "unknown"): 120,
}
_LIGHTEST_FIRST = ["medium", "unknown", "heavy", "super"]
#: The types that flowplan knows whose maximum take-off mass is 136 t or more.
_HEAVY = (
    r"A(124|225|30.|31[03]|3[345].|3ST)|B(703|7[4678].|LCF)|C17|C5M|DC(10|8.)|IL[6-9]."
    r"|K35R|L101|MD11"
)


class Departure(NamedTuple):
    flight_id: str
    category: str
    take_off_s: float  # as planned


class Slot(NamedTuple):
    departure: Departure
    minimum_s: int | None  # after the one before
    delay_s: float


@cache
def wake_category(aircraft: str) -> str:
    if aircraft not in _known_types():
        return "unknown"
    if aircraft == "A388":
        return "super"
    return "heavy" if re.fullmatch(_HEAVY, aircraft) else "medium"


def sequence(departures: Sequence[Departure]) -> list[Slot]:
    """In the planned order, or the lightest first if that delays them less. None leaves early.

    Of two that are alike and leave in the same second, the first given goes first.
    """
    planned = sorted(departures, key=lambda departure: departure.take_off_s)
    by_mass = sorted(planned, key=lambda departure: _LIGHTEST_FIRST.index(departure.category))
    return min(_spaced(planned), _spaced(by_mass), key=lambda slots: sum(s.delay_s for s in slots))


def _spaced(order: Sequence[Departure]) -> list[Slot]:
    slots = [Slot(order[0], None, 0.0)]
    for departure in order[1:]:
        ahead, _, ahead_delay_s = slots[-1]
        minimum_s = _WAKE_S.get((ahead.category, departure.category), RUNWAY_S)
        free_s = ahead.take_off_s + ahead_delay_s + minimum_s
        slots.append(Slot(departure, minimum_s, max(free_s - departure.take_off_s, 0.0)))
    return slots


@cache
def _known_types() -> frozenset[str]:
    names = "aircraft.csv", "aircraft_substitutes.csv"
    tables = (pd.read_csv(str(DATA / name), index_col=0) for name in names)
    return frozenset(code for table in tables for code in table.index)
