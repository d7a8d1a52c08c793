"""What is done with every row: it is kept, or left out for the first reason that applies."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.readers.cells import Column


class Cause(NamedTuple):
    words: str
    #: Only an unusable row has one. Other rows are not flights, or are not wanted.
    remedy: str = ""


OVERLONG = Cause("more cells than there are headers", "Put quotes round cells with a separator.")


class Ledger:
    def __init__(self, rows: "pd.Index[int]") -> None:
        self.kept: Column = pd.Series(True, index=rows)
        self.notes: list[str] = []
        self._left_out: dict[Cause, Column] = {}

    def leave_out(self, rows: Column, cause: Cause, values: "Column | None" = None) -> None:
        rows = rows.reindex(self.kept.index, fill_value=False) & self.kept
        if rows.any():
            shown = (
                pd.Series("", index=rows.index[rows])
                if values is None
                else values.loc[rows.index[rows]]
            )
            earlier = self._left_out.get(cause)
            self._left_out[cause] = pd.concat([earlier, shown.str.slice(stop=60)]).sort_index()
            self.kept &= ~rows

    def of_rows(self, rows: Column) -> "Ledger":
        part = Ledger(rows.index[rows])
        part.kept = self.kept[rows]
        for cause, values in self._left_out.items():
            if len(left_out := values[rows[values.index]]):
                part._left_out[cause] = left_out
        return part

    def skipped(self) -> pd.DataFrame:
        reasons = [
            cause.words + (": " + values).where(values != "", "")
            for cause, values in self._left_out.items()
        ]
        reason = pd.concat(reasons).sort_index() if reasons else pd.Series(dtype="str")
        return pd.DataFrame({"row": reason.index.astype(np.int64), "reason": reason.array})

    def counts(self) -> list[str]:
        """A line for each cause, with its first row."""
        return [
            f"{len(values):,} × {cause.words}; first in {_example(values)}. {cause.remedy}".strip()
            for cause, values in sorted(self._left_out.items(), key=lambda entry: -len(entry[1]))
        ]

    def require_usable(self, name: str) -> None:
        """Make an error of the first row that could not be used."""
        unusable = [entry for entry in self._left_out.items() if entry[0].remedy]
        if unusable:
            cause, values = min(unusable, key=lambda entry: entry[1].index[0])
            raise FlowplanError(f"{name}, {_example(values)}: {cause.words}. {cause.remedy}")


def _example(values: Column) -> str:
    return f"row {values.index[0]}" + f" ({values.iloc[0]!r})" * bool(values.iloc[0])
