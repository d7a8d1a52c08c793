"""`flowplan check`: how a table is read."""

import sys
from typing import Any

from flowplan.cli.streams import show
from flowplan.errors import printable
from flowplan.model.options import Options, names
from flowplan.readers.config import with_config


def check(table: str, kind: str | None, as_json: bool, **options: Any) -> int:
    from flowplan.readers.flights.schedule import read_schedule

    schedule = read_schedule(
        table, Options.parse(with_config(options, [*names("input"), "aircraft", "airports"]))
    )
    reading, listing = schedule.reading, schedule.listing
    if as_json:
        for warning in reading.warnings:
            print(printable(warning), file=sys.stderr)
        # pandas writes a million records far quicker than the json module would.
        records = listing.mask(listing == "").to_json(orient="records")
        print(f'{{"flights": {records},\n "skipped": {reading.skipped.to_json(orient="records")}}}')
        return 0
    columns = ", ".join(f"{field} ← {header!r}" for field, header in reading.columns.items())
    show(f"Form     {reading.form}\nColumns  {columns}\nFlights  {len(listing):,}\n")
    show(listing.head(10).fillna("").to_string(index=False), end="\n\n")
    show("\n".join(reading.warnings) or "Every row is a flight, and no aircraft was substituted.")
    return 0
