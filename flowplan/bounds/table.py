"""The pair table of a fleet, for formations of one size: see `bounds.entries`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from flowplan.bounds import entries, screens
from flowplan.bounds.neighbours import Outlook, neighbours
from flowplan.model.arrays import Bools, Floats, Ints, take
from flowplan.model.fleet import Fleet
from flowplan.model.objective import Envelope, Objective
from flowplan.model.rules import Rules
from flowplan.model.timing import DAY_MIN
from flowplan.model.wakes import Wake
from flowplan.routing.orders import catalogue


@dataclass(frozen=True)
class PairTable:
    """Entries are made when asked for. `first` and `second` are flight indices that broadcast."""

    fleet: Fleet
    envelope: Envelope
    wake: Wake
    objective: Objective
    rules: Rules
    size: int
    paces: screens.Paces
    solo_kg: Floats
    direct_km: Floats  # each flight's solo route
    least_km: Floats  # and the least of any route, at any speeds that it may fly
    #: No way from the first's origin to the second's destination is shorter through the air.
    shortest_km: Callable[[Ints, Ints], Floats]
    #: `entries.pair_losses`, or its like for other air.
    pair_losses: Callable[[Fleet, entries.Linear, int, Ints, Ints, Floats, float], Ints]
    #: Whether lengths are great circles, which rule out most pairs at a glance.
    is_spherical: bool

    @cached_property
    def ideal_saving_kg(self) -> Floats:
        """A formation saves at most the sum of its members' ideals, less their losses."""
        return self.solo_kg - self._ideal_cost_kg

    @cached_property
    def quantum_kg(self) -> float:
        return entries.quantum_kg(self.ideal_saving_kg)

    def tile(self, first: Ints, second: Ints) -> Ints:
        """The entries, raised where the rules forbid a pair or make it pay."""
        rules = self.rules
        table, shared_weight, is_forbidden = self._without_rules(first, second)
        is_forbidden |= ~rules.may_pair(self.fleet, first, second)
        loss_kg: Floats = np.zeros(())
        kg_per_shift_min = self.objective.kg_per_shift_min
        if rules.limits_routes or kg_per_shift_min:
            one, two = self._side(first, second), self._side(second, first)
            is_forbidden |= screens.strays(rules, one, two)
            if rules.limits_shift or kg_per_shift_min:
                loss_kg = screens.shift_loss_kg(rules, kg_per_shift_min, one, two, shared_weight)
        screens.raise_entries(table, np.where(is_forbidden, np.inf, loss_kg), self.quantum_kg)
        return table

    def neighbours(self, rows: Ints, columns: Ints) -> Ints:
        """The `first` and `second` of the rising pairs that may be worth an entry."""
        if not self.is_spherical:
            pairs = np.array(np.meshgrid(rows, columns, indexing="ij")).reshape(2, -1)
            return pairs[:, pairs[0] <= pairs[1]]
        return neighbours(self._outlook, rows, columns, DAY_MIN * float(self.rules.is_daily))

    def least_cost_kg(self, members: Ints, *, with_rules: bool = False) -> Floats:
        """What formations must cost. Still air has a column for each of `TRIPLE_ORDERS`."""
        first, second = members.T[np.array(list(combinations(range(self.size), 2))).T]
        if self.size > entries.LARGEST_BOUNDED_SIZE:
            loss_kg = self._detour_loss_kg(first, second).max(axis=0)[:, None]
        else:
            table = (
                self.tile(first, second) if with_rules else self._without_rules(first, second)[0]
            )
            if self.size == 2:
                quanta: Floats | Ints = table[0]
            elif table.shape[-1] == entries.ENTRIES:
                quanta = entries.order_losses(*table).reshape(-1, 9) / 2
            else:
                least, swift = table.sum(axis=0).T
                quanta = (least + swift * self.fleet.swiftness[members].min(axis=1))[:, None] / 2
            loss_kg = self.quantum_kg * quanta
        least_kg: Floats = self._ideal_cost_kg[members].sum(axis=1, keepdims=True) + loss_kg
        return least_kg

    def horizon_min(self) -> float:
        """No formation that saves fuel has members whose departures are further apart than this."""
        stake_kg = self.size * max(self.ideal_saving_kg.max(), 0.0)
        flown_km = self._ideal_km[0]
        return screens.horizon_min(self.rules, flown_km, self._least_weight, stake_kg, self.paces)

    @cached_property
    def _outlook(self) -> Outlook:
        fleet, linear, slowest = self.fleet, self._linear, self.paces.slowest
        return Outlook(
            fleet.origin,
            fleet.destination,
            self.direct_km,
            linear.lightest_weight,
            self._least_weight,
            linear.base_kg,
            self.ideal_saving_kg,
            self.rules.departure_min,
            self.paces.quickest,
            slowest,
            self._ideal_km[0] * slowest + self.rules.max_shift_min + 1,
            slowest / self._least_weight.clip(min=1e-12),
        )

    @cached_property
    def _ideal_km(self) -> tuple[Floats, Floats]:
        least_drag = self.wake.least_drag(self.fleet, self.size)
        return self.fleet.ideal_km(self.least_km, least_drag)

    @cached_property
    def _ideal_cost_kg(self) -> Floats:
        return self.fleet.fuel_kg(*self._ideal_km) + self.envelope.kg_per_km * self._ideal_km[0]

    @cached_property
    def _linear(self) -> entries.Linear:
        apart = self.wake.apart(self.fleet, self.size)
        return entries.linearise(self.fleet, self.envelope.kg_per_km, *self._ideal_km, apart)

    @cached_property
    def _least_weight(self) -> Floats:
        return self._linear.weight(self.wake.least_drag(self.fleet, self.size))

    def _without_rules(self, first: Ints, second: Ints) -> tuple[Ints, Floats, Bools]:
        """The entries, the weight of the leg that all fly, and which pairs can share none."""
        one, two = take(self._linear, first), take(self._linear, second)
        fleet = self.envelope.fleet
        flights = fleet.take(first), fleet.take(second)
        weight = self.wake.pair_weight(
            self.objective, flights, one.by_equivalent, two.by_equivalent, self.size
        )
        weight += one.by_flown + two.by_flown
        cannot_share = np.isinf(weight)
        # Two that gain nothing together lose no less than they would apart.
        np.minimum(weight, one.lightest_weight + two.lightest_weight, out=weight)
        arguments = self.size, first, second, weight, self.quantum_kg
        return self.pair_losses(fleet, self._linear, *arguments), weight, cannot_share

    def _side(self, own: Ints, other: Ints) -> screens.Side:
        return screens.Side(
            own,
            self.fleet.take(own),
            take(self._linear, own),
            take(self.paces, own),
            self.rules.departure_min[own],
            self.direct_km[own],
            self._ideal_km[0][own],
            self.shortest_km(own, other),
        )

    def _detour_loss_kg(self, first: Ints, second: Ints) -> Floats:
        """Two flights that meet could swap destinations there, at no extra length."""
        swapped_km = self.shortest_km(first, second) + self.shortest_km(second, first)
        detours_km = (swapped_km - self._ideal_km[0][first] - self._ideal_km[0][second]).clip(min=0)
        weight = np.minimum(self._least_weight[first], self._least_weight[second])
        loss_kg: Floats = detours_km * weight
        return loss_kg


_WITH_LAST = np.argsort(catalogue(3).leaves[:, 2])
#: By the last to join, and then by the first to leave.
TRIPLE_ORDERS = np.stack([np.repeat(_WITH_LAST, 3), np.tile(_WITH_LAST, 3)], axis=1)
