"""What the readers of every format give: cubes of one component, whose values are read later."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import xarray as xr

from flowplan.model.arrays import Floats

Where: TypeAlias = dict[Hashable, int]


class WindError(Exception):
    """Why a wind cannot be used. The message goes on from the name of its source."""


class Slab(NamedTuple):
    """One horizontal field, on its file's own axes."""

    lat_deg: Floats
    lon_deg: Floats
    m_per_s: Floats
    member: Hashable = None  # of an ensemble


@dataclass(frozen=True)
class Cube:
    """A netCDF variable or a GRIB message. An axis is None if the file does not give it."""

    component: str  # u or v
    name: str
    read: Callable[[Where], Iterable[Slab]]
    level_hpa: xr.DataArray | None = None
    time: xr.DataArray | None = None  # when the wind blows
    start: xr.DataArray | None = None  # of the forecast
    month: xr.DataArray | None = None  # a climatology has this in place of a time
    is_time_mean: bool = False
    is_analysis: bool = False
    notes: tuple[str, ...] = ()


@dataclass
class Contents:
    """What some files hold."""

    cubes: list[Cube] = field(default_factory=list)
    names: set[str] = field(default_factory=set)  # of all variables
    #: For each component, why something that has its name is not a cube.
    objections: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def not_a_grid(kind: str = "projected, rotated or reduced") -> WindError:
    return WindError(
        f"is on a {kind} grid, and not on a grid of latitudes and longitudes. Regrid it with "
        "winds turned to east and north, as `wgrib2 -new_grid_winds earth -new_grid latlon` does, "
        "or use a global model's file."
    )


def not_a_wind(name: Hashable, statistic: str) -> WindError:
    return WindError(
        f"has {name} as a statistic ({statistic}), which is not a wind. "
        "Give --wind a file of the wind itself, of its mean, or of an ensemble's members."
    )


def not_on_pressure_levels(name: Hashable, levels: str) -> WindError:
    return WindError(
        f"has {name} on {levels}. Use a file on pressure levels, or interpolate this one to them."
    )
