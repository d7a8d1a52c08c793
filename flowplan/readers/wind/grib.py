"""The winds in a GRIB file. Each message stands alone, so they need not fill a hypercube."""

from collections.abc import Hashable, Iterator
from datetime import datetime
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from flowplan.errors import FlowplanError
from flowplan.readers.wind.cube import (
    Contents,
    Cube,
    Slab,
    Where,
    WindError,
    not_a_grid,
    not_a_wind,
    not_on_pressure_levels,
)

#: GRIB 2's discipline, category and number, which outlast ecCodes's changes of short name.
_PARAMETERS = {(0, 2, 2): "u", (0, 2, 3): "v"}
_ENSEMBLE_MEANS = (0, 1, 6)  # in code table 4.7
_ERRORS = (6, 7)  # in code table 4.3
_GRIDS = ("regular_ll", "regular_gg")


def add_messages(path: Path, contents: Contents) -> None:
    try:
        cfgrib = import_module("cfgrib")
    except (ImportError, RuntimeError):  # the latter, if ecCodes lacks its library
        raise FlowplanError(
            "Reading a GRIB file needs flowplan's `grib` extra. "
            'Install it with pip install "flowplan[grib]".'
        ) from None
    stream, cubes = cfgrib.FileStream(str(path), errors="raise"), []
    for offset, message in stream.items():
        contents.names.add(name := message["shortName"])
        code = tuple(map(message.get, ("discipline", "parameterCategory", "parameterNumber")))
        if (component := _PARAMETERS.get(code, name)) in ("u", "v"):
            try:
                cubes.append(_cube(component, message, partial(_slabs, stream, offset)))
            except WindError as objection:
                if _level_hpa(message) or component not in contents.objections:
                    contents.objections[component] = str(objection)
    contents.cubes += [cube for cube in cubes if not cube.is_time_mean] or cubes


def _cube(component: str, message: Any, read: partial[Iterator[Slab]]) -> Cube:
    if (level_hpa := _level_hpa(message)) is None:
        kind = message["typeOfLevel"]
        is_model = kind.startswith(("hybrid", "generalVertical", "sigma"))
        raise not_on_pressure_levels(component, f"{'model ' * is_model}levels of type {kind}")
    if statistic := _statistic(message):
        raise not_a_wind(component, statistic)
    is_mean = message["stepType"] != "instant"
    return Cube(
        component,
        component,
        read,
        xr.DataArray(level_hpa),
        time=_date(message, "validity"),
        start=_date(message, "data"),
        is_time_mean=is_mean,
        is_analysis=message.get("dataType") == "an",
        notes=("The wind is a mean over a period, and not that of an instant.",) * is_mean,
    )


def _level_hpa(message: Any) -> float | None:
    if (kind := message["typeOfLevel"]) not in ("isobaricInhPa", "isobaricInPa"):
        return None
    if message["edition"] == 1:
        return float(message["level"]) / (100 if kind == "isobaricInPa" else 1)
    # `level` is a whole number of hPa, which the levels of aviation's forecasts are not.
    scale = 10.0 ** message["scaleFactorOfFirstFixedSurface"]
    return float(message["scaledValueOfFirstFixedSurface"] / scale / 100)


def _statistic(message: Any) -> str | None:
    """What it holds, if that is something other than the wind or its mean."""
    derived, step_type = message.get("derivedForecast:int", 0), message["stepType"]
    if message.get("dataType") in ("es", "ses") or derived in (2, 3, 4):
        return "an ensemble's spread or standard deviation"
    if derived not in _ENSEMBLE_MEANS or message.get("percentileValue") is not None:
        return "an ensemble's extreme, range or percentile"
    if message.get("probabilityType") is not None:
        return "a probability"
    if message.get("typeOfGeneratingProcess:int") in _ERRORS:
        return "an error"
    if step_type != "instant" and not step_type.startswith("avg"):
        return f"{'standard deviation' if step_type in ('sd', 'stdev') else step_type} over time"
    return None


def _date(message: Any, prefix: str) -> xr.DataArray:
    digits = f"{message[f'{prefix}Date:int']:08}{message[f'{prefix}Time:int']:04}"
    return xr.DataArray(np.datetime64(datetime.strptime(digits, "%Y%m%d%H%M"), "s"))


def _member(message: Any) -> Hashable:
    """A mean of members is none of them, though GRIB 1 gives it the number 0."""
    number = message.get("number")
    if number is None or message.get("dataType") == "em":
        return None
    return number, message.get("typeOfEnsembleForecast:int")


def _slabs(stream: Any, offset: object, _: Where) -> Iterator[Slab]:
    message = stream[offset]
    if (kind := message["gridType"]) not in _GRIDS:
        raise not_a_grid(kind.removesuffix("_grid"))
    values = np.array(message["values"], np.float32)
    values[values == np.float32(message["missingValue"])] = np.nan
    if message.get("alternativeRowScanning"):  # the one order that ecCodes's coordinates ignore
        rows = values.reshape(-1, message["Nj" if message["jPointsAreConsecutive"] else "Ni"])
        rows[1::2] = rows[1::2, ::-1]
    lat_deg, row = np.unique(message["latitudes"], return_inverse=True)
    lon_deg, column = np.unique(message["longitudes"], return_inverse=True)
    m_per_s = np.full((len(lat_deg), len(lon_deg)), np.nan)
    m_per_s[row, column] = values
    yield Slab(lat_deg, lon_deg, m_per_s, _member(message))
