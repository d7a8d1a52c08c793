"""A checked list of flights, with everything that planning needs to know of them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from flowplan.model.air import Wind
from flowplan.model.airspace import Airspace
from flowplan.model.arrays import Bools, Floats
from flowplan.model.earth import unit_vectors
from flowplan.model.fleet import Fleet
from flowplan.model.fuel import BURNS, wake_share
from flowplan.model.options import Options
from flowplan.model.presets import is_by_mass
from flowplan.model.timing import WINDOWS, clock, minutes_since

COLUMNS = ["flight_id", "airline", "origin", "destination", "aircraft", "departure_utc"]
PLACES = ["origin_lat", "origin_lon", "destination_lat", "destination_lon"]
#: Columns that a schedule has only if its flights differ in them.
OWN_RULES = [*WINDOWS, "may_follow"]
AIRCRAFT_FIGURES = [
    "zero_fuel_mass_kg",
    "gamma",
    "fuel_kg_per_km",
    "speed_kmh",
    "climb_km",
    "descent_km",
]
SPEED_FIGURES = ["min_speed_kmh", "max_speed_kmh", "speed_penalty"]


@dataclass(frozen=True)
class Reading:
    """How a flight list was understood."""

    form: str
    columns: dict[str, str]  # the header of each field
    substitutions: list[str]
    skipped: pd.DataFrame  # `row` and `reason`
    skipped_counts: list[str]
    notes: list[str]
    why_no_times: str | None

    @property
    def warnings(self) -> list[str]:
        lines = list(self.notes)
        if self.substitutions:
            more = f"; and {len(self.substitutions) - 8} more" * (len(self.substitutions) > 8)
            lines.append(f"Substituted aircraft: {'; '.join(self.substitutions[:8])}{more}.")
        if count := len(self.skipped):
            lines.append(
                "\n  ".join([f"Left out {count:,} row{'s' * (count > 1)}:", *self.skipped_counts])
            )
        return lines


@dataclass(frozen=True)
class Schedule:
    #: `COLUMNS`, `PLACES` and any of `OWN_RULES`. `departure_utc` holds instants or, for a
    #: timetable that repeats daily, the time since midnight.
    flights: pd.DataFrame
    aircraft: pd.DataFrame  # `AIRCRAFT_FIGURES` by type, and `SPEED_FIGURES` if they could be read
    reading: Reading
    #: In a fixed line, the per cent that each column's type saves behind each row's, or NaN. See
    #: also `wake_percent`.
    wakes: pd.DataFrame | None = None
    wind: Wind | None = None
    #: Whether aircraft keep to their ranges of speed, and burn more away from their best.
    pays_for_speed: bool = False
    source: str = ""
    #: What planning again needs: the user's `aircraft` and `wake` in full, and the `timetable`.
    own_tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: The input's other columns, by `flight_id`.
    extras: pd.DataFrame | None = None
    #: As version 0.1 read it, if that differs: it misplaced some airports, and checked no range.
    uncorrected: "Schedule | None" = None
    airspace: Airspace | None = None
    #: With airspace, each flight's shortest way over the ground round what is closed to it.
    shortest_km: Floats | None = None
    #: If it is an earlier plan's with updates, all else that the new plan depends on.
    replanning: dict[str, Any] | None = None
    #: The files that it was read from, as a summary's `provenance` lists them.
    inputs: list[dict[str, Any]] = field(default_factory=list)

    def named(self, some: Bools) -> str:
        """For a message."""
        names = self.flights["flight_id"][some].tolist()
        more = f" and {len(names) - 5:,} more" * (len(names) > 5)
        return f"flight{'s' * (len(names) > 1)} {', '.join(names[:5])}{more}"

    @property
    def is_daily(self) -> bool:
        return bool(self.flights["departure_utc"].dtype.kind == "m")

    @property
    def departure_min(self) -> Floats:
        """Minutes since midnight or since 1970, and NaN where a flight has no time."""
        return minutes_since(self.flights["departure_utc"])[0]

    @property
    def listing(self) -> pd.DataFrame:
        """The six columns, with times as text."""
        return self.flights[COLUMNS].assign(departure_utc=self.clock(self.departure_min))

    def clock(self, minutes: Floats) -> "pd.Series[str]":
        return clock(minutes, daily=self.is_daily)

    def wake_percent(self, options: Options) -> pd.DataFrame | None:
        """`wakes` under some options. A sweep reads its flights once for all its savings."""
        if self.wakes is None or options.wake_table is not None:
            return self.wakes
        percent = 0 * self.wakes + options.follower_saving_percent
        if is_by_mass(options.wake):
            mass_kg = self.aircraft["zero_fuel_mass_kg"][self.wakes.index].to_numpy(float)
            percent *= wake_share(mass_kg[:, None], mass_kg)
        return percent

    def fleet(self, fuel_model: str, burn: str = "ideal") -> Fleet:
        flights, (factor, allowance, *_) = self.flights, BURNS[burn]
        figures = self.aircraft.reindex(
            flights["aircraft"], columns=AIRCRAFT_FIGURES + SPEED_FIGURES
        )
        mass_kg, gamma, nominal_kg_per_km, speed_kmh, climb_km, descent_km, *speeds = (
            figures.to_numpy(dtype=float).T.copy()
        )
        is_breguet = fuel_model == "breguet"
        fleet = Fleet(
            origin=unit_vectors(flights["origin_lat"].to_numpy(), flights["origin_lon"].to_numpy()),
            destination=unit_vectors(
                flights["destination_lat"].to_numpy(), flights["destination_lon"].to_numpy()
            ),
            climb_km=climb_km,
            descent_km=descent_km,
            rate_kg_per_km=factor * (gamma * np.sqrt(mass_kg) if is_breguet else nominal_kg_per_km),
            growth_kg_per_km2=factor * (gamma / 2) ** 2 * is_breguet,
            speed_kmh=speed_kmh,
            min_speed_kmh=speeds[0],
            max_speed_kmh=speeds[1],
            speed_penalty=speeds[2],
            wake_class=np.zeros(len(flights), dtype=np.int64),
            airspace_class=np.zeros(len(flights), dtype=np.int64),
            allowance_kg=allowance * mass_kg,
        )
        return fleet if self.pays_for_speed else fleet.slowing_freely()
