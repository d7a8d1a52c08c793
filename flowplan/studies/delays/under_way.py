"""Formations that can no longer be planned again, as they are really flown on one late day."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from flowplan.compat.formats import longer_min
from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Bools, Floats, Ints
from flowplan.model.earth import lat_lon_deg, unit_vectors
from flowplan.model.formations import NOBODY
from flowplan.model.fuel import BURNS, speed_factor
from flowplan.model.timing import WINDOWS, minutes_of
from flowplan.results.paths import route_of
from flowplan.results.record import Record
from flowplan.studies.delays.catch_up import BEST_KMH, PENALTY, Itineraries
from flowplan.studies.delays.delayed import DelayedPlan, aircraft_of
from flowplan.studies.delays.stretches import Formation, Stretch
from flowplan.studies.stored import Stored

_FLIGHT_COLUMNS = [
    *("flight_id", "airline", "origin", "destination", "aircraft", "formation"),
    *("solo_fuel_kg", "fuel_kg", "detour_km", "shift_min"),
    *("departure_utc", "new_departure_utc", "arrival_utc", "new_arrival_utc"),
    *("unpartnered_fuel_kg", "airborne_min", "solo_airborne_min", "solo_speed_kmh"),
]
_ENDS = ["from_lat", "from_lon", "to_lat", "to_lon"]
_LEG_COLUMNS = [
    *("flight_id", "leg", "size", *_ENDS, "distance_km", "formation"),
    *("from_utc", "to_utc", "speed_kmh", "behind", "air_km"),
]


def flown_late(
    plan: Record, stored: Stored, model: FlightModel, delay_min: "pd.Series[float]", hold_min: float
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame | None]:
    """The rows of `flights`, `legs` and `waypoints` for some whole formations and solo flights.

    `delay_min` is by `flight_id`: how long after its `new_departure_utc` each is ready to leave.
    NaN is a cancellation, which has no rows. A hold is added to `shift_min`, and a delay is not.
    """
    flights = _planned_flights(plan, model)
    _require_whole_formations(flights, delay_min.index)
    late_min = delay_min.reindex(flights["flight_id"]).to_numpy(float)
    delayed = DelayedPlan.of(plan, stored, aircraft_of(plan, stored, model))
    is_disturbed = delayed.fly(late_min[None], hold_min).is_disturbed[0] & ~np.isnan(late_min)
    is_kept = ~np.isnan(late_min) & ~is_disturbed
    kept_min = pd.Series(late_min, flights["flight_id"])[is_kept]
    planned_legs = plan.legs.reindex(columns=_LEG_COLUMNS)
    flight_rows = [_later(stored, flights, kept_min, "new_departure_utc", "new_arrival_utc")]
    leg_rows = [_later(stored, planned_legs, kept_min, "from_utc", "to_utc")]

    legs, held_min = _fly(plan, model, delayed, is_disturbed, late_min, hold_min)
    if len(legs):
        leaves_min = minutes_of(flights["new_departure_utc"])[0] + late_min + held_min
        legs = _timed(legs, stored, flights, leaves_min)
        flight_rows.append(_flights(flights, legs, model, held_min, delayed.shift_kg))
        leg_rows.append(legs[_LEG_COLUMNS])

    order, waypoints = pd.Index(flights["flight_id"]), None
    if (points := plan.waypoints) is not None:
        is_solo, flying = points["route"] == "solo", delay_min.dropna().index
        point_rows = [_waypoints(legs, stored, model)] if len(legs) else []
        point_rows.append(_later(stored, points[~is_solo], kept_min, "utc"))
        point_rows.append(points[is_solo & points["flight_id"].isin(flying)])
        waypoints = _joined(point_rows, order)
    return _joined(flight_rows, order), _joined(leg_rows, order), waypoints


def _planned_flights(plan: Record, model: FlightModel) -> pd.DataFrame:
    """Without the settlement, and with the columns that earlier releases lack."""
    flights, solo_min = plan.flights.reset_index(drop=True), model.solo.duration_min[:, 0, 0]
    newer: dict[str, Any] = {
        "airborne_min": solo_min + longer_min(flights),
        "solo_airborne_min": solo_min,
        "solo_speed_kmh": model.solo.speed_kmh[:, 0],
        "net_saving_kg": flights["solo_fuel_kg"] - flights["fuel_kg"],
    }
    flights = flights.assign(**{name: own for name, own in newer.items() if name not in flights})
    windows = [name for name in WINDOWS if name in flights]
    return flights.reindex(columns=[*_FLIGHT_COLUMNS, *windows, "net_saving_kg"])


def _require_whole_formations(flights: pd.DataFrame, given: pd.Index) -> None:
    is_given = flights["flight_id"].isin(given)
    is_needed = flights["formation"].isin(flights["formation"][is_given].dropna())
    if len(unknown := given.difference(pd.Index(flights["flight_id"]))):
        raise ValueError(f"The plan has no flight {unknown[0]}.")
    if len(missing := flights["flight_id"][is_needed & ~is_given]):
        raise ValueError(f"{missing.iloc[0]} has no delay, though others of its formation do.")


def _fly(
    plan: Record,
    model: FlightModel,
    delayed: DelayedPlan,
    is_wanted: Bools,
    delay_min: Floats,
    hold_min: float,
) -> tuple[pd.DataFrame, Floats]:
    """The legs of the formations that have a wanted flight, and each flight's hold."""
    legs: list[dict[str, Any]] = []
    held_min, planned = np.zeros(len(delay_min)), plan.flights["formation"]
    taken, points = set(planned.dropna()), route_of(plan.waypoints, "planned")
    if points is not None:
        points = points.set_index(["flight_id", "leg"])[["lat", "lon"]].sort_index(kind="stable")
    for own, leg_rows in zip(delayed.formations, delayed.leg_rows, strict=True):
        for row in np.flatnonzero(is_wanted[own.members].any(axis=1)):
            members, route = own.members[row], Itineraries._make(n[row] for n in own.itineraries)
            paths = [_path(plan.legs.iloc[leg], points) for leg in leg_rows[row][route.mask > 0]]
            formation = Formation(model, members, route, paths)
            stretches, held_min[members] = formation.fly(delay_min[members], hold_min)
            names = _names(stretches, planned.iloc[members[0]], taken)
            legs += _leg_rows(formation, stretches, own.behind[row], names)
    return pd.DataFrame(legs), held_min


def _path(leg: "pd.Series[Any]", points: pd.DataFrame | None) -> Floats:
    places = leg[_ENDS] if points is None else points.loc[(leg["flight_id"], leg["leg"]), :]
    return unit_vectors(*np.asarray(places, dtype=float).reshape(-1, 2).T)


def _names(stretches: list[Stretch], planned: str, taken: set[str]) -> dict[int, str]:
    """By member, for those who meet. If F7 becomes two formations, the second is F7b."""
    names: dict[int, str] = {}
    for group in sorted({stretch.group for stretch in stretches}, reverse=True):
        members = [member for member in range(group.bit_length()) if group >> member & 1]
        if len(members) > 1 and members[0] not in names:
            name = planned
            while names and name in taken:
                name += "b"
            taken.add(name)
            names |= dict.fromkeys(members, name)
    return names


def _leg_rows(
    formation: Formation, stretches: list[Stretch], behind: Ints, names: dict[int, str]
) -> Iterator[dict[str, Any]]:
    members, route = formation.members, formation.route
    for member, flight in enumerate(members):
        penalty, best_kmh = route.members[member, [PENALTY, BEST_KMH]]
        for leg, stretch in enumerate(own for own in stretches if own.aboard >> member & 1):
            ends = np.column_stack(lat_lon_deg(stretch.path[[0, -1]])).ravel()
            ahead, drag = behind[stretch.aboard, member], route.drag[stretch.aboard, member]
            factor = drag * speed_factor(penalty, best_kmh, stretch.speed_kmh)
            yield {
                "flight": flight,
                "leg": leg,
                "size": stretch.aboard.bit_count(),
                "formation": names.get(member),
                "ahead": NOBODY if ahead == NOBODY else members[ahead],
                "equivalent_km": factor * stretch.air_km,
                "minutes": stretch.minutes,
                **dict(zip(_ENDS, ends, strict=True)),
                **stretch._asdict(),
            }


def _timed(
    legs: pd.DataFrame, stored: Stored, flights: pd.DataFrame, leaves_min: Floats
) -> pd.DataFrame:
    burn, flight = BURNS[stored.options.burn], legs["flight"]
    minutes = legs["minutes"] + burn.climb_min * ~flight.duplicated()
    minutes += burn.descent_min * ~flight.duplicated(keep="last")
    end_min = leaves_min[flight] + minutes.groupby(flight).cumsum()
    return legs.assign(
        flight_id=flight.map(flights["flight_id"]),
        formation=legs["formation"].astype("str"),
        behind=legs["ahead"].map(flights["flight_id"]),
        minutes=minutes,
        start_min=end_min - minutes,
        from_utc=stored.schedule.clock((end_min - minutes).to_numpy()),
        to_utc=stored.schedule.clock(end_min.to_numpy()),
    )


def _flights(
    planned: pd.DataFrame,
    legs: pd.DataFrame,
    model: FlightModel,
    held_min: Floats,
    shift_kg: Floats,
) -> pd.DataFrame:
    by_flight, objective = legs.groupby("flight"), model.objective
    totals = by_flight[["air_km", "equivalent_km", "minutes"]].sum()
    rows, (flown_km, equivalent_km, airborne_min) = totals.index.to_numpy(), totals.to_numpy().T
    flights, fleet = planned.iloc[rows], model.fleet.take(rows)
    fuel_kg = fleet.fuel_kg(flown_km, equivalent_km) + fleet.allowance_kg
    solo_kg, solo_min = flights[["solo_fuel_kg", "solo_airborne_min"]].to_numpy().T
    moved_kg = (shift_kg + objective.kg_per_shift_min * held_min)[rows]
    return flights.assign(
        formation=by_flight["formation"].first(),
        fuel_kg=fuel_kg,
        detour_km=(flown_km - model.solo.air_km[rows, 0]).clip(min=0),
        shift_min=flights["shift_min"] + held_min[rows],
        new_departure_utc=by_flight["from_utc"].first(),
        new_arrival_utc=by_flight["to_utc"].last(),
        airborne_min=airborne_min,
        net_saving_kg=-objective.cost_kg(fuel_kg - solo_kg, airborne_min - solo_min) - moved_kg,
    )


def _waypoints(legs: pd.DataFrame, stored: Stored, model: FlightModel) -> pd.DataFrame:
    shares = []
    for path, kmh in zip(legs["path"], legs["speed_kmh"], strict=True):
        km = model.progress_km(path[None], np.array([kmh]))[1][0]
        shares.append(np.append(km[:-1] / max(km[-1], 1e-9), 1.0))
    points = legs.loc[legs.index.repeat(list(map(len, shares)))].reset_index(drop=True)
    minutes = points["start_min"] + np.concatenate(shares) * points["minutes"]
    lat, lon = lat_lon_deg(np.vstack(legs["path"].tolist()))
    utc = stored.schedule.clock(minutes.to_numpy())
    return points[["flight_id"]].assign(
        route="planned", leg=points["leg"], lat=lat, lon=lon, utc=utc
    )


def _later(
    stored: Stored, table: pd.DataFrame, delay_min: "pd.Series[float]", *times: str
) -> pd.DataFrame:
    """The rows of the flights that have a delay, with it added to their times."""
    table = table[table["flight_id"].isin(delay_min.index)].reset_index(drop=True)
    more_min = delay_min.loc[table["flight_id"]].to_numpy()
    moved = {name: stored.schedule.clock(minutes_of(table[name])[0] + more_min) for name in times}
    return table.assign(**moved)


def _joined(parts: list[pd.DataFrame], flight_ids: pd.Index) -> pd.DataFrame:
    table = pd.concat(parts)
    rank = flight_ids.get_indexer(table["flight_id"].array)
    return table.iloc[rank.argsort(stable=True)].reset_index(drop=True)
