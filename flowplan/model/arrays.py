"""The array types that flowplan passes around, and named tuples of them as tables."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

_Table = TypeVar("_Table", bound=NamedTuple)


def take(table: _Table, rows: Ints | slice) -> _Table:
    return table._make(field[rows] for field in table)


def put(table: _Table, rows: Ints, values: _Table) -> None:
    for field, new in zip(table, values, strict=True):
        field[rows] = new


def stacked(tables: Sequence[_Table]) -> _Table:
    return tables[0]._make(map(np.concatenate, zip(*tables, strict=True)))


def least_of_each(label: Ints, value: Floats) -> Ints:
    """For each label in rising order, the first row with its least value."""
    ranked = np.lexsort((value, label))
    return ranked[np.diff(label[ranked], prepend=-1) > 0]


def near_least(label: Ints, value: Floats, share: float, same: float) -> Ints:
    """The finite rows within a share of their label's least, but for repeats of a value."""
    ranked = np.lexsort((value, label))
    ranked = ranked[np.isfinite(value[ranked])]
    value, is_first = value[ranked], np.diff(label[ranked], prepend=-1) > 0
    is_near = value <= value[is_first][is_first.cumsum() - 1] * (1 + share)
    is_distinct: Bools = np.diff(value, prepend=0) > same * value
    return ranked[np.flatnonzero(is_first | is_near & is_distinct)]
