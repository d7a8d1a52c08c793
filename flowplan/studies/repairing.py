"""Pairing flights again on the day, once their delays are known."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from flowplan.flying.seam import Flying
from flowplan.flying.still import StillAir
from flowplan.model.arrays import Floats, Ints
from flowplan.model.timing import DAY_MIN
from flowplan.studies.journeys import Aircraft, Party, journeys_of

_PARTNERS, _WITHIN_MIN = 30, 40.0


class StandBys(NamedTuple):
    """Pairs on their best routes, and how long after the second the first would be at the join."""

    party: Party
    later_min: Floats


def likely_pairs(flying: Flying, departure_min: Floats, flights: Ints) -> Ints:
    """Each of some flights with its best partners among those that pass by at about its time."""
    rules = replace(flying.rules, departure_min=departure_min, max_shift_min=_WITHIN_MIN)
    table, others = (
        StillAir(flying.fleet, flying.lead, rules).table(2),
        np.arange(flying.fleet.size),
    )
    loss_kg = table.quantum_kg * table.tile(flights[:, None], others)[..., 0]
    ideal_kg = table.ideal_saving_kg[flights, None] + table.ideal_saving_kg
    share = np.where(flights[:, None] == others, 0.0, 1 - loss_kg / ideal_kg.clip(min=1.0))
    best = np.argsort(-share, axis=1, stable=True)[:, :_PARTNERS]
    row, place = np.nonzero(np.take_along_axis(share, best, axis=1) > 0)
    return np.sort(np.column_stack([flights[row], best[row, place]]), axis=1)


def stand_bys(flying: Flying, aircraft: Aircraft, departure_min: Floats, pairs: Ints) -> StandBys:
    flown = flying.fly(pairs)
    kept = np.flatnonzero(flown.keeps_rules)
    pairs, legs = pairs[kept], flown.legs(kept)
    ground_km, air_km = (km[..., -1] for km in flying.progress_km(legs.path, legs.speed_kmh))
    figures = np.stack([ground_km + legs.air_km - air_km, legs.air_km, legs.speed_kmh], axis=-1)
    company = np.einsum("fml,m->fl", legs.aboard, np.array([1, 2]))
    journeys = journeys_of(aircraft, pairs, company, figures)
    party = Party(pairs, journeys, flying.solo_fuel_kg[pairs], legs.fuel_kg.sum(axis=1))
    later_min = (departure_min[pairs] + legs.to_meeting_min) @ [1, -1]
    if flying.rules.is_daily:
        later_min = (later_min + DAY_MIN / 2) % DAY_MIN - DAY_MIN / 2
    return StandBys(party, later_min)


def gain_kg(
    parties: list[Party],
    others: list[StandBys],
    delay_min: Floats,
    hold_min: float,
    least_kg: float,
) -> float:
    """What a day saves beyond keeping the plan, by the best of its formations and the stand-bys."""
    savings = [
        party.savings_kg(delay_min[party.members][None], hold_min)[0][0] for party in parties
    ]
    kept_kg = sum(saving_kg.sum() for saving_kg in savings)
    for party, later_min in others:
        late_min = delay_min[party.members] + np.outer(later_min, [1, 0])
        saving_kg = party.savings_kg(late_min[None], hold_min)[0][0]
        savings.append(saving_kg * (saving_kg >= least_kg))
    every = [*parties, *(own.party for own in others)]
    columns = [
        row for party, kg in zip(every, savings, strict=True) for row in party.members[kg > 0]
    ]
    if not columns:
        return max(-float(kept_kg), 0.0)
    column = np.repeat(np.arange(len(columns)), list(map(len, columns)))
    matrix = csr_array((np.ones(len(column)), (np.concatenate(columns), column)))
    found = milp(
        -np.concatenate([kg[kg > 0] for kg in savings]),
        constraints=LinearConstraint(matrix, ub=1),
        integrality=np.ones(len(columns), dtype=int),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 2e-3},
    )
    return max(-float(found.fun or 0.0) - float(kept_kg), 0.0)
