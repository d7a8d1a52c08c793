"""Column generation: evaluate what the dual prices call for, level by level, and bound the rest.

A formation's *gain* is its saving less its dual price: its reduced cost. It goes up a level only
while its upper bound has a gain.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from flowplan.assignment.packing import Packing
from flowplan.assignment.relaxation import Relaxation
from flowplan.model.arrays import Floats, Ints
from flowplan.model.formations import Batch, Level
from flowplan.model.prices import Prices, gains_kg
from flowplan.planner.state import State
from flowplan.planner.table_bound import bound_by_table
from flowplan.routing.orders import order_count
from flowplan.routing.router import LARGEST_LISTED_SIZE

# A linear program with few columns prices many flights at nothing, which would have the scan route
# a flood of poor formations. So at first prices are held up to these shares of the ideal saving.
_OPENING_SHARES, _OPENING_SHARES_FOR_PAIRS = (0.9, 0.8, 0.6, 0.3), (0.9, 0.6)
# For pairs the cuts are a matching's blossoms, which are quick to add but nest deeply.
_CUT_ROUNDS_PER_SCAN, _CUT_ROUNDS_FOR_PAIRS = 5, 30
_MOST_CUT_BATCHES = 12
# How many formations a round evaluates per flight: at first, and at most.
_PLACES, _MOST_PLACES = 10, 960
_MOST_ENTRIES = 20_000_000  # of one task's shortlist
_PATIENCE = 3.0  # how many times more than cheaper work a level must offer, to have its turn
_MOST_GROWTH_ROUNDS = 16
_PARENTS_PER_FLIGHT = 2
# By size, how many orders are so few that all are routed. For pairs that is quicker than pricing
# them, and for four and five it is the only way to a tight bound.
_FEW_ORDERS = {2: 600_000, 4: 3_000_000, 5: 3_000_000}
# These seconds are the model's own estimates, so the plan does not depend on the clock.
_SECONDS_TO_LIST, _SECONDS_TO_SKIP_LEVELS = 5.0, 2.0
_SECONDS_TO_SCAN, _SECONDS_TO_PROMOTE = 1e-3, 6e-3  # per flight, in a first round
# Where routes are slow or the table is loose, the work is capped and the gap reported.
_LEAST_SECONDS, _SECONDS_PER_FLIGHT, _MOST_ROUTES_PER_FLIGHT = 40.0, {2: 2.0, 3: 0.2}, 2000


class Pricing:
    def __init__(self, state: State) -> None:
        self.state, problem = state, state.problem
        self._listed: set[int] = set()  # sizes of which every formation is evaluated
        self._places = self._first_places(
            problem.seconds(3 if problem.max_size > 2 else 2), _SECONDS_TO_SCAN
        )
        self._most_places = min(_MOST_PLACES, _MOST_ENTRIES // problem.fleet.size)
        self._promotions = Counter[Level]()  # rounds so far
        self._uncounted = state.reducer.evaluated.copy()

    @staticmethod
    def _first_places(seconds: float, seconds_per_flight: float) -> int:
        return min(math.ceil(seconds_per_flight / seconds), _PLACES)

    @property
    def is_spent(self) -> bool:
        """Whether this size has had all the work that it may."""
        problem, size = self.state.problem, min(self.state.size, 3)
        evaluated = self.state.reducer.evaluated - self._uncounted
        levels = problem.model.levels(size)
        seconds = sum(evaluated[size, level] * each for level, each in levels.items())
        most_seconds = max(_LEAST_SECONDS, _SECONDS_PER_FLIGHT[size] * problem.fleet.size)
        most_routes = _MOST_ROUTES_PER_FLIGHT * problem.fleet.size
        return seconds > most_seconds or evaluated[size, Level.ROUTE] > most_routes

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
        self._uncounted = state.reducer.evaluated.copy()
        relaxation = Relaxation(state.reducer.packing, state.solver, state.deadline)
        with state.progress.stage("relaxation", "Looking for better formations"):
            self._open(relaxation)
            if self.is_exact(state.size):
                self._converge(relaxation)
            else:
                self._grow(relaxation)
        state.prices = relaxation.prices
        return relaxation

    def scan(self, prices: Prices, floor_kg: float) -> float:
        """Evaluate pairs and triples that could gain over the floor. Return what the rest could."""
        state = self.state
        rounds = [  # both start before either is read, so the workers never wait in between
            self._route_promising(size, prices, floor_kg) for size in self._scanned_sizes
        ]
        return sum(map(state.reducer.absorb, rounds))

    def promotable(self, prices: Prices, floor_kg: float) -> tuple[Ints, Floats]:
        """The columns that could gain over the floor at a higher level, and all columns' gains."""
        reducer, kept = self.state.reducer, self.state.reducer.kept
        columns, gain_kg = np.flatnonzero(kept.upper_kg > 0), np.full(len(kept.level), -np.inf)
        top = np.array([self._top(size) for size in range(2, kept.members.shape[1] + 1)])
        level = kept.level[columns]
        columns = columns[(level < top[reducer.sizes(columns) - 2]) & (level != Level.QUICK)]
        members, upper_kg, _ = reducer.at_best
        gain_kg[columns] = gains_kg(prices, members[columns], upper_kg[columns], floor_kg)
        return np.flatnonzero(gain_kg > floor_kg), gain_kg

    def promote(self, columns: Ints, *, to_top: bool = False) -> None:
        """Evaluate columns at their next level. So few that it saves rounds go to the top."""
        reducer, problem, rounds = self.state.reducer, self.state.problem, []
        columns = columns[np.argsort(reducer.kept.members[columns, 0], stable=True)]
        kinds = np.column_stack([reducer.sizes(columns), reducer.kept.level[columns]])
        for size, level in np.unique(kinds, axis=0).tolist():
            alike, top = columns[(kinds == (size, level)).all(axis=1)], self._top(size)
            are_few = len(alike) * problem.seconds(size, top) <= _SECONDS_TO_SKIP_LEVELS
            higher = top if to_top or are_few else problem.above(size, level)
            members = reducer.kept.members[alike, :size]
            rounds.append((alike, self.state.costing.promote(members, higher)))
        for waiting, batches in rounds:  # all start before any is read
            for formations, _ in batches:
                done, waiting = np.split(waiting, [len(formations.members)])
                reducer.revise(done, formations)

    def _route_promising(self, size: int, prices: Prices, floor_kg: float) -> Iterator[Batch]:
        prices = self.state.reducer.for_scans(prices, size)
        return self.state.costing.route_promising(size, prices, floor_kg, self._places)

    def _top(self, size: int) -> Level:
        return max(self.state.problem.model.levels(size))

    def _promote_best(self, prices: Prices, unsettled_kg: float, highest: Level) -> None:
        """Promote from each level that holds the bound up far more than what is cheaper to mend.

        So slow levels wait for good prices. `unsettled_kg` is the part of the bound that is owed to
        formations which no scan has reached yet, or the linear program has not yet taken in.
        """
        state, (columns, gain_kg) = self.state, self.promotable(prices, 0.0)
        packing, levels = state.reducer.packing, state.reducer.kept.level[columns]
        chosen, size = [columns[:0]], min(state.size, 3)
        for level in np.unique(levels[levels <= highest]).tolist():
            doubt_kg = packing.most_gain_kg(alike := columns[levels == level], gain_kg)
            if doubt_kg >= max(_PATIENCE * unsettled_kg, state.gap_kg / 40):
                seconds = state.problem.seconds(size, state.problem.above(size, level))
                places = self._first_places(seconds, _SECONDS_TO_PROMOTE) << self._promotions[level]
                chosen.append(packing.best_per_flight(alike, gain_kg, places))
                self._promotions[level] += places < _MOST_PLACES
            unsettled_kg += doubt_kg
        self.promote(np.concatenate(chosen))

    def _open(self, relaxation: Relaxation) -> None:
        state, size = self.state, self.state.size
        possible, level = state.problem.possible(size), state.problem.above(size)
        are_few = possible * order_count(size) <= _FEW_ORDERS.get(size, 0)
        are_few &= size > 2 or possible * state.problem.seconds(size) <= _SECONDS_TO_LIST
        are_few &= size > 2 or state.reducer.start is None  # or most would be evaluated twice
        if size not in self._listed and (state.options.exhaustive or are_few):
            level = max(level, Level.ROUTE) if state.options.exhaustive else level
            state.reducer.absorb(state.costing.route_all(size, level))
            self._listed.add(size)
            self._uncounted = state.reducer.evaluated.copy()

        price_kg, even_kg = state.prices.flight_kg, state.problem.model.even_saving_kg(size)
        even_kg = np.pad(even_kg, (0, len(price_kg) - len(even_kg)))
        opening = _OPENING_SHARES_FOR_PAIRS if size == 2 else _OPENING_SHARES
        for share in opening[: 1 if size in self._listed else None]:
            prices = Prices.of_flights(np.maximum(price_kg, share * even_kg))
            if not self.is_exact(size):
                self._route_children(prices)
            elif size not in self._listed:
                state.reducer.absorb(self._route_promising(size, prices, 0.0))
            self._promote_best(prices, 0.0, Level.LATTICE)  # or there would be no columns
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
            if unrouted_gain_kg > max(before_kg / 2, state.gap_kg):
                self._places = min(2 * self._places, self._most_places)
            unpriced_kg = relaxation.bound_kg(state.reducer.packing) - relaxation.value_kg
            self._promote_best(relaxation.prices, unrouted_gain_kg + unpriced_kg, Level.ROUTE)
            relaxation.packing, before_kg = state.reducer.packing, unrouted_gain_kg
            bound_kg = relaxation.bound_kg(state.reducer.at_best) + unrouted_gain_kg
            if self.can_prove:
                state.offer_bound(bound_kg)
            reachable_kg = (
                relaxation.bound_kg(self._reachable(relaxation.prices)) + unrouted_gain_kg
            )
            self._solve(relaxation)

            looseness_kg = reachable_kg - relaxation.value_kg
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

    def _reachable(self, prices: Prices) -> Packing:
        """The columns at their upper bounds, but for doubts that no level can remove."""
        packing, columns = self.state.reducer.packing, self.promotable(prices, 0.0)[0]
        saving_kg = packing.saving_kg.copy()
        saving_kg[columns] = self.state.reducer.at_best.saving_kg[columns]
        return packing._replace(saving_kg=saving_kg)

    def _solve(self, relaxation: Relaxation, first_gain_kg: Floats | None = None) -> None:
        with self.state.progress.stage("relaxation", "Weighing the formations found"):
            if first_gain_kg is None:
                relaxation.sift()
            else:
                relaxation.start_from(first_gain_kg)
            self.state.offer_plan(relaxation.rounded())
        self.state.deadline.check()  # or a relaxation that was stopped would seem to have converged

    def _cut(self, relaxation: Relaxation) -> float:
        """A few rounds of cuts. Return how far they lowered the relaxation."""
        before_kg, is_pairs = relaxation.value_kg, self.state.size == 2
        with self.state.progress.stage("cuts", "Tightening the bound"):
            for round_ in range(_CUT_ROUNDS_FOR_PAIRS if is_pairs else _CUT_ROUNDS_PER_SCAN):
                if not relaxation.tighten(by_blossoms=is_pairs and round_ % 5 == 4):
                    break
        self.state.deadline.check()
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
                price_kg = state.reducer.for_scans(prices, state.size).flight_kg
                batches = state.costing.route_grown(parents, price_kg)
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
