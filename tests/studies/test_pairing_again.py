"""Pairing again keeps the plan's rules. The fleet is four twins, of which any two can pair."""

from dataclasses import replace

import numpy as np
import pytest

from flowplan.evaluation.compose import compose
from flowplan.readers.rules import rules_of
from flowplan.studies.delays import pairing_again
from flowplan.studies.delays.delayed import DelayedPlan, aircraft_of
from flowplan.studies.stored import stored
from tests.support.fleets import listed

TWINS = listed("JFK-LHR:A333 " * 4).assign(flight_id=list("ABCD"), departure_utc="21:00")


@pytest.mark.parametrize(
    ("rules", "pairs"),
    [
        ({}, 2),
        ({"max_formations": 1}, 1),
        ({"apart": ("{0}+{2}",)}, 1),
        ({"together": ("{0}+{1}",)}, 0),
    ],
)
def test_each_pair_is_split_by_delay_and_may_swap_partners(plan, rules, pairs):
    found = plan(TWINS, max_size=2, cost_index=20, move_cost=20, speed="best")
    names = " ".join(found.formations["members"]).split()
    rules = {n: (v[0].format(*names),) if isinstance(v, tuple) else v for n, v in rules.items()}
    held = stored(found, found.store)
    options = replace(held.options, **rules)
    held = replace(held, options=options, rules=rules_of(held.schedule, options))
    aircraft = aircraft_of(found, held, compose(held.schedule, options, held.rules))
    departure_min = held.schedule.departure_min
    likely = np.unique(pairing_again.likely_pairs(aircraft, departure_min, np.arange(4)), axis=0)
    others = [pairing_again.stand_bys(aircraft, departure_min, likely)]
    delay_min = 300.0 * TWINS["flight_id"].isin(names[1::2]).to_numpy()

    delayed, limits = DelayedPlan.of(found, held, aircraft), pairing_again.Limits.of(held)
    gains_kg = pairing_again.gains_kg(delayed, others, delay_min, 0, limits)
    each_kg = found.formations[["saving_kg", "net_saving_kg"]].iloc[0]
    assert gains_kg == pytest.approx(tuple(pairs * each_kg), abs=5)
