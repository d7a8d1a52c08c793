"""Open a Zarr store so that a lost chunk is noticed. Zarr would read it as the fill value."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from flowplan.readers.wind.cube import WindError


class _GuardedStore(WrapperStore[Store]):
    #: The arrays whose fill value would pass for a wind.
    guarded: frozenset[str] = frozenset()

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        value = await super().get(key, prototype, byte_range)
        is_chunk = key[-1:].isdigit()
        if value is None and is_chunk and key.partition("/")[0] in self.guarded:
            raise WindError(
                f"is missing the chunk {key}, so the wind there is unknown. Copy the store again. "
                "If the air there is calm, write the store with write_empty_chunks=True."
            )
        return value


def open_store(path: str | Path, options: dict[str, Any]) -> xr.Dataset:
    store = _GuardedStore(
        LocalStore(path, read_only=True)
        if isinstance(path, Path)
        else FsspecStore.from_url(path, read_only=True)
    )
    # Over HTTP a store cannot be listed, so consolidated metadata is used if there is any.
    dataset = xr.open_dataset(store, engine="zarr", **options)  # type: ignore[arg-type]
    store.guarded = frozenset(
        name
        for name, array in zarr.open_group(store, mode="r").arrays()
        if name in dataset.data_vars
        and array.ndim >= 2
        and not _is_missing(array.fill_value, dataset[name])
    )
    return dataset


def _is_missing(fill_value: Any, variable: xr.DataArray) -> bool:
    marks = [variable.encoding.get(key) for key in ("_FillValue", "missing_value")]
    is_nan = isinstance(fill_value, float | np.floating) and np.isnan(fill_value)
    return is_nan or (fill_value is not None and any(np.any(fill_value == own) for own in marks))
