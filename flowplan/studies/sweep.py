"""A sweep's plans side by side (the paper's figure 12)."""

import math
from typing import Any

import pandas as pd

from flowplan.model.options import flag, plain
from flowplan.model.scenarios import Scenario
from flowplan.results.record import with_bases
from flowplan.studies.plan import Plan

_FIGURES = (
    "saving_percent",
    "saving_bound_percent",
    "gap_points",
    "status",
    "saving_kg",
    "co2_saved_kg",
    "solo",
)


def sweep_table(name: str, plans: list[Plan]) -> pd.DataFrame:
    return _table([{name: plan.summary["options"][name]} | _row(plan) for plan in plans], plans)


def comparison(scenarios: list[Scenario], plans: list[Plan]) -> pd.DataFrame:
    """A row for each scenario that was planned. A ladder with delays has one more."""
    varied, rows = list(dict.fromkeys(key for case in scenarios for key in case.varied)), []
    is_ladder = scenarios[0].options.ladder
    for scenario, plan in zip(scenarios, plans, strict=False):
        values = {name: _shown(getattr(scenario.options, name)) for name in varied}
        changes = (f"{flag(name)} {values[name]}" for name in scenario.varied)
        row = {"scenario": scenario.name} | _row(plan) | {"changes": " ".join(changes)}
        rows.append(
            row
            | {"folder": scenario.folder}
            | {f"{name.rstrip('_')}": values[name] for name in varied}
        )
        if (late := plan.simulation) and is_ladder:
            figures = {
                name: late[f"expected_{name}"]
                for name in ("saving_percent", "saving_kg", "co2_saved_kg")
            }
            no_bound = dict.fromkeys(["saving_bound_percent", "gap_points"], math.nan)
            delay = (
                f"--delays {late['delays'].partition(':')[0]} --max-hold {late['max_hold_min']:g}"
            )
            rows.append(
                rows[-1]
                | figures
                | no_bound
                | {"scenario": "Delay", "status": "simulated", "changes": delay}
            )
        elif late:
            rows[-1]["expected_saving_percent"] = late["expected_saving_percent"]
    return _table(rows, plans)


def _shown(value: object) -> object:
    if isinstance(value, tuple):
        return ",".join(str(_shown(item)) for item in value) or "none"
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return "none" if value is None else plain(value)


def _row(plan: Plan) -> dict[str, Any]:
    counts = {
        "formations": len(plan.formations),
        "mean_shift_min": plan.formations["shift_min"].mean(),
    }
    return {figure: plan.summary[figure] for figure in _FIGURES} | counts


def _table(rows: list[dict[str, Any]], plans: list[Plan]) -> pd.DataFrame:
    table, last = with_bases(pd.DataFrame(rows), (plan.bound_basis for plan in plans)), plans[-1]
    table.attrs |= {"was_interrupted": last._was_interrupted, "bound_covers": last.bound_covers}
    return table
