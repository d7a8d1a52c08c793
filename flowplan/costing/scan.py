"""Find the formations whose bound says that they could beat their price.

Flights are sorted by block, and a formation lists its members in rising order. A flight that
stands for several identical ones may be listed as often as it has copies.
"""

from typing import NamedTuple

import numpy as np

from flowplan.jit import inlined, kernel
from flowplan.model.arrays import Floats, Ints
from flowplan.model.formations import NOBODY
from flowplan.model.prices import Prices, cut_price_kg
from flowplan.routing.bounds import BREAK, ENTRIES, JOIN, LEAST, SWIFT, surcharges


class Shortlist(NamedTuple):
    """The most promising few formations of each flight.

    No formation left off can gain more than the `bar_kg` of any of its members.
    """

    members: Ints  # (flight, place, member)
    gain_kg: Floats  # (flight, place)
    bar_kg: Floats  # (flight,)

    @classmethod
    def empty(cls, flights: int, places: int, size: int, floor_kg: float) -> "Shortlist":
        members = np.full((flights, places, size), NOBODY, dtype=np.int32)
        return cls(members, np.full((flights, places), floor_kg), np.full(flights, floor_kg))

    def formations(self) -> tuple[Ints, Floats]:
        """Each one once, and its gain."""
        is_taken = self.members[..., 0] != NOBODY
        first = np.unique(keys_of(self.members[is_taken]), return_index=True)[1]
        return self.members[is_taken][first], self.gain_kg[is_taken][first]


class Market(NamedTuple):
    """What a scan needs to know of the fleet."""

    copies: Ints
    room_kg: Floats  # each flight's ideal saving less its price
    quantum_kg: float
    prices: Prices
    routed: Ints  # sorted keys of the formations to pass over
    min_saving_kg: float
    swiftness: Floats


def keys_of(members: Ints) -> Ints:
    """One integer for each pair or triple."""
    keys: Ints = members.astype(np.int64) @ (1 << 20 * np.arange(members.shape[1])[::-1])
    return keys


@inlined
def _offer(
    shortlist: Shortlist, market: Market, members: Ints, gain_kg: float, tally: Ints
) -> None:
    key, bar_kg, repeats, saving_kg = 0, np.inf, 0, gain_kg
    for place, flight in enumerate(members):
        repeats = repeats + 1 if place and flight == members[place - 1] else 1
        if repeats > market.copies[flight]:
            return
        key, bar_kg = (key << 20) + flight, min(bar_kg, shortlist.bar_kg[flight])
        saving_kg += market.prices.flight_kg[flight]
    if saving_kg < market.min_saving_kg:
        return
    gain_kg -= cut_price_kg(market.prices, members, tally)
    if gain_kg <= bar_kg or _contains(market.routed, key):
        return
    for flight in members:
        if gain_kg > shortlist.bar_kg[flight]:
            gains = shortlist.gain_kg[flight]
            place = len(gains) - 1
            while place and gains[place - 1] < gain_kg:
                gains[place] = gains[place - 1]
                for member in range(len(members)):
                    moved = shortlist.members[flight, place - 1, member]
                    shortlist.members[flight, place, member] = moved
                place -= 1
            gains[place] = gain_kg
            for member in range(len(members)):
                shortlist.members[flight, place, member] = members[member]
            shortlist.bar_kg[flight] = gains[-1]


@inlined
def _contains(ordered: Ints, key: int) -> bool:
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < key else (low, middle)
    return low < len(ordered) and bool(ordered[low] == key)


@kernel
def scan_pairs(shortlist: Shortlist, market: Market, a: int, b: int, ab: Ints) -> None:
    """Scan the pairs of two blocks, which start at flights `a` and `b`."""
    members, tally = np.empty(2, np.int32), np.zeros(len(market.prices.cut_kg), np.int64)
    room, bar, quantum_kg = market.room_kg, shortlist.bar_kg, market.quantum_kg
    room_b, bar_b = room[b : b + ab.shape[1]], bar[b : b + ab.shape[1]]
    for i in range(a, a + ab.shape[0]):
        row, first, hopeful = ab[i - a].ravel(), max(i - b, 0), 0  # pairs have `LEAST` alone
        for j in range(np.uint64(first), np.uint64(len(row))):  # this loop runs as SIMD
            hopeful += room[i] + room_b[j] - quantum_kg * row[j] > min(bar[i], bar_b[j])
        for j in range(first, len(row) if hopeful else 0):
            gain_kg = room[i] + room_b[j] - quantum_kg * row[j]
            if gain_kg > min(bar[i], bar_b[j]):
                members[0], members[1] = i, b + j
                _offer(shortlist, market, members, gain_kg, tally)


@kernel
def _halves(table: Ints, room_kg: Floats, quantum_kg: float) -> tuple[Floats, Floats]:
    """Half of each column's room less half the pair's loss, and each row's greatest."""
    halves = np.empty(table.shape[:2])
    greatest = np.full(len(table), -np.inf)
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            halves[row, column] = 0.5 * (room_kg[column] - quantum_kg * table[row, column, LEAST])
            greatest[row] = max(greatest[row], halves[row, column])
    return halves, greatest


@inlined
def _surcharge(ij: Ints, ik: Ints, jk: Ints, swiftness: float) -> float:
    if len(ij) == ENTRIES:
        return min(surcharges(ij, ik, jk, JOIN)) + min(surcharges(ij, ik, jk, BREAK))
    return swiftness * float(ij[SWIFT] + ik[SWIFT] + jk[SWIFT])


@kernel
def scan_triples(
    shortlist: Shortlist, market: Market, a: int, b: int, c: int, ab: Ints, ac: Ints, bc: Ints
) -> None:
    """Scan the triples of three blocks, which start at flights `a`, `b` and `c`."""
    members, tally = np.empty(3, np.int32), np.zeros(len(market.prices.cut_kg), np.int64)
    room, bar, half_quantum = market.room_kg, shortlist.bar_kg, 0.5 * market.quantum_kg
    with_i, best_with_i = _halves(ac, room[c:], market.quantum_kg)
    with_j, best_with_j = _halves(bc, room[c:], market.quantum_kg)
    bar_c, swift = bar[c : c + ac.shape[1]], market.swiftness
    for i in range(a, a + ab.shape[0]):
        lowest_bar_c = bar_c.min()
        for j in range(max(i, b), b + ab.shape[1]):
            start_kg = room[i] + room[j] - half_quantum * ab[i - a, j - b, LEAST]
            bar_ij = min(bar[i], bar[j])
            if start_kg + best_with_i[i - a] + best_with_j[j - b] <= min(bar_ij, lowest_bar_c):
                continue
            row_i, row_j, first = with_i[i - a], with_j[j - b], max(j - c, 0)
            hopeful = 0
            for k in range(np.uint64(first), np.uint64(len(bar_c))):  # this loop runs as SIMD
                hopeful += start_kg + row_i[k] + row_j[k] > min(bar_ij, bar_c[k])
            for k in range(first, len(bar_c) if hopeful else 0):
                gain_kg, bar_kg = start_kg + row_i[k] + row_j[k], min(bar_ij, bar_c[k])
                if gain_kg > bar_kg:
                    ij, ik, jk = ab[i - a, j - b], ac[i - a, k], bc[j - b, k]
                    swiftness = min(swift[i], swift[j], swift[c + k])
                    gain_kg -= half_quantum * _surcharge(ij, ik, jk, swiftness)
                    if gain_kg > bar_kg:
                        members[0], members[1], members[2] = i, j, c + k
                        _offer(shortlist, market, members, gain_kg, tally)
