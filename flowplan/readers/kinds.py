"""What kind a table is, and how each kind beside the flight list is understood."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.cells import Column, per_value
from flowplan.readers.choices import kinds_in, require_taken
from flowplan.readers.columns import Vocabulary, key_of
from flowplan.readers.equipment import Equipment
from flowplan.readers.flights.alliances import explain_alliances
from flowplan.readers.observed_delays import explain_delays
from flowplan.readers.reference import Airports
from flowplan.readers.side_fields import FIELDS, FLIGHT_FIELDS, RANGES
from flowplan.readers.side_table import Account
from flowplan.readers.sources import name_of
from flowplan.readers.tables import Table, read_table
from flowplan.readers.updates import explain_updates
from flowplan.readers.wakes import explain_wakes


def explain(source: str, kind: str, options: Options) -> Account:
    require_taken(options.column, {kind, *kinds_in(options)})
    match kind:
        case "delays":
            return explain_delays(source, options)
        case "updates":
            return explain_updates(source, options)
        case "wake":
            return explain_wakes(source, options, Equipment.of(options))
        case "alliances":
            return explain_alliances(replace(options, alliances=source))
    own = (Airports if kind == "airports" else Equipment)(source, options.column).own
    assert own is not None
    return own


def kind_of(source: str, why_not_flights: FlowplanError) -> str | None:
    """The side table that a file's headers show it to be, if they show one."""
    if Path(source).is_dir():
        return "aircraft" if any(Path(source).glob("*.[oO][pP][fF]")) else None
    vocabularies = {kind: Vocabulary(fields, {}) for kind, fields in FIELDS.items()}
    table = read_table(
        source, lambda header: any(own.knows(header) for own in vocabularies.values())
    )
    has = {kind: set(vocabulary.match(table)) for kind, vocabulary in vocabularies.items()}
    samples = [table.sample(place) for place in range(len(table.headers))]
    if not _count_holding(samples, Equipment(None).recognises):
        has["updates"].discard("aircraft")
    if has["wake"] >= {"leader", "follower"}:
        return "wake"
    if has["airports"] >= {"code", "lat", "lon"} and "departure" not in has["updates"]:
        return "airports"
    are_delays = "delay_min" in has["delays"] or has["delays"] >= {"scheduled", "actual"}
    if _has_a_destination(table):
        if are_delays and "aircraft" not in has["updates"]:
            raise FlowplanError(f"{why_not_flights} If it is a table of delays, pass --as delays.")
        return None
    if "type" in has["aircraft"] and has["aircraft"] & RANGES.keys():
        return "aircraft"
    if has["alliances"] >= {"airline", "alliance"}:
        return "alliances"

    if (airport_columns := _count_holding(samples, Airports().recognises)) > 1:
        return None
    changes = has["updates"] - {"flight_id", "airline", "date"}
    are_updates = "flight_id" in has["updates"] and bool(changes) and not airport_columns
    if are_updates and are_delays and "flight_id" not in table.headers:
        raise FlowplanError(
            f"{name_of(source)} could be past delays or today's updates. "
            "Say which with --as delays or --as updates."
        )
    return "updates" if are_updates else "delays" if are_delays else None


def _count_holding(samples: list[Column], test: Callable[[str], bool]) -> int:
    return sum(per_value(sample, test, bool).mean() > 0.8 for sample in samples)


def _has_a_destination(table: Table) -> bool:
    fields = FLIGHT_FIELDS["destination"], FLIGHT_FIELDS["route"]
    pattern = "|".join(name for field in fields for name in field.names + field.doubtful)
    return any(re.fullmatch(pattern, key_of(header)) for header in table.headers)
