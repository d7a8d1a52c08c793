"""What a plan that is made again keeps of the old one, and what it changed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from flowplan.assignment.reducer import Start
from flowplan.model.arrays import Bools, Ints, take
from flowplan.model.formations import NOBODY, Formations, are_whole
from flowplan.model.options import Options
from flowplan.model.timing import WINDOWS
from flowplan.results.record import Record
from flowplan.results.savings import net_saving_kg
from flowplan.results.tables import Tables, formations_of

#: In the order of `changes.csv`.
CHANGES = ("new partner", "solo", "cancelled", "kept", "left")
#: The columns of `flights` that tell how a flight is flown.
_FLOWN = ["formation", "solo_fuel_kg", "fuel_kg", "detour_km", "shift_min", "new_departure_utc"]
_FLOWN += ["new_arrival_utc", "unpartnered_fuel_kg", "airborne_min", "solo_airborne_min"]
_Record = TypeVar("_Record", bound=Record)


class Rows(NamedTuple):
    """Some flights' rows of a plan's tables."""

    flights: pd.DataFrame
    legs: pd.DataFrame
    waypoints: pd.DataFrame | None

    def of(self, flight_ids: "pd.Series[str]") -> "Rows":
        return Rows._make(t if t is None else t[t["flight_id"].isin(flight_ids)] for t in self)

    def replaced(self, others: "Rows") -> "Rows":
        """With other rows for some of its flights, in the same order of flights."""
        ids = pd.Index(self.flights["flight_id"])

        def merged(own: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
            kept = own[~own["flight_id"].isin(others.flights["flight_id"])]
            both = pd.concat([kept, other.reindex(columns=own.columns).astype(own.dtypes)])
            order = ids.get_indexer(both["flight_id"].array).argsort(kind="stable")
            return both.take(order).reset_index(drop=True)

        return Rows._make(
            own if own is None or other is None else merged(own, other)
            for own, other in zip(self, others, strict=True)
        )


@dataclass(frozen=True)
class Revision:
    """Arrays are by flight of the new plan."""

    old: Record
    options: Options
    flight_id: "pd.Series[str]"
    #: Those that are flown as the old plan had them, or as near to that as their delays allow.
    is_fixed: Bools
    has_left: Bools  # it, or a member of its formation
    #: Ready rows for those that are fixed, and for old formations that the updates did not touch.
    rows: Rows
    known: Formations  # evaluations that still hold
    #: If no update changes anything, the old plan stands, and so does its gap.
    stands: bool
    about: dict[str, Any]

    @cached_property
    def _fixed_flights(self) -> pd.DataFrame:
        return self.rows.of(self.flight_id[self.is_fixed]).flights

    @property
    def fixed_kg(self) -> float:
        return float(net_saving_kg(self._fixed_flights, vars(self.options)).sum())

    @property
    def fixed_formations(self) -> int:
        return int(self._fixed_flights["formation"].nunique())

    @property
    def doubt_kg(self) -> float:
        return self.stands * self.old.gap_points / 100 * float(self.old.summary["solo_fuel_kg"])

    @cached_property
    def _old_formation(self) -> Ints:
        return old_formations(self.old.flights.set_index("flight_id")["formation"], self.flight_id)

    def start(self, kind: Ints, is_fixed: Bools) -> Start:
        """In the terms of a problem that has an entry for each flight."""
        formation = self._old_formation.copy()
        formation[np.isin(formation, formation[is_fixed])] = NOBODY
        members = np.append(kind, NOBODY).astype(np.int32)[self.known.members]
        # Scans know pairs and triples by their rising members. The others' order refers to them.
        is_small = (members != NOBODY).sum(axis=1) <= 3
        members[is_small] = np.sort(members[is_small].view(np.uint32), axis=1).view(np.int32)
        known = self.known._replace(members=members)
        return Start(known, formation[np.argsort(kind)], self.about["change_cost_kg"])

    def still_to_fly(self, chosen: Formations) -> tuple[Formations, Bools]:
        """The chosen formations that have no ready rows, and the flights that have."""
        is_ready = self.flight_id.isin(self.rows.flights["flight_id"]).to_numpy()
        is_ready = is_ready[chosen.members[:, 0]] & are_whole(chosen.members, self._old_formation)
        has_rows = np.append(self.is_fixed, False)  # padding lands in the spare last place
        has_rows[chosen.members[is_ready]] = True
        return take(chosen, np.flatnonzero(~is_ready)), has_rows[:-1]

    def spliced(self, tables: Tables, has_rows: Bools) -> Tables:
        """With the ready rows. Old formations keep their names, and new ones count on from them."""
        flights, legs = tables.flights, tables.legs
        ready = self.rows.of(self.flight_id[has_rows])
        if ready.waypoints is not None and (points := tables.waypoints) is not None:
            is_solo = (points["route"] == "solo") & points["flight_id"].isin(
                self.flight_id[has_rows]
            )
            planned = ready.waypoints[ready.waypoints["route"] == "planned"]
            ready = ready._replace(waypoints=pd.concat([planned, points[is_solo]]))  # at new times
        flown = ready.flights.set_index("flight_id")[_FLOWN]
        ready = ready._replace(
            flights=flights.drop(columns=_FLOWN).join(flown, "flight_id", "inner")
        )
        flights, legs = (t.assign(formation="new " + t["formation"]) for t in (flights, legs))
        flights, legs, waypoints = Rows(flights, legs, tables.waypoints).replaced(ready)
        names = self._names(flights)
        flights, legs = (
            table.assign(formation=table["formation"].map(names).astype("str"))
            for table in (flights, legs)
        )
        flights["net_saving_kg"] = net_saving_kg(flights, vars(self.options))
        if self.has_left.any():  # no other way to shift may move these
            for name, sign in zip(WINDOWS, (-1, 1), strict=True):
                own_min = flights.reindex(columns=WINDOWS)[name]
                flights[name] = own_min.mask(self.has_left, sign * flights["shift_min"] + 0.0)
        formations = formations_of(flights, legs)
        formations = formations.sort_values("net_saving_kg", ascending=False, ignore_index=True)
        return Tables(flights, formations, legs, waypoints)

    def reviewed(self, plan: _Record, keeping_kg: float) -> _Record:
        """With its changes. `keeping_kg` is what the old formations alone would now save."""
        changes, summary = self._changes(plan.flights), plan.summary
        gain_kg = summary["net_saving_kg"] - keeping_kg if self._has_changed(changes) else 0.0
        about = self.about | {
            "changes": {name: int((changes["change"] == name).sum()) for name in CHANGES},
            "new_formations": changes["new_formation"][changes["change"] == CHANGES[0]].nunique(),
            "old_net_saving_kg": self.old.summary.get(
                "net_saving_kg", self.old.summary["saving_kg"]
            ),
            "keeping_net_saving_kg": summary["net_saving_kg"] - gain_kg,
            "gain_kg": gain_kg,
            "gain_points": 100 * gain_kg / summary["solo_fuel_kg"],
            "reused": len(self.known.members),
        }
        return replace(plan, summary=summary | {"replan": about}, changes=changes)

    @staticmethod
    def _has_changed(changes: pd.DataFrame) -> bool:
        return bool(changes["change"].isin(CHANGES[:2]).any())

    def _names(self, flights: pd.DataFrame) -> dict[str, str]:
        """A formation that has left keeps its name even if it has lost a member."""
        old = {members: name for name, members in _members(self.old.flights).items()}
        last, names, known = self.about["last_formation"], {}, set(old.values())
        digits = max(map(len, known), default=2) - 1
        for name, members in _members(flights).items():
            if name in known:
                old[members] = name
            last += members not in old
            names[name] = old.get(members, f"F{last:0{digits}}")
        return names

    def _changes(self, flights: pd.DataFrame) -> pd.DataFrame:
        old, new = (_arrangement(table) for table in (self.old.flights, flights))
        both = old.add_prefix("old_").join(new.add_prefix("new_"), how="outer", sort=False)
        is_same = both["old_partners"].fillna("") == both["new_partners"].fillna("")
        cases: dict[str, Any] = {
            "cancelled": ~both.index.isin(new.index),
            "left": both.index.isin(self.flight_id[self.has_left]),
            "kept": is_same & both.index.isin(old.index),
            "solo": both["new_formation"].isna(),
        }
        change = np.array([*cases, "new partner"])[np.select([*cases.values()], range(4), 4)]
        table = both[[f"{age}_{name}" for name in old.columns for age in ("old", "new")]]
        table.insert(0, "change", pd.Series(change, table.index, "str"))
        order = np.argsort([CHANGES.index(name) for name in change], kind="stable")
        return table.iloc[order].reset_index()


def old_formations(formation: "pd.Series[str]", flight_id: "pd.Series[str]") -> Ints:
    """By flight, a number for its old formation if all of that still fly, and otherwise NOBODY."""
    is_whole = ~formation.isin(formation[~formation.index.isin(flight_id)])
    return pd.factorize(formation.where(is_whole).reindex(flight_id))[0]


def _members(flights: pd.DataFrame) -> dict[str, frozenset[str]]:
    return {str(name): frozenset(own) for name, own in flights.groupby("formation")["flight_id"]}


def _arrangement(flights: pd.DataFrame) -> pd.DataFrame:
    """By flight, with whom and when it flies."""
    members, table = _members(flights), flights.set_index("flight_id")
    partners = {
        flight: " ".join(sorted(members[name] - {str(flight)}))
        for flight, name in table["formation"].dropna().items()
    }
    return pd.DataFrame(
        {
            "partners": pd.Series(partners, dtype="str").reindex(table.index),
            "departure_utc": table["new_departure_utc"],
            "formation": table["formation"],
            "aircraft": table["aircraft"],
            "net_saving_kg": table["net_saving_kg"],
        }
    )
