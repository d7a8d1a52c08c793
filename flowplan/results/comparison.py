"""The plans of a sweep side by side: a row for each, and for a period their totals.

Every figure here is derived from the plans, so none can disagree with them.
"""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from flowplan.compat.formats import bound_basis, completed
from flowplan.model.coverage import Basis, weakest
from flowplan.model.scenarios import Kind
from flowplan.readers.airline_codes import airline_code
from flowplan.results.business_case import Terms, annual
from flowplan.results.case_words import Case
from flowplan.results.focus import summed
from flowplan.results.period import Period
from flowplan.results.postprocessing import priced
from flowplan.results.sweep_rows import SAVINGS, Entry, Outline, in_money

NO_FLIGHTS = "no flights"
EDGES = (
    "Each local date is planned alone, so flights that leave on different dates never pair, even "
    "minutes apart. That can only understate the saving, and the bound leaves such pairs out."
)
ALIKE = (
    "Every day has the same flights in the same air, so this is one day's result repeated, and "
    "says nothing of how days differ. For that, give dated flights or a wind with several times."
)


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
            rows = _with_delay_step(rows, late, entries[-1].terms.fuel_price)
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
            about = season.totals | {"airlines": season.airlines.to_dict("records")}
            return about | {"case": case.in_the_terminal()} if (case := season.case) else about
        bases: dict[str, Basis] = {}
        for entry, plan in self.planned:
            name = str(next(iter(entry.key.values())))
            bases[name] = weakest([bases.get(name, "proved"), bound_basis(plan.summary)])
        about = {
            "bound_covers": self.planned[-1][1].summary["bound_covers"],
            "bound_basis": weakest(bases.values()),
            "bound_basis_by_row": bases,
        }
        if len(currencies := {entry.terms.currency for entry, _ in self.planned}) == 1:
            about["currency"] = currencies.pop()
        if self.kind != Kind.SEASONS:
            return about
        failed = sum(not entry.plan and entry.status == "failed" for entry in self.entries)
        totals = {name: season.totals for name, season in self.seasons.items()}
        return about | {"scenarios": totals, "days_failed": failed}


def _with_delay_step(
    rows: list[dict[str, Any]], late: dict[str, Any], fuel_price: float | None
) -> list[dict[str, Any]]:
    """A ladder ends with a row for what delays leave of its last plan."""
    yearly = {n: value for n, value in rows[-1].items() if n.startswith("expected_focus_annual")}
    rows = [{n: value for n, value in row.items() if not n.startswith("expected_")} for row in rows]
    step = {
        name: math.nan if name.startswith("focus_") else value for name, value in rows[-1].items()
    }
    step |= {name: late[f"expected_{name}"] for name in (*SAVINGS, "co2_saved_kg")} | yearly
    delays = f"--delays {late['delays'].partition(':')[0]} --max-hold {late['max_hold_min']:g}"
    step |= {"saving_bound_percent": math.nan, "gap_points": math.nan}
    step |= {"scenario": "Delay", "status": "simulated", "changes": delays}
    return [*rows, step | in_money(step, fuel_price)]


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
    def terms(self) -> Terms:
        return self.days[0].terms

    @property
    def plans(self) -> list[Outline]:
        return [day.plan for day in self.days if day.plan]

    @property
    def summary(self) -> dict[str, Any]:
        """One day's, for what all have in common, with the notes that every day has."""
        first, *others = (plan.summary for plan in self.plans)
        notes = [note for note in first["notes"] if all(note in other["notes"] for other in others)]
        options = completed(first["options"]) | {"date": None} | self.terms._asdict()
        return first | {"notes": notes, "options": options}

    @property
    def bound_covers(self) -> str:
        return f"each day alone, and in it {self.summary['bound_covers']}"

    @property
    def bound_basis(self) -> Basis:
        return weakest(bound_basis(plan.summary) for plan in self.plans)

    @property
    def airlines(self) -> pd.DataFrame:
        every = pd.concat([priced(plan.airlines, self.terms.fuel_price) for plan in self.plans])
        total = every.groupby("airline", as_index=False).sum()
        return total.sort_values("fair_share_kg", ascending=False, kind="stable", ignore_index=True)

    @property
    def is_simulated(self) -> bool:
        """A run may have been stopped before it had simulated every day alike."""
        ways = {
            plan.simulation and (plan.simulation["delays"], plan.simulation["max_hold_min"])
            for plan in self.plans
        }
        return len(ways) == 1 and None not in ways

    @property
    def case(self) -> Case | None:
        """A planned day on which the airline does not fly counts as a day that gains nothing."""
        lists = [
            (plan.summary["focus"], plan.simulation if self.is_simulated else None)
            for plan in self.plans
            if "focus" in plan.summary
        ]
        if not lists:
            return None
        empty_days = sum(not day.plan and day.status == NO_FLIGHTS for day in self.days)
        dates = self.days[0].key["date"], self.days[-1].key["date"]
        year = annual(lists, Period("season", len(self.plans), empty_days, *dates), self.terms)
        figures = summed(lists[0][0]["airline"], [case for case, _ in lists])
        return Case(figures | {"annual": year}, self.summary)

    def mean(self, percentage: str) -> float:
        """Over the days that were planned, weighted by their fuel."""
        shares = [(plan.summary | (plan.simulation or {}))[percentage] for plan in self.plans]
        weights = [plan.summary["solo_fuel_kg"] for plan in self.plans]
        return float(np.average(shares, weights=weights))

    @property
    def totals(self) -> dict[str, Any]:
        """Of the days that were planned. The spread is that of their savings."""
        days = pd.DataFrame([day.row() for day in self.days if day.plan])
        if not self.is_simulated:
            days = days.filter(regex="^(?!expected_)")
        savings, shares = days["saving_percent"], days.filter(regex="^(?!focus).*_percent$")
        focus, case, net_savings = self.terms.focus, self.case, days["net_saving_percent"]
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
            **({"focus_annual": case.year} if case else {}),
            "currency": self.terms.currency,
            "least_net_saving_percent": float(net_savings.min()),
            "median_net_saving_percent": float(net_savings.median()),
            "most_net_saving_percent": float(net_savings.max()),
            "net_standard_deviation_points": float(net_savings.std(ddof=0)),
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
