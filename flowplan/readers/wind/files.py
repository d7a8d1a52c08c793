"""Open netCDF, Zarr and GRIB as xarray Datasets, without reading their values."""

import os
import shutil
import zipfile
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

import fsspec
import xarray as xr

from flowplan.errors import FlowplanError
from flowplan.readers.sources import open_url, require_bytes

_LAZY: dict[str, Any] = {"chunks": None, "cache": False, "decode_timedelta": True}
_BLOCK_BYTES = 1 << 20
_ZARR_MARKS = ("zarr.json", ".zmetadata", ".zgroup")
_GRIB_KEYS = [
    {"typeOfLevel": "isobaricInhPa", "shortName": name, "stepType": "instant"} for name in "uv"
]


def datasets(path: str, stack: ExitStack) -> list[xr.Dataset]:
    """The form is told by the content. They can be read until the stack is closed."""
    if "://" not in path:
        return _local(Path(path).expanduser(), stack)
    if _is_remote_zarr(path):
        return [stack.enter_context(_zarr(path))]
    with suppress(ValueError, OSError):  # netCDF 4 is read in parts, if the server sends parts
        file = stack.enter_context(open_url(path, block_size=_BLOCK_BYTES, cache_type="blockcache"))
        if _first_bytes(file).startswith(b"\x89HDF") and _can_seek(file):
            return [stack.enter_context(xr.open_dataset(file, engine="h5netcdf", **_LAZY))]
    copy = Path(stack.enter_context(TemporaryDirectory()), "wind")
    whole = {"block_size": 0} if path.startswith("http") else {}
    with open_url(path, **whole) as source, copy.open("wb") as target:
        shutil.copyfileobj(source, target)
    return _local(copy, stack)


def _first_bytes(file: IO[bytes]) -> bytes:
    start = file.read(1024)
    file.seek(0)
    return start


def _can_seek(file: IO[bytes]) -> bool:
    file.seek(-1, os.SEEK_END)
    last = file.read(1)
    file.seek(0)
    return len(last) == 1


def _is_remote_zarr(url: str) -> bool:
    files, root = fsspec.core.url_to_fs(url)
    return any(files.isfile(f"{root.rstrip('/')}/{mark}") for mark in _ZARR_MARKS)


def _zarr(store: str | Path) -> xr.Dataset:
    """Over HTTP a store cannot be listed, so its consolidated metadata is tried first."""
    with suppress(ValueError, KeyError, FileNotFoundError):
        return xr.open_dataset(store, engine="zarr", consolidated=True, **_LAZY)
    return xr.open_dataset(store, engine="zarr", consolidated=False, **_LAZY)


def _local(path: Path, stack: ExitStack) -> list[xr.Dataset]:
    if path.is_dir():
        if not any((path / mark).exists() for mark in _ZARR_MARKS):
            raise ValueError("it is a folder, but not a Zarr store")
        return [stack.enter_context(_zarr(path))]
    with path.open("rb") as file:
        start = _first_bytes(file)
    if start.startswith(b"PK\x03\x04"):
        return _unzipped(path, stack)
    if start.startswith(b"CDF\x05"):
        raise ValueError("it is netCDF's 64-bit data format; convert it with `nccopy -k nc4`")
    if start.startswith(b"CDF") or b"\x89HDF" in start:
        engine = "scipy" if start.startswith(b"CDF") else "h5netcdf"
        return [stack.enter_context(xr.open_dataset(path, engine=engine, **_LAZY))]
    if b"GRIB" in start:
        return _grib(path, stack)
    raise ValueError("it is not netCDF, Zarr or GRIB")


def _unzipped(path: Path, stack: ExitStack) -> list[xr.Dataset]:
    """The Copernicus store sends a zip of netCDF files."""
    folder = Path(stack.enter_context(TemporaryDirectory()))
    with zipfile.ZipFile(path) as archive:
        require_bytes(sum(member.file_size for member in archive.infolist()))
        archive.extractall(folder)
    if stores := [mark.parent for name in _ZARR_MARKS for mark in folder.rglob(name)]:
        return _local(min(stores, key=lambda store: len(store.parts)), stack)
    files = sorted([*folder.rglob("[!.]*.nc*"), *folder.rglob("[!.]*.gr*b*")])
    return [dataset for file in files for dataset in _local(file, stack)]


def _grib(path: Path, stack: ExitStack) -> list[xr.Dataset]:
    try:
        import_module("cfgrib")
    except (ImportError, RuntimeError):  # the latter, if ecCodes lacks its library
        raise FlowplanError(
            "Reading a GRIB file needs flowplan's `grib` extra. "
            'Install it with pip install "flowplan[grib]".'
        ) from None
    # One variable at a time, since cfgrib needs a whole hypercube. Its index stays out of the
    # user's folder, and serves both.
    index = str(Path(stack.enter_context(TemporaryDirectory()), "{short_hash}.idx"))
    opened = (
        xr.open_dataset(
            path,
            engine="cfgrib",
            backend_kwargs={"indexpath": index, "filter_by_keys": keys, "errors": "raise"},
            **_LAZY,
        )
        for keys in _GRIB_KEYS
    )
    return [stack.enter_context(dataset) for dataset in opened]
