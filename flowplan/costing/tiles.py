"""The pair table of two blocks as workers hold it. Hopeless pairs take little room."""

from collections.abc import Iterable, Mapping
from math import prod
from typing import NamedTuple

import numpy as np

from flowplan.bounds.entries import LEAST
from flowplan.bounds.table import PairTable
from flowplan.costing.blocks import CELL, Combination
from flowplan.jit import kernel
from flowplan.model.arrays import Ints


class Pairs(NamedTuple):
    """For formations of two: only the pairs that could save fuel."""

    first: Ints
    second: Ints
    least: Ints

    @classmethod
    def of(cls, table: PairTable, first: Ints, second: Ints, entries: Ints) -> "Pairs":
        ideal_kg, least = table.ideal_saving_kg, entries[..., LEAST]
        first, second = (own.astype(np.int32) for own in np.broadcast_arrays(first, second))
        could = (ideal_kg[first] + ideal_kg[second] > table.quantum_kg * least) & (first <= second)
        return cls(first[could], second[could], least[could])


class Tile(NamedTuple):
    """For formations of three. A pair's surcharges are `others[slot[i, j // CELL], j % CELL]`."""

    least: Ints
    slot: Ints
    #: The entries after `LEAST`, for each row's cells that have any. Slot 0 serves all the rest.
    others: Ints

    @classmethod
    def of(cls, entries: Ints) -> "Tile":
        return cls(*_compact(entries))


@kernel
def _compact(entries: Ints) -> tuple[Ints, Ints, Ints]:
    rows, columns, width = entries.shape
    least = np.empty((rows, columns), dtype=np.uint16)
    slot, slots = np.zeros((rows, -(-columns // CELL)), dtype=np.int32), 1
    for i in range(rows):
        for j in range(columns):
            least[i, j], surcharges = entries[i, j, LEAST], 0
            for entry in range(LEAST + 1, width):
                surcharges |= entries[i, j, entry]
            if surcharges and not slot[i, j // CELL]:
                slot[i, j // CELL], slots = slots, slots + 1
    others = np.zeros((slots, CELL, width - 1), dtype=np.uint16)
    for i in range(rows):
        for j in range(columns):
            for entry in range(width - 1 if slot[i, j // CELL] else 0):
                others[slot[i, j // CELL], j % CELL, entry] = entries[i, j, LEAST + 1 + entry]
    return least, slot, others


#: Parts of a pair table, by their two blocks.
Tiles = Mapping[Combination, Pairs | Tile]


class TableShare(NamedTuple):
    """Tiles laid end to end, since one large array moves between workers faster than many small."""

    kind: type[Pairs] | type[Tile]
    fields: list[Ints]
    #: For each tile and field, where it starts and its shape.
    places: dict[Combination, list[tuple[int, tuple[int, ...]]]]

    @classmethod
    def of(cls, tiles: Tiles) -> "TableShare":
        every = list(tiles.values())
        sizes = np.array([[field.size for field in tile] for tile in every])
        starts = (sizes.cumsum(axis=0) - sizes).tolist()
        places = {
            name: list(zip(own, (field.shape for field in tile), strict=True))
            for (name, tile), own in zip(tiles.items(), starts, strict=True)
        }
        fields = [np.concatenate(own, axis=None) for own in zip(*every, strict=True)]
        return cls(type(every[0]), fields, places)

    def unpacked(self, wanted: Iterable[Combination]) -> Tiles:
        return {
            name: self.kind._make(
                field[start : start + prod(shape)].reshape(shape)
                for field, (start, shape) in zip(self.fields, self.places[name], strict=True)
            )
            for name in self.places.keys() & wanted
        }
