"""The ways of marking a missing value that xarray's decoding leaves in place."""

import numpy as np
import pandas as pd
import xarray as xr

from flowplan.model.arrays import Bools, Floats

#: What netCDF puts where nothing was written, by type. That of floats is 9.97e36.
_UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": -2147483647}
#: This catches that one, and such marks as -999 and 1e20 where they are not declared.
_BEYOND_ANY_WIND_M_PER_S = 900.0
_MOST_TIES = 3


def masked_m_per_s(variable: xr.DataArray, m_per_s_per_unit: float) -> Floats:
    """Its values, with NaN for all that are missing."""
    values = variable.to_numpy().astype(float)
    declared = variable.encoding | variable.attrs
    marks = [*_numbers(declared.get("_FillValue")), *_numbers(declared.get("missing_value"))]
    low, high = _valid_range(variable)
    is_missing = (values < low) | (values > high)
    is_missing |= m_per_s_per_unit * np.abs(values) > _BEYOND_ANY_WIND_M_PER_S
    if not marks:
        is_missing |= _is_unwritten(variable, values)
    elif not _is_packed(variable):  # xarray misses a mark of another precision than the values
        is_missing |= np.isin(values.astype(np.float32), np.array(marks, np.float32))
    return np.where(is_missing, np.nan, m_per_s_per_unit * values)


def _numbers(attribute: object) -> list[float]:
    """Some files give them as text."""
    numbers = pd.to_numeric(np.ravel(np.array(attribute)), errors="coerce")
    return [float(number) for number in numbers if not np.isnan(number)]


def _packing(variable: xr.DataArray) -> tuple[float, float]:
    scale, offset = variable.encoding.get("scale_factor", 1), variable.encoding.get("add_offset", 0)
    return float(np.squeeze(scale)), float(np.squeeze(offset))


def _is_packed(variable: xr.DataArray) -> bool:
    return _packing(variable) != (1, 0)


def _is_unwritten(variable: xr.DataArray, values: Floats) -> Bools:
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    scale, offset = _packing(variable)
    mark = _UNWRITTEN.get(stored.str[1:], np.nan)
    is_mark: Bools = np.abs(values - (mark * scale + offset)) < abs(scale) / 2
    # Packing may also give that number to the field's least value, which is at a point or two.
    return is_mark if is_mark.sum() > _MOST_TIES else np.zeros_like(is_mark)


def _valid_range(variable: xr.DataArray) -> tuple[float, float]:
    """CF gives it as the values are stored, but NCEP has given it unpacked, as floats."""
    attrs, (scale, offset) = variable.attrs, _packing(variable)
    given = attrs.get("unpacked_valid_range", attrs.get("valid_range"))
    ends = [attrs.get("valid_min"), attrs.get("valid_max")] if given is None else np.ravel(given)
    low, high = [*_numbers(ends[0]), -np.inf][0], [*_numbers(ends[-1]), np.inf][0]
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    are_floats = any(np.asarray(end).dtype.kind == "f" for end in ends)
    if "unpacked_valid_range" not in attrs and (stored.kind == "f" or not are_floats):
        low, high = sorted([low * scale + offset, high * scale + offset])
    if not low <= 0 <= high:  # it is left over from a packing that some tool has undone
        return -np.inf, np.inf
    slack = abs(scale) / 2 if _is_packed(variable) else 1e-4
    return low - slack, high + slack
