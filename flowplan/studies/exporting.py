"""Write a plan in another program's form, whole, and over nothing that matters."""

import datetime as dt
import os
from pathlib import Path, PurePath
from typing import NamedTuple

from flowplan.errors import FlowplanError, did_you_mean
from flowplan.results import exported, folder
from flowplan.results.exports import trajectories
from flowplan.results.files import read_plan, results_errors
from flowplan.results.stored_record import StoredRecord
from flowplan.store import study
from flowplan.store.place import Place, storage_errors

_CANDIDATES_ONLY = (
    "It holds the candidates only: the formations that the run routed and that save. "
    "It maximises the net saving in kg, which a solver that skips OBJSENSE must be told."
)
_INPUT_OPTIONS = ("aircraft", "airports", "alliances", "wake", "wind", "avoid", "zone")
_ANOTHER = "Choose another --out."


class Export(NamedTuple):
    """Where an export was written, and what it assumes or lacks."""

    path: str
    notes: list[str]
    assumed_date: str | None = None

    def __fspath__(self) -> str:
        return self.path


def export(
    plan: StoredRecord,
    home: str,
    format: str,
    out: str | os.PathLike[str] | None,
    date: str | dt.date | None,
) -> Export:
    """`home` is the folder that holds the plan's files, if one does."""
    if format not in exported.DEFAULT_NAMES:
        raise FlowplanError(
            f"There is no format {format!r}.{did_you_mean(str(format), exported.DEFAULT_NAMES)} "
            f"The formats are {', '.join(exported.DEFAULT_NAMES)}."
        )
    if date is not None and format != "trajectories":
        raise FlowplanError(
            f"--date is for trajectories, and has no effect on {format}. Leave it out."
        )
    if not (where := home if out is None else os.fspath(out)):
        raise FlowplanError("This plan has no folder. Give --out, or open one that was saved.")

    target = Place.of(where)
    is_folder = (
        out is None or where.endswith("/") or (target.is_local and Path(target.url).is_dir())
    )
    target = target / exported.DEFAULT_NAMES[format] if is_folder else target
    with storage_errors(target, _ANOTHER):
        _require_free(plan, target, is_named=not is_folder)
        data, notes, assumed_date = _content(plan, format, date)
        if _holds(target.parent, plan, home):
            exported.write(target.parent, _name(target.url), format, data)
        else:
            target.write(data)
    return Export(target.url, notes, assumed_date)


def _content(
    plan: StoredRecord, format: str, date: str | dt.date | None
) -> tuple[bytes, list[str], str | None]:
    if format == "trajectories":
        table = trajectories.trajectories(plan, date)
        return trajectories.as_csv(table), table.attrs["notes"], table.attrs["assumed_date"]
    if format == "xlsx":
        from flowplan.results.exports.workbook import workbook  # only this needs XlsxWriter

        return *workbook(plan), None
    from flowplan.studies.mps import mps  # and only this a solver

    return mps(plan, plan.store), [_CANDIDATES_ONLY], None


def _require_free(plan: StoredRecord, target: Place, *, is_named: bool) -> None:
    """Only a file that the user named, or an earlier export, may be replaced."""
    name, beside = _name(target.url), target.parent.names()
    is_among_results = bool({"summary.json", "sweep.csv"}.intersection(beside))
    is_in_store = bool(plan.store) and target.is_within(Place.of(plan.store))
    is_result = is_among_results and name.lower() in (*folder.FILES, exported.NAME)
    if is_result or is_in_store or study.NAME in PurePath(target.url).parts:
        raise FlowplanError(f"{target} is one of a plan's own files. {_ANOTHER}")
    if name not in beside or target in exported.files(target.parent):
        return
    if _is_input(plan, target):
        raise FlowplanError(f"{target} is an input of this plan, or is named as one. {_ANOTHER}")
    if not is_named and is_among_results:
        raise FlowplanError(
            f"{target} is not an export as flowplan wrote it. Name it with --out to replace it."
        )


def _is_input(plan: StoredRecord, file: Place) -> bool:
    """By its name or its content, since the paths that a run was given may be relative."""
    summary = plan.summary
    inputs = summary.get("provenance", {}).get("inputs", [])
    paths = [summary.get("source"), *(entry["name"] for entry in inputs)]
    for value in map(summary["options"].get, _INPUT_OPTIONS):
        paths += value if isinstance(value, list) else [value]
    if _name(file.url) in {_name(path) for path in paths if path}:
        return True
    return exported.sha256_of(file) in {entry["sha256"] for entry in inputs} - {None}


def _holds(place: Place, plan: StoredRecord, home: str) -> bool:
    """Whether that is a folder of this plan. Its own may have been given another since."""
    if "summary.json" not in place.names():
        return False
    is_home = bool(home) and place.is_within(Place.of(home)) and Place.of(home).is_within(place)
    try:
        with results_errors(place):
            held = read_plan(place)
    except FlowplanError:
        if is_home:
            raise
        return False
    times = (list(each.flights["new_departure_utc"].fillna("")) for each in (held, plan))
    is_same = held.digest == plan.digest and next(times) == next(times)
    if is_home and not is_same:
        raise FlowplanError(f"{place} now holds another plan. Open it again, or give --out.")
    return is_same


def _name(path: str) -> str:
    return PurePath(path).name
