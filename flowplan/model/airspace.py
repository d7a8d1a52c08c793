"""Where aircraft may not fly, and where they may fly together."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from shapely import MultiPolygon


@dataclass(frozen=True)
class Area:
    """On the ground, at all levels. Its edges are straight in longitude and latitude."""

    name: str
    #: Valid, with longitudes from -180 to 180, so it is cut there if it crosses that meridian.
    shape: "MultiPolygon"
    #: The airlines that may enter it, if it is closed.
    exempt: tuple[str, ...] = ()


@dataclass(frozen=True)
class Airspace:
    """At least one of the two has an area."""

    closed: tuple[Area, ...] = ()
    zone: tuple[Area, ...] = ()  # every shared leg lies inside these, if there are any
