"""The winds among a Dataset's variables, known by CF attributes or else by their usual names."""

import re
from collections.abc import Hashable, Iterator
from functools import partial

import numpy as np
import xarray as xr

from flowplan.readers.wind import levels, times
from flowplan.readers.wind.cube import (
    Contents,
    Cube,
    Slab,
    Where,
    WindError,
    not_a_grid,
    not_a_wind,
)
from flowplan.readers.wind.missing import masked_m_per_s
from flowplan.readers.wind.units import (
    M_PER_S,
    axes_of,
    factor,
    is_called,
    labels,
    mention,
    units_of,
)

_SUFFIX = r"(\d+(hpa|mb)?|fl\d+|prs|pl|isobaric\w*|p0l100\w*)?(ens)?(mean|avg|spread|sprd|std)?"
_NAMES = {
    "u": rf"u(a|wnd|wind|grd|vel|comp\w*)?{_SUFFIX}|var(131|33)"
    r"|(grid)?(eastward|zonal|x)wind\w*|windu",
    "v": rf"v(a|wnd|wind|grd|vel|comp\w*)?{_SUFFIX}|var(132|34)"
    r"|(grid)?(northward|meridional|y)wind\w*|windv",
}
_ELSEWHERE = (
    r"^[uv](10|100|2|50)[mn]?(?=;)|\d+ ?(m|metre|meter)s?|\w*(above|from) ?ground\w*"
    r"|(?<!isobaric )(?<!pressure )(?<!hpa )(?<!mb )(?<!bar )\w*surface\w*"
    r"|\w*(tropopause|max(imum)? ?wind|boundary|gust|storm)\w*"
)
_STATISTIC = (
    r"[uv]?(spread|sprd|std|sd|stdd?ev)|standard (deviation|error)|variance|anomal(y|ies)|error"
    r"|increments?|tendency|shear|percentile|quantile|probability|maximum|minimum"
)
_AXES = {
    "lat": (r"x?lat(itude)?s?\d*|g\dlat\d*|navlat", r"degrees?[_ ]?n(orth)?"),
    "lon": (r"x?lon(g|gitude)?s?\d*|g\dlon\d*|navlon", r"degrees?[_ ]?e(ast)?"),
}
_ENSEMBLE = r"number|reali[sz]ation|ens(emble)?(member)?\d*|members?(id)?|perturbationnumber"
_OTHER_AXES = r"(valid|forecastreference)?time|forecastperiod|realization|p?lev(el)?|airpressure"


def add_variables(dataset: xr.Dataset, contents: Contents) -> None:
    if any({"scale_factor", "add_offset"} & set(own.attrs) for own in dataset.data_vars.values()):
        dataset = xr.decode_cf(dataset, decode_times=False)  # a caller's, opened undecoded
    contents.names.update(map(str, dataset.data_vars))
    dataset = dataset.set_coords([name for name in dataset.data_vars if _is_axis(dataset[name])])
    for component, names in _NAMES.items():
        cubes = []
        for variable in dataset.data_vars.values():
            if is_called(variable, names) and not mention(variable, _ELSEWHERE):
                try:
                    cubes.append(_cube(component, variable, dataset))
                except WindError as objection:
                    contents.objections[component] = str(objection)
        contents.cubes += [cube for cube in cubes if cube.level_hpa is not None] or cubes


def _is_axis(variable: xr.DataArray) -> bool:
    """Files often omit the `coordinates` attribute that would say so."""
    if variable.ndim <= 2 and any(_measures(variable, which) for which in _AXES):
        return True
    is_only_label = variable.ndim == 1 and variable.dims[0] not in variable.coords
    return is_only_label or (variable.ndim <= 1 and is_called(variable, _OTHER_AXES))


def _cube(component: str, variable: xr.DataArray, dataset: xr.Dataset) -> Cube:
    methods = re.sub(r"\(.*?\)", "", str(variable.attrs.get("cell_methods", "")))
    if statistic := _statistic(variable, methods):
        raise not_a_wind(variable.name, statistic)
    notes: list[str] = []
    level_hpa = levels.level_hpa(variable, notes)
    time, start = times.time_and_start(variable, notes)
    month = times.months(variable, time)
    if not units_of(variable):
        notes.append("The wind has no units, and is taken to be in m/s.")
    return Cube(
        component,
        str(variable.name),
        partial(_slabs, variable, dataset),
        level_hpa,
        time if month is None else None,
        start,
        month,
        is_time_mean=bool(re.search(r"time: (\w+: )*mean", methods)),
        notes=tuple(notes),
    )


def _statistic(variable: xr.DataArray, cell_methods: str) -> str | None:
    """What it holds, if that is something other than the wind or its mean."""
    if variable.attrs.get("GRIB_dataType") == "es":
        return "ensemble spread"
    said = f"{cell_methods} {variable.attrs.get('statistic', '')}".lower().replace("_", " ")
    found = mention(variable, _STATISTIC) or re.search(rf"\b({_STATISTIC})\b", said)
    return found[0] if found else None


def _slabs(variable: xr.DataArray, dataset: xr.Dataset, where: Where) -> Iterator[Slab]:
    """One for each member of an ensemble."""
    _require_upright(variable, dataset)
    variable = variable.isel(where)
    lat, lon = _horizontal(variable, "lat"), _horizontal(variable, "lon")
    if lat.dims == lon.dims:
        raise not_a_grid("reduced or unstructured")
    others = [name for name in variable.dims if name not in (*lat.dims, *lon.dims)]
    for name in others:
        if variable.sizes[name] > 1 and name != "expver" and not _is_ensemble(variable, name):
            raise WindError(
                f"has {variable.name} at {variable.sizes[name]} values of {name}, which is not a "
                "known level, time or ensemble. Select one of them, as with "
                f"`ncks -d {name},0`, or give {name} its CF `units` or `standard_name`."
            )
    field = variable.copy(data=masked_m_per_s(variable, _m_per_s(variable)))
    if "expver" in others:  # ERA5 fills one version or the other
        field = field.mean("expver")
        others.remove("expver")
    for index in np.ndindex(*(field.sizes[name] for name in others)):
        place = dict(zip(others, index, strict=True))
        slab = field.isel(place).transpose(*lat.dims, *lon.dims)
        yield Slab(lat.values, lon.values, slab.values, _member(slab, dataset, place))


def _m_per_s(variable: xr.DataArray) -> float:
    if (m_per_s := factor(M_PER_S, units := units_of(variable) or "m/s")) is None:
        raise WindError(
            f"has {variable.name} in {units!r}, which is not a known unit of speed. "
            "Convert it to m/s, and set its `units` attribute."
        )
    return m_per_s


def _is_ensemble(variable: xr.DataArray, dimension: Hashable) -> bool:
    axes = [variable[dimension], *variable.coords.values()]
    return any(axis.dims == (dimension,) and is_called(axis, _ENSEMBLE) for axis in axes)


def _member(slab: xr.DataArray, dataset: xr.Dataset, place: Where) -> Hashable:
    """Its label in a coordinate, or else its place in the file. CMIP labels the file."""
    numbers = [
        axis.item() for axis in slab.coords.values() if not axis.ndim and is_called(axis, _ENSEMBLE)
    ]
    unlabelled = [
        index
        for name, index in place.items()
        if name not in slab.coords and dataset.sizes[name] > 1
    ]
    of_file = [
        str(dataset.attrs[key]) for key in ("variant_label", "realization") if key in dataset.attrs
    ]
    return (*of_file, *numbers, *unlabelled) or None


def _measures(axis: xr.DataArray, which: str) -> bool:
    names, units = _AXES[which]
    return is_called(axis, names) or bool(re.fullmatch(units, units_of(axis).lower()))


def _horizontal(variable: xr.DataArray, which: str) -> xr.DataArray:
    """Its latitudes or longitudes, along one dimension."""
    for axis in axes_of(variable):
        if _measures(axis, which):
            if labels(axis)[1].startswith("grid") or mention(axis, "rotated"):
                raise not_a_grid("rotated")
            lines = [axis]
            if axis.ndim == 2:  # it may only be repeated along the other axis
                lines = [axis.isel({dimension: 0}, drop=True) for dimension in axis.dims]
            for line in lines:
                if line.ndim == 1 and (axis == line).all():
                    return line
    raise not_a_grid()


def _require_upright(variable: xr.DataArray, dataset: xr.Dataset) -> None:
    """A rotated grid's axes may pass for latitude and longitude in all but this."""
    name = str({**variable.encoding, **variable.attrs}.get("grid_mapping", "")).partition(":")[0]
    mapping = dataset[name].attrs if name in dataset.variables else {}
    if "rotated" in f"{mapping.get('grid_mapping_name')} {variable.attrs.get('GRIB_gridType')}":
        raise not_a_grid("rotated")
    if labels(variable)[1].startswith("grid"):
        raise not_a_grid()
