"""Arrays as flowplan writes them: named dimensions, units, and a checksum on every chunk."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
import zarr
from numcodecs import CRC32C, Zstd
from numpy.typing import NDArray
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.storage import MemoryStore

from flowplan.errors import BrokenRunError
from flowplan.store.place import Place

_UNITS = {"kg": "kg", "km": "km", "kmh": "km/h", "min": "min", "percent": "percent"}
_UNITS |= {"lat": "degrees_north", "lon": "degrees_east"}
_LEVEL = 1


class DamagedError(BrokenRunError):
    """A chunk is missing from the store, or fails its checksum."""


def fill_value(dtype: Any) -> Any:
    return {"f": np.nan, "i": -1}.get(np.dtype(dtype).kind, "")


@contextmanager
def staged(place: Place) -> Iterator[zarr.Group]:
    """A group that is built in memory and then written."""
    files: dict[str, Any] = {}
    yield zarr.create_group(MemoryStore(files))
    place.write_all({name: buffer.to_bytes() for name, buffer in files.items()})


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


def _create(
    group: zarr.Group,
    name: str,
    dimensions: dict[str, int],
    chunks: tuple[int, ...],
    dtype: Any,
) -> "zarr.Array[Any]":
    """An array that reads as NaN, -1 or "" where unwritten. Its name ends in its units."""
    units = "kg/km" if name.endswith("kg_per_km") else _UNITS.get(name.rpartition("_")[2])
    return group.create_array(
        name,
        shape=tuple(dimensions.values()),
        chunks=tuple(max(length, 1) for length in chunks),
        dtype=dtype,
        fill_value=fill_value(dtype),
        compressors=[ZstdCodec(level=_LEVEL), Crc32cCodec()],
        dimension_names=list(dimensions),
        attributes={"units": units} if units else {},
    )


@lru_cache
def array_metadata(name: str, dtype: type, chunks: tuple[int, ...], **dimensions: int) -> bytes:
    """Zarr takes milliseconds to make it, and round after round needs the same."""
    files: dict[str, Any] = {}
    _create(zarr.create_group(MemoryStore(files)), name, dimensions, chunks, dtype)
    return bytes(files[f"{name}/zarr.json"].to_bytes())


def write(group: zarr.Group, name: str, dimension: str, values: NDArray[Any]) -> None:
    dtype = values.dtype if values.dtype.kind in "fi" else str
    _create(group, name, {dimension: len(values)}, values.shape, dtype)[:] = values


# Tasks' chunks go straight through the arrays' codecs. Zarr's indexing takes milliseconds a call,
# which the driver would pay for every task, and it reads a missing chunk as the fill value.


def write_chunk(array: Place, index: tuple[int, ...], values: NDArray[Any]) -> None:
    little_endian = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    _chunk(array, index).write(bytes(CRC32C().encode(Zstd(_LEVEL).encode(little_endian))))


def read_chunk(array: Place, index: tuple[int, ...], dtype: type) -> NDArray[Any]:
    """Its values in a row."""
    if (data := _chunk(array, index).read()) is None:
        raise DamagedError(f"A chunk of {array} is missing.")
    try:
        return np.frombuffer(
            Zstd().decode(CRC32C().decode(data)), np.dtype(dtype).newbyteorder("<")
        )
    except (ValueError, RuntimeError):
        raise DamagedError(f"A chunk of {array} is damaged.") from None


def _chunk(array: Place, index: tuple[int, ...]) -> Place:
    return array / "/".join(map(str, ("c", *index)))
