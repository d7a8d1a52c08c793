"""A formation on a day when its members leave late: who still meets, and what each burns.

All keep their planned routes. On each leg that is shared on the way in, two groups at a time may
meet anywhere along it, by waiting on the ground and by holding one speed each until then.
"""

from typing import NamedTuple

import numpy as np

from flowplan.jit import called, inlined, kernel
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.fuel import fuel_kg, speed_factor

#: The columns of `Itineraries.legs` and of `Itineraries.members`.
GROUND_KM, AIR_KM, KMH = range(3)
RATE, GROWTH, WEIGHT, BEST_KMH, LOW_KMH, HIGH_KMH, PENALTY = range(7)
# And of a group's state, which holds from where it last met another up to the present leg's start.
_LATE_MIN, _HOLD_MIN, _GROUND_KM, _AIR_KM, _PLANNED_MIN, _SHARE = range(6)
_GOLDEN, _SECTIONS = 0.381966, 18


class Itineraries(NamedTuple):
    """Formations of one size. Legs are in an order of flying, and those not used have nobody."""

    mask: Ints  # (formation, leg), as bit masks
    legs: Floats  # (formation, leg, 3)
    members: Floats  # (formation, member, 7)
    factor: Floats  # (formation, mask, member): on its burn, if those fly together
    speed_kmh: Floats  # (formation, mask): at which they would


class _Approach(NamedTuple):
    """A group's way to a point, at its usual speed."""

    late_min: float
    minutes: float
    air_km: float
    kmh: float
    tail_kmh: float
    low_kmh: float
    high_kmh: float
    stiffness: float  # kg per km, for a change of speed by all of it


class _Meeting(NamedTuple):
    gain_kg: float
    share: float  # of the leg, before they are together
    kmh: tuple[float, float]
    late_min: float
    hold_min: float  # for which both could still wait


@inlined
def _approach(route: Itineraries, leg: int, group: int, state: Floats, share: float) -> _Approach:
    part, here = share - state[_SHARE], route.legs[leg]
    ground_km, air_km = (
        state[_GROUND_KM] + part * here[GROUND_KM],
        state[_AIR_KM] + part * here[AIR_KM],
    )
    planned_min = state[_PLANNED_MIN] + 60 * part * here[AIR_KM] / here[KMH]
    kmh, low_kmh, high_kmh, stiffness = route.speed_kmh[group], 0.0, np.inf, 1e-9
    tail_kmh = 60 * (ground_km - air_km) / (planned_min + 1e-12)
    for member, figures in enumerate(route.members):
        if group >> member & 1:
            low_kmh, high_kmh = max(low_kmh, figures[LOW_KMH]), min(high_kmh, figures[HIGH_KMH])
            stiffness += figures[WEIGHT] * route.factor[group, member] * figures[PENALTY]
    minutes = 60 * ground_km / (kmh + tail_kmh) + 1e-9
    late_min, limits = (
        state[_LATE_MIN] + minutes - planned_min,
        (min(low_kmh, kmh), max(high_kmh, kmh)),
    )
    return _Approach(late_min, minutes, minutes * kmh / 60, kmh, tail_kmh, *limits, stiffness)


@inlined
def _minutes(way: _Approach, kmh: float) -> float:
    return way.minutes * (way.kmh + way.tail_kmh) / (kmh + way.tail_kmh)


@inlined
def _kmh(way: _Approach, more_min: float) -> float:
    return (way.kmh + way.tail_kmh) * way.minutes / (way.minutes + more_min) - way.tail_kmh


@inlined
def _factor(route: Itineraries, group: int, member: int, kmh: float) -> float:
    penalty, best_kmh = route.members[member, PENALTY], route.members[member, BEST_KMH]
    usual = speed_factor(penalty, best_kmh, route.speed_kmh[group])
    factor: float = route.factor[group, member] * speed_factor(penalty, best_kmh, kmh) / usual
    return factor


@inlined
def _kg_per_km(route: Itineraries, group: int, kmh: float) -> float:
    total = 0.0
    for member in range(len(route.members)):
        if group >> member & 1:
            total += route.members[member, WEIGHT] * _factor(route, group, member, kmh)
    return total


@inlined
def _gain_kg(route: Itineraries, leg: int, one: int, two: int) -> float:
    """Of flying a whole leg as one group, and not as two."""
    one, two, total = one & route.mask[leg], two & route.mask[leg], 0.0
    for member in range(len(route.members)):
        if (one | two) >> member & 1:
            apart = route.factor[one if one >> member & 1 else two, member]
            total += route.members[member, WEIGHT] * (apart - route.factor[one | two, member])
    gain_kg: float = total * route.legs[leg, AIR_KM]
    return gain_kg


@called
def _meeting_at(
    route: Itineraries, leg: int, one: int, two: int, states: Floats, share: float
) -> _Meeting:
    """Its `gain_kg` is only what the speeds cost, as a negative, or -inf if they cannot."""
    a, b = (
        _approach(route, leg, one, states[one], share),
        _approach(route, leg, two, states[two], share),
    )
    is_swapped = a.late_min < b.late_min
    late, early, last, first = (b, a, two, one) if is_swapped else (a, b, one, two)
    gap_min = late.late_min - early.late_min
    wait_min = min(gap_min, states[first, _HOLD_MIN])
    needed_min = gap_min - wait_min
    most_min = min(late.minutes - _minutes(late, late.high_kmh), needed_min)
    least_min = max(needed_min - (_minutes(early, early.low_kmh) - early.minutes), 0.0)
    if least_min > most_min + 1e-6:
        return _Meeting(-np.inf, share, (0.0, 0.0), 0.0, 0.0)

    gained_min, quick, slow = 0.0, late.kmh, early.kmh
    for _ in range(3 * (needed_min > 0)):  # until a minute costs both the same
        hurrying = late.stiffness * (quick / late.kmh) ** 3 / late.minutes
        lingering = early.stiffness * (slow / early.kmh) ** 3 / early.minutes
        gained_min = max(min(needed_min * lingering / (hurrying + lingering), most_min), least_min)
        quick, slow = _kmh(late, -gained_min), _kmh(early, needed_min - gained_min)
    cost_kg = 0.0
    for way, group, kmh in ((late, last, quick), (early, first, slow)):
        cost_kg += _kg_per_km(route, group, kmh) * _minutes(way, kmh) * kmh / 60
        cost_kg -= _kg_per_km(route, group, way.kmh) * way.air_km
    hold_min = min(states[last, _HOLD_MIN], states[first, _HOLD_MIN] - wait_min)
    speeds = (slow, quick) if is_swapped else (quick, slow)
    return _Meeting(-cost_kg, share, speeds, late.late_min - gained_min, hold_min)


@called
def _best_meeting(route: Itineraries, leg: int, one: int, two: int, states: Floats) -> _Meeting:
    """Meeting later needs less haste, but shares less. A golden section finds the balance."""
    leg_kg, later_kg = _gain_kg(route, leg, one, two), 0.0
    for later in range(leg + 1, len(route.mask)):
        later_kg += _gain_kg(route, later, one, two)
    low, high = max(states[one, _SHARE], states[two, _SHARE]), 1.0
    best = _Meeting(-np.inf, low, (0.0, 0.0), 0.0, 0.0)
    for section in range(_SECTIONS):
        far = high if high - best.share > best.share - low else low
        share = (low, high)[section] if section < 2 else best.share + _GOLDEN * (far - best.share)
        found = _meeting_at(route, leg, one, two, states, share)
        gain_kg = found.gain_kg + (1 - share) * leg_kg + later_kg
        is_better = gain_kg > best.gain_kg
        if section >= 2 and is_better:
            low, high = (best.share, high) if share > best.share else (low, best.share)
        elif section >= 2:
            low, high = (low, share) if share > best.share else (share, high)
        if is_better:
            best = _Meeting(gain_kg, share, found.kmh, found.late_min, found.hold_min)
        if found.gain_kg == 0 if section == 0 else best.gain_kg == -np.inf:
            break  # they are on time as it is, or cannot meet at all
    return best


@inlined
def _fly(route: Itineraries, group: int, air_km: float, kmh: float, km: Floats) -> None:
    for member in range(len(route.members)):
        if group >> member & 1:
            km[member, 0] += air_km
            km[member, 1] += air_km * _factor(route, group, member, kmh)


@inlined
def _start(state: Floats, late_min: float, hold_min: float, share: float) -> None:
    state[_LATE_MIN], state[_HOLD_MIN], state[_SHARE] = late_min, hold_min, share
    state[_GROUND_KM] = state[_AIR_KM] = state[_PLANNED_MIN] = 0.0


@called
def _join_on(route: Itineraries, leg: int, groups: Ints, states: Floats, km: Floats) -> bool:
    """Let the two groups meet that gain most, if any. `groups` holds each at its first member."""
    best, first, second = _Meeting(0.0, 0.0, (0.0, 0.0), 0.0, 0.0), -1, -1
    for i in range(len(groups)):
        for j in range(i + 1, len(groups) if groups[i] & route.mask[leg] else 0):
            if groups[j] & route.mask[leg]:
                found = _best_meeting(route, leg, groups[i], groups[j], states)
                if found.gain_kg > best.gain_kg:
                    best, first, second = found, i, j
    if first < 0:
        return False
    for side, group in enumerate((groups[first], groups[second])):
        way, kmh = _approach(route, leg, group, states[group], best.share), best.kmh[side]
        _fly(route, group, _minutes(way, kmh) * kmh / 60, kmh, km)
    groups[first], groups[second] = groups[first] | groups[second], 0
    _start(states[groups[first]], best.late_min, best.hold_min, best.share)
    return True


@called
def _fly_day(route: Itineraries, groups: Ints, states: Floats, km: Floats) -> None:
    everyone, is_joining = len(states) - 1, True
    for leg, mask in enumerate(route.mask):
        here = route.legs[leg]
        while is_joining and _join_on(route, leg, groups, states, km):
            pass
        for group in groups:
            aboard, state = group & mask, states[group]
            if aboard and not is_joining:
                kmh = here[KMH] if group == everyone else route.speed_kmh[aboard]
                tail_kmh = here[KMH] * (here[GROUND_KM] / (here[AIR_KM] + 1e-12) - 1)
                _fly(route, aboard, here[GROUND_KM] * kmh / (kmh + tail_kmh + 1e-9), kmh, km)
            elif aboard and mask == everyone:
                way = _approach(route, leg, group, state, 1.0)
                _fly(route, group, way.air_km, way.kmh, km)
            elif aboard:
                part, state[_SHARE] = 1 - state[_SHARE], 0.0
                state[_GROUND_KM] += part * here[GROUND_KM]
                state[_AIR_KM] += part * here[AIR_KM]
                state[_PLANNED_MIN] += 60 * part * here[AIR_KM] / here[KMH]
        is_joining &= mask != everyone


@kernel
def fly_delayed(
    itineraries: Itineraries, delay_min: Floats, hold_min: float
) -> tuple[Floats, Bools]:
    """By (day, formation), the fuel, and whether all met. A delay of NaN is a cancellation."""
    days, count, size = delay_min.shape
    total_kg, have_met = np.zeros((days, count)), np.zeros((days, count), np.bool_)
    groups, states, km = np.zeros(size, np.int64), np.zeros((1 << size, 6)), np.zeros((size, 2))
    for row in range(count):
        route = Itineraries(
            itineraries.mask[row],
            itineraries.legs[row],
            itineraries.members[row],
            itineraries.factor[row],
            itineraries.speed_kmh[row],
        )
        for day in range(days):
            for member in range(size):
                late_min, km[member, 0], km[member, 1] = delay_min[day, row, member], 0.0, 0.0
                groups[member] = 0 if np.isnan(late_min) else 1 << member
                _start(states[1 << member], late_min, hold_min, 0.0)
            _fly_day(route, groups, states, km)
            have_met[day, row] = groups[0] == len(states) - 1
            for member, figures in enumerate(route.members):
                total_kg[day, row] += fuel_kg(
                    figures[RATE], figures[GROWTH], km[member, 0], km[member, 1]
                )
    return total_kg, have_met
