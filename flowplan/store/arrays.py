"""Arrays as flowplan writes them: named dimensions, units, and a checksum on every chunk."""

import json
from collections.abc import AsyncIterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import zarr
from numcodecs import CRC32C, VLenUTF8, Zstd
from numpy.typing import NDArray
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.storage import FsspecStore, LocalStore, MemoryStore

from flowplan.errors import BrokenRunError
from flowplan.store.place import Place

_UNITS = {"kg_per_km": "kg/km", "m_per_s": "m/s"}
_UNITS |= {"kg": "kg", "km": "km", "kmh": "km/h", "min": "min", "percent": "percent"}
_UNITS |= {"lat": "degrees_north", "lon": "degrees_east"}
_LEVEL = 1


class DamagedError(BrokenRunError):
    """A chunk is missing from the store, or fails its checksum."""


def fill_value(dtype: Any) -> Any:
    return {"f": np.nan, "i": -1}.get(np.dtype(dtype).kind, "")


class _RemoteStore(FsspecStore):
    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        # A folder's marker is listed as "", and Zarr would find the group in itself without end.
        async for name in super().list_dir(prefix):
            if name:
                yield name


def zarr_store(place: Place) -> LocalStore | FsspecStore:
    """To read from. Given the path as text, Zarr would let fsspec interpret it."""
    if place.is_local:
        return LocalStore(place.url, read_only=True)
    files = FsspecStore.from_url(place.unchained_url, place.remote_options).fs
    return _RemoteStore(files, read_only=True, path=files._strip_protocol(place.url))


def group_metadata(attributes: dict[str, Any]) -> bytes:
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}).encode()


def write_attributes(group: Place, attributes: dict[str, Any], *, if_absent: bool = False) -> None:
    (group / "zarr.json").write(group_metadata(attributes), if_absent=if_absent)


def read_attributes(group: Place) -> dict[str, Any]:
    """None at all, if the group is missing or damaged."""
    try:
        return dict(json.loads((group / "zarr.json").read() or b"")["attributes"])
    except (ValueError, KeyError, TypeError):
        return {}


def read_metadata(array: Place) -> dict[str, Any]:
    try:
        return dict(json.loads((array / "zarr.json").read() or b""))
    except (ValueError, TypeError):
        raise DamagedError(f"The metadata of {array} is damaged.") from None


def _create(
    group: zarr.Group,
    name: str,
    dimensions: dict[str, int],
    chunks: tuple[int, ...],
    dtype: Any,
) -> "zarr.Array[Any]":
    """An array that reads as NaN, -1 or "" where unwritten. Its name ends in its units."""
    units = next((units for end, units in _UNITS.items() if f"_{name}".endswith(f"_{end}")), None)
    return group.create_array(
        name,
        shape=tuple(dimensions.values()),
        chunks=tuple(max(length, 1) for length in chunks),
        dtype=dtype,
        fill_value=fill_value(dtype),
        compressors=[ZstdCodec(level=_LEVEL), Crc32cCodec()],
        dimension_names=list(dimensions),
        attributes={"units": units} if units else {},
        config={"write_empty_chunks": True},  # so that a chunk is absent only if it was lost
    )


@lru_cache
def array_metadata(name: str, dtype: type, chunks: tuple[int, ...], **dimensions: int) -> bytes:
    """Zarr takes milliseconds to make it, and round after round needs the same."""
    files: dict[str, Any] = {}
    _create(zarr.create_group(MemoryStore(files)), name, dimensions, chunks, dtype)
    return bytes(files[f"{name}/zarr.json"].to_bytes())


def table_files(dimension: str, columns: Mapping[str, NDArray[Any]]) -> dict[str, bytes]:
    """The files of a group that has an array for each column, and lists them."""
    files: dict[str, Any] = {}
    group = zarr.create_group(MemoryStore(files), attributes={"columns": list(columns)})
    for name, values in columns.items():
        dtype = values.dtype if values.dtype.kind in "fi" else str
        _create(group, name, {dimension: len(values)}, values.shape, dtype)[:] = values
    return {name: buffer.to_bytes() for name, buffer in files.items()}


def grid_files(
    axes: Mapping[str, NDArray[Any]], fields: Mapping[str, NDArray[Any]], about: dict[str, Any]
) -> dict[str, bytes]:
    """The same for fields that lie on some axes."""
    files: dict[str, Any] = {}
    group = zarr.create_group(MemoryStore(files), attributes=about | {"columns": [*axes, *fields]})
    sizes = {name: len(values) for name, values in axes.items()}
    for name, values in {**axes, **fields}.items():
        dimensions = {name: len(values)} if name in axes else sizes
        _create(group, name, dimensions, values.shape, values.dtype)[:] = values
    return {name: buffer.to_bytes() for name, buffer in files.items()}


def read_table(place: Place) -> dict[str, Any]:
    group = zarr.open_group(zarr_store(place), mode="r", zarr_format=3, use_consolidated=False)
    return {name: array[:] for name, array in sorted(group.arrays())}


# Tasks' chunks go straight through the arrays' codecs. Zarr's indexing takes milliseconds a call,
# which the driver would pay for every task, and it reads a missing chunk as the fill value.


def write_chunk(array: Place, index: tuple[int, ...], values: NDArray[Any]) -> None:
    if values.dtype == object:
        plain = VLenUTF8().encode(values)
    else:
        plain = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    _chunk(array, index).write(bytes(CRC32C().encode(Zstd(_LEVEL).encode(plain))))


def read_chunk(array: Place, index: tuple[int, ...], dtype: type) -> NDArray[Any]:
    """Its values in a row."""
    if (data := _chunk(array, index).read()) is None:
        raise DamagedError(f"A chunk of {array} is missing.")
    try:
        plain = Zstd().decode(CRC32C().decode(data))
        if dtype is str:
            return np.asarray(VLenUTF8().decode(plain))
        return np.frombuffer(plain, np.dtype(dtype).newbyteorder("<"))
    except (ValueError, RuntimeError):
        raise DamagedError(f"A chunk of {array} is damaged.") from None


def _chunk(array: Place, index: tuple[int, ...]) -> Place:
    return array / "/".join(map(str, ("c", *index)))
