"""Planning again: start from the old formations, and keep them unless others are better."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from flowplan.model.arrays import Ints
from flowplan.model.formations import NOBODY, Level
from flowplan.planner.state import State

_ROUNDING_KG = 0.01


def inherit(state: State) -> None:
    """Evaluate the old formations that are not known, and make the old plan the first one."""
    if (start := state.reducer.start) is None:
        return
    known = start.formation[start.known.members[start.is_old(start.known.members), 0]]
    labels = np.setdiff1d(start.formation, [NOBODY, *known])
    groups = [np.flatnonzero(start.formation == label) for label in labels]
    rounds = [
        state.costing.promote(_in_order([g for g in groups if len(g) == size]), Level.ROUTE)
        for size in sorted(set(map(len, groups)))
    ]
    for batches in rounds:
        state.reducer.absorb(batches)
    state.costing.pass_over(np.vstack([start.known.members, state.reducer.kept.members]))
    state.offer_plan(old_plan(state))


def old_plan(state: State) -> Ints:
    """The old formations that can still be flown and still save, each at its best times."""
    reducer, plan = state.reducer, np.zeros_like(state.plan)
    assert reducer.start
    is_worth = reducer.start.is_old(reducer.kept.members) & (reducer.packing.saving_kg > 0)
    return reducer.packing.filled(plan, np.flatnonzero(is_worth))


def prefer_old(state: State) -> None:
    """Undo each chain of changes that gains no more than the routes' own tolerance."""
    if state.reducer.start is None:
        return
    packing, model, old = state.reducer.packing, state.problem.model, old_plan(state)
    columns = np.flatnonzero(old != state.plan)
    flights = packing.matrix(columns)[: model.fleet.size]
    chains, label = connected_components(flights.T @ flights, directed=False)
    for chain in range(chains):
        own, plan = columns[label == chain], state.plan
        plan[own] = old[own]
        loss_kg, used = state.saving_kg - packing.value_kg(plan), packing.used(plan)
        noise_kg = model.tolerance * (model.solo_cost_kg @ flights[:, label == chain]).sum() / 2
        if loss_kg <= max(min(noise_kg, state.spare_kg), _ROUNDING_KG) and all(
            used <= packing.copies
        ):
            state.replace_plan(plan)


def _in_order(groups: list[Ints]) -> Ints:
    """Of their first members, and so of their blocks."""
    return np.unique(np.array(groups, dtype=np.int32), axis=0)
