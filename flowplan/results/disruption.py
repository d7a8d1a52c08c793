"""What a plan does to a timetable: departures that move, and minutes gained and lost."""

import pandas as pd

from flowplan.compat.formats import longer_min

#: A smaller change shows in no timetable.
MOVED_MIN = 0.5
MINUTES = (
    "longer_airborne_min",
    "shorter_airborne_min",
    "later_departure_min",
    "earlier_departure_min",
)


def minutes_apart(flights: pd.DataFrame) -> dict[str, float | None]:
    """Each way on its own, since one flight's gain makes up for no other's loss."""
    longer, later = longer_min(flights), flights["shift_min"]
    return {
        name: float(minutes.clip(lower=0).sum()) + 0.0 if minutes.notna().any() else None
        for name, minutes in zip(MINUTES, (longer, -longer, later, -later), strict=True)
    }


def costs(flights: pd.DataFrame) -> dict[str, float | None]:
    """Those that the plan's times allow. Version 0.1 has none without a timetable."""
    minutes, longer = _by_flight(flights), longer_min(flights)
    found = minutes_apart(flights) if longer.notna().any() else {}
    if minutes["moved"][flights["formation"].notna()].notna().any():
        found |= {str(name): count for name, count in (minutes >= MOVED_MIN).sum().items()}
        found |= {"most_move_min": minutes["moved"].max(), "most_late_min": minutes["late"].max()}
    return found


def with_costs(airlines: pd.DataFrame, flights: pd.DataFrame) -> pd.DataFrame:
    if "moved" not in costs(flights):
        return airlines
    counts = (_by_flight(flights) >= MOVED_MIN).groupby(flights["airline"]).sum()
    return airlines.join(counts, on="airline")


def _by_flight(flights: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"moved": flights["shift_min"].abs(), "late": flights["shift_min"] + longer_min(flights)}
    )
