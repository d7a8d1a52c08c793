"""How late flights leave: observed departures, or a built-in distribution."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flowplan.model.arrays import Floats
from flowplan.model.options import Options, flag
from flowplan.readers.choices import kinds_in, require_taken
from flowplan.readers.observed_delays import explain_delays
from flowplan.readers.sources import name_of

#: An airport with fewer rows than this draws from all rows.
LEAST_ROWS = 100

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


def read_delays(options: Options, *, is_alone: bool = False) -> Delays:
    """`is_alone` says that the command reads no flight list, which other options could be for."""
    source = options.delays
    require_taken(options.column, kinds_in(options) + ["flights"] * (not is_alone))
    if isinstance(source, str) and source == "typical":
        given = [flag(name) for name in ("times", "date_order", "strict") if getattr(options, name)]
        notes = (f"{name} has no effect with --delays typical." for name in given if is_alone)
        return replace(_typical(), notes=tuple(notes))
    account = explain_delays(source, options, is_alone=is_alone)
    delay_min = account.values["delay_min"]
    by_airport = {
        str(code): rows.to_numpy()
        for code, rows in delay_min.groupby(account.values["airport"])
        if code and len(rows) >= LEAST_ROWS
    }
    return Delays(name_of(source), delay_min.to_numpy(), by_airport, tuple(account.notes))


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
