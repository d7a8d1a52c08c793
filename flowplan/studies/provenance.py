"""What a plan was made from and with, as `summary.json` records it."""

import os
import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, TypeAlias

from flowplan import __version__
from flowplan.model.options import Options, plain
from flowplan.model.parsers import is_area_code
from flowplan.readers.config import AppliedConfig
from flowplan.readers.fingerprints import Fingerprint
from flowplan.readers.flights.flight_list import FlightList
from flowplan.readers.reference import DATA
from flowplan.readers.sources import name_of

Input: TypeAlias = dict[str, Any]

#: Those that read, compute or store a plan.
_LIBRARIES = """airportsdata cfgrib dask distributed eccodes fsspec h5netcdf h5py highspy llvmlite
numba numcodecs numpy pandas pyarrow pyproj python-calamine scipy shapely xarray zarr"""
_SOLVER_PACKAGES = {"highs": "highspy", "gurobi": "gurobipy"}
_IN_MEMORY = Fingerprint(None, note="Not hashed: it was an object in memory, and not a file.")
_NOT_READ = Fingerprint(None, note="Not hashed: the run did not read it.")


def provenance(inputs: Sequence[Input], solver: str) -> dict[str, Any]:
    return {
        "flowplan": __version__,
        "python": platform.python_version(),
        "libraries": {name: _version(name) for name in _LIBRARIES.split() if _version(name)},
        "solver": {"name": solver, "version": _version(_SOLVER_PACKAGES.get(solver, solver))},
        "inputs": list(inputs),
    }


def of_study(flights: object, options: Options, seen: Mapping[str, Fingerprint]) -> list[Input]:
    """Built-in regions and the example wind are no files, and go with flowplan's version."""
    areas = {
        role: [item for item in items if not (isinstance(item, str) and is_area_code(item))]
        for role, items in (("avoid", options.avoid), ("zone", options.zone))
    }
    sources: dict[str, Sequence[object]] = {
        "flights": [flights],
        "aircraft": [options.aircraft],
        "airports": [options.airports],
        "alliances": [options.alliances],
        "wake": [options.wake_table],
        "wind": [
            item for item in options.wind if not (isinstance(item, str) and item == "example")
        ],
        **areas,
        "config": [options.config],
    }
    # A list that `read_flights` made may have been edited since, so it is named beside its files.
    earlier = flights._inputs if isinstance(flights, FlightList) else []
    return [*earlier, *(entry for entry in _inputs(sources, seen) if entry not in earlier)]


def of_replan(
    old: Mapping[str, Any], given: Options, seen: Mapping[str, Fingerprint]
) -> list[Input]:
    """Those in the old plan's summary, and then the updates."""
    unknown = Fingerprint(None, note=f"Not hashed: flowplan {old['version']} read it.")
    first = [_input("flights", old.get("source", ""), unknown)]
    added = _inputs({"updates": [given.updates], "config": [given.config]}, seen)
    return [*old.get("provenance", {}).get("inputs", first), *added]


def _inputs(
    sources: Mapping[str, Sequence[object]], seen: Mapping[str, Fingerprint]
) -> list[Input]:
    return [
        _input(role, name, fingerprint)
        for role, some in sources.items()
        for source in some
        if source is not None
        for name, fingerprint in _files(source, seen)
    ]


def _input(role: str, name: str, fingerprint: Fingerprint) -> Input:
    return {"role": role, "name": name, **fingerprint._asdict()}


def _files(source: object, seen: Mapping[str, Fingerprint]) -> Iterator[tuple[str, Fingerprint]]:
    if isinstance(source, AppliedConfig):
        yield source[:], source.fingerprint  # a slice is plain text
    elif not isinstance(source, str | os.PathLike):
        yield str(plain(source)), _IN_MEMORY
    elif (path := os.fspath(source)) in seen:
        is_built_in = path.startswith(str(DATA))
        yield f"built-in {Path(path).name}" if is_built_in else name_of(path), seen[path]
        yield from ((name_of(other), seen[other]) for other in seen if _goes_with(other, path))
    elif parts := {Path(p).name: seen[p] for p in seen if Path(p).parent == Path(path)}:
        yield name_of(path), Fingerprint.of_folder(parts, "the files that were read")
    else:
        yield name_of(path), _NOT_READ


def _goes_with(other: str, path: str) -> bool:
    """A shapefile's names and projection are in files beside it."""
    return (
        other != path
        and re.sub(r"(?i)\.(dbf|prj|shx|cpg)\b", ".shp", other).lower() == path.lower()
    )


@cache
def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
