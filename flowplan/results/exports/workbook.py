"""One Excel workbook with a plan's figures and tables."""

import datetime as dt
import io
import math
import re
from collections.abc import Collection, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from flowplan.model.timing import DAY_MIN, minutes_of
from flowplan.results.exports.figure_tables import figure_tables, unit_of
from flowplan.results.record import Record

#: Excel's limits. The rows include the header, and the characters are UTF-16's.
MOST_ROWS, MOST_CHARACTERS = 1_048_576, 32_767

_FORMATS = {
    "kg": "#,##0",
    "t": "#,##0.0",
    "km": "#,##0.0",
    "km/h": "#,##0.0",
    "m/s": "0.0",
    "min": "#,##0.0",
    "years": "0.0",
    "money": "#,##0",
    "%": '0.00"%"',
    "percentage points": "0.0000",
    "degrees": '0.0000"°"',
}
_DATE, _INSTANT, _TIME_OF_DAY = "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss", "hh:mm:ss"
_DAYS_TO_1970 = 25_569  # from the start of Excel's calendar
_WIDEST, _ROWS_MEASURED = 70, 1000
_NOTES = [
    "Each table is the CSV file of that name, and each column's name ends in its unit.",
    "Times are UTC and on the runway: take-off and landing. Percentages are out of 100.",
    "A table's figures are for flying its flights once.",
]


def workbook(plan: Record) -> tuple[bytes, list[str]]:
    """The file, and what did not fit in it as it was."""
    tables = dict(plan.tables)
    if plan.simulation:
        tables["simulation"] = plan.simulation.formations
    return workbook_of(figure_tables(plan), tables, plan.summary.get("extra_columns", ()))


def workbook_of(
    figures: Mapping[str, pd.DataFrame],
    tables: Mapping[str, pd.DataFrame],
    extras: Collection[str] = (),
) -> tuple[bytes, list[str]]:
    """`figures` have a `value` and a `unit` in each row. `extras` are the user's own columns."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": True, "use_zip64": True}) as book:
        writer = _Writer(book)
        for name, table in figures.items():
            writer.add_figures(name, table)
        for name, table in tables.items():
            writer.add_table(name, table, extras if name == "flights" else ())
        writer.add_table("notes", pd.DataFrame({"note": _NOTES + writer.notes}))
    return file.getvalue(), writer.notes


class _Writer:
    """Every cell is written by its type, so that Excel makes nothing else of any text."""

    def __init__(self, book: Any) -> None:
        self.notes: list[str] = []
        self._book, self._styles = book, dict[str, Any]()
        self._header = book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEF2F6"})

    def add_figures(self, name: str, table: pd.DataFrame) -> None:
        sheet = self._sheet(name, table)
        for row, figure in enumerate(table.to_dict("records"), 1):
            for column, (key, value) in enumerate(figure.items()):
                value, form = _figure(figure) if key == "value" else (value, "General")
                self._cell(sheet, row, column, value, self._style(form))

    def add_table(self, name: str, table: pd.DataFrame, extras: Collection[str] = ()) -> None:
        typed = [
            (values, "General") if column in extras else _typed(values)
            for column, values in table.items()
        ]
        styles = [self._style(form) for _, form in typed]
        for title, rows in self._parts(name, len(table)):
            sheet = self._sheet(title, table.iloc[rows])
            columns = (values.iloc[rows].tolist() for values, _ in typed)
            for row, cells in enumerate(zip(*columns, strict=True), 1):
                for column, value in enumerate(cells):
                    self._cell(sheet, row, column, value, styles[column])

    def _parts(self, name: str, count: int) -> Iterator[tuple[str, slice]]:
        starts = range(0, max(count, 1), MOST_ROWS - 1)
        if len(starts) > 1:
            self.notes.append(f"The {count:,} rows of {name} take {len(starts)} sheets.")
        for number, start in enumerate(starts, 1):
            yield f"{name} {number}" if start else name, slice(start, start + starts.step)

    def _sheet(self, title: str, table: pd.DataFrame) -> Any:
        sheet = self._book.add_worksheet(title)
        for column, (name, values) in enumerate(table.head(_ROWS_MEASURED).items()):
            sheet.set_column(column, column, _width(str(name), values))
            self._text(sheet, 0, column, str(name), self._header)
        sheet.freeze_panes(1, int(table.columns[0] in ("flight_id", "formation", "airline")))
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
        return sheet

    def _style(self, number_format: str) -> Any:
        if number_format not in self._styles:
            self._styles[number_format] = self._book.add_format({"num_format": number_format})
        return self._styles[number_format]

    def _cell(self, sheet: Any, row: int, column: int, value: Any, style: Any) -> None:
        if isinstance(value, bool | np.bool_):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, float | Real) and math.isfinite(value):
            sheet.write_number(row, column, value, style)
        elif value is not None and value is not pd.NA and value == value and value != "":
            # As Text, it also stays text once someone edits the cell.
            self._text(sheet, row, column, str(value), self._style("@"))

    def _text(self, sheet: Any, row: int, column: int, text: str, style: Any) -> None:
        text = text if text.isascii() else text.encode(errors="backslashreplace").decode()
        if 2 * len(text) > MOST_CHARACTERS < len(units := text.encode("utf-16-le")) // 2:
            text = units[: 2 * MOST_CHARACTERS].decode("utf-16-le", errors="ignore")
            cell = xlsxwriter.utility.xl_rowcol_to_cell(row, column)
            self.notes.append(
                f"{cell} of {sheet.name} is cut to the {MOST_CHARACTERS:,} characters that a cell "
                "holds. The plan's own files have it whole."
            )
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for XML
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            sheet.write_string(row, column, text, style)


def _typed(values: "pd.Series[Any]") -> tuple["pd.Series[Any]", str]:
    """A column as Excel holds it, and its number format."""
    name = str(values.name)
    if name.endswith("utc"):
        minutes, is_daily = minutes_of(values)
        days = pd.Series(minutes / DAY_MIN)
        return (days, _TIME_OF_DAY) if is_daily else (days + _DAYS_TO_1970, _INSTANT)
    if name == "date":
        return pd.Series(minutes_of(values + "T00:00:00Z")[0] / DAY_MIN + _DAYS_TO_1970), _DATE
    return values, _FORMATS.get(unit_of([name]), "General")


def _figure(figure: Mapping[Any, Any]) -> tuple[Any, str]:
    value, unit = figure["value"], figure["unit"]
    if unit == "UTC" and re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
        return (dt.date.fromisoformat(value) - dt.date(1970, 1, 1)).days + _DAYS_TO_1970, _DATE
    if unit == "UTC" and re.fullmatch(r"([\d-]{10}T)?\d\d:\d\d(:\d\d)?(?(1)Z)", str(value)):
        days, form = _typed(pd.Series([value], name="utc"))
        return days[0], form
    is_amount = str(figure["name"]).endswith("_money")  # whose unit is the currency
    return value, _FORMATS.get("money" if is_amount else unit, "General")


def _width(name: str, values: "pd.Series[Any]") -> float:
    """In characters. A header needs room for its filter's button."""
    longest = 11 if values.dtype.kind == "f" else values.astype("str").str.len().fillna(0).max()
    return float(min(max(len(name) + 4, 0 if values.empty else longest + 2), _WIDEST))
