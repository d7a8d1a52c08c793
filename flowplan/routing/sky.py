"""What routes pass through: still air or a wind, with or without regions that they must avoid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowplan.errors import FlowplanError
from flowplan.model.air import Air
from flowplan.model.airspace import Airspace
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.earth import lat_lon_deg
from flowplan.routing.airspace.barriers import Barriers, barriers_of, merged, world

_MOST_CLASSES = 150


class Sky(NamedTuple):
    """A *class* is a set of closed areas, and is also the region that a flight alone keeps out of.

    The first class holds only what is closed to every flight.
    """

    air: Air | None = None
    barriers: Barriers | None = None
    union: Ints = np.zeros((1, 1), dtype=np.int64)  # (class, class): that of two flights together
    #: Added to a class for the region of a shared leg, which also keeps inside any zone.
    shared: int = 0

    @property
    def is_searched(self) -> bool:
        """Whether legs have waypoints, and no geometry gives the best route."""
        return self.air is not None or self.barriers is not None

    def regions(self, classes: Ints) -> Ints:
        """By (formation, mask), the region that a leg keeps out of, from (formation, member)."""
        regions = np.zeros((len(classes), 1), dtype=np.int64)
        for member in classes.T:
            regions = np.hstack([regions, self.union[regions, member[:, None]]])
        return regions + self.shared * (np.bitwise_count(np.arange(regions.shape[1])) > 1)


def restricted(
    air: Air | None, airspace: Airspace, airports: Floats, airlines: Sequence[str]
) -> tuple[Sky, Ints]:
    """The sky for flights with (flight, side, 3) airports, and each one's class."""
    is_closed = closed_to(airspace, airports, airlines)
    own = [tuple(row) for row in is_closed.tolist()]
    to_all = tuple(bool(area.all()) for area in is_closed.T)
    sets = dict.fromkeys([to_all, *sorted(set(own))])
    while len(sets) <= _MOST_CLASSES and (
        more := {_either(a, b) for a in sets for b in sets} - sets.keys()
    ):
        sets |= dict.fromkeys(sorted(more))
    if len(sets) > _MOST_CLASSES:
        raise FlowplanError(
            f"These flights need over {_MOST_CLASSES} different sets of closed areas, since many "
            "start, end or are exempt in one. Give --avoid fewer areas, or give several one name."
        )
    number = {areas: place for place, areas in enumerate(sets)}
    shapes = np.array([area.shape for area in airspace.closed], dtype=object)
    regions = [merged(list(shapes[np.flatnonzero(areas)])) for areas in sets]
    if airspace.zone:
        outside = world().difference(merged([area.shape for area in airspace.zone]))
        regions += [
            merged([region, outside]) if not region.is_empty else outside for region in regions
        ]
    union = np.array([[number[_either(a, b)] for b in sets] for a in sets])
    sky = Sky(air, barriers_of(regions), union, len(sets) * bool(airspace.zone))
    return sky, np.array([number[areas] for areas in own], dtype=np.int64)


def closed_to(airspace: Airspace, airports: Floats, airlines: Sequence[str]) -> Bools:
    """By (flight, closed area). One that holds a flight's origin or destination is open to it."""
    import shapely

    lat, lon = lat_lon_deg(airports)
    is_closed = np.empty((len(airports), len(airspace.closed)), dtype=bool)
    for column, area in enumerate(airspace.closed):
        holds_an_end = shapely.intersects_xy(area.shape, lon, lat).any(axis=1)
        is_closed[:, column] = ~(holds_an_end | np.isin(airlines, area.exempt))
    return is_closed


def _either(a: tuple[bool, ...], b: tuple[bool, ...]) -> tuple[bool, ...]:
    return tuple(map(max, a, b))
