"""The odd sets that are found are violated, and the most violated of all is among them."""

import numpy as np
import pytest
from scipy.optimize import linprog

from flowplan.assignment.blossoms import blossoms


def violations(sets, pairs, x, copies):
    return sets[:, pairs].all(axis=2) @ x - sets @ copies // 2


@pytest.mark.parametrize("seed", range(8))
def test_against_every_set(seed):
    rng, pairs = np.random.default_rng(seed), np.column_stack(np.triu_indices(11, 1))
    copies, rows = rng.choice([1, 1, 1, 2], 11), np.eye(11)[pairs].sum(axis=1).T
    copies[0] += 1 - copies.sum() % 2
    x = np.mean([linprog(-rng.uniform(1, 2, 55), rows, copies).x for _ in range(2)], axis=0)
    every = (np.arange(1 << 11)[:, None] >> np.arange(11) & 1).astype(bool)
    found = violations(blossoms(pairs, x, copies).toarray() > 0, pairs, x, copies)
    assert found.min() > 0
    assert found.max() == pytest.approx(violations(every, pairs, x, copies).max(), abs=1e-3)


def test_a_long_odd_ring_is_one_set():
    ring = np.column_stack([np.arange(151), np.roll(np.arange(151), 1)])
    assert list(blossoms(ring, np.full(151, 0.5), np.ones(153, int)).sum(axis=1)) == [151]
    assert blossoms(ring[:150], np.arange(150.0) % 2, np.ones(153, int)).shape[0] == 0
