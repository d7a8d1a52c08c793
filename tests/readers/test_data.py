"""The aircraft table and the example timetable that ship with the package."""

import subprocess
import sys
from importlib.resources import files
from pathlib import Path
from zoneinfo import available_timezones

import airportsdata
import pandas as pd
import pytest

from flowplan.readers.reference import Airports

DATA = files("flowplan") / "data"
SCRIPTS = Path(__file__).parents[2] / "scripts"

#: Cruise burn on flights over 3,000 km: medians computed from the EUROCONTROL PRC 2025 data
#: challenge.
MEASURED_KG_PER_H = {
    "A332": 5_233,
    "A333": 5_520,
    "A359": 5_621,
    "B744": 10_000,
    "B772": 6_639,
    "B77W": 8_003,
    "B788": 4_763,
    "B789": 5_495,
}


def read(name):
    with (DATA / name).open(encoding="utf-8") as file:
        return pd.read_csv(file)


@pytest.fixture(scope="module")
def aircraft():
    return read("aircraft.csv").set_index("type")


@pytest.fixture(scope="module")
def flights():
    return read("transatlantic.csv")


@pytest.fixture(scope="module")
def airports():
    return pd.DataFrame.from_dict(airportsdata.load("IATA"), orient="index")


def test_aircraft_table_has_68_named_types(aircraft):
    assert ",".join(aircraft.columns) == (
        "name,zero_fuel_mass_kg,gamma,fuel_kg_per_km,speed_kmh,climb_km,descent_km,"
        "min_speed_kmh,max_speed_kmh,speed_penalty"
    )
    assert len(aircraft) == 68
    assert aircraft.index.is_unique
    assert aircraft.index.str.fullmatch(r"[A-Z][A-Z0-9]{3}").all()
    assert aircraft["name"].is_unique
    assert aircraft.loc["A333", "name"] == "Airbus A330-300"


@pytest.mark.parametrize(
    ("column", "low", "high"),
    [
        ("zero_fuel_mass_kg", 10_000, 400_000),
        ("gamma", 0.005, 0.025),
        ("fuel_kg_per_km", 1, 15),
        ("speed_kmh", 650, 950),
        ("climb_km", 100, 400),
        ("descent_km", 100, 300),
    ],
)
def test_aircraft_figures_are_sane(aircraft, column, low, high):
    assert aircraft.index[~aircraft[column].between(low, high)].tolist() == []


def test_gamma_and_nominal_burn_agree_at_a_mid_cruise_mass(aircraft):
    mass_kg = (aircraft["fuel_kg_per_km"] / aircraft["gamma"]) ** 2
    assert (mass_kg / aircraft["zero_fuel_mass_kg"]).between(1.05, 1.3).all()


@pytest.mark.parametrize(("designator", "measured_kg_per_h"), MEASURED_KG_PER_H.items())
def test_nominal_burn_is_near_measured(aircraft, designator, measured_kg_per_h):
    row = aircraft.loc[designator]
    assert row.fuel_kg_per_km * row.speed_kmh == pytest.approx(measured_kg_per_h, rel=0.15)


@pytest.mark.parametrize(("designator", "measured_kg_per_h"), MEASURED_KG_PER_H.items())
def test_breguet_burn_is_near_measured(aircraft, designator, measured_kg_per_h):
    row = aircraft.loc[designator]
    distance_km = 6_500
    fall = row.gamma * distance_km / 2  # in √mass, over the flight
    start = row.zero_fuel_mass_kg**0.5 + 1.1 * fall
    fuel_kg = start**2 - (start - fall) ** 2
    assert fuel_kg / (distance_km / row.speed_kmh) == pytest.approx(measured_kg_per_h, rel=0.15)


def test_script_reproduces_the_example(tmp_path):
    output = tmp_path / "flights.csv"
    subprocess.run([sys.executable, SCRIPTS / "make_example.py", output], check=True)
    assert output.read_bytes() == (DATA / "transatlantic.csv").read_bytes()


def test_example_is_a_daily_timetable_of_210_distinct_routes(flights):
    assert ",".join(flights) == "flight_id,airline,origin,destination,aircraft,departure_utc"
    assert len(flights) == 210
    assert not flights.duplicated(["origin", "destination"]).any()
    assert flights["flight_id"].is_unique
    assert flights["flight_id"].str[:2].eq(flights["airline"]).all()
    assert flights["departure_utc"].str.fullmatch(r"([01]\d|2[0-3]):[0-5]\d").all()


def test_example_flies_east_from_the_us_to_europe(flights, airports):
    origins = airports.loc[flights["origin"]]
    destinations = airports.loc[flights["destination"]]
    assert origins["country"].eq("US").all()
    assert destinations["lat"].between(35, 70).all()
    assert destinations["lon"].between(-25, 30).all()
    assert origins["lon"].max() < destinations["lon"].min()


def test_example_uses_known_types(flights, aircraft):
    assert set(flights["aircraft"]) <= set(aircraft.index)


def test_reference_tables_fit_together(aircraft):
    designators = set(read("aircraft_codes.csv")["icao"])
    assert set(read("bts_types.csv")["icao"]) <= designators
    assert set(aircraft.index) <= set(read("aircraft_ranges.csv")["icao"]) <= designators
    airports = Airports()
    assert set(airports.table["tz"]) <= available_timezones() | {""}
    assert all(map(airports.code, " ".join(read("cities.csv")["airports"]).split()))
