"""Units and names, however a file spells them."""

import re

import numpy as np
import xarray as xr

HPA = {
    r"hpa|hectopascals?|mb|mbars?|millibars?": 1.0,
    r"pa|pascals?": 0.01,
    r"kpa|kilopascals?": 10.0,
    "bar": 1e3,
}
METRES = {
    r"m|met(er|re)s?|gpm": 1.0,
    r"km|kilomet(er|re)s?": 1e3,
    r"cm|centimet(er|re)s?": 0.01,
    r"ft|feet|foot": 0.3048,
    r"fl|hft|100(ft|feet)|hectofeet|flightlevels?": 30.48,
    r"mi|miles?": 1609.344,
    r"nmi|nauticalmiles?": 1852.0,
}
SECONDS = {
    "nanoseconds?": 1e-9,
    "microseconds?": 1e-6,
    "milliseconds?": 1e-3,
    r"s|secs?|seconds?": 1.0,
    r"min(ute)?s?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"d|days?": 86400.0,
}
M_PER_S = {
    rf"({length})((/|per)({time})|({time})-1)": metres / seconds
    for length, metres in METRES.items()
    for time, seconds in SECONDS.items()
} | {r"kts?|kn|knots?": 1852 / 3600, "kph|kmh": 1 / 3.6, "mph": 0.44704, "mps": 1.0}


def factor(table: dict[str, float], units: object) -> float | None:
    """One of these units in the table's own, or None if they measure something else."""
    text = re.sub(r"[\s*^._·(){}]", "", str(units).lower().replace("⁻¹", "-1"))
    return next((size for known, size in table.items() if re.fullmatch(known, text)), None)


def units_of(variable: xr.DataArray) -> str:
    """Empty if it has none, which CF writes as 1."""
    units = str(variable.attrs.get("units", "")).strip()
    return "" if units.lower() in ("1", "-", "none", "unknown") else units


def labels(variable: xr.DataArray) -> list[str]:
    """Its name, standard name and long name, each as words in lower case."""
    given = variable.name, *(variable.attrs.get(key, "") for key in ("standard_name", "long_name"))
    return [re.sub(r"[^a-z0-9]+", " ", str(label).lower()).strip() for label in given]


def is_called(variable: xr.DataArray, pattern: str) -> bool:
    """Whether one of its labels, without spaces, is that."""
    return any(re.fullmatch(pattern, label.replace(" ", "")) for label in labels(variable))


def mention(variable: xr.DataArray, pattern: str) -> re.Match[str] | None:
    """Where its labels have those words."""
    return re.search(rf"\b(?:{pattern})\b", "; ".join(labels(variable)))


def axes_of(variable: xr.DataArray) -> list[xr.DataArray]:
    """Its coordinates, with those that index a dimension first."""
    return sorted(variable.coords.values(), key=lambda axis: axis.name not in variable.dims)


def standard_hpa(altitude_m: xr.DataArray) -> xr.DataArray:
    """The pressure of the standard atmosphere."""
    below = (1 - altitude_m.clip(max=11_000) / 44_330.8) ** 5.25588
    above = np.exp(-(altitude_m - 11_000).clip(min=0) / 6341.6)
    return xr.DataArray(1013.25 * below * above)
