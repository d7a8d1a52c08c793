"""Meeting in the air: a formation that would break the shift limit changes its route and speeds."""

from dataclasses import dataclass

import numpy as np

from flowplan.flying import sharing
from flowplan.flying.briefs import brief_of
from flowplan.flying.legs import Courses
from flowplan.flying.screens import Paces
from flowplan.flying.seam import Flying
from flowplan.model.arrays import Bools, Floats, Ints, least_of_each, near_least, put, stacked, take
from flowplan.model.earth import beside, distance_km
from flowplan.model.fleet import Fleet
from flowplan.model.formations import Effort
from flowplan.model.timing import DAY_MIN
from flowplan.routing.orders import every_order, layout
from flowplan.shaping.kernel import Care, Shapes
from flowplan.shaping.shaper import shape, starting

_TOLERANCE = 2e-5
_ROUGH_ERROR = 1e-3
_SOONER_KM = 200.0


def _rough_then_fine(stiffness: float, width_km: float) -> tuple[Care, Care]:
    rough = Care(500.0, 3, width_km, width_km, 0.02, stiffness, stages=2, is_strict=False)
    return rough, Care(150.0, 2, 2.0, 0.03, 2e-4, max(3 * stiffness, 60.0), 12, is_strict=True)


# Under a soft limit the search is quick, but a start may slide through routes that are late to
# another start's optimum. It may also stay late inside a climb circle, where time does not change.
_FIRST_TRY = {2: _rough_then_fine(100.0, 2.0), 3: _rough_then_fine(6.0, 20.0)}
_SECOND_TRY = _rough_then_fine(1000.0, 5.0)
#: By size, where the joins start besides where they are: km from where the last flight leaves,
#: and degrees left of its way to the break.
_STARTS = {
    2: np.array(
        [(350, 50), (350, -50), (350, 130), (350, -130), (1500, 15), (1500, -15), (4000, 0)]
    ),
    3: np.array([(600, 40), (600, -40)]),
}


@dataclass(frozen=True)
class Meeting(Flying):
    """Mixed in before the model of the air."""

    bends_routes, largest_trusted_size = True, 2

    @property
    def tolerance(self) -> float:
        return super().tolerance + _TOLERANCE

    @classmethod
    def paces_of(cls, fleet: Fleet, size: int) -> Paces:
        return Paces.in_range(fleet)

    def routes_per_second(self, size: int) -> float:
        return min(super().routes_per_second(size) / 3, 2000.0 if size == 2 else 200.0)

    def courses(self, members: Ints, weight: Floats, effort: Effort, order: Ints | None) -> Courses:
        courses = super().courses(members, weight, effort, order)
        worth_kg = self.solo_fuel_kg[members].sum(axis=1) * (1 + self.tolerance)
        worth_kg -= self.rules.min_saving_kg if effort < Effort.THOROUGH else -worth_kg
        rows = np.flatnonzero(courses.fuel_kg < worth_kg)
        shift_min = self.shift_min(members[rows], self.legs(members[rows], take(courses, rows)))
        if not len(rows := rows[~self.rules.allows_shift(shift_min)]):
            return courses

        members, size, free = members[rows], members.shape[1], take(courses, rows)
        row, tried = np.arange(len(rows)), free
        if order is None and size > 2:
            orders = np.tile(every_order(size), (len(rows), 1))
            row = np.repeat(row, len(orders) // len(rows))
            tried = super().courses(members[row], free.weight[row], effort, orders)
            hopeful = np.flatnonzero(tried.fuel_kg < worth_kg[rows[row]])
            row, tried = row[hopeful], take(tried, hopeful)
        met, found, unreached_kg = self._on_time(members, row, tried, worth_kg[rows])
        courses.fuel_kg[rows] = np.inf
        put(courses, rows[met], found)

        # Whatever keeps the limit burns no less than the free route, nor than the table says.
        unreached_kg[self.is_wide(members) | (size > self.largest_trusted_size)] = 0.0
        doubted, least_kg = unreached_kg < np.inf, courses.fuel_kg[rows]
        table_kg = self.table(size).least_fuel_kg(members[doubted], with_rules=True).min(axis=1)
        proved_kg = np.max([free.least_fuel_kg[doubted], table_kg, unreached_kg[doubted]], axis=0)
        least_kg[doubted] = np.minimum(least_kg[doubted], proved_kg)
        courses.least_fuel_kg[rows] = least_kg
        return courses

    def _on_time(
        self, members: Ints, row: Ints, free: Courses, worth_kg: Floats
    ) -> tuple[Ints, Courses, Floats]:
        """From free routes, each of a `row` of members, the best that keeps the limit, if any.

        Return the rows that have one, the routes, and for each row the least fuel that a rough
        search promised and no fine one reached.
        """
        size, limit_min = members.shape[1], self.rules.max_shift_min
        to_meeting_min = self.legs(members[row], free).to_meeting_min
        own, waits_min = self._waits_min(self.rules.departure_min[members[row]] + to_meeting_min)
        row, free = row[own], take(free, own)
        flights, network = self.fleet.take(members[row]), layout(size, free.order)
        terms = sharing.agree(self.lead, flights, free.weight)
        brief = brief_of(flights, network, terms, -waits_min - to_meeting_min[own])
        brief = brief._replace(give_up_kg=worth_kg[row])

        agreed_kmh = free.speeds_kmh(terms, network)
        last = self.fleet.take(members[row, waits_min.argmin(axis=1)])
        is_early = network.company[:, :size] != 1 << waits_min.argmin(axis=1)[:, None]
        own, starts = _scattered(
            starting(free.points, free.via, agreed_kmh), last, is_early, network.parent
        )
        tried, found, unsure = [], [], np.unique(row)
        for rough_care, fine_care in _FIRST_TRY[size], _SECOND_TRY:
            some = np.flatnonzero(np.isin(row[own], unsure))
            rough = shape(
                self.air, take(brief, own[some]), take(starts, some), rough_care, limit_min
            )
            near = near_least(row[own[some]], rough.fuel_kg, _ROUGH_ERROR)
            tried.append(chosen := own[some[near]])
            found.append(
                shape(self.air, take(brief, chosen), take(rough, near), fine_care, limit_min)
            )
            promised_kg = rough.fuel_kg[near] * (1 + _ROUGH_ERROR)
            fell_short = np.minimum(found[-1].fuel_kg, worth_kg[row[chosen]]) > promised_kg
            unsure = row[chosen[fell_short]]

        unreached_kg = np.full(len(members), np.inf)
        np.minimum.at(unreached_kg, unsure, rough.fuel_kg[near[fell_short]] * (1 - _ROUGH_ERROR))
        own, fine = np.concatenate(tried), stacked(found)
        best = least_of_each(row[own], fine.fuel_kg)
        best = best[np.isfinite(fine.fuel_kg[best])]
        own, fine = own[best], take(fine, best)
        hurry_kmh = fine.speed_kmh - agreed_kmh[own]
        on_time = take(free, own)._replace(
            fuel_kg=fine.fuel_kg, points=fine.points, via=fine.via, hurry_kmh=hurry_kmh
        )
        return row[own], on_time, unreached_kg

    def _waits_min(self, ready_min: Floats) -> tuple[Ints, Floats]:
        """Each way to wait for the last, and its row. A daily timetable may have several."""
        waits = ready_min[:, :, None] - ready_min[:, None, :]
        if not self.rules.is_daily:
            return np.arange(len(waits)), waits.max(axis=1)
        waits %= DAY_MIN
        excess_min = (waits.max(axis=2) - self.rules.max_shift_min).clip(min=0)
        own, last = np.nonzero(excess_min <= 2 * excess_min.min(axis=1, keepdims=True) + 60)
        return own, waits[own, last]


def _scattered(free: Shapes, last: Fleet, is_early: Bools, parent: Ints) -> tuple[Ints, Shapes]:
    """Several starts for each route, which differ in where all come together.

    The others can lose time on either side of the last flight, or in what is left of their climb.
    """
    size = free.kg_per_min.shape[1]
    root, origin, (km, left_deg) = 2 * size - 2, last.origin[:, None], _STARTS[size].T
    join, parting = free.points[:, root, None], free.points[:, -1, None]
    sooner_km = np.maximum(distance_km(origin, join) - _SOONER_KM, last.climb_km[:, None])
    joins = np.hstack(
        [join, beside(origin, join, sooner_km, 0), beside(origin, parting, km, left_deg)]
    )
    own = np.repeat(np.arange(len(joins)), joins.shape[1])
    starts = take(free, own)
    starts.points[:, root] = joins.reshape(-1, 3)
    if not free.via.size:
        return own, starts
    # Where legs have waypoints, a flight can also lose time by a dog-leg.
    rows = np.repeat(np.arange(len(joins)), 2)
    bent = take(free, rows)
    start = bent.points[:, :size]
    end = np.take_along_axis(bent.points, parent[rows, :size, None], axis=1)
    left_deg = np.tile([45, -45], len(joins))[:, None]
    is_early = is_early[rows]
    bent.via[:, :size][is_early] = np.nan
    bent.via[:, :size, 0][is_early] = beside(start, end, 0.7 * distance_km(start, end), left_deg)[
        is_early
    ]
    return np.append(own, rows), stacked([starts, bent])
