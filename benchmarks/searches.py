"""Try to beat each level of evaluation, in wind and under `meet`, by far more work."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import CASES, WINDS, Row
from flowplan.evaluation import rendezvous
from flowplan.evaluation.compose import compose
from flowplan.evaluation.legs import Routes
from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import beside, distance_km
from flowplan.model.formations import Level
from flowplan.model.options import Options
from flowplan.readers.flights.schedule import read_schedule
from flowplan.readers.rules import rules_of
from flowplan.readers.wind.fit import with_wind
from flowplan.routing.orders import every_order, layout
from flowplan.routing.trajectory.kernel import Accuracy
from flowplan.routing.trajectory.optimiser import Search, waypoint_room

_SEARCH = Search(
    coarse=Accuracy(350.0, 4, 10.0, 10.0, 0.02, 300.0, 2, is_strict=False),
    fine=Accuracy(70.0, 3, 3.0, 0.03, 1e-4, 1000.0, 14, is_strict=True),
    near=4e-4,
    restarts=3,
)
_STARTS = {1: 60, 2: 60, 3: 40}  # for each order


def model_for(case: Path, **given: Any) -> FlightModel:
    pinned = {name: CASES / f"{name}.csv" for name in ("aircraft", "airports")}
    options = Options.parse(given | pinned)
    schedule = read_schedule(case, options)
    schedule = with_wind(schedule, options) if options.wind else schedule
    return compose(schedule, options, rules_of(schedule, options))


def _wandering(rng: np.random.Generator, start: Floats, end: Floats) -> Floats:
    """Random smooth curves, by (curve, waypoint, 3)."""
    along, km = np.linspace(0, 1, 42)[1:-1], distance_km(start, end)[:, None]
    waves = np.arange(1, 4)[:, None]
    heights = rng.normal(size=(len(km), 3)) * rng.choice([0.03, 0.08, 0.16], (len(km), 1))
    aside_km = km * (heights @ (np.sin(np.pi * waves * along) / waves))
    return beside(beside(start[:, None], end[:, None], km * along, 0), end[:, None], aside_km, 90)


def searched_kg(rng: np.random.Generator, model: FlightModel, members: Ints) -> float:
    """The least fuel of one flight or formation, from random routes in every order and line."""
    size, side = len(members), 2 * len(members) - 1
    orders = np.repeat(every_order(size), _STARTS[size], axis=0)
    count, network = len(orders), layout(size, orders)
    flights = model.fleet.take(np.tile(members, (count, 1)))
    weight = model.weights(members[None], 1.0)[1] * rng.uniform(0.95, 1.05, (count, size))

    rows, first = np.arange(count)[:, None], np.log2(network.mask).astype(int)
    guide = _wandering(
        rng, *(ends[rows[:, 0], rng.integers(size, size=count)] for ends in flights[:2])
    )
    places = np.sort(rng.beta(0.5, 2.0, (count, 2, side)) * 39, axis=-1).astype(int)
    points = guide[rows, np.hstack([places[:, 0], 39 - places[:, 1]])]
    aside = rng.exponential(150, (count, 2 * side)), rng.uniform(0, 360, (count, 2 * side))
    points = beside(points, guide[:, 20:21], *aside)
    points[:, :size] = flights.origin[rows, first[:, :size]]
    points[:, side : side + size] = flights.destination[rows, first[:, side : side + size]]
    guesses = Routes.straight(np.zeros(count), orders, weight, points)
    best = Routes.straight(np.array([np.inf]), orders[:1].copy(), weight[:1].copy(), points[:1] * 1)
    if model.medium.sky.is_searched:
        end = np.take_along_axis(points, network.parent[..., None], axis=1)
        nearness = np.minimum(*(np.einsum("fwx,fvx->fvw", guide, ends) for ends in (points, end)))
        is_between = nearness > (points * end).sum(axis=-1, keepdims=True)
        guesses = guesses._replace(via=np.where(is_between[..., None], guide[:, None], np.nan))
        best = best._replace(via=np.zeros((1, 2 * side, waypoint_room(model.medium.sky), 3)))
    rendezvous.improve(model, members[None], best, (np.zeros(count, int), guesses), [_SEARCH])
    return float(best.cost_kg[0])


def likely(model: FlightModel, size: int, count: int) -> Ints:
    """Seeded formations whose airports and times are near enough that many save fuel."""
    rng = np.random.default_rng(size)
    members = np.sort(rng.integers(model.fleet.size, size=(400 * count, size)), axis=1)
    apart_km = sum(
        distance_km(ends[:, :1], ends).max(axis=1) for ends in model.fleet.take(members)[:2]
    )
    is_near = apart_km < 0.5 * model.fleet.direct_km[members].min(axis=1)
    return members[is_near & (np.ptp(model.rules.departure_min[members], axis=1) < 90)][:count]


def beaten(model: FlightModel, members: Ints) -> dict[Level, Floats]:
    """By level, the share of solo fuel by which a search beats what that level found.

    Margins are not counted. It is NaN where neither the search nor flowplan finds a saving.
    """
    rng, size = np.random.default_rng(0), members.shape[1]
    solo_kg = model.solo_cost_kg[members].sum(axis=1)
    saving_kg = solo_kg - [searched_kg(rng, model, row) for row in members]
    if size == 1:
        return {Level.WIDE: saving_kg / solo_kg}
    table_kg = model.table(size).least_cost_kg(members, with_rules=model.meets).min(axis=1)
    found = {Level.TABLE: solo_kg - table_kg}
    for level in list(model.levels(size))[1:]:
        is_estimate = level == Level.LATTICE
        found[level] = (
            model.medium.estimates_kg(model, members)
            if is_estimate
            else model.evaluate(members, level).saving_kg
        )
    saving_kg = np.maximum(saving_kg, found[max(found)])
    saving_kg[saving_kg <= 0] = np.nan
    return {level: (saving_kg - kg) / solo_kg for level, kg in found.items()}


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
        ("westbound-519", meet | {"max_shift": 0}, (0, 1000, 0)),
        ("westbound-519", meet | {"max_shift": 10, "wind": "gfs-2011-10-11.nc"}, (0, 300, 0)),
        ("westbound-519", {"preset": "operational", "wind": "era-2005-01-23.nc"}, (0, 600, 0)),
        ("westbound-519", {"preset": "airline", "wind": "era-2005-01-23.nc"}, (0, 600, 0)),
    ):
        wind = {"wind": WINDS / options["wind"]} if "wind" in options else {}
        model = model_for(CASES / f"{case}.csv", **options | wind)
        words = " ".join(f"--{k.replace('_', '-')} {v}" for k, v in options.items())
        for size, count in enumerate(counts, start=1):
            if count:
                shares = beaten(model, likely(model, size, count))
                ppm = {level: 1e6 * share[~np.isnan(share)] for level, share in shares.items()}
                most = {
                    f"{level.name.capitalize()}: most": f"{ppm[level].max():.0f}"
                    if level in ppm
                    else ""
                    for level in (Level.TABLE, Level.LATTICE, Level.ROUTE, Level.WIDE)
                }
                wide = ppm[Level.WIDE]
                yield (
                    {"Case": f"{case} {words}", "Size": size, "Tried": len(wide)}
                    | most
                    | {
                        "Wide: mean": f"{wide.clip(min=0).mean():.0f}",
                        "Wide: over the allowance": (wide > 1e6 * model.tolerance).sum(),
                    }
                )
