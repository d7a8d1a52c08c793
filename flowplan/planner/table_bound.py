"""A bound for when routing has had to stop: the relaxation over the pair table's upper bounds.

The prices of the routed formations alone give a poor bound, since they leave some flights cheap.
"""

from contextlib import closing

from flowplan.assignment.reducer import Reducer
from flowplan.assignment.relaxation import Relaxation
from flowplan.costing.graph import Keys
from flowplan.model.arrays import Floats
from flowplan.model.prices import Prices, gains_kg
from flowplan.planner.state import State

_PLACES, _MOST_ROUNDS = 10, 30
_CLOSE_ENOUGH = 0.03  # of the gap that is left


def bound_by_table(state: State, price_kg: Floats, sizes: list[int]) -> None:
    """Generate columns as pricing does, but value each at its bound and route none."""
    reducer, listed = Reducer(state.problem, state.reducer.start), Keys()
    reducer.kept = state.reducer.kept
    relaxation = Relaxation(reducer.at_best, state.solver, state.deadline)
    with (
        closing(relaxation),
        state.progress.stage("relaxation", "Finding the most that the rest could save"),
    ):
        members, saving_kg = relaxation.packing[:2]
        relaxation.start_from(gains_kg(Prices.of_flights(price_kg), members, saving_kg, 0.0))
        state.deadline.check()
        for _ in range(_MOST_ROUNDS):
            rounds = [
                state.costing.route_promising(
                    size, reducer.for_scans(relaxation.prices, size), 0.0, _PLACES, listed
                )
                for size in sizes
            ]
            unlisted_gain_kg = sum(map(reducer.absorb, rounds))
            relaxation.packing = reducer.at_best
            state.offer_bound(relaxation.bound_kg(relaxation.packing) + unlisted_gain_kg)
            relaxation.sift()
            state.deadline.check()
            slack_kg = state.bound_kg - relaxation.value_kg
            if slack_kg <= state.gap_kg + _CLOSE_ENOUGH * (state.bound_kg - state.saving_kg):
                return
