"""From the relaxation to whole numbers: dive by groups, re-solve neighbourhoods, then prove."""

from functools import partial
from itertools import cycle, starmap

import numpy as np

from flowplan.assignment.integer import dive, prove
from flowplan.assignment.packing import Packing
from flowplan.assignment.parts import Outcome, Part, bundled, grouped, split
from flowplan.assignment.relaxation import Relaxation
from flowplan.model.arrays import Floats, Ints
from flowplan.model.deadline import Deadline
from flowplan.model.formations import Level
from flowplan.model.prices import gains_kg
from flowplan.planner.abandoned import stopped_if_abandoned
from flowplan.planner.pricing import Pricing
from flowplan.planner.state import State
from flowplan.runtime.executor import Call
from flowplan.store.rounds import Searched

_CANDIDATES_PER_FLIGHT = 40
_GROUP_FLIGHTS = 700
_NEIGHBOURHOOD_FLIGHTS = (80, 160, 320)
_FRUITLESS_PASSES = 6  # in a row, after which the search has stalled
_MOST_PASSES = 60
_MOST_REPAIRS = 8  # a formation's best order may break a rule that its searched one kept
_MOST_PROOF_SCANS, _MOST_PROOF_COLUMNS = 12, 6_000
_GRACE_SECONDS = 3.0  # at the time limit, dives round off what they have


def _solve_part(
    method: partial[Outcome], part: Part, deadline: Deadline, round_: Searched, task: int
) -> Outcome | None:
    """The task. An outcome that was hurried is not stored, or a later run would differ for it."""
    with stopped_if_abandoned(deadline):
        outcome = method(part, deadline)
    if deadline.passed:
        return outcome
    round_.write(task, *outcome)
    return None


class Search:
    def __init__(self, state: State, pricing: Pricing, relaxation: Relaxation) -> None:
        self._state, self._pricing, self._relaxation = state, pricing, relaxation
        self._rng = np.random.default_rng(state.size)

    def run(self) -> None:
        state = self._state
        with state.progress.stage("search", "Searching"):
            if not self._is_good_enough():
                self._dive_by_groups()
                self._re_solve_neighbourhoods(_MOST_PASSES)
            self._promote_chosen()
            for repairs_left in reversed(range(_MOST_REPAIRS)):
                if not state.withdraw_worthless() or not repairs_left:
                    break
                self._re_solve_neighbourhoods(most_passes=1)
                self._promote_chosen()
            if self._can_close and not state.is_closed:
                self._prove()

    @property
    def _can_close(self) -> bool:
        return self._pricing.can_prove and not self._pricing.is_spent

    def _is_good_enough(self) -> bool:
        state = self._state
        if self._can_close:
            return state.is_closed
        return self._relaxation.value_kg - state.saving_kg <= state.gap_kg

    def _gains_kg(self) -> Floats:
        self._relaxation.packing = self._state.reducer.packing
        return self._relaxation.gains_kg(-np.inf)

    def _whole(self, packing: Packing, columns: Ints, gain_kg: Floats, plan: Ints) -> Part:
        """The problem on some columns and those of a plan."""
        columns = np.union1d(columns, np.flatnonzero(plan))
        some = Packing(packing.members[columns], packing.saving_kg[columns], packing.copies)
        return Part(some, self._relaxation.cuts, gain_kg[columns], plan[columns], columns)

    def _candidates(self, plan: Ints) -> tuple[Part, Floats]:
        """The problem on each flight's best columns, and the relaxation's solution on them."""
        relaxation, gain_kg = self._relaxation, self._gains_kg()
        x = np.zeros(len(gain_kg))
        x[relaxation.working] = relaxation.x
        # Whoever is left over needs small formations, however poor they are beside the large.
        sizes = self._state.reducer.sizes(slice(None))
        columns: list[Ints] = [np.flatnonzero(x > 1e-6)]
        for size in range(2, self._state.size + 1):
            places = _CANDIDATES_PER_FLIGHT // (1 if size == self._state.size else 4)
            of_size = np.flatnonzero((sizes == size) & (relaxation.packing.saving_kg > 0))
            columns.append(relaxation.packing.best_per_flight(of_size, gain_kg, places))
        whole = self._whole(relaxation.packing, np.concatenate(columns), gain_kg, plan)
        return whole, x[whole.columns]

    def _dive_by_groups(self) -> None:
        """Split the fleet where the relaxation does, and dive in each group from nothing."""
        state = self._state
        near_kg = 0.004 * state.problem.solo_fuel_kg / state.problem.copies.sum()
        if not self._pricing.is_spent:
            self._pricing.scan(self._relaxation.prices, -near_kg)  # a dive needs near misses too
        whole, x = self._candidates(np.zeros_like(state.plan))
        ranked = np.lexsort((-whole.gain_kg, x <= 1e-6))
        packing = whole.packing
        labels = grouped(packing.members[ranked], packing.copies, (x > 1e-6).sum(), _GROUP_FLIGHTS)
        labels = bundled(labels, _NEIGHBOURHOOD_FLIGHTS[0])
        self._solve("dive", "Choosing formations", self._dive(), whole, labels, np.unique(labels))

    def _re_solve_neighbourhoods(self, most_passes: int) -> None:
        state, fruitless = self._state, 0
        for _, flights in zip(range(most_passes), cycle(_NEIGHBOURHOOD_FLIGHTS), strict=False):
            if self._is_good_enough() or fruitless == _FRUITLESS_PASSES:
                return
            before_kg = state.saving_kg
            whole, x = self._candidates(state.plan)
            labels, wanted = self._neighbourhoods(whole, x, flights)
            self._solve("improve", "Improving the plan", self._dive(), whole, labels, wanted)
            fruitless = 0 if state.saving_kg - before_kg > state.gap_kg / 20 else fruitless + 1

    def _neighbourhoods(self, whole: Part, x: Floats, most_flights: int) -> tuple[Ints, Ints]:
        """Group flights that the plan or the relaxation ties. Want those where the two differ."""
        packing = whole.packing
        # The same few ties would give the same groups, so the order is shaken each time.
        shaken = x + self._rng.uniform(0, 1, len(x))
        appeal = whole.gain_kg.clip(max=-1.0) * self._rng.uniform(0.2, 1, len(x))
        ranked = np.lexsort((-np.where(x > 1e-6, shaken, appeal), whole.plan == 0))
        labels = grouped(packing.members[ranked], packing.copies, 0, most_flights)
        labels = bundled(labels, most_flights // 4)
        return labels, np.unique(labels[packing.members[np.abs(x - whole.plan) > 1e-3, 0]])

    def _dive(self) -> partial[Outcome]:
        return partial(dive, solver=self._state.solver, seed=int(self._rng.integers(1 << 30)))

    def _promote_chosen(self) -> None:
        """The formations that are flown get the highest level, whatever their prices."""
        kept, prices = self._state.reducer.kept, self._relaxation.prices
        may_improve = kept.level == Level.QUICK
        may_improve[self._pricing.promotable(prices, -np.inf)[0]] = True
        self._pricing.promote(np.flatnonzero(self._state.plan * may_improve), to_top=True)

    def _prove(self) -> None:
        """Solve eq. 17 exactly over every formation that a better plan could hold.

        A plan with a formation that gains less than -margin falls short of the relaxation's bound
        by more than the margin, so it is no better than the gap allows.
        """
        state, relaxation = self._state, self._relaxation
        for _ in range(_MOST_PROOF_SCANS):
            at_best, prices = state.reducer.at_best, relaxation.prices
            gain_kg = gains_kg(prices, at_best.members, at_best.saving_kg, -np.inf)
            relaxed_kg = relaxation.bound_kg(at_best)
            margin_kg = max(relaxed_kg - state.saving_kg - 0.9 * state.gap_kg, 0.0)
            columns = np.flatnonzero((gain_kg > -margin_kg) & (at_best.saving_kg > 0))
            if len(columns) > _MOST_PROOF_COLUMNS or self._pricing.is_spent:
                return
            routed = state.reducer.routed.total()
            self._pricing.scan(prices, -margin_kg)
            self._pricing.promote(doubts := self._pricing.promotable(prices, -margin_kg)[0])
            if state.reducer.routed.total() == routed and not len(doubts):
                break
        else:
            return

        whole = self._whole(at_best, columns, gain_kg, state.plan)
        members, copies = whole.packing.members, whole.packing.copies
        labels = bundled(grouped(members, copies, len(members), 0), _NEIGHBOURHOOD_FLIGHTS[0])
        gap_kg_per_flight = 0.9 * state.gap_kg / copies.sum()
        method = partial(prove, solver=state.solver, gap_kg_per_flight=gap_kg_per_flight)
        bound_kg = self._solve(
            "prove", "Solving the MILP", method, whole, labels, np.unique(labels)
        )
        state.offer_bound(max(bound_kg, relaxed_kg - margin_kg))

    def _solve(
        self,
        name: str,
        title: str,
        method: partial[Outcome],
        whole: Part,
        labels: Ints,
        wanted: Ints,
    ) -> float:
        """Solve parts on the cluster, and offer their plans. Return the sum of their bounds."""
        state, bound_kg = self._state, 0.0
        parts = sorted(split(whole, labels, wanted), key=lambda part: -len(part.columns))
        plan = np.zeros_like(state.plan)
        plan[whole.columns] = whole.plan
        inputs = (
            name,
            method.keywords | {"solver": state.solver.name},
            [(*part.packing, part.plan) for part in parts],
        )
        slots = max((len(part.columns) for part in parts), default=0)
        round_ = Searched(state.costing.study.round("searched", *inputs), slots)

        def call(task: int) -> Call:
            return Call(name, _solve_part, (method, parts[task], state.deadline, round_, task))

        with state.progress.stage("search", title, len(parts)) as stage:
            if parts:
                round_.prepare(len(parts), {"method": name})
            missing = round_.missing(len(parts))
            outcomes = state.executor.resume(len(parts), missing, call, round_.read, _GRACE_SECONDS)
            for part, outcome in zip(parts, starmap(Outcome, outcomes), strict=True):
                plan[part.columns] += outcome.plan - part.plan
                bound_kg += outcome.bound_kg
                state.offer_plan(plan.copy())
                stage.advance()
        state.deadline.check()
        return bound_kg
