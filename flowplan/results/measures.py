"""A plan's totals, and the paper's measures of it."""

from typing import Any

import pandas as pd

from flowplan.model.fuel import CO2_KG_PER_KG
from flowplan.results.tables import Tables


def totals(flights: pd.DataFrame) -> dict[str, float]:
    solo_fuel_kg, fuel_kg = (float(flights[name].sum()) for name in ("solo_fuel_kg", "fuel_kg"))
    return {
        "solo_fuel_kg": solo_fuel_kg,
        "fuel_kg": fuel_kg,
        "saving_kg": solo_fuel_kg - fuel_kg,
        "co2_saved_kg": CO2_KG_PER_KG * (solo_fuel_kg - fuel_kg),
        "saving_percent": 100 * (1 - fuel_kg / solo_fuel_kg),
        "added_airborne_min": float((flights["airborne_min"] - flights["solo_airborne_min"]).sum()),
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
        "utilisation_percent": 100 * float(formations["saving_kg"].sum()) / ideal_kg
        if ideal_kg
        else None,
    }


def _spread(values: "pd.Series[float]") -> dict[str, float | None]:
    return {
        name: float(values.agg(name)) if len(values) else None for name in ("min", "mean", "max")
    }
