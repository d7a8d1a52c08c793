"""From a schedule and options to the rules of a study."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError, did_you_mean
from flowplan.model.arrays import Ints
from flowplan.model.cautions import refuse_large_formations
from flowplan.model.options import Options
from flowplan.model.rules import Rules, SpeedGap
from flowplan.model.schedule import Schedule
from flowplan.model.timing import windows_min
from flowplan.readers.airline_codes import airline_code
from flowplan.readers.flights.alliances import load_alliances


def rules_of(schedule: Schedule, options: Options) -> Rules:
    def limit(value: float | None) -> float:
        return math.inf if value is None else value

    early_min, late_min = windows_min(schedule.flights, vars(options))
    rules = Rules(
        departure_min=schedule.departure_min,
        team=_team(schedule.flights, options),
        early_min=early_min,
        late_min=late_min,
        apart=_apart(schedule, options),
        is_daily=schedule.is_daily,
        max_shift_min=min(limit(options.max_shift), float(early_min.max() + late_min.max())),
        max_detour_km=limit(options.max_detour),
        min_saving_kg=options.min_saving or 0.0,
        pair_rules=() if options.max_speed_gap is None else (SpeedGap(options.max_speed_gap),),
        may_bend=options.speed == "meet",
    )
    if not rules.has_windows or all((each == each[0]).all() for each in (early_min, late_min)):
        rules = replace(rules.at_any_time(), max_shift_min=rules.max_shift_min)
    if not (rules.limits_shift or options.move_cost):
        return replace(rules, departure_min=np.zeros(len(schedule.flights)))
    if rules.may_bend:
        refuse_large_formations(options.max_size, "--speed meet", "--speed best")
    return rules


def _team(flights: pd.DataFrame, options: Options) -> Ints:
    if "team" in flights:  # from a store, which lacks the table of alliances
        return flights["team"].to_numpy()
    airline = flights["airline"]
    team = airline if options.partners != "any" else pd.Series("", index=airline.index)
    if options.partners == "alliance":  # an airline in no alliance still flies with itself
        team = ("alliance " + airline.map(load_alliances(options)).astype("str")).fillna(airline)
    elif isinstance(options.partners, tuple):  # each other flight is a team of its own
        is_listed = airline.isin(map(airline_code, options.partners))
        team = pd.Series(np.where(is_listed, -1, np.arange(len(airline))).astype(str))
    return pd.factorize(team, sort=True)[0]


def flights_in(group: str, flight_id: "pd.Series[str]", flag: str) -> list[int]:
    """The flights of A+B. The longest name that fits is taken, since a name may hold a plus."""
    known, found = pd.Index(flight_id), []
    parts = [part.strip() for part in group.split("+")]
    while parts:
        names = ["+".join(parts[:count]) for count in range(len(parts), 0, -1)]
        if (name := next((name for name in names if name in known), None)) is None:
            raise FlowplanError(
                f"{flag} {group}: there is no flight {parts[0]!r}.{did_you_mean(parts[0], known)} "
                "`flowplan check` shows the flights' names, and the rows that were left out."
            )
        found.append(int(np.argmax(known == name)))
        del parts[: name.count("+") + 1]
    if len(set(found)) < max(len(found), 2):
        raise FlowplanError(f"{flag} {group} must name two or more flights, each once.")
    return found


def _apart(schedule: Schedule, options: Options) -> Ints:
    is_in = np.zeros((len(schedule.flights), len(options.apart)), dtype=bool)
    for number, group in enumerate(options.apart):
        is_in[flights_in(group, schedule.flights["flight_id"], "--apart"), number] = True
    return np.packbits(is_in, axis=1)
