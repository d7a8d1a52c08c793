"""From initial guesses to a formation's best trajectory, which under `meet` bends for its shift.

Every medium's rendezvous is found here. The problem is not convex: an early flight can lose time
on either side of a late one, further along, or in what is left of its climb.
"""

from collections.abc import Sequence

import numpy as np

from flowplan.evaluation.legs import Routes, least_km
from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Floats, Ints, least_of_each, put, stacked, take
from flowplan.model.earth import beside, distance_km
from flowplan.model.fleet import Fleet
from flowplan.model.formations import subsets
from flowplan.model.objective import Objective
from flowplan.model.timing import DAY_MIN
from flowplan.routing.orders import layout
from flowplan.routing.trajectory.kernel import Networks
from flowplan.routing.trajectory.optimiser import Search, initial, optimise, refine

_COARSE_ERROR = 1e-3
_SOONER_KM, _LEAST_DOG_LEG_KM = 200.0, 5.0
#: Shares of the shared leg, and of a first leg.
_SLIDES, _DOG_LEG = (0.1, 0.25, 0.45, 0.7), 0.25
#: By size, where the joins start besides where they are: km from where the last flight leaves,
#: and degrees left of its way to the break.
_JOINS = {
    2: np.array(
        [(350, 50), (350, -50), (350, 130), (350, -130), (1500, 15), (1500, -15), (4000, 0)]
    ),
    3: np.array([(600, 40), (600, -40)]),
}


def improve(
    model: FlightModel,
    members: Ints,
    best: Routes,
    guesses: tuple[Ints, Routes],
    searches: Sequence[Search],
    most_kg: Floats | None = None,
) -> Floats:
    """Put in `best` whatever beats it from some guesses, each for a row of `members`.

    A formation gets the next search if the last did not reach what its coarse routes promised.
    Return the cost that is still promised and not reached, or inf. More than `most_kg` is no use.
    """
    most_kg = np.full(len(members), np.inf) if most_kg is None else most_kg
    row, routes, networks = _posed(model, members, *guesses)
    networks = networks._replace(give_up_kg=most_kg[row])
    starts = initial(routes.points, routes.via, routes.speed_kmh)
    sky = model.medium.sky
    some, promised_kg = np.arange(len(row)), np.full(len(members), np.inf)
    for search in searches:
        tried = take(networks, some)
        coarse = optimise(sky, tried, take(starts, some), search.coarse)
        source, fine = refine(sky, tried, row[some], coarse, search)
        found = take(routes, some[source])._replace(
            cost_kg=fine.cost_kg,
            least_cost_kg=fine.cost_kg,
            points=fine.points,
            via=fine.via,
            speed_kmh=fine.speed_kmh,
        )
        better = np.flatnonzero(fine.cost_kg < best.cost_kg[rows := row[some[source]]])
        put(best, rows[better], take(found, better))

        promised_kg[:] = np.inf
        np.minimum.at(promised_kg, row[some], coarse.cost_kg)
        promised_kg[np.minimum(best.cost_kg, most_kg) <= promised_kg * (1 + _COARSE_ERROR)] = np.inf
        if not len(some := np.flatnonzero(np.isfinite(promised_kg[row]))):
            break
    promised_kg *= 1 - _COARSE_ERROR
    return promised_kg


def scattered(model: FlightModel, members: Ints, routes: Routes) -> tuple[Ints, Routes]:
    """Guesses about routes of great circles, in which all meet elsewhere, and their rows."""
    (count, size), flights = members.shape, model.fleet.take(members)
    last, root = (np.arange(count), _last(model, members, routes)), 2 * size - 2
    origin, (km, left_deg) = flights.origin[last][:, None], _JOINS[size].T
    join, parting = routes.points[:, root, None], routes.points[:, -1, None]
    sooner_km = np.maximum(distance_km(origin, join) - _SOONER_KM, flights.climb_km[last][:, None])
    joins = [join, beside(origin, join, sooner_km, 0), beside(origin, parting, km, left_deg)]
    row = np.arange(count).repeat(len(km) + 2)
    moved = take(routes, row)
    moved.points[:, root] = np.hstack(joins).reshape(-1, 3)
    return row, moved


def slid(model: FlightModel, members: Ints, routes: Routes) -> tuple[Ints, Routes]:
    """The same about routes with waypoints: all fly straight to points along the shared leg.

    Under a limit there are also dog-legs, for a pair's early flight.
    """
    count, size = members.shape
    row, root = np.arange(count).repeat(len(_SLIDES)), 2 * size - 2
    moved = take(routes, row)
    waypoints = np.isfinite(moved.via[:, root, :, 0]).sum(axis=1)
    place = (np.tile(_SLIDES, count) * waypoints).astype(int)
    has_any = np.flatnonzero(waypoints)
    moved.points[has_any, root] = moved.via[has_any, root, place[has_any]]
    moved.via[:, root][np.arange(moved.via.shape[2]) <= place[:, None]] = np.nan
    moved.via[:, :root] = np.nan
    if not (model.meets and size == 2):
        return row, moved
    early = 1 - _last(model, members, routes)
    leg_km = distance_km(routes.points[np.arange(count), early], routes.points[:, root])
    rows, bent = dog_legged(np.arange(count), routes, (2 * early - 1) * _DOG_LEG * leg_km)
    return np.append(row, rows), stacked([moved, bent])


def dog_legged(row: Ints, routes: Routes, dog_leg_km: Floats) -> tuple[Ints, Routes]:
    """Guesses for pairs, in which a first leg that is too short goes out to each side in turn.

    `dog_leg_km` is positive where that is the second member's leg, and negative for the first's.
    """
    straight = np.flatnonzero(np.abs(dog_leg_km) < _LEAST_DOG_LEG_KM)
    rows = np.setdiff1d(np.arange(len(row)), straight).repeat(2)
    bent, leg = take(routes, rows), (np.arange(len(rows)), (dog_leg_km[rows] > 0).astype(int))
    start, join = bent.points[leg], bent.points[:, 2]
    length_km = distance_km(start, join) + np.abs(dog_leg_km[rows])
    left_deg = np.degrees(np.arccos(distance_km(start, join) / length_km))
    bent.via[leg] = np.nan
    bent.via[*leg, 0] = beside(start, join, length_km / 2, left_deg * np.resize([1, -1], len(rows)))
    return np.append(row[straight], row[rows]), stacked([take(routes, straight), bent])


def figures_of(flights: Fleet, objective: Objective) -> Floats:
    """The columns of `Networks.members` but the last."""
    burn = flights.rate_kg_per_km, flights.growth_kg_per_km2
    kg_per_hour = np.full(flights.speed_kmh.shape, objective.kg_per_hour)
    return np.stack([*burn, flights.speed_kmh, flights.speed_penalty, kg_per_hour], axis=-1)


def _last(model: FlightModel, members: Ints, routes: Routes) -> Ints:
    """The member that the others would wait for."""
    row, waits_min = _waits_min(model, _ready_min(model, members, routes))
    last: Ints = waits_min[least_of_each(row, waits_min.max(axis=1))].argmin(axis=1)
    return last


def _ready_min(model: FlightModel, members: Ints, routes: Routes) -> Floats:
    """About when each member would be where all come together."""
    flights, join = model.fleet.take(members), routes.points[:, 2 * members.shape[1] - 2, None]
    km = np.maximum(distance_km(flights.origin, join), flights.climb_km)
    ready_min: Floats = model.rules.departure_min[members] + 60 * km / flights.speed_kmh
    return ready_min


def _waits_min(model: FlightModel, ready_min: Floats) -> tuple[Ints, Floats]:
    """Each way to wait for the last, and its row. A daily timetable may have several."""
    waits, rules = ready_min[:, :, None] - ready_min[:, None, :], model.rules
    if not (rules.is_daily and model.meets):
        return np.arange(len(waits)), waits.max(axis=1)
    waits %= DAY_MIN
    excess_min = (waits.max(axis=2) - np.nan_to_num(rules.max_shift_min, posinf=0)).clip(min=0)
    row, last = np.nonzero(excess_min <= 2 * excess_min.min(axis=1, keepdims=True) + 60)
    return row, waits[row, last]


def _posed(
    model: FlightModel, members: Ints, row: Ints, routes: Routes
) -> tuple[Ints, Routes, Networks]:
    """Each guess as the optimiser takes it, once for each day on which its members might meet."""
    ready_min = _ready_min(model, members[row], routes)
    guess, waits_min = _waits_min(model, ready_min)
    row, routes = row[guess], take(routes, guess)
    departure_min = model.rules.departure_min[members[row]] - ready_min[guess] - waits_min

    size, flights = members.shape[1], model.fleet.take(members[row])
    network, terms = layout(size, routes.order), model.terms(flights, routes.weight)
    by_leg = np.arange(len(row))[:, None], network.mask
    range_kmh = model.objective.speed_range_kmh(flights, terms)[by_leg]
    if model.medium.sky.air is None:  # the cheapest speed is known, unless it must keep time
        known = slice((2 * size - 2) * model.meets, None)
        range_kmh[:, known] = terms.speed_kmh[by_leg][:, known, None]
    limit_min = np.full((len(row), size, size), np.inf)
    if model.meets:
        limit_min[:] = model.rules.limit_min(members[row, :, None], members[row, None, :])
    # The gaps between each two of three add up to twice their shift.
    kg_per_gap_min = model.objective.kg_per_shift_min * model.meets / max(size - 1, 1)
    networks = Networks(
        *network,
        region=model.medium.sky.regions(flights.airspace_class)[by_leg],
        least_km=least_km(flights, network),
        drag=np.where(subsets(size)[network.mask], terms.drag[by_leg], 0.0),
        members=np.dstack([figures_of(flights, model.objective), departure_min]),
        range_kmh=range_kmh,
        best_case=np.zeros((*network.mask.shape, 0)),
        give_up_kg=np.full(len(row), np.inf),
        limit_min=limit_min,
        kg_per_gap_min=np.full(len(row), kg_per_gap_min),
    )
    return row, routes._replace(speed_kmh=routes.speeds_kmh(terms, network)), networks
