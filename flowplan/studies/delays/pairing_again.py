"""Pairing flights again on the day, once their delays are known."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowplan.assignment.integer import assign
from flowplan.assignment.packing import Packing
from flowplan.assignment.solvers.highs import Highs
from flowplan.evaluation.model import FlightModel
from flowplan.evaluation.still_air import StillAir
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.formations import NOBODY
from flowplan.model.timing import DAY_MIN
from flowplan.readers.rules import flights_in
from flowplan.studies.delays.delayed import Delayed, DelayedPlan
from flowplan.studies.delays.itineraries import Aircraft, PlannedLegs
from flowplan.studies.stored import Stored

_PARTNERS, _WITHIN_MIN = 30, 40.0


class StandBys(NamedTuple):
    """Pairs on their best routes, and how long after the second the first would be at the join."""

    formations: Delayed
    later_min: Floats


class Limits(NamedTuple):
    """The plan's rules that are for the assignment to keep."""

    least_saving_kg: float
    most_formations: int
    is_bound: Bools  # by flight: --together names it, so it keeps its formation

    @classmethod
    def of(cls, stored: Stored) -> "Limits":
        options, is_bound = stored.options, np.zeros(len(stored.schedule.flights), dtype=bool)
        for group in options.together:
            is_bound[flights_in(group, stored.schedule.flights["flight_id"], "--together")] = True
        most = len(is_bound) if options.max_formations is None else options.max_formations
        return cls(stored.rules.min_saving_kg, most, is_bound)


def _untimed(model: FlightModel) -> FlightModel:
    """A stand-by shifts no departure: the day's delays bring its flights together, or do not."""
    objective = replace(model.objective, kg_per_shift_min=0.0)
    return replace(model, objective=objective, rules=model.rules.at_any_time())


def likely_pairs(aircraft: Aircraft, departure_min: Floats, flights: Ints) -> Ints:
    """Each of some flights with its best partners among those that pass by at about its time."""
    model, others = _untimed(aircraft.model), np.arange(aircraft.model.fleet.size)
    rules = replace(
        model.rules, departure_min=departure_min, max_shift_min=_WITHIN_MIN, may_bend=False
    )
    table = replace(model, medium=StillAir(), rules=rules).table(2)  # it ranks them more sharply
    loss_kg = table.quantum_kg * table.tile(flights[:, None], others)[..., 0]
    ideal_kg = table.ideal_saving_kg[flights, None] + table.ideal_saving_kg
    share = np.where(flights[:, None] == others, 0.0, 1 - loss_kg / ideal_kg.clip(min=1.0))
    best = np.argsort(-share, axis=1, stable=True)[:, :_PARTNERS]
    row, place = np.nonzero(np.take_along_axis(share, best, axis=1) > 0)
    return np.sort(np.column_stack([flights[row], best[row, place]]), axis=1)


def stand_bys(aircraft: Aircraft, departure_min: Floats, pairs: Ints) -> StandBys:
    model = _untimed(aircraft.model)
    flown = model.fly(pairs)
    kept = np.flatnonzero(flown.keeps_rules)
    pairs, legs = pairs[kept], flown.legs(kept)
    ground_km, air_km = (km[..., -1] for km in model.progress_km(legs.path, legs.speed_kmh))
    figures = np.stack([ground_km + legs.air_km - air_km, legs.air_km, legs.speed_kmh], axis=-1)
    mask = np.einsum("fml,m->fl", legs.aboard, np.array([1, 2]))
    planned = PlannedLegs(pairs, mask, figures, legs.behind.swapaxes(1, 2))
    formations = Delayed.of(aircraft, planned, model.solo_fuel_kg, model.solo.duration_min[:, 0, 0])
    later_min = (departure_min[pairs] + legs.to_meeting_min) @ [1, -1]
    if model.rules.is_daily:
        later_min = (later_min + DAY_MIN / 2) % DAY_MIN - DAY_MIN / 2
    return StandBys(formations, later_min)


def gains_kg(
    plan: DelayedPlan, others: list[StandBys], delay_min: Floats, hold_min: float, limits: Limits
) -> tuple[float, float]:
    """The fuel and the net saving that a day gains over keeping the plan.

    It takes the best of the plan's formations and the stand-bys, by their net savings.
    """
    day = plan.fly(delay_min[None], hold_min)
    kept = [
        (own.members, day.saved_kg[0, own.members].sum(-1), day.net_kg[0, own.members].sum(-1))
        for own in plan.formations
    ]
    offered = []
    for pairs, later_min in others:
        late_min = delay_min[pairs.members] + np.outer(later_min, [1, 0])
        saved_kg, time_kg = (kg[0].sum(axis=-1) for kg in pairs.fly(late_min[None], hold_min)[:2])
        rows = saved_kg - time_kg >= limits.least_saving_kg
        offered.append((pairs.members[rows], saved_kg[rows], (saved_kg - time_kg)[rows]))
    if not kept + offered:
        return 0.0, 0.0

    members, saved_kg, net_kg = _columns(kept + offered)
    is_kept = np.arange(len(members)) < sum(len(own) for own, _, _ in kept)
    is_free = ~(limits.is_bound[members] & (members != NOBODY)).any(axis=1)
    is_fixed = is_kept & ~is_free
    copies = np.ones(len(delay_min), dtype=np.int64)
    copies[np.setdiff1d(members[is_fixed], NOBODY)] = 0
    packing = Packing(members, is_free * net_kg.clip(min=0), copies)
    if (room := limits.most_formations - int(is_fixed.sum())) < len(copies) // 2:
        packing = _with_at_most(packing, room)
    change = assign(packing, Highs()) + is_fixed - is_kept
    return (float(change @ saved_kg), float(change @ net_kg)) if change @ net_kg > 0 else (0.0, 0.0)


def _columns(parts: list[tuple[Ints, Floats, Floats]]) -> tuple[Ints, Floats, Floats]:
    members, saved_kg, net_kg = zip(*parts, strict=True)
    size = max(own.shape[1] for own in members)
    padded = [
        np.pad(own, [(0, 0), (0, size - own.shape[1])], constant_values=NOBODY) for own in members
    ]
    return np.vstack(padded).astype(np.int32), np.concatenate(saved_kg), np.concatenate(net_kg)


def _with_at_most(packing: Packing, formations: int) -> Packing:
    """Every formation gets one more member, of which there are only so many copies."""
    members = np.where(packing.members == NOBODY, NOBODY, packing.members + 1)
    copies = np.append(max(formations, 0), packing.copies)
    return Packing(np.insert(members, 0, 0, axis=1), packing.saving_kg, copies)
