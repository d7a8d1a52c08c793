"""The driver: it sends prices to the task graph, and the reducer's columns to the solver.

flights → blocks → Dask tasks route formations → Zarr store
            ↑ prices                                 ↓
      Gurobi or HiGHS ← sparse constraint matrix ← reducer
"""

from collections.abc import Callable
from contextlib import closing

from flowplan.assignment.solvers import LicenceError
from flowplan.model.deadline import Stopped
from flowplan.planner.incumbents import inherit, prefer_old
from flowplan.planner.licence import instead_of_gurobi
from flowplan.planner.pricing import Pricing
from flowplan.planner.search import Search
from flowplan.planner.state import State

_LEAST_FLIGHTS_TO_SKIP_PAIRS = 50


def solve_afresh(start: Callable[[], Pricing]) -> Pricing:
    """Solve from nothing. Pairs are solved on their own only if a plan of them might be better."""
    pricing = start()
    state, problem = pricing.state, pricing.state.problem
    if (
        state.max_size > 2
        and problem.fleet.size >= _LEAST_FLIGHTS_TO_SKIP_PAIRS
        and not (state.options.exhaustive or state.reducer.start)
        and problem.likely_kg(3) > (pairs_kg := problem.ceiling_kg(2))
    ):
        solve(pricing, least_size=3)
        if state.saving_kg >= pairs_kg or state.was_cut_short:
            return pricing
        pricing = start()
    solve(pricing)
    return pricing


def solve(pricing: Pricing, least_size: int = 2) -> None:
    """Improve the state's plan and bound until they meet, stop moving, or run out of time.

    Each size starts from the finished plan of the size before, so a larger one never does worse.
    """
    state = pricing.state
    try:
        inherit(state)
        for size in (size for size in state.sizes_to_solve if size >= least_size):
            state.allow(size)
            if not state.is_closed:
                _search(state, pricing)
    except Stopped:
        state.was_cut_short = True
        state.fill_greedily()
    prefer_old(state)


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
