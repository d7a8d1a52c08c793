"""A flight's brief as data. The terminal, JSON, Python and the report all show this."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import islice, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from flowplan.compat.formats import completed
from flowplan.errors import FlowplanError, did_you_mean
from flowplan.model.coverage import prices_time
from flowplan.model.cruise import KM_PER_NM, Cruise
from flowplan.model.timing import clock, minutes_of
from flowplan.results.brief.spacing import RUNWAY_S, Departure, Slot, sequence, wake_category
from flowplan.results.record import Record
from flowplan.results.timeline import timeline

Sheet: TypeAlias = dict[str, Any]

NOTICE = "A study, not a flight plan. Do not use it for navigation or for loading fuel."
#: The means at large European airports in 2019, from EUROCONTROL's Standard Inputs.
TAXI_OUT_MIN, TAXI_IN_MIN = 15, 7
NEXT_BEST = 3

_FLIGHT = ["flight_id", "airline", "origin", "destination", "aircraft"]
_FUEL = ["fuel_kg", "solo_fuel_kg", "unpartnered_fuel_kg", "saving_kg", "net_saving_kg"]
_FUEL += ["fair_share_kg"]
_TIMES = ["scheduled_utc", "shift_min", "off_block_utc", "take_off_utc", "landing_utc"]
_TIMES += ["on_block_utc", "airborne_min", "solo_airborne_min"]
_LEG = ["distance_km", "distance_nm", "duration_min", "speed_kmh", "speed_kt", "mach"]
_CHANGE = ["change", "old_partners", "old_departure_utc", "old_aircraft"]


class NextBest(NamedTuple):
    """Other flights that one could fly with, best first, with the net saving of the two, in kg."""

    #: Which pairs were looked at, or why none was.
    basis: str
    savings_kg: Mapping[str, float]
    why_solo: str | None = None


class Briefs:
    """The sheets of one plan. What they share is worked out once, since the report has them all."""

    def __init__(self, plan: Record) -> None:
        self._plan, self._cruise = plan, Cruise.of(plan.summary)
        self._options = completed(plan.summary["options"])
        legs = _legs(plan, self._cruise)
        self._flights = {row["flight_id"]: row for row in _records(_flights(plan, legs))}
        self._legs, self._aboard = (
            defaultdict[str, list[Sheet]](list),
            defaultdict[int, list[Sheet]](list),
        )
        self._members = defaultdict[int, list[str]](list)
        for leg in _records(legs):
            self._legs[leg["flight_id"]].append(leg)
            self._aboard[leg["track"]].append(leg)
            if leg["leg"] == 0:
                self._members[leg["group"]].append(leg["flight_id"])
        self._slots = self._departure_slots()
        changes = [] if plan.changes is None else _records(plan.changes)
        self._changes = {row["flight_id"]: _some(row, _CHANGE) for row in changes}
        self.have_left = {row["flight_id"] for row in changes if row["change"] == "left"}
        self.notes = self._notes()

    def may_stand_by(self, other: str, flight_id: str) -> bool:
        """Whether it is outside that flight's formation, and still free to change its own."""
        is_apart = self._legs[other][0]["group"] != self._legs[flight_id][0]["group"]
        return is_apart and other not in self.have_left

    def require(self, flight_id: str) -> None:
        if flight_id in self._flights:
            return
        if flight_id in self._changes:
            raise FlowplanError(f"{flight_id} is cancelled, so it has no brief. See changes.csv.")
        hint = did_you_mean(flight_id, self._flights)
        raise FlowplanError(f"The plan has no flight {flight_id!r}.{hint} flights.csv lists them.")

    def sheet(self, flight_id: str, next_best: NextBest) -> Sheet:
        flight, legs = self._flights[flight_id], self._legs[flight_id]
        others = [name for name in self._members[legs[0]["group"]] if name != flight_id]
        if flight_id in self.have_left:
            next_best = NextBest("None, since it or a partner has left.", {})
        return {
            "notice": NOTICE,
            **_some(flight, [*_FLIGHT, "formation"]),
            "change": self._changes.get(flight_id),
            "partners": [self._partner(name, legs[0]["start_s"]) for name in others],
            "times": _some(flight, _TIMES),
            "events": self._events(legs),
            "legs": [self._leg(leg) for leg in legs],
            "fuel": _some(flight, _FUEL),
            "spacing": [self._slot(slot) for slot in self._slots.get(flight_id, [])],
            "next_best": {
                "basis": next_best.basis,
                "why_solo": next_best.why_solo,
                "partners": [
                    _some(self._flights[name], [*_FLIGHT, "formation"])
                    | {"pair_net_saving_kg": round(kg, 2)}
                    for name, kg in islice(next_best.savings_kg.items(), NEXT_BEST)
                ],
            },
            "assumptions": {
                "taxi_out_min": TAXI_OUT_MIN,
                "taxi_in_min": TAXI_IN_MIN,
                "cruise_altitude_ft": self._cruise.altitude_ft,
                "prices_time": prices_time(self._options),
            },
            "notes": self.notes,
        }

    def _partner(self, flight_id: str, own_take_off_s: float | None) -> Sheet:
        later_min = _minutes(own_take_off_s, self._legs[flight_id][0]["start_s"])
        about = _some(self._flights[flight_id], [*_FLIGHT, "take_off_utc"])
        return about | {"takes_off_later_min": later_min}

    def _company(self, leg: Sheet) -> list[str]:
        return [other["flight_id"] for other in self._aboard[leg["track"]] if other is not leg]

    def _leg(self, leg: Sheet) -> Sheet:
        if leg["size"] == 1:
            role = "alone"
        elif leg["behind"] is not None:
            role = "follows"
        else:
            is_line = any(other["behind"] is not None for other in self._aboard[leg["track"]])
            role = "leads" if is_line else "takes turns"
        about = {"leg": leg["leg"], "role": role, "behind": leg["behind"]}
        return about | {"with": self._company(leg)} | _some(leg, ["from_utc", "to_utc", *_LEG])

    def _events(self, legs: list[Sheet]) -> list[Sheet]:
        events = []
        for before, after in pairwise(legs):
            was, now = self._company(before), self._company(after)
            for event, theirs, known in (("parting", was, now), ("join", now, was)):
                if flights := [name for name in theirs if name not in known]:
                    lat, lon = after["from_lat"], after["from_lon"]
                    events.append(
                        {
                            "event": event,
                            "flights": flights,
                            "starts_leg": after["leg"],
                            "lat": lat,
                            "lon": lon,
                            "position": f"{_angle(lat, 2, 'NS')} {_angle(lon, 3, 'EW')}",
                            "utc": after["from_utc"],
                            "after_take_off_min": _minutes(legs[0]["start_s"], after["start_s"]),
                        }
                    )
        return events

    def _departure_slots(self) -> dict[str, list[Slot]]:
        """By flight, the take-offs of the members at its airport, if there are several."""
        by_airport = defaultdict[tuple[int, str], list[Departure]](list)
        # Leaders come first, so that they need not overtake.
        for name in sorted(self._legs, key=lambda n: any(leg["behind"] for leg in self._legs[n])):
            flight, first = self._flights[name], self._legs[name][0]
            if first["start_s"] is not None:
                departure = Departure(name, wake_category(flight["aircraft"]), first["start_s"])
                by_airport[first["group"], flight["origin"]].append(departure)
        found = (sequence(some) for some in by_airport.values() if len(some) > 1)
        return {slot.departure.flight_id: slots for slots in found for slot in slots}

    def _slot(self, slot: Slot) -> Sheet:
        (name, category, _), minimum_s, delay_s = slot
        first = self._legs[name][0]
        planned_s = first["end_s"] - first["start_s"]
        can_catch_up = 0 < delay_s < planned_s
        return {
            "flight_id": name,
            "wake_category": category,
            "minimum_s": minimum_s,
            "planned_take_off_utc": self._flights[name]["take_off_utc"],
            "delay_s": delay_s,
            "to_join_min": first["duration_min"],
            "faster_percent": round(100 * delay_s / (planned_s - delay_s), 1)
            if can_catch_up
            else None,
        }

    def _notes(self) -> list[str]:
        summary, options = self._plan.summary, self._options
        air = (
            f"in the wind of {summary['wind']['source']}" if summary.get("wind") else "in still air"
        )
        route = "are great circles" if self._plan.waypoints is None else "follow waypoints.csv"
        burn = (
            "includes taxi, climb and approach, whose minutes are in the first and last legs"
            if options["burn"] == "in-service"
            else "is for an ideal cruise, without taxi, climb or approach"
        )
        return [
            "Times are UTC. The plan's are on the runway, and it takes the list's departures for "
            f"take-offs. Gate times assume {TAXI_OUT_MIN} min of taxi out and {TAXI_IN_MIN} in, "
            "the means at large European airports in 2019 (EUROCONTROL Standard Inputs).",
            f"Legs {route}, {air}. Speeds are true airspeeds, and Mach is for an assumed "
            f"{self._cruise} in the standard atmosphere. Fuel {burn}, and has no reserve.",
            "Spacing is among a formation's members, from the full length of one runway: ICAO's "
            f"wake-turbulence minima (Doc 4444, 5.8.3), and otherwise an assumed {RUNWAY_S} s. "
            "The plan's times and fuel leave it out.",
        ]


def _flights(plan: Record, legs: pd.DataFrame) -> pd.DataFrame:
    """Rounded as in the files, so that a plan gives the same sheet before and after it is saved."""
    flights = plan.flights.drop(columns=plan.summary.get("extra_columns", []))
    flights = flights.reset_index(drop=True)
    take_off_min, is_daily = minutes_of(flights["new_departure_utc"])
    landing_min = minutes_of(flights["new_arrival_utc"])[0]
    table = flights.assign(
        scheduled_utc=flights["departure_utc"],
        off_block_utc=clock(take_off_min - TAXI_OUT_MIN, daily=is_daily),
        take_off_utc=flights["new_departure_utc"],
        landing_utc=flights["new_arrival_utc"],
        on_block_utc=clock(landing_min + TAXI_IN_MIN, daily=is_daily),
        airborne_min=flights.get(
            "airborne_min", legs.groupby("flight")["duration_min"].sum(min_count=1)
        ),
        net_saving_kg=flights.get("net_saving_kg", flights["saving_kg"]),
        unpartnered_fuel_kg=flights["unpartnered_fuel_kg"].where(flights["formation"].notna()),
    ).reindex(columns=[*_FLIGHT, "formation", *_TIMES, *_FUEL])
    return table.round(dict.fromkeys(_FUEL, 2) | {n: 3 for n in _TIMES if n.endswith("_min")})


def _legs(plan: Record, cruise: Cruise) -> pd.DataFrame:
    legs = timeline(plan).round({"from_lat": 6, "from_lon": 6, "distance_km": 3, "speed_kmh": 3})
    return legs.assign(
        distance_nm=(legs["distance_km"] / KM_PER_NM).round(3),
        duration_min=((legs["end_s"] - legs["start_s"]) / 60).round(3),
        speed_kt=(legs["speed_kmh"] / KM_PER_NM).round(3),
        mach=(legs["speed_kmh"] / cruise.sound_kmh).round(5),
    )


def _records(table: pd.DataFrame) -> list[Sheet]:
    """Of Python's own types, with None for what is missing."""
    names = list(table.columns)
    columns = (np.where(table[n].isna(), None, table[n].to_numpy(object)).tolist() for n in names)  # type: ignore[call-overload]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _some(row: Sheet, names: list[str]) -> Sheet:
    return {name: row[name] for name in names}


def _minutes(start_s: float | None, end_s: float | None) -> float | None:
    return None if start_s is None or end_s is None else round((end_s - start_s) / 60, 3)


def _angle(degrees: float, digits: int, signs: str) -> str:
    """In degrees and minutes, as `073°46.7'W`."""
    whole, tenths = divmod(round(600 * abs(degrees)), 600)
    return f"{whole:0{digits}}°{tenths / 10:04.1f}'{signs[degrees < 0]}"
