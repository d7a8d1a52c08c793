"""Routes and plans in wind, against closed forms, symmetries and wider searches."""

import json
import pickle
import shutil
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.planner import pricing
from flowplan.readers.reference import load_aircraft
from tests.evaluation.test_models import FIXED, audit, mixed
from tests.planner.test_planning import savings_kg
from tests.support.brute_force import best_partition_kg, distance_km
from tests.support.fleets import between, example, listed, model_for
from tests.support.winds import LAT, LON, dataset, hours, jets

pytestmark = pytest.mark.usefixtures("any_range")

JETS = jets(0)
ROUTES = np.array(
    [
        (40, -74, 51, 0),
        (51, 0, 34, -118),
        (35, 140, 38, -122),  # over the date line
        (60, 10, 61, -168),  # and the pole
        (-34, 151, -33, -71),
        (1, 104, 3, -75),  # almost to the antipode
        (48, 2, 49, 4),
    ],
    dtype=float,
)


def solo_min(places, wind):
    flights, airports = between(places)
    return model_for(flights, airports=airports, wind=wind).solo.duration_min.ravel()


def test_a_calm_field_gives_the_still_air_plan(plan):
    flights = example(9, seed=1)
    still, calm = plan(flights), plan(flights, wind=dataset(0, 0))
    assert calm.summary["solo_fuel_kg"] == pytest.approx(still.summary["solo_fuel_kg"], rel=1e-6)
    assert calm.saving_percent == pytest.approx(still.saving_percent, abs=0.002)
    assert list(calm.formations["members"]) == list(still.formations["members"])


def test_air_that_turns_with_the_globe_has_a_closed_form():
    """In the air's own frame, the flight is a great circle to a destination that moves west."""
    speed_kmh, equator_kmh = load_aircraft().loc["A333", "speed_kmh"], 200.0
    lat = np.arange(-90.0, 90.1, 0.5)
    wind = dataset(equator_kmh / 3.6 * np.cos(np.radians(lat))[:, None], 0, lat=lat)

    def least_min(route):
        def ahead_km(hours):
            goal = route[2], route[3] - np.degrees(equator_kmh * hours / 6371)
            return distance_km(route[:2], goal) - speed_kmh * hours

        return 60 * brentq(ahead_km, 0, 30)

    assert solo_min(ROUTES, wind) == pytest.approx(list(map(least_min, ROUTES)), rel=5e-5)


def test_longitude_makes_no_difference():
    turned = ROUTES.copy()
    turned[:, 1::2] = (turned[:, 1::2] + 134 + 180) % 360 - 180
    wind = JETS.assign_coords(lon=LON + 134 - 360)
    assert solo_min(turned, wind) == pytest.approx(solo_min(ROUTES, JETS), rel=1e-4)
    pairs, savings = np.array([[0, 1]]), []
    for places, own in ((ROUTES, JETS), (turned, wind)):
        flights, airports = between(places[2] + [[0, 0, 0, 0], [2, -9, 6, 1]])
        savings.append(model_for(flights, airports=airports, wind=own).fly(pairs).formations)
    assert savings[0].saving_kg == pytest.approx(savings[1].saving_kg, abs=8)


def test_reversing_the_wind_and_the_flights_keeps_their_times():
    there, back = (
        solo_min(ROUTES, JETS),
        solo_min(ROUTES[:, [2, 3, 0, 1]], dataset(-JETS.u, -JETS.v)),
    )
    assert back == pytest.approx(there, rel=1e-4)
    assert np.abs(solo_min(ROUTES[:, [2, 3, 0, 1]], JETS) / there - 1).max() > 0.1


def test_a_route_leaves_a_great_circle_that_is_only_locally_best():
    """Along the equator the air is calm, and no small bend helps. Far north, a jet does."""
    wind = dataset(120 * (np.abs(LAT - 18) < 3)[:, None], 0)
    calm_min, found_min = (solo_min([(0, 0, 0, 100)], own) for own in (dataset(0, 0), wind))
    assert found_min < 0.93 * calm_min


@pytest.mark.parametrize(
    ("seed", "size", "options"),
    [
        (0, 2, {"max_shift": 20}),
        (1, 2, FIXED | {"max_detour": 100}),
        (2, 3, {"fuel_model": "nominal"}),
        (3, 3, FIXED | {"max_shift": 60}),
        (4, 2, {"speed": "meet", "max_shift": 0}),
    ],
)
def test_the_table_and_the_bound_allow_every_formation(plan, monkeypatch, seed, size, options):
    monkeypatch.delitem(pricing._FEW_ORDERS, 2)
    flights, options = mixed(18 if size == 2 else 10, seed), options | {"wind": jets(seed)}
    savings, model = savings_kg(flights, size, **options), model_for(flights, **options)
    members = np.array([own for own in combinations(range(len(flights)), size) if savings[own] > 0])
    most_kg = model.solo_fuel_kg[members].sum(axis=1)
    most_kg -= model.table(size).least_cost_kg(members, with_rules=True).min(axis=1)
    assert len(members) > 8
    assert (most_kg >= [savings[tuple(own)] for own in members]).all()
    if size == 3 or "max_shift" in options:
        assert (most_kg < model.table(size).ideal_saving_kg[members].sum(axis=1) - 200).any()
    best_kg = best_partition_kg(len(flights), size, savings)
    found = plan(flights, max_size=size, **options)
    best_percent = 100 * best_kg / found.summary["solo_fuel_kg"]
    assert found.status == "optimal"
    assert (
        found.saving_percent - 100 * model.tolerance <= best_percent <= found.saving_bound_percent
    )


def test_the_table_of_pairs_holds_where_the_triangle_inequality_is_tight():
    """All fly along the equator, with the strongest wind behind them."""
    ends = [(0, 160), (50, 160), (0, 110), (60, 110), (20, 140)]
    flights, airports = between([(0, start, 0, end) for start, end in ends])
    wind = dataset(60 * np.cos(np.radians(LAT))[:, None], 0)
    model = model_for(flights, airports=airports, wind=wind, max_size=2, fuel_model="nominal")
    members = np.array(list(combinations(range(len(ends)), 2)))
    solo_kg = model.solo_fuel_kg[members].sum(axis=1)
    flown_kg = solo_kg - model.fly(members).formations.saving_kg
    slack = (flown_kg - model.table(2).least_cost_kg(members).min(axis=1)) / solo_kg
    assert 0 <= slack.min() <= slack.max() < 0.01


@pytest.mark.parametrize("route", ["JFK-LHR", "LHR-JFK"])
def test_a_solo_flight_chooses_its_speed_in_the_wind(route):
    found = flowplan.route([f"{route}:A333"], wind=JETS, speed="best", fuel_model="nominal")
    points, aircraft = found.waypoints.query("route == 'solo'"), load_aircraft().loc["A333"]

    def fuel_kg(kmh):
        factor = 1 + aircraft["speed_penalty"] * (kmh / aircraft["speed_kmh"] - 1) ** 2
        air_km = kmh * hours(JETS, points["lat"], points["lon"], kmh)
        return aircraft["fuel_kg_per_km"] * factor * air_km

    best = minimize_scalar(fuel_kg, bounds=aircraft[["min_speed_kmh", "max_speed_kmh"]])
    solo_kmh = found.flights["solo_speed_kmh"].item()
    assert solo_kmh == pytest.approx(best.x, abs=1)
    assert found.solo_fuel_kg == pytest.approx(best.fun, rel=5e-5)
    assert (solo_kmh - aircraft["speed_kmh"]) * (-1 if route == "JFK-LHR" else 1) > 2


def test_a_model_that_has_been_used_can_still_go_to_another_worker():
    model, pair = model_for(example(2), wind=JETS), np.array([[0, 1]])
    size = len(pickle.dumps(model))
    least_kg = model.table(2).least_cost_kg(pair)
    assert len(sent := pickle.dumps(model)) == size
    assert pickle.loads(sent).table(2).least_cost_kg(pair) == least_kg


@pytest.fixture(scope="module")
def out(plan, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wind")
    JETS.assign_coords(time=pd.Timestamp("2026-07-15")).to_netcdf(folder / "jets.nc")
    options = {"speed": "meet", "max_shift": 10, "max_size": 2, "wind": folder / "jets.nc"}
    plan(mixed(9, seed=7), out=folder / "out", **options)
    return folder / "out", options


def test_waypoints_give_the_air_distances_and_times(out):
    legs, points, flights = (
        pd.read_csv(out[0] / f"{n}.csv") for n in ("legs", "waypoints", "flights")
    )
    planned = points[points["route"] == "planned"].groupby(["flight_id", "leg"])
    for leg in legs.itertuples():
        own = planned.get_group((leg.flight_id, leg.leg))
        km = leg.speed_kmh * hours(JETS, own["lat"], own["lon"], leg.speed_kmh)
        places = own[["lat", "lon"]].to_numpy().T
        ground_km = distance_km(places[:, :-1], places[:, 1:]).sum()
        assert leg.air_km - km == pytest.approx(leg.distance_km - ground_km, abs=0.3)
        assert (own["utc"].iloc[0], own["utc"].iloc[-1]) == (leg.from_utc, leg.to_utc)
    for flight in flights.itertuples():
        own = points[(points["route"] == "solo") & (points["flight_id"] == flight.flight_id)]
        solo = 60 * hours(JETS, own["lat"], own["lon"], flight.solo_speed_kmh)
        assert flight.solo_airborne_min == pytest.approx(solo, abs=0.03)
    features = json.loads((out[0] / "routes.geojson").read_text())["features"]
    for feature, (_, own) in zip(features, legs.iterrows(), strict=True):
        lon, lat = np.transpose(feature["geometry"]["coordinates"])
        drawn_km = distance_km((lat[:-1], lon[:-1]), (lat[1:], lon[1:])).sum()
        assert drawn_km == pytest.approx(own["distance_km"], abs=0.1) or own["size"] == 1


def test_the_store_holds_the_wind_and_a_run_resumes_wherever_the_file_now_is(plan, out):
    folder, options = out
    stored = flowplan.open_study(folder)["wind"]
    assert float(stored["u_m_per_s"].sel(lat=40, lon=-60)) == float(JETS["u"].sel(lat=40, lon=300))
    assert stored.attrs["time"] == "2026-07-15T00:00:00Z"
    before = (folder / "waypoints.csv").read_bytes()
    moved = shutil.copy(options["wind"], folder.parent / "moved.nc")
    again = plan(mixed(9, seed=7), out=folder, **options | {"wind": moved})
    assert again.summary["tasks_reused"] > 0
    assert (folder / "waypoints.csv").read_bytes() == before
    with pytest.raises(FlowplanError, match="other winds"):
        plan(mixed(9, seed=7), out=folder, **options | {"wind": jets(1)})


def test_the_report_names_the_wind_and_draws_it(out, visit):
    assert main(["report", str(out[0])]) == 0
    page = visit(out[0])
    assert ".nc, at 250 hPa, for 2026-07-15 00:00 UTC" in page.inner_text("#wind")
    tint = "Bokeh.documents.map(one => one.get_model_by_name('wind')).find(Boolean)"
    assert page.evaluate(f"new Set({tint}.data_source.data.image[0]).size") > 50


def test_single_flights_have_routes_too(plan, capsys):
    alone = plan(example(3), wind="example", max_size=1)
    assert "illustrative" in alone.summary["wind"]["source"]
    assert (alone.legs["air_km"] < 0.95 * alone.legs["distance_km"]).all()
    assert set(alone.waypoints["route"]) == {"planned", "solo"}
    assert main(["route", "LHR-JFK:B772", "--wind", "example", "--json"]) == 0
    route = json.loads(capsys.readouterr().out)
    assert route["legs"][0]["air_km"] > 1.05 * route["legs"][0]["distance_km"]
    assert len(route["waypoints"]) > 40


def test_routes_stay_inside_a_regional_file(plan):
    """The great circles pass 53° north."""
    wind = dataset(10, 0, lat=np.arange(30.0, 53), lon=np.arange(-80.0, 10))
    found = plan(listed("LHR-JFK:B772 CDG-JFK:A333"), wind=wind)
    assert len(found.formations) == 1
    assert 51.7 < found.waypoints["lat"].max() <= 52


def with_gap(lat, lon):
    return JETS.where((JETS["lat"] != lat) | (JETS["lon"] != lon))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"wind": JETS.sel(lat=slice(45, 70))}, "latitudes 46 to 70.* flight 1 lies outside"),
        ({"wind": with_gap(50, 330)}, "gap.* 50, -30, near the route of flights 0, 1"),
        ({"wind": jets(0, 215)}, "215 m/s.* aircraft of flight 1\\."),
        ({"wind": "example", "max_size": 4}, "up to 3 aircraft"),
        ({"wind_level": 200}, "without --wind"),
    ],
)
def test_a_wind_that_cannot_serve_names_the_cause_and_the_flights(plan, tmp_path, options, words):
    with pytest.raises(FlowplanError, match=words):
        plan(listed("YQB-LHR:B772 JFK-LHR:A333"), out=tmp_path / "o", **options)
    assert not (tmp_path / "o").exists()


def test_a_far_gap_or_a_far_time_is_told(plan):
    flights, wind = mixed(2, seed=0), with_gap(-60, 100)
    notes = plan(flights, wind=wind.assign_coords(time=pd.Timestamp("2005-01-23")), max_size=1)
    gap, time = notes.summary["notes"][:2]
    assert "far from these flights" in gap
    assert f"over 18 hours from the time of flights {flights['flight_id'][0]}" in time


def test_dated_flights_choose_the_time_nearest_their_middle(plan):
    wind = JETS.expand_dims(time=pd.date_range("2026-07-14", periods=16, freq="3h"))
    found = plan(mixed(4, seed=0), wind=wind, max_size=1)  # which leave about midnight
    assert found.summary["wind"]["time"] == "2026-07-15T03:00:00Z"
    with pytest.raises(FlowplanError, match=r"flights fly around 2026-07-15.* --wind-time"):
        plan(mixed(4, seed=0), wind=wind.assign_coords(time=wind["time"] - pd.Timedelta(days=9)))
    with pytest.raises(FlowplanError, match=r"16 times .* Choose one with --wind-time"):
        plan(example(4), wind=wind)


@pytest.mark.parametrize("row", [7, 10])
def test_reference_cases_in_wind(plan, shared, pinned, tmp_path, row):
    """The benchmark runs the two that take minutes."""
    case = json.loads((shared / "cases" / "realistic.json").read_text())[row]
    flights = shared / "cases" / f"{case['case']}.csv"
    options = case["options"] | {"wind": shared / "wind" / case["options"]["wind"]}
    found, solo_kg = plan(flights, out=tmp_path, **options, **pinned), case["solo_fuel_kg"]
    known_kg = solo_kg * (1 - case["best_known"] / 100)
    assert found.summary["solo_fuel_kg"] <= 1.0002 * solo_kg
    assert found.summary["fuel_kg"] <= known_kg + 0.0002 * solo_kg
    assert found.summary["solo_fuel_kg"] * (1 - found.saving_bound_percent / 100) <= known_kg
    assert found.gap_points <= 0.05
    audit(shared, tmp_path, flights, options)
