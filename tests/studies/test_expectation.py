"""A simulation's net figures, its airlines, and what holding gives."""

import numpy as np
import pandas as pd
import pytest

from flowplan import Simulation
from tests.evaluation.test_models import mixed
from tests.studies.test_simulation import delays
from tests.support.fleets import listed

pytestmark = pytest.mark.usefixtures("any_range")

FLIGHTS = mixed(24, seed=3, spread_min=40)
PAIR = listed("JFK-LHR:B772 IAD-CDG:A333").assign(airline=["BA", "AF"], departure_utc="21:00")
PRICES = {"cost_index": 20, "move_cost": 5, "burn": "in-service", "speed": "best"}


def simulate(plan, found, late, **options):
    return found.simulate(late, **{"client": plan.client, "quiet": True, "days": 3} | options)


def test_holding_gains_the_same_with_no_delay_as_with_next_to_none(plan):
    found = plan(FLIGHTS, preset="operational", max_move=3)
    none, tiny = (
        simulate(plan, found, delays(*np.linspace(0, most, 999)), max_hold=5) for most in (0, 0.01)
    )
    assert none.expected_saving_percent == pytest.approx(tiny.expected_saving_percent, abs=1e-3)
    gain = none.expected_saving_percent - found.saving_percent
    assert gain > 0.01
    assert (none.holding_points, tiny.holding_on_time_points) == pytest.approx((gain, gain))
    assert f"Holding     gives {gain:.3f} points" in repr(none)
    assert "Net" not in repr(none)


def test_holding_is_the_difference_of_two_simulations_and_the_airlines_add_up(plan):
    found = plan(FLIGHTS, preset="airline", follower_saving=10)
    held, unheld = (simulate(plan, found, "typical", days=300, max_hold=most) for most in (10, 0))
    net_kg, airlines = held.expected_net_saving_kg, held.airlines.set_index("airline")
    assert held.holding_saving_kg == pytest.approx(net_kg - unheld.expected_net_saving_kg)
    assert (held.holding_saving_kg > 0, unheld.holding_saving_kg) == (True, 0)
    assert held.formations["expected_net_saving_kg"].sum() == pytest.approx(net_kg)
    fuel_kg = held.expected_saving_kg
    totals = [found.summary["net_saving_kg"], net_kg, fuel_kg, fuel_kg - net_kg]
    assert list(airlines.sum()) == pytest.approx(totals)
    shares_kg = found.airlines.set_index("airline")["fair_share_kg"]
    assert airlines["on_time_share_kg"].to_dict() == pytest.approx(shares_kg.to_dict())
    assert held.repaired_net_saving_percent > held.expected_net_saving_percent
    assert f"Net         {held.expected_net_saving_percent:.3f}%" in repr(held)
    assert f"{airlines['expected_share_kg'].max():,.0f} kg expected" in repr(held)


def test_the_one_who_waits_pays_for_it_and_the_loss_is_shared(plan):
    found = plan(PAIR, **PRICES)
    late = delays(*[0] * 100, *[60] * 100, airport=["JFK"] * 100 + ["IAD"] * 100)
    waited = simulate(plan, found, late, max_hold=60).airlines.set_index("airline")
    planned_kg = (found.flights["saving_kg"] - found.flights["net_saving_kg"]).to_numpy()
    more_kg = waited["expected_time_cost_kg"][["BA", "AF"]] - planned_kg
    assert list(more_kg) == pytest.approx([5 * 60, 0], abs=15)  # speeds close a little of the gap

    missed, flights = simulate(plan, found, late.replace(60, 300)), found.flights
    airlines = missed.airlines.set_index("airline").loc[["BA", "AF"]]
    lost_kg = flights["solo_fuel_kg"] - flights["unpartnered_fuel_kg"]
    assert list(airlines["expected_saved_in_air_kg"]) == pytest.approx(list(lost_kg))
    detours_min = (60 * flights["detour_km"] / flights["solo_speed_kmh"]).sum()
    net_kg = lost_kg.sum() - 20 * detours_min - 5 * found.formations["shift_min"][0]
    assert list(airlines["expected_share_kg"]) == pytest.approx([net_kg / 2] * 2)


def test_a_simulation_by_an_earlier_release_has_no_airlines(plan):
    found = simulate(plan, plan(PAIR), delays(0), max_hold=5)
    newer = ("net_", "holding", "airlines", "prices_time")
    summary = {key: own for key, own in found.summary.items() if not any(n in key for n in newer)}
    older = Simulation(summary, pd.DataFrame())
    assert (len(older.airlines), list(older.airlines)) == (0, list(found.airlines))
    assert repr(older).splitlines()[:2] == repr(found).splitlines()[:2]
