"""A plan's totals, and the paper's measures of it."""

from typing import Any

import pandas as pd

from flowplan.model.fuel import CO2_KG_PER_KG
from flowplan.results.tables import Tables


def totals(flights: pd.DataFrame, cost_index: float) -> dict[str, float]:
    names = "solo_fuel_kg", "fuel_kg", "solo_airborne_min"
    solo_fuel_kg, fuel_kg, solo_min = (float(flights[name].sum()) for name in names)
    time_kg = float((flights["solo_fuel_kg"] - flights["fuel_kg"] - flights["net_saving_kg"]).sum())
    saving_kg, saving_percent = solo_fuel_kg - fuel_kg, 100 * (1 - fuel_kg / solo_fuel_kg)
    return {
        "solo_fuel_kg": solo_fuel_kg,
        "fuel_kg": fuel_kg,
        "saving_kg": saving_kg,
        "co2_saved_kg": CO2_KG_PER_KG * saving_kg,
        "saving_percent": saving_percent,
        "added_airborne_min": float((flights["airborne_min"] - flights["solo_airborne_min"]).sum()),
        "solo_cost_kg": solo_fuel_kg + cost_index * solo_min,
        "net_saving_kg": saving_kg - time_kg,
        "net_saving_percent": saving_percent - 100 * time_kg / solo_fuel_kg,
    }


def measures(tables: Tables, ideal_kg: float) -> dict[str, Any]:
    """Table 3, figure 12b and section VI.E. A measure of no formations is None."""
    formations, members = tables.formations, tables.flights.dropna(subset="formation")
    shared = members.duplicated(["formation", "origin"])
    shared |= members.duplicated(["formation", "destination"])
    sharing = members["formation"][shared].nunique()
    return {
        "detour_km": {
            "formation": _spread(formations["detour_km"]),
            "aircraft": _spread(members["detour_km"]),
        },
        "shift_min": _spread(formations["shift_min"].dropna()),
        "common_airport_percent": 100 * sharing / len(formations) if len(formations) else None,
        "ideal_saving_percent": 100 * ideal_kg / float(tables.flights["solo_fuel_kg"].sum()),
        "utilisation_percent": 100 * float(formations["net_saving_kg"].sum()) / ideal_kg
        if ideal_kg
        else None,
    }


def _spread(values: "pd.Series[float]") -> dict[str, float | None]:
    return {
        name: float(values.agg(name)) if len(values) else None for name in ("min", "mean", "max")
    }
