"""One late formation's courses, laid along its planned paths and timed in the real wind."""

from typing import NamedTuple

import numpy as np

from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import beside, distance_km
from flowplan.model.formations import subsets
from flowplan.studies.delays import catch_up
from flowplan.studies.delays.catch_up import AIR_KM, KMH, SINCE, UNTIL, Itineraries

_SAME_MIN, _CORRECTIONS = 0.005, 10


class Stretch(NamedTuple):
    """A leg, or a part of one, as some members fly it together."""

    group: int  # all who have met so far, of whom some may have left again
    aboard: int
    path: Floats  # (waypoint, 3)
    speed_kmh: float
    distance_km: float
    air_km: float

    @property
    def minutes(self) -> float:
        return 60 * self.air_km / self.speed_kmh


class Formation(NamedTuple):
    model: FlightModel
    members: Ints
    route: Itineraries  # one row of them
    paths: list[Floats]  # by leg

    def fly(self, delay_min: Floats, hold_min: float) -> tuple[list[Stretch], Floats]:
        """The stretches, in an order of flying, and each member's hold.

        Courses are chosen in each leg's mean tailwind, so in the real wind members would miss
        each other a little. That error is added to their delays until they meet.
        """
        one, error_min = Itineraries._make(part[None] for part in self.route), 0 * delay_min
        for _ in range(_CORRECTIONS):
            assumed_min = (delay_min + error_min)[None, None]
            flown, _, courses = catch_up.fly_delayed(one, assumed_min, float(hold_min))
            stretches, held_min = self._stretches(courses[0]), flown[0, 0, :, catch_up.HOLD_MIN]
            missed_min = self._missed_min(stretches, delay_min + held_min)
            if np.abs(missed_min).max() < _SAME_MIN:
                return stretches, held_min
            error_min += missed_min
        # Two ways to meet cost so nearly the same that each correction leads to the other. The
        # last few seconds are then waited out, even beyond the hold.
        is_in, more_min = subsets(len(self.members)), np.zeros(len(self.members))
        for group in is_in[[stretch.group for stretch in stretches]]:
            more_min[group] = missed_min[group].max() - missed_min[group]
        held_min = held_min + more_min
        return stretches, held_min

    def _stretches(self, courses: Floats) -> list[Stretch]:
        mask, stretches = self.route.mask, []
        last_together = np.flatnonzero(mask == mask.max())[-1]
        for group in np.flatnonzero(~np.isnan(courses[:, SINCE])).tolist():  # parts before wholes
            since, until = courses[group, [SINCE, UNTIL]]
            for leg in np.flatnonzero(mask & group).tolist():
                share = catch_up.share_of(leg, since, until)
                # Those who meet just where one of them leaves are still all together there.
                if share or (leg == last_together and np.isinf(until)):
                    start = max(since - leg, 0.0)
                    path = _part(self.paths[leg], start, start + share)
                    kmh = catch_up.speed_kmh(self.route, leg, group, courses[group])
                    lengths_km = self._lengths_km(leg, path, kmh)
                    stretches.append(Stretch(group, group & int(mask[leg]), path, kmh, *lengths_km))
        return stretches

    def _lengths_km(self, leg: int, path: Floats, kmh: float) -> tuple[float, float]:
        """Over the ground and through the air. A climb or descent counts in full, as in a plan."""
        fleet, is_aboard = self.model.fleet, subsets(len(self.members))[self.route.mask]
        ground_km, air_km = (
            km[0, -1] for km in self.model.progress_km(path[None], np.array([kmh]))
        )
        climb_km = fleet.climb_km[self.members] @ (is_aboard[leg] & ~is_aboard[:leg].any(axis=0))
        is_landing = is_aboard[leg] & ~is_aboard[leg + 1 :].any(axis=0)
        more_km = max(climb_km + fleet.descent_km[self.members] @ is_landing - air_km, 0.0)
        return ground_km + more_km, air_km + more_km

    def _missed_min(self, stretches: list[Stretch], late_min: Floats) -> Floats:
        """How much later each member is than those whom it should meet, over all its joins."""
        mask, legs, is_in = self.route.mask, self.route.legs, subsets(len(self.members))
        inward = slice(mask.argmax())
        clock_min = late_min - 60 * (legs[inward, AIR_KM] / legs[inward, KMH]) @ is_in[mask[inward]]
        missed_min = np.zeros(len(self.members))
        for stretch in stretches:
            group = is_in[stretch.group]
            missed_min[group] += clock_min[group] - clock_min[group].mean()
            clock_min[group] = clock_min[group].mean() + stretch.minutes
        return missed_min


def _part(path: Floats, start: float, end: float) -> Floats:
    """Between two shares of its length."""
    km = np.append(0, distance_km(path[:-1], path[1:]).cumsum())

    def point(share: float) -> Floats:
        before = min(int(np.searchsorted(km, share * km[-1], side="right")), len(km) - 1) - 1
        return beside(path[before], path[before + 1], share * km[-1] - km[before], 0.0)

    between = path[1:-1][(start * km[-1] < km[1:-1]) & (km[1:-1] < end * km[-1])]
    return np.vstack(
        [point(start) if start else path[0], between, point(end) if end < 1 else path[-1]]
    )
