"""Air distances between airports, found when they are first asked for."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from flowplan.model.air import Air
from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import distance_km
from flowplan.wind.lattice import Lattice, Speeds
from flowplan.wind.search import least_time

_ROUTES_PER_BATCH, _NEAR_KM = 64, 800.0
#: A way over the lattice is longer than the best by less than this share, and this length.
_LATTICE_ERROR, _LATTICE_ERROR_KM = 8e-3, 60.0


def _batches(count: int) -> list[Ints]:
    return np.array_split(np.arange(count), count // _ROUTES_PER_BATCH + 1)


def solo_routes(
    air: Air, lattice: Lattice, start: Floats, end: Floats, speeds: Floats
) -> tuple[Floats, Floats]:
    """`least_time`, once for each distinct flight, and on every core."""
    asked, own = np.unique(np.hstack([start, end, speeds]), axis=0, return_inverse=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        found = pool.map(
            lambda rows: least_time(air, lattice, *np.hsplit(asked[rows], [3, 6])),
            _batches(len(asked)),
        )
        km, via = map(np.concatenate, zip(*found, strict=True))
    return km[own], via[own]


def strongest_kmh(air: Air) -> float:
    return float(np.hypot(air.kmh[..., 0], air.kmh[..., 1]).max())


def through_any_air_km(air: Air, a: Floats, b: Floats, slowest_kmh: float) -> Floats:
    """Two flights that meet cover no less between them, with any wind behind both."""
    return distance_km(a, b) / (1 + strongest_kmh(air) / slowest_kmh)


class Crossings:
    """From one flight's origin to another's destination, no way is shorter through the air."""

    def __init__(
        self, lattice: Lattice, origin: Floats, destination: Floats, speeds: Speeds
    ) -> None:
        self._lattice, self._speeds = lattice, speeds
        self._origins, self._origin = np.unique(origin, axis=0, return_inverse=True)
        self._ends, self._end = np.unique(destination, axis=0, return_inverse=True)
        self._km = np.full((len(self._origins), len(self._ends)), np.nan)

    def km(self, first: Ints, second: Ints) -> Floats:
        origins, ends = self._origin[first], self._end[second]
        for origin in np.unique(origins):
            if np.isnan(self._km[origin, 0]):
                self._km[origin] = self._from_km(self._origins[origin])
        km: Floats = self._km[origins, ends]
        return km

    @cached_property
    def _approaches(self) -> tuple[Ints, Floats]:
        return self._lattice.approaches(self._ends, self._speeds, is_origin=False)

    def _from_km(self, origin: Floats) -> Floats:
        points, last_km = self._approaches
        field = self._lattice.field(origin, self._speeds, is_origin=True)
        km = (field.cost[points] + last_km).min(axis=1) * (1 - _LATTICE_ERROR) - _LATTICE_ERROR_KM
        is_known = np.isfinite(km) & (distance_km(origin, self._ends) > _NEAR_KM)
        return np.where(is_known, km, 0.0)
