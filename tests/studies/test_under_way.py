"""One late day's rows, against brute force and the independent checker."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from flowplan.evaluation.compose import compose
from flowplan.model.timing import minutes_of
from flowplan.results import folder
from flowplan.studies.delays.delayed import DelayedPlan, aircraft_of
from flowplan.studies.delays.under_way import flown_late
from flowplan.studies.stored import stored
from tests.support.fleets import listed

pytestmark = pytest.mark.usefixtures("any_range")

PAIR = listed("JFK-LHR:B772 IAD-CDG:A333").assign(departure_utc=["21:30", "21:00"])
PRICES = {"cost_index": 20, "move_cost": 5, "burn": "in-service"}
IN_LINE = {"lead": "fixed", "wake": "mass", "follower_saving": 12}


def parts_of(found):
    held = stored(found, found.store)
    return found, held, compose(held.schedule, held.options, held.rules)


def by_flight(found, minutes):
    return pd.Series(minutes, found.flights["flight_id"], dtype=float)


def least_cost_kg(found, aircraft, delay_min, hold_min, prices):
    """Of a pair under nominal fuel, over a grid of meeting points, holds and the first's speeds."""
    share = np.linspace(0, 1, 3001)[:, None, None]
    held_min = np.linspace(-hold_min, hold_min, 21)[:, None]  # by the first, or else the second
    cost_kg, apart_kg, later_min = prices["move_cost"] * abs(held_min), 0, None
    for (_, flight), late_min in zip(found.flights.iterrows(), delay_min, strict=True):
        legs, own = (
            found.legs[found.legs["flight_id"] == flight["flight_id"]],
            aircraft.loc[flight["aircraft"]],
        )
        km, planned_kmh = legs["distance_km"].to_numpy(), legs["speed_kmh"].to_numpy()

        def kg_per_km(kmh, drag=1.0, own=own):
            burn = 1.1 * own["fuel_kg_per_km"] * drag * (1 + 4 * (kmh / own["speed_kmh"] - 1) ** 2)
            return burn + 60 * prices["cost_index"] / kmh

        alone_km, planned_min = km[0] + share * km[1], 60 * km[0] / planned_kmh[0]
        if later_min is None:
            kmh = np.linspace(0.9, 1.05, 76) * own["speed_kmh"]
            later_min = late_min + held_min.clip(min=0) + 60 * alone_km / kmh - planned_min
        else:
            minutes = later_min - late_min + held_min.clip(max=0) + planned_min
            kmh = 60 * alone_km / minutes.clip(min=1)
            cost_kg = np.where(abs(kmh / own["speed_kmh"] - 0.975) <= 0.075, cost_kg, np.inf)
        cost_kg = cost_kg + alone_km * kg_per_km(kmh) + km[2] * kg_per_km(planned_kmh[2])
        cost_kg = cost_kg + (1 - share) * km[1] * kg_per_km(planned_kmh[1], 0.9)
        apart_kg += km.sum() * kg_per_km(flight["solo_speed_kmh"])
    return min(cost_kg.min(), apart_kg)


def simulated_kg(found, held, model, delay_min, hold_min):
    delayed = DelayedPlan.of(found, held, aircraft_of(found, held, model))
    return delayed.net_saving_kg(np.array(delay_min, dtype=float), hold_min)


@pytest.mark.parametrize("move_cost", [0, 8, 60])
def test_a_pair_meets_at_least_cost(plan, move_cost):
    aircraft = pd.DataFrame(
        {"speed_kmh": [890, 870], "fuel_kg_per_km": [7.5, 6.5]}, ["B772", "A333"]
    )
    prices = PRICES | {"move_cost": move_cost}
    options = {"fuel_model": "nominal", "speed": "meet", "max_shift": 5, **prices}
    found = plan(PAIR, aircraft=aircraft.reset_index(names="type"), **options)
    parts, planned_kg = parts_of(found), least_cost_kg(found, aircraft, [0, 0], 0, prices)
    sizes = set()
    for delay_min in ([0, 0], [3, 0], [0, 12], [25, 0], [0, 40], [200, 0]):
        lost_kg = least_cost_kg(found, aircraft, delay_min, 10, prices) - planned_kg
        exact_kg = simulated_kg(*parts, delay_min, 10)
        assert exact_kg == pytest.approx(found.summary["net_saving_kg"] - lost_kg, abs=8)
        flights, legs, _ = flown_late(*parts, by_flight(found, delay_min), 10)
        assert flights["net_saving_kg"].sum() == pytest.approx(exact_kg)
        sizes.add((len(legs), flights["formation"].count()))
    assert sizes == {(6, 2), (8, 2), (6, 0)}  # at the join, further on, and never


def test_an_undisturbed_formation_is_unchanged_but_for_its_times(plan):
    found = plan(PAIR, speed="best", **PRICES)
    flights, legs, points = flown_late(*parts_of(found), by_flight(found, 0), 0)
    pd.testing.assert_frame_equal(flights, found.flights[flights.columns])
    pd.testing.assert_frame_equal(legs, found.legs)
    assert set(found.flights) - set(flights) == {"saving_kg", "fair_share_kg", "transfer_kg"}
    assert points is None
    later = flown_late(*parts_of(found), by_flight(found, 7), 0)[1]
    assert minutes_of(later["to_utc"])[0] - minutes_of(legs["to_utc"])[0] == pytest.approx(7)


def test_a_cancelled_partner_leaves_the_detour_and_half_a_formation_is_refused(plan):
    found = plan(PAIR, speed="best", **PRICES)
    parts, delay_min = parts_of(found), by_flight(found, [4, np.nan])
    flights, legs, _ = flown_late(*parts, delay_min, 10)
    assert list(flights["fuel_kg"]) == pytest.approx([found.flights["unpartnered_fuel_kg"][0]])
    assert (list(legs["size"]), legs["formation"].count()) == ([1, 1, 1], 0)
    assert flights["shift_min"][0] == found.flights["shift_min"][0]
    with pytest.raises(ValueError, match="others of its formation"):
        flown_late(*parts, delay_min[:1], 10)


def test_four_that_become_two_pairs_have_two_names(plan):
    found = plan(listed("JFK-LHR:A333 " * 2 + "BOS-CDG:A333 " * 2), max_size=4)
    flights = flown_late(*parts_of(found), by_flight(found, [0, 0, 300, 300]), 0)[0]
    assert list(flights["formation"]) == ["F1b", "F1b", "F1", "F1"]


@pytest.mark.parametrize(
    ("options", "files"),
    [
        ({"max_size": 4, "speed": "best", **IN_LINE, **PRICES}, {}),
        ({"max_size": 3, "speed": "meet", "max_shift": 20}, {"wind": "wind/gfs-2011-01-15.nc"}),
        ({"max_size": 2, "speed": "best", **IN_LINE}, {"zone": "cases/north-atlantic.geojson"}),
    ],
)
def test_late_rows_can_be_flown_and_be_late_again(plan, shared, pinned, tmp_path, options, files):
    options = options | {name: shared / path for name, path in files.items()}
    listing = pd.read_csv(shared / "cases/transatlantic-210.csv").sample(9, random_state=1)
    listing = listing.reset_index(drop=True).assign(
        departure_utc=[f"21:{5 * n:02}" for n in range(9)]
    )
    found, held, model = parts_of(plan(listing, **options, **pinned))
    words = [f"--{n.replace('_', '-')}={v}" for n, v in options.items() if n != "max_size"]
    rng, counts = np.random.default_rng(0), [len(found.legs)]
    for most_min in (25, 25, 60):
        delay_min = by_flight(found, rng.integers(0, most_min, 9))
        flights, legs, points = flown_late(found, held, model, delay_min, 3)
        # In wind, the simulation gives each leg its mean tailwind.
        assert flights["net_saving_kg"].sum() == pytest.approx(
            simulated_kg(found, held, model, delay_min, 3), rel=0.02 if "wind" in files else 1e-6
        )
        held_min = flights["shift_min"] - found.flights["shift_min"]
        tie_min = 0.5 if "wind" in files else 1e-9  # see `stretches.Formation.fly`
        assert held_min.between(0, 3 + tie_min).all()
        before, after = (
            minutes_of(own["new_departure_utc"])[0] for own in (found.flights, flights)
        )
        assert (after - before) % 1440 == pytest.approx(held_min + delay_min.to_numpy(), abs=0.02)

        moved_min = minutes_of(listing["departure_utc"])[0] + delay_min.to_numpy()
        listing = listing.assign(departure_utc=held.schedule.clock(moved_min))
        percent = 100 * (1 - flights["fuel_kg"].sum() / flights["solo_fuel_kg"].sum())
        net = 100 * flights["net_saving_kg"].sum() / flights["solo_fuel_kg"].sum()
        summary = found.summary | {"saving_percent": percent, "net_saving_percent": net}
        tables = {"flights": flights, "legs": legs, "waypoints": points, "list": listing}
        for name, table in tables.items():
            if table is not None:
                (tmp_path / f"{name}.csv").write_bytes(folder.as_csv(table))
        (tmp_path / "summary.json").write_text(json.dumps(summary))
        checker = [
            sys.executable,
            "-B",
            shared / "tools/check_plan.py",
            tmp_path,
            tmp_path / "list.csv",
        ]
        # With a limit it checks that they meet. Holds are priced by the minute, and not as shifts.
        checked = subprocess.run(
            [*checker, *words, "--max-shift=999"], capture_output=True, text=True, check=False
        )
        *faults, verdict = checked.stdout.splitlines()
        assert "re-flown" in verdict, checked.stderr
        assert set(faults) <= ({"summary: wrong net saving"} if "move_cost" in options else set())

        is_there = found.formations["formation"].isin(flights["formation"])
        found = replace(
            found,
            summary=summary,
            flights=flights.assign(fair_share_kg=flights["net_saving_kg"]),
            formations=found.formations[is_there],
            legs=legs,
            waypoints=points,
        )
        nearly = pd.DataFrame({"delay_min": np.linspace(0, 1e-3, 999)})
        again = found.simulate(nearly, days=2, client=plan.client, quiet=True)
        assert again.expected_net_saving_percent == pytest.approx(net, abs=0.003)
        counts.append(len(legs))
    assert max(counts) > counts[0]
