"""Routes as a medium finds them, and as they are flown, leg by leg."""

from typing import NamedTuple

import numpy as np

from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.earth import distance_km
from flowplan.model.fleet import Fleet
from flowplan.model.formations import NOBODY, subsets
from flowplan.model.objective import Terms
from flowplan.routing.orders import Layout

_SAME_POINT_KM = 0.05


class Routes(NamedTuple):
    """A row for each formation."""

    #: Of fuel and time, and of the shift where routes bend for it. It is inf if none was found.
    cost_kg: Floats
    least_cost_kg: Floats  # of any route, which is `cost_kg` unless one far from it may be better
    order: Ints
    weight: Floats  # (formation, member): the marginal cost by which the line was chosen
    points: Floats  # (formation, vertex, 3)
    via: Floats  # (formation, vertex, waypoint, 3): between each leg's ends, and then NaN
    speed_kmh: Floats  # (formation, vertex), or NaN for that of its `Terms`

    @classmethod
    def straight(cls, cost_kg: Floats, order: Ints, weight: Floats, points: Floats) -> "Routes":
        via, speed_kmh = np.zeros((*points.shape[:2], 0, 3)), np.full(points.shape[:2], np.nan)
        return cls(cost_kg, cost_kg.copy(), order, weight, points, via, speed_kmh)

    def path(self, layout: Layout) -> Floats:
        """By (formation, vertex, waypoint, 3). A leg with fewer waypoints repeats its end."""
        start, end = np.split(_ends(_snapped(self.points, layout), layout), 2, axis=2)
        return np.concatenate([start, np.where(np.isnan(self.via), end, self.via), end], axis=2)

    def speeds_kmh(self, terms: Terms, layout: Layout) -> Floats:
        usual_kmh = np.take_along_axis(terms.speed_kmh, layout.mask, axis=1)
        return np.where(np.isnan(self.speed_kmh), usual_kmh, self.speed_kmh)


class Tracks(NamedTuple):
    """By (formation, vertex of its network), the leg that the vertex names. The last has none."""

    path: Floats  # with axes for its waypoints, in flying order, and for their unit vectors
    air_km: Floats  # true airspeed × time, and at least the climb or the descent
    speed_kmh: Floats


class Legs(NamedTuple):
    """Each member flies the legs that it is `aboard`, in their order. All fly the middle one."""

    path: Floats  # (formation, leg, waypoint, 3)
    air_km: Floats  # (formation, leg)
    speed_kmh: Floats
    aboard: Bools  # (formation, member, leg)
    behind: Ints  # (formation, member, leg): the member directly ahead, or NOBODY
    fuel_kg: Floats  # (formation, member)

    @classmethod
    def of(cls, flights: Fleet, mask: Ints, tracks: Tracks, drag: Floats, behind: Ints) -> "Legs":
        """`flights` is by (formation, member), and `mask` by (formation, leg)."""
        aboard = subsets(flights.speed_kmh.shape[1])[mask].swapaxes(1, 2)
        speed = np.moveaxis(flights.speed_factor(tracks.speed_kmh.T[..., None]), 0, -1)
        factor, km = np.where(aboard, drag * speed, 0.0), tracks.air_km[:, None]
        fuel_kg = flights.fuel_kg((aboard * km).sum(axis=-1), (factor * km).sum(axis=-1))
        return cls(*tracks, aboard, behind, fuel_kg + flights.allowance_kg)

    @classmethod
    def alone(cls, fleet: Fleet, path: Floats, air_km: Floats, speed_kmh: Floats) -> "Legs":
        """Each flight as a formation of one."""
        each, one = np.arange(fleet.size)[:, None], np.ones((fleet.size, 1, 1))
        tracks = Tracks(path[:, None], air_km[:, None], speed_kmh[:, None])
        return cls.of(fleet.take(each), np.ones_like(each), tracks, one, np.full(one.shape, NOBODY))

    @classmethod
    def along(cls, flights: Fleet, layout: Layout, tracks: Tracks, terms: Terms) -> "Legs":
        count, vertices = layout.mask.shape
        side = vertices // 2
        in_turn = np.r_[:side, vertices - 2 : side - 1 : -1]
        tracks, mask = Tracks._make(part[:, in_turn] for part in tracks), layout.mask[:, in_turn]
        # Where two joins or two breaks coincide, there is no leg between them.
        is_dropped = (tracks.air_km == 0) & (np.bitwise_count(mask) > 1)
        is_dropped[:, side - 1] = False
        mask = np.where(is_dropped, 0, mask)
        by_leg = np.arange(count)[:, None], mask
        drag, behind = terms.drag[by_leg].swapaxes(1, 2), terms.behind[by_leg].swapaxes(1, 2)
        drag = np.where(np.isinf(drag), np.nan, drag)  # a leg that cannot be flown has no fuel
        return cls.of(flights, mask, tracks, drag, behind)

    @property
    def flown_km(self) -> Floats:
        """By (formation, member), through the air."""
        km: Floats = (self.aboard * self.air_km[:, None]).sum(axis=-1)
        return km

    @property
    def duration_min(self) -> Floats:
        """By (formation, member, leg), and zero where it is not aboard."""
        minutes: Floats = self.aboard * (60 * self.air_km / self.speed_kmh)[:, None]
        return minutes

    @property
    def to_meeting_min(self) -> Floats:
        """How long after taking off each member is with all the others."""
        minutes: Floats = self.duration_min[..., : self.air_km.shape[1] // 2].sum(axis=-1)
        return minutes


def _snapped(points: Floats, layout: Layout) -> Floats:
    """Junctions that coincide at the optimum are left a few metres apart. Put them together."""
    points, rows = points.copy(), np.arange(len(points))
    for vertex in range(points.shape[1] - 2, -1, -1):
        parent = points[rows, layout.parent[:, vertex]]
        same = distance_km(points[:, vertex], parent) < _SAME_POINT_KM
        same &= np.bitwise_count(layout.mask[:, vertex]) > 1
        points[same, vertex] = parent[same]
    return points


def _ends(points: Floats, layout: Layout) -> Floats:
    """By (formation, vertex, 2, 3), where each leg starts and where it ends."""
    both = np.stack([points, np.take_along_axis(points, layout.parent[..., None], axis=1)], axis=2)
    side = points.shape[1] // 2
    return np.concatenate([both[:, :side], both[:, side:, ::-1]], axis=1)


def least_km(flights: Fleet, layout: Layout) -> Floats:
    """By (formation, vertex), the climb or descent of a solo leg, and zero for a shared one."""
    aboard = subsets(flights.climb_km.shape[1])[layout.mask]
    is_joining = np.arange(aboard.shape[1])[:, None] < aboard.shape[1] // 2
    km = np.where(is_joining, flights.climb_km[:, None], flights.descent_km[:, None])
    return np.where(aboard.sum(axis=-1) == 1, (aboard * km).sum(axis=-1), 0.0)
