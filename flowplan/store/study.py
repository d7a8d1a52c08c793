"""The store as a whole: inputs, options, rounds of tasks' results, and the plan."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from flowplan import __version__
from flowplan.errors import FlowplanError
from flowplan.model.air import Wind
from flowplan.model.keywords import naming_keywords
from flowplan.model.sweep import SWEPT, step_folder
from flowplan.store import arrays, audit, claims, rounds
from flowplan.store.digest import digest
from flowplan.store.place import Place, storage_errors

if TYPE_CHECKING:
    import xarray as xr

#: Raised only with a migration from the format before.
FORMAT = 1
NAME = "study.zarr"
_GROUPS = (
    "best",
    *audit.INPUTS,
    "candidates",
    *rounds.KINDS,
    "plan",
    "sweep",
)
#: The attributes that tell of the published plan. They outlast a run that publishes none.
_PUBLISHED = ("summary", "is_replacing_plan")

#: Placed by their paths in the store, each with the name of its dimension.
Placed = Mapping[str, tuple[str, pd.DataFrame]]


class Study:
    def __init__(self, place: Place, about: dict[str, Any]) -> None:
        """Start a store, or go on with one, with `about` among its attributes."""
        self.place, self._used = place, set[Place]()
        self.about = {"flowplan_format": FORMAT, "version": __version__, **about}
        found = arrays.read_attributes(place)
        self._published = {key: found[key] for key in _PUBLISHED if key in found}
        #: Whether an earlier run has left costs here.
        self.has_rounds = any(name.startswith("round_") for name in (place / "routed").names())
        arrays.write_attributes(place, self.about | self._published)
        for name in (*rounds.KINDS, "plan", "candidates"):
            arrays.write_attributes(place / name, {})

    @property
    def published_options(self) -> dict[str, Any]:
        return dict(self._published.get("summary", {}).get("options", {}))

    def write_table(self, path: str, dimension: str, table: pd.DataFrame) -> None:
        self._replace(self._changed({path: (dimension, table)}))

    def write_wind(self, wind: Wind) -> None:
        axes = {"lat": wind.lat_deg, "lon": wind.lon_deg}
        fields = {"u_m_per_s": wind.m_per_s[..., 0], "v_m_per_s": wind.m_per_s[..., 1]}
        files = arrays.grid_files(axes, fields, wind.about)
        if not (self.place / "wind").holds(files):
            self._replace({self.place / "wind": files})

    def write_plan(self, tables: Placed, summary: dict[str, Any]) -> None:
        if changed := self._changed(tables):
            self._announce(self._published | {"is_replacing_plan": True})
            self._replace(changed)
        self._announce({"summary": summary})

    def read_plan(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]] | None:
        """The published summary and tables, if they are whole."""
        if self._published.keys() != {"summary"}:
            return None
        try:
            if any(path.startswith("plan/") for path in audit.lost_of_tables(self.place)):
                return None
            plan = self.place / "plan"
            tables = {
                name: pd.DataFrame(arrays.read_table(plan / name))
                for name in plan.names()
                if "." not in name
            }
        except (arrays.DamagedError, ValueError):  # a checksum failed
            return None
        return (self._published["summary"], tables) if tables else None

    def write_best(self, step: int, steps: int, document: str) -> None:
        """Keep the best plan for one value of a sweep. As one chunk, it is replaced at a stroke."""
        metadata = arrays.array_metadata("plan", str, (1,), step=steps)
        best = self.place / "best"
        best.write_all({"zarr.json": arrays.group_metadata({}), "plan/zarr.json": metadata})
        arrays.write_chunk(best / "plan", (step,), np.array([document], object))

    def round(self, group: str, *inputs: object) -> Place:
        """Where the next round goes. It is named for its inputs, so what is found there fits."""
        name = f"round_{len(self._used):03}_{digest((__version__, inputs))[:12]}"
        self._used.add(place := self.place / group / name)
        return place

    def drop_unused_rounds(self) -> None:
        """Those of an earlier run that took another path, as at a time limit."""
        for group, kind in rounds.KINDS.items():
            for name in (self.place / group).names():
                place = self.place / group / name
                if name.startswith("round_") and place not in self._used:
                    (place / kind.COUNT).remove()  # first, so that no task seems to have lost rows
                    place.remove()

    def _announce(self, published: dict[str, Any]) -> None:
        self._published = published
        arrays.write_attributes(self.place, self.about | published)

    def _changed(self, tables: Placed) -> dict[Place, dict[str, bytes]]:
        """The files of those that differ. The others stay, so that a kill cannot harm them."""
        staged = {self.place / path: _files_of(*table) for path, table in tables.items()}
        return {place: files for place, files in staged.items() if not place.holds(files)}

    def _replace(self, tables: dict[Place, dict[str, bytes]]) -> None:
        for place, files in tables.items():
            place.remove()
            place.write_all(files)


def _files_of(dimension: str, table: pd.DataFrame) -> dict[str, bytes]:
    columns = {
        str(name): column if column.dtype.kind in "fi" else column.astype("string").fillna("")
        for name, column in table.items()
    }
    return arrays.table_files(dimension, {name: c.to_numpy() for name, c in columns.items()})


def candidates_path(store_options: Mapping[str, Any], options: Mapping[str, Any]) -> str:
    """Of one plan's candidates. The values of a sweep share a store, which lists them."""
    swept = [name for name in SWEPT if isinstance(store_options[name], list)]
    return f"candidates/{step_folder(swept[0], options[swept[0]]) if swept else 'plan'}"


def read_best(place: Place, step: int) -> str | None:
    if str(step) not in (place / "best/plan/c").names():
        return None
    return str(arrays.read_chunk(place / "best/plan", (step,), str).item())


def inspect(place: Place) -> dict[str, Any] | None:
    """A store's attributes, which are empty if they were lost, or None if nothing is there."""
    about = arrays.read_attributes(place)
    if (found := about.get("flowplan_format", FORMAT)) != FORMAT:
        raise FlowplanError(
            f"The store at {place} has format {found}, which is newer than the format {FORMAT} "
            "that this flowplan reads. Upgrade flowplan."
        )
    if "flowplan_format" in about:
        return about
    if claims.latest(place)[0]:
        return {}
    if set(place.names()) - {claims.GROUP}:
        raise FlowplanError(f"{place} exists, and is not a flowplan store. Choose another.")
    return None


def require(place: Place | None) -> dict[str, Any]:
    """The attributes of a plan's store."""
    if place is None or not (about := inspect(place)):
        raise FlowplanError(
            "This needs the plan's store, which is not beside it. Copy the --store of its run "
            f"into its folder as {NAME}, or run the study again."
        )
    return about


def require_whole_tables(place: Place, also: str = "") -> None:
    """Those of its inputs, and one more that must be there."""
    lost = [
        path for path in audit.lost_of_tables(place) if path.startswith((*audit.INPUTS, f"{also}/"))
    ]
    if lost := lost or ([also] if also and not (place / also).names() else []):
        raise FlowplanError(f"{place / lost[0]} is missing. Run the study again, which mends it.")


def erase(place: Place) -> None:
    """Remove what flowplan wrote, but for the claims, which keep other runs out."""
    if (about := arrays.read_attributes(place)).keys() & _PUBLISHED:
        arrays.write_attributes(place, {key: about[key] for key in about if key not in _PUBLISHED})
    for name in _GROUPS:
        (place / name).remove()


def is_store(place: Place) -> bool:
    return "flowplan_format" in arrays.read_attributes(place)


def remove(place: Place) -> None:
    """Erase a store that no run holds, and what it was a study of."""
    if is_store(place):
        erase(place)
        (place / claims.GROUP).remove()
        (place / "zarr.json").remove()
        place.remove_if_empty()


def locate(path: str | os.PathLike[str]) -> tuple[Place, dict[str, Any]]:
    """A store and its attributes, given the store or the folder of results that holds it."""
    given = Place.of(path)
    with storage_errors(given, "Check the path."):
        for place in (given / NAME, given):
            if is_store(place):
                return place, inspect(place) or {}
    raise FlowplanError(f"There is no study at {path}. Give a run's --out folder, or its --store.")


@naming_keywords
def open_study(path: str | os.PathLike[str]) -> "xr.DataTree":
    """Open a study's store with xarray: its inputs, every cost that was computed, and its plan.

    Parameters
    ----------
    path : path or URL
        The store, or the folder of results that holds it.

    Returns
    -------
    xarray.DataTree
    """
    import xarray as xr

    place, about = locate(path)
    remedy = "Run the study again, which goes on from its store and mends it."
    if about.get("is_replacing_plan"):
        raise FlowplanError(
            f"A run is writing the plan in {place}, or was stopped while it did. {remedy}"
        )
    try:
        with storage_errors(place, "Check the path."):
            lost = [*audit.lost_of_tables(place), *audit.lost_of_rounds(place)]
    except arrays.DamagedError as error:
        raise FlowplanError(f"{error.args[0]} {remedy}") from None
    if lost:
        more = f" (and {len(lost) - 1:,} more)" * (len(lost) > 1)
        raise FlowplanError(f"{place / lost[0]}{more} is missing. {remedy}")
    return xr.open_datatree(
        arrays.zarr_store(place),  # type: ignore[arg-type]
        engine="zarr",
        zarr_format=3,  # format 2 can name a codec that unpickles
        consolidated=False,
        decode_timedelta=False,
    )
