"""When each flight leaves: from the columns of times, dates and weekdays to UTC."""

import datetime as dt
import math
import re
from collections.abc import Iterable

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.cells import Column, number_in, per_value
from flowplan.readers.columns import Found, Zone
from flowplan.readers.fields import OBSERVED, SCHEDULED
from flowplan.readers.flights.conventions import Convention
from flowplan.readers.flights.ledger import NoFlightsError
from flowplan.readers.flights.zones import named_offset_s, offset_s
from flowplan.readers.ledger import Cause, Ledger
from flowplan.readers.stamps import (
    DAY_S,
    bare_numbers,
    offset_min,
    read_stamps,
    weekdays,
    zone_name_in,
)

_OPEN_ENDED = r"0*|00XXX00|9999.*|.*9999"

_BAD_TIME = Cause("unreadable time", "Write it as 21:45 or 2026-07-14T21:45Z.")
_BAD_DATE = Cause("missing or unreadable date", "Write it as 2026-07-14, or check --date-order.")
_BAD_DAYS = Cause("unreadable days of the week", "Write them as 1234567, from Monday.")
_NO_ZONE = Cause("local time at an airport with no time zone", "Give it a tz with --airports.")
_BAD_ZONE = Cause("a zone's name with several meanings", "Say which zone with --times.")
_OTHER_DAY = Cause("not flown on --date")


class UnknownTimesError(FlowplanError):
    """The times cannot be placed. That stops only the studies that need them."""


def _how_late(column: Found) -> int:
    """A plan is made on the schedule, so that comes first, and what happened comes last."""
    return bool(re.fullmatch(OBSERVED, column.key)) - bool(re.fullmatch(SCHEDULED, column.key))


def _iso(days: float) -> str:
    return str(dt.date(1970, 1, 1) + dt.timedelta(days))


class Departures:
    """Reads one table's times. `zones` names the time zone of each row's origin."""

    FIELDS = (
        "departure",
        "date",
        "days",
        "valid_from",
        "valid_to",
        "every_weeks",
        "utc_offset",
        "delay",
    )

    def __init__(
        self,
        found: dict[str, list[Found]],
        zones: Column,
        sources: list[Convention],
        options: Options,
        ledger: Ledger,
        last_date: dt.date | None = None,
        *,
        may_slip: bool = True,
    ) -> None:
        """With `last_date`, a dated list keeps every day from `--date` to that one.

        With `may_slip`, an actual time may belong to the day after its date.
        """
        self._may_slip = may_slip
        self._zones, self._options, self._ledger = zones, options, ledger
        self.columns = {name: found[name][0] for name in self.FIELDS if name in found}
        self._delay = self.columns.pop("delay", None)
        times = sorted(found.get("departure", []), key=_how_late)
        if times:
            same = [time for time in times if time.key == times[0].key]
            self.columns["departure"] = min(
                same, key=lambda time: time.zone != (options.times or "utc")
            )
        self._sources = [
            convention for convention in sources if times and convention.is_about(times[0].key)
        ]
        self._has_local_times = any(time.zone == "local" for time in times)
        self._stamps: dict[str, pd.DataFrame] = {
            name: read_stamps(self.columns[name].values)
            for name in ("departure", "date", "valid_from", "valid_to")
            if name in self.columns
        }
        self._day = None if options.date is None else (options.date - dt.date(1970, 1, 1)).days
        self._last_day = self._day if last_date is None else (last_date - dt.date(1970, 1, 1)).days
        #: In a dated list, each row's local date as days since 1970, once one has been chosen.
        self.local_dates: Column | None = None

        dated = [
            name for name in ("departure", "date") if name in self._stamps and self._has_dates(name)
        ]
        self._dated_by = dated[0] if dated else None
        has_period = bool({"valid_from", "valid_to"} & self.columns.keys())
        has_days = "days" in self.columns and (self._masks() != weekdays("daily")).any()
        self._is_weekly = not dated and (has_period or has_days)
        if self._dated_by == "departure":
            self.columns.pop("date", None)  # OpenSky's is the day of landing
        if dated:
            for name in ("days", "valid_from", "valid_to", "every_weeks"):
                self.columns.pop(name, None)

    @property
    def written(self) -> list[Column]:
        """What tells apart two departures of one flight, even if the times cannot be placed."""
        return [self.columns[name].values for name in ("departure", "date") if name in self.columns]

    def read(self) -> tuple[Column, str | None]:
        """Instants, or times since midnight for a daily timetable; or why there are none."""
        if self._is_weekly and self._day is None:
            raise FlowplanError(
                f"This is a weekly timetable{self._period()}. Choose a day with --date."
            )
        try:
            return self._read(), None
        except UnknownTimesError as error:
            if self._day is not None:
                self._keep_chosen_day(self._days(self._dated_by) if self._dated_by else None)
            return pd.Series(pd.NaT, index=self._zones.index, dtype="datetime64[s, UTC]"), str(
                error
            )

    def notes_on_options(self) -> list[str]:
        """On those that the list leaves nothing to decide."""
        notes, stamps = [], self._stamps.get("departure")
        if self._options.times and not any("--times" in note for note in self._ledger.notes):
            if stamps is None:
                notes.append("--times has no effect, since the flights have no times.")
            elif (stamps["offset_min"].notna() | stamps["seconds"].isna()).all():
                notes.append("--times has no effect, since every time gives its own offset.")
        if self._options.date_order and all(
            own["dmy"].equals(own["mdy"]) for own in self._stamps.values()
        ):
            notes.append("--date-order has no effect, since no flight's date depends on it.")
        return notes

    def _read(self) -> Column:
        if "departure" not in self.columns:
            raise UnknownTimesError("There is no departure_utc column. Name one with --column.")
        text, stamps = self.columns["departure"].values, self._stamps["departure"]
        self._require_clocks()
        zone = self._zone()
        clock, ahead_s = stamps["seconds"], self._written_offset_s(zone)
        zones = self._zones if zone in (None, "utc", "local") else text.str[:0] + zone
        if self._dated_by == "date" and self._may_slip:
            clock = clock + DAY_S * self._days_late(clock)
        if "utc_offset" in self.columns and zone != "utc":
            ahead_s = ahead_s.fillna(
                60 * per_value(self.columns["utc_offset"].values, offset_min, float)
            )
        self._ledger.leave_out(clock.isna() & (text != ""), _BAD_TIME, text)
        unplaced = clock.notna() & ahead_s.isna() & self._ledger.kept
        if zone == "utc":
            ahead_s, unplaced = ahead_s.fillna(0.0), unplaced & False
        elif zone is None and unplaced.any():
            raise UnknownTimesError(
                f"The times in {self.columns['departure'].header!r} could be UTC or local. "
                "Say which with --times utc or --times local, or name their zone."
            )
        if self._dated_by is None and self._day is None:
            if unplaced.any():
                raise UnknownTimesError("Local times depend on daylight saving. Give a --date.")
            return pd.to_timedelta((clock - ahead_s) % DAY_S, unit="s")

        days = (
            self._days(self._dated_by) if self._dated_by else pd.Series(self._day, index=text.index)
        )
        written = self.columns[self._dated_by or "departure"].values
        self._ledger.leave_out(days.isna() & clock.notna(), _BAD_DATE, written)
        self._ledger.leave_out(unplaced & (zones == ""), _NO_ZONE)

        def instant(days: Column) -> Column:
            wall = days * DAY_S + clock
            return wall - ahead_s.fillna(offset_s(wall.where(unplaced), zones, from_local=True))

        utc, written_days = instant(days), days
        date_zone = self._date_zone()
        if date_zone not in (None, zone) and stamps["offset_min"].fillna(0).eq(0).all():
            # The date and the time are in different zones, so the time's own date may be a day off.
            placed = utc // DAY_S if date_zone == "utc" else self._local_days(utc)
            written_days = days + (days - placed).fillna(0)
            utc = instant(written_days)
        if self._day is not None:
            self._keep_chosen_day(
                self._local_days(utc).fillna(days) if self._dated_by else None, written_days
            )
        return pd.to_datetime(utc.where(utc.abs() < 9e9), unit="s", utc=True)

    def _local_days(self, utc: Column) -> Column:
        return (utc + offset_s(utc, self._zones, from_local=False).fillna(0)) // DAY_S

    def _require_clocks(self) -> None:
        column = self.columns["departure"]
        if (numbers := bare_numbers(column.values)) is None or len(numbers) < 3:
            return
        is_minutes = numbers.max() <= 1440 and (numbers % 100 >= 60).mean() > 0.2
        if is_minutes or numbers.max() < 60:
            what = "minutes" if is_minutes else "counts or hours"
            raise UnknownTimesError(
                f"{column.header!r} seems to hold {what}, not times of day. Write them as 21:45, "
                "or name another with --column departure=HEADER."
            )

    def _written_offset_s(self, zone: str | None) -> Column:
        """What each cell says of its own zone, where that is to be believed."""
        column, stamps, asked = (
            self.columns["departure"],
            self._stamps["departure"],
            self._options.times,
        )
        ahead_s, note = 60 * stamps["offset_min"], self._ledger.notes.append
        is_named = column.values.str.contains(r"[A-Za-z]{3}\)? ?(?:\(?\+\d\)?)?$")
        names = per_value(column.values[is_named], zone_name_in)
        if len(names := names[names != ""]) and asked:
            note(f"Zones such as {names.iloc[0]} in {column.header!r} gave way to --times {asked}.")
        elif len(names):
            named_s = named_offset_s(names, self._zones[names.index])
            self._ledger.leave_out(named_s.isna(), _BAD_ZONE, names)
            return ahead_s.fillna(named_s.fillna(0))

        written = stamps["offset_min"][stamps["seconds"].notna()]
        if zone in (None, "utc") or written.isna().all():
            return ahead_s
        # Programs put +00:00 on times that have no zone. Any other offset is there on purpose.
        is_count = column.values.str.fullmatch(r"[\d.,]*").all()
        if written.eq(0).all() and not is_count and column.zone != "utc":
            sources = [convention.name for convention in self._sources if convention.times]
            if asked or sources or column.zone:
                why = "--times" if asked else "its header" if column.zone else f"{sources[0]}'s way"
                note(
                    f"The times in {column.header!r} are marked as UTC, but were read as {zone} "
                    f"because of {why}." + " If they are UTC, pass --times utc." * (not asked)
                )
                return ahead_s * math.nan
        elif asked and (asked != "local" or written.eq(0).all()):
            note(f"--times {asked} was not used where {column.header!r} gives an instant.")
        return ahead_s

    def _days_late(self, clock: Column) -> "Column | int":
        """A date is the scheduled one, so an actual time after midnight belongs to the next day."""
        column = self.columns["departure"]
        if _how_late(column) < 0:
            return 0
        if self._delay is None:
            if _how_late(column) > 0:
                self._ledger.notes.append(
                    f"{column.header!r} holds actual times, and no column gives the delay, so a "
                    "flight that left after midnight may be a day early. Name the scheduled time "
                    "with --column departure=HEADER, or the delay with --column delay=HEADER."
                )
            return 0
        delay_min = per_value(self._delay.values, lambda cell: number_in(cell, -1440, 4320), float)
        planned = (clock - 60 * delay_min).dropna()
        # Schedules keep to round times, which tells whether the delay is already in this column.
        if (
            not _how_late(column)
            and (planned % 300 == 0).sum() < (clock[planned.index] % 300 == 0).sum()
        ):
            return 0
        self.columns["delay"] = self._delay
        days = -(planned // DAY_S).reindex(clock.index, fill_value=0)
        moved = (
            f" {days.ne(0).sum():,} that crossed midnight went on another day." * days.any().item()
        )
        self._ledger.notes.append(f"{column.header!r} was taken for actual times.{moved}")
        return days

    def _zone(self) -> str | None:
        column, asked = self.columns["departure"], self._options.times
        is_unmarked = self._stamps["departure"]["offset_min"].isna().any()
        if asked and column.zone not in (None, asked) and is_unmarked:
            self._ledger.notes.append(f"{column.header!r} was read as {asked}, as --times says.")
        usual = (source.times for source in self._sources if source.times)
        zone = asked or column.zone or next(usual, None)
        if zone is None and self._is_weekly:
            self._ledger.notes.append(
                "The timetable's times were read as local. If not, pass --times utc."
            )
            return "local"
        return zone

    def _date_zone(self) -> Zone | None:
        """The zone of the dates, where it need not be that of the times."""
        if self._dated_by == "date":
            return self.columns["date"].zone or ("local" if self._has_local_times else None)
        return None if self._dated_by else "local"

    def _has_dates(self, name: str) -> bool:
        stamps = self._stamps[name]
        dated = stamps[["dmy", "mdy"]].notna().any(axis=1)
        return bool(dated.any() and dated.sum() >= (stamps["seconds"].notna() & ~dated).sum())

    def _days(self, name: str) -> Column:
        """A column's dates as days since 1970, in the order that all the file's dates agree on."""
        stamps, order = (
            self._stamps[name],
            self._options.date_order or self._order(self._stamps.values()),
        )
        order = order or next(
            (convention.date_order for convention in self._sources if convention.date_order), None
        )
        differ = stamps["dmy"].fillna(0) != stamps["mdy"].fillna(0)
        if order is None and differ.any():
            raise UnknownTimesError(
                f"The date {self.columns[name].values[differ].iloc[0]!r} could have the day or the "
                "month first. Say which with --date-order dmy or --date-order mdy."
            )
        return stamps[order or "dmy"]

    @staticmethod
    def _order(columns: Iterable[pd.DataFrame]) -> str | None:
        readable = pd.concat(columns)[["dmy", "mdy"]].notna()
        only = [
            order for order in ("dmy", "mdy") if (readable[order] & ~readable.all(axis=1)).any()
        ]
        return only[0] if len(only) == 1 else None

    def _masks(self) -> Column:
        return per_value(self.columns["days"].values, weekdays, int)

    def _period(self) -> str:
        try:
            ends = [self._days(name) for name in ("valid_from", "valid_to") if name in self.columns]
        except UnknownTimesError:
            return ""
        days = [day for end in ends for day in end.dropna().unique()]
        return f" from {_iso(min(days))} to {_iso(max(days))}" if days else ""

    def _keep_chosen_day(
        self, local_days: "Column | None", written_days: "Column | None" = None
    ) -> None:
        """Leave out the rows that do not depart on --date."""
        leave_out, rows = self._ledger.leave_out, self._zones.index
        if local_days is not None:
            self.local_dates = local_days
            leave_out(~(local_days.ge(self._day) & local_days.le(self._last_day)), _OTHER_DAY)
        if not self._is_weekly:
            return
        days = pd.Series(self._day, index=rows) if written_days is None else written_days
        flown = pd.Series(True, index=rows)
        for name, sign in (("valid_from", 1), ("valid_to", -1)):
            if name in self.columns:
                text, end = self.columns[name].values, self._days(name)
                leave_out(end.isna() & ~text.str.fullmatch(_OPEN_ENDED), _BAD_DATE, text)
                flown &= ~(sign * (days - end) < 0)
        if "days" in self.columns:
            leave_out((masks := self._masks()) == 0, _BAD_DAYS, self.columns["days"].values)
            flown &= masks // 2 ** ((days + 3) % 7) % 2 == 1  # 1970 began on a Thursday
        if {"every_weeks", "valid_from"} <= self.columns.keys():
            weeks = pd.to_numeric(self.columns["every_weeks"].values, errors="coerce").fillna(1)
            flown &= ((days - self._days("valid_from")) // 7 % weeks.clip(lower=1)).fillna(0) == 0
        if not flown.any():
            raise NoFlightsError(
                f"Nothing flies on {self._options.date} in this timetable{self._period()}. "
                "Choose another --date."
            )
        leave_out(~flown, _OTHER_DAY)
