"""The driver: it sends prices to the task graph, and the reducer's columns to the solver.

flights → blocks → Dask tasks route formations → Zarr store
            ↑ prices                                 ↓
      Gurobi or HiGHS ← sparse constraint matrix ← reducer
"""

from contextlib import closing

from flowplan.assignment.solvers import LicenceError
from flowplan.model.deadline import Stopped
from flowplan.planner.licence import instead_of_gurobi
from flowplan.planner.pricing import Pricing
from flowplan.planner.search import Search
from flowplan.planner.state import State


def solve(state: State, pricing: Pricing) -> None:
    """Improve the state's plan and bound until they meet, stop moving, or run out of time.

    Each size starts from the finished plan of the size before, so a larger one never does worse.
    """
    try:
        for size in range(state.size + 1, state.max_size + 1):
            state.allow(size)
            if not state.is_closed:
                _search(state, pricing)
    except Stopped:
        state.was_cut_short = True
        state.fill_greedily()


def _search(state: State, pricing: Pricing) -> None:
    """A licence may lapse, or a worker join without one. The costs, plan and bound still hold."""
    try:
        with closing(pricing.relax()) as relaxation:
            Search(state, pricing, relaxation).run()
    except LicenceError as error:
        state.solver = instead_of_gurobi(state.options.solver, str(error), state.progress)
    else:
        return
    _search(state, pricing)
