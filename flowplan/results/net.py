"""The net saving, which the bound is for, also where a file has only the saving of fuel."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

_OF_FUEL = ["saving_percent", "saving_kg", "on_time_saving_percent"]
_OF_FUEL += ["expected_saving_percent", "expected_saving_kg"]
_ROUNDING_POINTS = 2e-6  # of a CSV file


def with_net(figures: Mapping[str, Any]) -> dict[str, Any]:
    """A plan's or a simulation's summary. Releases that gave no net saving had time for free."""
    return {
        name.replace("saving", "net_saving"): figures[name] for name in _OF_FUEL if name in figures
    } | dict(figures)


def net_prefix(sweep: pd.DataFrame) -> str:
    """`net_` if a sweep's plans are to be compared by that saving, since one pays for time."""
    if "net_saving_percent" not in sweep:
        return ""
    time_points = (sweep["saving_percent"] - sweep["net_saving_percent"]).abs()
    return "net_" * bool((time_points > _ROUNDING_POINTS).any())


def saving_title(net: str) -> str:
    return "Net saving, % of fuel" if net else "Saving, %"
