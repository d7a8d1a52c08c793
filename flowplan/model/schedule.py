"""A checked list of flights, with everything that planning needs to know of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from flowplan.model.air import Wind
from flowplan.model.arrays import Bools, Floats
from flowplan.model.earth import unit_vectors
from flowplan.model.fleet import Fleet

COLUMNS = ["flight_id", "airline", "origin", "destination", "aircraft", "departure_utc"]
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
    #: `COLUMNS`, and `origin_lat` to `destination_lon`. `departure_utc` holds instants or, for a
    #: timetable that repeats daily, the time since midnight.
    flights: pd.DataFrame
    aircraft: pd.DataFrame  # `AIRCRAFT_FIGURES` by type, and `SPEED_FIGURES` if they matter
    reading: Reading
    #: In a fixed line, the per cent that each column's type saves behind each row's, or NaN.
    wakes: pd.DataFrame | None = None
    wind: Wind | None = None

    def named(self, some: Bools) -> str:
        """For a message."""
        names = self.flights["flight_id"][some].tolist()
        more = f" and {len(names) - 5:,} more" * (len(names) > 5)
        return f"flight{'s' * (len(names) > 1)} {', '.join(names[:5])}{more}"

    @property
    def is_daily(self) -> bool:
        return bool(self.flights["departure_utc"].dtype.kind == "m")

    @property
    def has_speed_ranges(self) -> bool:
        return SPEED_FIGURES[0] in self.aircraft

    @property
    def departure_min(self) -> Floats:
        """Minutes since midnight or since 1970, and NaN where a flight has no time."""
        departure = self.flights["departure_utc"]
        since = departure if self.is_daily else departure - pd.Timestamp(0, tz="UTC")
        return (since.dt.total_seconds() / 60).to_numpy(dtype=float)

    @property
    def listing(self) -> pd.DataFrame:
        """The six columns, with times as text."""
        return self.flights[COLUMNS].assign(departure_utc=self.clock(self.departure_min))

    def clock(self, minutes: Floats) -> "pd.Series[str]":
        """Times as text: `21:45` in a daily timetable, or `2026-07-14T21:45:00Z`."""
        times = pd.Series(pd.to_datetime(np.rint(minutes * 60), unit="s")).dt.as_unit("s")
        text = pd.Series(
            pc.strftime(pa.array(times), "%H:%M:%S" if self.is_daily else "%Y-%m-%dT%H:%M:%SZ"),
            dtype="str",
        )
        return text.str.replace(r"(:..):00$", r"\1", regex=True) if self.is_daily else text

    def fleet(self, fuel_model: str) -> Fleet:
        flights = self.flights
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
            rate_kg_per_km=gamma * np.sqrt(mass_kg) if is_breguet else nominal_kg_per_km,
            growth_kg_per_km2=(gamma / 2) ** 2 * is_breguet,
            speed_kmh=speed_kmh,
            min_speed_kmh=speeds[0],
            max_speed_kmh=speeds[1],
            speed_penalty=speeds[2],
            wake_class=np.zeros(len(flights), dtype=np.int64),
        )
        return fleet if self.has_speed_ranges else fleet.slowing_freely()
