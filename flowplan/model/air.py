"""One horizontal wind field, at one level and frozen in time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flowplan.model.arrays import Bools, Floats

KMH_PER_M_PER_S = 3.6
_KM_PER_DEG = 111.2


class Air(NamedTuple):
    """A `Wind` as kernels read it."""

    lat_deg: Floats
    lon_deg: Floats
    kmh: Floats  # (lat, lon, 2): eastward and northward
    #: Routes stay within these south, north, west and east limits, which are infinite if none.
    limits_deg: Floats
    step_km: float  # the wind is read this often along a leg


@dataclass(frozen=True)
class Wind:
    """Interpolated bilinearly. A field that circles the globe repeats its first meridian."""

    lat_deg: Floats  # rising
    lon_deg: Floats  # rising
    m_per_s: Floats  # (lat, lon, 2): eastward and northward, and NaN in a gap
    source: str
    level_hpa: float | None
    time: pd.Timestamp | None
    notes: tuple[str, ...] = ()

    @property
    def about(self) -> dict[str, Any]:
        """As JSON takes it."""
        time = None if self.time is None else self.time.strftime("%Y-%m-%dT%H:%M:%SZ")
        return {"source": self.source, "level_hpa": self.level_hpa, "time": time}

    @property
    def limits_deg(self) -> Floats:
        """A global grid that stops within a row or two of a pole is taken to reach it."""
        limits = np.array([*self.lat_deg[[0, -1]], *self.lon_deg[[0, -1]]])
        if np.isclose(limits[3] - limits[2], 360):
            near_deg = 90 - 1.5 * np.diff(self.lat_deg).max()
            is_open = np.array([limits[0] < -near_deg, limits[1] > near_deg, True, True])
            limits[is_open] = np.array([-np.inf, np.inf, -np.inf, np.inf])[is_open]
        return limits

    @property
    def coverage(self) -> str:
        if np.isinf(limits := self.limits_deg).all():
            return "the globe"
        south, north = limits[:2].clip(-90, 90)
        words = f"latitudes {south:g} to {north:g}"
        if np.isfinite(limits[2]):
            west, east = (limits[2:] + 180) % 360 - 180
            words += f", longitudes {west:g} to {east:g}"
        return words

    def covers(self, lat_deg: Floats, lon_deg: Floats) -> Bools:
        south, north, _, east = self.limits_deg
        inside: Bools = (south <= lat_deg) & (lat_deg <= north) & (self._turned(lon_deg) <= east)
        return inside

    def at(self, lat_deg: Floats, lon_deg: Floats) -> Floats:
        """By (..., 2), in m/s. Beyond the field, it is the wind at the edge."""
        row, up = _cells(self.lat_deg, lat_deg)
        column, across = _cells(self.lon_deg, self._turned(lon_deg))
        south, north = (
            (1 - across) * self.m_per_s[own, column] + across * self.m_per_s[own, column + 1]
            for own in (row, row + 1)
        )
        wind: Floats = (1 - up) * south + up * north
        return wind

    @cached_property
    def air(self) -> Air:
        """Gaps must have been shown to lie far from every flight."""
        kmh = np.ascontiguousarray(KMH_PER_M_PER_S * np.nan_to_num(self.m_per_s), np.float32)
        step_km = np.clip(_KM_PER_DEG * np.diff(self.lat_deg).min() / 2, 8.0, 20.0)
        return Air(self.lat_deg.copy(), self.lon_deg.copy(), kmh, self.limits_deg, float(step_km))

    def _turned(self, lon_deg: Floats) -> Floats:
        turned: Floats = (lon_deg - self.lon_deg[0]) % 360 + self.lon_deg[0]
        return turned


def _cells(axis: Floats, values: Floats) -> tuple[Any, Floats]:
    """The cell that each value is in, and how far through it."""
    place = np.interp(values, axis, np.arange(len(axis)))
    cell = np.minimum(place.astype(int), len(axis) - 2)
    return cell, (place - cell)[..., None]
