"""One level and one time, chosen from all that some files hold. Nothing else is read."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from flowplan.errors import FlowplanError, without_secrets
from flowplan.model.air import Wind
from flowplan.readers.wind import files, names
from flowplan.readers.wind.example import example_wind
from flowplan.readers.wind.grid import regular

CRUISE_HPA, _CRUISE_RANGE_HPA = 250.0, (125.0, 400.0)
_NEAR = pd.Timedelta(hours=12)


class _Slab(NamedTuple):
    """One horizontal field of one variable."""

    variable: xr.DataArray
    where: dict[Hashable, int]


class _Component:
    """Every field of the eastward or the northward wind, by level and time."""

    def __init__(self, variables: list[xr.DataArray], source: str) -> None:
        self._variables, self._source = variables, source
        self._axes = [
            (names.level_hpa(variable), names.valid_time(variable)) for variable in variables
        ]
        levels, times = (
            [axes[which].to_numpy().ravel() for axes in self._axes if axes[which] is not None]  # type: ignore[union-attr]
            for which in range(2)
        )
        self.levels_hpa = np.unique(np.concatenate([[], *levels]).round(2))
        self.times = pd.DatetimeIndex(np.concatenate(times) if times else []).dropna().unique()

    def read(self, level_hpa: float | None, time: pd.Timestamp | None, notes: list[str]) -> Wind:
        for variable, (levels, times) in zip(self._variables, self._axes, strict=True):
            rounded = None if levels is None else levels.round(2)
            places = [_place(rounded, level_hpa), _place(times, time and time.to_datetime64())]
            if None not in places:
                where = {name: index for place in places for name, index in (place or {}).items()}
                return self._loaded(variable.isel(where), notes)
        raise FlowplanError(
            f"{self._source} lacks a wind at {level_hpa or 0:g} hPa for {time}. "
            "Choose another with --wind-level or --wind-time."
        )

    def _loaded(self, slab: xr.DataArray, notes: list[str]) -> Wind:
        lat, lon = (names.axis(slab, which, self._source) for which in ("lat", "lon"))
        if lat.dims == lon.dims or "grid" in str(slab.attrs.get("standard_name")):
            raise names.not_a_grid(self._source)
        others = [name for name in slab.dims if name not in (*lat.dims, *lon.dims)]
        for name in others:
            if names.is_ensemble(name) and slab.sizes[name] > 1:
                notes.append(f"The wind is the mean of an ensemble's {slab.sizes[name]} members.")
            elif slab.sizes[name] > 1 and name != "expver":  # ERA5 fills one version or the other
                raise FlowplanError(
                    f"{self._source}: {slab.name} has {slab.sizes[name]} values of {name}, which "
                    "is not pressure, time or an ensemble. Use a file on pressure levels."
                )
        if (m_per_s := names.m_per_s(slab, self._source)) is None:
            notes.append("The wind has no units, and is taken to be in m/s.")
        values = slab.load().astype(float).mean(others, skipna="expver" in others)
        values = values.transpose(*lat.dims, *lon.dims) * (m_per_s or 1.0)
        return Wind(*regular(lat.values, lon.values, values.values, self._source), "", None, None)


def _place(axis: xr.DataArray | None, wanted: Any) -> dict[Hashable, int] | None:
    """Where an axis has a value. Of several forecasts for one time, the latest counts."""
    if axis is None or wanted is None:
        return {}
    found = np.argwhere(axis.to_numpy() == wanted)
    return dict(zip(axis.dims, found[-1], strict=True)) if len(found) else None


class WindFiles:
    """Open files, from which any number of fields can be read."""

    def __init__(self, datasets: list[xr.Dataset], source: str) -> None:
        found = {
            which: [
                variable for dataset in datasets for variable in names.component(dataset, which)
            ]
            for which in "uv"
        }
        if lacking := [which for which in "uv" if not found[which]]:
            held = sorted({str(name) for dataset in datasets for name in dataset.data_vars})
            raise FlowplanError(
                f"{source} has no {' or '.join(lacking)} wind aloft among its variables "
                f"({', '.join(held[:12]) or 'none'}). Use a file with u and v on pressure levels, "
                "or repeat --wind if they are in two."
            )
        self.source, self._u, self._v = source, *(_Component(found[n], source) for n in "uv")
        self.times = self._u.times.intersection(self._v.times).sort_values()
        self._levels_hpa = np.intersect1d(self._u.levels_hpa, self._v.levels_hpa)
        lacks_time = len(self._u.times) + len(self._v.times) and not len(self.times)
        if lacks_time or (len(self._u.levels_hpa) and not len(self._levels_hpa)):
            raise FlowplanError(f"{source} has u and v at no common level and time. Check --wind.")

    def read(self, level_hpa: float | None, time: pd.Timestamp | None) -> Wind:
        """At one of `times`, if there are any."""
        notes: list[str] = []
        level_hpa, shares = self.levels(level_hpa, notes)
        with _explained(self.source):
            parts = [
                [component.read(level, time, notes) for component in (self._u, self._v)]
                for level in shares
            ]
        first = parts[0][0]
        for part in (part for both in parts for part in both):
            axes = (part.lat_deg, first.lat_deg), (part.lon_deg, first.lon_deg)
            if not all(a.shape == b.shape and np.allclose(a, b, atol=1e-3) for a, b in axes):
                raise FlowplanError(f"{self.source} has u and v on different grids. Regrid one.")
        fields = [np.stack([part.m_per_s for part in both], axis=-1) for both in parts]
        m_per_s = np.average(fields, axis=0, weights=list(shares.values()))
        said = tuple(dict.fromkeys(notes))
        return Wind(first.lat_deg, first.lon_deg, m_per_s, self.source, level_hpa, time, said)

    def nearest(self, time: pd.Timestamp) -> tuple[pd.Timestamp, bool]:
        """The nearest of `times`, and whether it is near enough to stand for that one."""
        apart = np.abs(self.times - time)
        step = np.diff(self.times).min() if len(self.times) > 1 else 0 * _NEAR
        return self.times[int(apart.argmin())], bool(
            apart.min() <= max(_NEAR, min(step, 2 * _NEAR))
        )

    @property
    def span(self) -> str:
        first, last = (f"{time:%Y-%m-%dT%H:%M}" for time in self.times[[0, -1]])
        return first if first == last else f"{len(self.times):,} times from {first} to {last}"

    def levels(
        self, asked_hpa: float | None, notes: list[str]
    ) -> tuple[float | None, dict[float | None, float]]:
        """The level, and the share of each of the file's in it."""
        levels, wanted = self._levels_hpa, asked_hpa or CRUISE_HPA
        if not len(levels):
            notes.append(f"{self.source} does not say its level, and is taken as the cruise wind.")
            return asked_hpa, {None: 1.0}
        if wanted in levels:
            return wanted, {wanted: 1.0}
        low, high = _CRUISE_RANGE_HPA
        cruise = levels[(levels >= low) & (levels <= high)]
        usable = cruise if asked_hpa is None else levels
        above, below = usable[usable < wanted], usable[usable > wanted]
        if len(above) and len(below):
            upper, lower = float(above[-1]), float(below[0])
            notes.append(f"The wind at {wanted:g} hPa lies between {upper:g} and {lower:g} hPa.")
            share = np.log(wanted / upper) / np.log(lower / upper)  # which is linear in height
            return wanted, {upper: 1 - share, lower: share}
        if len(cruise) and asked_hpa is None:
            nearest = float(cruise[np.abs(cruise - wanted).argmin()])
            kind = "only" if len(cruise) == 1 else "nearest"
            notes.append(f"Using {nearest:g} hPa, the {kind} cruise level of {self.source}.")
            return nearest, {nearest: 1.0}
        held = f"{levels[0]:g}" + f" to {levels[-1]:g}" * (len(levels) > 1)
        raise FlowplanError(
            f"{self.source} has wind at {held} hPa, and none at {wanted:g}. Airliners cruise at "
            "about 200 to 300 hPa: use a file that has those levels"
            + ", or another --wind-level" * bool(len(cruise))
            + "."
        )


@contextmanager
def _explained(source: str) -> Iterator[None]:
    try:
        yield
    except FlowplanError:
        raise
    except ImportError as error:
        raise FlowplanError(f"{source} needs a package that is not installed: {error}") from None
    except Exception as error:  # each library and file system has its own
        why = getattr(error, "strerror", None) or (str(error) if "://" not in source else "")
        raise FlowplanError(
            f"The wind {source} cannot be read: {why[:200].rstrip('.') or type(error).__name__}. "
            "Check the path, or download it again."
        ) from None


@contextmanager
def opened(sources: Sequence[Any]) -> Iterator[WindFiles]:
    """Paths, URLs or Datasets."""
    with ExitStack() as stack:
        datasets, shown = [], []
        for source in sources:
            if isinstance(source, xr.Dataset):
                datasets.append(source)
                shown.append("the Dataset")
            else:
                with _explained(name := without_secrets(source)):
                    datasets += files.datasets(source, stack)
                shown.append(name.rstrip("/").replace("\\", "/").rpartition("/")[2])
        source = " and ".join(dict.fromkeys(shown))
        with _explained(source):
            found = WindFiles(datasets, source)
        yield found
        del found, datasets  # SciPy cannot close a mapped file while its arrays are in use


def read_wind(
    sources: Sequence[Any],
    level_hpa: float | None = None,
    time: pd.Timestamp | None = None,
    flying: pd.Timestamp | None = None,
) -> Wind:
    """At `time`, or else at the time nearest `flying`, the middle of dated flights."""
    if len(sources) == 1 and isinstance(sources[0], str) and sources[0] == "example":
        if time is not None or level_hpa not in (None, CRUISE_HPA):
            raise FlowplanError("The example wind has one level and no time. Leave those out.")
        return example_wind()
    with opened(sources) as held:
        held.levels(level_hpa, [])  # no time would mend a lack of levels
        return held.read(level_hpa, _chosen_time(held, time, flying))


def _chosen_time(
    held: WindFiles, asked: pd.Timestamp | None, flying: pd.Timestamp | None
) -> pd.Timestamp | None:
    if not len(held.times):
        if asked is not None:
            raise FlowplanError(f"{held.source} does not say its time. Leave out --wind-time.")
        return None
    if asked is None and len(held.times) == 1:
        return held.times[0]
    if (wanted := flying if asked is None else asked) is None:
        raise FlowplanError(f"{held.source} has {held.span}. Choose one with --wind-time.")
    time, is_near = held.nearest(wanted)
    if not is_near:
        who = "the flights fly around" if asked is None else "--wind-time is"
        raise FlowplanError(
            f"{held.source} has {held.span}, but {who} {wanted:%Y-%m-%dT%H:%M}. "
            "Use a file for that time, or choose one of its own with --wind-time."
        )
    return time
