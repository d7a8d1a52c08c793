"""A field on rising axes, whatever order and longitude convention its file had."""

from collections.abc import Sequence

import numpy as np

from flowplan.readers.wind.cube import Slab, WindError


def regular(slab: Slab) -> Slab:
    """Borders with no data are cut off, and a field that circles the globe is closed."""
    lat, lon, values, member = slab
    if not (np.abs(lat) <= 90.001).all() or not (np.abs(lon) <= 720).all():
        raise WindError("has no grid of latitudes and longitudes in degrees. Regrid it.")
    lat, rows = np.unique(lat.astype(float).round(6), return_index=True)
    lon, columns = np.unique((lon.astype(float).round(4) + 180) % 360 - 180, return_index=True)
    values = values[np.ix_(rows, columns)]
    has_data = np.isfinite(values)
    if min(has_data.any(axis=0).sum(), has_data.any(axis=1).sum()) < 2:
        raise WindError(
            "has no area of wind at this level and time: its values are missing. Use another."
        )
    values = np.where(has_data, values, np.nan)

    first, last = np.flatnonzero(has_data.any(axis=1))[[0, -1]]
    lat, values = lat[first : last + 1], values[first : last + 1]
    steps = np.diff(lon, append=lon[0] + 360)
    if steps.max() < 1.5 * np.median(steps) and len(lon) > 3:
        return Slab(lat, np.append(lon, lon[0] + 360), np.hstack([values, values[:, :1]]), member)
    columns = np.roll(np.arange(len(lon)), -1 - steps.argmax())  # from the region's western edge
    first, last = np.flatnonzero(has_data[:, columns].any(axis=0))[[0, -1]]
    columns = columns[first : last + 1]
    return Slab(
        lat, lon[columns[0]] + (lon[columns] - lon[columns[0]]) % 360, values[:, columns], member
    )


def share_a_grid(slabs: Sequence[Slab]) -> bool:
    return all(
        axis.shape == first.shape and np.allclose(axis, first, atol=1e-3)
        for slab in slabs
        for axis, first in zip(slab[:2], slabs[0][:2], strict=True)
    )
