"""Open netCDF, Zarr and GRIB, packed or not, and list their winds without reading any values."""

import bz2
import gzip
import lzma
import os
import re
import shutil
import tarfile
import zipfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

import fsspec
import xarray as xr

from flowplan.readers.fingerprints import note_stored
from flowplan.readers.sources import open_url, require_bytes
from flowplan.readers.wind.cube import Contents
from flowplan.readers.wind.grib import add_messages
from flowplan.readers.wind.stores import open_store
from flowplan.readers.wind.variables import add_variables

# Dates are decoded later, and only the wind's, so that another variable's cannot be in the way.
_LAZY: dict[str, Any] = {
    "chunks": None,
    "cache": False,
    "decode_times": False,
    "decode_timedelta": False,
}
_BLOCK_BYTES = 1 << 20
_MOST_LAYERS = 4
_ZARR_MARKS = ("zarr.json", ".zmetadata", ".zgroup")
_STREAMS: dict[str, Callable[[Path], Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
#: How each form starts. A user block may precede HDF5, and a bulletin's heading GRIB.
_FORMS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK\x03\x04",
    "tar": rb".{257}ustar",
    "cdf5": rb"CDF\x05",
    "scipy": rb"CDF[\x01\x02]",
    "h5netcdf": rb".*\x89HDF",
    "grib": rb".*GRIB(...[\x01\x02]|\Z)",
}


def add_file(path: str, contents: Contents, stack: ExitStack) -> None:
    """The form is told by the content. The winds can be read until the stack is closed."""
    if "://" not in path:
        local = Path(path).expanduser()
    elif (dataset := _read_in_parts(path, stack)) is not None:
        note_stored(path, None)
        return add_variables(stack.enter_context(dataset), contents)
    else:
        local = Path(stack.enter_context(TemporaryDirectory()), "wind")
        whole = {"block_size": 0} if path.startswith("http") else {}
        with open_url(path, **whole) as source, local.open("wb") as target:
            shutil.copyfileobj(source, target)
    if _form(local) is None:
        is_folder = local.is_dir()
        raise ValueError(
            "it is a folder, but not a Zarr store"
            if is_folder
            else "it is not netCDF, Zarr or GRIB"
        )
    note_stored(path, local)
    return _add_local(local, contents, stack)


def _read_in_parts(url: str, stack: ExitStack) -> xr.Dataset | None:
    """Zarr can be, and so can netCDF 4 if the server sends parts."""
    if _is_remote_zarr(url):
        return open_store(url, _LAZY)
    with suppress(ValueError, OSError):
        file = stack.enter_context(open_url(url, block_size=_BLOCK_BYTES, cache_type="blockcache"))
        if _first_bytes(file).startswith(b"\x89HDF") and _can_seek(file):
            return xr.open_dataset(file, engine="h5netcdf", **_LAZY)
    return None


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


def _form(path: Path) -> str | None:
    if path.is_dir():
        return "zarr" if any((path / mark).exists() for mark in _ZARR_MARKS) else None
    with path.open("rb") as file:
        start = _first_bytes(file)
    return next((form for form, magic in _FORMS.items() if re.match(magic, start, re.DOTALL)), None)


def _add_local(path: Path, contents: Contents, stack: ExitStack, layers: int = 0) -> None:
    """Whatever else an archive holds, such as a README or an index, is passed over."""
    match form := _form(path):
        case None:
            for member in sorted(path.glob("[!.]*")):
                _add_local(member, contents, stack, layers)
        case "zarr":
            add_variables(stack.enter_context(open_store(path, _LAZY)), contents)
        case "scipy" | "h5netcdf":
            add_variables(
                stack.enter_context(xr.open_dataset(path, engine=form, **_LAZY)), contents
            )
        case "grib":
            add_messages(path, contents)
        case "cdf5":
            raise ValueError("it is netCDF's 64-bit data format; convert it with `nccopy -k nc4`")
        case _:
            if layers == _MOST_LAYERS:
                raise ValueError(f"it is packed more than {_MOST_LAYERS} times over")
            folder = Path(stack.enter_context(TemporaryDirectory()))
            _unpack(path, form, folder)
            _add_local(folder, contents, stack, layers + 1)


def _unpack(path: Path, form: str, folder: Path) -> None:
    if form == "zip":
        with zipfile.ZipFile(path) as archive:
            require_bytes(sum(member.file_size for member in archive.infolist()))
            archive.extractall(folder)
    elif form == "tar":
        with tarfile.open(path) as tar:
            members = [member for member in tar if member.isfile()]
            require_bytes(sum(member.size for member in members))
            tar.extractall(folder, members, filter="data")
    else:
        with _STREAMS[form](path) as source, (folder / "wind").open("wb") as target:
            while piece := source.read(_BLOCK_BYTES):
                require_bytes(target.tell() + len(piece))
                target.write(piece)
