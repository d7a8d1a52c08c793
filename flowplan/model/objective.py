"""The objective: what a leg costs at a speed, and so the speed at which it costs least (paper VI).

A flight's *weight* is its marginal cost per km. At speed v, those on a leg together pay
a - 2bv + cv² per km, and each of them adds its own three terms to that parabola.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from flowplan.jit import inlined
from flowplan.model.arrays import Floats, Ints
from flowplan.model.fleet import Fleet
from flowplan.model.formations import subsets
from flowplan.model.fuel import marginal_kg_per_km

#: Aircraft to which speed is nothing still lean toward their best one.
_LEAST_PENALTY = 1e-9

_Number = TypeVar("_Number", float, Floats)


@inlined
def parabola(
    weight: _Number, penalty: _Number, best_kmh: _Number
) -> tuple[_Number, _Number, _Number]:
    """One flight's a, b and c."""
    stake: _Number = np.maximum(weight, _LEAST_PENALTY) * np.maximum(penalty, _LEAST_PENALTY)
    return weight + stake, stake / best_kmh, stake / best_kmh**2


@inlined
def cheapest(
    a: _Number, b: _Number, c: _Number, low_kmh: _Number, high_kmh: _Number
) -> tuple[_Number, _Number]:
    """The speed in a range at which a leg costs least in still air, and that cost per km."""
    kmh: _Number = np.minimum(np.maximum(b / c, low_kmh), high_kmh)
    return kmh, a - (2 * b - c * kmh) * kmh


def common_kmh(flights: Fleet) -> tuple[Floats, Floats]:
    """By (formation, mask), the least and the greatest speed that all of them can fly."""
    aboard, fastest_kmh = subsets(flights.speed_kmh.shape[1]), flights.max_speed_kmh.max(initial=0)
    return (
        np.where(aboard, flights.min_speed_kmh[:, None], 0.0).max(axis=-1),
        np.where(aboard, flights.max_speed_kmh[:, None], fastest_kmh).min(axis=-1),
    )


class Terms(NamedTuple):
    """How each mask of a formation's members would share a leg."""

    speed_kmh: Floats  # (formation, mask)
    drag: Floats  # (formation, mask, member), and inf if they cannot
    behind: Ints  # (formation, mask, member): the member directly ahead, or NOBODY

    def factors(self, flights: Fleet) -> Floats:
        """On each member's burn, for drag and speed together."""
        return self.drag * flights.speed_factor(self.speed_kmh.T[..., None]).swapaxes(0, 1)


@dataclass(frozen=True)
class Objective:
    """Fuel. Its figures are the fleet's, and its formula is that of `flowplan.model.fuel`."""

    #: If not, a leg has the speed of its slowest member, which costs the others nothing.
    chooses_speeds: bool = False

    def weights(self, flights: Fleet, flown_km: Floats, drag: float | Floats) -> Floats:
        """By (2, ...): the marginal cost of a km flown, and of a km at full drag."""
        figures = flights.rate_kg_per_km, flights.growth_kg_per_km2
        return np.array(marginal_kg_per_km(*figures, flown_km, drag * flown_km))

    def terms(self, flights: Fleet, weight: Floats, drag: Floats, behind: Ints) -> Terms:
        """The cheapest speeds for (formation, member) flights in their places."""
        (low_kmh, high_kmh), aboard = common_kmh(flights), subsets(weight.shape[1])
        figures = flights.speed_penalty[:, None], flights.speed_kmh[:, None]
        parts = parabola(weight[:, None] * drag.clip(max=1), *figures)
        aboard = aboard | ~aboard.any(axis=1, keepdims=True)  # or the empty mask has no speed
        a, b, c = ((part * aboard).sum(axis=-1) for part in parts)
        speed_kmh = cheapest(a, b, c, low_kmh, high_kmh)[0]
        return Terms(speed_kmh, np.where((low_kmh > high_kmh)[..., None], np.inf, drag), behind)

    def speed_range_kmh(self, flights: Fleet, terms: Terms) -> Floats:
        """By (formation, mask, 2), what a search in wind or against the clock may choose from."""
        ends = common_kmh(flights) if self.chooses_speeds else (terms.speed_kmh,) * 2
        return np.stack(ends, axis=-1)

    def shared_weight(self, one: Fleet, two: Fleet, weights: tuple[Floats, Floats]) -> Floats:
        """The least that two flights pay per km at one speed, or inf if they have none."""
        if not self.chooses_speeds:
            return weights[0] + weights[1]
        low_kmh = np.maximum(one.min_speed_kmh, two.min_speed_kmh)
        high_kmh = np.minimum(one.max_speed_kmh, two.max_speed_kmh)
        first = parabola(weights[0], one.speed_penalty, one.speed_kmh)
        second = parabola(weights[1], two.speed_penalty, two.speed_kmh)
        a, b, c = map(np.add, first, second)
        return np.where(low_kmh > high_kmh, np.inf, cheapest(a, b, c, low_kmh, high_kmh)[1])
