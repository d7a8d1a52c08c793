"""The folder of results: what may be replaced in it, and writing files whole or not at all."""

import io
import os
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from uuid import uuid4

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.model.sweep import STEP_FOLDER
from flowplan.results import exported, listing
from flowplan.store.place import Place

TABLES = ("flights", "formations", "legs", "airlines", "skipped")
#: Each is written if the summary has one of these.
OPTIONAL_TABLES = {
    "waypoints": ("wind", "airspace"),
    "map_wind": ("wind",),
    "map_areas": ("airspace",),
    "changes": ("replan",),
}
#: Stands in the folder while its tables may be those of two plans.
REPLACING = ".replacing"
#: Holds the claims on the folder of a run whose store is not in it, as with a season.
SWEEP_CLAIMS = ".sweep"
#: The summary is removed first and written last, so that whoever sees it finds the rest.
FILES = (
    "summary.json",
    "sweep.csv",
    "season.json",
    *(f"{name}.csv" for name in (*TABLES, *OPTIONAL_TABLES)),
    "simulation.json",
    "simulation.csv",
    listing.NAME,
    "routes.geojson",
    "report.html",
    REPLACING,
)
_OPTIONS = {*Options().recorded(), "max_hold"}  # a sweep's columns of them may hold anything
_DECIMALS = {
    "lat": 6,
    "lon": 6,
    "km": 3,
    "kmh": 3,
    "kg": 2,
    "min": 3,
    "percent": 6,
    "points": 6,
    "money": 2,
}


_TEXT = r"flight_id|behind|airline|origin|destination|aircraft|formation|members"
_TEXT += r"|reason|status|scenario|folder|focus|changes|route|area|role|date|.*utc"
_TEXT += r"|change|(old|new)_(partners|formation|aircraft)"
_NUMBER = r"[+-]?[\d.]+([eE][+-]?\d+)?"
# A spreadsheet runs a cell that starts so, and may also start a cell at a semicolon or a tab.
_CELL, _FORMULA = r"(^|[;\t\r\n])", r"""([\s'"]*[=+\-@])"""


def inside(folder: Place, path: str) -> Place:
    """A folder that a sweep's files name. Whatever they say, it lies within the sweep's."""
    if {"", ".", ".."} & {*path.replace("\\", "/").split("/")}:
        raise FlowplanError(
            f"The sweep in {folder} lists {path!r}, which is not inside it. Choose another --out."
        )
    return folder / path


def results_in(folder: Place) -> list[Place]:
    names = folder.names()
    in_steps = (
        path for name in filter(STEP_FOLDER.fullmatch, names) for path in results_in(folder / name)
    )
    exports = [*exported.files(folder), folder / exported.NAME] if exported.NAME in names else []
    return [*(folder / name for name in FILES if name in names), *exports, *in_steps]


def require_vacant(folder: Place) -> None:
    if earlier := results_in(folder):
        raise FlowplanError(
            f"{earlier[0]} already exists. Pass --overwrite to replace it, or another --out."
        )


def require_writable(folder: Place) -> None:
    (probe := folder / f".{uuid4().hex}").write(b"")
    probe.remove()


def replace(folder: Place, files: Mapping[str, bytes]) -> None:
    """Write one plan's files over another's, so that at no moment is there none."""
    names = folder.names()
    tables = {
        name: data
        for name, data in files.items()
        if name.removesuffix(".csv") in (*TABLES, *OPTIONAL_TABLES)
    }
    is_same_plan = "summary.json" in names and folder.holds(tables)
    if "summary.json" in names and not is_same_plan:
        (folder / REPLACING).write(b"")
    if exported.NAME in names:  # a workbook has the summary too, which is new in any case
        exported.remove(folder, ["xlsx"] if is_same_plan else exported.DEFAULT_NAMES)
    for name in FILES:
        if name in names and name not in (*files, REPLACING):
            (folder / name).remove()
    folder.write_all({name: data for name, data in files.items() if name != "summary.json"})
    (folder / "summary.json").write(files["summary.json"])
    (folder / REPLACING).remove()


def protect(inputs: Iterable[object], folder: str | None) -> None:
    """A flight list is often called flights.csv, and so is one of the results."""
    results = {Path(folder, name).expanduser().resolve() for name in FILES} if folder else set()
    for path in inputs:
        if isinstance(path, str | os.PathLike) and Path(path).expanduser().resolve() in results:
            raise FlowplanError(
                f"The results would replace the input {path}. Choose another --out."
            )


def as_csv(table: pd.DataFrame, extras: Collection[str] = ()) -> bytes:
    """Numbers are rounded by the unit that ends their column's name, and text is kept text.

    `extras` names the user's own columns, which are not rounded.
    """
    table = table.copy()
    for name in table.select_dtypes("float").columns.difference(list(extras)):
        if (decimals := _DECIMALS.get(str(name).rpartition("_")[2])) is not None:
            table[name] = table[name].map(f"{{:z.{decimals}f}}".format, na_action="ignore")
    for name in table.columns:
        if name in extras:
            text = table[name].astype("str")
            table[name] = text.where(text.str.fullmatch(_NUMBER), guarded(text))
        elif name in _OPTIONS or re.fullmatch(_TEXT, name):
            table[name] = guarded(table[name].astype("str"))
    headers = list(guarded(table.columns.to_series()))
    return table.to_csv(index=False, header=headers, lineterminator="\n").encode()


def guarded(text: "pd.Series[str]") -> "pd.Series[str]":
    return text.str.replace(_CELL + _FORMULA, r"\1'\2", regex=True)


def _unguarded(text: "pd.Series[str]") -> "pd.Series[str]":
    return text.str.replace(f"{_CELL}'{_FORMULA}", r"\1\2", regex=True)


def read_csv(data: bytes, extras: Collection[str] = ()) -> pd.DataFrame:
    table = pd.read_csv(io.BytesIO(data), dtype="str", keep_default_na=False, na_values="")
    table.columns = pd.Index(list(_unguarded(table.columns.to_series())))
    for name in table.columns:
        if name in extras or re.fullmatch(_TEXT, name):
            table[name] = _unguarded(table[name])
        elif "scenario" not in table or name not in _OPTIONS:
            table[name] = pd.to_numeric(table[name])
    return with_gaps(table)


def with_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """Empty text is missing, as in a plan's own tables. There, only an airline is ever empty."""
    table = table.copy()
    for name in table.select_dtypes(exclude="number"):
        table[name] = table[name].astype("str").mask(table[name] == "")
    return table.fillna({"airline": ""})
