from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import flowplan
from flowplan.readers.reference import load_aircraft
from flowplan.routing import fermat, orders
from flowplan.routing.kernel import Refinement, route_network
from flowplan.routing.router import Groups, Router
from flowplan.routing.vectors import Vec2, Vec3, norm
from tests.support import brute_force
from tests.support.fleets import DISCOUNTS, TYPES, between, example, fleet_of, worldwide

pytestmark = pytest.mark.usefixtures("any_range")

MODELS = ["breguet", "nominal"]


def route_between(places, aircraft, **options):
    flights, airports = between(places, aircraft)
    names = flights["origin"] + "-" + flights["destination"] + ":" + flights["aircraft"]
    return flowplan.route(list(names), airports=airports, **options)


def test_the_papers_worked_example():
    pair = ["ATL-BCN:A343", "CVG-FRA:A343"]
    figures = (
        load_aircraft(None).loc[["A343"]].assign(climb_km=310, descent_km=235, fuel_kg_per_km=1)
    )
    options = {"fuel_model": "nominal", "aircraft": figures.reset_index()}
    two = flowplan.route(pair, **options)
    assert two.solo_fuel_kg == pytest.approx(14_359, abs=1)
    assert two.fuel_kg == pytest.approx(13_622, abs=2)

    three = flowplan.route([*pair, "MIA-ZRH:A343"], **options)
    assert three.saving_percent == pytest.approx(8.4, abs=0.05)
    sizes = three.legs.groupby("flight_id", sort=False)["size"].apply(list)
    assert list(sizes) == [[1, 2, 3, 1], [1, 3, 2, 1], [1, 2, 3, 2, 1]]


@pytest.mark.parametrize("types", [("A343", "A343"), ("B763", "B77W"), ("B744", "A333")])
def test_legs_meet_at_the_angles_of_equation_3(types):
    found = flowplan.route([f"MIA-LIS:{types[0]}", f"ORD-LHR:{types[1]}"], fuel_model="nominal")
    a, b = load_aircraft(None).loc[list(types), "fuel_kg_per_km"]
    c = 0.9 * (a + b)
    expected = np.arccos(
        [(c * c - a * a - b * b) / (2 * a * b), (a * a - b * b - c * c) / (2 * b * c)]
    )
    legs = found.legs[["from_lat", "from_lon", "to_lat", "to_lon"]].to_numpy().reshape(2, 3, 2, 2)
    assert found.legs["distance_km"].min() > 320, "neither point may lie on a climb circle"
    for point, ends in (
        (legs[0, 1, 0], (*legs[:, 0, 0], legs[0, 1, 1])),
        (legs[0, 1, 1], (*legs[:, 2, 1], legs[0, 1, 0])),
    ):
        bearings = [brute_force.bearing_deg(point, end) for end in ends]
        between_legs = [abs((x - y + 180) % 360 - 180) for x, y in pairwise(bearings)]
        # A and B are θ_C apart, the angle opposite the shared leg; B and the shared leg θ_A.
        assert between_legs == pytest.approx(np.degrees(expected), abs=0.01)


def test_the_back_vertex_makes_a_triangle_of_the_weights():
    a, b = Vec2(0.0, 0.0), Vec2(0.0, 9.0)
    back = fermat.back_vertex(a, b, Vec3(4.0, 6.0, 9.0), Vec2(50.0, 3.0))
    assert (norm(back - a), norm(back - b)) == pytest.approx((6, 4))
    assert back.x < 0


def test_the_construction_alone_is_near_the_optimum():
    fleet, members = fleet_of(example()), np.random.default_rng(0).integers(210, size=(2000, 2))
    unrefined = Refinement(1.0, 1.0, 1.0, 1.0, 1.0, 1.0, max_steps=0)
    exits, network = np.tile([0, 1], (2000, 1)), orders.network(2, 0, 0)
    nothing, points = np.empty((0, 0, 0)), np.empty((2000, 6, 3))
    start_kg, _ = route_network(
        fleet,
        DISCOUNTS,
        network,
        members,
        exits,
        nothing,
        np.empty((0, 0)),
        unrefined,
        nothing,
        points,
    )
    excess = start_kg / Router(fleet, DISCOUNTS).best(Groups(members)).cost_kg - 1
    assert np.median(excess) < 5e-4
    assert excess.max() < 2e-2


AWKWARD = {
    "shared origin": [(40, -74, 51, 0), (40, -74, 41, 12)],
    "identical": [(40, -74, 51, 0), (40, -74, 51, 0)],
    "one behind the other": [(0, 0, 0, 60), (0, 10, 0, 50)],
    "date line": [(35, 140, 37, -122), (37, 127, 47, -122)],
    "over the pole": [(60, 10, 60, -170), (62, 25, 61, -150)],
    "from the pole": [(90, 0, 40, 10), (88, 100, 42, 20)],
    "to the other pole": [(-40, 170, -90, 0), (-43, 147, -90, 0)],
    "near antipodes": [(40.5, -3.6, -41.3, 174.8), (38.8, -9.1, -37, 174.8)],
    "antipodes": [(10, 20, -10, -160), (12, 21, -9, -158)],
    "too short to cruise": [(51.5, 0, 52, 2), (51, 0, 52.3, 3)],
    "opposite ways": [(40, -74, 51, 0), (51, 0, 40, -74)],
    "crossing": [(0, -30, 0, 30), (-30, 0, 30, 0)],
    "far apart": [(40, -74, 51, 0), (-34, 151, 1, 104)],
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize(
    ("types", "model"), [(["A333", "B772"], "breguet"), (["CRJ9", "A388"], "nominal")]
)
def test_awkward_pairs_match_brute_force(name, types, model):
    figures = load_aircraft(None).loc[types].to_dict("records")
    searched_kg = brute_force.least_pair_fuel_kg(AWKWARD[name], figures, model)
    found = route_between(AWKWARD[name], types, fuel_model=model)
    assert searched_kg * (1 - 3e-4) < found.fuel_kg < searched_kg * (1 + 1e-6)
    join, part = (
        found.legs.loc[1, ["from_lat", "from_lon", "to_lat", "to_lon"]]
        .to_numpy(float)
        .reshape(2, 2)
    )
    reflown_kg = brute_force.pair_fuel_kg(AWKWARD[name], figures, model, join, part)
    assert found.fuel_kg == pytest.approx(reflown_kg, rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_no_search_beats_the_geometric_method(seed):
    """The paper's verification (II.H), on random transatlantic pairs."""
    rng = np.random.default_rng(seed)
    places = rng.uniform([25, -122, 38, -9], [48, -71, 60, 30], size=(2, 4))
    types, model = list(rng.choice(TYPES, 2)), MODELS[seed % 2]
    figures = load_aircraft(None).loc[types].to_dict("records")
    searched_kg = brute_force.least_pair_fuel_kg(places, figures, model)
    found_kg = route_between(places, types, fuel_model=model).fuel_kg
    assert searched_kg * (1 - 1e-4) < found_kg < searched_kg * (1 + 1e-6)


@pytest.mark.parametrize("size", range(2, 8))
def test_identical_flights_share_all_of_their_cruise(size):
    found = flowplan.route(["JFK-LHR:B772"] * size, fuel_model="nominal")
    figures = load_aircraft(None).loc["B772"]
    direct_km = found.solo_fuel_kg / size / figures["fuel_kg_per_km"]
    cruise = 1 - (figures["climb_km"] + figures["descent_km"]) / direct_km
    assert found.saving_percent == pytest.approx(100 * cruise * (1 - DISCOUNTS[size - 1]), abs=1e-4)
    assert list(found.legs["size"]) == [1, size, 1] * size


@pytest.mark.parametrize(("size", "trees"), [(2, 1), (3, 3), (4, 15), (5, 105), (6, 945)])
def test_every_order_is_listed_once(size, trees):
    assert len(set(orders.catalogue(size).trees)) == trees == orders.order_count(size) ** 0.5


def test_searched_orders_are_close_to_the_best():
    router = Router(fleet_of(example()), DISCOUNTS)
    groups = Groups(np.random.default_rng(1).integers(210, size=(200, 4)))
    excess = router.search(groups).cost_kg / router.best(groups).cost_kg - 1
    assert excess.min() > -1e-6
    assert np.quantile(excess, 0.9) < 1e-5


WORLD = {model: fleet_of(worldwide(300, seed=0), model) for model in MODELS}
ATLANTIC = {model: fleet_of(example(), model) for model in MODELS}
formations = st.lists(st.integers(0, 209), min_size=2, max_size=4)
discounts = st.lists(st.floats(0.3, 1), min_size=3, max_size=3).map(
    lambda values: np.array([1, *sorted(values, reverse=True)])
)


def best_kg(fleet, members, discounts=DISCOUNTS):
    return Router(fleet, discounts).best(Groups(np.array([members]))).cost_kg[0]


@given(formations, st.sampled_from(MODELS), st.integers(0, 1000))
def test_turning_the_globe_and_reordering_change_nothing(members, model, seed):
    fleet, turn = ATLANTIC[model], Rotation.random(rng=seed).as_matrix()
    turned = fleet._replace(origin=fleet.origin @ turn, destination=fleet.destination @ turn)
    shuffled = np.random.default_rng(seed).permutation(members)
    assert best_kg(turned, shuffled) == pytest.approx(best_kg(fleet, members), rel=1e-6)


@settings(max_examples=200)
@given(formations, st.sampled_from(MODELS), discounts, st.sampled_from([WORLD, ATLANTIC]))
def test_a_formation_is_never_cheaper_than_its_discount_allows(members, model, discounts, fleets):
    fleet = fleets[model]
    least_kg = fleet.fuel_kg(*fleet.ideal_km(fleet.direct_km, discounts[len(members) - 1]))
    assert least_kg[members].sum() * (1 - 1e-9) <= best_kg(fleet, members, discounts) < np.inf


def test_a_route_does_not_depend_on_its_neighbours_in_the_batch():
    router = Router(WORLD["breguet"], DISCOUNTS)
    members = np.random.default_rng(2).integers(300, size=(101, 3))
    every, some = (router.best(Groups(rows)).cost_kg for rows in (members, members[::-3]))
    assert np.array_equal(every[::-3], some)


@pytest.mark.parametrize("model", MODELS)
def test_reference_routes(shared, pinned, model):
    rows = pd.read_csv(shared / "cases" / "routes.csv")
    names = rows["flights"].str.split().explode()
    flights = names.str.extract(r"(?P<origin>\w+)-(?P<destination>\w+):(?P<aircraft>\w+)")
    fleet = fleet_of(flights, model, **pinned)
    for number, row in rows.iterrows():
        members = np.flatnonzero(names.index == number)
        solo_kg = fleet.fuel_kg(fleet.direct_km, fleet.direct_km)[members].sum()
        expected = pytest.approx((row[f"{model}_kg"], row[f"solo_{model}_kg"]), rel=1e-5)
        assert (best_kg(fleet, members), solo_kg) == expected, row
        if number % 13 == 0:  # this reads the pinned tables again each time
            found = flowplan.route(row["flights"].split(), fuel_model=model, **pinned)
            assert (found.fuel_kg, found.solo_fuel_kg) == expected, row
