"""Formations as the model of delay takes them, from a plan's table of legs or freshly flown."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.fleet import Fleet
from flowplan.model.formations import subsets
from flowplan.results.record import Record
from flowplan.studies.catch_up import AIR_KM, KMH, Itineraries, fly_delayed


class Aircraft(NamedTuple):
    model: FlightModel
    ranged: Fleet  # with the speeds that they can really fly
    solo_kmh: Floats  # as the plan has it


class Delayed(NamedTuple):
    """Formations of one size."""

    members: Ints
    itineraries: Itineraries
    solo_kg: Floats  # by (formation, member)
    planned_kg: Floats  # by formation, if all leave equally late

    def savings_kg(self, delay_min: Floats, hold_min: float) -> tuple[Floats, Bools]:
        """By (day, formation), from delays by (day, formation, member), and whether all met."""
        fuel_kg, have_met = fly_delayed(
            self.itineraries, np.ascontiguousarray(delay_min), float(hold_min)
        )
        is_as_planned = np.ptp(delay_min, axis=-1) == 0
        solo_kg = (self.solo_kg * ~np.isnan(delay_min)).sum(axis=-1)
        return solo_kg - np.where(is_as_planned, self.planned_kg, fuel_kg), have_met | is_as_planned


def itineraries_of(aircraft: Aircraft, members: Ints, mask: Ints, legs: Floats) -> Itineraries:
    """`legs` may lack speeds, as plans of version 0.1 do."""
    model, size = aircraft.model, members.shape[1]
    flights, ranged = model.fleet.take(members), aircraft.ranged.take(members)
    km = (subsets(size)[mask] * legs[..., AIR_KM, None]).sum(axis=1)
    weight = model.objective.weights(flights, km, model.wake.discounts[size - 1])[1]
    terms = model.terms(flights, weight)
    legs[..., KMH] = np.where(
        legs[..., KMH] > 0, legs[..., KMH], np.take_along_axis(terms.speed_kmh, mask, axis=1)
    )
    # In wind these two were chosen for the route, and are not those of still air.
    terms.speed_kmh[:, 1 << np.arange(size)] = aircraft.solo_kmh[members]
    terms.speed_kmh[:, -1] = legs[np.arange(len(legs)), mask.argmax(axis=1), KMH]
    speeds = ranged.speed_kmh, ranged.min_speed_kmh, ranged.max_speed_kmh, ranged.speed_penalty
    factor = np.nan_to_num(terms.factors(flights), posinf=1.0)  # those who cannot share, do not
    figures = np.stack([flights.rate_kg_per_km, flights.growth_kg_per_km2, weight, *speeds], -1)
    return Itineraries._make(
        map(np.ascontiguousarray, (mask, legs, figures, factor, terms.speed_kmh))
    )


def delayed_of(plan: Record, aircraft: Aircraft) -> list[tuple[list[str], Delayed]]:
    """By size, the formations' names and them."""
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
        mask = np.zeros((len(names), 4 * size - 3), dtype=np.int64)
        figures = np.zeros((*mask.shape, 3))
        mask[place], figures[place] = own["mask"], own[["distance_km", "air_km", "speed_kmh"]]
        solo_kg, fuel_kg = (
            flights[name].to_numpy()[members] for name in ("solo_fuel_kg", "fuel_kg")
        )
        itineraries = itineraries_of(aircraft, members, mask, figures)
        found.append((names, Delayed(members, itineraries, solo_kg, fuel_kg.sum(axis=1))))
    return found


def _distinct_legs(flights: pd.DataFrame, legs: pd.DataFrame) -> pd.DataFrame:
    """Each formation's legs once, with who flies them: inward as groups grow, and then outward."""
    bit = 2 ** flights.dropna(subset="formation").groupby("formation").cumcount()
    legs = legs.dropna(subset="formation").reset_index(drop=True)
    legs = legs.assign(
        mask=legs["flight_id"].map(bit.set_axis(flights["flight_id"][bit.index])),
        air_km=legs.get("air_km", legs["distance_km"]),
        speed_kmh=legs.get("speed_kmh", 0.0),
    )
    largest = legs.groupby("flight_id")["size"].transform("max")
    is_outward = legs.groupby("flight_id")["size"].cummax() == largest
    legs["turn"] = (legs["size"] - largest).mask(is_outward, largest - legs["size"])
    keys = ["formation", "turn", "from_lat", "from_lon", "to_lat", "to_lon"]
    legs["twin"] = legs.groupby(keys).cumcount() // legs["size"]
    how = dict.fromkeys(["distance_km", "air_km", "speed_kmh"], "first") | {"mask": "sum"}
    return legs.groupby([*keys, "twin"], as_index=False).agg(how)
