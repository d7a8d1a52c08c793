"""A formation on a day when its members leave late: who still meets, and what each burns.

All keep their planned routes. On each leg that is shared on the way in, two groups at a time may
meet anywhere along it, by waiting on the ground and by holding one speed each until then. A group
is a bit mask of members, and a position is a leg's number plus the share of it that is behind.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from flowplan.jit import called, inlined, kernel
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.fuel import fuel_kg, speed_factor
from flowplan.studies.delays.closing import Approach, close_gap, kg_per_hour

#: The columns of `Itineraries.legs`, `members` and `groups`.
GROUND_KM, AIR_KM, KMH = range(3)
RATE, GROWTH, BEST_KMH, PENALTY = range(4)
A, B, C, D, LOW_KMH, HIGH_KMH, USUAL_KMH, PLANNED_KMH, KG_PER_HOLD_MIN = range(9)
#: Of a group's course. It forms at SINCE, which is NaN if it never does. It waits WAIT_MIN and
#: holds HELD_KMH to meet another at UNTIL, which is inf if it meets none.
SINCE, UNTIL, HELD_KMH, WAIT_MIN, _LATE_MIN, _SPARE_MIN = range(6)
#: Of what a member flies in a day.
FUEL_KG, AIRBORNE_MIN, HOLD_MIN, _FLOWN_KM, _EQUIVALENT_KM = range(5)
_GOLDEN, _SECTIONS, _NEGLIGIBLE_KG = 0.381966, 18, 0.01

_Number = TypeVar("_Number", float, Floats)


class Itineraries(NamedTuple):
    """Formations of one size. Legs are in an order of flying, and those not used have nobody."""

    mask: Ints  # (formation, leg): who is planned to fly it
    legs: Floats  # (formation, leg, 3)
    members: Floats  # (formation, member, 4)
    groups: Floats  # (formation, group, 9). `model.objective` explains A to D
    drag: Floats  # (formation, group, member), and inf if they cannot fly together
    #: By (formation, leg, group), for those of a group who fly that leg and have nobody to meet.
    cruise_kmh: Floats
    cruise_kg: Floats


class _Meeting(NamedTuple):
    gain_kg: float
    position: float
    kmh: tuple[float, float]
    wait_min: tuple[float, float]
    late_min: float


@inlined
def air_km_at(ground_km: _Number, air_km: _Number, planned_kmh: _Number, kmh: _Number) -> _Number:
    """A leg's air distance at another speed, in its mean tailwind."""
    over_ground: _Number = planned_kmh * ground_km + (kmh - planned_kmh) * air_km
    return air_km * kmh * ground_km / (over_ground + 1e-12)


@inlined
def speed_kmh(route: Itineraries, leg: int, group: int, course: Floats) -> float:
    kmh: float = route.cruise_kmh[leg, group] if np.isinf(course[UNTIL]) else course[HELD_KMH]
    return kmh


@inlined
def share_of(leg: int, since: float, until: float) -> float:
    """How much of a leg lies between two positions."""
    return max(min(until, leg + 1.0) - max(since, leg + 0.0), 0.0)


@inlined
def _approach(
    route: Itineraries, group: int, course: Floats, position: float, keeps_plan: bool
) -> Approach:
    ground_km, air_km, planned_min = 0.0, 0.0, 0.0
    for leg in range(int(course[SINCE]), int(np.ceil(position))):
        if route.mask[leg] & group:
            share, here = share_of(leg, course[SINCE], position), route.legs[leg]
            ground_km += share * here[GROUND_KM]
            air_km += share * here[AIR_KM]
            planned_min += 60 * share * here[AIR_KM] / here[KMH]
    figures, tail_kmh = route.groups[group], 60 * (ground_km - air_km) / (planned_min + 1e-12)
    kmh, usual_kmh = figures[PLANNED_KMH if keeps_plan else USUAL_KMH], figures[USUAL_KMH]
    prices, ground_km = (figures[A], figures[B], figures[C], figures[D]), ground_km + 1e-9
    minutes = 60 * ground_km / (kmh + tail_kmh)
    return Approach(
        course[_LATE_MIN] + minutes - planned_min,
        minutes,
        kmh,
        tail_kmh,
        max(minutes - 60 * ground_km / (figures[HIGH_KMH] + tail_kmh), 0.0),
        max(60 * ground_km / (figures[LOW_KMH] + tail_kmh) - minutes, 0.0),
        course[_SPARE_MIN],
        prices,
        figures[KG_PER_HOLD_MIN],
        kg_per_hour(prices, usual_kmh) * ground_km / (usual_kmh + tail_kmh),
    )


@called
def _meeting_at(
    route: Itineraries, one: int, two: int, courses: Floats, position: float, keeps_plan: bool
) -> _Meeting:
    """Its `gain_kg` is only what speeds and waiting cost, as a negative, or -inf if they cannot."""
    a = _approach(route, one, courses[one], position, keeps_plan)
    b = _approach(route, two, courses[two], position, keeps_plan)
    is_swapped = a.late_min < b.late_min
    cost_kg, quick, slow, wait_min, late_min = close_gap(
        b if is_swapped else a, a if is_swapped else b
    )
    if is_swapped:
        return _Meeting(-cost_kg, position, (slow, quick), (wait_min, 0.0), late_min)
    return _Meeting(-cost_kg, position, (quick, slow), (0.0, wait_min), late_min)


@inlined
def _gain_kg(route: Itineraries, leg: int, one: int, two: int) -> float:
    """Of flying a whole leg as one group, and not as two."""
    cost_kg = route.cruise_kg[leg]
    gain_kg: float = cost_kg[one] + cost_kg[two] - cost_kg[one | two]
    return gain_kg


@called
def _best_meeting(
    route: Itineraries, leg: int, one: int, two: int, courses: Floats, keeps_plan: bool
) -> _Meeting:
    """Meeting later needs less haste, but shares less. A golden section finds the balance."""
    leg_kg, later_kg = _gain_kg(route, leg, one, two), 0.0
    for later in range(leg + 1, len(route.mask)):
        later_kg += _gain_kg(route, later, one, two)
    low, high = max(courses[one, SINCE], courses[two, SINCE], leg + 0.0), leg + 1.0
    best = _Meeting(-np.inf, low, (0.0, 0.0), (0.0, 0.0), 0.0)
    for section in range(1 if keeps_plan else _SECTIONS):
        at = best.position
        far = high if high - at > at - low else low
        position = (low, high)[section] if section < 2 else at + _GOLDEN * (far - at)
        found = _meeting_at(route, one, two, courses, position, keeps_plan)
        gain_kg = found.gain_kg + (leg + 1 - position) * leg_kg + later_kg
        is_better = gain_kg > best.gain_kg
        if section >= 2 and is_better:
            low, high = (at, high) if position > at else (low, at)
        elif section >= 2:
            low, high = (low, position) if position > at else (position, high)
        if is_better:
            best = _Meeting(gain_kg, position, found.kmh, found.wait_min, found.late_min)
        if abs(found.gain_kg) < _NEGLIGIBLE_KG if section == 0 else best.gain_kg == -np.inf:
            break  # they are on time as it is, or cannot meet at all
    return best


@inlined
def _form(course: Floats, position: float, late_min: float, spare_min: float) -> None:
    course[SINCE], course[UNTIL], course[WAIT_MIN] = position, np.inf, 0.0
    course[_LATE_MIN], course[_SPARE_MIN] = late_min, spare_min


@called
def _join_on(route: Itineraries, leg: int, groups: Ints, courses: Floats, keeps_plan: bool) -> bool:
    """Let the two groups meet that gain most, if any. `groups` holds each at its first member."""
    best, first, second = _Meeting(0.0, 0.0, (0.0, 0.0), (0.0, 0.0), 0.0), -1, -1
    for i in range(len(groups)):
        for j in range(i + 1, len(groups) if groups[i] & route.mask[leg] else 0):
            if groups[j] & route.mask[leg]:
                found = _best_meeting(route, leg, groups[i], groups[j], courses, keeps_plan)
                if found.gain_kg > best.gain_kg:
                    best, first, second = found, i, j
    if first < 0:
        return False
    spare_min = np.inf
    for side, group in enumerate((groups[first], groups[second])):
        course = courses[group]
        course[UNTIL], course[HELD_KMH] = best.position, best.kmh[side]
        course[WAIT_MIN] = best.wait_min[side]
        spare_min = min(spare_min, course[_SPARE_MIN] - course[WAIT_MIN])
    groups[first], groups[second] = groups[first] | groups[second], 0
    _form(courses[groups[first]], best.position, best.late_min, spare_min)
    return True


@called
def _choose_courses(
    route: Itineraries,
    delay_min: Floats,
    hold_min: float,
    keeps_plan: bool,
    groups: Ints,
    courses: Floats,
) -> None:
    for group in range(len(courses)):
        courses[group, SINCE] = np.nan
    for member, late_min in enumerate(delay_min):
        groups[member] = 0 if np.isnan(late_min) else 1 << member
        if groups[member]:
            _form(courses[1 << member], 0.0, late_min, hold_min)
    everyone = len(courses) - 1
    for leg, mask in enumerate(route.mask):
        if leg and route.mask[leg - 1] == everyone and mask != everyone:
            break  # they are breaking up
        while _join_on(route, leg, groups, courses, keeps_plan):
            pass


@called
def _fly(route: Itineraries, courses: Floats, flown: Floats) -> float:
    """Fill in what each member flies on these courses, and return what all of it costs."""
    cost_kg = 0.0
    for member, figures in enumerate(route.members):
        own = flown[member]
        own[AIRBORNE_MIN] = own[HOLD_MIN] = own[_FLOWN_KM] = own[_EQUIVALENT_KM] = 0.0
        for group, course in enumerate(courses):
            if group >> member & 1 and not np.isnan(course[SINCE]):
                own[HOLD_MIN] += course[WAIT_MIN]
                for leg, mask in enumerate(route.mask):
                    share = share_of(leg, course[SINCE], course[UNTIL]) * (mask >> member & 1)
                    if share:
                        here, kmh = route.legs[leg], speed_kmh(route, leg, group, course)
                        km = share * air_km_at(here[GROUND_KM], here[AIR_KM], here[KMH], kmh)
                        factor = speed_factor(figures[PENALTY], figures[BEST_KMH], kmh)
                        own[AIRBORNE_MIN] += 60 * km / kmh
                        own[_FLOWN_KM] += km
                        own[_EQUIVALENT_KM] += km * factor * route.drag[group & mask, member]
        own[FUEL_KG] = fuel_kg(figures[RATE], figures[GROWTH], own[_FLOWN_KM], own[_EQUIVALENT_KM])
        prices = route.groups[1 << member]
        cost_kg += own[FUEL_KG] + prices[D] / 60 * own[AIRBORNE_MIN]
        cost_kg += prices[KG_PER_HOLD_MIN] * own[HOLD_MIN]
    return cost_kg


@kernel
def fly_delayed(
    itineraries: Itineraries, delay_min: Floats, hold_min: float
) -> tuple[Floats, Bools, Floats]:
    """From delays by (day, formation, member), where NaN is a cancellation.

    Returns what each member flies, whether all met, and the last day's courses by (formation,
    group). Each join is chosen for itself, which forgets that a planned speed may be for the sake
    of a later join. So keeping the planned joins, from the planned speeds, is tried as well.
    """
    days, count, size = delay_min.shape
    flown, have_met = np.zeros((days, count, size, 3)), np.zeros((days, count), np.bool_)
    chosen, courses = np.zeros((count, 1 << size, 4)), np.zeros((2, 1 << size, 6))
    groups, tried = np.zeros(size, np.int64), np.zeros((2, size, 5))
    for row in range(count):
        route = Itineraries(
            itineraries.mask[row],
            itineraries.legs[row],
            itineraries.members[row],
            itineraries.groups[row],
            itineraries.drag[row],
            itineraries.cruise_kmh[row],
            itineraries.cruise_kg[row],
        )
        policies = 1
        for figures in route.groups:
            policies = 2 if figures[PLANNED_KMH] != figures[USUAL_KMH] else policies
        for day in range(days):
            best, least_kg = 0, np.inf
            for policy in range(policies):
                late_min = delay_min[day, row]
                _choose_courses(route, late_min, hold_min, policy == 1, groups, courses[policy])
                cost_kg = _fly(route, courses[policy], tried[policy])
                if cost_kg < least_kg:
                    best, least_kg = policy, cost_kg
            have_met[day, row] = not np.isnan(courses[best, -1, SINCE])
            _copy(tried[best], flown[day, row])
            _copy(courses[best], chosen[row])
    return flown, have_met, chosen


@inlined
def _copy(table: Floats, first_columns: Floats) -> None:
    """Slices would do, but take Numba several seconds to compile."""
    for row in range(first_columns.shape[0]):
        for column in range(first_columns.shape[1]):
            first_columns[row, column] = table[row, column]
