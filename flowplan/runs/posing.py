"""From a schedule to the problem that is solved, without the flights that are already decided."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from flowplan.assignment.reducer import Start
from flowplan.costing.blocks import Block, partition
from flowplan.errors import FlowplanError
from flowplan.evaluation.compose import compose
from flowplan.evaluation.model import FlightModel
from flowplan.evaluation.problem import Problem
from flowplan.model.arrays import Bools, Ints
from flowplan.model.options import Options
from flowplan.model.schedule import Schedule
from flowplan.readers.rules import flights_in, rules_of
from flowplan.studies.replanning.revision import Revision
from flowplan.studies.together import Forced, fly_together


class Posed(NamedTuple):
    problem: Problem  # sorted by block
    blocks: list[Block]
    kind: Ints  # each flight's entry in the problem
    is_fixed: Bools  # by flight: whether it is no part of the assignment
    forced: list[Forced]
    #: Where an earlier plan is made again, what is kept of it and what the search starts from.
    revision: Revision | None = None
    start: Start | None = None

    @property
    def fixed_kg(self) -> float:
        """What the fixed flights save."""
        earlier_kg = self.revision.fixed_kg if self.revision else 0.0
        return earlier_kg + sum(forced.saving_kg for forced in self.forced)


def pose(schedule: Schedule, options: Options) -> Posed:
    groups = _groups(schedule, options)
    model = compose(schedule, options, rules_of(schedule, options))
    return posed(model, options, [fly_together(model, options, *group) for group in groups.items()])


def posed(
    model: FlightModel, options: Options, forced: list[Forced], revision: Revision | None = None
) -> Posed:
    is_fixed = revision.is_fixed.copy() if revision else np.zeros(model.fleet.size, dtype=bool)
    for each in forced:
        is_fixed[each.group.members] = True
    problem, kind = Problem.merging(model, is_fixed, keeps_apart=revision is not None)
    if options.max_formations is not None:
        taken = len(forced) + (revision.fixed_formations if revision else 0)
        problem = replace(problem, max_formations=max(options.max_formations - taken, 0))
    order, blocks = partition(problem)
    kind = np.argsort(order)[kind]
    start = revision.start(kind, is_fixed) if revision else None
    return Posed(problem.take(order), blocks, kind, is_fixed, forced, revision, start)


def _groups(schedule: Schedule, options: Options) -> dict[str, list[int]]:
    """The flights of each --together, unless they contradict each other or another count."""
    ids = schedule.flights["flight_id"]
    found = {group: flights_in(group, ids, "--together") for group in options.together}
    groups = dict({frozenset(own): (group, own) for group, own in found.items()}.values())
    for group, flights in groups.items():
        if len(flights) > options.max_size:
            raise FlowplanError(
                f"--together {group} has {len(flights)} flights, and --max-size is "
                f"{options.max_size}. Name fewer, or raise that."
            )
        for other in options.apart:
            if len({*flights} & {*flights_in(other, ids, "--apart")}) > 1:
                raise FlowplanError(
                    f"--together {group} and --apart {other} cannot both hold. Remove one."
                )
    for (one, first), (other, second) in combinations(groups.items(), 2):
        if {*first} & {*second}:
            raise FlowplanError(
                f"--together {one} and --together {other} cannot both hold, since each is a whole "
                "formation. Remove one, or name all the flights in one."
            )
    if options.max_formations is not None and len(groups) > options.max_formations:
        raise FlowplanError(
            f"--together {', '.join(groups)} and --max-formations {options.max_formations} cannot "
            "both hold. Raise that, or name fewer."
        )
    return groups
