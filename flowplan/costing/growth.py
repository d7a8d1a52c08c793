"""Candidates for formations of four and more: good smaller ones, with one flight added.

This is a heuristic. No bound rests on it.
"""

import numpy as np

from flowplan.evaluation.problem import Problem
from flowplan.model.arrays import Floats, Ints

_CHILDREN_PER_PARENT = 6


def propose(problem: Problem, parents: Ints, price_kg: Floats) -> Ints:
    """Add to each parent the flights with the most room above their price, less their misfit."""
    size, fleet, model = parents.shape[1] + 1, problem.fleet, problem.model
    flights, place = np.unique(parents, return_inverse=True)
    table, discounts = model.table(2), model.wake.discounts
    losses_kg = table.quantum_kg * table.tile(flights[:, None], np.arange(fleet.size))[..., 0]
    # The table also counts what a leader forgoes, which the mean discount has allowed for.
    forgone_kg = table.ideal_saving_kg - model.even_saving_kg(2)
    losses = (losses_kg - forgone_kg[flights, None] - forgone_kg).astype(np.float32)

    # A newcomer loses about what it would with an average member, scaled up to the larger stake.
    stake = np.sqrt((1 - discounts[size - 1]) / max(1 - discounts[1], 0.01))
    scale = np.float32(1.2 * max(stake, 1.0) / (size - 1))
    appeal_kg = np.tile(
        (model.even_saving_kg(size) - price_kg).astype(np.float32), (len(parents), 1)
    )
    for member in range(size - 1):
        appeal_kg -= scale * losses[place[:, member]]
        aboard = (parents == parents[:, member, None]).sum(axis=1)
        used_up = np.flatnonzero(aboard >= problem.copies[parents[:, member]])
        appeal_kg[used_up, parents[used_up, member]] = -np.inf

    count = min(_CHILDREN_PER_PARENT, fleet.size)
    newcomers = np.argpartition(-appeal_kg, count - 1, axis=1)[:, :count]
    children = np.column_stack([np.repeat(parents, count, axis=0), newcomers.ravel()])
    children = np.sort(children, axis=1).astype(np.int32)
    return children[problem.may_meet(children)]
