"""`flowplan check`: how a table is read."""

import sys
from typing import TYPE_CHECKING, Any

from flowplan.cli.streams import show
from flowplan.errors import FlowplanError, printable
from flowplan.model.options import Options, flag, names
from flowplan.readers.config import with_config

if TYPE_CHECKING:
    import pandas as pd

    from flowplan.model.schedule import Schedule
    from flowplan.readers.side_table import Account

_FOR_FLIGHTS = ["date", "default_aircraft", "from_", "to", "airline", "min_distance"]
#: The other options that a kind of table may have no use for, and the kinds that use each.
_USED_BY = {
    "times": ("delays", "updates"),
    "date_order": ("delays", "updates"),
    "aircraft": ("wake", "updates"),
    "airports": ("delays",),
}


def check(table: str, kind: str | None, as_json: bool, **given: Any) -> int:
    from flowplan.readers.flights.schedule import read_schedule
    from flowplan.readers.kinds import explain, kind_of

    options = Options.parse(with_config(given, [*names("input"), "aircraft", "airports"]))
    if kind in (None, "flights"):
        try:
            schedule = read_schedule(table, options)
        except FlowplanError as error:
            if kind or given.keys() & _FOR_FLIGHTS or not (kind := kind_of(table, error)):
                raise
        else:
            _show_flights(schedule, as_json)
            return 0
    account = explain(table, kind, options)
    idle = [n for n in given if n in _FOR_FLIGHTS or kind not in _USED_BY.get(n, (kind,))]
    account.notes.extend(f"{flag(name)} has no effect on a table of {kind}." for name in idle)
    _show_side_table(kind, account, as_json)
    return 0


def _show_flights(schedule: "Schedule", as_json: bool) -> None:
    reading, listing = schedule.reading, schedule.listing
    if as_json:
        _print_json("flights", listing, reading.skipped, reading.warnings)
        return
    show(
        f"Form     {reading.form}\nColumns  {_taken(reading.columns)}\nFlights  {len(listing):,}\n"
    )
    show(listing.head(10).fillna("").to_string(index=False), end="\n\n")
    show("\n".join(reading.warnings) or "Every row is a flight, and no aircraft was substituted.")


def _show_side_table(kind: str, account: "Account", as_json: bool) -> None:
    values = account.values
    if as_json:
        _print_json(kind, values, account.skipped, account.notes)
        return
    show(f"Kind     {kind}\nForm     {account.form}\nColumns  {_taken(account.columns)}")
    show(f"Rows     {len(values):,}\n")
    if len(first := values.head(10).astype(object)):
        show(first.where(first.notna(), "").to_string(index=False), end="\n\n")
    show("\n".join(account.notes) or "Every row and every column was used.")


def _taken(columns: dict[str, str]) -> str:
    return ", ".join(f"{field} ← {header!r}" for field, header in columns.items())


def _print_json(kind: str, rows: "pd.DataFrame", skipped: "pd.DataFrame", notes: list[str]) -> None:
    for note in notes:
        print(printable(note), file=sys.stderr)
    # pandas writes a million records far quicker than the json module would.
    records = rows.replace("", None).to_json(orient="records")
    print(f'{{"{kind}": {records},\n "skipped": {skipped.to_json(orient="records")}}}')
