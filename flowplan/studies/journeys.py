"""Formations as the model of delay takes them, from a plan's table of legs or freshly flown."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from flowplan.flying import sharing
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.fleet import Fleet
from flowplan.model.fuel import marginal_kg_per_km
from flowplan.results.record import Record
from flowplan.studies.late import AIR_KM, KMH, Journeys, fly_late


class Aircraft(NamedTuple):
    planned: Fleet  # as the plan's model has them
    ranged: Fleet  # with the speeds that they can really fly
    lead: sharing.Lead


class Party(NamedTuple):
    """Formations of one size."""

    members: Ints
    journeys: Journeys
    solo_kg: Floats  # by (formation, member)
    planned_kg: Floats  # by formation, if all leave equally late

    def savings_kg(self, delay_min: Floats, hold_min: float) -> tuple[Floats, Bools]:
        """By (day, formation), from delays by (day, formation, member), and whether all met."""
        fuel_kg, have_met = fly_late(
            self.journeys, np.ascontiguousarray(delay_min), float(hold_min)
        )
        is_as_planned = np.ptp(delay_min, axis=-1) == 0
        solo_kg = (self.solo_kg * ~np.isnan(delay_min)).sum(axis=-1)
        return solo_kg - np.where(is_as_planned, self.planned_kg, fuel_kg), have_met | is_as_planned


def journeys_of(aircraft: Aircraft, members: Ints, company: Ints, legs: Floats) -> Journeys:
    """`legs` may lack speeds, as plans of version 0.1 do."""
    flights, ranged = aircraft.planned.take(members), aircraft.ranged.take(members)
    size, rates = members.shape[1], (flights.rate_kg_per_km, flights.growth_kg_per_km2)
    km = ((company[:, None] >> np.arange(size)[:, None] & 1) * legs[:, None, :, AIR_KM]).sum(
        axis=-1
    )
    weight = marginal_kg_per_km(*rates, km, aircraft.lead.discounts[size - 1] * km)[1]
    terms = sharing.agree(aircraft.lead, flights, weight)
    usual_kmh = np.take_along_axis(terms.speed_kmh, company, axis=1)
    legs[..., KMH] = np.where(legs[..., KMH] > 0, legs[..., KMH], usual_kmh)
    speeds = ranged.speed_kmh, ranged.min_speed_kmh, ranged.max_speed_kmh, ranged.speed_penalty
    factor = np.nan_to_num(terms.factors(flights), posinf=1.0)  # those who cannot share, do not
    figures = np.stack([*rates, weight, *speeds], axis=-1)
    return Journeys._make(
        map(np.ascontiguousarray, (company, legs, figures, factor, terms.speed_kmh))
    )


def parties_of(plan: Record, aircraft: Aircraft) -> list[tuple[list[str], Party]]:
    """By size, the formations' names and their party."""
    flights, found = plan.flights.reset_index(drop=True), []
    legs, groups = _distinct_legs(flights, plan.legs), flights.groupby("formation").indices
    for size in sorted(set(map(len, groups.values()))):
        names = [str(name) for name, own in groups.items() if len(own) == size]
        members, own = (
            np.array([groups[name] for name in names]),
            legs[legs["formation"].isin(names)],
        )
        place = (
            pd.Index(names).get_indexer(own["formation"].array),
            own.groupby("formation").cumcount(),
        )
        company = np.zeros((len(names), 4 * size - 3), dtype=np.int64)
        figures = np.zeros((*company.shape, 3))
        company[place], figures[place] = own["company"], own[["distance_km", "air_km", "speed_kmh"]]
        solo_kg, fuel_kg = (
            flights[name].to_numpy()[members] for name in ("solo_fuel_kg", "fuel_kg")
        )
        journeys = journeys_of(aircraft, members, company, figures)
        found.append((names, Party(members, journeys, solo_kg, fuel_kg.sum(axis=1))))
    return found


def _distinct_legs(flights: pd.DataFrame, legs: pd.DataFrame) -> pd.DataFrame:
    """Each formation's legs once, with who flies them: inward as groups grow, and then outward."""
    bit = 2 ** flights.dropna(subset="formation").groupby("formation").cumcount()
    legs = legs.dropna(subset="formation").reset_index(drop=True)
    legs = legs.assign(
        company=legs["flight_id"].map(bit.set_axis(flights["flight_id"][bit.index])),
        air_km=legs.get("air_km", legs["distance_km"]),
        speed_kmh=legs.get("speed_kmh", 0.0),
    )
    largest = legs.groupby("flight_id")["size"].transform("max")
    is_outward = legs.groupby("flight_id")["size"].cummax() == largest
    legs["turn"] = (legs["size"] - largest).mask(is_outward, largest - legs["size"])
    keys = ["formation", "turn", "from_lat", "from_lon", "to_lat", "to_lon"]
    legs["twin"] = legs.groupby(keys).cumcount() // legs["size"]
    how = dict.fromkeys(["distance_km", "air_km", "speed_kmh"], "first") | {"company": "sum"}
    return legs.groupby([*keys, "twin"], as_index=False).agg(how)
