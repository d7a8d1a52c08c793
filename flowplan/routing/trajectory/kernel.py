"""The least cost over a route's junctions, waypoints and free speeds, within limits on shifts.

The limits are kept by the method of multipliers (an augmented Lagrangian), and a priced shift is a
limit of zero whose multiplier cannot exceed that price. Kinks, where a leg has no length or meets
its climb circle, are rounded over a width that shrinks from stage to stage.
"""

from typing import NamedTuple

import numpy as np

from flowplan.jit import called, inlined, kernel
from flowplan.model.air import Air
from flowplan.model.arrays import Floats, Ints
from flowplan.model.fuel import fuel_kg, marginal_kg_per_km, speed_factor
from flowplan.routing.airspace.barriers import Barriers
from flowplan.routing.trajectory import mesh as meshes
from flowplan.routing.trajectory.descent import Descent, advance, begin
from flowplan.routing.trajectory.mesh import (
    BY_KMH,
    FIXED,
    HIGH_KMH,
    KM,
    KMH,
    LOW_KMH,
    OUTSIDE_DEG,
    Mesh,
)

#: The columns of `Networks.members`.
RATE, GROWTH, BEST_KMH, SPEED_PENALTY, KG_PER_HOUR, DEPARTURE_MIN = range(6)
#: The layers of `Trajectories.kg_per_min`.
_OF_LIMIT, _OF_SHIFT = range(2)

_REACH_KM, _MOST_EVALUATIONS = 1000.0, 400
_KM_PER_RADIAN = 400.0  # a free speed is the sine of a variable, so it cannot leave its range
_ON_TIME_MIN = 5e-4
_SHRINK, _STIFFEN, _STIFFEST = 0.12, 3.0, 3000.0


class Networks(NamedTuple):
    """Formations to optimise, each in one order. In the kernel, one of them."""

    parent: Ints  # (formation, vertex), as in `routing.orders.Layout`
    mask: Ints
    region: Ints  # (formation, vertex): what its leg keeps out of
    least_km: Floats  # (formation, vertex)
    drag: Floats  # (formation, vertex, member)
    members: Floats  # (formation, member, 6)
    #: By (formation, vertex, 2), the least and the greatest speed. If they differ, it is chosen.
    range_kmh: Floats
    #: By (formation, vertex, 3), `Airspeed` after its first, for a bound; else with no columns.
    best_case: Floats
    give_up_kg: Floats  # (formation,): a higher cost is of no use
    #: By (formation, member, member), how much later the first may be ready than the second.
    limit_min: Floats
    #: By formation, what each minute costs by which any two members differ.
    kg_per_gap_min: Floats

    @classmethod
    def solo(cls, figures: Floats, range_kmh: Floats, region: Ints) -> "Networks":
        """Single flights. `figures` holds the columns of `members` but the last."""
        count = len(figures)
        return cls(
            parent=np.tile([1, -1], (count, 1)),
            mask=np.ones((count, 2), dtype=np.int64),
            region=np.column_stack([region, region]),
            least_km=np.zeros((count, 2)),
            drag=np.ones((count, 2, 1)),
            members=np.column_stack([figures, np.zeros(count)])[:, None],
            range_kmh=np.stack([range_kmh] * 2, axis=1),
            best_case=np.zeros((count, 2, 0)),
            give_up_kg=np.full(count, np.inf),
            limit_min=np.full((count, 1, 1), np.inf),
            kg_per_gap_min=np.zeros(count),
        )


class Trajectories(NamedTuple):
    cost_kg: Floats  # (formation,): inf if it was given up, or went where it may not
    points: Floats  # (formation, vertex, 3)
    via: Floats  # (formation, vertex, waypoint, 3): between a leg's ends, and then NaN
    speed_kmh: Floats  # (formation, vertex)
    #: By (formation, 2, member, member): the multipliers, or what a minute's lateness is worth.
    kg_per_min: Floats


class Accuracy(NamedTuple):
    """Lengths stand for the fuel that one member burns over them."""

    spacing_km: float  # of waypoints
    pieces: int  # in each segment between them
    first_width_km: float
    last_width_km: float
    small_km: float  # a step that gains less is not worth taking
    stiffness: float  # at first, in km per square minute past the limit
    stages: int
    is_strict: bool  # whether it refines a coarse route, which is given up unless then on time


class _Stage(NamedTuple):
    width_km: float
    stiffness: float
    pieces: int


class Work(NamedTuple):
    speed_variable: Ints  # by leg
    weight: Floats
    km: Floats
    ready_min: Floats  # by member
    bias_min: Floats  # the exact time less that on the rounded route
    by_flown: Floats
    by_equivalent: Floats
    by_ready: Floats


def room(legs: int, size: int) -> Work:
    return Work(np.zeros(legs, np.int64), *np.zeros((2, legs)), *np.zeros((5, size)))


@inlined
def _set_speeds(network: Networks, mesh: Mesh, work: Work, x: Floats) -> None:
    for leg, variable in enumerate(work.speed_variable):
        if variable != FIXED:
            low, high = network.range_kmh[leg, 0], network.range_kmh[leg, 1]
            kmh = low + (high - low) * 0.5 * (1.0 + np.sin(x[variable] / _KM_PER_RADIAN))
            mesh.speed[leg, KMH] = mesh.speed[leg, LOW_KMH] = mesh.speed[leg, HIGH_KMH] = kmh


@called
def _burn(
    air: Air | None,
    barriers: Barriers | None,
    network: Networks,
    mesh: Mesh,
    work: Work,
    stage: _Stage,
    x: Floats,
) -> float:
    """The cost of fuel and time. Its derivatives, and when each is ready, go in `work`."""
    meshes.place(mesh, x)
    _set_speeds(network, mesh, work, x)
    meshes.measure(air, barriers, mesh, stage.pieces, stage.width_km)
    legs, total_kg = len(mesh.ends), 0.0
    for leg in range(legs):
        km, least_km = mesh.length[leg, KM], network.least_km[leg]
        rounded_km = np.sqrt((km - least_km) ** 2 + stage.width_km**2) + 1e-12
        share = 0.5 if least_km else 1.0  # max(km, least) or |km|
        work.km[leg] = (1.0 - share) * (km + least_km) + share * rounded_km
        work.weight[leg] = 1.0 - share + share * (km - least_km) / rounded_km

    for member, flight in enumerate(network.members):
        flown_km, equivalent_km, ready_min = 0.0, 0.0, flight[DEPARTURE_MIN]
        for leg in range(legs):
            if network.mask[leg] >> member & 1:
                km, kmh = work.km[leg], mesh.speed[leg, KMH]
                factor = speed_factor(flight[SPEED_PENALTY], flight[BEST_KMH], kmh)
                flown_km += km
                equivalent_km += km * factor * network.drag[leg, member]
                total_kg += flight[KG_PER_HOUR] * km / kmh
                ready_min += 60 * km / kmh if leg < legs // 2 else 0.0
        total_kg += fuel_kg(flight[RATE], flight[GROWTH], flown_km, equivalent_km)
        marginal = marginal_kg_per_km(flight[RATE], flight[GROWTH], flown_km, equivalent_km)
        work.by_flown[member], work.by_equivalent[member] = marginal
        work.ready_min[member], work.by_ready[member] = ready_min, 0.0
    return total_kg


@inlined
def _penalty_kg(network: Networks, work: Work, stage: _Stage, kg_per_min: Floats) -> float:
    total_kg, ready_min, bias_min = 0.0, work.ready_min, work.bias_min
    for late in range(len(ready_min)):
        for early in range(len(ready_min)):
            later_min = ready_min[late] + bias_min[late] - ready_min[early] - bias_min[early]
            price, past_min = kg_per_min[_OF_LIMIT, late, early], later_min
            past_min -= network.limit_min[late, early]
            force = max(price + stage.stiffness * past_min, 0.0)
            total_kg += (force * force - price * price) / (2 * stage.stiffness)
            if network.kg_per_gap_min[0]:
                price = kg_per_min[_OF_SHIFT, late, early]
                pull = min(max(price + stage.stiffness * later_min, 0.0), network.kg_per_gap_min[0])
                total_kg += pull * later_min - (pull - price) ** 2 / (2 * stage.stiffness)
                force += pull
            work.by_ready[late] += force
            work.by_ready[early] -= force
    return total_kg


class _Lateness(NamedTuple):
    furthest_min: float  # past a limit
    worth_kg: float  # what it would still cost to be just within the limits
    shift_kg: float
    doubt_kg: float  # what the shift costs beyond its multipliers' account of it


@inlined
def _update_prices(network: Networks, work: Work, stage: _Stage, kg_per_min: Floats) -> _Lateness:
    furthest_min = worth_kg = shift_kg = doubt_kg = 0.0
    for late in range(len(work.ready_min)):
        for early in range(len(work.ready_min)):
            later_min = work.ready_min[late] - work.ready_min[early]
            if network.limit_min[late, early] < np.inf:
                past_min = later_min - network.limit_min[late, early]
                price = max(kg_per_min[_OF_LIMIT, late, early] + stage.stiffness * past_min, 0.0)
                kg_per_min[_OF_LIMIT, late, early] = price
                worth_kg, furthest_min = worth_kg + price * past_min, max(furthest_min, past_min)
            price = max(kg_per_min[_OF_SHIFT, late, early] + stage.stiffness * later_min, 0.0)
            kg_per_min[_OF_SHIFT, late, early] = price = min(price, network.kg_per_gap_min[0])
            shift_kg += network.kg_per_gap_min[0] * max(later_min, 0.0)
            doubt_kg += network.kg_per_gap_min[0] * max(later_min, 0.0) - price * later_min
    return _Lateness(furthest_min, worth_kg, shift_kg, doubt_kg)


@inlined
def _gradient(network: Networks, mesh: Mesh, work: Work, x: Floats, gradient: Floats) -> None:
    for leg, variable in enumerate(work.speed_variable):
        kmh, by_km, by_kmh = mesh.speed[leg, KMH], 0.0, 0.0
        for member, flight in enumerate(network.members):
            if network.mask[leg] >> member & 1:
                burn = work.by_equivalent[member] * network.drag[leg, member]
                haste = 60 * work.by_ready[member] / kmh if leg < len(mesh.ends) // 2 else 0.0
                haste += flight[KG_PER_HOUR] / kmh
                factor = speed_factor(flight[SPEED_PENALTY], flight[BEST_KMH], kmh)
                steepness = (
                    2 * flight[SPEED_PENALTY] * (kmh / flight[BEST_KMH] - 1) / flight[BEST_KMH]
                )
                by_km += work.by_flown[member] + burn * factor + haste
                by_kmh += work.km[leg] * (burn * steepness - haste / kmh)
        work.weight[leg] *= by_km
        if variable != FIXED:
            half_kmh = 0.5 * (network.range_kmh[leg, 1] - network.range_kmh[leg, 0])
            turn = half_kmh * np.cos(x[variable] / _KM_PER_RADIAN) / _KM_PER_RADIAN
            gradient[variable] = turn * (by_kmh + work.weight[leg] * mesh.length[leg, BY_KMH])
    meshes.pull_back(mesh, work.weight, gradient)


@called
def _prepare(
    air: Air | None,
    barriers: Barriers | None,
    network: Networks,
    speed_kmh: Floats,
    mesh: Mesh,
    work: Work,
    descent: Descent,
    count: int,
) -> int:
    """Add the free speeds to `count` variables, and guess how stiff each is."""
    for variable in range(count):
        descent.x[variable] = 0.0
    for leg in range(len(mesh.ends)):
        low, high = network.range_kmh[leg, 0], network.range_kmh[leg, 1]
        mesh.region[leg] = network.region[leg]
        mesh.speed[leg, KMH] = mesh.speed[leg, LOW_KMH] = mesh.speed[leg, HIGH_KMH] = speed_kmh[leg]
        for column, value in enumerate(network.best_case[leg]):
            mesh.speed[leg, LOW_KMH + column] = value
        work.speed_variable[leg] = count if low < high else FIXED
        if low < high:
            sine = 2 * (speed_kmh[leg] - low) / (high - low) - 1
            # At the very end of its range, a speed would feel no pull to leave.
            descent.x[count] = _KM_PER_RADIAN * np.arcsin(max(min(sine, 0.99), -0.99))
            count += 1
        work.weight[leg] = 0.0
        for member, flight in enumerate(network.members):
            work.weight[leg] += flight[RATE] * (network.drag[leg, member] + 1e-3)

    for i in range(count):
        for j in range(count):
            descent.inverse[i, j] = 0.0
    meshes.place(mesh, descent.x)
    meshes.measure(air, barriers, mesh, 1, 0.0)
    meshes.guess_inverse_hessian(mesh, work.weight, descent.inverse)
    for leg, variable in enumerate(work.speed_variable):
        if variable != FIXED:
            stake_kg = 0.05 * work.weight[leg] * (mesh.length[leg, KM] + 300.0)
            descent.inverse[variable, variable] = _KM_PER_RADIAN**2 / stake_kg
    return count


@called
def _optimise(
    air: Air | None,
    barriers: Barriers | None,
    network: Networks,
    accuracy: Accuracy,
    kg_per_min: Floats,
    mesh: Mesh,
    work: Work,
    descent: Descent,
    count: int,
) -> float:
    size, kg_per_km = len(network.members), 0.0
    for member, flight in enumerate(network.members):
        for drag in network.drag[member]:  # the first legs are flown alone
            kg_per_km += flight[RATE] * drag / size
        work.bias_min[member] = 0.0
    is_timed = network.kg_per_gap_min[0] > 0
    for limit_min in network.limit_min.flat:
        is_timed |= limit_min < np.inf
    width_km, stiffness, total_kg = accuracy.first_width_km, accuracy.stiffness, np.inf
    for _ in range(accuracy.stages):
        stage = _Stage(width_km, stiffness * kg_per_km, accuracy.pieces)
        small_kg = kg_per_km * max(accuracy.small_km, 0.002 * width_km)
        line = begin(descent, count)
        for _ in range(_MOST_EVALUATIONS):
            value = _burn(air, barriers, network, mesh, work, stage, descent.trial)
            value += _penalty_kg(network, work, stage, kg_per_min)
            _gradient(network, mesh, work, descent.trial, descent.trial_gradient)
            line = advance(descent, count, line, value, small_kg, _REACH_KM)
            if not line.step:
                break
        if line.value - 4 * size * width_km * kg_per_km > network.give_up_kg[0]:
            return np.inf

        is_last, late = width_km == accuracy.last_width_km, _Lateness(0.0, 0.0, 0.0, 0.0)
        if is_timed:
            _burn(air, barriers, network, mesh, work, stage, descent.x)
            for member in range(size):
                work.bias_min[member] = -work.ready_min[member]
        if is_last or is_timed:
            exact = _Stage(0.0, 0.0, 0 if accuracy.is_strict else accuracy.pieces)
            total_kg = _burn(air, barriers, network, mesh, work, exact, descent.x)
        if is_timed:
            for member in range(size):
                work.bias_min[member] += work.ready_min[member]
            late = _update_prices(network, work, stage, kg_per_min)
        is_settled = abs(late.worth_kg) + late.doubt_kg < 20 * small_kg
        if is_last and late.furthest_min < _ON_TIME_MIN and is_settled:
            return total_kg + late.shift_kg
        width_km = max(_SHRINK * width_km, accuracy.last_width_km)
        stiffness = min(_STIFFEN * stiffness, _STIFFEST)
    if not accuracy.is_strict:  # a coarse route is charged what it would cost once settled
        return total_kg + late.worth_kg + late.shift_kg - late.doubt_kg
    return total_kg + late.shift_kg if late.furthest_min < _ON_TIME_MIN else np.inf


@kernel
def optimise_all(
    air: Air | None,
    barriers: Barriers | None,
    networks: Networks,
    accuracy: Accuracy,
    starts: Trajectories,
    found: Trajectories,
    mesh: Mesh,
    work: Work,
    descent: Descent,
) -> None:
    for row in range(len(networks.parent)):
        network = Networks(
            networks.parent[row],
            networks.mask[row],
            networks.region[row],
            networks.least_km[row],
            networks.drag[row],
            networks.members[row],
            networks.range_kmh[row],
            networks.best_case[row],
            networks.give_up_kg[row:],
            networks.limit_min[row],
            networks.kg_per_gap_min[row:],
        )
        if network.give_up_kg[0] < 0:
            found.cost_kg[row] = np.inf
            continue
        route = starts.points[row], starts.via[row]
        count = meshes.lay(mesh, network.parent, network.mask, *route, accuracy.spacing_km)
        count = _prepare(air, barriers, network, starts.speed_kmh[row], mesh, work, descent, count)
        prices = found.kg_per_min[row]
        total_kg = _optimise(air, barriers, network, accuracy, prices, mesh, work, descent, count)
        meshes.write(mesh, found.points[row], found.via[row])
        for leg in range(len(mesh.ends)):
            found.speed_kmh[row, leg] = mesh.speed[leg, KMH]
            total_kg = np.inf if mesh.length[leg, OUTSIDE_DEG] > 0 else total_kg
        found.cost_kg[row] = total_kg if total_kg < np.inf else np.inf
