"""Wakes: each member's drag on a shared leg, when they take turns to lead or fly in line."""

from dataclasses import dataclass
from functools import cache
from itertools import permutations
from typing import ClassVar, Protocol

import numpy as np

from flowplan.jit import kernel
from flowplan.model.arrays import Floats, Ints
from flowplan.model.fleet import Fleet
from flowplan.model.formations import NOBODY, subsets
from flowplan.model.objective import Objective, cheapest, common_kmh, parabola

# Two of three follow. Their gain is at most half the sum, over the three pairs, of this many times
# the greater gain in the pair. Beyond the saving below, that would leave a leg with no weight.
_GAINS_PER_PAIR, _MOST_SAVING_FOR_THAT = 4 / 3, 0.5


class Wake(Protocol):
    """Who gains from whose wake."""

    @property
    def discounts(self) -> Floats:
        """λ(1), λ(2), …: the members' mean drag, up to the largest size allowed."""

    @property
    def has_lines(self) -> bool:
        """Whether members have places, or share the discount equally."""

    def places(self, objective: Objective, flights: Fleet, weight: Floats) -> tuple[Floats, Ints]:
        """The `drag` and `behind` of the cheapest `Terms`, for (formation, member) flights."""

    def least_drag(self, fleet: Fleet, size: int) -> Floats:
        """No flight has less in a formation of this size, or in the pair table for it."""

    def apart(self, fleet: Fleet, size: int) -> Floats:
        """Each flight's m in the pair table: see `bounds.entries.Linear`."""

    def pair_weight(
        self, objective: Objective, pair: tuple[Fleet, Fleet], a: Floats, b: Floats, size: int
    ) -> Floats:
        """What the pair table charges flights of weights a and b per km shared, or inf."""


@dataclass(frozen=True)
class Rotating:
    """Everyone on a leg has the same discount (paper II.A)."""

    discounts: Floats
    has_lines: ClassVar[bool] = False

    def places(self, objective: Objective, flights: Fleet, weight: Floats) -> tuple[Floats, Ints]:
        count, size = weight.shape
        drag = self.discounts[subsets(size).sum(axis=1).clip(min=1) - 1]
        shape = count, 1 << size, size
        return np.broadcast_to(drag[:, None], shape), np.full(shape, NOBODY, dtype=np.int8)

    def least_drag(self, fleet: Fleet, size: int) -> Floats:
        return np.full(fleet.speed_kmh.shape, self.discounts[size - 1])

    def apart(self, fleet: Fleet, size: int) -> Floats:
        return np.full(fleet.size, 2 * self.discounts[1] - self.discounts[2] if size == 3 else 1.0)

    def pair_weight(
        self, objective: Objective, pair: tuple[Fleet, Fleet], a: Floats, b: Floats, size: int
    ) -> Floats:
        drag = self.discounts[size - 1]
        return objective.shared_weight(*pair, (drag * a, drag * b))


@dataclass(frozen=True)
class InLine:
    """The leader saves nothing, and each other saves by the type directly ahead."""

    discounts: Floats
    drag: Floats  # (class ahead, class behind): the follower's, or inf if it cannot follow
    has_lines: ClassVar[bool] = True

    def places(self, objective: Objective, flights: Fleet, weight: Floats) -> tuple[Floats, Ints]:
        drag = self.drag[flights.wake_class[:, :, None], flights.wake_class[:, None, :]]
        speeds = flights.speed_penalty, flights.speed_kmh, *common_kmh(flights)
        prices = np.ascontiguousarray(weight), float(objective.kg_per_hour)
        return _best_lines(_lines(weight.shape[1]), drag, *prices, *speeds)

    def least_drag(self, fleet: Fleet, size: int) -> Floats:
        gains = _GAINS_PER_PAIR if size == 3 and self._saves_little else min(size - 1, 1)
        return 1 - gains * self._best_saving(fleet)

    def apart(self, fleet: Fleet, size: int) -> Floats:
        gains = 2 - _GAINS_PER_PAIR if self._saves_little else 1
        return 1 - gains * self._best_saving(fleet) * (size == 3)

    def pair_weight(
        self, objective: Objective, pair: tuple[Fleet, Fleet], a: Floats, b: Floats, size: int
    ) -> Floats:
        one, two = pair
        if size == 2:
            first_leads = self._in_line(objective, one, two, a, b)
            return np.minimum(first_leads, self._in_line(objective, two, one, b, a))
        gain_a, gain_b = a * self._best_saving(one), b * self._best_saving(two)
        weight = objective.shared_weight(one, two, (a - gain_a, b - gain_b))
        if self._saves_little:
            weight += gain_a + gain_b - _GAINS_PER_PAIR * np.maximum(gain_a, gain_b)
        can_follow = np.isfinite(self.drag.min(axis=0))
        return np.where(can_follow[one.wake_class] | can_follow[two.wake_class], weight, np.inf)

    @property
    def _saves_little(self) -> bool:
        return bool(self.drag.min() >= 1 - _MOST_SAVING_FOR_THAT)

    def _best_saving(self, fleet: Fleet) -> Floats:
        saving: Floats = (1 - self.drag.min(axis=0)).clip(min=0)[fleet.wake_class]
        return saving

    def _in_line(
        self, objective: Objective, leader: Fleet, follower: Fleet, ahead: Floats, behind: Floats
    ) -> Floats:
        drag = self.drag[leader.wake_class, follower.wake_class]
        weight = objective.shared_weight(leader, follower, (ahead, behind * drag.clip(max=1)))
        return np.where(np.isfinite(drag), weight, np.inf)


@cache
def _lines(size: int) -> Ints:
    """Every line of some members, as (the line ahead of its last, its last, its mask)."""
    lines = [line for n in range(size + 1) for line in permutations(range(size), n)]
    number = {line: place for place, line in enumerate(lines)}
    rows = [(number[line[:-1]], line[-1], sum(1 << one for one in line)) for line in lines[1:]]
    return np.array([(0, NOBODY, 0), *rows])


@kernel
def _best_lines(
    lines: Ints,
    wake: Floats,
    weight: Floats,
    kg_per_hour: float,
    penalty: Floats,
    best_kmh: Floats,
    low_kmh: Floats,
    high_kmh: Floats,
) -> tuple[Floats, Ints]:
    """Try them all. A line's parabola is that of the line ahead of its last, plus the last's."""
    count, size = weight.shape
    drag = np.full((count, 1 << size, size), np.inf)
    behind = np.full((count, 1 << size, size), NOBODY, dtype=np.int8)
    a, b, c, d, last_drag = np.zeros((5, len(lines)))
    least, best = np.empty(1 << size), np.empty(1 << size, dtype=np.int64)
    for row in range(count):
        least[:], best[:] = np.inf, 0
        for line in range(1, len(lines)):
            ahead, last, mask = lines[line]
            last_drag[line] = wake[row, lines[ahead, 1], last] if ahead else 1.0
            burn = weight[row, last] * last_drag[line]
            more = parabola(burn, penalty[row, last], best_kmh[row, last])
            a[line], b[line], c[line] = a[ahead] + more[0], b[ahead] + more[1], c[ahead] + more[2]
            d[line] = d[ahead] + kg_per_hour
            if a[line] < np.inf:
                speeds = low_kmh[row, mask], high_kmh[row, mask]
                total = cheapest(a[line], b[line], c[line], d[line], *speeds)[1]
                if total < least[mask]:
                    least[mask], best[mask] = total, line
        for mask in range(1 << size):
            line = best[mask]
            while line:
                ahead, last, _ = lines[line]
                drag[row, mask, last], behind[row, mask, last] = last_drag[line], lines[ahead, 1]
                line = ahead
    return drag, behind
