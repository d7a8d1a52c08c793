"""Which variables are the wind, what their axes are, and in which units."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from flowplan.errors import FlowplanError

_NAMES = {
    "u": r"u(a|wnd|wind|grd|vel|comp\w*)?(\d+(hpa|mb)?|prs|isobaric\w*|p0l100\w*)?|var(131|33)"
    r"|(eastward|zonal|x)wind\w*|windu|ucomponentofwind\w*",
    "v": r"v(a|wnd|wind|grd|vel|comp\w*)?(\d+(hpa|mb)?|prs|isobaric\w*|p0l100\w*)?|var(132|34)"
    r"|(northward|meridional|y)wind\w*|windv|vcomponentofwind\w*",
}
_ELSEWHERE = re.compile(
    r"^[uv](10|100|2|50)[mn]?$|(\b|_)\d+ ?(m|metre|meter)s?(\b|_)|above.?ground"
    r"|(?<!isobaric )surface|tropopause|max(imum)?.?wind|sigma|hybrid|boundary|gust|storm",
    re.IGNORECASE,
)
_M_PER_S = {
    r"(m|meters?|metres?)(/|per)(s|sec|second)|ms(ec)?-1": 1.0,
    r"kts?|kn|knots?": 1852 / 3600,
    r"(km|kilomet(er|re)s?)(/|per)(h|hr|hour)|kmhr?-1|kph|kmh": 1 / 3.6,
    r"mph|(mi|miles?)(/|per)(h|hr|hour)": 0.44704,
    r"(ft|feet)(/|per)(s|second)|fts-1": 0.3048,
    r"cm/s(ec)?|cms-1": 0.01,
}
_HPA = {
    r"hpa|hectopascals?|mb|mbars?|millibars?": 1.0,
    r"pa|pascals?": 0.01,
    "kpa": 10.0,
    "bar": 1e3,
}
_METRES = {r"m|meters?|metres?|gpm": 1.0, "km": 1e3, r"ft|feet": 0.3048, "fl|hft": 30.48}
_LEVEL = r"p?lev(el)?s?\d*|pres(sure)?(level)?s?|p|airpressure|isobaric\w*|lvisbl\d*"
_AXES = {
    "lat": (r"lat(itude)?s?\d*|g\dlat\d*|navlat", r"degrees?_?n(orth)?"),
    "lon": (r"lon(g|gitude)?s?\d*|g\dlon\d*|navlon", r"degrees?_?e(ast)?"),
}
_ENSEMBLE = r"number|realization|ens(emble)?(member)?\d*|member(id)?"


def _plain(name: object) -> str:
    return re.sub(r"[^a-z0-9]", "", str(name).lower())


def _factor(table: dict[str, float], variable: xr.DataArray) -> float | None:
    units = re.sub(
        r"[\s*^._]", "", str(variable.attrs.get("units", "")).lower().replace("⁻¹", "-1")
    )
    return next((factor for known, factor in table.items() if re.fullmatch(known, units)), None)


def component(dataset: xr.Dataset, which: str) -> list[xr.DataArray]:
    """Its eastward (`u`) or northward (`v`) winds, but for those on other surfaces."""
    found = []
    for name, variable in dataset.data_vars.items():
        labels = [name, *(variable.attrs.get(key, "") for key in ("standard_name", "long_name"))]
        is_wind = any(re.fullmatch(_NAMES[which], _plain(label)) for label in labels)
        is_wind |= "grid" in str(labels[1]) and bool(re.match(_NAMES[which], _plain(labels[1])[4:]))
        if is_wind and not any(_ELSEWHERE.search(str(label)) for label in labels):
            found.append(variable)
    by_pressure = [variable for variable in found if _pressure_hpa(variable) is not None]
    return by_pressure or found


def m_per_s(variable: xr.DataArray, where: str) -> float | None:
    """What one of its units is, or None if it has none."""
    if (factor := _factor(_M_PER_S, variable)) is None and (units := variable.attrs.get("units")):
        raise FlowplanError(
            f"{where}: {variable.name} is in {units!r}, which is not a known unit of speed. "
            "Convert it to m/s, and set its `units` attribute."
        )
    return factor


def axis(variable: xr.DataArray, which: str, where: str) -> xr.DataArray:
    """Its latitudes or longitudes, along one dimension."""
    names, units = _AXES[which]
    for name, values in variable.coords.items():
        labels = _plain(name), _plain(values.attrs.get("standard_name"))
        is_named = any(re.fullmatch(names, label) for label in labels)
        if is_named or re.fullmatch(units, str(values.attrs.get("units", "")).lower()):
            lines: list[xr.DataArray] = [values]
            if values.ndim == 2:  # it may only be repeated along the other axis
                lines = [values.isel({dimension: 0}, drop=True) for dimension in values.dims]
            for line in lines:
                if line.ndim == 1 and (values == line).all():
                    return line
    raise not_a_grid(where)


def not_a_grid(where: str) -> FlowplanError:
    return FlowplanError(
        f"{where} is not on a grid of latitudes and longitudes, but on a projected, rotated or "
        "reduced one. Regrid it with winds turned to east and north, as `wgrib2 -new_grid_winds "
        "earth -new_grid latlon` does, or use a global model's file."
    )


def _pressure_hpa(variable: xr.DataArray) -> xr.DataArray | None:
    for name, values in sorted(
        variable.coords.items(), key=lambda item: item[0] not in variable.dims
    ):
        factor = _factor(_HPA, values)
        is_bare = not values.attrs.get("units") and re.fullmatch(_LEVEL, _plain(name))
        # Bare numbers that count up from 0 or 1 are a model's own levels.
        if is_bare and values.dtype.kind in "fiu" and not _are_counted(values):
            factor = 0.01 if values.max() > 1100 else 1.0
        if factor and values.ndim <= 1:
            return xr.DataArray(factor * values.astype(float))
    if named := re.search(r"(\d{3})\s*(hpa|mb)?$", str(variable.name).lower()):
        return None if str(variable.name).startswith("var") else xr.DataArray(float(named[1]))
    return None


def _are_counted(values: xr.DataArray) -> bool:
    return bool(values.max() < 140 and (np.abs(np.diff(values.to_numpy().ravel())) <= 1).all())


def level_hpa(variable: xr.DataArray) -> xr.DataArray | None:
    """Its pressure levels. Altitudes are taken as those of the standard atmosphere."""
    if (pressure := _pressure_hpa(variable)) is not None:
        return pressure
    for name, values in variable.coords.items():
        factor = 30.48 if _plain(name) in ("fl", "flightlevel") else _factor(_METRES, values)
        if (
            factor
            and re.search(r"alt|height|level|^z$|^fl$", str(name).lower())
            and values.ndim <= 1
        ):
            metres = factor * values.astype(float)
            below = (1 - metres.clip(max=11_000) / 44_330.8) ** 5.25588
            above = np.exp(-(metres - 11_000).clip(min=0) / 6341.6)
            return xr.DataArray(1013.25 * below * above)
    return None


def valid_time(variable: xr.DataArray) -> xr.DataArray | None:
    """When each of its fields holds. In a forecast, that is the start plus the step."""
    times, steps = (
        {
            str(name): coordinate
            for name, coordinate in variable.coords.items()
            if _kind(coordinate) == kind
        }
        for kind in "Mm"
    )
    if not times:
        return None
    for name, values in times.items():
        if "valid" in name.lower():
            return _as_datetimes(values)
    name = min(
        times, key=lambda time: (bool(re.search("ref|init", time)), time not in variable.dims)
    )
    values = _as_datetimes(times[name])
    is_start = bool(re.search("ref|init", name)) or not any(re.search("ref|init", n) for n in times)
    return values + next(iter(steps.values())) if steps and is_start else values


def _kind(values: xr.DataArray) -> str:
    """Dates of other calendars are objects."""
    is_date = values.dtype == object and values.size and hasattr(values.values.flat[0], "calendar")
    return "M" if is_date else values.dtype.kind


def _as_datetimes(values: xr.DataArray) -> xr.DataArray:
    if values.dtype != object:
        return values
    text = np.vectorize(lambda date: date.isoformat())(values.to_numpy())
    return xr.DataArray(text.astype("datetime64[s]"), dims=values.dims)


def is_ensemble(dimension: Hashable) -> bool:
    return bool(re.fullmatch(_ENSEMBLE, _plain(dimension)))
