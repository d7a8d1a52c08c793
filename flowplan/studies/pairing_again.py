"""Pairing flights again on the day, once their delays are known."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowplan.assignment.integer import assign
from flowplan.assignment.packing import Packing
from flowplan.assignment.solvers.highs import Highs
from flowplan.evaluation.still_air import StillAir
from flowplan.model.arrays import Floats, Ints
from flowplan.model.formations import NOBODY
from flowplan.model.timing import DAY_MIN
from flowplan.studies.delayed import Aircraft, Delayed, itineraries_of

_PARTNERS, _WITHIN_MIN = 30, 40.0


class StandBys(NamedTuple):
    """Pairs on their best routes, and how long after the second the first would be at the join."""

    formations: Delayed
    later_min: Floats


def likely_pairs(aircraft: Aircraft, departure_min: Floats, flights: Ints) -> Ints:
    """Each of some flights with its best partners among those that pass by at about its time."""
    model, others = aircraft.model, np.arange(aircraft.model.fleet.size)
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
    model = aircraft.model
    flown = model.fly(pairs)
    kept = np.flatnonzero(flown.keeps_rules)
    pairs, legs = pairs[kept], flown.legs(kept)
    ground_km, air_km = (km[..., -1] for km in model.progress_km(legs.path, legs.speed_kmh))
    figures = np.stack([ground_km + legs.air_km - air_km, legs.air_km, legs.speed_kmh], axis=-1)
    mask = np.einsum("fml,m->fl", legs.aboard, np.array([1, 2]))
    itineraries = itineraries_of(aircraft, pairs, mask, figures)
    formations = Delayed(pairs, itineraries, model.solo_fuel_kg[pairs], legs.fuel_kg.sum(axis=1))
    later_min = (departure_min[pairs] + legs.to_meeting_min) @ [1, -1]
    if model.rules.is_daily:
        later_min = (later_min + DAY_MIN / 2) % DAY_MIN - DAY_MIN / 2
    return StandBys(formations, later_min)


def gain_kg(
    planned: list[Delayed],
    others: list[StandBys],
    delay_min: Floats,
    hold_min: float,
    least_kg: float,
) -> float:
    """What a day saves beyond keeping the plan, by the best of its formations and the stand-bys."""
    savings = [
        formations.savings_kg(delay_min[formations.members][None], hold_min)[0][0]
        for formations in planned
    ]
    kept_kg = sum(saving_kg.sum() for saving_kg in savings)
    for formations, later_min in others:
        late_min = delay_min[formations.members] + np.outer(later_min, [1, 0])
        saving_kg = formations.savings_kg(late_min[None], hold_min)[0][0]
        savings.append(saving_kg * (saving_kg >= least_kg))
    every = [*planned, *(stand_by.formations for stand_by in others)]
    size = max((formations.members.shape[1] for formations in every), default=2)
    members = np.full((sum(map(len, savings)), size), NOBODY, dtype=np.int32)
    for formations, end in zip(every, np.cumsum(list(map(len, savings))), strict=True):
        count, width = formations.members.shape
        members[end - count : end, :width] = formations.members
    copies = np.ones(len(delay_min), dtype=np.int64)
    packing = Packing(members, np.concatenate([[], *savings]).clip(min=0), copies)
    return max(packing.value_kg(assign(packing, Highs())) - float(kept_kg), 0.0)
