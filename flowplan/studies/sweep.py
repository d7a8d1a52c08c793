"""A sweep's plans side by side (the paper's figure 12)."""

import pandas as pd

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
    table = pd.DataFrame(
        {name: plan.summary["options"][name]}
        | {figure: plan.summary[figure] for figure in _FIGURES}
        | {
            "formations": len(plan.formations),
            "mean_shift_min": plan.formations["shift_min"].mean(),
        }
        for plan in plans
    )
    table.attrs["was_interrupted"] = plans[-1]._was_interrupted
    table.attrs["bound_covers"] = plans[-1].bound_covers
    return table
