"""The input's own columns, which planning never sees. They join the flights at the very end."""

from dataclasses import replace
from typing import TypeVar

import pandas as pd

from flowplan.results.record import Record

_Record = TypeVar("_Record", bound=Record)
#: A price may add these later.
_RESERVED = ("saving_money", "fair_share_money", "transfer_money")


def without_extras(plan: _Record) -> _Record:
    summary = dict(plan.summary)
    flights = plan.flights.drop(columns=summary.pop("extra_columns", []), errors="ignore")
    return replace(plan, summary=summary, flights=flights)


def extras_of(plan: Record) -> pd.DataFrame:
    return plan.flights.set_index("flight_id").filter(plan.summary.get("extra_columns", []))


def with_extras(plan: _Record, extras: pd.DataFrame | None) -> _Record:
    """`extras` is indexed by flight. A name that is taken gets `input_` before it."""
    if extras is None or not len(extras.columns):
        return plan
    taken, names = {*plan.flights.columns, *_RESERVED}, []
    for name in extras.columns:
        while name in taken:
            name = f"input_{name}"
        taken.add(name)
        names.append(name)
    by_flight = extras.set_axis(names, axis=1).reindex(plan.flights["flight_id"])
    flights = pd.concat([plan.flights, by_flight.set_axis(plan.flights.index)], axis=1)
    return replace(plan, summary=plan.summary | {"extra_columns": names}, flights=flights)
