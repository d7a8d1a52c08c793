"""A digest of plain data that is the same in every process, whatever else is installed."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass

import numpy as np


def digest(value: object) -> str:
    """Of arrays and scalars, in any nesting of sequences, sets, mappings and dataclasses."""
    hashed = hashlib.sha256()
    for piece in _pieces(value):
        hashed.update(piece)
    return hashed.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    """Each value starts with its kind and its length, so no two run together alike."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str | bytes):
        yield f"{value!a};".encode()
    elif isinstance(value, np.ndarray):
        if value.dtype.kind in "biufmM":
            dtype = value.dtype.newbyteorder("<")
            yield f"array {dtype.str} {value.shape};".encode()
            yield value.astype(dtype, copy=False).tobytes()
        else:  # the bytes of these are padding or pointers
            yield f"array {value.shape};".encode()
            yield from _pieces(value.tolist())
    elif is_dataclass(value) and not isinstance(value, type):
        yield f"{type(value).__name__};".encode()  # parts of a model may differ by that alone
        yield from _pieces({field.name: getattr(value, field.name) for field in fields(value)})
    elif isinstance(value, tuple) and hasattr(value, "_asdict"):
        yield from _pieces(value._asdict())
    elif isinstance(value, list | tuple):
        yield f"sequence {len(value)};".encode()
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, Mapping):
        yield f"mapping {sorted(map(digest, value.items()))};".encode()
    elif isinstance(value, set | frozenset):
        yield f"set {sorted(map(digest, value))};".encode()
    else:
        raise TypeError(f"A {type(value).__name__} has no stable digest")
