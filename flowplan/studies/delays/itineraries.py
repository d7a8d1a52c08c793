"""Formations as the model of delay takes them, from a plan's table of legs or freshly flown."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Floats, Ints
from flowplan.model.fleet import Fleet
from flowplan.model.formations import NOBODY, subsets
from flowplan.model.objective import Terms, common_kmh, parabola
from flowplan.model.wakes import InLine
from flowplan.studies.delays.catch_up import AIR_KM, KMH, Itineraries, air_km_at


class Aircraft(NamedTuple):
    """By flight."""

    model: FlightModel
    ranged: Fleet  # with the speeds that they can really fly
    solo_kmh: Floats  # as the plan has it


class PlannedLegs(NamedTuple):
    """Of formations of one size, in an order of flying. A leg that is not used has no mask."""

    members: Ints  # (formation, member)
    mask: Ints  # (formation, leg)
    figures: Floats  # (formation, leg, 3), as in `Itineraries.legs`. Version 0.1 has no speeds
    behind: Ints  # (formation, leg, member): the member directly ahead, or NOBODY


def itineraries_of(aircraft: Aircraft, planned: PlannedLegs) -> tuple[Itineraries, Ints]:
    """With each member's `behind`, by (formation, group, member)."""
    model, (members, mask, legs, _) = aircraft.model, planned
    flights, ranged = model.fleet.take(members), aircraft.ranged.take(members)
    size, row = members.shape[1], np.arange(len(members))[:, None]
    is_in, everyone = subsets(size), (1 << size) - 1
    km = (is_in[mask] * legs[..., AIR_KM, None]).sum(axis=1)
    weight = model.objective.weights(flights, km, model.wake.discounts[size - 1])[1]
    terms = _in_planned_lines(model, flights, weight, planned)

    usual_kmh, legs = terms.speed_kmh, legs.copy()
    legs[..., KMH] = np.where(legs[..., KMH] > 0, legs[..., KMH], usual_kmh[row, mask])
    # In wind these two were chosen for the route, and are not those of still air.
    usual_kmh[:, 1 << np.arange(size)] = aircraft.solo_kmh[members]
    usual_kmh[:, -1] = legs[row[:, 0], mask.argmax(axis=1), KMH]
    planned_kmh = usual_kmh.copy()
    inward = np.nonzero(np.maximum.accumulate(mask, axis=1) < everyone)
    planned_kmh[inward[0], mask[inward]] = legs[inward][:, KMH]

    # Under --speed slowest a group's usual speed costs nobody more, and only a change of it does.
    drag = terms.factors(flights) / ranged.speed_factor(usual_kmh.T[..., None]).swapaxes(0, 1)
    burn = np.where(np.isinf(drag), 0.0, weight[:, None] * drag)
    parts = parabola(burn, ranged.speed_penalty[:, None], ranged.speed_kmh[:, None])
    a, b, c = ((part * is_in).sum(axis=-1) for part in parts)
    count = is_in.sum(axis=1) + np.zeros_like(a)
    d, per_hold_min = count * model.objective.kg_per_hour, count * model.objective.kg_per_shift_min
    groups = [a, b, c, d, *common_kmh(ranged), usual_kmh, planned_kmh, per_hold_min]

    aboard = row[..., None], mask[..., None] & np.arange(everyone + 1)
    kmh = usual_kmh[aboard]
    kmh[..., -1] = legs[..., KMH]  # once all have met, all is as planned
    kg_per_km = a[aboard] - (2 * b[aboard] - c[aboard] * kmh) * kmh + d[aboard] / kmh
    ground_km, air_km, leg_kmh = np.moveaxis(legs[..., None], 2, 0)
    cruise_kg = kg_per_km * air_km_at(ground_km, air_km, leg_kmh, kmh)
    cruise_kg[np.isinf(np.where(is_in, drag, 0.0).sum(axis=-1)[aboard])] = np.inf

    each = flights.rate_kg_per_km, flights.growth_kg_per_km2, ranged.speed_kmh, ranged.speed_penalty
    arrays = mask, legs, np.stack(each, -1), np.stack(groups, -1), drag, kmh, cruise_kg
    return Itineraries._make(map(np.ascontiguousarray, arrays)), terms.behind


def _in_planned_lines(
    model: FlightModel, flights: Fleet, weight: Floats, planned: PlannedLegs
) -> Terms:
    """Groups that the plan has keep its leaders. Any other takes its cheapest line."""
    drag, behind = model.wake.places(model.objective, flights, weight)
    if isinstance(model.wake, InLine):
        row, leg = np.nonzero(planned.mask)
        ahead, kind = planned.behind[row, leg], flights.wake_class[row]
        following = model.wake.drag[np.take_along_axis(kind, ahead, axis=1), kind]
        group = row, planned.mask[row, leg]
        drag[group], behind[group] = np.where(ahead == NOBODY, 1.0, following), ahead
    return model.objective.terms(flights, weight, drag, behind)


def planned_legs(flights: pd.DataFrame, legs: pd.DataFrame) -> Iterator[tuple[PlannedLegs, Ints]]:
    """A plan's formations by size, with a row of `legs` for each (formation, leg)."""
    legs, formations = _numbered(flights, legs), flights.groupby("formation").indices
    for size in sorted(set(map(len, formations.values()))):
        names = pd.Index([name for name, rows in formations.items() if len(rows) == size])
        own = legs[legs["formation"].isin(names)]
        place = names.get_indexer(own["formation"].array), own["number"].to_numpy()
        shape = len(names), place[1].max() + 1
        mask, rows = np.zeros((2, *shape), dtype=np.int64)
        figures, behind = np.zeros((*shape, 3)), np.full((*shape, size), NOBODY)
        np.bitwise_or.at(mask, place, 1 << own["member"].to_numpy())
        figures[place], rows[place] = own[["distance_km", "air_km", "speed_kmh"]], own.index
        behind[*place, own["member"].to_numpy()] = own["ahead"]
        members = np.array([formations[name] for name in names])
        yield PlannedLegs(members, mask, figures, behind), rows


def _numbered(flights: pd.DataFrame, legs: pd.DataFrame) -> pd.DataFrame:
    """A leg has one `number` for all aboard. They rise inward as groups grow, and then outward."""
    together = flights.dropna(subset="formation").set_index("flight_id")
    member = together.groupby("formation").cumcount()
    legs = legs.reset_index(drop=True).dropna(subset="formation")
    newer = legs.reindex(columns=["air_km", "speed_kmh", "behind"])  # than version 0.1
    legs = legs.assign(
        member=legs["flight_id"].map(member),
        ahead=newer["behind"].map(member).fillna(NOBODY).astype(int),
        air_km=newer["air_km"].fillna(legs["distance_km"]),
        speed_kmh=newer["speed_kmh"].fillna(0.0),
    )
    largest = legs.groupby("flight_id")["size"].transform("max")
    is_outward = legs.groupby("flight_id")["size"].cummax() == largest
    legs["turn"] = (legs["size"] - largest).mask(is_outward, largest - legs["size"])
    legs["step"] = legs.groupby(["flight_id", "turn"]).cumcount()  # those that met late have more
    keys = ["formation", "turn", "step", "from_lat", "from_lon", "to_lat", "to_lon", "speed_kmh"]
    legs["twin"] = legs.groupby(keys).cumcount() // legs["size"]
    number = legs.groupby([*keys, "twin"]).ngroup()
    return legs.assign(number=number - number.groupby(legs["formation"]).transform("min"))
