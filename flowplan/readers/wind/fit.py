"""The wind for a schedule, once it is shown to serve every flight."""

from dataclasses import replace

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.air import KMH_PER_M_PER_S, Wind
from flowplan.model.arrays import Bools
from flowplan.model.earth import RADIUS_KM, unit_vectors
from flowplan.model.fleet import Fleet
from flowplan.model.options import Options
from flowplan.model.schedule import Schedule
from flowplan.readers.wind.field import read_wind

_FAR_MIN = 18 * 60
# No route that saves fuel is longer over the ground than the great circle by this much.
_MOST_STRETCH, _MOST_EXTRA_KM = 1.25, 300.0
_MOST_WIND_SHARE = 0.9  # of the airspeed; at 1, no headway is made


def with_wind(schedule: Schedule, options: Options) -> Schedule:
    fleet, middle = schedule.fleet(options.fuel_model), None
    minutes = schedule.departure_min + 30 * fleet.direct_km / fleet.speed_kmh
    if is_dated := not schedule.is_daily and bool(np.isfinite(minutes).any()):
        middle = pd.Timestamp(round(np.nanmean(minutes)), unit="m")
    asked = None if options.wind_time is None else pd.Timestamp(options.wind_time)
    wind = read_wind(options.wind, options.wind_level, asked, middle)
    _require_coverage(schedule, wind)
    _require_headway(schedule, fleet, wind)
    notes = [*wind.notes, *_gaps(schedule, fleet, wind)]
    if is_dated and wind.time is not None:
        is_far = np.abs(minutes - wind.time.timestamp() / 60) > _FAR_MIN
        if is_far.any():
            notes.append(
                f"The wind is for {wind.time:%Y-%m-%dT%H:%M}, which is over 18 hours from the time "
                f"of {schedule.named(is_far)}. Use the wind of their own day, if that matters."
            )
    reading = replace(schedule.reading, notes=schedule.reading.notes + notes)
    return replace(schedule, wind=wind, reading=reading)


def _require_coverage(schedule: Schedule, wind: Wind) -> None:
    inside = [
        wind.covers(*schedule.flights[[f"{end}_lat", f"{end}_lon"]].to_numpy(float).T)
        for end in ("origin", "destination")
    ]
    if (outside := ~np.all(inside, axis=0)).any():
        raise FlowplanError(
            f"{wind.source} covers {wind.coverage}, and an airport of {schedule.named(outside)} "
            "lies outside. Use a larger file, or leave flights out with --from and --to."
        )


def _require_headway(schedule: Schedule, fleet: Fleet, wind: Wind) -> None:
    m_per_s = np.nan_to_num(np.linalg.norm(wind.m_per_s, axis=-1))
    slowest_kmh = fleet.min_speed_kmh if schedule.pays_for_speed else fleet.speed_kmh
    too_slow: Bools = KMH_PER_M_PER_S * m_per_s.max() > _MOST_WIND_SHARE * slowest_kmh
    if too_slow.any():
        row, column = np.unravel_index(m_per_s.argmax(), m_per_s.shape)
        raise FlowplanError(
            f"{wind.source} has a wind of {m_per_s.max():,.0f} m/s at {wind.lat_deg[row]:g}, "
            f"{wind.lon_deg[column]:g}, which is faster or nearly as fast as the aircraft of "
            f"{schedule.named(too_slow)}. Check the file's units and its missing values."
        )


def _gaps(schedule: Schedule, fleet: Fleet, wind: Wind) -> list[str]:
    """Refuse gaps that a flight could come near, and tell of the others."""
    row, column = np.nonzero(np.isnan(wind.m_per_s).any(axis=-1))
    if not len(row):
        return []
    places = np.unique(np.column_stack([wind.lat_deg[row], wind.lon_deg[column]]).round(), axis=0)
    shortest_km = fleet.direct_km if schedule.shortest_km is None else schedule.shortest_km
    gaps, longest_km = unit_vectors(*places.T), _MOST_STRETCH * shortest_km + _MOST_EXTRA_KM
    is_near = np.zeros(fleet.size, dtype=bool)
    for flight, ends in enumerate(zip(fleet.origin, fleet.destination, strict=True)):
        through_km = RADIUS_KM * np.arccos((gaps @ np.transpose(ends)).clip(-1, 1)).sum(axis=1)
        if through_km.min() < longest_km[flight]:
            is_near[flight], (lat, lon) = True, places[through_km.argmin()]
    words = f"{wind.source} has a gap: {len(row):,} of its points have missing values"
    if is_near.any():
        raise FlowplanError(
            f"{words}, as at {lat:g}, {lon:g}, near the route of {schedule.named(is_near)}. "
            "Fill the gap, or use another file, level or time."
        )
    return [f"{words}, all far from these flights."]
