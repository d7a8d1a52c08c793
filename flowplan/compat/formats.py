"""What the files of earlier releases lack, derived from what they hold."""

import re
from collections.abc import Mapping
from itertools import product
from typing import Any

import pandas as pd

from flowplan.model.coverage import Basis, covered_plans, least_gap_in_words
from flowplan.model.options import Options
from flowplan.model.timing import minutes_of

_MOST_FLIGHTS_OF_0_1 = 25_000
# Version 0.1 did not list a table's columns, and wrote no chunk for a column that was all blank.
# These are the columns that can be, each with those that are then blank too.
_BLANK_WITH = {
    r".*/airline": r".*/airline",
    r".*/formation": r".*/formation",
    r".*/(departure|arrival)_utc": r".*/(departure|arrival)_utc",
    r".*/(new_\w+|from|to)_utc|plan/flights/shift_min": r".*/(new_\w+|from|to)_utc",
    r".*/(join|break)_utc|plan/formations/shift_min|sweep/mean_shift_min": r".*/(join|break)_utc",
    r"aircraft/(name|source)": r"",
}


def completed(recorded: Mapping[str, Any]) -> dict[str, Any]:
    """With the defaults of options that are newer than the study which recorded these."""
    return Options().recorded() | dict(recorded)


def bound_basis(summary: Mapping[str, Any]) -> Basis:
    """Before version 0.3 no summary said. Routes were searched for in wind, and to meet on time."""
    options = completed(summary["options"])
    is_timed = options["max_shift"] is not None or options["max_move"] is not None
    is_searched = options["wind"] or (options["speed"] == "meet" and is_timed)
    basis: Basis = summary.get("bound_basis", "searched" if is_searched else "proved")
    return basis


def bound_covers(summary: Mapping[str, Any]) -> str:
    """Earlier versions' summaries had other words for it, or none."""
    is_current = "net_saving_percent" in summary
    return summary["bound_covers"] if is_current else covered_plans(completed(summary["options"]))


def reworded_notes(summary: Mapping[str, Any]) -> list[str]:
    """Version 0.2 spoke of a proof in wind too."""
    old = r"Using --gap (\S+), the smallest that routing can prove\."
    return [
        re.sub(old, lambda found: least_gap_in_words(float(found[1])), note)
        for note in summary["notes"]
    ]


def longer_min(flights: pd.DataFrame) -> "pd.Series[float]":
    """How much longer each is in the air than solo. Version 0.1 has it only in its clock times."""
    if "airborne_min" in flights:
        return flights["airborne_min"] - flights["solo_airborne_min"]
    later_min = minutes_of(flights["new_arrival_utc"])[0] - minutes_of(flights["arrival_utc"])[0]
    return pd.Series(
        (later_min - flights["shift_min"].to_numpy() + 720) % 1440 - 720, flights.index
    )


def was_blank(column: str, filled: list[str]) -> bool:
    """Whether version 0.1 may have written no chunk for it, given the columns that have one."""
    return any(
        re.fullmatch(blank, column) and not any(re.fullmatch(others, path) for path in filled)
        for blank, others in _BLANK_WITH.items()
    )


def uncorrected_flights(
    in_any_range: pd.DataFrame, kept: pd.DataFrame, airports: pd.DataFrame
) -> pd.DataFrame | None:
    """As version 0.1 read them, with its `airports` and no check of range, if that differs."""
    if len(in_any_range) > _MOST_FLIGHTS_OF_0_1:
        return None
    places = {
        f"{end}_{axis}": in_any_range[end].map(airports[axis]).fillna(in_any_range[f"{end}_{axis}"])
        for end, axis in product(("origin", "destination"), ("lat", "lon"))
    }
    return None if pd.DataFrame(places).equals(kept[[*places]]) else in_any_range.assign(**places)
