"""Find the formations whose bound says that they could beat their price.

Flights are sorted by block, and a formation lists its members in rising order. A flight that
stands for several identical ones may be listed as often as it has copies.
"""

from typing import NamedTuple

import numpy as np

from flowplan.bounds.entries import BREAK, ENTRIES, JOIN, SWIFT, surcharges
from flowplan.costing.blocks import CELL, Combination, tiles_of
from flowplan.costing.tiles import Pairs, Tile, Tiles
from flowplan.jit import inlined, kernel
from flowplan.model.arrays import Floats, Ints
from flowplan.model.formations import NOBODY
from flowplan.model.prices import Prices, cut_price_kg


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


def scan(
    shortlist: Shortlist, market: Market, combinations: list[Combination], tiles: Tiles
) -> None:
    priced: dict[Combination, _Priced] = {}
    for combination in combinations:
        names = tiles_of(combination)
        if isinstance(pairs := tiles[names[0]], Pairs):
            _scan_pairs(shortlist, market, pairs)
            continue
        for a, b in set(names).difference(priced):
            tile = tiles[a, b]
            assert isinstance(tile, Tile)
            peaks = _peaks(tile.least, market.room_kg, a.start, b.start, market.quantum_kg)
            priced[a, b] = _Priced(tile, a.start, b.start, *peaks)
        _scan_triples(shortlist, market, *map(priced.__getitem__, names))


@kernel
def _scan_pairs(shortlist: Shortlist, market: Market, pairs: Pairs) -> None:
    members, tally = np.empty(2, np.int32), np.zeros(len(market.prices.cut_kg), np.int64)
    room, bar = market.room_kg, shortlist.bar_kg
    for row, i in enumerate(pairs.first):
        j = pairs.second[row]
        gain_kg = room[i] + room[j] - market.quantum_kg * pairs.least[row]
        if gain_kg > min(bar[i], bar[j]):
            members[0], members[1] = i, j
            _offer(shortlist, market, members, gain_kg, tally)


class _Priced(NamedTuple):
    """A pair's half is half of its room less its loss. A triple gains at most its three."""

    tile: Tile
    first: int  # the flight of its first row
    second: int  # and of its first column
    by_row: Floats  # (row, cell): the greatest half
    by_cell: Floats  # (cell, cell)


@kernel
def _peaks(least: Ints, room: Floats, a: int, b: int, quantum_kg: float) -> tuple[Floats, Floats]:
    rows, columns = least.shape
    by_row = np.empty((rows, -(-columns // CELL)))
    by_cell = np.full((-(-rows // CELL), by_row.shape[1]), -np.inf)
    # In whole quanta, rounded up, the search for the greatest runs as SIMD.
    quanta = np.ceil(room[b : b + columns] / quantum_kg).clip(-1e9, 1e9).astype(np.int32)
    for i in range(rows):
        for cell in range(by_row.shape[1]):
            start, most = np.uint64(cell * CELL), np.int32(-(1 << 30))
            for j in range(start, min(start + np.uint64(CELL), np.uint64(columns))):
                most = max(most, np.int32(quanta[j] - np.int32(least[i, j])))
            by_row[i, cell] = 0.5 * (room[a + i] + quantum_kg * most)
            by_cell[i // CELL, cell] = max(by_cell[i // CELL, cell], by_row[i, cell])
    return by_row, by_cell


@inlined
def _surcharge(ab: Tile, ac: Tile, bc: Tile, i: int, j: int, k: int, swiftness: float) -> float:
    """From the entries that follow `LEAST`."""
    ij = ab.others[ab.slot[i, j // CELL], j % CELL]
    ik = ac.others[ac.slot[i, k // CELL], k % CELL]
    jk = bc.others[bc.slot[j, k // CELL], k % CELL]
    if len(ij) == ENTRIES - 1:
        return min(surcharges(ij, ik, jk, JOIN - 1)) + min(surcharges(ij, ik, jk, BREAK - 1))
    return swiftness * float(ij[SWIFT - 1] + ik[SWIFT - 1] + jk[SWIFT - 1])


@kernel
def _lowest(bar_kg: Floats, start: int, count: int) -> Floats:
    lowest = np.full(-(-count // CELL), np.inf)
    for flight in range(count):
        lowest[flight // CELL] = min(lowest[flight // CELL], bar_kg[start + flight])
    return lowest


@kernel
def _scan_triples(
    shortlist: Shortlist, market: Market, ab: _Priced, ac: _Priced, bc: _Priced
) -> None:
    """Scan three blocks, passing over the cells whose best halves cannot reach their lowest bar."""
    members, tally = np.empty(3, np.int32), np.zeros(len(market.prices.cut_kg), np.int64)
    low_a = _lowest(shortlist.bar_kg, ab.first, ab.tile.least.shape[0])
    low_b = _lowest(shortlist.bar_kg, ab.second, ab.tile.least.shape[1])
    low_c = _lowest(shortlist.bar_kg, ac.second, ac.tile.least.shape[1])
    for x in range(len(low_a)):
        for y in range(x * (ab.first == ab.second), len(low_b)):
            for z in range(y * (bc.first == bc.second), len(low_c)):
                most_kg = ab.by_cell[x, y] + ac.by_cell[x, z] + bc.by_cell[y, z]
                if most_kg > min(low_a[x], low_b[y], low_c[z]):
                    _scan_cells(shortlist, market, ab, ac, bc, (x, y, z), low_c[z], members, tally)


@inlined
def _scan_cells(
    shortlist: Shortlist,
    market: Market,
    ab: _Priced,
    ac: _Priced,
    bc: _Priced,
    cells: tuple[int, int, int],
    low_kg: float,
    members: Ints,
    tally: Ints,
) -> None:
    (x, y, z), a, b, c = cells, ab.first, ab.second, ac.second
    room, bar, swift = market.room_kg, shortlist.bar_kg, market.swiftness
    half_quantum, (rows, columns) = 0.5 * market.quantum_kg, ab.tile.least.shape
    stop = min((z + 1) * CELL, ac.tile.least.shape[1])
    room_c, bar_c = room[c:], bar[c:]
    for i in range(x * CELL, min((x + 1) * CELL, rows)):
        row_i = ac.tile.least[i]
        for j in range(max(y * CELL, a + i - b), min((y + 1) * CELL, columns)):
            both_kg, bar_ij = room[a + i] + room[b + j], min(bar[a + i], bar[b + j])
            loss_kg = half_quantum * ab.tile.least[i, j]
            if 0.5 * both_kg - loss_kg + ac.by_row[i, z] + bc.by_row[j, z] <= min(bar_ij, low_kg):
                continue
            start_kg, row_j, hopeful = both_kg - loss_kg, bc.tile.least[j], 0
            first = max(z * CELL, b + j - c)
            for n in range(np.uint64(first), np.uint64(stop)):  # this loop runs as SIMD
                lost_kg = half_quantum * np.int32(np.int32(row_i[n]) + np.int32(row_j[n]))
                hopeful += start_kg + room_c[n] - lost_kg > min(bar_ij, bar_c[n])
            for k in range(first, stop if hopeful else 0):
                lost_kg = half_quantum * np.int32(np.int32(row_i[k]) + np.int32(row_j[k]))
                gain_kg, bar_kg = start_kg + room_c[k] - lost_kg, min(bar_ij, bar_c[k])
                if gain_kg > bar_kg:
                    swiftness = min(swift[a + i], swift[b + j], swift[c + k])
                    gain_kg -= half_quantum * _surcharge(
                        ab.tile, ac.tile, bc.tile, i, j, k, swiftness
                    )
                    if gain_kg > bar_kg:
                        members[0], members[1], members[2] = a + i, b + j, c + k
                        _offer(shortlist, market, members, gain_kg, tally)
