"""Seeded fleets to test on."""

import numpy as np
import pandas as pd

from flowplan.evaluation.compose import compose
from flowplan.model.earth import RADIUS_KM, lat_lon_deg
from flowplan.model.options import PAPER_DISCOUNTS, Options
from flowplan.readers.flights.schedule import read_schedule
from flowplan.readers.reference import DATA
from flowplan.readers.rules import rules_of
from flowplan.readers.wind.fit import with_wind

DISCOUNTS = np.array([1.0, *PAPER_DISCOUNTS])
TYPES = ["A320", "B738", "B752", "B763", "A333", "B789", "B77W", "B744", "A388"]
HUBS = """JFK EWR BOS IAD ORD ATL MIA LAX SFO SEA YYZ ANC HNL MEX BOG GRU EZE SCL LHR LGW CDG AMS
FRA MAD LIS FCO HEL KEF IST DXB DOH DEL SIN BKK HKG PEK ICN NRT HND SYD MEL AKL PPT JNB NBO LOS"""
ALLIANCE = {"BA": "oneworld", "AA": "oneworld", "DL": "SkyTeam", "AF": "SkyTeam", "B6": "B6"}
MIDNIGHT = pd.Timestamp("2026-07-15", tz="UTC")


def example(count=210, seed=0):
    flights = pd.read_csv(DATA / "transatlantic.csv", keep_default_na=False)
    return flights.sample(count, random_state=seed).sort_index(ignore_index=True)


def worldwide(count, seed):
    """Flights between hubs all over the world, short and long, some of them identical."""
    rng = np.random.default_rng(seed)
    routes = [rng.choice(HUBS.split(), 2, replace=False) for _ in range(count)]
    flights = pd.DataFrame(routes, columns=["origin", "destination"])
    flights["aircraft"] = rng.choice(TYPES, count)
    flights.iloc[-(count // 6) :] = flights.iloc[rng.integers(3, size=count // 6)]
    return flights.assign(flight_id=[f"X{number}" for number in range(count)])


def fleet_of(flights, fuel_model="breguet", **options):
    return read_schedule(flights, Options(**options)).fleet(fuel_model)


def model_for(flights, **options):
    options = Options.parse(options)
    schedule = read_schedule(flights, options)
    schedule = with_wind(schedule, options) if options.wind else schedule
    return compose(schedule, options, rules_of(schedule, options))


def listed(names):
    """Flights from text such as `JFK-LHR:B772 BOS-CDG:A333`."""
    pattern = r"(?P<origin>\w+)-(?P<destination>\w+):(?P<aircraft>\w+)"
    return pd.Series(names.split()).str.extract(pattern).rename_axis("flight_id").reset_index()


def far_flung(count, seed, least_km=12_000, most_km=20_000):
    """Very long flights anywhere on the globe, as `between` gives them."""
    rng = np.random.default_rng(seed)
    origin, aside = rng.normal(size=(2, count, 3))
    origin /= np.linalg.norm(origin, axis=1, keepdims=True)
    ahead = np.cross(origin, aside)
    ahead /= np.linalg.norm(ahead, axis=1, keepdims=True)
    angle = rng.uniform(least_km, most_km, (count, 1)) / RADIUS_KM
    ends = origin, origin * np.cos(angle) + ahead * np.sin(angle)
    places = np.column_stack([*lat_lon_deg(ends[0]), *lat_lon_deg(ends[1])])
    return between(places, rng.choice(["A345", "B77L", "B788", "B744", "A388"], count))


def between(places, aircraft="A333"):
    """Flights between (lat, lon, lat, lon), and the airport table that they need."""
    codes = [f"P{number:03}" for number in range(2 * len(places))]
    airports = pd.DataFrame(np.reshape(places, (-1, 2)), columns=["lat", "lon"]).assign(code=codes)
    flights = pd.DataFrame({"origin": codes[::2], "destination": codes[1::2], "aircraft": aircraft})
    return flights.rename_axis("flight_id").reset_index(), airports


def around_midnight(flights, seed, dated=False, spread_min=70):
    rng = np.random.default_rng(seed)
    times = MIDNIGHT + pd.to_timedelta(rng.integers(-spread_min, spread_min, len(flights)), "min")
    return flights.assign(
        airline=rng.choice(list(ALLIANCE), len(flights)),
        departure_utc=times if dated else times.strftime("%H:%M"),
    )
