"""What a study's rules prove about formations before they are routed.

Distances need only keep the triangle inequality. docs/bound.md has the proofs.
"""

from typing import NamedTuple

import numpy as np

from flowplan.bounds import entries
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.fleet import Fleet
from flowplan.model.rules import SHIFT_SLACK_MIN, Rules
from flowplan.model.timing import DAY_MIN


class Paces(NamedTuple):
    """Each flight's extremes on its way to a partner, in minutes per km."""

    quickest: Floats
    slowest_climb: Floats
    slowest: Floats

    @classmethod
    def of(cls, fleet: Fleet, size: int, *, hurries: bool = False) -> "Paces":
        """At its best speed alone, and in a triple at what the third and it may agree on.

        Where time has a cost, it may fly faster than either.
        """
        own, usual_kmh = 60 / fleet.speed_kmh, fleet.max_speed_kmh if hurries else fleet.speed_kmh
        if size == 2:
            return cls(60 / usual_kmh, own, own)
        quickest_kmh = fleet.max_speed_kmh.clip(max=usual_kmh.max())
        return cls(60 / quickest_kmh, own, 60 / fleet.min_speed_kmh.clip(min=fleet.speed_kmh.min()))

    @classmethod
    def in_range(cls, fleet: Fleet) -> "Paces":
        return cls(60 / fleet.max_speed_kmh, 60 / fleet.min_speed_kmh, 60 / fleet.min_speed_kmh)


class Side(NamedTuple):
    """One flight of each pair. The two sides' arrays broadcast."""

    flight: Ints
    fleet: Fleet
    linear: entries.Linear
    paces: Paces
    departure_min: Floats
    direct_km: Floats  # flown solo
    least_km: Floats  # flown in any formation
    crossing_km: Floats  # at least, from its origin to the other's destination


def strays(rules: Rules, one: Side, two: Side) -> Bools:
    """Two flights that meet could swap destinations there, at no extra length."""
    detours_km = one.crossing_km + two.crossing_km - one.direct_km - two.direct_km
    return ~rules.allows_detour(detours_km / 2)


def shift_loss_kg(
    rules: Rules, kg_per_shift_min: float, one: Side, two: Side, shared_weight: Floats
) -> Floats:
    """What a pair must lose if it is to keep the limits on its shift, and pay for the rest."""
    # What a km together saves them is split by their burns, as a discount would be.
    benefit = one.linear.lightest_weight + two.linear.lightest_weight - shared_weight
    share = benefit / (one.linear.by_equivalent + two.linear.by_equivalent)
    first_late_min, first_kg_per_min = _lateness(one, two, share)
    second_late_min, second_kg_per_min = _lateness(two, one, share)

    later_min = one.departure_min - two.departure_min
    days = [0]
    if rules.is_daily:  # the loss falls and then rises with the day, so three suffice
        centre_min = later_min + (first_late_min - second_late_min) / 2
        later_min, days = later_min - DAY_MIN * np.round(centre_min / DAY_MIN), [-1, 0, 1]

    def loss_kg(late: Side, early: Side, late_min: Floats, kg_per_min: Floats) -> Floats:
        """Up to the limit, a minute is closed or paid for, whichever is cheaper."""
        limit_min = rules.limit_min(late.flight, early.flight) + SHIFT_SLACK_MIN
        closed_kg: Floats = (late_min - limit_min).clip(min=0) * kg_per_min
        if kg_per_shift_min:
            closed_kg += late_min.clip(0, limit_min) * kg_per_min.clip(max=kg_per_shift_min)
        return closed_kg

    losses_kg = [
        np.maximum(
            loss_kg(one, two, first_late_min + (later_min + day * DAY_MIN), first_kg_per_min),
            loss_kg(two, one, second_late_min - (later_min + day * DAY_MIN), second_kg_per_min),
        )
        for day in days
    ]
    least_kg: Floats = np.min(losses_kg, axis=0).clip(min=0)
    return least_kg + _on_time_loss_kg(one, share) + _on_time_loss_kg(two, share)


def _on_time_loss_kg(side: Side, share: Floats) -> Floats:
    """With no detour and no waiting, as when it must lead or change its speed."""
    linear, alone_km = side.linear, side.fleet.climb_km + side.fleet.descent_km
    cruise_weight = linear.lightest_weight - share * linear.by_equivalent
    return linear.weight(1) * alone_km + cruise_weight * (side.least_km - alone_km) - linear.base_kg


def _lateness(late: Side, early: Side, share: Floats) -> tuple[Floats, Floats]:
    """How much longer `late` takes than `early` to where they meet, and the cost of a minute less.

    Only the early flight can close the gap: by a detour, or by flying slowly for longer.
    """
    late_pace, climb_km = late.paces.quickest, early.fleet.climb_km
    lateness_min = (late.crossing_km - early.least_km) * late_pace
    lateness_min = lateness_min - climb_km * (early.paces.slowest_climb - late_pace)

    waiting_kg_per_km = share * early.linear.by_equivalent
    by_detour = (early.linear.lightest_weight - waiting_kg_per_km) / late_pace
    gained_min_per_km = early.paces.slowest - late_pace
    by_waiting = waiting_kg_per_km / gained_min_per_km.clip(min=1e-12)
    return lateness_min, np.where(
        gained_min_per_km > 0, np.minimum(by_detour, by_waiting), by_detour
    )


def raise_entries(table: Ints, loss_kg: Floats, quantum_kg: float) -> None:
    """Make no order of each pair lose less than this."""
    least = (loss_kg / quantum_kg).clip(0, entries.MOST_QUANTA)
    raised = (least.astype(np.int32) - table[..., entries.LEAST]).clip(min=0).astype(np.uint16)
    if raised.any():
        table[..., entries.LEAST] += raised
        table[..., entries.JOIN :] -= np.minimum(table[..., entries.JOIN :], raised[..., None])


def horizon_min(
    rules: Rules, least_km: Floats, least_weight: Floats, stake_kg: float, paces: Paces
) -> float:
    """A formation that saves fuel loses less than its stake, which limits how long each flies."""
    if rules.max_shift_min == np.inf or rules.is_daily or least_weight.min() <= 0:
        return np.inf
    longest_km = least_km + stake_kg / least_weight
    return float(longest_km.max() * paces.slowest.max() + rules.max_shift_min + 1)
