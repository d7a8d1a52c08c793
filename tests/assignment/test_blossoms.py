"""Odd clusters of pairs are cut whole, so the relaxation reaches the best matching."""

import networkx as nx
import numpy as np
import pytest

from flowplan.assignment.packing import Packing
from flowplan.assignment.relaxation import Relaxation
from flowplan.assignment.solvers.highs import Highs
from flowplan.model.deadline import Deadline


@pytest.mark.parametrize("seed", range(3))
def test_two_large_odd_clusters(seed):
    rng, pairs = np.random.default_rng(seed), np.column_stack(np.triu_indices(71 + 75, 1))
    are_alike = np.equal(*(pairs < 71).T)
    saving_kg = np.where(are_alike, 9000, 2000) + rng.integers(100, size=len(pairs))
    graph = nx.Graph()
    graph.add_weighted_edges_from(np.column_stack([pairs, saving_kg]).tolist())
    best_kg = sum(graph.edges[pair]["weight"] for pair in nx.max_weight_matching(graph))

    packing, excess_kg = Packing(pairs, saving_kg.astype(float), np.ones(146, int)), {}
    for by_blossoms in False, True:
        relaxation = Relaxation(packing, Highs(), Deadline())
        relaxation.start_from(packing.saving_kg)
        for _ in range(10):
            relaxation.tighten(by_blossoms=by_blossoms)
        excess_kg[by_blossoms] = relaxation.value_kg - best_kg
    assert -1e-3 < excess_kg[True] < 20
    assert excess_kg[False] > 5000
