"""What the driver works with, and the best plan and bound that it has so far."""

from dataclasses import InitVar, dataclass, field

import numpy as np

from flowplan.assignment.reducer import Reducer, Start
from flowplan.assignment.solvers import Solver
from flowplan.costing.graph import Costing
from flowplan.evaluation.problem import Problem
from flowplan.model.arrays import Ints, take
from flowplan.model.deadline import Deadline
from flowplan.model.formations import Formations
from flowplan.model.options import Options
from flowplan.model.prices import Prices
from flowplan.runtime.executor import Executor
from flowplan.runtime.progress import Progress


@dataclass
class State:
    problem: Problem
    options: Options
    costing: Costing
    executor: Executor
    solver: Solver
    deadline: Deadline
    progress: Progress
    start: InitVar[Start | None] = None
    fixed_kg: float = 0.0  # what the flights save that are no part of the assignment

    size: int = field(default=1, init=False)  # the largest allowed so far
    was_cut_short: bool = field(default=False, init=False)

    def __post_init__(self, start: Start | None) -> None:
        self.reducer = Reducer(self.problem, start)
        #: Those of the last relaxation that was solved.
        self.prices = Prices.of_flights(np.zeros(len(self.reducer.packing.copies)))
        self._solo_fuel_kg = self.problem.solo_fuel_kg
        self._tolerance_kg = self.problem.model.tolerance * self.problem.solo_cost_kg
        self._plan: Ints = np.zeros(0, dtype=np.int64)
        self._finished_plan: Ints = self._plan
        self._bound_kg = 0.0
        self.bound_basis = self.problem.model.bound_basis()
        self._bounded_sizes = {1}  # those that have had a bound under the present rules
        self.aim_at(self.problem.max_size)

    def aim_at(self, size: int) -> None:
        self.max_size, self.was_cut_short = min(size, self.problem.max_size), False
        self._ceiling_kg = self.problem.ceiling_kg(self.max_size)

    def widen(self, problem: Problem) -> None:
        """Go on under a wider shift limit. The costs and the plan still hold, but not the bound."""
        self.problem = self.reducer.problem = problem
        self.costing.pose(problem)
        self._bounded_sizes.clear()

    @property
    def sizes_to_solve(self) -> list[int]:
        """Triples price pairs too, so pairs are solved on their own only for a first plan."""
        skips_pairs = self.size >= 2 and self.max_size > 2
        sizes = range(3 if skips_pairs else 2, self.max_size + 1)
        return [size for size in sizes if size not in self._bounded_sizes]

    @property
    def plan(self) -> Ints:
        """How often each of the reducer's columns is flown."""
        return np.pad(self._plan, (0, len(self.reducer.kept.members) - len(self._plan)))

    @property
    def saving_kg(self) -> float:
        return self.reducer.packing.value_kg(self._plan)

    @property
    def bound_kg(self) -> float:
        """A saving that no plan of the size asked for can exceed."""
        bound_kg = self._bound_kg if self.max_size in self._bounded_sizes else self._ceiling_kg
        # Any routed formation might have a route that is better by the router's tolerance.
        return bound_kg + self._tolerance_kg * (self._ceiling_kg > 0)

    @property
    def gap_kg(self) -> float:
        """The gap to aim for: the user's, less the tolerance and a little for rounding."""
        wanted_kg = 0.99 * self.options.gap / 100 * self._solo_fuel_kg
        return max(wanted_kg - 1.2 * self._tolerance_kg, self._tolerance_kg / 2)

    @property
    def spare_kg(self) -> float:
        """How far the plan is within the gap to aim for."""
        return self.gap_kg - (self._bound_kg - self.saving_kg)

    @property
    def is_closed(self) -> bool:
        return self.spare_kg >= 0

    @property
    def chosen(self) -> Formations:
        plan = self.plan * (self.reducer.packing.saving_kg > 0)
        return take(self.reducer.kept, np.repeat(np.arange(len(plan)), plan))

    def allow(self, size: int) -> None:
        self.size, self._bound_kg = size, self.problem.ceiling_kg(size)
        self._finished_plan, self.bound_basis = self._plan, self.problem.model.bound_basis()
        self._bounded_sizes.add(size)
        self._show()

    def offer_plan(self, plan: Ints) -> None:
        if self.reducer.packing.value_kg(plan) > self.saving_kg:
            self.replace_plan(plan)

    def replace_plan(self, plan: Ints) -> None:
        self._plan = plan
        self._show()

    def offer_bound(self, bound_kg: float) -> None:
        if bound_kg < self._bound_kg:
            levels = {level for _, level in self.reducer.evaluated}
            self._bound_kg, self.bound_basis = bound_kg, self.problem.model.bound_basis(levels)
        self._show()

    def withdraw_worthless(self) -> bool:
        """Take out formations that turned out to break a rule. Return whether there were any."""
        plan = self.plan
        self._plan = plan * (self.reducer.packing.saving_kg > 0)
        has_changed = bool((self._plan != plan).any())
        self.offer_plan(self._finished_plan)
        self._show()
        return has_changed

    def fill_greedily(self) -> None:
        """Make what can be made at once of the formations at hand."""
        packing = self.reducer.packing
        ranked = np.argsort(-packing.saving_kg, stable=True)[: (packing.saving_kg > 0).sum()]
        self.offer_plan(packing.filled(self.plan, ranked))
        self.offer_plan(packing.filled(np.zeros_like(self.plan), ranked))

    def _show(self) -> None:
        self.progress.cover(self.progress.covers, self.bound_basis)
        per_kg = 100 / self._solo_fuel_kg
        self.progress.score(
            *(per_kg * (kg + self.fixed_kg) for kg in (self.saving_kg, self.bound_kg))
        )
