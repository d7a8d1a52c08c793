"""The cheapest way for two groups to reach one point together, when one of them is later.

The late one hurries, and the early one lingers or waits on the ground. Each cost is convex in its
minutes, so at the optimum a minute costs the same in every way that has not reached a limit.
"""

from typing import NamedTuple

import numpy as np

from flowplan.jit import inlined

_NEWTON_STEPS, _SAME_MIN = 3, 1e-6
#: The a, b, c and d of `model.objective`.
Prices = tuple[float, float, float, float]


class Approach(NamedTuple):
    """A group's way to the point at one speed, and how far it can depart from that."""

    late_min: float  # on getting there
    minutes: float
    kmh: float
    tail_kmh: float
    most_gained_min: float  # at its highest speed
    most_lost_min: float  # at its lowest
    most_wait_min: float
    prices: Prices
    kg_per_wait_min: float
    usual_kg: float  # what the way would cost with nobody to meet


@inlined
def kg_per_hour(prices: Prices, kmh: float) -> float:
    a, b, c, d = prices
    return (a - (2 * b - c * kmh) * kmh) * kmh + d


@inlined
def _kmh(way: Approach, more_min: float) -> float:
    return (way.kmh + way.tail_kmh) * way.minutes / (way.minutes + more_min) - way.tail_kmh


@inlined
def _extra_kg(way: Approach, more_min: float) -> float:
    hours = (way.minutes + more_min) / 60
    return kg_per_hour(way.prices, _kmh(way, more_min)) * hours - way.usual_kg


@inlined
def _derivatives(way: Approach, more_min: float) -> tuple[float, float]:
    """The first and second of `_extra_kg`."""
    (a, b, c, _), kmh = way.prices, _kmh(way, more_min)
    ground_kmh = kmh + way.tail_kmh
    slope = kg_per_hour(way.prices, kmh) - (a - (4 * b - 3 * c * kmh) * kmh) * ground_kmh
    curvature = max(6 * c * kmh - 4 * b, 1e-12) * ground_kmh**2 / (way.minutes + more_min)
    return slope / 60, curvature / 60


@inlined
def _more_min_at(way: Approach, kg_per_min: float, least_min: float, most_min: float) -> float:
    """How much longer it takes where another minute costs this much."""
    more_min = 0.0
    for _ in range(_NEWTON_STEPS):
        slope, curvature = _derivatives(way, more_min)
        more_min = min(max(more_min + (kg_per_min - slope) / curvature, least_min), most_min)
    return more_min


@inlined
def close_gap(late: Approach, early: Approach) -> tuple[float, float, float, float, float]:
    """Its cost or inf, the speeds of each, the early one's wait, and how late both then are."""
    gap_min = late.late_min - early.late_min
    if gap_min > late.most_gained_min + early.most_lost_min + early.most_wait_min + _SAME_MIN:
        return np.inf, 0.0, 0.0, 0.0, 0.0

    wait_min, price = 0.0, early.kg_per_wait_min
    if early.most_wait_min > 0:  # they wait for what speeds cannot close more cheaply
        closed_min = _more_min_at(early, price, 0.0, early.most_lost_min)
        closed_min -= _more_min_at(late, -price, -late.most_gained_min, 0.0)
        wait_min = min(max(gap_min - closed_min, 0.0), early.most_wait_min)

    needed_min = min(gap_min - wait_min, late.most_gained_min + early.most_lost_min)
    least_min = max(needed_min - early.most_lost_min, 0.0)
    most_min = min(needed_min, late.most_gained_min)
    gained_min = (least_min + most_min) / 2
    for _ in range(_NEWTON_STEPS):
        hurrying = _derivatives(late, -gained_min)
        lingering = _derivatives(early, needed_min - gained_min)
        step_min = (hurrying[0] + lingering[0]) / (hurrying[1] + lingering[1])
        gained_min = min(max(gained_min + step_min, least_min), most_min)
    lost_min = needed_min - gained_min
    cost_kg = _extra_kg(late, -gained_min) + _extra_kg(early, lost_min) + price * wait_min
    quick_kmh, slow_kmh = _kmh(late, -gained_min), _kmh(early, lost_min)
    return cost_kg, quick_kmh, slow_kmh, wait_min, late.late_min - gained_min
