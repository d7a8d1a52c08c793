"""Flights as the arrays that routing needs."""

from typing import NamedTuple

import numpy as np

from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import distance_km
from flowplan.model.fuel import fuel_kg, speed_factor


class Fleet(NamedTuple):
    """One entry per flight. `flowplan.model.fuel` explains `rate` and `growth`."""

    origin: Floats  # (flight, 3) unit vectors
    destination: Floats
    climb_km: Floats
    descent_km: Floats
    rate_kg_per_km: Floats
    growth_kg_per_km2: Floats
    speed_kmh: Floats  # at which it burns least
    min_speed_kmh: Floats
    max_speed_kmh: Floats
    speed_penalty: Floats
    wake_class: Ints  # its row and column in a table of wakes
    airspace_class: Ints  # which areas are closed to it: see `routing.sky.Sky`
    allowance_kg: Floats  # burnt besides `fuel_kg`, whatever the route

    @property
    def size(self) -> int:
        return len(self.origin)

    @property
    def direct_km(self) -> Floats:
        return distance_km(self.origin, self.destination)

    @property
    def swiftness(self) -> Floats:
        """From 0 for the slowest flight to 1 for the fastest, in step with time per km."""
        pace = 1 / self.speed_kmh
        swiftness: Floats = (pace.max() - pace) / max(np.ptp(pace), 1e-300)
        return swiftness

    def fuel_kg(self, flown_km: Floats, equivalent_km: Floats) -> Floats:
        """Without the allowance."""
        return fuel_kg(self.rate_kg_per_km, self.growth_kg_per_km2, flown_km, equivalent_km)

    def take(self, flights: Ints | slice) -> "Fleet":
        return Fleet._make(np.ascontiguousarray(field[flights]) for field in self)

    def speed_factor(self, speed_kmh: Floats) -> Floats:
        return speed_factor(self.speed_penalty, self.speed_kmh, speed_kmh)

    @property
    def worst_speed_factor(self) -> Floats:
        return np.maximum(*map(self.speed_factor, (self.min_speed_kmh, self.max_speed_kmh)))

    def slowing_freely(self) -> "Fleet":
        """The same aircraft, if none flew above its best speed and any below it cost nothing."""
        zero = np.zeros(self.size)
        return self._replace(min_speed_kmh=zero, max_speed_kmh=self.speed_kmh, speed_penalty=zero)

    def ideal_km(self, direct_km: Floats, factor: float | Floats) -> tuple[Floats, Floats]:
        """The least distances, flown and equivalent, of any route in formation (VI.E)."""
        alone_km = self.climb_km + self.descent_km
        flown_km = np.maximum(direct_km, alone_km)
        return flown_km, alone_km + factor * (flown_km - alone_km)
