"""From chosen formations to the tables of flights, legs and formations."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from flowplan.evaluation.legs import Legs
from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Bools, Floats, Ints, stacked, take
from flowplan.model.earth import lat_lon_deg
from flowplan.model.formations import NOBODY, Formations, Level
from flowplan.model.fuel import BURNS
from flowplan.model.options import Options
from flowplan.model.schedule import Schedule
from flowplan.model.timing import WINDOWS, shifts_min, waits_min, windows_min
from flowplan.results.savings import net_saving_kg
from flowplan.results.waypoints import waypoints
from flowplan.routing.search import on_every_core

_PER_BATCH = 64


class Group(NamedTuple):
    """Formations of one size as they are flown."""

    members: Ints
    legs: Legs


class Tables(NamedTuple):
    flights: pd.DataFrame
    formations: pd.DataFrame
    legs: pd.DataFrame
    waypoints: pd.DataFrame | None  # where legs are not great circles


def seat(chosen: Formations, kind: Ints, is_fixed: Bools) -> Formations:
    """Give each member of a kind one of the real flights of that kind that are not fixed."""
    flights = np.lexsort((is_fixed, kind))
    taken = chosen.members != NOBODY
    kinds = pd.Series(chosen.members[taken])
    members = chosen.members.copy()
    members[taken] = flights[
        np.searchsorted(kind[flights], kinds) + kinds.groupby(kinds).cumcount()
    ]
    return chosen._replace(members=members)


def fly_plan(
    model: FlightModel, chosen: Formations, *, in_any_order: bool = False
) -> tuple[list[Group], list[Ints]]:
    """Fly the chosen formations again, and check every rule. Also give those that break one."""
    sizes, groups, broken = (chosen.members != NOBODY).sum(axis=1), [], []
    for size, level in np.unique(np.column_stack([sizes, chosen.level]), axis=0):
        alike = take(chosen, np.flatnonzero((sizes == size) & (chosen.level == level)))
        batches = on_every_core(
            partial(_fly, model, alike, size, Level(level), in_any_order or size <= 3),
            np.arange(len(alike.members)),
            _PER_BATCH,
        )
        broken += [members for _, some in batches for members in some]
        if kept := [group for group, _ in batches if group]:
            groups.append(
                Group(
                    np.vstack([group.members for group in kept]),
                    stacked([group.legs for group in kept]),
                )
            )
    return groups, broken


def _fly(
    model: FlightModel, chosen: Formations, size: int, level: Level, in_any_order: bool, rows: Ints
) -> tuple[Group | None, Ints]:
    # Small formations are found in the same way as before, and so to the last digit.
    members = chosen.members[rows, :size]
    flown = model.fly(members, level, None if in_any_order else chosen.order[rows])
    kept = np.flatnonzero(flown.keeps_rules)
    return Group(members[kept], flown.legs(kept)) if len(kept) else None, members[
        ~flown.keeps_rules
    ]


def tabulate(
    schedule: Schedule, model: FlightModel, groups: list[Group], options: Options
) -> Tables:
    """The formations, numbered from the one that saves most, and every other flight solo."""
    savings_kg = [model.saving_kg(*group) for group in groups]
    numbers = np.argsort(np.argsort(-np.concatenate([[], *savings_kg]), stable=True))
    pieces, solo = [], np.arange(model.fleet.size)
    for group in groups:
        own, numbers = np.split(numbers, [len(group.members)])
        pieces.append(_legs(schedule, model, options, group, own))
        solo = np.setdiff1d(solo, group.members)
    alone = Group(solo[:, None], take(model.solo, solo))
    pieces.append(_legs(schedule, model, options, alone, np.full(len(solo), NOBODY)))
    legs = pd.concat(pieces).sort_values("flight", kind="stable", ignore_index=True)

    digits = len(str(sum(map(len, savings_kg))))
    legs["formation"] = (
        legs["formation"].map(lambda n: f"F{n + 1:0{digits}}" if n >= 0 else None).astype("str")
    )
    for name, flight in (("flight_id", "flight"), ("behind", "behind")):
        legs[name] = legs[flight].map(schedule.flights["flight_id"])
    legs["leg"] = legs.groupby("flight").cumcount()
    solo_min = model.solo.duration_min.ravel() + BURNS[options.burn].added_min
    flights = _flights(schedule, model, legs, solo_min)
    flights["net_saving_kg"] = net_saving_kg(flights, vars(options))
    points = waypoints(schedule, model, legs, solo_min) if model.medium.sky.is_searched else None
    legs = _public_legs(schedule, legs)
    return Tables(flights, formations_of(flights, legs), legs, points)


def _legs(
    schedule: Schedule, model: FlightModel, options: Options, group: Group, numbers: Ints
) -> pd.DataFrame:
    """A row for each leg of each member."""
    members, flown = group
    departure_min, duration_min = schedule.departure_min[members], flown.duration_min
    waits = waits_min(departure_min + flown.to_meeting_min, daily=schedule.is_daily)
    longer_min = duration_min.sum(axis=-1) - model.solo.duration_min[members, 0, 0]
    room_min = windows_min(schedule.flights, vars(options))[:, members]
    shift_min = shifts_min(waits, longer_min, options.shift, room_min)
    burn, so_far = BURNS[options.burn], flown.aboard.cumsum(axis=-1)
    duration_min += flown.aboard * burn.climb_min * (so_far == 1)
    duration_min += flown.aboard * burn.descent_min * (so_far == so_far[..., -1:])
    end_min: Floats = (departure_min + shift_min)[..., None] + duration_min.cumsum(axis=-1)
    formation, member, leg = own = np.nonzero(flown.aboard)
    path, ahead = flown.path[formation, leg], flown.behind[own]
    flight, air_km = members[formation, member], flown.air_km[formation, leg]
    ground_km, path_km = model.progress_km(path, flown.speed_kmh[formation, leg])
    alone_km = model.progress_km(path, model.solo.speed_kmh[flight, 0])[1]
    (from_lat, from_lon), (to_lat, to_lon) = lat_lon_deg(path[:, 0]), lat_lon_deg(path[:, -1])
    return pd.DataFrame(
        {
            "flight": flight,
            "formation": numbers[formation],
            "size": flown.aboard.sum(axis=1)[formation, leg],
            "from_lat": from_lat,
            "from_lon": from_lon,
            "to_lat": to_lat,
            "to_lon": to_lon,
            # A climb that is longer than its path counts over the ground too.
            "distance_km": air_km + (ground_km - path_km)[:, -1],
            "path": list(path),
            "air_km": air_km,
            "alone_km": air_km + (alone_km - path_km)[:, -1],  # at its solo speed
            "speed_kmh": flown.speed_kmh[formation, leg],
            "behind": np.where(ahead == NOBODY, NOBODY, members[formation, ahead]),
            "start_min": (end_min - duration_min)[own],
            "end_min": end_min[own],
            # These are the whole flight's.
            "shift_min": shift_min[formation, member],
            "fuel_kg": flown.fuel_kg[formation, member],
            "flown_km": flown.flown_km[formation, member],
            "airborne_min": duration_min.sum(axis=-1)[formation, member],
        }
    )


def _flights(
    schedule: Schedule, model: FlightModel, legs: pd.DataFrame, solo_min: Floats
) -> pd.DataFrame:
    first, fleet = legs[legs["leg"] == 0].reset_index(drop=True), model.fleet
    alone_km, solo_kmh = (
        legs.groupby("flight")["alone_km"].sum().to_numpy(),
        model.solo.speed_kmh[:, 0],
    )
    return schedule.flights[["flight_id", "airline", "origin", "destination", "aircraft"]].assign(
        formation=first["formation"],
        solo_fuel_kg=model.solo_fuel_kg,
        fuel_kg=first["fuel_kg"],
        detour_km=(first["flown_km"] - model.solo.air_km[:, 0]).clip(lower=0),
        shift_min=first["shift_min"],
        departure_utc=schedule.clock(schedule.departure_min),
        new_departure_utc=schedule.clock(first["start_min"].to_numpy()),
        arrival_utc=schedule.clock(schedule.departure_min + solo_min),
        new_arrival_utc=schedule.clock(legs.groupby("flight")["end_min"].last().to_numpy()),
        unpartnered_fuel_kg=fleet.fuel_kg(alone_km, alone_km * fleet.speed_factor(solo_kmh))
        + fleet.allowance_kg,
        airborne_min=first["airborne_min"],
        solo_airborne_min=solo_min,
        solo_speed_kmh=solo_kmh,
        **schedule.flights.filter(WINDOWS),
    )


def formations_of(flights: pd.DataFrame, legs: pd.DataFrame) -> pd.DataFrame:
    totals = flights.groupby("formation").agg(
        size=("flight_id", "size"),
        members=("flight_id", " ".join),
        solo_fuel_kg=("solo_fuel_kg", "sum"),
        fuel_kg=("fuel_kg", "sum"),
        detour_km=("detour_km", "sum"),
    )
    shifts = flights.groupby("formation")["shift_min"]
    together = legs.loc[legs.groupby("formation")["size"].idxmax()].set_index("formation")
    saving_kg = totals["solo_fuel_kg"] - totals["fuel_kg"]
    return totals.assign(
        saving_kg=saving_kg,
        saving_percent=100 * saving_kg / totals["solo_fuel_kg"],
        shift_min=shifts.max() - shifts.min(),
        join_lat=together["from_lat"],
        join_lon=together["from_lon"],
        break_lat=together["to_lat"],
        break_lon=together["to_lon"],
        together_km=together["distance_km"],
        join_utc=together["from_utc"],
        break_utc=together["to_utc"],
        net_saving_kg=flights.groupby("formation")["net_saving_kg"].sum(),
    ).reset_index()


def _public_legs(schedule: Schedule, legs: pd.DataFrame) -> pd.DataFrame:
    places = ["from_lat", "from_lon", "to_lat", "to_lon"]
    return legs[["flight_id", "leg", "size", *places, "distance_km"]].assign(
        formation=legs["formation"],
        from_utc=schedule.clock(legs["start_min"].to_numpy()),
        to_utc=schedule.clock(legs["end_min"].to_numpy()),
        **legs[["speed_kmh", "behind", "air_km"]],
    )
