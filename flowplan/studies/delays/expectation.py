"""From simulated days to what the fleet, each formation and each airline can expect."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flowplan.model.arrays import Floats, Ints
from flowplan.model.fuel import CO2_KG_PER_KG
from flowplan.results.record import AIRLINE_FIGURES, Record

_BINS = 40


class Days(NamedTuple):
    # By day, summed over the flights.
    saving_kg: Floats  # of fuel
    solo_kg: Floats  # of those that flew
    holding_kg: Floats  # the net saving, less what it would be with no hold
    # By flight, summed over the days.
    saved_kg: Floats
    time_kg: Floats  # the cost of its minutes in the air, its shift and its holds
    meetings: Ints

    @classmethod
    def joined(cls, batches: list["Days"]) -> "Days":
        columns = list(zip(*batches, strict=True))
        return cls._make([*map(np.concatenate, columns[:3]), *map(sum, columns[3:])])


def by_flight(plan: Record, days: Days) -> pd.DataFrame:
    """A formation's outcome is split as its planned saving was, or equally if one had none."""
    count, planned = len(days.saving_kg), plan.flights.reset_index(drop=True)
    formation, share_kg = planned["formation"], planned["fair_share_kg"]
    net_kg = pd.Series(days.saved_kg - days.time_kg) / count
    claim = share_kg.where(share_kg.groupby(formation).transform("min") > 0, 1.0)
    part = claim / claim.groupby(formation).transform("sum")
    return planned[["airline", "formation"]].assign(
        met_percent=100 * days.meetings / count,
        expected_net_saving_kg=net_kg,
        on_time_share_kg=share_kg,
        expected_share_kg=(part * net_kg.groupby(formation).transform("sum")).fillna(net_kg),
        expected_saved_in_air_kg=days.saved_kg / count,
        expected_time_cost_kg=days.time_kg / count,
    )


def by_formation(plan: Record, flights: pd.DataFrame) -> pd.DataFrame:
    expected = flights.groupby("formation").agg(
        met_percent=("met_percent", "first"),
        expected_saving_kg=("expected_saved_in_air_kg", "sum"),
        expected_net_saving_kg=("expected_net_saving_kg", "sum"),
    )
    planned = plan.formations[["formation", "members", "saving_kg"]]
    return planned.rename(columns={"saving_kg": "on_time_saving_kg"}).join(expected, on="formation")


def by_airline(flights: pd.DataFrame) -> dict[str, dict[str, float]]:
    totals = flights.groupby("airline")[AIRLINE_FIGURES].sum()
    totals = totals.sort_values("expected_share_kg", ascending=False, kind="stable")
    return {
        str(code): {name: float(own[name]) for name in AIRLINE_FIGURES}
        for code, own in totals.iterrows()
    }


def figures(
    plan: Record, formations: pd.DataFrame, days: Days, gains_kg: Floats, holding_on_time_kg: float
) -> dict[str, Any]:
    """Percentages are of the solo fuel of the flights that were not cancelled.

    `gains_kg` is the fuel and the net saving that pairing again gains, by (day, 2).
    """
    saving_kg, solo_kg, count = days.saving_kg, days.solo_kg, len(days.saving_kg)
    mean_kg = max(float(solo_kg.mean()), 1e-9)
    expected_kg, by_day = float(saving_kg.mean()), 100 * saving_kg / solo_kg.clip(min=1e-9)
    net_kg, holding_kg = expected_kg - float(days.time_kg.sum()) / count, days.holding_kg.mean()
    error_kg = np.std(saving_kg - solo_kg * expected_kg / mean_kg) / np.sqrt(max(count - 1, 1))
    counts, edges = np.histogram(by_day.round(9), _BINS)
    repaired = [None, None]
    if len(gains_kg):
        repaired = (
            100 * (gains_kg.mean(axis=0) + np.array([expected_kg, net_kg])) / mean_kg
        ).tolist()
    return {
        "expected_saving_percent": 100 * expected_kg / mean_kg,
        "standard_error_points": 100 * float(error_kg) / mean_kg,
        "on_time_saving_percent": plan.saving_percent,
        "p05_saving_percent": float(np.percentile(by_day, 5)),
        "p95_saving_percent": float(np.percentile(by_day, 95)),
        "met_percent": float(formations["met_percent"].mean()) if len(formations) else None,
        "repaired_saving_percent": repaired[0],
        "repaired_days": len(gains_kg),
        "expected_saving_kg": expected_kg,
        "expected_co2_saved_kg": CO2_KG_PER_KG * expected_kg,
        "expected_net_saving_kg": net_kg,
        "expected_net_saving_percent": 100 * net_kg / mean_kg,
        "on_time_net_saving_percent": plan.net_saving_percent,
        "repaired_net_saving_percent": repaired[1],
        "holding_saving_kg": float(holding_kg),
        "holding_points": 100 * float(holding_kg) / mean_kg,
        "holding_on_time_points": 100 * holding_on_time_kg / float(plan.summary["solo_fuel_kg"]),
        "histogram": {"edges_percent": edges.tolist(), "days": counts.tolist()},
    }
