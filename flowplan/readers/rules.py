"""From a schedule and options to the rules of a study."""

import math

import numpy as np
import pandas as pd

from flowplan.model.options import Options
from flowplan.model.rules import Rules, SpeedGap
from flowplan.model.schedule import Schedule
from flowplan.readers.flights.alliances import load_alliances
from flowplan.readers.flights.naming import airline_code


def rules_of(schedule: Schedule, options: Options) -> Rules:
    airline = schedule.flights["airline"]
    team = airline if options.partners != "any" else pd.Series("", index=airline.index)
    if options.partners == "alliance":  # an airline in no alliance still flies with itself
        team = ("alliance " + airline.map(load_alliances(options.alliances)).astype("str")).fillna(
            airline
        )
    elif isinstance(options.partners, tuple):  # each other flight is a team of its own
        is_listed = airline.isin(map(airline_code, options.partners))
        team = pd.Series(np.where(is_listed, -1, np.arange(len(airline))).astype(str))

    def limit(value: float | None) -> float:
        return math.inf if value is None else value

    timed = options.shift_limit_min is not None
    return Rules(
        departure_min=schedule.departure_min if timed else np.zeros(len(airline)),
        team=pd.factorize(team, sort=True)[0],
        is_daily=schedule.is_daily,
        max_shift_min=limit(options.shift_limit_min),
        max_detour_km=limit(options.max_detour),
        min_saving_kg=options.min_saving or 0.0,
        pair_rules=() if options.max_speed_gap is None else (SpeedGap(options.max_speed_gap),),
        may_bend=options.speed == "meet",
    )
