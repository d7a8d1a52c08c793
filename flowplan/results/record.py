"""A plan as data: what its files hold."""

import hashlib
from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from flowplan.compat import formats
from flowplan.model.coverage import Basis

ENDINGS = {
    "optimal": "optimal within the gap asked for",
    "stalled": "a valid plan, but the search stopped making progress short of the gap asked for",
    "time_limit": "the best plan found within the time limit",
    "interrupted": "the best plan found before the interruption",
}
#: By the first column of a sweep's table.
SWEPT_TITLES = {
    "max_shift": "Shift limit, minutes",
    "follower_saving": "Follower's saving, %",
    "max_size": "Largest formation",
    "scenario": "Scenario",
    "date": "Date",
}
#: What a simulation says of each airline.
AIRLINE_FIGURES = [
    "on_time_share_kg",
    "expected_share_kg",
    "expected_saved_in_air_kg",
    "expected_time_cost_kg",
]
_AIRLINES_PRINTED = 5


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """What a plan saves when flights leave late. Each key of `summary` is an attribute too."""

    #: What `simulation.json` holds.
    summary: dict[str, Any]
    #: Each formation's chance of meeting, and its expected saving.
    formations: pd.DataFrame

    @property
    def airlines(self) -> pd.DataFrame:
        """Each airline's figures for flying the list once, from the largest expected share down.

        It is empty for a simulation by version 0.2.
        """
        rows = [{"airline": code} | own for code, own in self.summary.get("airlines", {}).items()]
        return pd.DataFrame(rows, columns=["airline", *AIRLINE_FIGURES])

    def __getitem__(self, key: str) -> Any:
        return self.summary[key]

    def __getattr__(self, name: str) -> Any:
        if name not in self.__dict__.get("summary", ()):
            raise AttributeError(name)
        return self.summary[name]

    def __repr__(self) -> str:
        is_net = self.summary.get("prices_time", False)
        lines = [
            "Expected    {expected_saving_percent:.3f}% +/- {standard_error_points:.3f}, "
            "against {on_time_saving_percent:.3f}% on time, of all flights' solo fuel"
        ]
        if is_net:
            lines.append(
                "Net         {expected_net_saving_percent:.3f}%, against "
                "{on_time_net_saving_percent:.3f}% on time, once time, shifts and holds are paid"
            )
        lines.append(
            "Days        9 in 10 save {p05_saving_percent:.3f}% to {p95_saving_percent:.3f}%, "
            "of {days:,} with a hold of up to {max_hold_min:g} min"
        )
        if self["max_hold_min"] and "holding_points" in self.summary:
            lines.append(
                "Holding     gives {holding_points:z.3f} points of the expected"
                + " net" * is_net
                + " saving, and {holding_on_time_points:z.3f} if nobody is late"
            )
        if self["met_percent"] is not None:
            lines.append("Meeting     {met_percent:.1f}% of formations")
        if self["repaired_saving_percent"] is not None:
            net = " ({repaired_net_saving_percent:.3f}% net)" * is_net
            lines.append(
                "Re-paired   {repaired_saving_percent:.3f}%" + net + ", once delays are known"
            )
        return "\n".join(["\n".join(lines).format(**self.summary), *self._airline_lines(is_net)])

    def _airline_lines(self, is_net: bool) -> list[str]:
        airlines = self.airlines.query("airline != '' and on_time_share_kg != 0")
        lines = [
            f"{'':12}{row['airline']:4} {row['expected_share_kg']:z9,.0f} kg expected, "
            f"against {row['on_time_share_kg']:z,.0f} kg on time"
            for row in airlines.head(_AIRLINES_PRINTED).to_dict("records")
        ]
        title = (
            f"The largest fair shares of the{' net' * is_net} saving, each time the list is flown"
        )
        return [f"Airlines    {title}", *lines] if lines else []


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
    #: In wind or airspace, every flight's planned and solo routes, and those two as drawn.
    waypoints: pd.DataFrame | None = field(default=None, kw_only=True)
    map_wind: pd.DataFrame | None = field(default=None, kw_only=True)
    map_areas: pd.DataFrame | None = field(default=None, kw_only=True)
    #: Of a plan that was made again, what became of each of the old plan's flights.
    changes: pd.DataFrame | None = field(default=None, kw_only=True)
    #: The last simulation that was saved with it.
    simulation: Simulation | None = field(default=None, kw_only=True)

    @property
    def digest(self) -> str:
        """The same for the same formations, from memory or from files."""
        words = [*self.formations["members"].astype("str"), f"{self.saving_percent:.6f}"]
        return hashlib.sha256("\n".join(words).encode()).hexdigest()[:16]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by its name."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, pd.DataFrame)}

    @property
    def saving_percent(self) -> float:
        """The fuel saved, as a share of what all flights burn solo."""
        return float(self.summary["saving_percent"])

    @property
    def net_saving_percent(self) -> float:
        """Less the cost of time and of shifts, as a share of solo fuel."""
        return float(self.summary.get("net_saving_percent", self.saving_percent))

    @property
    def saving_bound_percent(self) -> float:
        """On the net saving of the plans that `bound_covers` names. See also `bound_basis`."""
        return float(self.summary["saving_bound_percent"])

    @property
    def bound_covers(self) -> str:
        """Which plans the bound holds for, in words."""
        return formats.bound_covers(self.summary)

    @property
    def bound_basis(self) -> Basis:
        """`proved` for a proved bound, and `searched` for an estimated bound.

        An estimated bound rests on a numerical search for routes, so a better route may exist.
        """
        return formats.bound_basis(self.summary)

    @property
    def gap_points(self) -> float:
        """The bound less the net saving, in percentage points."""
        return float(self.summary["gap_points"])

    @property
    def status(self) -> str:
        """`optimal`, `stalled`, `time_limit` or `interrupted`."""
        return str(self.summary["status"])
