"""When each of a variable's fields holds, and when its forecast started."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flowplan.readers.wind.cube import WindError
from flowplan.readers.wind.units import (
    SECONDS,
    axes_of,
    factor,
    is_called,
    labels,
    mention,
    units_of,
)

_START = r"ref\w*|init\w*|start|base ?time|analysis|run ?time|issue\w*"
_VALID = r"valid\w*|verif\w*"
_STEP = r"(forecast)?(step|lead(time)?|period)s?(hours?|h)?|forecast(hour|time)s?\d*|fh(ou)?r?|tau"
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def time_and_start(
    variable: xr.DataArray, notes: list[str]
) -> tuple[xr.DataArray | None, xr.DataArray | None]:
    """A forecast's step is added only to a date that is its start."""
    axes = axes_of(variable)
    dates = [axis for axis in axes if _is_date(axis)]
    if not dates:
        return None, None
    starts = [axis for axis in dates if _is_start(axis)]
    others = [axis for axis in dates if not _is_start(axis)]
    axis = min(others or starts, key=lambda axis: not mention(axis, _VALID))
    date = _dates(axis, notes)
    start = _dates(starts[0], notes) if starts else None
    step = next(filter(_is_step, axes), None)
    if step is None:
        return date, start

    # A date that is the same for several steps cannot be when each of them holds.
    if others and all(step.sizes[name] == 1 for name in set(step.dims) - set(date.dims)):
        is_valid = mention(axis, _VALID) or axis.attrs.get("standard_name") == "time"
        if start is not None:
            return date, start
        lead = _durations(step)
        is_one_run = step.size > 1 and len(np.unique(date - lead)) == 1
        if is_valid or is_one_run:
            return date, date - lead
        if lead.any():
            notes.append(f"The wind's {axis.name} is taken as the start, and {step.name} is added.")
    return date + _durations(step), date


def months(variable: xr.DataArray, time: xr.DataArray | None) -> xr.DataArray | None:
    """Those of a monthly climatology, from 1 to 12."""
    axes, year = axes_of(variable), list(range(1, 13))
    if time is None:
        named = (axis for axis in axes if is_called(axis, "month(ofyear)?s?"))
        return next((axis for axis in named if axis.isin(year).all()), None)
    if not any("climatology" in axis.attrs | axis.encoding for axis in axes):
        return None
    month: xr.DataArray = time.dt.month
    return month if sorted(month.values.flat) == year else None


def _is_date(axis: xr.DataArray) -> bool:
    if axis.dtype == object:  # as xarray holds the dates of other calendars
        return bool(axis.size) and hasattr(axis.values.flat[0], "calendar")
    units = units_of(axis).lower()
    return axis.dtype.kind == "M" or " since " in units or units.startswith("day as ")


def _is_start(axis: xr.DataArray) -> bool:
    name, standard_name, _ = labels(axis)
    if standard_name == "time" and name == "time":
        return False
    return bool(mention(axis, _START)) and "valid" not in name


def _is_step(axis: xr.DataArray) -> bool:
    if axis.dtype.kind not in "fiu":
        return axis.dtype.kind == "m"
    return not _is_date(axis) and (bool(factor(SECONDS, units_of(axis))) or is_called(axis, _STEP))


def _durations(step: xr.DataArray) -> xr.DataArray:
    if step.dtype.kind == "m":
        return xr.DataArray(step.variable)
    said = mention(step, "hours?|minutes?|seconds?|days?|h|hrs?")
    seconds = factor(SECONDS, units_of(step) or (said and said[0]))
    if seconds is None and step.any():
        raise WindError(
            f"does not say what its forecast steps ({step.name}) are counted in. "
            "Set their `units` attribute, as to hours."
        )
    total = np.round(step.to_numpy() * (seconds or 0.0))
    return xr.DataArray(np.asarray(total).astype("timedelta64[s]"), dims=step.dims)


def _dates(axis: xr.DataArray, notes: list[str]) -> xr.DataArray:
    """Another calendar's dates keep their year, month and day. Its 30 February is no date."""
    values = _decoded(axis) if axis.dtype.kind in "fiu" else axis.to_numpy()
    if values.dtype == object:
        if (calendar := values.flat[0].calendar) not in _REAL_CALENDARS:
            notes.append(f"The wind's dates are those of a {calendar} calendar.")
        values = np.reshape([_real_date(date) for date in values.flat], values.shape)
    return xr.DataArray(values, dims=axis.dims)


def _decoded(axis: xr.DataArray) -> np.ndarray[Any, Any]:
    units, numbers = units_of(axis), axis.to_numpy()
    calendar = str(axis.attrs.get("calendar", "standard")).lower()
    unit, _, epoch = units.lower().partition(" since ")
    if unit.startswith("day as "):  # CDO's absolute time, as 20260714.5
        days = pd.to_datetime(numbers.astype(int).astype(str).ravel(), format="%Y%m%d")
        dates = days + pd.to_timedelta(numbers.ravel() % 1, unit="D").round("min")
        return np.reshape(dates.to_numpy(), axis.shape)
    if unit in ("month", "months") and calendar != "360_day":  # which cftime declines to count
        first = pd.Timestamp(epoch)
        later = [
            first + pd.DateOffset(months=int(n // 1), days=int(n % 1 * 30)) for n in numbers.flat
        ]
        return pd.DatetimeIndex(later).to_numpy().reshape(axis.shape)
    coded = xr.Dataset({"date": (axis.dims, numbers, {"units": units, "calendar": calendar})})
    try:
        return xr.decode_cf(coded)["date"].to_numpy()
    except (ValueError, OverflowError):
        raise WindError(
            f"has times in {units!r} and the {calendar} calendar, which give no dates. "
            f"Correct the `units` and `calendar` attributes of {axis.name}."
        ) from None


def _real_date(date: Any) -> np.datetime64:
    try:
        return np.datetime64(date.isoformat(timespec="seconds"), "s")
    except ValueError:
        return np.datetime64("NaT", "s")
