"""The air distance along a great circle, and how it changes as the ends move.

A short piece c, flown in a wind w that is measured in true airspeeds, has the air distance ℓ that
solves |c - ℓw| = ℓ. The ends need not be unit vectors.
"""

import math
from typing import NamedTuple

import numpy as np

from flowplan.jit import LANES, called, inlined
from flowplan.model.air import Air
from flowplan.model.arrays import Floats
from flowplan.model.earth import RADIUS_KM
from flowplan.routing.lanes import (
    Lanes,
    every,
    lane,
    maximum,
    spread,
    sqrt,
    stack_of,
    where,
    with_lane,
)
from flowplan.routing.sphere import arc, arc_over_chord
from flowplan.routing.vectors import TINY, Vec2, Vec3, dot, dot3

_DEGREES = 180 / math.pi
# Routes are pushed back once this near to a limit, by doubling their length per this much further.
MARGIN_DEG, _DOUBLING_DEG = 0.25, 0.1


class Airspeed(NamedTuple):
    """One speed, or for a bound the one in a range that burns least at each place."""

    kmh: Lanes
    low_kmh: Lanes
    high_kmh: Lanes
    penalty: Lanes  # on leaving `kmh`, as in `model.fuel.speed_factor`


class Length(NamedTuple):
    """In km, with its derivatives."""

    km: Lanes
    by_start: Vec3
    by_end: Vec3
    by_kmh: Lanes
    outside_deg: Lanes  # the furthest that it strays into the margin of the field


class _Wind(NamedTuple):
    kmh: Vec2
    by_lat: Vec2  # per degree
    by_lon: Vec2


@inlined
def in_calm(a: Vec3, b: Vec3) -> Length:
    scale_a, scale_b = 1.0 / sqrt(dot3(a, a)), 1.0 / sqrt(dot3(b, b))
    a, b = a * scale_a, b * scale_b
    chord = b - a
    ahead, behind = chord - a * dot3(a, chord), chord - b * dot3(b, chord)
    per_sin = RADIUS_KM / sqrt(dot3(ahead, ahead) + TINY)
    by_start, by_end = ahead * (-per_sin * scale_a), behind * (per_sin * scale_b)
    return Length(RADIUS_KM * arc(a, b), by_start, by_end, spread(0.0), spread(0.0))


@inlined
def pieces_of(a: Vec3, b: Vec3, step_km: float) -> Lanes:
    """Into how many a segment is cut, so that none is longer than the step."""
    pieces = in_calm(a, b).km / step_km
    for index in range(LANES):
        pieces = with_lane(pieces, index, np.floor(lane(pieces, index)) + 1.0)
    return pieces


@called
def in_wind(air: Air, a: Vec3, b: Vec3, speed: Airspeed, pieces: Lanes, is_fenced: bool) -> Length:
    """By the midpoint rule. If it `is_fenced`, it counts as longer near the field's limits."""
    zero, share = spread(0.0), 1.0 / pieces
    km, by_kmh, furthest_deg = zero, zero, zero
    by_start = by_end = Vec3(zero, zero, zero)
    piece, middle = (b - a) * share, 0.5
    while not every(pieces < middle):
        along, weight = middle * share, where(pieces < middle, 0.0, RADIUS_KM)
        length, by_piece, by_place, by_speed, outside_deg = _piece(
            air, a + (b - a) * where(pieces < middle, 0.5, along), piece, speed, is_fenced
        )
        km, by_kmh = km + weight * length, by_kmh + weight * by_speed
        by_start += (by_place * (1.0 - along) - by_piece * share) * weight
        by_end += (by_place * along + by_piece * share) * weight
        furthest_deg, middle = maximum(furthest_deg, outside_deg), middle + 1.0
    return Length(km, by_start, by_end, by_kmh, furthest_deg)


@inlined
def _piece(
    air: Air, place: Vec3, piece: Vec3, speed: Airspeed, is_fenced: bool
) -> tuple[Lanes, Vec3, Vec3, Lanes, Lanes]:
    """Its length in radians, the derivatives by piece, place and speed, and its straying."""
    scale = 1.0 / sqrt(dot3(place, place))
    up, piece = place * scale, piece * scale
    up = where(up.x * up.x + up.y * up.y > 1e-18, up, Vec3(spread(1e-9), spread(0.0), up.z))
    cos_lat = sqrt(up.x * up.x + up.y * up.y)
    per_cos = 1.0 / cos_lat
    east = Vec3(-up.y * per_cos, up.x * per_cos, spread(0.0))
    north = Vec3(-up.z * east.y, up.z * east.x, cos_lat)
    lat_deg, lon_deg = _angle_deg(cos_lat, up.z), _lon_deg(air, east.y, -east.x)
    wind = _wind_at(air, lat_deg, lon_deg)
    ground, rise = Vec2(dot3(piece, east), dot3(piece, north)), dot3(piece, up)

    kmh, factor = speed.low_kmh, spread(1.0)
    if not every(speed.low_kmh == speed.high_kmh):
        kmh, factor = _best_case(ground, wind.kmh, speed)
    per_kmh = 1.0 / kmh
    length, pull = _crossing(ground, wind.kmh * per_kmh)
    drift = pull * (-length * per_kmh)  # the derivative by the wind
    by_lat = _DEGREES * dot(drift, wind.by_lat) - pull.y * rise
    by_lon = _DEGREES * dot(drift, wind.by_lon) - pull.x * rise * cos_lat
    by_lon += up.z * (pull.x * ground.y - pull.y * ground.x)

    limits = air.limits_deg
    out = Vec2(_beyond(lat_deg, limits[0], limits[1]), _beyond(lon_deg, limits[2], limits[3]))
    fence = is_fenced / _DOUBLING_DEG**2
    longer, steepness = 1.0 + fence * dot(out, out), 2 * _DEGREES * fence
    by_lat = longer * by_lat + length * steepness * out.x
    by_lon = longer * by_lon + length * steepness * out.y
    by_place = north * by_lat + east * (by_lon * per_cos) - up * (length * longer)
    by_piece = (east * pull.x + north * pull.y) * longer
    return (
        length * longer * factor,
        by_piece * (scale * factor),
        by_place * (scale * factor),
        -dot(drift, wind.kmh) * per_kmh,
        maximum(maximum(out.x, -out.x), maximum(out.y, -out.y)),
    )


@inlined
def _crossing(ground: Vec2, wind: Vec2) -> tuple[Lanes, Vec2]:
    """ℓ, and its derivative by the piece, which points where the aircraft's nose does."""
    tail, squared = dot(ground, wind), dot(ground, ground) + TINY
    root = sqrt(tail * tail + (1.0 - dot(wind, wind)) * squared)
    length = squared / (tail + root)
    return length, (ground - wind * length) * (1.0 / root)


@inlined
def _best_case(ground: Vec2, wind_kmh: Vec2, speed: Airspeed) -> tuple[Lanes, Lanes]:
    """The speed that burns least here, and σ at it. In a tailwind, that is a slower one."""
    wind = wind_kmh * (1.0 / speed.kmh)
    change = -0.5 * dot(_crossing(ground, wind)[1], wind) / (speed.penalty + 1e-9)
    kmh = speed.kmh * (1.0 + change)
    kmh = maximum(where(kmh < speed.high_kmh, kmh, speed.high_kmh), speed.low_kmh)
    change = kmh / speed.kmh - 1.0
    return kmh, 1.0 + speed.penalty * change * change


@inlined
def _beyond(value: Lanes, low: float, high: float) -> Lanes:
    return maximum(value - (high - MARGIN_DEG), 0.0) - maximum(low + MARGIN_DEG - value, 0.0)


@inlined
def _angle_deg(cos: Lanes, sin: Lanes) -> Lanes:
    """From -90 to 90."""
    return _DEGREES * sin * arc_over_chord(cos)


@inlined
def _lon_deg(air: Air, cos: Lanes, sin: Lanes) -> Lanes:
    """Within 180 of the field's middle."""
    near_deg = _angle_deg(maximum(cos, -cos), sin)
    lon_deg, middle_deg = (
        where(cos < 0.0, 180.0 - near_deg, near_deg),
        air.lon_deg[0] + air.lon_deg[-1],
    )
    lon_deg = where(lon_deg < 0.5 * middle_deg - 180.0, lon_deg + 360.0, lon_deg)
    return where(lon_deg > 0.5 * middle_deg + 180.0, lon_deg - 360.0, lon_deg)


@inlined
def _cell(axis: Floats, per_deg: float, value: float) -> int:
    """Nearly even axes, such as a Gaussian grid's, need a step or none from the first guess."""
    cell = max(min(int((value - axis[0]) * per_deg), len(axis) - 2), 0)
    while cell > 0 and value < axis[cell]:
        cell -= 1
    while cell < len(axis) - 2 and value > axis[cell + 1]:
        cell += 1
    return cell


@inlined
def _edge(axis: Floats, cells: list[int], step: int) -> Lanes:
    value = spread(0.0)
    for index in range(LANES):
        value = with_lane(value, index, axis[np.uint64(cells[index] + step)])
    return value


@inlined
def _corner(kmh: Floats, rows: list[int], columns: list[int], up: int, across: int) -> Vec2:
    u = v = spread(0.0)
    for index in range(LANES):
        i, j = np.uint64(rows[index] + up), np.uint64(columns[index] + across)
        u, v = with_lane(u, index, kmh[i, j, 0]), with_lane(v, index, kmh[i, j, 1])
    return Vec2(u, v)


@inlined
def _wind_at(air: Air, lat_deg: Lanes, lon_deg: Lanes) -> _Wind:
    """Beyond the field, the wind at its edge."""
    lats, lons, kmh = air.lat_deg, air.lon_deg, air.kmh
    rows_per_deg = (len(lats) - 1) / (lats[-1] - lats[0])
    columns_per_deg = (len(lons) - 1) / (lons[-1] - lons[0])
    rows, columns = stack_of(len(lats)), stack_of(len(lats))
    for index in range(LANES):
        rows[index] = _cell(lats, rows_per_deg, lane(lat_deg, index))
        columns[index] = _cell(lons, columns_per_deg, lane(lon_deg, index))
    # Each has a short loop of its own, which is unrolled and so fills its lanes in registers.
    south_west, south_east = _corner(kmh, rows, columns, 0, 0), _corner(kmh, rows, columns, 0, 1)
    north_west, north_east = _corner(kmh, rows, columns, 1, 0), _corner(kmh, rows, columns, 1, 1)
    up, per_lat = _within(lat_deg, _edge(lats, rows, 0), _edge(lats, rows, 1))
    across, per_lon = _within(lon_deg, _edge(lons, columns, 0), _edge(lons, columns, 1))
    twist = north_east - north_west - south_east + south_west
    northward = north_west - south_west + twist * across
    eastward = south_east - south_west
    wind = south_west + eastward * across + northward * up
    return _Wind(wind, northward * per_lat, (eastward + twist * up) * per_lon)


@inlined
def _within(value: Lanes, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes]:
    """How far through a cell, and the derivative of that."""
    per_deg = 1.0 / (high - low)
    share = (value - low) * per_deg
    held = maximum(where(share < 1.0, share, 1.0), 0.0)
    return held, where(held == share, per_deg, 0.0)
