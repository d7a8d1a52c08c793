"""How the updates and the clock bear on an old plan: who has left, and what still holds."""

import numpy as np
import pandas as pd

from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Bools, Floats, Ints, take
from flowplan.model.formations import NOBODY, Formations, are_whole
from flowplan.model.schedule import Schedule
from flowplan.model.timing import windows_min
from flowplan.results.record import Record
from flowplan.runtime.progress import Progress
from flowplan.studies.delays.under_way import flown_late
from flowplan.studies.replanning.revision import Rows, old_formations
from flowplan.studies.replanning.timetable import Timetable
from flowplan.studies.stored import Stored

_SECOND_MIN = 1 / 60  # tables give times no more closely


class Day:
    """Arrays are by flight of the timetable."""

    def __init__(self, plan: Record, before: Timetable, after: Timetable, now_min: float) -> None:
        self._plan, self._after, self._ids = plan, after, after.flights["flight_id"]
        self._was_planned = before.flies
        old = plan.flights.set_index("flight_id").reindex(self._ids).set_axis(self._ids.index)
        self._formation, self._by_flight = old["formation"], old["formation"].set_axis(self._ids)
        self._is_swapped = (after.flights["aircraft"] != before.flights["aircraft"]).to_numpy()
        is_moved = (after.flights["delay_min"] != before.flights["delay_min"]).to_numpy()
        self.is_updated: Bools = (is_moved | self._is_swapped) & after.flies
        self.is_updated |= after.flies != before.flies

        planned_min = before.departure_min + old["shift_min"].fillna(0).to_numpy()
        is_held = (after.flights["delay_min"] != 0).to_numpy() | ~before.flies
        leaves_min = np.where(is_held, np.fmax(planned_min, after.departure_min), planned_min)
        self._late_min, self._shift_min = leaves_min - planned_min, leaves_min - after.departure_min
        is_gone = after.flies & (leaves_min <= now_min + 0.6 * _SECOND_MIN)
        is_bound = self._in_formation_of(is_gone)
        #: It, or a member of its formation. With another aircraft it is a member no more.
        self.has_left: Bools = is_gone | is_bound & after.flies & ~self._is_swapped

    def rows(self, was: Stored, whole: FlightModel, progress: Progress) -> Rows:
        """The old plan's, with those under way flown by the rules of delay."""
        plan, ids = self._plan, self._ids
        rows = Rows(plan.flights, plan.legs, plan.waypoints)
        is_lost = ~self._after.flies | self._is_swapped
        is_late = self.has_left & ~is_lost & (self._late_min > _SECOND_MIN)
        is_upset = self._in_formation_of(self.has_left) & self._in_formation_of(is_late | is_lost)
        if (is_flown := (is_upset | is_late) & self._was_planned).any():
            late_min = pd.Series(np.where(is_lost, np.nan, self._late_min), ids)[is_flown]
            model = whole.take(np.flatnonzero(self._was_planned))
            rows = rows.replaced(Rows(*flown_late(plan, was, model, late_min, hold_min=0.0)))
        if len(swapped := ids[self._is_swapped & self._in_formation_of(self.has_left)]):
            progress.note(
                f"{', '.join(swapped)} changed aircraft after a member of the formation had left, "
                "so the others fly on without it."
            )
        # A shift now counts from the flight's new time.
        by_flight = pd.Series(self._shift_min, ids).reindex(rows.flights["flight_id"]).to_numpy()
        held_min = rows.flights["shift_min"] - plan.flights["shift_min"].to_numpy()
        flights = rows.flights.assign(shift_min=by_flight + held_min)
        return rows._replace(flights=flights).of(ids[~is_lost])

    def ready(self, rows: Rows, known: Formations, *, stands: bool) -> Rows:
        """The rows that the new plan may take as they are."""
        ids, flies = self._ids, self._after.flies
        is_known = np.zeros(len(ids), dtype=bool)
        is_known[np.flatnonzero(flies)[known.members[self._is_old(known.members, flies), 0]]] = True
        return rows.of(ids[self.has_left | self._in_formation_of(is_known) | stands])

    def known(
        self, found: Formations | None, was: Stored, everyone: Schedule, model: FlightModel
    ) -> Formations:
        """The evaluations that still hold, with the new plan's flights as their members."""
        if found is None:
            return Formations.none(model.max_size)
        flies, place = self._after.flies, np.flatnonzero(self._was_planned)
        is_stale = ~flies | self._is_swapped | self.is_updated & model.is_timed
        is_narrower = np.zeros(len(flies), dtype=bool)
        if model.is_timed:
            old_min, new_min = (_windows_min(s, was) for s in (was.schedule, everyone))
            is_narrower[place] = (old_min != new_min[:, place]).any(axis=0)
        members = np.append(place, NOBODY)[found.members]

        def has(some: Bools) -> Bools:
            return np.asarray(np.append(some, False)[members].any(axis=1))

        # An old formation fits a window that only the clock has narrowed, or it would have left.
        is_old = self._is_old(members, np.ones(len(flies), dtype=bool))
        is_gone = has(self.has_left)
        holds = ~has(is_stale) & np.where(is_old, ~has(self.is_updated), ~has(is_narrower))
        members = np.append(np.cumsum(flies) - 1, NOBODY)[members[:, : model.max_size]]
        return take(found._replace(members=members), np.flatnonzero(holds & ~is_gone))

    def _is_old(self, members: Ints, among: Bools) -> Bools:
        return are_whole(members, old_formations(self._by_flight, self._ids[among]))

    def _in_formation_of(self, some: Bools) -> Bools:
        return self._formation.isin(self._formation[some].dropna()).to_numpy()


def _windows_min(schedule: Schedule, was: Stored) -> Floats:
    return windows_min(schedule.flights, vars(was.options))
