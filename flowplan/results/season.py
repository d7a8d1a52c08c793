"""The plans of many days: a row for each, and their totals."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flowplan.compat.formats import bound_basis
from flowplan.model.coverage import Basis, weakest
from flowplan.results.record import Record

NO_FLIGHTS = "no flights"
EDGES = (
    "Each local date is planned alone, so flights that leave on different dates never pair, even "
    "minutes apart. That can only understate the saving, and the bound leaves such pairs out."
)
_FIGURES = ["saving_percent", "saving_bound_percent", "gap_points", "status", "saving_kg"]
_FIGURES += ["co2_saved_kg", "solo", "flights", "solo_fuel_kg"]


class Day(NamedTuple):
    row: dict[str, Any]
    airlines: pd.DataFrame | None = None
    summary: dict[str, Any] | None = None

    @classmethod
    def of(cls, date: str, plan: Record) -> "Day":
        row = {"date": date} | {name: plan.summary[name] for name in _FIGURES}
        row["formations"] = len(plan.formations)
        row["mean_shift_min"] = plan.formations["shift_min"].mean()
        if "saving_money" in plan.summary:
            row["saving_money"] = plan.summary["saving_money"]
        if wind := plan.summary.get("wind"):
            row["wind_utc"] = wind["time"]
        if plan.simulation:
            row |= {
                n: plan.simulation[n] for n in ("expected_saving_percent", "expected_saving_kg")
            }
        return cls(row | {"folder": date}, plan.airlines, plan.summary)

    @classmethod
    def unplanned(cls, date: str, status: str, why: object = None) -> "Day":
        return cls({"date": date, "status": status, "reason": why and str(why)})


@dataclass(frozen=True)
class Season:
    """At least one of its days was planned."""

    days: list[Day]

    @property
    def table(self) -> pd.DataFrame:
        planned_first = sorted(self.days, key=lambda day: day.summary is None)
        table = pd.DataFrame([day.row for day in planned_first])
        counts = dict.fromkeys(
            ["solo", "flights", "formations"], "Int64" if table["solo"].hasnans else int
        )
        return table.astype(counts).sort_values("date", ignore_index=True)

    @property
    def summary(self) -> dict[str, Any]:
        """One day's, for what all have in common, with the notes that every day has."""
        first, *others = (day.summary for day in self.days if day.summary)
        notes = [note for note in first["notes"] if all(note in other["notes"] for other in others)]
        return first | {"notes": notes}

    @property
    def bound_covers(self) -> str:
        return f"each day alone, and in it {self.summary['bound_covers']}"

    @property
    def bound_basis(self) -> Basis:
        return weakest(bound_basis(day.summary) for day in self.days if day.summary)

    @property
    def focus(self) -> str | None:
        cases = (day.summary.get("focus") for day in self.days if day.summary)
        return next((case["airline"] for case in cases if case), None)

    @property
    def airlines(self) -> pd.DataFrame:
        by_date = sorted(self.days, key=lambda day: day.row["date"])
        every = pd.concat([day.airlines for day in by_date if day.airlines is not None])
        total = every.groupby("airline", as_index=False).sum()
        return total.sort_values("fair_share_kg", ascending=False, kind="stable", ignore_index=True)

    def mean(self, percentage: str) -> float:
        """Over the days that were planned, weighted by their fuel."""
        rows = [day.row for day in self.days if percentage in day.row]
        rows.sort(key=lambda row: row["date"])
        weights = [row["solo_fuel_kg"] for row in rows]
        return float(np.average([row[percentage] for row in rows], weights=weights))

    @property
    def totals(self) -> dict[str, Any]:
        """Of the days that were planned. The spread is that of their savings."""
        table = self.table
        days = table.dropna(subset="saving_percent")
        amounts = days.filter(regex="_(kg|money)$").sum().astype(float).to_dict()
        savings = days["saving_percent"]
        return {
            "first_date": table["date"].iloc[0],
            "last_date": table["date"].iloc[-1],
            "days_planned": len(days),
            "days_failed": int((table["status"] == "failed").sum()),
            "flights": int(days["flights"].sum()),
            **{str(name): amount for name, amount in amounts.items()},
            **{name: self.mean(name) for name in days.filter(regex="_percent$").columns},
            "least_saving_percent": float(savings.min()),
            "median_saving_percent": float(savings.median()),
            "most_saving_percent": float(savings.max()),
            "standard_deviation_points": float(savings.std(ddof=0)),
            "bound_covers": self.bound_covers,
            "bound_basis": self.bound_basis,
            "edges": EDGES,
        }
