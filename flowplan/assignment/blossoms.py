"""Odd sets of flights that a fractional plan of pairs uses up, however large they are.

By Padberg and Rao (1982), the most violated is cut off by one edge of a Gomory–Hu tree.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from flowplan.model.arrays import Floats, Ints

_UNIT = 10_000  # flows are whole numbers
_LEAST_VIOLATION = 0.01


def blossoms(pairs: Ints, x: Floats, copies: Ints) -> csr_array:
    """By (set, flight), ones where a set of 2k + 1 flights holds more than k pairs."""
    count, pairs, x = len(copies), pairs[x > 1e-6], x[x > 1e-6]
    ties = csr_array((x, tuple(pairs.T)), shape=(count, count))
    labels = connected_components(ties, directed=False)[1]
    flights = np.flatnonzero(np.isin(labels, labels[pairs[np.abs(x - x.round()) > 1e-4, 0]]))
    if not len(flights):
        return csr_array((0, count))
    ties = csr_array((ties + ties.T)[flights][:, flights])
    alone = (copies[flights] - ties.sum(axis=1)).clip(min=0)

    # Node 0 stands for flying alone.
    edges, nodes = ties.tocoo(), np.arange(1, len(flights) + 1)
    ends = np.r_[edges.row + 1, nodes, 0 * nodes], np.r_[edges.col + 1, 0 * nodes, nodes]
    capacity = np.rint(_UNIT * np.r_[edges.data, alone, alone]).astype(np.int32)
    sets = _subtrees(_cut_tree(csr_array((capacity, ends))))[1:, 1:]
    within = (sets @ ties * sets).sum(axis=1) / 2
    sets = sets[np.flatnonzero(within - sets @ copies[flights] // 2 > _LEAST_VIOLATION)]
    return csr_array((sets.data, flights[sets.indices], sets.indptr), (sets.shape[0], count))


def _cut_tree(capacity: csr_array) -> Ints:
    """Each node's parent, by Gusfield's method. The root is node 0."""
    parent = np.zeros(capacity.shape[0], dtype=np.int64)
    for node in range(1, len(parent)):
        other, is_beside = parent[node], np.zeros(len(parent), dtype=bool)
        residual = capacity - maximum_flow(capacity, node, other).flow
        is_beside[breadth_first_order(residual > 0, node, return_predecessors=False)] = True
        parent[is_beside & (parent == other)], parent[node] = node, other
        if is_beside[parent[other]]:
            parent[node], parent[other] = parent[other], node
    return parent


def _subtrees(parent: Ints) -> csr_array:
    """By (node, node), ones for it and all below it. The root's row is empty."""
    above, below = [np.arange(1, len(parent))], [np.arange(1, len(parent))]
    while (goes_on := parent[above[-1]] > 0).any():
        below.append(below[-1][goes_on])
        above.append(parent[above[-1]][goes_on])
    entries = np.concatenate(above), np.concatenate(below)
    return csr_array((np.ones(len(entries[0])), entries), (len(parent), len(parent)))
