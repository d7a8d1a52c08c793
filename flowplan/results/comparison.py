"""The plans of a sweep side by side: a row for each, and for a period their totals.

Every figure here is derived from the plans, so none can disagree with them.
"""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flowplan.compat.formats import bound_basis, completed
from flowplan.model.coverage import Basis, covered_plans, weakest
from flowplan.model.scenarios import Kind
from flowplan.readers.airline_codes import airline_code
from flowplan.results.postprocessing import priced
from flowplan.results.record import Record

NO_FLIGHTS = "no flights"
EDGES = (
    "Each local date is planned alone, so flights that leave on different dates never pair, even "
    "minutes apart. That can only understate the saving, and the bound leaves such pairs out."
)
ALIKE = (
    "Every day has the same flights in the same air, so this is one day's result repeated, and "
    "says nothing of how days differ. For that, give dated flights or a wind with several times."
)
_FIGURES = ["saving_percent", "saving_bound_percent", "gap_points", "status", "saving_kg"]
_FIGURES += ["co2_saved_kg", "solo"]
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
        simulation = plan.simulation.summary if plan.simulation else None
        return cls(plan.summary, plan.airlines, simulation, hash(tuple(np.sort(hashed))))


class Entry(NamedTuple):
    """A row of a sweep."""

    #: The columns that name it, which come first, and those that describe it, such as `folder`.
    key: dict[str, Any]
    about: dict[str, Any]
    fuel_price: float | None
    focus: str | None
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
        row |= self.about
        if simulation := self.plan.simulation:
            row |= {
                f"expected_{n}": simulation[f"expected_{n}"]
                for n in ("saving_percent", "saving_kg")
            }
        if self.focus:
            airline = self.plan.airlines[self.plan.airlines["airline"] == airline_code(self.focus)]
            share_kg, solo_kg = airline[["fair_share_kg", "solo_fuel_kg"]].sum()
            row["focus"], row["focus_saving_kg"] = airline_code(self.focus), float(share_kg)
            row["focus_saving_percent"] = 100 * share_kg / solo_kg if solo_kg else math.nan
        return row | _in_money(row, self.fuel_price)


def _in_money(row: dict[str, Any], fuel_price: float | None) -> dict[str, float]:
    amounts = (name for name in row if name.endswith("saving_kg") and fuel_price is not None)
    return {f"{name[:-3]}_money": (fuel_price or 0) * row[name] for name in amounts}


@dataclass(frozen=True)
class Comparison:
    """At least one of its entries has a plan."""

    kind: Kind
    entries: list[Entry]

    @property
    def planned(self) -> list[tuple[Entry, Outline]]:
        return [(entry, entry.plan) for entry in self.entries if entry.plan]

    @property
    def table(self) -> pd.DataFrame:
        """What `sweep.csv` holds. Only a period has rows for what was not planned."""
        entries = self.entries if self.kind.is_period else [entry for entry, _ in self.planned]
        rows = [entry.row() for entry in entries]
        if self.kind == Kind.LADDER and (late := self.planned[-1][1].simulation):
            rows = _with_delay_step(rows, late, entries[-1].fuel_price)
        columns = [name for row in sorted(rows, key=lambda row: "reason" in row) for name in row]
        table = pd.DataFrame(rows, columns=list(dict.fromkeys(columns)))
        counts = table.columns.intersection(["solo", "flights", "formations"])
        table = table.astype(dict.fromkeys(counts, "Int64" if table["solo"].hasnans else int))
        table.attrs.update(self._attributes.items())
        return table

    @property
    def seasons(self) -> dict[str, "Season"]:
        """By scenario, those with a planned day. A single season has no name."""
        found = {
            name: Season(list(days))
            for name, days in groupby(self.entries, lambda entry: entry.key.get("scenario", ""))
        }
        return {name: season for name, season in found.items() if season.comparison.planned}

    @property
    def _attributes(self) -> dict[str, Any]:
        if self.kind == Kind.SEASON:
            season = Season(self.entries)
            return season.totals | {"airlines": season.airlines.to_dict("records")}
        bases: dict[str, Basis] = {}
        for entry, plan in self.planned:
            name = str(next(iter(entry.key.values())))
            bases[name] = weakest([bases.get(name, "proved"), bound_basis(plan.summary)])
        about = {
            "bound_covers": covered_plans(completed(self.planned[-1][1].summary["options"])),
            "bound_basis": weakest(bases.values()),
            "bound_basis_by_row": bases,
        }
        if self.kind != Kind.SEASONS:
            return about
        failed = sum(not entry.plan and entry.status == "failed" for entry in self.entries)
        totals = {name: season.totals for name, season in self.seasons.items()}
        return about | {"scenarios": totals, "days_failed": failed}


def _with_delay_step(
    rows: list[dict[str, Any]], late: dict[str, Any], fuel_price: float | None
) -> list[dict[str, Any]]:
    """A ladder ends with a row for what delays leave of its last plan."""
    rows = [{n: value for n, value in row.items() if not n.startswith("expected_")} for row in rows]
    step = {
        name: math.nan if name.startswith("focus_") else value for name, value in rows[-1].items()
    }
    step |= {n: late[f"expected_{n}"] for n in ("saving_percent", "saving_kg", "co2_saved_kg")}
    delays = f"--delays {late['delays'].partition(':')[0]} --max-hold {late['max_hold_min']:g}"
    step |= {"saving_bound_percent": math.nan, "gap_points": math.nan}
    step |= {"scenario": "Delay", "status": "simulated", "changes": delays}
    return [*rows, step | _in_money(step, fuel_price)]


@dataclass(frozen=True)
class Season:
    """The days of a period under one set of options."""

    days: list[Entry]

    @property
    def comparison(self) -> Comparison:
        """As a sweep of its own, in the folder that holds its days."""
        days = [
            day._replace(key={"date": day.key["date"]}, about={"folder": day.key["date"]})
            for day in self.days
        ]
        return Comparison(Kind.SEASON, days)

    @property
    def plans(self) -> list[Outline]:
        return [day.plan for day in self.days if day.plan]

    @property
    def summary(self) -> dict[str, Any]:
        """One day's, for what all have in common, with the notes that every day has."""
        first, *others = (plan.summary for plan in self.plans)
        notes = [note for note in first["notes"] if all(note in other["notes"] for other in others)]
        options = completed(first["options"]) | {
            "date": None,
            "fuel_price": self.days[0].fuel_price,
        }
        return first | {"notes": notes, "options": options}

    @property
    def bound_covers(self) -> str:
        return f"each day alone, and in it {covered_plans(self.summary['options'])}"

    @property
    def bound_basis(self) -> Basis:
        return weakest(bound_basis(plan.summary) for plan in self.plans)

    @property
    def airlines(self) -> pd.DataFrame:
        every = pd.concat([priced(plan.airlines, self.days[0].fuel_price) for plan in self.plans])
        total = every.groupby("airline", as_index=False).sum()
        return total.sort_values("fair_share_kg", ascending=False, kind="stable", ignore_index=True)

    def mean(self, percentage: str) -> float:
        """Over the days that were planned, weighted by their fuel."""
        shares = [(plan.summary | (plan.simulation or {}))[percentage] for plan in self.plans]
        weights = [plan.summary["solo_fuel_kg"] for plan in self.plans]
        return float(np.average(shares, weights=weights))

    @property
    def totals(self) -> dict[str, Any]:
        """Of the days that were planned. The spread is that of their savings."""
        days = pd.DataFrame([day.row() for day in self.days if day.plan])
        simulations = {
            plan.simulation and (plan.simulation["delays"], plan.simulation["max_hold_min"])
            for plan in self.plans
        }
        if len(simulations) > 1:  # a run was stopped before it had simulated every day alike
            days = days.filter(regex="^(?!expected_)")
        savings, shares = days["saving_percent"], days.filter(regex="^(?!focus).*_percent$")
        focus = self.days[0].focus
        return {
            "first_date": self.days[0].key["date"],
            "last_date": self.days[-1].key["date"],
            "days_planned": len(days),
            "days_failed": sum(not day.plan and day.status == "failed" for day in self.days),
            "days_waiting": sum(not day.plan and day.status == "interrupted" for day in self.days),
            "flights": int(days["flights"].sum()),
            **{str(n): float(days[n].sum()) for n in days.filter(regex="_(kg|money)$").columns},
            **{str(n): self.mean(str(n)) for n in shares},
            **({"focus": airline_code(focus)} if focus else {}),
            "least_saving_percent": float(savings.min()),
            "median_saving_percent": float(savings.median()),
            "most_saving_percent": float(savings.max()),
            "standard_deviation_points": float(savings.std(ddof=0)),
            "days_are_alike": len(days) > 1
            and len({plan.flights_hash for plan in self.plans}) == 1,
            "bound_covers": self.bound_covers,
            "bound_basis": self.bound_basis,
            "edges": EDGES,
        }
