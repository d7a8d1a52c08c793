"""From a study's options to the parts of its flight model."""

import numpy as np

from flowplan.errors import FlowplanError
from flowplan.evaluation.model import FlightModel, Medium, tolerance
from flowplan.evaluation.still_air import StillAir
from flowplan.evaluation.wind import Windy
from flowplan.model.fleet import Fleet
from flowplan.model.objective import Objective
from flowplan.model.options import Options
from flowplan.model.rules import Rules
from flowplan.model.schedule import Schedule
from flowplan.model.wakes import InLine, Rotating, Wake


def compose(schedule: Schedule, options: Options, rules: Rules) -> FlightModel:
    fleet, wake = _wake(schedule, options)
    objective = Objective(chooses_speeds=schedule.pays_for_speed)
    return FlightModel(fleet, _medium(schedule, fleet, wake, objective), wake, objective, rules)


def tolerance_of(schedule: Schedule, options: Options, rules: Rules) -> float:
    """That of the model, without routing any flight to make it."""
    is_in_line = schedule.wakes is not None and options.fuel_model == "breguet"
    return tolerance((Windy if schedule.wind else StillAir).tolerance, is_in_line, rules.meets)


def _medium(schedule: Schedule, fleet: Fleet, wake: Wake, objective: Objective) -> Medium:
    if schedule.wind is None:
        return StillAir()
    medium = Windy.of(schedule.wind.air, fleet, wake, objective)
    if (is_lost := np.isinf(medium.solo_km)).any():
        raise FlowplanError(
            f"{schedule.wind.source} covers {schedule.wind.coverage}, and no route within that "
            f"was found for {schedule.named(is_lost)}. Use a larger file."
        )
    return medium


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
