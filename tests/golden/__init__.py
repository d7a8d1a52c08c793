"""Stored results of every model on small fleets, which guard against unintended change.

`python -m tests.golden` records them again. Do that only when a result is meant to change.
"""

from itertools import product
from pathlib import Path

import pandas as pd

import flowplan

PATH = Path(__file__).with_name("results.json")
_EXAMPLE = Path(flowplan.__file__).parent / "data" / "transatlantic.csv"
_TIMES = ["21:00", "21:05", "21:20", "21:30", "21:35", "21:50", "22:00", "22:20"]


def models():
    """By name, the options of each combination that can be planned."""
    found = {}
    for air, speed, lead, size in product(
        ("still", "wind"), ("slowest", "best", "meet"), ("rotate", "fixed"), (2, 3, 4)
    ):
        if size < 4 or (air == "still" and speed != "meet"):
            options = {"speed": speed, "lead": lead, "max_size": size}
            options |= {"wind": "example"} if air == "wind" else {}
            options |= {"max_shift": 15} if speed == "meet" else {}
            options |= {"follower_saving": 8} if lead == "fixed" else {}
            found[f"{air}-{speed}-{lead}-{size}"] = options
    return found


def fleet():
    flights = pd.read_csv(_EXAMPLE, keep_default_na=False).sample(len(_TIMES), random_state=3)
    return flights.assign(departure_utc=_TIMES)


def routed(options):
    """The fleet's first flights as one formation. This needs no cluster."""
    options = dict(options)
    flights = fleet()[: options.pop("max_size")]
    names = flights.apply(
        "{0.origin}-{0.destination}:{0.aircraft}@{0.departure_utc}".format, axis=1
    )
    route = flowplan.route(list(names), **options)
    return {"solo_fuel_kg": round(route.solo_fuel_kg, 2), "fuel_kg": round(route.fuel_kg, 2)}


def planned(options, client):
    plan = flowplan.plan(fleet(), client=client, solver="highs", quiet=True, gap=0, **options)
    figures = {name: round(plan.summary[name], 2) for name in ("solo_fuel_kg", "fuel_kg")}
    return figures | {"formations": sorted(plan.formations["members"])}
