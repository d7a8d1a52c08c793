"""The entries of a pair table in wind. docs/wind.md has the proof."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from flowplan.flying.screens import Paces
from flowplan.flying.sharing import LEAST_PENALTY, Lead
from flowplan.model.air import Air
from flowplan.model.arrays import Floats, Ints, take
from flowplan.model.fleet import Fleet
from flowplan.routing import bounds
from flowplan.routing.orders import layout
from flowplan.shaping.kernel import Brief
from flowplan.wind import search
from flowplan.wind.distances import strongest_kmh, through_any_air_km
from flowplan.wind.lattice import Lattice
from flowplan.wind.sketches import Party

_PAIRS_PER_BATCH = 128
#: A pair is worth routing for a tighter entry only while it loses under this share of its ideals.
_HOPEFUL, _PROMISING = 0.5, 0.35


@dataclass(frozen=True)
class WindLosses:
    """In place of `bounds.pair_losses`."""

    air: Air
    lattice: Lattice
    lead: Lead
    paces: Paces
    penalty: Floats  # on speed, as it counts in `least_km`
    least_km: Floats
    shortest_km: Callable[[Ints, Ints], Floats]

    def __call__(
        self,
        fleet: Fleet,
        linear: bounds.Linear,
        size: int,
        first: Ints,
        second: Ints,
        shared_weight: Floats,
        quantum_kg: float,
    ) -> Ints:
        shape = shared_weight.shape
        first, second = (np.broadcast_to(own, shape).ravel() for own in (first, second))
        loss_kg = self._by_triangles_kg(fleet, linear, first, second, shared_weight.ravel())
        if size == 3:
            pairs, own = np.unique(np.sort([first, second], axis=0).T, axis=0, return_inverse=True)
            least_kg = np.zeros(len(pairs))
            np.maximum.at(least_kg, own, loss_kg)
            loss_kg = self._by_routes_kg(fleet, linear, pairs, least_kg)[own]
        table = (loss_kg / quantum_kg).clip(0, bounds.MOST_QUANTA).astype(np.uint16)
        return table.reshape(*shape, size - 1)

    def _by_triangles_kg(
        self, fleet: Fleet, linear: bounds.Linear, first: Ints, second: Ints, shared_weight: Floats
    ) -> Floats:
        slowest_kmh = 60 / self.paces.slowest.max()
        ab, cd = (
            through_any_air_km(self.air, ends[first], ends[second], slowest_kmh)
            for ends in (fleet.origin, fleet.destination)
        )
        ac, bd = self.least_km[first], self.least_km[second]
        ad, bc = self.shortest_km(first, second), self.shortest_km(second, first)
        weights = linear.lightest_weight[first], linear.lightest_weight[second], shared_weight
        least_kg = bounds.by_triangles(np.column_stack([ab, ac, ad, bc, bd, cd, *weights]))
        loss_kg: Floats = least_kg - linear.base_kg[first] - linear.base_kg[second]
        return loss_kg

    def _by_routes_kg(
        self, fleet: Fleet, linear: bounds.Linear, pairs: Ints, loss_kg: Floats
    ) -> Floats:
        """The `LEAST` and `SWIFT` entries, by routing the hopeful pairs at the table's weights."""
        ideals_kg = (linear.weight(1) * self.least_km - linear.base_kg)[pairs].sum(1)
        # The climb and the descent are flown alone, whatever the rest of the leg is charged.
        alone_kg = (fleet.climb_km + fleet.descent_km) * (linear.weight(1) - linear.lightest_weight)
        base_kg = (linear.base_kg - alone_kg)[pairs].sum(axis=1)
        hopeful = np.flatnonzero(loss_kg < _HOPEFUL * ideals_kg)
        entries_kg = np.column_stack([loss_kg, 0 * loss_kg])
        for rows in np.array_split(hopeful, len(hopeful) // _PAIRS_PER_BATCH + 1):
            worth_kg = base_kg[rows] + _PROMISING * ideals_kg[rows]
            slow_kg, swift_kg = (
                self._routed_kg(fleet, linear, pairs[rows], worth_kg) - base_kg[rows]
            )
            slow_kg = np.maximum(slow_kg, loss_kg[rows] * (swift_kg <= slow_kg)).clip(min=0)
            swiftness = fleet.swiftness[pairs[rows]].min(axis=1).clip(min=1e-9)
            entries_kg[rows] = np.column_stack([slow_kg, (swift_kg - slow_kg) / swiftness])
        return entries_kg

    def _routed_kg(
        self, fleet: Fleet, linear: bounds.Linear, pairs: Ints, worth_kg: Floats
    ) -> Floats:
        """Bounds on each pair's cost beside the slowest third there is, and beside a swift one."""
        parties, briefs = self._posed(fleet, linear, pairs)
        found = search.rough_routes(
            self.air, self.lattice, parties, None, lambda row, _: take(briefs, row)
        )
        if found is None:
            return np.zeros((2, len(pairs)))
        row, _, brief, rough = found
        least_kg = np.full(len(pairs), np.inf)
        np.minimum.at(least_kg, row, rough.fuel_kg)
        good = np.flatnonzero((least_kg < worth_kg)[row])
        row, brief, rough = row[good], take(brief, good), take(rough, good)
        best, fine = search.refined(self.air, brief, row, rough)
        least_kg *= 1 - search.ROUGH_TOLERANCE
        least_kg[row[best]] = fine.fuel_kg * (1 - search.TOLERANCE)
        both_kg = np.stack([least_kg, least_kg])

        # Only where the slowest member sets the speed does a third's own say how slowly all fly.
        own_kmh = fleet.speed_kmh[pairs].min(axis=1)
        slowing = own_kmh * self.paces.slowest.max() / 60 - 1
        if not self.penalty.any() and len(swift := np.flatnonzero(slowing[row] > 1e-9)):
            row, brief = row[swift], take(brief, swift)
            brief.kindest[..., 0] = own_kmh[row, None]
            best, fine = search.refined_anew(self.air, brief, row, take(rough, swift))
            both_kg[1, row[best]] = fine.fuel_kg * (1 - search.TOLERANCE)
            # Between the two, the cost sags below the straight line by no more than this.
            both_kg[:, row[best]] *= (
                1 - (slowing * strongest_kmh(self.air) / own_kmh)[row[best]] ** 2 / 4
            )
        return np.where(np.isfinite(both_kg), both_kg, 0.0)

    def _posed(
        self, fleet: Fleet, linear: bounds.Linear, pairs: Ints
    ) -> tuple[Iterable[Party], Brief]:
        """Pairs whose fuel is the table's weighted length, each km at its kindest speed."""
        flights, count = fleet.take(pairs), len(pairs)
        low_kmh, high_kmh = 60 / self.paces.slowest[pairs], 60 / self.paces.quickest[pairs]
        penalty, solo_weight = self.penalty[pairs], linear.lightest_weight[pairs]
        solo = np.stack([flights.speed_kmh, low_kmh, high_kmh, penalty], axis=-1)

        # Two parabolas in the speed add up to one, which lies above zero.
        stake = linear.weight(self.lead.least_drag(fleet, 3))[pairs] * penalty
        pull = stake.clip(min=LEAST_PENALTY) / flights.speed_kmh
        best_kmh = pull.sum(axis=1) / (pull / flights.speed_kmh).sum(axis=1)
        share, (one, two) = best_kmh[:, None] / flights.speed_kmh, map(fleet.take, pairs.T)
        shared_weight = self.lead.pair_weight(one, two, tuple(linear.by_equivalent[pairs].T), 3)
        shared_weight += (linear.by_flown[pairs] + stake * (share - 1) ** 2).sum(axis=1)
        shared_weight = np.minimum(shared_weight, solo_weight.sum(axis=1))
        common_kmh = np.sort([low_kmh.max(axis=1), high_kmh.min(axis=1)], axis=0)
        steepness = (stake * share**2).sum(axis=1) / shared_weight
        shared = np.column_stack([best_kmh, *common_kmh, steepness])[:, None]

        speeds = np.hstack([solo, shared, solo, shared])
        drag = np.zeros((count, 6, 2))
        drag[:, [0, 1, 3, 4], [0, 1, 0, 1]] = np.tile(solo_weight, 2)
        drag[:, [2, 5]] = shared_weight[:, None, None] / 2
        zero = np.zeros((count, 1))
        brief = Brief(
            *layout(2, np.zeros((count, 2), dtype=np.int64)),
            least_km=np.hstack([flights.climb_km, zero, flights.descent_km, zero]),
            drag=drag,
            members=np.tile([1.0, 0, 1, 0, 0], (count, 2, 1)),
            range_kmh=speeds[..., [0, 0]],
            kindest=speeds[..., 1:],
            give_up_kg=np.full(count, np.inf),
        )
        weight = np.column_stack([zero, solo_weight, shared_weight])
        ends = flights.origin, flights.destination, flights.climb_km, flights.descent_km
        return map(Party, *ends, weight, search.likely_kmh(speeds)[:, [0, 0, 1, 2]]), brief
