"""Formations as the shaping kernel takes them."""

import numpy as np

from flowplan.flying.legs import least_km
from flowplan.flying.sharing import Terms, speed_ranges_kmh
from flowplan.model.arrays import Floats
from flowplan.model.fleet import Fleet
from flowplan.routing.orders import Layout, subsets
from flowplan.shaping.kernel import Brief


def brief_of(
    flights: Fleet, network: Layout, terms: Terms, departure_min: Floats | None = None
) -> Brief:
    """With departures, each leg before all are together may be flown at any speed in range."""
    count, vertices = network.company.shape
    own = np.arange(count)[:, None], network.company
    range_kmh = np.stack([terms.speed_kmh[own]] * 2, axis=-1)
    if departure_min is None:
        departure_min = np.zeros_like(flights.speed_kmh)
    else:
        before = slice(vertices // 2 - 1)
        range_kmh[:, before] = np.stack(speed_ranges_kmh(flights), axis=-1)[own][:, before]
    figures = flights.rate_kg_per_km, flights.growth_kg_per_km2, flights.speed_kmh
    return Brief(
        *network,
        least_km=least_km(flights, network),
        drag=np.where(subsets(flights.speed_kmh.shape[1])[network.company], terms.drag[own], 0.0),
        members=np.stack([*figures, flights.speed_penalty, departure_min], axis=-1),
        range_kmh=range_kmh,
        kindest=np.zeros((count, vertices, 0)),
        give_up_kg=np.full(count, np.inf),
    )
