"""The options of each plan in a sweep."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.model.parsers import listed
from flowplan.model.presets import is_unset

SWEPT = ("max_shift", "follower_saving", "max_size")
STEP_FOLDER = re.compile(rf"({'|'.join(SWEPT)})-[\d.e+-]+")


def step_folder(name: str, value: float) -> str:
    """Where the plan for one value goes."""
    return f"{name}-{value:.12g}"


@dataclass(frozen=True)
class Sweep:
    """Options that differ in one value, which rises. A single plan is a sweep with no `name`."""

    name: str | None
    steps: list[Options]

    @staticmethod
    def can_share_costs(lists: Mapping[str, list[Any]]) -> bool:
        """Whether options with several values are so few and plain that one store serves all."""
        return len(lists) < 2 and all(
            n in SWEPT and None not in values for n, values in lists.items()
        )

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> "Sweep":
        lists = {
            name: listed(given[name])
            for name in SWEPT
            if given.get(name) is not None and not is_unset(name, given[name])
        }
        several = [name for name, values in lists.items() if len(values) > 1] or list(lists)
        if len(several) != 1 or not lists[several[0]]:
            raise FlowplanError(
                "Give several values for an option, such as --max-shift 5,15,30,60, or --ladder."
            )
        name, fixed = several[0], {name: values[0] for name, values in lists.items() if values}
        steps = (Options.parse({**given, **fixed, name: value}) for value in lists[name])
        by_value = {getattr(step, name): step for step in steps}
        return cls(name, [by_value[value] for value in sorted(by_value)])

    @property
    def widest(self) -> Options:
        return self.steps[-1]

    def recorded(self) -> dict[str, Any]:
        swept = {self.name: [getattr(step, self.name) for step in self.steps]} if self.name else {}
        return self.widest.recorded() | swept
