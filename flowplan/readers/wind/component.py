"""The eastward or the northward wind at one level and time, from all the cubes that have it."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import groupby, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from flowplan.readers.wind.cube import Cube, Slab, Where, WindError
from flowplan.readers.wind.grid import regular, share_a_grid

_SAME_M_PER_S = 0.1  # copies of a field differ by their packing


class _Candidate(NamedTuple):
    cube: Cube
    where: Where


class Component:
    def __init__(self, cubes: list[Cube]) -> None:
        self._cubes = cubes
        self.levels_hpa = np.unique(_joined(cube.level_hpa for cube in cubes).round(2))
        self.times = pd.DatetimeIndex(_joined(cube.time for cube in cubes)).dropna().unique()
        self.months = np.unique(_joined(cube.month for cube in cubes))

    def read(
        self,
        level_hpa: float | None,
        time: pd.Timestamp | None,
        month: int | None,
        notes: list[str],
    ) -> Slab:
        """Its `member` is the set of those that were averaged, if there were several."""
        candidates = sorted(self._candidates(level_hpa, time, month), key=_rank, reverse=True)
        if not candidates:
            raise WindError(
                f"lacks a wind at {level_hpa or 0:g} hPa for {time}. "
                "Choose another with --wind-level or --wind-time."
            )
        for _, equals in groupby(candidates, key=_rank):
            if (slab := _combined(list(equals), notes)) is not None:
                return slab
        raise WindError(
            "has no area of wind at this level and time: its values are missing. Use another."
        )

    def _candidates(
        self, level_hpa: float | None, time: pd.Timestamp | None, month: int | None
    ) -> Iterator[_Candidate]:
        date = None if time is None else time.to_datetime64()
        for cube in self._cubes:
            for places in product(
                _places(cube.level_hpa, level_hpa),
                _places(cube.time, date),
                _places(cube.month, month),
            ):
                where = {name: index for place in places for name, index in place.items()}
                if all(place.items() <= where.items() for place in places):
                    yield _Candidate(cube, where)


def _rank(candidate: _Candidate) -> tuple[bool, bool, pd.Timestamp, bool]:
    """A stated level beats an unknown one, an instant a mean, and a later forecast an earlier."""
    (cube, where), start = candidate, pd.Timestamp.min
    if cube.start is not None:
        start = pd.Timestamp(cube.start.isel(where, missing_dims="ignore").values.max())
    return cube.level_hpa is not None, not cube.is_time_mean, start, cube.is_analysis


def _joined(axes: Iterable[xr.DataArray | None]) -> np.ndarray[Any, Any]:
    given = [axis.values.ravel() for axis in axes if axis is not None]
    return np.concatenate(given) if given else np.empty(0)


def _places(axis: xr.DataArray | None, wanted: Any) -> list[Where]:
    """Everywhere that an axis has a value."""
    if axis is None or wanted is None:
        return [{}]
    values = axis.values.round(2) if axis.dtype.kind == "f" else axis.values
    return [dict(zip(axis.dims, index, strict=True)) for index in np.argwhere(values == wanted)]


def _combined(candidates: list[_Candidate], notes: list[str]) -> Slab | None:
    """Members are averaged, and whatever else is given twice must agree."""
    copies: dict[Hashable, list[Slab]] = defaultdict(list)
    for cube, where in candidates:
        for slab in cube.read(where):
            if not np.isnan(slab.m_per_s).all():  # as pads forecasts with different steps
                copies[slab.member].append(slab)
                notes += cube.notes
    if members := [slabs[0] for member, slabs in copies.items() if member is not None]:
        copies[None].append(_mean(members, notes))
    if not all(_are_same(first, copy) for first, *others in copies.values() for copy in others):
        names = ", ".join(dict.fromkeys(cube.name for cube, _ in candidates))
        raise WindError(
            f"has different winds ({names}) for one level and time. Give --wind only one of them "
            "or, if all are members of an ensemble, number each with a `realization` coordinate."
        )
    return regular(copies[None][-1 if members else 0]) if copies else None


def _are_same(*slabs: Slab) -> bool:
    first, second = map(regular, slabs)
    return share_a_grid([first, second]) and np.allclose(
        first.m_per_s, second.m_per_s, atol=_SAME_M_PER_S, equal_nan=True
    )


def _mean(members: list[Slab], notes: list[str]) -> Slab:
    if len(members) == 1:
        return members[0]._replace(member=None)
    if not share_a_grid(members):
        raise WindError("has members of an ensemble on different grids. Regrid them to one.")
    notes.append(f"The wind is the mean of an ensemble's {len(members)} members.")
    return members[0]._replace(
        m_per_s=np.mean([slab.m_per_s for slab in members], axis=0),
        member=frozenset(slab.member for slab in members),
    )
