"""From a study's options to the parts of its flight model."""

from dataclasses import replace

import numpy as np

from flowplan.errors import FlowplanError
from flowplan.evaluation.model import FlightModel, tolerance
from flowplan.evaluation.searched_air import SearchedAir
from flowplan.evaluation.still_air import StillAir
from flowplan.model.arrays import Floats
from flowplan.model.fleet import Fleet
from flowplan.model.objective import Objective
from flowplan.model.options import Options
from flowplan.model.rules import Rules
from flowplan.model.schedule import Schedule
from flowplan.model.wakes import InLine, Rotating, Wake
from flowplan.routing.sky import Sky, restricted


def compose(schedule: Schedule, options: Options, rules: Rules) -> FlightModel:
    fleet, wake = _wake(schedule, options)
    objective = Objective(chooses_speeds=schedule.pays_for_speed)
    sky, fleet = _sky(schedule, fleet)
    if not sky.is_searched:
        return FlightModel(fleet, StillAir(), wake, objective, rules)
    medium = SearchedAir.of(sky, fleet, wake, objective)
    if (is_lost := np.isinf(medium.solo_km)).any():
        lost, wind = schedule.named(is_lost), schedule.wind
        raise FlowplanError(
            f"{wind.source} covers {wind.coverage}, and no route within that was found for {lost}. "
            "Use a larger file."
            if wind
            else f"No route round the closed airspace was found for {lost}. Give --avoid less."
        )
    return FlightModel(fleet, medium, wake, objective, rules)


def shortest_km(schedule: Schedule) -> Floats:
    """Over the ground, each flight's shortest way round what is closed to it, or inf if none."""
    assert schedule.airspace
    closed_only = replace(schedule, wind=None, airspace=replace(schedule.airspace, zone=()))
    fleet = replace(schedule, pays_for_speed=False).fleet("nominal")
    if not schedule.airspace.closed:
        return fleet.direct_km
    sky, fleet = _sky(closed_only, fleet)
    return SearchedAir.of(sky, fleet, Rotating(np.ones(1)), Objective()).solo_km


def tolerance_of(schedule: Schedule, options: Options, rules: Rules) -> float:
    """That of the model, without routing any flight to make it."""
    is_in_line = schedule.wakes is not None and options.fuel_model == "breguet"
    medium = SearchedAir if schedule.wind or schedule.airspace else StillAir
    return tolerance(medium.tolerance, is_in_line, rules.meets)


def _sky(schedule: Schedule, fleet: Fleet) -> tuple[Sky, Fleet]:
    air = schedule.wind.air if schedule.wind else None
    if schedule.airspace is None:
        return Sky(air), fleet
    airports, airlines = np.stack(fleet[:2], axis=1), list(schedule.flights["airline"])
    sky, classes = restricted(air, schedule.airspace, airports, airlines)
    return sky, fleet._replace(airspace_class=classes)


def _wake(schedule: Schedule, options: Options) -> tuple[Fleet, Wake]:
    """The fleet, and who gains from whose wake."""
    fleet = schedule.fleet(options.fuel_model)
    if schedule.wakes is None:
        return fleet, Rotating(np.array(options.discounts(options.max_size)[: fleet.size]))
    # Types that lead and follow alike are one class, so that their flights can be merged.
    drag = (1 - schedule.wakes / 100).fillna(np.inf).to_numpy()
    _, first, kind = np.unique(
        np.hstack([drag, drag.T]), axis=0, return_index=True, return_inverse=True
    )
    wake_class = kind[schedule.wakes.index.get_indexer(schedule.flights["aircraft"].array)]
    sizes = np.arange(1, min(options.max_size, fleet.size) + 1)
    discounts = (1 + (sizes - 1) * min(drag.min(), 1)) / sizes
    return fleet._replace(wake_class=wake_class), InLine(discounts, drag[np.ix_(first, first)])
