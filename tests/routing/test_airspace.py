"""Routes keep out of areas, are as short as a brute-force search finds, and are within bounds."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from shapely import MultiPolygon, Point, box

from flowplan.evaluation.compose import compose, shortest_km
from flowplan.model.airspace import Airspace, Area
from flowplan.model.formations import Level
from flowplan.model.options import Options
from flowplan.readers.flights.schedule import read_schedule
from flowplan.readers.rules import rules_of
from flowplan.readers.wind.fit import with_wind
from tests.evaluation.test_models import audit
from tests.support.brute_airspace import WORLD, Ways, core, enters, least_pair_km, vectors
from tests.support.fleets import around_midnight, between
from tests.support.winds import jets

pytestmark = pytest.mark.usefixtures("any_range")


def areas(shapes, **exempt):
    parts = (MultiPolygon(list(shapely.get_parts(shape))) for shape in shapes)
    return tuple(Area(f"A{n}", shape, exempt.get(f"A{n}", ())) for n, shape in enumerate(parts))


def scheduled(places, airspace, airlines="XX", aircraft="A333", **options):
    flights, airports = between(places, aircraft)
    flights = around_midnight(flights, 0, spread_min=25).assign(airline=airlines)
    options = Options.parse({"fuel_model": "nominal", "airports": airports} | options)
    schedule = read_schedule(flights, options)
    schedule = with_wind(schedule, options) if options.wind else schedule
    return replace(schedule, airspace=airspace), options


def model_in(*arguments, **options):
    schedule, options = scheduled(*arguments, **options)
    return compose(schedule, options, rules_of(schedule, options))


def keeps_out(shape, path):
    return not enters(core(shape), path[..., :-1, :], path[..., 1:, :], step_km=2).any()


def seeded(seed, count):
    """Flights across some star-shaped areas, and a zone with a notch."""
    rng, closed = np.random.default_rng(seed), []
    for lon in (-48, -27):
        turn, reach = np.sort(rng.uniform(0, 2 * np.pi, 7)), rng.uniform(3, 9, (7, 1))
        rim = [lon, rng.uniform(46, 54)] + reach * np.column_stack([np.cos(turn), np.sin(turn)])
        closed.append(shapely.Polygon(rim).buffer(0))
    zone = box(*rng.uniform([-62, 36, -18, 58], [-54, 42, -10, 62])) - box(-40, 54, -34, 70)
    places = rng.uniform([35, -82, 38, -4], [52, -68, 56, 12], (count, 4))
    return places, closed, zone


C_SHAPE = box(-10, 20, 10, 40) - box(-12, 25, 5, 35)
AWKWARD = {
    "a box": ([box(-10, 20, 10, 40)], [30, -30, 32, 30]),
    "out of a bay": ([C_SHAPE], [30, 0, 31, 40]),
    "within a hole": ([box(-40, 0, 40, 50) - C_SHAPE], [22, -8, 38, -8]),
    "a cap": ([box(-180, 75, 180, 90)], [60, 10, 62, -175]),
    "a sector to the pole": ([box(30, 50, 170, 90)], [60, 20, 55, 178]),
    "across 180": ([box(170, 30, 180, 60) | box(-180, 30, -170, 60)], [40, 150, 45, -150]),
    "up to 180": ([box(170, 30, 180, 60), box(-180, 30, -170, 60)], [20, 180, 70, 180]),
    "a sliver": ([box(-10, 20, -0.002, 40), box(0.002, 20, 10, 40)], [10, 0, 50, 0]),
    "a strait": ([box(-20, 20, -0.3, 40), box(0.3, 20, 20, 40)], [10, -8, 50, 9]),
    "an islet": ([Point(0, 0).buffer(0.4, quad_segs=2)], [0, -20, 0, 20]),
    "a thin wall": ([box(0, 20, 0.4, 45)], [30, -25, 32, 25]),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_solo_routes_are_the_shortest_legal_ones(name):
    shapes, place = AWKWARD[name]
    shape = shapely.union_all(shapes).buffer(0.003, join_style="mitre") & WORLD
    model = model_in([place], Airspace(areas(shapes)))
    start, end = vectors(np.reshape(place, (2, 1, 2)))
    assert model.solo.air_km[0, 0] == pytest.approx(Ways(shape).km(start, end)[0, 0], abs=4)
    assert model.solo.air_km[0, 0] > model.fleet.direct_km[0]
    assert keeps_out(shape, model.solo.path)


def test_an_area_is_open_to_its_own_airports_and_to_the_exempt():
    places = [[30, -30, 32, 30], [30, -30, 32, 30], [30, 0, 32, 30]]
    airspace = Airspace(areas([box(-10, 20, 10, 40)], A0=("CA",)))
    model = model_in(places, airspace, ["AF", "CA", "AF"])
    assert list(model.solo.air_km[:, 0] - model.fleet.direct_km > 1) == [True, False, False]
    legs = model.fly(np.array([[0, 1]]), Level.WIDE).legs(slice(None))
    assert keeps_out(airspace.closed[0].shape, legs.path[0, legs.aboard[0, 0]])


def test_a_flight_that_is_walled_in_has_no_route():
    ring = box(-10, 20, 10, 40) - box(-5, 25, 5, 35)
    schedule, _ = scheduled([[30, 0, 30, 50], [30, 20, 30, 50]], Airspace(areas([ring])))
    assert list(np.isinf(shortest_km(schedule))) == [True, False]


@pytest.mark.parametrize(("seed", "is_closed", "is_zoned"), [(0, 1, 0), (1, 0, 1), (2, 1, 1)])
def test_pairs_match_a_brute_force_search(seed, is_closed, is_zoned):
    places, closed, zone = seeded(seed, 6)
    airspace = Airspace(areas(closed * is_closed), areas([zone] * is_zoned))
    model, pairs = model_in(places, airspace, max_size=2), np.arange(6).reshape(3, 2)
    alone = shapely.union_all(closed) if is_closed else box(100, -50, 101, -49)
    together = alone | (box(-110, 10, 40, 80) - zone) if is_zoned else alone
    ways = Ways(alone), Ways(together, within=zone if is_zoned else None)
    least_km = model.fleet.climb_km[0], model.fleet.descent_km[0]
    ends = vectors(places.reshape(3, 2, 2, 2))
    searched_km = np.array([least_pair_km(*ways, pair, least_km, 0.9) for pair in ends])

    legs = model.fly(pairs, Level.WIDE).legs(slice(None))
    km = legs.fuel_kg.sum(axis=1) / model.fleet.rate_kg_per_km[0]
    assert (km < searched_km * (1 + model.tolerance)).all()
    assert np.median(searched_km / km) < 1.001
    assert keeps_out(alone, legs.path)
    assert keeps_out(together, legs.path[:, 2])


@pytest.mark.parametrize(
    ("seed", "size", "options"),
    [
        (0, 2, {}),
        (1, 2, {"speed": "meet", "max_shift": 10, "lead": "fixed", "follower_saving": 8}),
        (2, 2, {"wind": jets(2), "speed": "best", "fuel_model": "breguet"}),
        (3, 3, {"speed": "best", "lead": "fixed"}),
        (4, 3, {"wind": jets(4)}),
    ],
)
@pytest.mark.parametrize("is_zoned", [False, True])
def test_every_bound_allows_every_formation(seed, size, options, is_zoned):
    places, closed, zone = seeded(seed, count := 12 if size == 2 else 6)
    airspace = Airspace(areas(closed, A0=("CA",)), areas([zone] * is_zoned))
    airlines, aircraft = np.resize(["AF", "CA"], count), np.resize(["A333", "B772", "B763"], count)
    model = model_in(places, airspace, airlines, aircraft, max_size=size, **options)
    members = np.array(list(combinations(range(count), size)))
    flown = model.fly(members, Level.WIDE)
    saves = np.flatnonzero(flown.keeps_rules)
    assert len(saves) >= 8
    members, saving_kg, legs = members[saves], flown.formations.saving_kg[saves], flown.legs(saves)

    table_kg = model.table(size).least_cost_kg(members, with_rules=True).min(axis=1)
    assert (model.solo_fuel_kg[members].sum(axis=1) - table_kg >= saving_kg).all()
    for level in list(model.levels(size))[1:-1]:
        assert (model.evaluate(members, level).upper_kg >= saving_kg).all()
    is_french = (airlines[members] == "AF")[..., None]
    assert keeps_out(closed[0], legs.path[(legs.aboard & is_french).any(axis=1)])
    assert keeps_out(closed[1], legs.path[legs.aboard.any(axis=1)])
    assert not is_zoned or keeps_out(WORLD - zone, legs.path[legs.aboard.sum(axis=1) > 1])


@pytest.mark.parametrize("row", range(5))
def test_reference_cases(plan, shared, pinned, tmp_path, row):
    known = json.loads((shared / "cases" / "constrained.json").read_text())
    case = [case for case in known if case["options"].keys() & {"avoid", "zone"}][row]
    options = {
        name: shared / "cases" / value if name in ("avoid", "zone") else value
        for name, value in case["options"].items()
    }
    found = plan(
        flights := shared / "cases" / f"{case['case']}.csv", out=tmp_path, **options, **pinned
    )
    assert found.summary["solo_fuel_kg"] <= case["solo_cost_kg"] * 1.0002
    assert found.saving_percent >= case["best_known"] - 0.02
    assert case["best_known"] <= found.saving_bound_percent <= found.saving_percent + 0.05
    assert found.bound_basis == "searched"
    audit(shared, tmp_path, flights, options)
