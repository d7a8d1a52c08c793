"""The pressure at each of a variable's levels."""

import re

import xarray as xr

from flowplan.readers.wind.cube import WindError, not_on_pressure_levels
from flowplan.readers.wind.units import (
    HPA,
    METRES,
    axes_of,
    factor,
    is_called,
    labels,
    mention,
    standard_hpa,
    units_of,
)

_PRESSURE = r"(air)?pres(sure)?(level)?s?|p|plev(el)?s?\d*|isobaric\w*|lvisbl\d*"
_LEVEL = r"lev(el)?s?\d*"
_FLIGHT_LEVEL = r"fl|flight ?levels?"
_MODEL_LEVEL = (
    r"hybrid\w*|sigma|eta|mlev|pfull|model ?(levels?|layers?)|level (number|index)|generalverti\w+"
    r"|atmosphere \w+( \w+)* coordinate|isentropic|theta|potential (temperature|vorticity)"
)
_MOST_MODEL_LEVELS = 137  # ECMWF's
_HIGHEST_FLIGHT_LEVEL = 650
_MOST_HPA = 1100


def level_hpa(variable: xr.DataArray, notes: list[str]) -> xr.DataArray | None:
    """None if nothing says its level. Levels that have no one pressure are refused."""
    axes = [axis for axis in axes_of(variable) if axis.ndim <= 1 and axis.dtype.kind in "fiu"]
    if model := [axis for axis in axes if _is_model_level(axis)]:
        axes = [axis for axis in axes if is_called(axis, _PRESSURE) and not _is_model_level(axis)]
    for axis in axes:
        if hpa := factor(HPA, units_of(axis)):
            return hpa * axis.astype(float)
    for axis in axes:
        if not units_of(axis) and is_called(axis, _PRESSURE):
            return _in_hpa(axis)
    if (named := _named_hpa(variable)) is not None:
        return named
    for axis in axes:
        if metres := _metres(axis):
            return standard_hpa(metres * axis.astype(float))
    if model or mention(variable, r"\w*(hybrid|sigma)\w*"):
        raise not_on_pressure_levels(variable.name, "model levels")
    vertical = next(filter(_is_vertical, axes), None)
    return None if vertical is None else _unlabelled_hpa(variable, vertical, notes)


def _is_model_level(axis: xr.DataArray) -> bool:
    """Its units do not tell: CAM's and GFS's are in hPa, and still follow the ground."""
    if "formula_terms" in axis.attrs or units_of(axis).lower() in ("layer", "sigma_level"):
        return True
    return bool(mention(axis, _MODEL_LEVEL)) and not is_called(axis, _PRESSURE)


def _is_vertical(axis: xr.DataArray) -> bool:
    is_marked = axis.attrs.get("axis") == "Z" or "positive" in axis.attrs
    return is_marked or is_called(axis, f"{_LEVEL}|height|altitude")


def _in_hpa(pressure: xr.DataArray) -> xr.DataArray:
    return pressure.astype(float) * (0.01 if pressure.max() > _MOST_HPA else 1.0)


def _metres(axis: xr.DataArray) -> float | None:
    """What one step of an axis of altitudes is."""
    metres = factor(METRES, units_of(axis))
    if mention(axis, _FLIGHT_LEVEL) and axis.max() <= _HIGHEST_FLIGHT_LEVEL:
        return factor(METRES, "FL")  # even if its units are said to be feet
    is_altitude = _is_vertical(axis) or mention(
        axis, rf"\w*(alt|height|level)\w*|z|{_FLIGHT_LEVEL}"
    )
    return metres if is_altitude else None


def _named_hpa(variable: xr.DataArray) -> xr.DataArray | None:
    """As in U250, "wind at 250 mbar" or u_FL340."""
    if found := mention(variable, r"[uv]?(?:fl|flight level) ?(\d{2,3})"):
        return standard_hpa(xr.DataArray(30.48 * float(found[1])))
    found = mention(variable, r"[a-z]*(\d{1,4}) ?(?:hpa|mb|mbar|millibars?)")
    found = found or re.fullmatch(r"(?!var)\D+(\d{3}|1000)", labels(variable)[0])
    return xr.DataArray(float(found[1])) if found else None


def _unlabelled_hpa(variable: xr.DataArray, axis: xr.DataArray, notes: list[str]) -> xr.DataArray:
    """Bare numbers are pressures only if they could hardly be anything else."""
    units = units_of(axis)
    if not units and axis.max() <= _MOST_MODEL_LEVELS:
        raise not_on_pressure_levels(variable.name, "model levels")
    hpa = _in_hpa(axis)
    # Flight levels go in tens, and pressure levels at those heights in twenty-fives.
    may_be_flight_levels = (
        hpa.max() <= _HIGHEST_FLIGHT_LEVEL
        and (hpa % 10 == 0).all()
        and ((hpa > 100) & (hpa % 25 != 0)).any()
    )
    if units or may_be_flight_levels or mention(axis, "height|altitude"):
        raise WindError(
            f"does not say whether {axis.name} holds pressure levels, flight levels or heights. "
            "Set its `units` attribute to hPa, Pa, FL, ft or m."
        )
    taken = "Pa" if axis.max() > _MOST_HPA else "hPa"
    notes.append(f"The wind's levels have no units, and are taken to be in {taken}.")
    return hpa
