"""The digests by which a store knows its input tables."""

import hashlib

import pandas as pd

from flowplan.model.schedule import PLACES, Schedule
from flowplan.model.timing import WINDOWS


def table_digests(tables: dict[str, pd.DataFrame]) -> dict[str, str]:
    return {
        name: hashlib.sha256(table.to_csv(lineterminator="\n").encode()).hexdigest()[:16]
        for name, table in tables.items()
    }


def flight_digests(schedule: Schedule) -> dict[str, str]:
    tables = {"flights": schedule.listing, "airport positions": schedule.flights[PLACES]}
    if len((windows := schedule.flights.filter(WINDOWS)).columns):
        tables["windows"] = windows
    return table_digests(tables)
