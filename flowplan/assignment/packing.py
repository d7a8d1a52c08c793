"""The assignment as set packing: most saving, with no flight used more often than it exists.

This is eq. 17 with the solo flights as the slack of each row. A plan is the number of times that
each formation is flown: more than once only where flights have copies.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from flowplan.jit import inlined, kernel
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.formations import NOBODY

#: Solvers are given savings in tonnes, which suits their tolerances.
KG_PER_UNIT = 1000.0


class Packing(NamedTuple):
    members: Ints  # (formation, member), rising, then padded
    saving_kg: Floats
    copies: Ints  # (flight,)

    def matrix(self, columns: Ints | slice) -> csc_array:
        """The sparse constraint matrix: a row per flight and a column per formation."""
        members = self.members[columns]
        present = members != NOBODY
        starts = np.append(0, present.sum(axis=1).cumsum())
        entries = np.ones(starts[-1]), members[present], starts
        matrix = csc_array(entries, shape=(len(self.copies), len(members)))
        matrix.sum_duplicates()
        return matrix

    def used(self, plan: Ints) -> Ints:
        """How many copies of each flight a plan puts in formation."""
        flown = np.flatnonzero(plan)
        used: Ints = (self.matrix(flown) @ plan[flown]).astype(np.int64)
        return used

    def value_kg(self, plan: Ints) -> float:
        flown = np.flatnonzero(plan)
        return float(self.saving_kg[flown] @ plan[flown])

    def most_gain_kg(self, columns: Ints | Bools, gain_kg: Floats) -> float:
        """What these could add to a plan: no flight has more than its largest share of a gain."""
        members = self.members[columns]
        share_kg = gain_kg[columns] / (members != NOBODY).sum(axis=1)
        most_kg = np.zeros(len(self.copies) + 1)  # padding lands in the spare last place
        np.maximum.at(most_kg, members, share_kg[:, None])
        return float((most_kg[:-1] * self.copies).sum())

    def fitting(self, copies: Ints, columns: Ints | None = None) -> Ints:
        """The columns, of these or of all, that save fuel and need no more than these copies."""
        if columns is None:
            return np.flatnonzero(_fits(self.members, copies) & (self.saving_kg > 0))
        return columns[_fits(self.members[columns], copies)]

    def filled(self, plan: Ints, ranked: Ints, most: Ints | None = None) -> Ints:
        """A plan with formations added in this order, as often as they fit, up to `most` each."""
        most = np.full(len(ranked), self.copies.max()) if most is None else most
        plan = plan.copy()
        plan[ranked] += take_greedily(self.members[ranked], most, self.copies - self.used(plan))
        return plan

    def best_per_flight(self, columns: Ints, gain_kg: Floats, places: int) -> Ints:
        """Those of `columns` that are among the best few of one of their members."""
        return columns[_best_per_flight(self.members, columns, gain_kg, len(self.copies), places)]


@inlined
def _times_fitting(members: Ints, left: Ints) -> int:
    times, repeats, last = 1 << 30, 0, NOBODY
    for flight in members:
        repeats, last = repeats + 1 if flight == last else 1, flight
        if flight != NOBODY:
            times = min(times, left[flight] if repeats == 1 else left[flight] // repeats)
    return times


@kernel
def _fits(members: Ints, left: Ints) -> Bools:
    fits = np.empty(len(members), dtype=np.bool_)
    for row in range(len(members)):
        fits[row] = _times_fitting(members[row], left) > 0
    return fits


@kernel
def take_greedily(members: Ints, most: Ints, left: Ints) -> Ints:
    """How often each formation is taken, in turn, from the copies `left`, which it uses up."""
    taken = np.zeros(len(members), dtype=np.int64)
    for row in range(len(members)):
        taken[row] = min(most[row], _times_fitting(members[row], left))
        for flight in members[row]:
            if flight != NOBODY:
                left[flight] -= taken[row]
    return taken


@kernel
def _best_per_flight(
    members: Ints, columns: Ints, gain_kg: Floats, flights: int, places: int
) -> Bools:
    # One pass with a short list per flight; sorting millions of columns would take far longer.
    best_kg, best = np.full((flights, places), -np.inf), np.full((flights, places), len(columns))
    for index, column in enumerate(columns):
        for flight in members[column]:
            if flight != NOBODY and gain_kg[column] > best_kg[flight, -1]:
                place = places - 1
                while place and best_kg[flight, place - 1] < gain_kg[column]:
                    best_kg[flight, place] = best_kg[flight, place - 1]
                    best[flight, place] = best[flight, place - 1]
                    place -= 1
                best_kg[flight, place], best[flight, place] = gain_kg[column], index
    kept = np.zeros(len(columns) + 1, dtype=np.bool_)
    for index in best.flat:
        kept[index] = True
    return kept[:-1]
