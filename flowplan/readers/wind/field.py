"""One level and one time, chosen from all that some files hold. Nothing else is read."""

import calendar
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flowplan.errors import FlowplanError, without_secrets
from flowplan.model.air import Wind
from flowplan.readers.sources import UnreadableError
from flowplan.readers.wind.component import Component
from flowplan.readers.wind.cube import Contents, WindError
from flowplan.readers.wind.example import example_wind
from flowplan.readers.wind.files import add_file
from flowplan.readers.wind.grid import share_a_grid
from flowplan.readers.wind.variables import add_variables

CRUISE_HPA, _CRUISE_RANGE_HPA = 250.0, (125.0, 400.0)
_NEAR = pd.Timedelta(hours=12)
_SAME_HPA = 0.5


class WindFiles:
    """Open files, from which any number of fields can be read."""

    def __init__(self, contents: Contents, source: str) -> None:
        found = {
            which: [cube for cube in contents.cubes if cube.component == which] for which in "uv"
        }
        if lacking := [which for which in "uv" if not found[which]]:
            raise WindError(
                contents.objections.get(lacking[0])
                or f"has no {' or '.join(lacking)} wind aloft among its variables "
                f"({', '.join(sorted(contents.names)[:12]) or 'none'}). Use a file with u and v "
                "on pressure levels, or repeat --wind if they are in two."
            )
        self.source, self._u, self._v = source, Component(found["u"]), Component(found["v"])
        self._notes = contents.notes
        self.times = self._u.times.intersection(self._v.times).sort_values()
        self.months = np.intersect1d(self._u.months, self._v.months)
        self._levels_hpa = np.intersect1d(self._u.levels_hpa, self._v.levels_hpa)
        lacks_time = len(self._u.times) + len(self._v.times) and not len(self.times)
        if lacks_time or (len(self._u.levels_hpa) and not len(self._levels_hpa)):
            raise WindError("has u and v at no common level and time. Check --wind.")
        if len(self.times) and len(self.months):
            raise WindError("has both a climatology and dated winds. Give --wind only one.")

    def read(
        self, level_hpa: float | None, time: pd.Timestamp | None, month: int | None = None
    ) -> Wind:
        """At one of `times` or of `months`, if there are any."""
        notes = list(self._notes)
        if month:
            notes.append(f"The wind is a climatology's for {calendar.month_name[month]}.")
        level_hpa, shares = self.levels(level_hpa, notes)
        with _explained(self.source):
            parts = [
                [component.read(level, time, month, notes) for component in (self._u, self._v)]
                for level in shares
            ]
            slabs = [slab for both in parts for slab in both]
            if not share_a_grid(slabs):
                raise WindError("has u and v on different grids. Regrid one.")
            if len({slab.member for slab in slabs}) > 1:
                raise WindError(
                    "has u and v from different members of an ensemble. "
                    "Give --wind both for every member."
                )
        fields = [np.stack([slab.m_per_s for slab in both], axis=-1) for both in parts]
        m_per_s = np.average(fields, axis=0, weights=list(shares.values()))
        said = tuple(dict.fromkeys(notes))
        return Wind(slabs[0].lat_deg, slabs[0].lon_deg, m_per_s, self.source, level_hpa, time, said)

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
        close = levels[np.abs(levels - wanted) <= _SAME_HPA]  # FL340 is 249.99 hPa
        if len(close) and asked_hpa is not None:
            return float(close[0]), {float(close[0]): 1.0}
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
    """The libraries' errors become ours. Their warnings are of things that we check ourselves."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (WindError, UnreadableError) as error:
        raise FlowplanError(f"{source} {error}") from None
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
    stack, contents, shown = ExitStack(), Contents(), []
    try:
        for source in sources:
            is_open, before = isinstance(source, xr.Dataset), len(contents.cubes)
            with _explained(name := "the Dataset" if is_open else without_secrets(source)):
                if is_open:
                    add_variables(source, contents)
                else:
                    add_file(source, contents, stack)
            shown.append(name.rstrip("/").replace("\\", "/").rpartition("/")[2])
            if len(contents.cubes) == before:
                contents.notes.append(f"No wind aloft was found in {shown[-1]}, so it is not used.")
        source = " and ".join(dict.fromkeys(shown))
        with _explained(source):
            found = WindFiles(contents, source)
        yield found
    finally:
        with warnings.catch_warnings(action="ignore"):  # SciPy's, that a mapped file is in use
            stack.close()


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
        if len(held.months):
            return held.read(level_hpa, None, _chosen_month(held, time, flying))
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


def _chosen_month(held: WindFiles, asked: pd.Timestamp | None, flying: pd.Timestamp | None) -> int:
    if asked is None and len(held.months) == 1:
        return int(held.months[0])
    wanted = flying if asked is None else asked
    if wanted is None or wanted.month not in held.months:
        months = ", ".join(calendar.month_abbr[int(month)] for month in held.months)
        raise FlowplanError(
            f"{held.source} is a climatology by month ({months}). "
            "Choose a month by giving --wind-time any date in it."
        )
    return wanted.month
