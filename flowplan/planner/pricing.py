"""The pricing loop: route what the linear program's prices call for, and prove its bound."""

import math
from collections.abc import Iterator

import numpy as np

from flowplan.assignment.relaxation import Relaxation
from flowplan.model.arrays import Floats, Ints
from flowplan.model.formations import Effort, Formations
from flowplan.model.prices import Prices, gains_kg
from flowplan.planner.optimism import bound_by_table
from flowplan.planner.state import State
from flowplan.routing.orders import order_count
from flowplan.routing.router import LARGEST_LISTED_SIZE

# A linear program with few columns prices many flights at nothing, which would have the scan route
# a flood of poor formations. So at first prices are held up to these shares of the ideal saving.
_OPENING_SHARES, _OPENING_SHARES_FOR_PAIRS = (0.9, 0.8, 0.6, 0.3), (0.9, 0.6)
# For pairs the cuts are a matching's blossoms, which are quick to add but nest deeply.
_CUT_ROUNDS_PER_SCAN, _CUT_ROUNDS_FOR_PAIRS = 5, 30
_MOST_CUT_BATCHES = 12
# How many formations a task routes per flight in a round. Rules turn most of them down afterwards.
_PLACES, _PLACES_UNDER_RULES, _MOST_PLACES = 10, 60, 960
_MOST_ENTRIES = 20_000_000  # of one task's shortlist
_MOST_GROWTH_ROUNDS = 16
_PARENTS_PER_FLIGHT = 2
# By size, how many orders are so few that all are routed. For pairs that is quicker than pricing
# them, and for four and five it is the only way to a tight bound.
_FEW_ORDERS = {2: 600_000, 4: 3_000_000, 5: 3_000_000}
# Where a model's routes are dear or its table is loose, the work is capped and the gap reported.
# These seconds are the model's own estimate, so the plan still does not depend on the clock.
_SECONDS_TO_LIST, _SECONDS_PER_PLACE = 5.0, 1e-3
_LEAST_SECONDS, _SECONDS_PER_FLIGHT, _MOST_ROUTES_PER_FLIGHT = 40.0, {2: 2.0, 3: 0.2}, 2000


class Pricing:
    def __init__(self, state: State) -> None:
        self.state = state
        self._listed: set[int] = set()  # sizes of which every formation is routed
        self._places = _PLACES_UNDER_RULES if state.problem.rules.limits_routes else _PLACES
        self._doubts_per_flight = _PLACES
        self._price_kg: Floats = np.zeros(state.problem.fleet.size)
        self._rate = state.problem.flying.routes_per_second
        if (rate := self._rate(min(state.problem.max_size, 3))) < math.inf:
            self._places = min(self._places, math.ceil(rate * _SECONDS_PER_PLACE) + 1)
        self._most_places = min(_MOST_PLACES, _MOST_ENTRIES // state.problem.fleet.size)
        self._routes_before = 0

    @property
    def is_spent(self) -> bool:
        """Whether this size has had all the work that it may."""
        state, flights = self.state, self.state.problem.fleet.size
        if (rate := self._rate(min(state.size, 3))) == math.inf:
            return False
        seconds = max(_LEAST_SECONDS, _SECONDS_PER_FLIGHT[min(state.size, 3)] * flights)
        most = min(rate * seconds, _MOST_ROUTES_PER_FLIGHT * flights)
        return state.reducer.routes[min(state.size, 3)] - self._routes_before > most

    @property
    def can_prove(self) -> bool:
        """Whether every formation allowed so far is either routed exactly or has a bound."""
        size = self.state.size
        return size <= LARGEST_LISTED_SIZE and self._listed.issuperset(range(4, size + 1))

    @property
    def _scanned_sizes(self) -> list[int]:
        return [size for size in range(min(self.state.size, 3), 1, -1) if size not in self._listed]

    def is_exact(self, size: int) -> bool:
        return size <= 3 or size in self._listed

    def relax(self) -> Relaxation:
        """Solve the relaxation over all formations of the sizes allowed, with cuts."""
        state = self.state
        self._routes_before = state.reducer.routes[min(state.size, 3)]
        relaxation = Relaxation(state.reducer.packing, state.solver, state.deadline)
        with state.progress.stage("relaxation", "Pricing"):
            self._open(relaxation)
            if self.is_exact(state.size):
                self._converge(relaxation)
            else:
                self._grow(relaxation)
        self._price_kg = relaxation.prices.flight_kg
        return relaxation

    def scan(self, prices: Prices, floor_kg: float) -> float:
        """Route pairs and triples that could gain over the floor. Return what the rest could."""
        state = self.state
        rounds = [  # both start before either is read, so the workers never wait in between
            state.costing.route_promising(size, prices, floor_kg, self._places)
            for size in self._scanned_sizes
        ]
        return sum(map(state.reducer.absorb, rounds))

    def doubts(self, prices: Prices, floor_kg: float) -> Ints:
        """The columns that could gain over the floor, by a route that more effort may find."""
        reducer, kept = self.state.reducer, self.state.reducer.kept
        columns = np.flatnonzero((kept.untried_kg > 0) & (kept.effort == Effort.LISTED))
        columns = columns[reducer.sizes(columns) <= self.state.problem.flying.largest_trusted_size]
        gain_kg = gains_kg(prices, kept.members[columns], kept.untried_kg[columns], floor_kg)
        return columns[gain_kg > floor_kg]

    def settle(self, columns: Ints) -> None:
        for done, formations in self.thoroughly(columns):
            self.state.reducer.settle(done, formations)

    def thoroughly(self, columns: Ints) -> Iterator[tuple[Ints, Formations]]:
        """Some columns at a time, and the same formations routed with every effort."""
        costing, reducer = self.state.costing, self.state.reducer
        columns = columns[np.argsort(reducer.kept.members[columns, 0], stable=True)]
        for size in np.unique(sizes := reducer.sizes(columns)).tolist():
            waiting = columns[sizes == size]
            for formations, _ in costing.route_thoroughly(reducer.kept.members[waiting, :size]):
                done, waiting = np.split(waiting, [len(formations.members)])
                yield done, formations

    def _settle_what_matters(self, relaxation: Relaxation, unrouted_gain_kg: float) -> float:
        """Search doubtful routes, once they hold the bound up. Return what is past mending."""
        state, reducer = self.state, self.state.reducer
        if not reducer.kept.untried_kg.any():
            return 0.0
        at_best = reducer.at_best
        doubt_kg = relaxation.bound_kg(at_best) - relaxation.bound_kg(reducer.packing)
        columns = self.doubts(relaxation.prices, 0.0)
        if doubt_kg <= state.gap_kg / 40 or not len(columns):
            return doubt_kg
        if doubt_kg >= unrouted_gain_kg:
            gain_kg = gains_kg(relaxation.prices, at_best.members, at_best.saving_kg, 0.0)
            self.settle(at_best.best_per_flight(columns, gain_kg, self._doubts_per_flight))
            self._doubts_per_flight = min(2 * self._doubts_per_flight, _MOST_PLACES)
        return 0.0

    def _open(self, relaxation: Relaxation) -> None:
        state, size = self.state, self.state.size
        possible = state.problem.possible(size)
        are_few = possible * order_count(size) <= _FEW_ORDERS.get(size, 0)
        are_few &= size > 2 or possible <= _SECONDS_TO_LIST * self._rate(size)
        if size not in self._listed and (state.options.exhaustive or are_few):
            state.reducer.absorb(state.costing.route_all(size))
            self._listed.add(size)

        price_kg = self._price_kg
        opening = _OPENING_SHARES_FOR_PAIRS if size == 2 else _OPENING_SHARES
        for share in opening[: 1 if size in self._listed else None]:
            prices = Prices.of_flights(
                np.maximum(price_kg, share * state.problem.flying.even_saving_kg(size))
            )
            if not self.is_exact(size):
                self._route_children(prices)
            elif size not in self._listed:
                state.reducer.absorb(state.costing.route_promising(size, prices, 0.0, self._places))
            if 2 in self._scanned_sizes:
                state.costing.prepare(2)
            relaxation.packing = packing = state.reducer.packing
            is_new = not len(relaxation.working)
            self._solve(relaxation, gains_kg(prices, *packing[:2], 0.0) if is_new else None)
            price_kg = relaxation.prices.flight_kg

    def _converge(self, relaxation: Relaxation) -> None:
        """Alternate scans and cuts until the bound is close to the relaxation and stops falling."""
        state = self.state
        batches, is_falling, before_kg = 0, True, np.inf
        while True:
            unrouted_gain_kg = self.scan(relaxation.prices, 0.0)
            is_loose = state.problem.rules.limits_routes or self._rate(2) < math.inf
            if is_loose and unrouted_gain_kg > max(before_kg / 2, state.gap_kg):
                self._places = min(2 * self._places, self._most_places)
            doubt_kg = self._settle_what_matters(relaxation, unrouted_gain_kg)
            relaxation.packing, before_kg = state.reducer.packing, unrouted_gain_kg
            bound_kg = relaxation.bound_kg(state.reducer.at_best) + unrouted_gain_kg
            if self.can_prove:
                state.offer_bound(bound_kg)
            self._solve(relaxation)
            state.deadline.check()

            looseness_kg = bound_kg - doubt_kg - relaxation.value_kg
            if state.is_closed or (not is_falling and looseness_kg <= state.gap_kg / 20):
                return
            if self.is_spent:
                if self.can_prove:
                    bound_by_table(state, relaxation.prices.flight_kg, self._scanned_sizes)
                self._cut(relaxation)
                return
            if is_falling and looseness_kg <= 0.02 * bound_kg + state.gap_kg:
                batches += 1
                fall_kg = self._cut(relaxation)
                is_falling = fall_kg > state.gap_kg / 5 and batches < _MOST_CUT_BATCHES

    def _solve(self, relaxation: Relaxation, first_gain_kg: Floats | None = None) -> None:
        with self.state.progress.stage("relaxation", "Solving the linear program"):
            if first_gain_kg is None:
                relaxation.sift()
            else:
                relaxation.start_from(first_gain_kg)
            self.state.offer_plan(relaxation.rounded())

    def _cut(self, relaxation: Relaxation) -> float:
        """A few rounds of cuts. Return how far they lowered the relaxation."""
        before_kg = relaxation.value_kg
        with self.state.progress.stage("cuts", "Adding cuts"):
            for _ in range(_CUT_ROUNDS_FOR_PAIRS if self.state.size == 2 else _CUT_ROUNDS_PER_SCAN):
                self.state.deadline.check()
                if not relaxation.tighten():
                    break
        return before_kg - relaxation.value_kg

    def _grow(self, relaxation: Relaxation) -> None:
        """Add larger formations for as long as they raise the relaxation."""
        state = self.state
        for round_ in range(_MOST_GROWTH_ROUNDS):
            if round_ % 4 == 3:  # cuts change the prices, and so which formations are wanted
                self._cut(relaxation)
            before_kg = relaxation.value_kg
            self._route_children(relaxation.prices)
            relaxation.packing = state.reducer.packing
            self._solve(relaxation)
            if round_ >= 3 and relaxation.value_kg - before_kg < state.gap_kg / 2:
                return

    def _route_children(self, prices: Prices) -> None:
        state = self.state
        if len(parents := self._parents(prices)):
            with state.progress.stage("costing", "Proposing formations"):
                batches = state.costing.route_grown(parents, prices.flight_kg)
            state.reducer.absorb(batches)

    def _parents(self, prices: Prices) -> Ints:
        """The best formations one flight short of the size, and the best of the size less one."""
        reducer, size = self.state.reducer, self.state.size
        packing, sizes = reducer.packing, reducer.sizes(slice(None))
        sizes = sizes * (packing.saving_kg > 0)
        gain_kg = gains_kg(prices, packing.members, packing.saving_kg, -np.inf)
        smaller, full = (
            packing.members[
                packing.best_per_flight(np.flatnonzero(sizes == n), gain_kg, places), :n
            ]
            for n, places in ((size - 1, _PARENTS_PER_FLIGHT), (size, _PARENTS_PER_FLIGHT))
        )
        less_one = [np.delete(full, member, axis=1) for member in range(size)]
        return np.unique(np.concatenate([smaller, *less_one]), axis=0)
