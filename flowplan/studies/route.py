"""One formation on its own, whether or not a plan would fly it."""

import re

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.evaluation.compose import compose
from flowplan.model.formations import Level
from flowplan.model.options import Options
from flowplan.model.schedule import Schedule
from flowplan.readers.rules import rules_of
from flowplan.results.airspace import map_areas
from flowplan.results.tables import Group, tabulate
from flowplan.results.waypoints import map_wind
from flowplan.studies.plan import Route

_FLIGHT = re.compile(r"\s*(\w+)-(\w+):([\w-]+)(?:@(\S+))?\s*")


def listed_flights(flights: list[str], options: Options) -> pd.DataFrame:
    rows = []
    for place, text in enumerate(flights):
        if not (match := _FLIGHT.fullmatch(text)):
            raise FlowplanError(f"Cannot read the flight {text!r}. Write it as ATL-BCN:A343.")
        if options.timing_flag and not match[4]:
            raise FlowplanError(
                f"{options.timing_flag} needs departure times. Write {text.strip()}@21:45."
            )
        repeats = flights[:place].count(text)
        rows.append([text.strip() + f"#{repeats + 1}" * (repeats > 0), *match.groups()])
    table = pd.DataFrame(
        rows, columns=["flight_id", "origin", "destination", "aircraft", "departure_utc"]
    )
    return table.dropna(axis=1, how="all")


def route_together(schedule: Schedule, options: Options) -> Route:
    model = compose(schedule, options, rules_of(schedule, options))
    members, groups, is_allowed = np.arange(len(schedule.flights))[None], [], True
    if members.size > 1:
        flown = model.fly(members, Level.WIDE)
        if not flown.can_be_flown[0]:
            raise FlowplanError(
                "These flights cannot fly together: they have no speed in common, no line that "
                "--wake and --followers allow, no way to meet within the shift limit, or no leg "
                "that --avoid and --zone let them share. "
                "Change the flights or those options."
            )
        groups, is_allowed = [Group(members, flown.legs(slice(None)))], bool(flown.keeps_rules[0])
    tables = tabulate(schedule, model, groups, options)
    flights, legs = tables.flights.drop(columns="airline"), tables.legs
    if np.isnan(schedule.departure_min).any():
        flights, legs = (own.filter(regex="^(?!.*(_utc|shift_min)$)") for own in (flights, legs))
    flights, legs = (own.drop(columns="formation") for own in (flights, legs))
    wind = map_wind(schedule.wind) if schedule.wind else None
    areas = map_areas(schedule.airspace) if schedule.airspace else None
    return Route(flights, legs, is_allowed, tables.waypoints, wind, areas)
