"""One plan of a sweep, and its row in `sweep.csv`."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flowplan.readers.airline_codes import airline_code
from flowplan.results.business_case import Terms, annual, has_airlines
from flowplan.results.net import with_net
from flowplan.results.period import Period
from flowplan.results.record import Record

_FIGURES = ["saving_percent", "saving_bound_percent", "gap_points", "status", "saving_kg"]
_FIGURES += ["co2_saved_kg", "solo"]
_NET = ["net_saving_percent", "net_saving_kg"]
SAVINGS = ["saving_percent", "saving_kg", *_NET]
_ROUTES = ["origin", "destination", "aircraft", "solo_fuel_kg"]


class Outline(NamedTuple):
    """As much of a plan as a comparison needs. A season's whole plans would not fit in memory."""

    summary: dict[str, Any]
    airlines: pd.DataFrame
    simulation: dict[str, Any] | None
    #: The same for days on which the same flights leave at the same times in the same air.
    flights_hash: int

    @classmethod
    def of(cls, plan: Record) -> "Outline":
        time = plan.flights["departure_utc"].astype("str").str.replace(r".*T", "", regex=True)
        hashed = pd.util.hash_pandas_object(plan.flights[_ROUTES].assign(time=time), index=False)
        simulation = with_net(plan.simulation.summary) if plan.simulation else None
        summary = with_net(plan.summary) | {"bound_covers": plan.bound_covers}
        return cls(summary, plan.airlines, simulation, hash(tuple(np.sort(hashed))))


class Entry(NamedTuple):
    """A row of a sweep."""

    #: The columns that name it, which come first, and those that describe it, such as `folder`.
    key: dict[str, Any]
    about: dict[str, Any]
    terms: Terms
    plan: Outline | None = None
    #: Without a plan, its status and why.
    status: str = "interrupted"
    reason: str | None = None

    def row(self) -> dict[str, Any]:
        if self.plan is None:
            about = {name: value for name, value in self.about.items() if name != "folder"}
            return self.key | {"status": self.status} | about | {"reason": self.reason}
        summary, is_day = self.plan.summary, "date" in self.key
        row = self.key | {name: summary[name] for name in _FIGURES}
        row |= {name: summary[name] for name in ("flights", "solo_fuel_kg") if is_day}
        row["formations"] = sum(summary["formations"].values())
        row["mean_shift_min"] = np.float64(summary["shift_min"]["mean"])
        if is_day and (wind := summary.get("wind")):
            row["wind_utc"] = wind["time"]
        row |= self.about | {name: summary[name] for name in _NET}
        if simulation := self.plan.simulation:
            row |= {f"expected_{name}": simulation[f"expected_{name}"] for name in SAVINGS}
        if focus := self.terms.focus:
            airline = self.plan.airlines[self.plan.airlines["airline"] == airline_code(focus)]
            share_kg, solo_kg = airline[["fair_share_kg", "solo_fuel_kg"]].sum()
            row["focus"], row["focus_saving_kg"] = airline_code(focus), float(share_kg)
            row["focus_saving_percent"] = 100 * share_kg / solo_kg if solo_kg else math.nan
        row |= in_money(row, self.terms.fuel_price)
        if "focus" in summary and not is_day:
            row |= _annual_columns(summary["focus"], simulation, self.terms)
        return row


def _annual_columns(
    case: dict[str, Any], simulation: dict[str, Any] | None, terms: Terms
) -> dict[str, float]:
    """On time and after delays apart, so that rows compare whichever of them were simulated."""
    period, columns = Period(**case["annual"]["period"]), dict[str, float]()
    outlooks = {"": None} | ({"expected_": simulation} if has_airlines(simulation) else {})
    for prefix, late in outlooks.items():
        year = annual([(case, late)], period, terms)
        known = (name for name in ("net_kg", "net_money") if year[name] is not None)
        columns |= {f"{prefix}focus_annual_{name}": year[name] for name in known}
    return columns


def in_money(row: dict[str, Any], fuel_price: float | None) -> dict[str, float]:
    amounts = (name for name in row if name.endswith("saving_kg") and fuel_price is not None)
    return {f"{name[:-3]}_money": (fuel_price or 0) * row[name] for name in amounts}
