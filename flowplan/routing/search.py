"""Routes in wind or round regions: initial guesses from the lattice, optimised as trajectories."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from flowplan.model.arrays import Floats, Ints, put, stacked, take
from flowplan.routing.lattice.costs import Parties
from flowplan.routing.lattice.graph import Fields, Lattice
from flowplan.routing.lattice.guesses import Breadth, Guesses, guesses
from flowplan.routing.orders import catalogue
from flowplan.routing.sky import Sky
from flowplan.routing.trajectory.kernel import Accuracy, Networks, Trajectories
from flowplan.routing.trajectory.optimiser import Search, initial, optimise, refine, waypoint_room

#: The share of a plan's cost that is allowed for routes better than a wide search finds.
TOLERANCE = 2e-4
#: What refining gains on the best coarse route is less than this share.
COARSE_TOLERANCE = 5e-3

COARSE = Accuracy(400.0, 3, 12.0, 12.0, 0.1, stiffness=30.0, stages=2, is_strict=False)
FINE = Accuracy(130.0, 2, 3.0, 0.4, 0.008, stiffness=300.0, stages=12, is_strict=True)
SEARCH = Search(COARSE, FINE, near=6e-4)
_T = TypeVar("_T")
_SOLO_BREADTH, _SOLO_PER_BATCH = Breadth(1e-2, 350.0, 0, 0, 1, 3), 64


def parties_of(
    lattice: Lattice,
    airports: Floats,
    least_km: Floats,
    region: Ints,
    weight: Floats,
    speed_kmh: Floats,
) -> tuple[Fields, Parties]:
    """Whatever the departure times. The arguments are as in `Parties`."""
    fields, numbers = lattice.fields(airports, region[:, 1 << np.arange(airports.shape[2])])
    count, _, size = numbers.shape
    figures = airports, numbers, least_km, region, weight, lattice.slowness(speed_kmh)
    clock, leaves = np.zeros((count, size, 6)), catalogue(size).leaves
    return fields, Parties._make(
        [*map(np.ascontiguousarray, figures), clock, leaves, False, 0.0, False]
    )


def coarse_routes(sky: Sky, networks: Networks, found: Guesses) -> Trajectories:
    """`networks` has a row for each guess."""
    starts = initial(found.points, found.via, networks.range_kmh.mean(axis=-1))
    return optimise(sky, networks, starts, COARSE)


def solo_routes(sky: Sky, lattice: Lattice, airports: Floats, networks: Networks) -> Trajectories:
    """For (flight, side, 3) airports. The cost is inf if there is no route."""

    def routes(rows: Ints) -> Trajectories:
        count, kmh = len(rows), networks.range_kmh[rows].mean(axis=-1)
        ends = airports[rows, :, None]
        posed = parties_of(
            lattice, ends, np.zeros((count, 2, 1)), networks.region[rows], np.ones((count, 2)), kmh
        )
        found = guesses(lattice.graph, *posed, _SOLO_BREADTH)
        tried = take(networks, rows[found.row])
        source, fine = refine(sky, tried, found.row, coarse_routes(sky, tried, found), SEARCH)
        best = initial(airports[rows], np.full((count, 2, waypoint_room(sky), 3), np.nan), kmh)
        best.cost_kg[:] = np.inf
        put(best, found.row[source], fine)
        return best

    keys = np.hstack([part.reshape(len(airports), -1) for part in (airports, *networks)])
    _, first, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return take(stacked(on_every_core(routes, first, _SOLO_PER_BATCH)), same)


def on_every_core(function: Callable[[Ints], _T], rows: Ints, most: int) -> Sequence[_T]:
    """In batches, which depend on the rows alone. Kernels release the GIL."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(function, np.array_split(rows, len(rows) // most + 1)))
