"""From a study's options to the model that flies it."""

import numpy as np

from flowplan.flying.leads import Rotating
from flowplan.flying.seam import Flying
from flowplan.flying.still import StillAir
from flowplan.model.options import Options
from flowplan.model.rules import Rules
from flowplan.model.schedule import Schedule


def flying_of(schedule: Schedule, options: Options, rules: Rules) -> Flying:
    fleet = schedule.fleet(options.fuel_model)
    discounts = np.array(options.discounts(options.max_size)[: fleet.size])
    return StillAir(fleet, Rotating(discounts), rules)
