"""Cuts for pairs on whole clusters, such as all that fly east, if their number is odd.

A cut on a few of them only moves the odd one out to a neighbour, for hundreds of rounds.
"""

import numpy as np
from scipy.sparse import csr_array, lil_array
from scipy.sparse.csgraph import connected_components

from flowplan.assignment.cuts import Cuts
from flowplan.assignment.packing import Packing
from flowplan.model.arrays import Floats, Ints

_LEVELS, _LEAST_VIOLATION = 12, 0.03
_FEWEST, _MOST = 20, 1000  # `cuts.violated` finds smaller sets, and larger ones slow the simplex


def blossoms(packing: Packing, columns: Ints, x: Floats, gain_kg: Floats) -> Cuts:
    """The violated ones, among the clusters that ever more of the best columns tie together."""
    flights, ranked = len(packing.copies), np.lexsort((-gain_kg, x <= 1e-6))
    pairs, x, found = packing.members[columns[ranked], :2], x[ranked], set[tuple[int, ...]]()
    for count in np.geomspace(max((x > 1e-6).sum(), 1), max(len(x), 1), _LEVELS).round():
        ties = pairs[: int(count)].T
        graph = csr_array((np.ones(ties.shape[1]), tuple(ties)), shape=(flights, flights))
        clusters, label = connected_components(graph, directed=False)
        size = np.bincount(label, packing.copies)
        violation = np.bincount(label[pairs[:, 0]], x, clusters) - size // 2
        wanted = np.flatnonzero(
            (violation > _LEAST_VIOLATION) & (size >= _FEWEST) & (size <= _MOST)
        )
        found |= {tuple(np.flatnonzero(label == cluster).tolist()) for cluster in wanted}
    weights = lil_array((len(found), flights))
    for cut, members in enumerate(sorted(found)):
        weights[cut, list(members)] = 1
    return Cuts(weights.tocsr(), np.full(len(found), 2))
