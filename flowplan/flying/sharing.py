"""How aircraft share a leg: at what speed, and with what drag on each."""

from itertools import permutations
from typing import NamedTuple, Protocol

import numpy as np

from flowplan.model.arrays import Floats, Ints
from flowplan.model.fleet import Fleet
from flowplan.model.formations import Effort
from flowplan.model.fuel import marginal_kg_per_km
from flowplan.routing.orders import subsets

#: Aircraft to which speed is nothing still lean toward their best one.
LEAST_PENALTY = 1e-9
_TOLERANCE_IN_LINE = 2e-5


class Terms(NamedTuple):
    """What a formation's members agree on, for each bit mask of them that might share a leg."""

    speed_kmh: Floats  # (formation, mask)
    drag: Floats  # (formation, mask, member), and inf if they cannot
    behind: Ints  # (formation, mask, member): the member directly ahead, or NOBODY

    def factors(self, flights: Fleet) -> Floats:
        """On each member's burn, for drag and speed together."""
        return self.drag * flights.speed_factor(self.speed_kmh.T[..., None]).swapaxes(0, 1)


class Lead(Protocol):
    """Who gains from whose wake. `weight` is always a flight's marginal fuel per km."""

    @property
    def discounts(self) -> Floats:
        """λ(1), λ(2), …: the members' mean drag, up to the largest size allowed."""

    @property
    def has_lines(self) -> bool:
        """Whether members have places, or share the discount equally."""

    def least_drag(self, fleet: Fleet, size: int) -> Floats:
        """No flight has less in a formation of this size, or in the pair table for it."""

    def apart(self, fleet: Fleet, size: int) -> Floats:
        """Each flight's m in the pair table: see `routing.bounds.Linear`."""

    def pair_weight(
        self, one: Fleet, two: Fleet, weights: tuple[Floats, Floats], size: int
    ) -> Floats:
        """What the pair table charges two flights per km that all share, or inf if they cannot."""

    def places(self, flights: Fleet, weight: Floats) -> tuple[Floats, Ints]:
        """The `drag` and `behind` of the terms that burn least, for (formation, member) flights."""


def weights(
    lead: Lead, fleet: Fleet, direct_km: Floats, members: Ints, effort: Effort, doubt: float
) -> tuple[Ints, Floats]:
    """Members' marginal fuel, for each line that might be best, and each one's row of `members`.

    Where burn follows mass, a flight's marginal fuel is least if it leads all the way. So each
    ranking of the members is tried, and each leader of a larger formation.
    """
    count, size = members.shape

    def weight(drag: float | Floats) -> Floats:
        figures = fleet.rate_kg_per_km, fleet.growth_kg_per_km2
        return marginal_kg_per_km(*figures, direct_km, drag * direct_km)[1][members]

    doubt *= lead.has_lines and fleet.speed_penalty.any()
    if not (tolerance(lead, fleet) or doubt) or effort == Effort.SEARCHED:
        return np.arange(count), weight(lead.discounts[size - 1])
    leading, following = weight(1.0), weight(lead.least_drag(fleet, 2))
    ranks = np.array(list(permutations(np.linspace(0, 1, size)))) if size <= 3 else 1 - np.eye(size)
    tried = leading[:, None] + ranks * (following - leading)[:, None]
    if doubt:  # these come last, so they count only if they give another line
        tried, ranks = np.hstack([tried, tried * (1 + doubt * ranks)]), np.vstack([ranks, ranks])
    tried = tried.reshape(-1, size)
    row = np.repeat(np.arange(count), len(ranks))
    lines = lead.places(fleet.take(members[row]), tried)[1].reshape(count, len(ranks), size << size)
    is_repeat = np.tril((lines[:, :, None] == lines[:, None]).all(axis=-1), -1).any(axis=-1)
    return row[~is_repeat.ravel()], tried[~is_repeat.ravel()]


def tolerance(lead: Lead, fleet: Fleet) -> float:
    """The share of its fuel by which the lines that `weights` gives can miss a formation's best."""
    return _TOLERANCE_IN_LINE if lead.has_lines and fleet.growth_kg_per_km2.any() else 0.0


def speed_ranges_kmh(flights: Fleet) -> tuple[Floats, Floats]:
    """By (formation, mask), the least and the greatest speed that all of them can fly."""
    aboard = subsets(flights.speed_kmh.shape[1])
    return (
        np.where(aboard, flights.min_speed_kmh[:, None], 0.0).max(axis=-1),
        np.where(aboard, flights.max_speed_kmh[:, None], flights.max_speed_kmh.max(initial=0)).min(
            axis=-1
        ),
    )


def agree(lead: Lead, flights: Fleet, weight: Floats) -> Terms:
    """The terms on which (formation, member) flights burn least (paper VI)."""
    drag, behind = lead.places(flights, weight)
    low_kmh, high_kmh = speed_ranges_kmh(flights)
    stake = (weight * flights.speed_penalty.clip(min=LEAST_PENALTY) / flights.speed_kmh)[:, None]
    stake = stake * subsets(weight.shape[1]) * drag.clip(LEAST_PENALTY, 1)
    stake[:, 0] = 1.0  # nobody flies the empty mask's leg
    speed_kmh = stake.sum(axis=-1) / (stake / flights.speed_kmh[:, None]).sum(axis=-1)
    drag = np.where((low_kmh > high_kmh)[..., None], np.inf, drag)
    return Terms(speed_kmh.clip(low_kmh, high_kmh), drag, behind)


def speed_cost(one: Fleet, two: Fleet, weights: tuple[Floats, Floats]) -> Floats:
    """The least that two flights pay per km to fly at one speed, or inf if they have none."""
    if not (one.speed_penalty.any() or two.speed_penalty.any()):
        cost: Floats = np.zeros(())
    else:
        a, b = (
            (weight * own.speed_penalty).clip(min=LEAST_PENALTY) / own.speed_kmh
            for own, weight in zip((one, two), weights, strict=True)
        )
        speed_kmh = ((a + b) / (a / one.speed_kmh + b / two.speed_kmh)).clip(*_common_kmh(one, two))
        cost = weights[0] * (one.speed_factor(speed_kmh) - 1)
        cost = cost + weights[1] * (two.speed_factor(speed_kmh) - 1)
    if one.min_speed_kmh.max(initial=0) + two.min_speed_kmh.max(initial=0) == 0:
        return cost
    return np.where(np.greater(*_common_kmh(one, two)), np.inf, cost)


def _common_kmh(one: Fleet, two: Fleet) -> tuple[Floats, Floats]:
    low_kmh = np.maximum(one.min_speed_kmh, two.min_speed_kmh)
    return low_kmh, np.minimum(one.max_speed_kmh, two.max_speed_kmh)
