"""The entries of a pair table where routes are searched for. docs/bound.md has the argument."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowplan.bounds import entries
from flowplan.bounds.screens import Paces
from flowplan.model.arrays import Floats, Ints, take
from flowplan.model.earth import distance_km
from flowplan.model.fleet import Fleet
from flowplan.model.fuel import marginal_kg_per_km
from flowplan.model.objective import Envelope, Objective, cheapest, parabola
from flowplan.model.wakes import Wake
from flowplan.routing import search
from flowplan.routing.lattice.graph import (
    BREAKING,
    JOINING,
    Graph,
    Lattice,
    lattice_of,
    shortest_ways,
)
from flowplan.routing.lattice.guesses import Breadth, Guesses, guesses
from flowplan.routing.orders import layout
from flowplan.routing.sky import Sky
from flowplan.routing.trajectory.kernel import Networks
from flowplan.routing.trajectory.optimiser import optimise, refine

_PAIRS_PER_BATCH, _BREADTH = 64, Breadth(4e-3, 600.0, 3, 3, 3, 2)
#: A pair is worth routing for a tighter entry only while it loses under this share of its ideals.
_HOPEFUL, _PROMISING = 0.5, 0.35
#: A way over the lattice is longer than the best by less than this share, and this length.
_LATTICE_ERROR, _LATTICE_ERROR_KM, _NEAR_KM = 8e-3, 60.0, 800.0


def penalty_as_length(envelope: Envelope, wake: Wake) -> Floats:
    """The part of the speed penalty that a bound may charge as if it were extra distance.

    Extra distance costs more, since its fuel must be carried, and a wake does not lessen that.
    """
    fleet, kg_per_km = envelope
    longest_km, drag = 2 * fleet.direct_km, wake.least_drag(fleet, len(wake.discounts))
    figures = fleet.rate_kg_per_km, fleet.growth_kg_per_km2, longest_km, longest_km
    by_flown = (marginal_kg_per_km(*figures)[0] + kg_per_km) / fleet.rate_kg_per_km
    penalty: Floats = fleet.speed_penalty * drag / (drag + by_flown).clip(min=1e-9)
    return penalty


def least_air_km(sky: Sky, lattice: Lattice, fleet: Fleet, paces: Paces, penalty: Floats) -> Floats:
    """Of each flight's shortest route, if each km is flown at the best speed for that place."""
    length = np.tile([1.0, 0, 1, 0, 0], (fleet.size, 1))  # so that cost is air distance
    best_case = np.column_stack([60 / paces.slowest, 60 / paces.quickest, penalty])
    networks = Networks.solo(length, np.column_stack([fleet.speed_kmh] * 2), fleet.airspace_class)
    networks = networks._replace(best_case=np.stack([best_case] * 2, axis=1))
    return search.solo_routes(sky, lattice, np.stack(fleet[:2], axis=1), networks).cost_kg


class Crossings:
    """From one flight's origin to another's destination, no way is shorter through the air.

    It keeps out of what is closed to every flight, which is the sky's first class.
    """

    def __init__(self, sky: Sky, reference_kmh: float, fleet: Fleet, paces: Paces) -> None:
        self.sky, self._reference_kmh = sky, reference_kmh
        self._range_kmh = 60 / np.array([paces.slowest.max(), paces.quickest.min()])
        self._origins, self._origin = np.unique(fleet.origin, axis=0, return_inverse=True)
        self._ends, self._end = np.unique(fleet.destination, axis=0, return_inverse=True)
        self._km = np.full((len(self._origins), len(self._ends)), np.nan)

    @property
    def lattice(self) -> Lattice:
        return lattice_of(self.sky, self._reference_kmh)

    @cached_property
    def strongest_kmh(self) -> float:
        return float(np.linalg.norm(self.sky.air.kmh, axis=-1).max()) if self.sky.air else 0.0

    def km(self, first: Ints, second: Ints) -> Floats:
        origins, ends = self._origin[first], self._end[second]
        for origin in np.unique(origins):
            if np.isnan(self._km[origin, 0]):
                self._km[origin] = self._from_km(self._origins[origin])
        km: Floats = self._km[origins, ends]
        return km

    def _best_case_km(self, km: Floats, slope_km: Floats) -> Floats:
        ends = self.lattice.slowness(self._range_kmh).astype(np.float32)
        least_km: Floats = km + np.minimum(ends[0] * slope_km, ends[1] * slope_km)
        return least_km.clip(min=0)

    @cached_property
    def _graph(self) -> Graph:
        graph = self.lattice.graph
        return graph._replace(km=self._best_case_km(graph.km[:1], graph.slope_km[:1]))

    @cached_property
    def _approaches(self) -> tuple[Ints, Floats]:
        each = [self.lattice.approaches(end, BREAKING, 0) for end in self._ends]
        return np.array([near for near, _ in each]), np.array(
            [self._best_case_km(*links) for _, links in each]
        )

    def _from_km(self, origin: Floats) -> Floats:
        (points, last_km), (near, links) = (
            self._approaches,
            self.lattice.approaches(origin, JOINING, 0),
        )
        field_km = shortest_ways(self._graph, JOINING, 0, origin, near, self._best_case_km(*links))[
            0
        ]
        km = (field_km[points] + last_km).min(axis=1) * (1 - _LATTICE_ERROR) - _LATTICE_ERROR_KM
        is_known = np.isfinite(km) & (distance_km(origin, self._ends) > _NEAR_KM)
        return np.where(is_known, km, 0.0)


@dataclass(frozen=True)
class SearchedLosses:
    """In place of `entries.pair_losses`."""

    crossings: Crossings
    wake: Wake
    objective: Objective
    paces: Paces
    penalty: Floats  # on speed, as it counts in `least_km`
    least_km: Floats

    def __call__(
        self,
        fleet: Fleet,
        linear: entries.Linear,
        size: int,
        first: Ints,
        second: Ints,
        shared_weight: Floats,
        quantum_kg: float,
    ) -> Ints:
        shape = shared_weight.shape
        first, second = (np.broadcast_to(part, shape).ravel() for part in (first, second))
        loss_kg = self._by_triangles_kg(fleet, linear, first, second, shared_weight.ravel())
        if size == 3:
            pairs, same = np.unique(np.sort([first, second], axis=0).T, axis=0, return_inverse=True)
            least_kg = np.zeros(len(pairs))
            np.maximum.at(least_kg, same, loss_kg)
            loss_kg = self._by_routes_kg(fleet, linear, pairs, least_kg)[same]
        table = (loss_kg / quantum_kg).clip(0, entries.MOST_QUANTA).astype(np.uint16)
        return table.reshape(*shape, size - 1)

    def _by_triangles_kg(
        self, fleet: Fleet, linear: entries.Linear, first: Ints, second: Ints, shared_weight: Floats
    ) -> Floats:
        # Two flights that meet cover no less between them, with any wind behind both.
        most_help = 1 + self.crossings.strongest_kmh * self.paces.slowest.max() / 60
        ab, cd = (distance_km(ends[first], ends[second]) / most_help for ends in fleet[:2])
        ac, bd = self.least_km[first], self.least_km[second]
        ad, bc = self.crossings.km(first, second), self.crossings.km(second, first)
        weights = linear.lightest_weight[first], linear.lightest_weight[second], shared_weight
        least_kg = entries.by_triangles(np.column_stack([ab, ac, ad, bc, bd, cd, *weights]))
        loss_kg: Floats = least_kg - linear.base_kg[first] - linear.base_kg[second]
        return loss_kg

    def _by_routes_kg(
        self, fleet: Fleet, linear: entries.Linear, pairs: Ints, loss_kg: Floats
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
        self, fleet: Fleet, linear: entries.Linear, pairs: Ints, worth_kg: Floats
    ) -> Floats:
        """Bounds on each pair's cost beside the slowest third there is, and beside a swift one."""
        sky, (found, networks) = self.crossings.sky, self._posed(fleet, linear, pairs)
        row, networks = found.row, take(networks, found.row)
        coarse, least_kg = search.coarse_routes(sky, networks, found), np.full(len(pairs), np.inf)
        np.minimum.at(least_kg, row, coarse.cost_kg)
        good = np.flatnonzero((least_kg < worth_kg)[row])
        row, networks, coarse = row[good], take(networks, good), take(coarse, good)
        best, fine = refine(sky, networks, row, coarse, search.SEARCH)
        least_kg *= 1 - search.COARSE_TOLERANCE
        least_kg[row[best]] = fine.cost_kg * (1 - search.TOLERANCE)
        both_kg = np.stack([least_kg, least_kg])

        # Only where the slowest member sets the speed does a third's own say how slowly all fly.
        own_kmh = fleet.speed_kmh[pairs].min(axis=1)
        slowing = own_kmh * self.paces.slowest.max() / 60 - 1
        slowing *= sky.air is not None and not self.objective.chooses_speeds
        if len(swift := np.flatnonzero(slowing[row] > 1e-9)):
            row, networks = row[swift], take(networks, swift)
            networks.best_case[..., 0] = own_kmh[row, None]
            coarse = optimise(sky, networks, take(coarse, swift), search.COARSE)
            best, fine = refine(sky, networks, row, coarse, search.SEARCH)
            both_kg[1, row[best]] = fine.cost_kg * (1 - search.TOLERANCE)
            # Between the two, the cost sags below the straight line by no more than this.
            sag = (slowing * self.crossings.strongest_kmh / own_kmh) ** 2 / 4
            both_kg[:, row[best]] *= 1 - sag[row[best]]
        return np.where(np.isfinite(both_kg), both_kg, 0.0)

    def _posed(self, fleet: Fleet, linear: entries.Linear, pairs: Ints) -> tuple[Guesses, Networks]:
        """Pairs whose cost is the table's weighted length, each km at the best speed for it."""
        flights, count = fleet.take(pairs), len(pairs)
        low_kmh, high_kmh = 60 / self.paces.slowest[pairs], 60 / self.paces.quickest[pairs]
        penalty, solo_weight = self.penalty[pairs], linear.lightest_weight[pairs]
        solo = np.stack([flights.speed_kmh, low_kmh, high_kmh, penalty], axis=-1)

        # Two parabolas in the speed add up to one, which lies above zero.
        stake = linear.weight(self.wake.least_drag(fleet, 3))[pairs]
        a, b, c = (part.sum(axis=1) for part in parabola(stake, penalty, flights.speed_kmh))
        best_kmh, least_weight = cheapest(a, b, c, 0 * a, 0 * a, np.full(count, np.inf))
        first, second = linear.by_equivalent[pairs].T
        both = fleet.take(pairs[:, 0]), fleet.take(pairs[:, 1])
        shared_weight = self.wake.pair_weight(self.objective, both, first, second, 3)
        shared_weight += (linear.by_flown[pairs] - stake).sum(axis=1) + least_weight
        shared_weight = np.minimum(shared_weight, solo_weight.sum(axis=1))
        common_kmh = np.sort([low_kmh.max(axis=1), high_kmh.min(axis=1)], axis=0)
        shared = np.column_stack([best_kmh, *common_kmh, c * best_kmh**2 / shared_weight])[:, None]

        speeds = np.hstack([solo, shared, solo, shared])
        drag = np.zeros((count, 6, 2))
        drag[:, [0, 1, 3, 4], [0, 1, 0, 1]] = np.tile(solo_weight, 2)
        drag[:, [2, 5]] = shared_weight[:, None, None] / 2
        zero = np.zeros((count, 1))
        network = layout(2, np.zeros((count, 2), dtype=np.int64))
        regions = self.crossings.sky.regions(flights.airspace_class)
        networks = Networks(
            *network,
            region=np.take_along_axis(regions, network.mask, axis=1),
            least_km=np.hstack([flights.climb_km, zero, flights.descent_km, zero]),
            drag=drag,
            members=np.tile([1.0, 0, 1, 0, 0, 0], (count, 2, 1)),
            range_kmh=speeds[..., [0, 0]],
            best_case=speeds[..., 1:],
            give_up_kg=np.full(count, np.inf),
            limit_min=np.full((count, 2, 2), np.inf),
            kg_per_gap_min=np.zeros(count),
        )
        lattice = self.crossings.lattice
        likely_kmh = speeds[..., 0] if self.objective.chooses_speeds else speeds[..., 1:3].mean(-1)
        posed = search.parties_of(
            lattice,
            np.stack(flights[:2], axis=1),
            np.stack([flights.climb_km, flights.descent_km], axis=1),
            regions,
            np.column_stack([zero, solo_weight, shared_weight]),
            likely_kmh[:, [0, 0, 1, 2]],
        )
        return guesses(lattice.graph, *posed, _BREADTH), networks
