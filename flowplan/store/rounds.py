"""One round of tasks' results. Each task owns its chunks, so no two ever write to the same one."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from flowplan.model.arrays import Floats, Ints
from flowplan.model.formations import Batch, Formations
from flowplan.store import arrays, nfs
from flowplan.store.place import Place

_SLOTS_PER_CHUNK = 1 << 14
_Layout = dict[str, tuple[type, dict[str, int]]]  # each variable's type and further dimensions


@dataclass(frozen=True)
class Round:
    """Each task has up to `slots` rows, a total, and their count, which it writes last."""

    TOTAL: ClassVar[str]
    COUNT: ClassVar[str]
    place: Place
    slots: int

    @property
    def layout(self) -> _Layout:
        raise NotImplementedError

    @property
    def _chunk(self) -> int:
        return min(max(self.slots, 1), _SLOTS_PER_CHUNK)

    def prepare(self, tasks: int, about: dict[str, Any], price_kg: Floats | None = None) -> None:
        """Write the arrays' metadata, or mend it. Tasks do not need it, and so need not wait."""
        rows = {"task": tasks, "slot": -(-self.slots // self._chunk) * self._chunk}
        metadata = {
            self.TOTAL: arrays.array_metadata(self.TOTAL, np.float64, (1,), task=tasks),
            self.COUNT: arrays.array_metadata(self.COUNT, np.int64, (1,), task=tasks),
        }
        for name, (dtype, further) in self.layout.items():
            chunks = 1, self._chunk, *further.values()
            metadata[name] = arrays.array_metadata(name, dtype, chunks, **rows, **further)
        if price_kg is not None:
            name, kinds = "price_kg", len(price_kg)
            metadata[name] = arrays.array_metadata(name, np.float64, (kinds,), kind=kinds)
            arrays.write_chunk(self.place / name, (0,), price_kg)
        files = {f"{name}/zarr.json": document for name, document in metadata.items()}
        self.place.write_all({"zarr.json": arrays.group_metadata(about)} | files)

    def missing(self, tasks: int) -> list[int]:
        counts = self.place / self.COUNT / "c"
        if counts.is_local and not nfs.is_listed(Path(counts.url), levels=3):
            return list(range(tasks))
        done = set(counts.names())
        return [task for task in range(tasks) if str(task) not in done]

    def _write(self, task: int, rows: Sequence[NDArray[Any]], total: float) -> None:
        if count := len(rows[0]):
            for (name, (dtype, further)), values in zip(self.layout.items(), rows, strict=False):
                padding = [(0, -count % self._chunk)] + [(0, 0)] * len(further)
                padded: NDArray[Any] = np.pad(
                    values.astype(dtype), padding, constant_values=arrays.fill_value(dtype)
                )
                for number, chunk in enumerate(np.split(padded, len(padded) // self._chunk)):
                    arrays.write_chunk(
                        self.place / name, (task, number, *[0] * len(further)), chunk
                    )
            arrays.write_chunk(self.place / self.TOTAL, (task,), np.array([total], np.float64))
        arrays.write_chunk(self.place / self.COUNT, (task,), np.array([count], np.int64))

    def _read(self, task: int) -> tuple[list[Any], float]:
        if not (count := arrays.read_chunk(self.place / self.COUNT, (task,), np.int64).item()):
            return [], 0.0
        rows = []
        for name, (dtype, further) in self.layout.items():
            indices = (
                (task, number, *[0] * len(further)) for number in range(-(-count // self._chunk))
            )
            chunks = [arrays.read_chunk(self.place / name, index, dtype) for index in indices]
            rows.append(np.concatenate(chunks).reshape(-1, *further.values())[:count])
        return rows, arrays.read_chunk(self.place / self.TOTAL, (task,), np.float64).item()


@dataclass(frozen=True)
class Routed(Round):
    """Formations of one size, with their costs."""

    TOTAL, COUNT = "unrouted_gain_kg", "routed"
    size: int
    has_shifts: bool

    @property
    def layout(self) -> _Layout:
        layout: _Layout = {
            "members": (np.int32, {"member": self.size}),
            "saving_kg": (np.float64, {}),
            "untried_kg": (np.float64, {}),
            "order": (np.int16, {"side": 2}),
            "effort": (np.int8, {}),
        }
        return layout | {"shift_min": (np.float64, {})} if self.has_shifts else layout

    def write(self, task: int, batch: Batch) -> None:
        self._write(task, *batch)

    def read(self, task: int) -> Batch:
        rows, gain_kg = self._read(task)
        if not rows:
            return Batch(Formations.none(self.size))
        return Batch(
            Formations._make(rows if self.has_shifts else [*rows, np.zeros(len(rows[0]))]), gain_kg
        )


@dataclass(frozen=True)
class Searched(Round):
    """Parts of the assignment, each solved in whole numbers."""

    TOTAL, COUNT = "bound_kg", "columns"

    @property
    def layout(self) -> _Layout:
        return {"flown": (np.int64, {})}

    def write(self, task: int, plan: Ints, bound_kg: float) -> None:
        self._write(task, [plan], bound_kg)

    def read(self, task: int) -> tuple[Ints, float]:
        (plan,), bound_kg = self._read(task)
        return plan, bound_kg


@dataclass(frozen=True)
class Bounded(Round):
    """Shares of a pair table that took long to make."""

    TOTAL, COUNT = "quantum_kg", "pairs"
    entries: int

    @property
    def layout(self) -> _Layout:
        return {"loss": (np.int32, {"entry": self.entries})}

    def write(self, task: int, entries: Ints, quantum_kg: float) -> None:
        self._write(task, [entries], quantum_kg)

    def read(self, task: int) -> Ints:
        entries: Ints = self._read(task)[0][0].astype(np.uint16)
        return entries


#: By the group of the store that holds them.
KINDS: dict[str, type[Round]] = {"routed": Routed, "searched": Searched, "bounded": Bounded}
