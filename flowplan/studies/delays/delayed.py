"""What a plan's flights save on days when they leave late."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from flowplan.compat.formats import longer_min
from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.fuel import BURNS
from flowplan.model.objective import Objective
from flowplan.results.record import Record
from flowplan.studies.delays.catch_up import (
    AIRBORNE_MIN,
    FUEL_KG,
    HOLD_MIN,
    Itineraries,
    fly_delayed,
)
from flowplan.studies.delays.itineraries import Aircraft, PlannedLegs, itineraries_of, planned_legs
from flowplan.studies.stored import Stored

#: A hold that gains a formation less than this is within the error of its planned speeds.
_LEAST_GAIN_KG = 0.1


class Outcome(NamedTuple):
    """By (day, flight), against flying solo. One that is cancelled saves and costs nothing."""

    saved_kg: Floats  # of fuel
    time_kg: Floats  # the cost of its added minutes in the air and of its hold
    have_met: Bools  # all of its formation
    is_disturbed: Bools  # whether it flies otherwise than planned, and not merely later

    @property
    def net_kg(self) -> Floats:
        return self.saved_kg - self.time_kg


class Delayed(NamedTuple):
    """Formations of one size."""

    members: Ints
    itineraries: Itineraries
    behind: Ints  # (formation, group, member)
    objective: Objective
    #: By (formation, member), without what burn in service adds to every route.
    solo_kg: Floats
    solo_min: Floats

    @classmethod
    def of(
        cls, aircraft: Aircraft, legs: PlannedLegs, solo_kg: Floats, solo_min: Floats
    ) -> "Delayed":
        """The solo figures are by flight, and the fuel has its allowance."""
        model, members = aircraft.model, legs.members
        solo = (solo_kg - model.fleet.allowance_kg)[members], solo_min[members]
        return cls(members, *itineraries_of(aircraft, legs), model.objective, *solo)

    def fly(self, delay_min: Floats, hold_min: float) -> tuple[Floats, Floats, Floats, Bools]:
        """From delays by (day, formation, member): fuel saved, cost of time, hold, and who met."""
        delay_min, flies = np.ascontiguousarray(delay_min, float), ~np.isnan(delay_min)
        flown, have_met, _ = fly_delayed(self.itineraries, delay_min, float(hold_min))
        held_min, more_min = flown[..., HOLD_MIN], flown[..., AIRBORNE_MIN] - self.solo_min
        time_kg = self.objective.cost_kg(self.objective.kg_per_shift_min * held_min, more_min)
        return flies * (self.solo_kg - flown[..., FUEL_KG]), flies * time_kg, held_min, have_met


class DelayedPlan(NamedTuple):
    formations: list[Delayed]  # by size
    leg_rows: list[Ints]  # for each size, a row of the plan's legs by (formation, leg)
    #: By flight, as planned.
    saved_kg: Floats
    time_kg: Floats  # in the air
    shift_kg: Floats  # which is spent whatever happens on the day

    @classmethod
    def of(cls, plan: Record, stored: Stored, aircraft: Aircraft) -> "DelayedPlan":
        flights, objective = plan.flights.reset_index(drop=True), aircraft.model.objective
        solo_kg: Floats = flights["solo_fuel_kg"].to_numpy()
        saved_kg: Floats = solo_kg - flights["fuel_kg"].to_numpy()
        zero: Floats = np.zeros(len(flights))
        solo_min, time_kg, shift_kg = zero, zero, zero
        if objective.kg_per_hour:  # never in version 0.1, which lacks these columns
            solo_min = (
                flights["solo_airborne_min"] - BURNS[stored.options.burn].added_min
            ).to_numpy()
            time_kg = objective.kg_per_hour / 60 * longer_min(flights).to_numpy()
        if objective.kg_per_shift_min:
            shift_kg = (saved_kg - time_kg - flights["net_saving_kg"]).to_numpy()
        by_size = list(planned_legs(flights, plan.legs))
        formations = [Delayed.of(aircraft, legs, solo_kg, solo_min) for legs, _ in by_size]
        return cls(formations, [rows for _, rows in by_size], saved_kg, time_kg, shift_kg)

    def fly(self, delay_min: Floats, hold_min: float) -> Outcome:
        """From delays by (day, flight), where NaN is a cancellation."""
        flies = ~np.isnan(delay_min)
        days = Outcome(flies * self.saved_kg, flies * self.time_kg, flies, np.zeros_like(flies))
        for formations in self.formations:
            members = formations.members
            saved_kg, time_kg, held_min, have_met = formations.fly(delay_min[:, members], hold_min)
            gain_kg = (saved_kg - time_kg - (self.saved_kg - self.time_kg)[members]).sum(axis=-1)
            # Flown again, an undisturbed formation would differ from its plan by rounding alone.
            is_disturbed = np.ptp(delay_min[:, members], axis=-1) != 0
            is_disturbed |= held_min.any(axis=-1) & (gain_kg > _LEAST_GAIN_KG)
            day, row = np.nonzero(is_disturbed)
            flights = day[:, None], members[row]
            days.saved_kg[flights], days.time_kg[flights] = saved_kg[day, row], time_kg[day, row]
            days.have_met[flights], days.is_disturbed[flights] = have_met[day, row, None], True
        return days

    def net_saving_kg(self, delay_min: Floats, hold_min: float) -> float:
        """Of all flights on one day."""
        return float(self.fly(delay_min[None], hold_min).net_kg.sum() - self.shift_kg.sum())


def aircraft_of(plan: Record, stored: Stored, model: FlightModel) -> Aircraft:
    solo_kmh = plan.flights.get("solo_speed_kmh", pd.Series(model.fleet.speed_kmh))
    return Aircraft(model, stored.ranged_fleet, np.asarray(solo_kmh, dtype=float))
