"""What each flight and each airline saves once time is paid for."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from flowplan.compat.formats import longer_min

_AMOUNTS = ("net_saving", "saving", "fair_share", "transfer")


def net_saving_kg(flights: pd.DataFrame, options: Mapping[str, Any]) -> "pd.Series[float]":
    """Fuel saved less the cost of time. Members bear a shift's cost as far as they move."""
    saving_kg = flights["solo_fuel_kg"] - flights["fuel_kg"]
    if options["cost_index"]:
        saving_kg -= options["cost_index"] * longer_min(flights)
    if options["move_cost"]:
        formation, moved_min = flights["formation"], flights["shift_min"].abs()
        shifts = flights["shift_min"].groupby(formation)
        share = moved_min / moved_min.groupby(formation).transform("sum")
        spread_min = shifts.transform("max") - shifts.transform("min")
        saving_kg -= options["move_cost"] * (share * spread_min).fillna(0)
    return saving_kg


def by_airline(flights: pd.DataFrame) -> pd.DataFrame:
    settled = [f"{name}_kg" for name in _AMOUNTS if f"{name}_kg" in flights]
    airlines = flights.groupby("airline")
    counts = airlines.agg(flights=("flight_id", "size"), in_formation=("formation", "count"))
    table = counts.join(airlines[["solo_fuel_kg", "fuel_kg", *settled]].sum()).reset_index()
    return table.sort_values("fair_share_kg", ascending=False, kind="stable", ignore_index=True)
