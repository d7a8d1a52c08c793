"""Small plans of every kind, for what is made from a plan."""

import shutil
from pathlib import Path

import pandas as pd

import flowplan
from tests.support.fleets import around_midnight, example, listed
from tests.support.winds import jets

_PACIFIC = "LAX-NRT:B789 SFO-HND:B77W SEA-ICN:A359 LAX-SYD:A388 SFO-AKL:B789 JFK-BOS:A320"


def _partly_timed():
    flights = around_midnight(
        pd.concat([example(9), listed("SYD-AKL:A320")], ignore_index=True), 3, dated=True
    )
    return flights.assign(departure_utc=flights["departure_utc"].mask(flights.index % 3 == 0))


#: The flights and options of each.
KINDS = {
    "airline": (lambda: example(40), {"preset": "airline", "focus": "BA", "fuel_price": 0.8}),
    "midnight": (lambda: around_midnight(example(11), 1), {"max_size": 4}),
    "dated": (lambda: around_midnight(example(9), 2, dated=True), {"max_size": 3, "lead": "fixed"}),
    "pacific": (lambda: listed(_PACIFIC), {"max_size": 3, "burn": "in-service"}),
    "partly timed": (_partly_timed, {"max_size": 2}),
    "wind": (lambda: around_midnight(example(7), 4), {"max_size": 2, "wind": jets(1)}),
    "airspace": (
        lambda: listed("LHR-NRT:B789 CDG-HND:B77W JFK-LHR:B772"),
        {"max_size": 2, "avoid": "RU"},
    ),
}
_made = {}


def of_kind(kind, plan):
    """Made once, by the fixture `plan`."""
    if kind not in _made:
        flights, options = KINDS[kind]
        _made[kind] = plan(flights(), **options)
    return _made[kind]


def released(version, folder, tmp_path):
    archive = Path(__file__).parents[1] / "data" / f"results-{version}.zip"
    shutil.unpack_archive(archive, tmp_path)
    return flowplan.open_plan(tmp_path / folder)


def seconds_of_day(text):
    time = pd.Timestamp(text)
    return 3600 * time.hour + 60 * time.minute + time.second
