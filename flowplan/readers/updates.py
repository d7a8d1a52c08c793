"""What has changed on the day: new departures, other aircraft and cancellations."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from flowplan.errors import did_you_mean
from flowplan.model.earth import distance_km, unit_vectors
from flowplan.model.options import Options
from flowplan.model.schedule import PLACES, Schedule
from flowplan.readers.airline_codes import airline_code
from flowplan.readers.cells import Column, per_value
from flowplan.readers.choices import require_taken
from flowplan.readers.equipment import Equipment
from flowplan.readers.flights.naming import designator
from flowplan.readers.new_times import departures_as_written, departures_min
from flowplan.readers.new_times import read_now as read_now
from flowplan.readers.reference import Airports
from flowplan.readers.side_table import Account, SideTable
from flowplan.readers.sources import Source

_CHANGES = ("departure", "delay_min", "cancelled", "status", "aircraft")
_RANGE_MIN = -1440, 4320
_SAME_MIN = 0.5


class Updates(NamedTuple):
    #: By `flight_id`: its first `row` in the file, `delay_min` from the scheduled time or NaN,
    #: `cancelled` or NA, and `aircraft` or nothing.
    table: pd.DataFrame
    notes: list[str]


def read_updates(source: Source, schedule: Schedule, options: Options) -> Updates:
    """`schedule` has the flights' scheduled times. A row that cannot be used is an error."""
    require_taken(options.column, ["updates"])
    equipment = Equipment(options.aircraft, needs_speeds=options.speed != "slowest")
    side, rows = _read(source, options, equipment)
    places = _places(side, rows["flight_id"], schedule)
    flights = schedule.flights.assign(
        scheduled_min=schedule.departure_min, distance_km=_distances_km(schedule)
    )
    flights = flights.iloc[places].set_axis(side.rows)
    rows["flight_id"] = flights["flight_id"]
    rows["delay_min"] = _delays_min(side, rows["delay_min"], flights, options, schedule.is_daily)

    is_swapped = rows["aircraft"] != flights["aircraft"]
    too_far = is_swapped & equipment.is_beyond_range(rows["aircraft"], flights["distance_km"])
    for row in rows.index[too_far]:
        raise side.error(
            row,
            f"{flights['flight_id'][row]} flies {flights['distance_km'][row]:,.0f} km, which is "
            f"beyond the range of the {rows['aircraft'][row]}. Mend the type, or plan with an "
            "--aircraft table that gives it a range_km.",
        )
    table = _by_flight(side, rows)
    return Updates(table, side.account(table).notes)


def explain_updates(source: Source, options: Options) -> Account:
    """Each row as it is understood without a plan."""
    side, rows = _read(source, options, Equipment.of(options))
    rows.insert(1, "departure", departures_as_written(side, options))
    return side.account(rows)


def _read(source: Source, options: Options, equipment: Equipment) -> tuple[SideTable, pd.DataFrame]:
    fits = {"aircraft": equipment.recognises}
    side = SideTable(source, "updates", options.column, fits, is_alone=True)
    side.require_columns("flight_id")
    if len(side.rows) and not any(field in side for field in _CHANGES):
        raise side.lacks("departure", "a column departure, delay_min, cancelled or aircraft")
    said = side.cancellations()
    side.ledger.require_usable(side.name)
    names = side["flight_id"]
    side.require(names != "", names, "the name of a flight")
    if (is_number := names.str.fullmatch(r"\d{1,4}[A-Z]?")).any() and "airline" in side:
        names = names.mask(is_number, per_value(side["airline"], airline_code) + names)

    delay_min, what = side.minutes("delay_min", *_RANGE_MIN), "minutes from {} to {}, or blank"
    is_read = delay_min.notna() | (side["delay_min"] == "")
    side.require(is_read, side["delay_min"], what.format(*_RANGE_MIN))

    is_cancelled, is_flown = said.fillna(False).any(axis=1), (~said).fillna(False).any(axis=1)
    for row in side.rows[is_cancelled & is_flown]:
        headers = " and ".join(map(repr, said.loc[row].dropna().index))
        raise side.error(row, f"{headers} disagree on whether it is cancelled. Mend one.")
    rows = {
        "flight_id": names,
        "delay_min": delay_min,
        "cancelled": is_cancelled.astype("boolean").where(is_cancelled | is_flown),
        "aircraft": _types(side, equipment),
    }
    return side, pd.DataFrame(rows)


def _types(side: SideTable, equipment: Equipment) -> Column:
    written = side["aircraft"]
    types = equipment.types(written, None)
    what = "a type that has figures. `flowplan aircraft` lists them"
    side.require((types != "") | (written == ""), written, what)
    if substitutions := equipment.figures(types[types != ""], written[types != ""])[1]:
        side.note(f"Substituted aircraft: {'; '.join(substitutions)}.")
    return types


def _spelling(name: str) -> str:
    return designator(re.sub(r"[\W_]", "", name).upper())


def _places(side: SideTable, names: Column, schedule: Schedule) -> list[int]:
    """Where each row's flight is in the schedule."""
    known = {name: place for place, name in enumerate(schedule.flights["flight_id"])}
    alike = defaultdict(list)
    for name in known:
        for spelling in {_spelling(name), _spelling(re.sub(r"#\d+$", "", name))}:
            alike[spelling].append(name)
    places = []
    for row, name in names.items():
        written = [own for own in (name, side["flight_id"].at[row]) if own in known][:1]
        meant = written or alike[_spelling(name)]
        if not meant:
            raise side.error(
                row,
                f"the plan has no flight {name!r}.{did_you_mean(name.upper(), known)} "
                "Write it as in the plan's flights.csv, or remove the row.",
            )
        if len(meant) > 1:
            raise side.error(row, f"{name!r} could be {' or '.join(meant)}. Write one of those.")
        if f"{meant[0]}#2" in known:
            side.note(f"Row {row} is for {meant[0]} alone, and not for {meant[0]}#2.")
        places.append(known[meant[0]])
    return places


def _distances_km(schedule: Schedule) -> Column:
    if schedule.shortest_km is not None:
        return pd.Series(schedule.shortest_km, index=schedule.flights.index)
    origin, destination = schedule.flights[PLACES].to_numpy(float).T.reshape(2, 2, -1)
    direct_km = distance_km(unit_vectors(*origin), unit_vectors(*destination))
    return pd.Series(direct_km, index=schedule.flights.index)


def _delays_min(
    side: SideTable, given_min: Column, flights: pd.DataFrame, options: Options, is_daily: bool
) -> Column:
    written, scheduled_min = side["departure"], flights["scheduled_min"]
    for row in side.rows[(given_min.notna() | (written != "")) & scheduled_min.isna()]:
        raise side.error(
            row,
            f"{flights['flight_id'][row]} has no time in the plan, so it cannot be delayed. "
            "Plan from a list with departure times, or remove the delay.",
        )
    zones = flights["origin"].map(Airports(options.airports).table["tz"]).fillna("").astype("str")
    late_min = departures_min(side, scheduled_min, zones, options, is_daily) - scheduled_min
    is_near = late_min.between(*_RANGE_MIN) | late_min.isna()
    side.require(is_near, written, "from a day before to three days after the scheduled time")
    for row in side.rows[(late_min - given_min).abs() > _SAME_MIN]:
        raise side.error(
            row,
            f"the departure {written[row]!r} is {late_min[row]:g} minutes after the scheduled "
            f"one, but the delay is {given_min[row]:g}. Mend one, or leave it blank.",
        )
    return late_min.round(6).fillna(given_min)


def _by_flight(side: SideTable, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of one flight complete each other."""
    rows = rows.assign(aircraft=rows["aircraft"].mask(rows["aircraft"] == ""))
    for field in ("delay_min", "cancelled", "aircraft"):
        given = rows[["flight_id", field]].dropna().reset_index(names="row")
        first = given.groupby("flight_id").transform("first")
        if field == "delay_min":
            differs = (given[field] - first[field]).abs() > _SAME_MIN
        else:
            differs = given[field] != first[field]
        for n in np.flatnonzero(differs):
            raise side.error(
                given["row"][n],
                f"{given['flight_id'][n]} has {field} {given[field][n]}, but {first[field][n]} "
                f"in row {first['row'][n]}. Keep the one that holds.",
            )
    table = rows.reset_index(names="row").groupby("flight_id", sort=False).first()
    return table.fillna({"aircraft": ""}).astype({"row": int, "aircraft": "str"})
