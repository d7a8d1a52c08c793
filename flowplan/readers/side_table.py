"""How every table beside the flight list is read: its columns, its rows, and what to say."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.cancellations import (
    CANCELLED_WORDS,
    cancelled_statuses,
    is_cancellation,
    is_going,
    says_cancelled,
)
from flowplan.readers.cells import Column, number_in, per_value
from flowplan.readers.choices import Choices, chosen_for, is_for_flights
from flowplan.readers.columns import Found, Vocabulary, each, same_header
from flowplan.readers.ledger import OVERLONG, Cause, Ledger
from flowplan.readers.numbers import minutes_in, unit_min, without_thousands
from flowplan.readers.side_fields import FIELDS
from flowplan.readers.sources import Source, name_of
from flowplan.readers.tables import Table, read_table

_TOTAL = (
    r"(?i)^\W*(grand\W?|sub\W?|\w{3,4}\W+)?"
    r"(totals?|totaal|totale|sum|summe|gesamt\w*|average|avg|mean|median|mittelwert|moyenne)"
    r"(\W+(for|of|all|delays?|flights|rows|min\w*|\w{3,4}|\d+))*\W*$"
)
#: Words, and not a row that was typed into one cell.
_PROSE = r"(?![A-Z0-9]{2,3} ?\d)(\W.*|.*[^\W\d]{3}.*[\s:].*|(?i:end|eof))"
_FOOTER_ROWS = 10


class Account(NamedTuple):
    """How a table was understood."""

    form: str
    columns: dict[str, str]  # the header of each field
    values: pd.DataFrame
    skipped: pd.DataFrame  # `row` and `reason`
    notes: list[str]


class SideTable:
    """Columns of text by field, with the rows' numbers in the file as their index."""

    def __init__(
        self,
        source: Source,
        kind: str,
        choices: Choices,
        fits: Mapping[str, Callable[[str], object]] | None = None,
        *,
        is_alone: bool = False,
        blanks: Iterable[str] = (),
    ) -> None:
        """`fits` tests the values of some fields, and `blanks` are more ways to write none.

        `is_alone` says that the command reads no flight list, which a choice could be for.
        """
        self.name, self.kind = name_of(source), kind
        fields = FIELDS[kind] | {
            name: FIELDS[kind][name]._replace(fits=each(test))
            for name, test in (fits or {}).items()
        }
        wants = Vocabulary(fields, chosen_for(kind, choices)).wants
        self.table = table = read_table(source, wants)
        self.notes = [f"{self.name}: {note}" for note in table.notes]
        is_aside = _asides(table)
        if len(rows := table.raw.index[is_aside]):
            self.note(f"Passed over as totals, footers or comments: {rows_named(rows)}.")
        if len(table.headers) == 1 and len(rows := table.raw.index[~is_aside]):
            # In a single column, a blank line is a blank cell.
            lines = pd.RangeIndex(rows[0], rows[-1] + 1).difference(list(table.raw.index[is_aside]))
            table.cells = table.cells.reindex(lines, fill_value="")
        else:
            table.cells = table.cells[~(is_aside | table.blank_rows())]
        table.cells = table.cells.mask(table.cells.isin(list(blanks)), "")
        choices = choices if is_alone else _not_for_flights(choices, table)
        self.chosen = chosen_for(kind, choices)
        self.found = Vocabulary(fields, self.chosen).match(table, self.name)
        self.rows = table.cells.index
        self.ledger = Ledger(self.rows)
        self.ledger.leave_out(pd.Series(self.rows.isin(table.overlong), self.rows), OVERLONG)
        self._used: dict[str, list[str]] = {}

    def __contains__(self, field: str) -> bool:
        return field in self.found

    def __getitem__(self, field: str) -> Column:
        """Blank if the table does not have it. Asking for a column counts as using it."""
        if field not in self:
            return pd.Series("", index=self.rows, dtype="str", name=field)
        self._used.setdefault(field, [self.header(field)])
        return self.found[field][0].values.rename(field)

    def every(self, field: str) -> list[Column]:
        """All the columns that could be a field, by header, the likeliest first."""
        if columns := self.found.get(field, []):
            self._used[field] = [column.header for column in columns]
        return [column.values.rename(column.header) for column in columns]

    def header(self, field: str) -> str:
        return self.found[field][0].header

    def note(self, text: str) -> None:
        if (note := f"{self.name}: {text}") not in self.notes:
            self.notes.append(note)

    def note_no_times(self, options: Options) -> None:
        for flag, value in ("--times", options.times), ("--date-order", options.date_order):
            if value:
                self.note(f"{flag} has no effect, since no times are read.")

    def error(self, row: object, text: str) -> FlowplanError:
        return FlowplanError(f"{self.name}, row {row}: {text}")

    def lacks(self, field: str, needs: str, otherwise: str = "") -> FlowplanError:
        headers = some_of(repr(header[:30]) for header in self.table.headers)
        name = f"{self.kind}.{field}" if is_for_flights(field) else field
        return FlowplanError(
            f"{self.name} must have {needs}, and has no {field} among {headers}. "
            f"Name it with --column {name}=HEADER{otherwise}."
        )

    def require_columns(self, *fields: str) -> None:
        for field in fields:
            if field not in self:
                raise self.lacks(field, f"the column{'s' * (len(fields) > 1)} {', '.join(fields)}")

    def require(self, holds: Any, values: Column, what: str) -> None:
        if len(bad := values[~holds]):
            raise self.error(bad.index[0], f"{values.name} {bad.iloc[0]!r} must be {what}.")

    def numbers(self, field: str, low: float, high: float) -> Column:
        """NaN where a cell is blank, or is no number in that range."""
        text = self._plain(self[field], low, high)
        return per_value(text, partial(number_in, low=low, high=high), float)

    def minutes(self, field: str, low: float, high: float) -> Column:
        unit = unit_min(self.header(field)) if field in self else 1.0
        text = self._plain(self[field], low / unit, high / unit)
        minutes = per_value(text, partial(minutes_in, unit_min=unit), float)
        return minutes.where(minutes.between(low, high))

    def cancellations(self) -> pd.DataFrame:
        """What each column of flags, reasons or statuses says of each row: NA if nothing."""
        said = {}
        for field in ("delay_min", "departure", "actual"):  # the word may stand in place of a time
            for place, (header, cells) in enumerate(self.found.get(field, [])):
                is_word = per_value(cells, lambda cell: bool(re.match(CANCELLED_WORDS, cell)), bool)
                said[header] = is_word.astype("boolean").where(is_word)
                self.found[field][place] = Found(header, cells.mask(is_word, ""))
        for column in self.every("cancelled"):
            is_reason = bool(re.search("(?i)code|reason", str(column.name)))
            says = per_value(column, partial(says_cancelled, is_reason=is_reason), "boolean")
            unclear = Cause(f"{column.name} is neither yes nor no", "Write yes or no.")
            self.ledger.leave_out(says.isna() & (column != ""), unclear, column)
            said[str(column.name)] = says
        for column in self.every("status"):
            is_known = is_cancelled = cancelled_statuses(column)
            if re.search("(?i)remark|bemerk", str(column.name)):  # these may be of another flight
                is_plain = per_value(column, is_cancellation, bool) | (column.str.len() == 1)
                unclear = Cause("a remark on a cancellation", "Write Cancelled, or reword it.")
                self.ledger.leave_out(is_cancelled & ~is_plain, unclear, column)
            else:
                is_known = is_cancelled | per_value(column, is_going, bool)
            said[str(column.name)] = is_cancelled.astype("boolean").where(is_known)
            if len(others := column[~is_known & (column != "")].unique()):
                words = some_of(repr(word[:30]) for word in others)
                self.note(f"In {column.name!r}, these were not taken for cancellations: {words}.")
        return pd.DataFrame(said, index=self.rows, dtype="boolean")

    def account(self, values: pd.DataFrame) -> Account:
        used = {field: self._used[field] for field in FIELDS[self.kind] if field in self._used}
        taken = {header for headers in used.values() for header in headers}
        pairs = [
            f"{field} ← {' and '.join(map(repr, headers))}"
            for field, headers in used.items()
            if headers not in ([field], [f"{field}_utc"])
        ]
        said = [f"Took {', '.join(pairs)}."] * bool(pairs)
        if unused := [header for header in self.table.headers if header and header not in taken]:
            said.append(f"Not used: {some_of(repr(header[:30]) for header in unused)}.")
        notes = [f"{self.name}: {' '.join(said)}"] * bool(said) + self.notes
        if count := (~self.ledger.kept).sum():
            heading = f"Left out {count:,} of the rows of {self.name}:"
            notes.append("\n  ".join([heading, *self.ledger.counts()]))
        columns = {field: ", ".join(headers) for field, headers in used.items()}
        return Account(self.table.form, columns, values, self.ledger.skipped(), notes)

    def _plain(self, written: Column, low: float, high: float) -> Column:
        is_european = "semicolons" in self.table.form
        text = without_thousands(written, low, high, may_be_european=is_european)
        what = "written without a mark for thousands, or with other than three decimals"
        self.require(text.notna(), written, what)
        return text


def some_of(items: Iterable[str], most: int = 8) -> str:
    listed = list(items)
    return ", ".join(listed[:most]) + f" and {len(listed) - most:,} more" * (len(listed) > most)


def rows_named(rows: "pd.Index[Any]") -> str:
    return f"row{'s' * (len(rows) > 1)} {some_of(map(str, rows), 5)}"


def _not_for_flights(choices: Choices, table: Table) -> Choices:
    """A field that the flight list also has is this table's only if it has the header too."""
    return tuple(
        (name, header)
        for name, header in choices
        if not is_for_flights(name) or any(same_header(header, own) for own in table.headers)
    )


def _asides(table: Table) -> Column:
    """Rows that are not data: totals, comments, footers and the header again."""
    first = table.column(0) if table.headers else pd.Series("", index=table.raw.index)
    is_aside = first.str.match(r"#(?!\w+$)")
    if table.places:
        is_aside |= (table.cells == [table.headers[place] for place in table.places]).all(axis=1)
    for place in range(min(len(table.headers), 3)):  # a label stands to the left of its sums
        is_aside |= table.holds(place, _TOTAL) & ~table.holds(place, "SUM$")  # Sumter's airport
    for row in table.raw.index[: -_FOOTER_ROWS - 1 : -1]:
        cells = table.row(row)
        is_prose = all(re.fullmatch(_PROSE, cell) and not minutes_in(cell) < 1e9 for cell in cells)
        if not (is_aside[row] or (len(cells) == 1 and is_prose)):
            break
        is_aside[row] = True
    return is_aside
