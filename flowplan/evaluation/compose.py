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
    objective = _objective(schedule, options)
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
    """That of the model as a share of solo fuel, without routing any flight to make it."""
    fleet, objective = (
        schedule.fleet(options.fuel_model, options.burn),
        _objective(schedule, options),
    )
    medium = SearchedAir if schedule.wind or schedule.airspace else StillAir
    of_cost = tolerance(medium.tolerance, fleet, schedule.wakes is not None, objective, rules)
    km = fleet.direct_km
    time_per_fuel = (
        objective.kg_per_hour * (km @ (1 / fleet.speed_kmh)) / (km @ fleet.rate_kg_per_km)
    )
    return of_cost * (1 + float(time_per_fuel))


def _objective(schedule: Schedule, options: Options) -> Objective:
    return Objective(schedule.pays_for_speed, 60.0 * options.cost_index, float(options.move_cost))


def _sky(schedule: Schedule, fleet: Fleet) -> tuple[Sky, Fleet]:
    air = schedule.wind.air if schedule.wind else None
    if schedule.airspace is None:
        return Sky(air), fleet
    airports, airlines = np.stack(fleet[:2], axis=1), list(schedule.flights["airline"])
    sky, classes = restricted(air, schedule.airspace, airports, airlines)
    return sky, fleet._replace(airspace_class=classes)


def _wake(schedule: Schedule, options: Options) -> tuple[Fleet, Wake]:
    """The fleet, and who gains from whose wake."""
    fleet, flights = schedule.fleet(options.fuel_model, options.burn), schedule.flights
    if (percent := schedule.wake_percent(options)) is None:
        return fleet, Rotating(np.array(options.discounts(options.max_size)[: fleet.size]))
    drag = (1 - percent / 100).fillna(np.inf).to_numpy()
    row = percent.index.get_indexer(flights["aircraft"].array)
    if "may_follow" in flights:  # each type comes again, as one that can only lead
        row += len(drag) * (flights["may_follow"].to_numpy() == 0)
        drag = np.tile(np.hstack([drag, np.full(drag.shape, np.inf)]), (2, 1))
    # Types that lead and follow alike are one class, so that their flights can be merged.
    _, first, kind = np.unique(
        np.hstack([drag, drag.T]), axis=0, return_index=True, return_inverse=True
    )
    wake_class = kind[row]
    sizes = np.arange(1, min(options.max_size, fleet.size) + 1)
    discounts = (1 + (sizes - 1) * min(drag.min(), 1)) / sizes
    return fleet._replace(wake_class=wake_class), InLine(discounts, drag[np.ix_(first, first)])
