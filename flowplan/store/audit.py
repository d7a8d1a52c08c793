"""Find what a store has lost. Zarr would read a missing chunk as if it held the fill value."""

import re
from collections.abc import Iterator

import numpy as np

from flowplan.compat.formats import was_blank
from flowplan.store import arrays
from flowplan.store.place import Place
from flowplan.store.rounds import KINDS

GIVEN = ("aircraft", "wake", "timetable")
INPUTS = (
    "flights",
    "skipped",
    "aircraft",
    "wakes",
    "wind",
    "airspace",
    *(f"given_{name}" for name in GIVEN),
)


def lost_of_rounds(store: Place) -> Iterator[str]:
    """The missing files of finished tasks, by their paths in the store."""
    for group, kind in KINDS.items():
        for name in (f"{group}/{name}" for name in (store / group).names() if "." not in name):
            files = set((store / name).files())
            needed = _needed_by_round(store / name, kind.COUNT, files)
            # A run may have written one since the listing.
            absent = (path for path in needed if path not in files)
            yield from (f"{name}/{path}" for path in absent if not (store / name / path).read())


def lost_of_tables(store: Place) -> Iterator[str]:
    names = [*INPUTS, "sweep"]
    for group in ("plan", "candidates"):
        names += [
            f"{group}/{name}"
            for name in (store / group).names()
            if not re.search(r"^\.|\.json", name)
        ]
    tables = {name: set(paths) for name in names if (paths := (store / name).files())}
    listed = {name: arrays.read_attributes(store / name).get("columns") for name in tables}
    filled = [
        f"{name}/{path.removesuffix('/c/0')}"
        for name, files in tables.items()
        for path in files
        if listed[name] is None and path.endswith("/c/0")
    ]
    for name, files in tables.items():
        if "zarr.json" not in files:
            yield f"{name}/zarr.json"
        for column in listed[name] or sorted({p.partition("/")[0] for p in files if "/" in p}):
            path = f"{name}/{column}"
            if f"{column}/zarr.json" not in files:
                yield f"{path}/zarr.json"
            elif (
                files.isdisjoint([f"{column}/c/0", f"{column}/c/0/0"])
                and all(arrays.read_metadata(store / path)["shape"])
                and (listed[name] or not was_blank(path, filled))
            ):
                yield f"{path}/c/0"


def _needed_by_round(round_: Place, count: str, files: set[str]) -> Iterator[str]:
    names = [path.partition("/")[0] for path in files if path.endswith("/zarr.json")]
    tasks = [int(match[1]) for path in files if (match := re.fullmatch(rf"{count}/c/(\d+)", path))]
    counts = round_.map(lambda task: arrays.read_chunk(round_ / count, (task,), np.int64), tasks)
    rows = {task: chunk.item() for task, chunk in zip(tasks, counts, strict=True) if chunk.item()}
    for name in sorted(names):
        metadata = arrays.read_metadata(round_ / name)
        match metadata["dimension_names"]:
            case ["task", "slot", *further]:
                per_chunk = metadata["chunk_grid"]["configuration"]["chunk_shape"][1]
                for task, slots in rows.items():
                    for number in range(-(-slots // per_chunk)):
                        yield f"{name}/c/{task}/{number}" + "/0" * len(further)
            case ["task"]:
                yield from (f"{name}/c/{task}" for task in rows)
            case _:
                yield f"{name}/c/0"
