"""A plan of an earlier version, with the tables that this one would give its formations."""

from dataclasses import replace

import numpy as np

from flowplan.evaluation.compose import compose
from flowplan.model.formations import NOBODY, Formations, Level
from flowplan.results.record import Record
from flowplan.results.tables import fly_plan, tabulate
from flowplan.studies.stored import Stored


def flown_again(plan: Record, stored: Stored) -> Record:
    model = compose(stored.schedule, stored.options, stored.rules)
    groups = plan.flights.reset_index(drop=True).groupby("formation").indices
    members = np.full((len(groups), model.max_size), NOBODY)
    for row, group in enumerate(groups.values()):
        members[row, : len(group)] = group
    chosen = Formations.unrouted(members, np.zeros(len(members)), Level.WIDE)
    flown = fly_plan(model, chosen, in_any_order=True)[0]
    flights, formations, legs, waypoints = tabulate(stored.schedule, model, flown, stored.options)
    first = flights.groupby("formation")["flight_id"].first()
    names = first.map(plan.flights.set_index("flight_id")["formation"])
    flights, formations, legs = (
        table.assign(formation=table["formation"].map(names).astype("str"))
        for table in (flights, formations, legs)
    )
    return replace(plan, flights=flights, formations=formations, legs=legs, waypoints=waypoints)
