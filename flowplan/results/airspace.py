"""What a plan shows of airspace: its areas, what they cost, and what it crosses without them."""

from typing import Any

import numpy as np
import pandas as pd

from flowplan.model.airspace import Airspace
from flowplan.model.arrays import Bools
from flowplan.model.schedule import Schedule
from flowplan.results.paths import paths, route_of
from flowplan.results.tables import Tables

_OFTEN_CLOSED = ("RU", "UA", "BY")
#: Those three lie north of the first, and east of the second or west of the third.
_SOUTH_DEG, _WEST_DEG, _EAST_DEG = 41.0, 17.0, -168.0
_STEP_KM = 300.0
_NOTICED_KM = 1.0
_MAP_DETAIL_DEG, _MAP_EDGE_DEG = 0.02, 2.0


def airspace_summary(schedule: Schedule) -> dict[str, Any] | None:
    if (airspace := schedule.airspace) is None:
        return None
    assert schedule.shortest_km is not None
    direct_km = schedule.fleet("nominal").direct_km
    added_km = schedule.shortest_km - direct_km
    added_km = added_km[added_km > _NOTICED_KM]
    return {
        "closed": [area.name for area in airspace.closed],
        "exempt": {area.name: list(area.exempt) for area in airspace.closed if area.exempt},
        "zone": [area.name for area in airspace.zone],
        "flights_rerouted": len(added_km),
        "added_km": float(added_km.sum()),
        "most_added_km": float(added_km.max(initial=0)),
        "added_percent": float(100 * added_km.sum() / direct_km.sum()),
    }


def map_areas(airspace: Airspace) -> pd.DataFrame:
    """One outline for each polygon, which goes out to each of its holes and back."""
    import shapely

    tables: list[pd.DataFrame] = []
    for role, areas in (("closed", airspace.closed), ("zone", airspace.zone)):
        for area in areas:
            for polygon in shapely.get_parts(area.shape.simplify(_MAP_DETAIL_DEG)):
                drawn = shapely.geometry.polygon.orient(polygon).segmentize(_MAP_EDGE_DEG)
                outer, *holes = map(shapely.get_coordinates, shapely.get_rings(drawn))
                lon, lat = np.vstack([outer, *(np.vstack([hole, outer[0]]) for hole in holes)]).T
                about = {"area": area.name, "role": role, "polygon": len(tables)}
                tables.append(pd.DataFrame(about | {"lat": lat.round(3), "lon": lon.round(3)}))
    return pd.concat(tables, ignore_index=True)


def airspace_notes(schedule: Schedule, tables: Tables, *, sought_formations: bool) -> list[str]:
    airspace, notes = schedule.airspace or Airspace(), []
    if not airspace.closed and (count := _crossing_often_closed(schedule, tables)):
        notes.append(
            f"{count:,} of {len(tables.flights):,} flights cross Russia, Ukraine or Belarus, which "
            f"many airlines may not. --avoid {','.join(_OFTEN_CLOSED)} routes round them."
        )
    if airspace.zone and sought_formations and tables.formations.empty:
        lines = _Lines(tables.legs, tables.waypoints)
        inside = np.any([lines.entering(area.shape) for area in airspace.zone], axis=0)
        count = tables.legs["flight_id"][inside].nunique()
        why = (
            f"{count:,} routes enter it, but no two can share enough of it under these rules"
            if count > 1
            else f"{'only one' if count else 'no'} route enters it"
        )
        notes.append(
            f"Every flight flies solo, since no formation saves fuel within the zone: {why}. "
            "`flowplan airspace` shows how --zone was read."
        )
    return notes


def _crossing_often_closed(schedule: Schedule, tables: Tables) -> int:
    """The flights that --avoid would move, so not those that only start or end there."""
    lines = _Lines(tables.legs, tables.waypoints)
    lat, lon = lines.points.lat_deg, lines.points.lon_deg
    if not ((lat > _SOUTH_DEG) & ((lon > _WEST_DEG) | (lon < _EAST_DEG))).any():
        return 0
    import shapely

    from flowplan.readers.areas.regions import shapes_of
    from flowplan.readers.areas.rings import united

    flights, crosses = schedule.flights, np.zeros(len(schedule.flights), dtype=bool)
    lat, lon = (flights[[f"origin_{x}", f"destination_{x}"]].to_numpy() for x in ("lat", "lon"))
    for country in _OFTEN_CLOSED:
        shape = united(shapes_of(country))
        enters = flights["flight_id"].isin(tables.legs["flight_id"][lines.entering(shape)])
        crosses |= enters.to_numpy() & ~shapely.intersects_xy(shape, lon, lat).any(axis=1)
    return int(crosses.sum())


class _Lines:
    """The planned legs on the map."""

    def __init__(self, legs: pd.DataFrame, waypoints: pd.DataFrame | None) -> None:
        self.points = paths(legs, _STEP_KM, via=route_of(waypoints, "planned"))
        self._count = len(legs)

    def entering(self, shape: Any) -> Bools:
        """By leg."""
        import shapely

        lon, lat, leg, part = self.points
        shapely.prepare(shape)
        is_met = shapely.intersects(shape, shapely.linestrings(lon, lat, indices=part))
        return np.bincount(leg, is_met[part], self._count) > 0
