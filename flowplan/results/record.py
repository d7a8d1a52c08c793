"""A plan as data: what its files hold."""

from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from flowplan.model.coverage import covered_plans

ENDINGS = {
    "optimal": "optimal within the gap asked for",
    "stalled": "not proved optimal: the search stopped making progress",
    "time_limit": "the best plan found within the time limit",
    "interrupted": "the best plan found before the interruption",
}


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    #: What `summary.json` holds.
    summary: dict[str, Any]
    flights: pd.DataFrame
    formations: pd.DataFrame
    legs: pd.DataFrame
    airlines: pd.DataFrame
    #: The input rows that were left out, and why.
    skipped: pd.DataFrame
    #: In wind, every flight's planned and solo routes, and the wind as the map shows it.
    waypoints: pd.DataFrame | None = field(default=None, kw_only=True)
    map_wind: pd.DataFrame | None = field(default=None, kw_only=True)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by its name."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, pd.DataFrame)}

    @property
    def saving_percent(self) -> float:
        return float(self.summary["saving_percent"])

    @property
    def saving_bound_percent(self) -> float:
        """None of the plans that `bound_covers` names can save more."""
        return float(self.summary["saving_bound_percent"])

    @property
    def bound_covers(self) -> str:
        """Which plans the bound holds for, in words."""
        return covered_plans(self.summary["options"])

    @property
    def gap_points(self) -> float:
        return float(self.summary["gap_points"])

    @property
    def status(self) -> str:
        """`optimal`, `stalled`, `time_limit` or `interrupted`."""
        return str(self.summary["status"])
