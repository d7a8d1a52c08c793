"""A table of departures as they happened: each one's airport, and its delay or cancellation."""

import re

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.cells import Column, per_value, truth
from flowplan.readers.columns import Found, key_of
from flowplan.readers.fields import ARRIVAL_TIME, LEAVES
from flowplan.readers.flights.ends import origins_by_values
from flowplan.readers.flights.zones import offset_s
from flowplan.readers.ledger import Cause
from flowplan.readers.reference import Airports
from flowplan.readers.side_fields import PLAIN_DEPARTURE, is_arrival
from flowplan.readers.side_table import Account, SideTable, some_of
from flowplan.readers.sources import Source
from flowplan.readers.stamps import DAY_S, read_stamps

_RANGE_MIN = -360, 2880
#: Of two times without dates, the actual one is at most this long before the scheduled one.
_EARLY_S = 2 * 3600

_NO_DELAY = Cause("no delay", "Write 0 if it left on time, or mark it in a column `cancelled`.")
_BAD_DELAY = Cause(
    "the delay is not from {} to {} minutes".format(*_RANGE_MIN), "Write it as 12 or -3."
)


def explain_delays(source: Source, options: Options, *, is_alone: bool = True) -> Account:
    """Its values are `airport`, `delay_min` and `cancelled`."""
    airports = Airports(options.airports, options.column)
    fits = {"airport": airports.recognises}
    side = SideTable(source, "delays", options.column, fits, is_alone=is_alone, blanks=["NA"])
    _require_columns(side)
    _leave_out_arrivals(side)
    said, airport = side.cancellations(), _airports(side, airports)
    is_cancelled = said.fillna(False).any(axis=1).astype(bool)

    written, delay_min = side["delay_min"], side.minutes("delay_min", *_RANGE_MIN)
    is_blank = (written == "") & ~is_cancelled & side.ledger.kept
    if _has_times(side) and (is_blank.any() or _is_unqualified(side)):
        zones = airport.map(airports.table["tz"]).fillna("").astype("str")
        late_min = _between_times_min(side, zones, options)
        if _is_unqualified(side) and (delay_min - late_min).abs().median() > 1:
            side.note(f"{side.header('delay_min')!r} disagrees with the times, which were taken.")
            written, delay_min = written.str[:0], delay_min * np.nan
        delay_min = delay_min.mask(written == "", late_min.where(late_min.between(*_RANGE_MIN)))
        both = side["scheduled"] + " to " + side["actual"]
        written = written.mask((written == "") & (side["actual"] != ""), both)
    elif is_alone:
        side.note_no_times(options)
    if "actual" in side and is_blank.any() and not is_cancelled.any():
        # A table that marks no cancellation shows one by what is missing.
        is_cancelled = is_blank & (side["actual"] == "") & said.isna().all(axis=1)
        is_cancelled &= side["scheduled"] != "" if _has_times(side) else True
        if count := is_cancelled.sum():
            side.note(f"Rows with no actual time were taken for cancellations: {count:,}.")

    _leave_out_total(side, delay_min)
    side.ledger.leave_out((written == "") & ~is_cancelled, _NO_DELAY)
    side.ledger.leave_out(delay_min.isna() & ~is_cancelled, _BAD_DELAY, written)
    if options.strict:
        side.ledger.require_usable(side.name)
    delay_min = delay_min.mask(is_cancelled)
    if delay_min[side.ledger.kept].isna().all():
        why = "".join(f"{line} " for line in side.ledger.counts()[:3])
        raise FlowplanError(
            f"{side.name} has no usable delay. {why}Give delay_min in minutes, such as 12 or -3, "
            "or use --delays typical."
        )
    rows = pd.DataFrame({"airport": airport, "delay_min": delay_min, "cancelled": is_cancelled})
    return side.account(rows[side.ledger.kept])


def _has_times(side: SideTable) -> bool:
    return "scheduled" in side and "actual" in side


def _is_unqualified(side: SideTable) -> bool:
    """Whether only a header such as Delay says that a column is the departure's delay."""
    if "delay_min" not in side or "delay_min" in side.chosen:
        return False
    header = side.header("delay_min")
    return header != "delay_min" and not re.search(LEAVES, key_of(header))


def _require_columns(side: SideTable) -> None:
    """A column of delays, or two of times."""
    actual = side.found.get("actual", [])
    if "scheduled" not in side and len(actual) > 1 and actual[-1].is_named(PLAIN_DEPARTURE):
        side.found["scheduled"] = [actual.pop()]
    if _has_times(side):
        if side.chosen.keys() & {"scheduled", "actual"} and "delay_min" not in side.chosen:
            side.found.pop("delay_min", None)
        return
    if "delay_min" not in side:
        needs = "a column delay_min, with a row for each departure"
        otherwise = ", or two times with --column scheduled=HEADER --column actual=HEADER"
        raise side.lacks("delay_min", needs, otherwise)
    keys, header = list(map(key_of, side.table.headers)), side.header("delay_min")
    if (
        _is_unqualified(side)
        and "direction" not in side
        and any(re.fullmatch(ARRIVAL_TIME, key) for key in keys)
        and not any(re.search("arr.*delay|delay.*arr", key) for key in keys)
    ):
        raise FlowplanError(
            f"{side.name} has times of arrival, so {header!r} may be the arrival's delay. "
            f"If it is the departure's, pass --column delay_min={header}."
        )


def _leave_out_arrivals(side: SideTable) -> None:
    direction = per_value(side["direction"], is_arrival, "boolean")
    is_flagged = per_value(side["arrival"], lambda cell: bool(truth(cell)), bool)
    side.ledger.leave_out(direction.fillna(False).astype(bool) | is_flagged, Cause("arrival"))
    if "direction" in side:
        unclear = Cause("neither an arrival nor a departure", "Write which it is.")
        side.ledger.leave_out(direction.isna(), unclear, side["direction"])


def _leave_out_total(side: SideTable, delay_min: Column) -> None:
    """A spreadsheet's sum may have no label."""
    if len(delay_min) > 3 and len(side.table.row(side.rows[-1])) == 1:
        is_sum = abs(delay_min.iloc[-1] - delay_min.iloc[:-1].sum()) < 0.5
        is_alone = len(side.table.row(side.rows[-2])) > 1 or len(delay_min) > 10
        if is_sum and is_alone and delay_min.iloc[-1] > delay_min.iloc[:-1].max():
            side.ledger.leave_out(pd.Series(True, index=side.rows[-1:]), Cause("the total"))


def _airports(side: SideTable, airports: Airports) -> Column:
    if "airport" not in side:
        claimed = {column.header for columns in side.found.values() for column in columns}
        columns = origins_by_values(side.table, claimed, airports)
        if len(columns) == 1:
            side.found["airport"] = [columns[0]._replace(values=columns[0].values[side.rows])]
        elif columns:
            side.note(
                f"{some_of(repr(column.header) for column in columns)} all hold airports, so "
                "every flight draws from all rows. Name the origin with --column airport=HEADER."
            )
    written = side["airport"].str.normalize("NFKC")
    code = per_value(written, airports.code)
    if len(unknown := written[(code == "") & (written != "") & side.ledger.kept].unique()):
        side.note(
            f"No airport is known as {some_of(map(repr, unknown))}. Unless a flight has such a "
            "code, those rows serve only the flights that draw from all rows."
        )
    return code.mask(code == "", written.str.upper())


def _between_times_min(side: SideTable, zones: Column, options: Options) -> Column:
    """The actual time less the scheduled one. Times in one zone need not say which."""
    columns = [side.found[field][0] for field in ("scheduled", "actual")]
    stamps = [read_stamps(side[field]) for field in ("scheduled", "actual")]

    def late_s(order: str) -> Column:
        walls = [own[order].fillna(0) * DAY_S + own["seconds"] for own in stamps]
        first, second = (
            _ahead_s(column, own, order, zones, options)
            for column, own in zip(columns, stamps, strict=True)
        )
        is_one_zone = first.isna() & second.isna() & (columns[0].zone == columns[1].zone)
        shift_s = (second - first).mask(is_one_zone, 0)
        for row in side.rows[shift_s.isna() & (walls[1] - walls[0]).notna()][:1]:
            raise side.error(
                row,
                f"{columns[0].header!r} and {columns[1].header!r} may be in different zones. "
                "Say which with --times, or name the delays with --column delay_min=HEADER.",
            )
        late = walls[1] - walls[0] - shift_s
        are_dated = stamps[0][order].notna() & stamps[1][order].notna()
        return late.where(are_dated, (late + _EARLY_S) % DAY_S - _EARLY_S)

    # The right order reads more dates, and puts fewer flights a month late at midnight.
    orders = [options.date_order] if options.date_order else ["dmy", "mdy"]
    late_min = {order: late_s(order) / 60 for order in orders}
    best = max(orders, key=lambda o: (stamps[0][o].count(), late_min[o].between(*_RANGE_MIN).sum()))
    return late_min[best]


def _ahead_s(
    column: Found, stamps: pd.DataFrame, order: str, zones: Column, options: Options
) -> Column:
    """How far each time is ahead of UTC, where that can be told."""
    ahead_s, zone = 60 * stamps["offset_min"], column.zone or options.times
    if zone in (None, "utc"):
        return ahead_s.fillna(0 if zone else np.nan)
    wall_s = stamps[order] * DAY_S + stamps["seconds"]
    zones = zones if zone == "local" else zones.str[:0] + zone
    return ahead_s.fillna(offset_s(wall_s, zones, from_local=True))
