"""How late flights leave: observed departures, or a built-in distribution."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.arrays import Floats
from flowplan.model.options import Options
from flowplan.readers.cells import number_in, per_value, truth
from flowplan.readers.columns import Field, Vocabulary
from flowplan.readers.reference import Airports
from flowplan.readers.sources import name_of
from flowplan.readers.tables import read_table

#: An airport with fewer rows than this draws from all rows.
LEAST_ROWS = 100
_FIELDS = {
    "delay_min": Field(("(dep|departure)?delay(min|mins|minutes)?",)),
    "airport": Field(("airport(code)?|origin",)),
    "cancelled": Field(("(is)?cancell?ed",)),
}
_RANGE_MIN = -360, 2880

_QUANTILES = (5, 10, 25, 50, 75, 90, 95, 99)
#: Minutes late off the gate at those quantiles, and the per cent cancelled.
_TYPICAL = {
    "Hong Kong 2025-26 (the airport's open data)": ((-4, -1, 2, 8, 18, 35, 54, 134), 1.4),
    "Washington Dulles 2024-26 (its departure board)": ((-7, -5, -1, 8, 29, 82, 144, 308), 1.1),
    "New York 2013 (BTS)": ((-7, -6, -4, -1, 9, 38, 74, 179), 0.6),
}


@dataclass(frozen=True)
class Delays:
    """Samples in minutes, where NaN is a cancellation."""

    source: str
    everywhere: Floats
    by_airport: dict[str, Floats]
    notes: tuple[str, ...] = ()

    def pools(self, origins: "pd.Series[str]") -> list[Floats]:
        return [self.by_airport.get(origin, self.everywhere) for origin in origins]


def read_delays(options: Options) -> Delays:
    source = options.delays
    if isinstance(source, str) and source == "typical":
        return _typical()
    name, vocabulary = name_of(source), Vocabulary(_FIELDS, {})
    table = read_table(source, vocabulary.wants)
    found = {field: columns[0].values for field, columns in vocabulary.match(table).items()}
    if "delay_min" not in found:
        raise FlowplanError(f"{name} must have a column delay_min, with a row for each departure.")
    text = pd.DataFrame(found).reindex(columns=list(_FIELDS), fill_value="")
    text = text[(text != "").any(axis=1)]
    parse = partial(number_in, low=_RANGE_MIN[0], high=_RANGE_MIN[1])
    is_cancelled = per_value(text["cancelled"], lambda cell: bool(truth(cell)), bool)
    delay_min = per_value(text["delay_min"], parse, float).mask(is_cancelled)
    delay_min = delay_min.mask(text.index.isin(table.overlong))
    if delay_min.isna().all():
        raise FlowplanError(
            f"{name} has no usable delay. Give delay_min in minutes, such as 12 or -3, "
            "or use --delays typical."
        )

    notes, is_usable = [], delay_min.notna() | is_cancelled
    if len(bad := text.index[~is_usable]):
        notes.append(
            f"Left out {len(bad):,} of the rows of {name}, such as row {bad[0]}, since delay_min "
            f"is not a number from {_RANGE_MIN[0]} to {_RANGE_MIN[1]}."
        )
    code = Airports().code
    airport = per_value(text["airport"], lambda cell: code(cell) or cell.upper())
    by_airport = {
        str(code): rows.to_numpy()
        for code, rows in delay_min[is_usable].groupby(airport)
        if code and len(rows) >= LEAST_ROWS
    }
    return Delays(name, delay_min[is_usable].to_numpy(), by_airport, tuple(notes))


def _typical() -> Delays:
    """An equal mix. Each runs through its quantiles, from 5 under the first to twice the last."""
    samples = []
    for minutes, cancelled_percent in _TYPICAL.values():
        cancelled = round(20 * cancelled_percent)
        percent = 100 * (np.arange(2000 - cancelled) + 0.5) / (2000 - cancelled)
        knots = [minutes[0] - 5, *minutes, 2 * minutes[-1]]
        samples += [np.interp(percent, [0, *_QUANTILES, 100], knots), np.full(cancelled, np.nan)]
    source = f"typical: long-haul departures from {', '.join(_TYPICAL)}"
    return Delays(source, np.concatenate(samples), {})
