"""One horizontal wind field, as kernels read it."""

from typing import NamedTuple

from flowplan.model.arrays import Floats


class Air(NamedTuple):
    """Interpolated bilinearly. A field that circles the globe repeats its first meridian."""

    lat_deg: Floats  # rising
    lon_deg: Floats  # rising, and spanning at most 360
    kmh: Floats  # (lat, lon, 2): eastward and northward
    #: Routes stay within these south, north, west and east limits, which are infinite if none.
    limits_deg: Floats
    step_km: float  # the wind is read this often along a leg
