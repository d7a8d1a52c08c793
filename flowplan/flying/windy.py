"""Flying in wind, where a leg's length is its air distance."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from flowplan.flying import sharing
from flowplan.flying.briefs import brief_of
from flowplan.flying.legs import Courses, Legs
from flowplan.flying.screens import Paces
from flowplan.flying.seam import Flying
from flowplan.flying.table import PairTable
from flowplan.flying.wind_table import WindLosses
from flowplan.model.air import Air
from flowplan.model.arrays import Floats, Ints, take
from flowplan.model.fleet import Fleet
from flowplan.model.formations import Effort
from flowplan.model.fuel import marginal_kg_per_km
from flowplan.model.rules import Rules
from flowplan.routing.orders import layout, subsets
from flowplan.shaping.kernel import Brief
from flowplan.shaping.mesh import MOST_WAYPOINTS
from flowplan.wind import search
from flowplan.wind.distances import Crossings, solo_routes
from flowplan.wind.lattice import Lattice, Speeds, lattice_of
from flowplan.wind.sketches import Party

_FORMATIONS_PER_BATCH = 64


@dataclass(frozen=True)
class InWind(Flying):
    field: Air
    solo_km: Floats
    solo_via: Floats
    #: No route of a flight is shorter at any speeds, if part of their penalty counts as length.
    least_km: Floats
    range_kmh: Speeds  # of every leg that any of the fleet may fly

    #: Two lines differ in speed, and so in what the wind does for them.
    weight_doubt = 0.01
    has_dear_tables = True

    @classmethod
    def of(cls, fleet: Fleet, lead: sharing.Lead, rules: Rules, air: Air) -> Self:
        paces = cls.paces_of(fleet, 3)
        range_kmh = float(60 / paces.slowest.max()), float(60 / paces.quickest.min())
        ends = lattice_of(air), fleet.origin, fleet.destination
        solo_km, via = solo_routes(air, *ends, np.outer(fleet.speed_kmh, [1, 1, 1, 0]))
        own_kmh = 60 / np.column_stack([paces.slowest, paces.quickest])
        kindest = np.column_stack([fleet.speed_kmh, own_kmh, _penalty_as_length(fleet, lead)])
        least_km = solo_routes(air, *ends, kindest)[0]
        least_km = np.minimum(least_km, solo_km) * (1 - search.TOLERANCE)
        return cls(fleet, lead, rules, air, solo_km, via, least_km, range_kmh)

    @property
    def air(self) -> Air:
        return self.field

    @cached_property
    def solo(self) -> Legs:
        start, end = self.fleet.origin[:, None], self.fleet.destination[:, None]
        path = np.hstack([start, np.where(np.isnan(self.solo_via), end, self.solo_via), end])
        return Legs.alone(self.fleet, path, self.solo_km)

    @property
    def tolerance(self) -> float:
        return search.TOLERANCE + sharing.tolerance(self.lead, self.fleet)

    def routes_per_second(self, size: int) -> float:
        return 450.0 if size == 2 else 120.0

    def take(self, flights: Ints) -> Self:
        own = {name: getattr(self, name)[flights] for name in ("solo_km", "solo_via", "least_km")}
        return replace(super().take(flights), **own)

    def table_for(self, size: int, paces: Paces) -> PairTable:
        speeds, penalty = self.paces_of(self.fleet, 3), _penalty_as_length(self.fleet, self.lead)
        losses = WindLosses(
            self.air, self._lattice, self.lead, speeds, penalty, self.least_km, self._crossings.km
        )
        lengths = self.solo_km, self.least_km, self._crossings.km
        unpenalised = self.fleet._replace(speed_penalty=0 * self.solo_km)  # it is in `least_km`
        return PairTable(unpenalised, self.lead, self.rules, size, paces, *lengths, losses)

    def courses(self, members: Ints, weight: Floats, effort: Effort, order: Ints | None) -> Courses:
        count, size = members.shape
        points = np.tile(self.fleet.origin[0], (count, 4 * size - 2, 1))
        courses = Courses.straight(
            fuel_kg=np.full(count, np.inf),
            least_kg=np.full(count, np.inf),
            order=np.zeros((count, 2), dtype=np.int64),
            effort=np.full(count, effort, dtype=np.int8),
            weight=weight,
            points=points,
        )._replace(via=np.full((count, 4 * size - 2, MOST_WAYPOINTS, 3), np.nan))
        for rows in np.array_split(np.arange(count), count // _FORMATIONS_PER_BATCH + 1):
            self._search(courses, rows, members[rows], None if order is None else order[rows])
        return courses

    def _search(self, courses: Courses, rows: Ints, members: Ints, order: Ints | None) -> None:
        flights, size = self.fleet.take(members), members.shape[1]
        terms = sharing.agree(self.lead, flights, courses.weight[rows])
        km = self.solo_km[members]
        by_flown, by_equivalent = (
            own[:, None]
            for own in marginal_kg_per_km(flights.rate_kg_per_km, flights.growth_kg_per_km2, km, km)
        )
        weight = np.where(subsets(size), by_flown + by_equivalent * terms.factors(flights), 0)
        ends = flights.origin, flights.destination, flights.climb_km, flights.descent_km
        parties = map(Party, *ends, weight.sum(axis=-1), terms.speed_kmh)

        def briefs(row: Ints, order: Ints) -> Brief:
            return brief_of(flights.take(row), layout(size, order), take(terms, row))

        if found := search.rough_routes(self.air, self._lattice, parties, order, briefs):
            row, orders, brief, rough = found
            best, fine = search.refined(self.air, brief, row, rough)
            rows = rows[row[best]]
            courses.fuel_kg[rows] = courses.least_fuel_kg[rows] = fine.fuel_kg
            courses.order[rows], courses.points[rows] = orders[best], fine.points
            courses.via[rows] = fine.via

    @property
    def _lattice(self) -> Lattice:
        return lattice_of(self.air)

    @cached_property
    def _crossings(self) -> Crossings:
        return Crossings(self._lattice, self.fleet.origin, self.fleet.destination, self.range_kmh)


def _penalty_as_length(fleet: Fleet, lead: sharing.Lead) -> Floats:
    """The part of the speed penalty that a bound may charge as if it were extra distance.

    Extra distance costs more, since its fuel must be carried, and a wake does not lessen that.
    """
    longest_km, drag = 2 * fleet.direct_km, lead.least_drag(fleet, len(lead.discounts))
    figures = fleet.rate_kg_per_km, fleet.growth_kg_per_km2, longest_km, longest_km
    by_flown = marginal_kg_per_km(*figures)[0] / fleet.rate_kg_per_km
    penalty: Floats = fleet.speed_penalty * drag / (drag + by_flown).clip(min=1e-9)
    return penalty
