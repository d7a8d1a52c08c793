"""`summary["focus"]`: what one airline gains from a plan, and what the plan asks of it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from flowplan.compat.formats import longer_min
from flowplan.model.coverage import prices_time
from flowplan.model.fuel import CO2_KG_PER_KG
from flowplan.readers.airline_codes import airline_code
from flowplan.results.business_case import Figures, Terms, annual
from flowplan.results.disruption import MINUTES, MOVED_MIN, minutes_apart
from flowplan.results.period import Period, period_of
from flowplan.results.record import Record, Simulation

_Record = TypeVar("_Record", bound=Record)
_ADDITIVE = ["flights", "in_formation", "flights_moved", "saving_kg"]
_ADDITIVE += ["saved_in_air_kg", "time_cost_kg", "co2_saved_kg", "own_co2_saved_kg", *MINUTES]


def focused(plan: _Record, focus: str | None) -> _Record:
    """With that airline's case, if it has a flight here. A case that the plan has is kept."""
    airline, summary = airline_code(focus or ""), dict(plan.summary)
    if not focus or airline not in {*plan.airlines["airline"]}:
        summary.pop("focus", None)
        return replace(plan, summary=summary)
    case = summary.get("focus", {})
    if case.get("airline") == airline and "annual" in case:  # it has digits that CSV files lack
        period = Period(**case["annual"]["period"])
    else:
        case, period = _figures(plan, airline), period_of(plan)
    late = plan.simulation.summary if plan.simulation else None
    year = annual([(case, late)], period, Terms.of(summary["options"]))
    return replace(plan, summary=summary | {"focus": case | {"annual": year}})


def with_simulation(plan: _Record, simulation: Simulation | None) -> _Record:
    """The way to give a plan a simulation, since its case must then follow."""
    plan = replace(plan, simulation=simulation)
    return focused(plan, plan.summary["focus"]["airline"]) if "focus" in plan.summary else plan


def summed(airline: str, cases: Sequence[Figures]) -> dict[str, Any]:
    """Over the days of a season, the figures that add up."""
    total: dict[str, Any] = {"airline": airline, "aircraft": {}}
    for name in _ADDITIVE:
        known = [case[name] for case in cases if case[name] is not None]
        total[name] = sum(known) if known else None
    for case in cases:
        for kind, roles in case["aircraft"].items():
            so_far = total["aircraft"].get(kind, {"flights": 0, "following": [], "leading": []})
            total["aircraft"][kind] = {name: so_far[name] + roles[name] for name in so_far}
    partners = sum((Counter(case["partners"]) for case in cases), Counter[str]())
    most_move_min = max(case["most_move_min"] for case in cases)
    return total | {"partners": dict(partners.most_common()), "most_move_min": most_move_min}


def _figures(plan: Record, airline: str) -> dict[str, Any]:
    """For the list's flights on time, once the savings are shared fairly."""
    flights, options = plan.flights, plan.summary["options"]
    its_flights, fuel_price = flights[flights["airline"] == airline], options["fuel_price"]
    together = flights[flights["formation"].isin(its_flights["formation"].dropna())]
    beside = together[
        (together["airline"] != airline) | together.duplicated(["formation", "airline"])
    ]
    partners = beside.drop_duplicates(["formation", "airline"])["airline"].value_counts()
    moves_min, totals = its_flights["shift_min"].abs(), plan.airlines.set_index("airline")
    moved_min, longer = moves_min[moves_min >= MOVED_MIN], longer_min(its_flights)
    share_kg, own_kg = (float(totals[name][airline]) for name in ("fair_share_kg", "saving_kg"))
    time_kg = own_kg - float(totals["net_saving_kg"][airline]) if prices_time(options) else None
    return {
        "airline": airline,
        "flights": len(its_flights),
        "in_formation": int(its_flights["formation"].count()),
        "saving_kg": share_kg,
        "saving_percent": 100 * share_kg / float(its_flights["solo_fuel_kg"].sum()),
        "co2_saved_kg": CO2_KG_PER_KG * (share_kg + (time_kg or 0)),  # time emits nothing
        "saving_money": None if fuel_price is None else fuel_price * share_kg,
        "saved_in_air_kg": own_kg,
        "own_co2_saved_kg": CO2_KG_PER_KG * own_kg,
        "time_cost_kg": time_kg,
        "partners": {str(name): int(count) for name, count in partners.items()},
        "flights_moved": len(moved_min) if moves_min.notna().any() else None,
        "mean_move_min": float(moved_min.mean()) if len(moved_min) else 0.0,
        "most_move_min": float(moved_min.max()) if len(moved_min) else 0.0,
        "added_airborne_min": float(longer.sum()) if longer.notna().all() else None,
        **minutes_apart(its_flights),
        "aircraft": _roles(plan, its_flights),
    }


def _roles(plan: Record, flights: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """By type. A flight leads if another is directly behind it, so one may do both."""
    if plan.summary["options"].get("lead") == "fixed":
        in_a_wake = plan.legs.dropna(subset="behind")
        followers, leaders = {*in_a_wake["flight_id"]}, {*in_a_wake["behind"]}
    else:
        followers = leaders = {*flights.dropna(subset="formation")["flight_id"]}
    return {
        str(kind): {
            "flights": len(names),
            "following": [name for name in names if name in followers],
            "leading": [name for name in names if name in leaders],
        }
        for kind, names in flights.groupby("aircraft")["flight_id"]
    }
