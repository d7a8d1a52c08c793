"""Try to beat the routes that the bound trusts in wind and under `meet`, by far more work."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import CASES, WINDS, Row
from flowplan.flying import sharing
from flowplan.flying.briefs import brief_of
from flowplan.flying.models import flying_of
from flowplan.flying.seam import Flying
from flowplan.model.arrays import Floats, Ints, near_least, take
from flowplan.model.earth import beside, distance_km
from flowplan.model.formations import Effort
from flowplan.model.options import Options
from flowplan.model.timing import waits_min
from flowplan.readers.flights.schedule import read_schedule
from flowplan.readers.rules import rules_of
from flowplan.readers.wind.fit import with_wind
from flowplan.routing.orders import every_order, layout
from flowplan.shaping.kernel import Care
from flowplan.shaping.shaper import shape, starting

_ROUGH = Care(350.0, 4, 10.0, 10.0, 0.02, 300.0, 2, is_strict=False)
_FINEST = Care(70.0, 3, 3.0, 0.03, 1e-4, 1000.0, 14, is_strict=True)
_STARTS = {1: 60, 2: 60, 3: 15}  # for each order


def flying_for(case: Path, **given: Any) -> Flying:
    pinned = {name: CASES / f"{name}.csv" for name in ("aircraft", "airports")}
    options = Options.parse(given | pinned)
    schedule = read_schedule(case, options)
    schedule = with_wind(schedule, options) if options.wind else schedule
    return flying_of(schedule, options, rules_of(schedule, options))


def _wandering(rng: np.random.Generator, start: Floats, end: Floats) -> Floats:
    """Random smooth curves, by (curve, waypoint, 3)."""
    along, km = np.linspace(0, 1, 42)[1:-1], distance_km(start, end)[:, None]
    waves = np.arange(1, 4)[:, None]
    heights = rng.normal(size=(len(km), 3)) * rng.choice([0.03, 0.08, 0.16], (len(km), 1))
    aside_km = km * (heights @ (np.sin(np.pi * waves * along) / waves))
    return beside(beside(start[:, None], end[:, None], km * along, 0), end[:, None], aside_km, 90)


def searched_kg(rng: np.random.Generator, flying: Flying, members: Ints) -> float:
    """The least fuel of one flight or formation, from random routes in every order."""
    size, side = len(members), 2 * len(members) - 1
    orders = np.repeat(every_order(size), _STARTS[size], axis=0)
    count, network = len(orders), layout(size, orders)
    flights = flying.fleet.take(np.tile(members, (count, 1)))
    weight = sharing.weights(
        flying.lead, flying.fleet, flying.solo.air_km[:, 0], members[None], Effort.LISTED, 0
    )[1]
    terms = sharing.agree(flying.lead, flights, weight[rng.integers(len(weight), size=count)])
    departure_min = None
    if flying.bends_routes:
        departure_min = -waits_min(flying.rules.departure_min[members][None], daily=True).repeat(
            count, 0
        )
    brief = brief_of(flights, network, terms, departure_min)

    rows, first = np.arange(count)[:, None], np.log2(network.company).astype(int)
    guide = _wandering(
        rng, *(own[rows[:, 0], rng.integers(size, size=count)] for own in flights[:2])
    )
    places = np.sort(rng.beta(0.5, 2.5, (count, 2, side)) * 39, axis=-1).astype(int)
    points = guide[rows, np.hstack([places[:, 0], 39 - places[:, 1]])]
    points = beside(
        points,
        guide[:, 20:21],
        rng.exponential(150, (count, 2 * side)),
        rng.uniform(0, 360, (count, 2 * side)),
    )
    points[:, :size] = flights.origin[rows, first[:, :size]]
    points[:, side : side + size] = flights.destination[rows, first[:, side : side + size]]
    via = np.repeat(guide[:, None, : 0 if flying.air is None else None], 2 * side, axis=1)

    limit_min = flying.rules.max_shift_min if flying.bends_routes else np.inf
    starts = starting(points, via, brief.range_kmh.mean(axis=-1))
    rough = shape(flying.air, brief, starts, _ROUGH, limit_min)
    near = near_least(np.zeros(count, int), rough.fuel_kg, 4e-3)[:8]
    finest = shape(flying.air, take(brief, near), take(rough, near), _FINEST, limit_min)
    return float(finest.fuel_kg.min(initial=np.inf))


def compared(flying: Flying, size: int, count: int) -> tuple[Ints, Floats, Floats]:
    """Likely formations, and by what share of fuel a search beats each one's route and bound."""
    rng = np.random.default_rng(size)
    members = np.sort(rng.integers(flying.fleet.size, size=(400 * count, size)), axis=1)
    ends = flying.fleet.take(members)[:2]
    apart_km = sum(distance_km(own[:, :1], own).max(axis=1) for own in ends)
    is_near = apart_km < 0.5 * flying.fleet.direct_km[members].min(axis=1)
    members = members[is_near & (np.ptp(flying.rules.departure_min[members], axis=1) < 45)][:count]
    solo_kg = flying.solo_fuel_kg[members].sum(axis=1)
    searched = np.array([searched_kg(rng, flying, own) for own in members])
    if size == 1:
        km = flying.table(2).shortest_km(members[:, 0], members[:, 0])
        return (
            members,
            1 - searched / solo_kg,
            flying.fleet.take(members[:, 0]).fuel_kg(km, km) / searched - 1,
        )
    found = flying.fly(members).formations
    found_kg = solo_kg - np.maximum(found.saving_kg, found.untried_kg)
    table_kg = flying.table(size).least_fuel_kg(members, with_rules=flying.bends_routes).min(axis=1)
    searched = np.where(searched < solo_kg, searched, np.inf)
    return members, (found_kg - searched) / solo_kg, (table_kg - searched) / solo_kg


def rows() -> Iterator[Row]:
    meet = {"speed": "meet", "max_size": 2}
    for case, options, counts in (
        ("transatlantic-210", {"wind": "era-2005-01-23.nc"}, (100, 300, 60)),
        ("pacific-120", {"wind": "gfs-2011-01-15.nc"}, (100, 300, 60)),
        (
            "longhaul-1000",
            {"wind": "gfs-2004-12-12.nc", "speed": "best", "lead": "fixed"},
            (300, 300, 40),
        ),
        ("westbound-519", meet | {"max_shift": 0}, (0, 2000, 0)),
        ("westbound-519", meet | {"max_shift": 10, "wind": "gfs-2011-10-11.nc"}, (0, 300, 0)),
    ):
        wind = {"wind": WINDS / options["wind"]} if "wind" in options else {}
        flying = flying_for(CASES / f"{case}.csv", **options | wind)
        words = " ".join(f"--{k.replace('_', '-')} {v}" for k, v in options.items())
        for size, count in enumerate(counts, start=1):
            if count:
                members, by_route, by_table = compared(flying, size, count)
                yield {
                    "Case": f"{case} {words}",
                    "Size": size,
                    "Tried": len(members),
                    "Tolerance, ppm": f"{1e6 * flying.tolerance:.0f}",
                    "Mean, ppm": f"{1e6 * by_route.clip(min=0).mean():.0f}",
                    "Most beaten by, ppm": f"{1e6 * by_route.max():.0f}",
                    "Beyond tolerance": (by_route > flying.tolerance).sum(),
                    "Table beaten": (by_table > 0).sum(),
                }
