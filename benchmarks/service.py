"""Solo fuel and airborne time beside what US airlines report on Form 41."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.measure import CASES, Row
from flowplan.evaluation.compose import compose
from flowplan.model.earth import RADIUS_KM
from flowplan.model.options import Options
from flowplan.model.rules import Rules
from flowplan.readers.flights.schedule import read_schedule
from flowplan.results.tables import tabulate

_LEAST_STAGE_KM = 2500
_NARROW_BODIES = r"A2\dN|A3[12]\d|B73\d|B3.M|B75\d"


def flown(reports: pd.DataFrame, preset: str) -> pd.DataFrame:
    """Each report's mean stage as one flight along the equator, in still air."""
    ends = [f"E{number:03}" for number in range(len(reports))]
    lon_deg = np.degrees(reports["mean_stage_km"].to_numpy() / RADIUS_KM)
    airports = pd.DataFrame({"code": ["ZERO", *ends], "lat": 0.0, "lon": [0.0, *lon_deg]})
    flights = {"origin": "ZERO", "destination": ends, "aircraft": reports["type"].to_numpy()}
    options = Options.parse({"preset": preset, "airports": airports})
    listed = pd.DataFrame(flights).assign(departure_utc="12:00")
    schedule = read_schedule(listed, options, checks_range=False)
    model = compose(schedule, options, Rules.none(len(reports)))
    return tabulate(schedule, model, [], options).flights.set_axis(reports.index)


def compared() -> pd.DataFrame:
    """By type, means over its departures, and flowplan's errors in per cent."""
    reports = pd.read_csv(CASES.parent / "fuel" / "us-form41.csv")
    reports = reports[(reports["suspect"] == 0) & (reports["mean_stage_km"] > _LEAST_STAGE_KM)]
    totals = reports[["type", "departures", "distance_km", "fuel_kg"]].assign(
        minutes=60 * reports["airborne_hours"]
    )
    for preset in ("airline", "paper"):
        ours = flown(reports, preset)
        totals[f"{preset}_kg"] = ours["solo_fuel_kg"] * reports["departures"]
        totals[f"{preset}_min"] = ours["solo_airborne_min"] * reports["departures"]
    totals = totals.groupby("type").sum()
    means = totals.div(totals.pop("departures"), axis=0)
    return means.assign(
        is_wide=~means.index.str.fullmatch(_NARROW_BODIES),
        fuel_error=100 * (means["airline_kg"] / means["fuel_kg"] - 1),
        time_error=100 * (means["airline_min"] / means["minutes"] - 1),
        ideal_error=100 * (means["paper_kg"] / means["fuel_kg"] - 1),
    )


def rows() -> Iterator[Row]:
    table = compared()
    for is_wide, name in ((True, "Wide-bodies"), (False, "Narrow-bodies")):
        own = table[table["is_wide"] == is_wide]
        for type_, row in own.iterrows():
            yield {
                "Type": type_,
                "Stage, km": f"{row['distance_km']:,.0f}",
                "Reported kg": f"{row['fuel_kg']:,.0f}",
                "flowplan kg": f"{row['airline_kg']:,.0f}",
                "Error %": f"{row['fuel_error']:+.1f}",
                "Reported min": f"{row['minutes']:.0f}",
                "flowplan min": f"{row['airline_min']:.0f}",
                "Error % ": f"{row['time_error']:+.1f}",
                "Fuel error % under paper": f"{row['ideal_error']:+.1f}",
            }
        fuel, time, ideal = (own[f"{n}_error"].abs().mean() for n in ("fuel", "time", "ideal"))
        cells = [f"{name}, mean size of error", *[""] * 3, f"{fuel:.1f}", "", ""]
        yield {str(n): cell for n, cell in enumerate([*cells, f"{time:.1f}", f"{ideal:.1f}"])}
