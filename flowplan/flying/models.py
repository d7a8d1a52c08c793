"""From a study's options to the model that flies it."""

from dataclasses import dataclass

import numpy as np

from flowplan.errors import FlowplanError
from flowplan.flying.leads import InLine, Rotating
from flowplan.flying.meeting import Meeting
from flowplan.flying.seam import Flying
from flowplan.flying.sharing import Lead
from flowplan.flying.still import StillAir
from flowplan.flying.windy import InWind
from flowplan.model.fleet import Fleet
from flowplan.model.options import Options
from flowplan.model.rules import Rules
from flowplan.model.schedule import Schedule


@dataclass(frozen=True)
class MeetingInStillAir(Meeting, StillAir):
    pass


@dataclass(frozen=True)
class MeetingInWind(Meeting, InWind):
    pass


def flying_of(schedule: Schedule, options: Options, rules: Rules) -> Flying:
    fleet, lead = led(schedule, options)
    meets = options.speed == "meet" and rules.limits_shift
    if schedule.wind is None:
        return (MeetingInStillAir if meets else StillAir)(fleet, lead, rules)
    flying = (MeetingInWind if meets else InWind).of(fleet, lead, rules, schedule.wind.air)
    if (is_lost := np.isinf(flying.solo_km)).any():
        raise FlowplanError(
            f"{schedule.wind.source} covers {schedule.wind.coverage}, and no route within that "
            f"was found for {schedule.named(is_lost)}. Use a larger file."
        )
    return flying


def led(schedule: Schedule, options: Options) -> tuple[Fleet, Lead]:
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
