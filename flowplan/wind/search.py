"""The best route of a flight or a formation in wind: refine every sketch, and keep the best."""

from collections.abc import Callable, Iterable

import numpy as np

from flowplan.model.air import Air
from flowplan.model.arrays import Floats, Ints, least_of_each, near_least, take
from flowplan.shaping.kernel import Brief, Care, Shapes
from flowplan.shaping.mesh import MOST_WAYPOINTS
from flowplan.shaping.shaper import shape, starting
from flowplan.wind.lattice import Lattice
from flowplan.wind.sketches import Party, lone_ways, sketches

#: The share of a plan's fuel that is allowed for routes better than those found.
TOLERANCE = 2e-4

_ROUGH = Care(400.0, 3, 12.0, 12.0, 0.1, stiffness=1.0, stages=1, is_strict=False)
_FINE = Care(130.0, 2, 3.0, 0.4, 0.008, stiffness=1.0, stages=2, is_strict=True)
#: Rough routes within this share of each other may change places when they are refined.
_ROUGH_SPREAD = 6e-4
#: What refining gains on the best rough route is less than this share.
ROUGH_TOLERANCE = 5e-3


def rough_routes(
    air: Air,
    lattice: Lattice,
    parties: Iterable[Party],
    order: Ints | None,
    brief_of: Callable[[Ints, Ints], Brief],
) -> tuple[Ints, Ints, Brief, Shapes] | None:
    """Several for each party: its row, their order, and what `brief_of` made of those two."""
    found = [
        (row, *sketch)
        for row, party in enumerate(parties)
        for sketch in sketches(lattice, party, None if order is None else order[row])
    ]
    if not found:
        return None
    row, orders, points, via = map(np.array, zip(*found, strict=True))
    brief = brief_of(row, orders)
    return (
        row,
        orders,
        brief,
        shape(air, brief, starting(points, via, brief.range_kmh[..., 0]), _ROUGH),
    )


def refined(air: Air, brief: Brief, row: Ints, rough: Shapes) -> tuple[Ints, Shapes]:
    """The best for each `row` that has any, and which of the rough routes it came from."""
    near = near_least(row, rough.fuel_kg, _ROUGH_SPREAD, same=2e-5)
    fine = shape(air, take(brief, near), take(rough, near), _FINE)
    best = least_of_each(row[near], fine.fuel_kg)
    return near[best], take(fine, best)


def refined_anew(air: Air, brief: Brief, row: Ints, rough: Shapes) -> tuple[Ints, Shapes]:
    """The same for rough routes that were shaped to another brief."""
    return refined(air, brief, row, shape(air, brief, rough, _ROUGH))


def likely_kmh(speeds: Floats) -> Floats:
    """One speed to sketch with, for each `Airspeed` along the last axis."""
    return np.where(speeds[..., 3] > 0, speeds[..., 0], speeds[..., 1:3].mean(axis=-1))


def least_time(
    air: Air, lattice: Lattice, start: Floats, end: Floats, speeds: Floats
) -> tuple[Floats, Floats]:
    """The least air distances, at a row of `Airspeed` each, and their routes' waypoints.

    A distance is inf if no route stays inside the field.
    """
    middles = ((kmh, kmh) for kmh in likely_kmh(speeds))
    ways = [lone_ways(lattice, *own) for own in zip(start, end, middles, strict=True)]
    row = np.repeat(np.arange(len(ways)), list(map(len, ways)))
    count, kmh = len(row), np.stack([speeds[row, 0]] * 2, axis=1)
    brief = Brief(
        parent=np.tile([1, -1], (count, 1)),
        company=np.ones((count, 2), dtype=np.int64),
        least_km=np.zeros((count, 2)),
        drag=np.ones((count, 2, 1)),
        members=np.tile([1.0, 0, 1, 0, 0], (count, 1, 1)),  # so that fuel is air distance
        range_kmh=np.stack([kmh] * 2, axis=-1),
        kindest=np.stack([speeds[row, 1:]] * 2, axis=1),
        give_up_kg=np.full(count, np.inf),
    )
    points, via = np.stack([start[row], end[row]], axis=1), np.stack([np.vstack(ways)] * 2, axis=1)
    own, fine = refined(air, brief, row, shape(air, brief, starting(points, via, kmh), _ROUGH))
    km, via = np.full(len(start), np.inf), np.full((len(start), MOST_WAYPOINTS, 3), np.nan)
    km[row[own]], via[row[own]] = fine.fuel_kg, fine.via[:, 0]
    return km, via
