"""The objective: what a leg costs at a speed, and so the speed at which it costs least (paper VI).

A flight's *weight* is its marginal cost per km. At speed v, those on a leg together pay
a - 2bv + cv² per km for fuel, and each of them adds its own three terms to that parabola. If their
hours together are worth d, they pay d/v per km for time. Costs are in kg of fuel.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from flowplan.jit import inlined
from flowplan.model.arrays import Floats, Ints
from flowplan.model.fleet import Fleet
from flowplan.model.formations import subsets
from flowplan.model.fuel import RESERVE_FACTOR, marginal_kg_per_km

#: Aircraft to which speed is nothing still lean toward their best one.
_LEAST_PENALTY = 1e-9
_NEWTON_STEPS = 4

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
    a: _Number, b: _Number, c: _Number, d: _Number, low_kmh: _Number, high_kmh: _Number
) -> tuple[_Number, _Number]:
    """The speed in a range at which a leg costs least in still air, and that cost per km."""
    kmh: _Number = np.minimum(np.maximum(b / c, low_kmh), high_kmh)
    if not np.any(d):
        return kmh, a - (2 * b - c * kmh) * kmh
    for _ in range(_NEWTON_STEPS):  # the slope is concave, so they rise to its zero and stop there
        step_kmh = (2 * (b - c * kmh) + d / kmh**2) / (2 * (c + d / kmh**3))
        kmh = np.minimum(np.maximum(kmh + step_kmh, low_kmh), high_kmh)
    return kmh, a - (2 * b - c * kmh) * kmh + d / kmh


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


class Envelope(NamedTuple):
    """Aircraft that pay for fuel and by the km, and so no more than real ones for fuel and time.

    Their best speeds are near the real ones' economy speeds. Bounds need know nothing else of time.
    """

    fleet: Fleet
    kg_per_km: Floats


@dataclass(frozen=True)
class Objective:
    """Fuel by the formula of `flowplan.model.fuel`, time in the air, and shifts of departures."""

    #: If not, a leg has the speed of its slowest member, which costs the others no fuel.
    chooses_speeds: bool = False
    kg_per_hour: float = 0.0  # of each aircraft in the air
    kg_per_shift_min: float = 0.0  # of a formation

    def cost_kg(self, fuel_kg: Floats, airborne_min: Floats) -> Floats:
        return fuel_kg + self.kg_per_hour / 60 * airborne_min

    def time_kg_per_km(self, speed_kmh: Floats) -> Floats | None:
        """By (formation, mask), from the speed at which those would share a leg. None if free."""
        if not self.kg_per_hour:
            return None
        aboard = np.bitwise_count(np.arange(speed_kmh.shape[1]))
        kg_per_km: Floats = self.kg_per_hour * aboard / speed_kmh
        return kg_per_km

    def economy_kmh(self, fleet: Fleet, flown_km: Floats) -> Floats:
        """The speed at which each flight costs least alone in still air."""
        kmh, hourly = fleet.speed_kmh, np.full(fleet.size, self.kg_per_hour)
        for _ in range(2 * bool(self.kg_per_hour)):  # its weight depends a little on its speed
            weight = self.weights(fleet, flown_km, fleet.speed_factor(kmh))[1]
            parts = parabola(weight, fleet.speed_penalty, fleet.speed_kmh)
            kmh = cheapest(*parts, hourly, fleet.min_speed_kmh, fleet.max_speed_kmh)[0]
        return kmh

    def envelope(self, fleet: Fleet, least_drag: Floats) -> Envelope:
        """For flights with no less drag than this. docs/bound.md has the argument."""
        if not self.kg_per_hour:
            return Envelope(fleet, np.zeros(fleet.size))
        best_kmh, penalty, hourly = fleet.speed_kmh, fleet.speed_penalty, self.kg_per_hour
        low_kmh, high_kmh = fleet.min_speed_kmh, fleet.max_speed_kmh
        weights = _weight_range(fleet, least_drag)
        parts = parabola(weights[1], penalty, best_kmh)
        kmh = cheapest(*parts, np.full(fleet.size, hourly), low_kmh, high_kmh)[0]
        moved = fleet._replace(speed_kmh=kmh, speed_penalty=penalty * (kmh / best_kmh) ** 2)
        # The two fleets' speed factors differ by a straight line, which time must make up for.
        slope = weights * 2 * penalty * (kmh - best_kmh) / best_kmh**2
        at_kmh = np.sqrt(hourly / slope.clip(min=1e-300 * hourly)).clip(low_kmh, high_kmh)
        more = weights * (fleet.speed_factor(at_kmh) - moved.speed_factor(at_kmh))
        return Envelope(moved, (hourly / at_kmh + more).min(axis=0))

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
        speed_kmh = cheapest(a, b, c, self.kg_per_hour * aboard.sum(axis=1), low_kmh, high_kmh)[0]
        return Terms(speed_kmh, np.where((low_kmh > high_kmh)[..., None], np.inf, drag), behind)

    def speed_range_kmh(self, flights: Fleet, terms: Terms) -> Floats:
        """By (formation, mask, 2), what a search in wind or against the clock may choose from."""
        ends = common_kmh(flights) if self.chooses_speeds else (terms.speed_kmh,) * 2
        return np.stack(ends, axis=-1)

    def shared_weight(self, one: Fleet, two: Fleet, weights: tuple[Floats, Floats]) -> Floats:
        """The least that two of an `Envelope` pay per km at one speed, or inf if they have none.

        That is besides what the envelope charges them by the km.
        """
        if not self.chooses_speeds:
            slowing = self.kg_per_hour and np.abs(1 / one.speed_kmh - 1 / two.speed_kmh)
            return weights[0] + weights[1] + self.kg_per_hour * slowing
        low_kmh = np.maximum(one.min_speed_kmh, two.min_speed_kmh)
        high_kmh = np.minimum(one.max_speed_kmh, two.max_speed_kmh)
        first = parabola(weights[0], one.speed_penalty, one.speed_kmh)
        second = parabola(weights[1], two.speed_penalty, two.speed_kmh)
        a, b, c = map(np.add, first, second)
        weight = cheapest(a, b, c, np.zeros(()), low_kmh, high_kmh)[1]
        return np.where(low_kmh > high_kmh, np.inf, weight)


def _weight_range(fleet: Fleet, least_drag: Floats) -> Floats:
    """By (2, flight): the least and the most that a bound's plane charges a leg for its σ."""
    km = np.maximum(fleet.direct_km, fleet.climb_km + fleet.descent_km)
    rate, growth, drag = fleet.rate_kg_per_km, fleet.growth_kg_per_km2, least_drag.clip(min=0)
    least = drag * (rate - growth * km * (1 + fleet.worst_speed_factor - 2 * RESERVE_FACTOR))
    return np.array([least.clip(min=0), marginal_kg_per_km(rate, growth, 2 * km, 2 * drag * km)[1]])
