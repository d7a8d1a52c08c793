"""Any container as one table of text, with the rows' numbers in the file as its index."""

import csv
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import TypeAlias

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.readers import sources
from flowplan.readers.cells import Column, as_text, is_in_lower_case, text_of, tidy
from flowplan.readers.records import read_records
from flowplan.readers.sources import Source, UnreadableError
from flowplan.readers.ssim import is_ssim, read_ssim

#: Says whether a header names something that the caller can use.
Wanted: TypeAlias = Callable[[str], bool]
_Rows: TypeAlias = Iterable[tuple[int, Sequence[str]]]

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", "~": "tildes"}
_SEPARATORS |= {"^": "carets", ":": "colons", " ": "spaces"}
#: Files without a header: what a row looks like, and the header that it would have.
_HEADLESS = {
    "OpenFlights routes": (
        re.compile(r"(\w{2,4},(\d+|\\N),){3}Y?,\d+,[\w ]*\n?"),
        "airline,-,origin,-,destination,-,codeshare,stops,equipment",
    ),
    "OpenFlights airports": (
        re.compile(r'\d+,("[^"]*",){3}(("\w*"|\\N),){2}(-?[\d.]+,){3}.*\n?'),
        "id,name,city,country,iata,icao,lat,lon,altitude,hours,dst,tz,type,source",
    ),
}
_HEAD_ROWS = 100
_BATCH_ROWS = 50_000
_SAMPLE_ROWS = 400
_STYLE_BYTES = 1 << 20


@dataclass
class Table:
    form: str
    headers: list[str]
    #: Every column as it came, labelled by position in `headers`.
    raw: pd.DataFrame
    #: Rows with cells beyond the last header, whose others may therefore be out of place.
    overlong: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: The wanted columns, as tidy text. The others are tidied only when they are asked for.
    cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    is_in_lower_case: bool = False
    #: Whether it is a workbook that shows some of its numbers as percentages.
    shows_percent: bool = False

    def column(self, place: int) -> Column:
        return self.cells[place] if place in self.cells else self._tidy(self.raw[place])

    def sample(self, place: int) -> Column:
        """Some of a column's values, without blanks."""
        some = self._tidy(self.raw[place].iloc[:: len(self.raw) // _SAMPLE_ROWS + 1])
        return some[some != ""]

    def row(self, number: int) -> list[str]:
        """A row's cells, without blanks."""
        if number not in self.raw.index:
            return []
        return [cell for cell in self._tidy(self.raw.loc[[number]].astype(object).iloc[0]) if cell]

    def blank_rows(self) -> Column:
        is_blank = (self.cells == "").all(axis=1)
        for place in self.raw:
            is_blank[is_blank] = (self._tidy(self.raw[place][is_blank]) == "").to_numpy()
        return is_blank

    def holds(self, place: int, pattern: str) -> Column:
        if self.raw[place].dtype.kind != "O":  # numbers and times hold no words
            return pd.Series(False, index=self.raw.index)
        return as_text(self.raw[place]).str.match(pattern)

    def _tidy(self, values: Column) -> Column:
        return tidy(as_text(values), in_lower_case=self.is_in_lower_case)

    @property
    def places(self) -> list[int]:
        return [int(label) for label in self.cells.columns]


def read_table(source: Source, wanted: Wanted) -> Table:
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise FlowplanError(f"Give a path or a DataFrame, not a {type(source).__name__}.")
    try:
        if isinstance(source, pd.DataFrame):
            table = _from_frame("DataFrame", source)
        else:
            table = _from_bytes(sources.unpack(sources.fetch(os.fspath(source))), wanted)
    except UnreadableError as error:
        raise FlowplanError(f"{sources.name_of(source)} {error}") from None
    text = {n: as_text(table.raw[n]) for n, header in enumerate(table.headers) if wanted(header)}
    table.is_in_lower_case = is_in_lower_case(pd.DataFrame(text))
    tidied = {n: tidy(column, in_lower_case=table.is_in_lower_case) for n, column in text.items()}
    table.cells = pd.DataFrame(tidied, index=table.raw.index)
    return table


def _from_bytes(data: bytes, wanted: Wanted) -> Table:
    if data.startswith(b"PAR1"):
        return _from_parquet(data)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _from_workbook(data, wanted)
    encoding = sources.encoding_of(data)
    head = sources.lines_of(data, encoding).read(200_000)
    if not head.strip():
        raise UnreadableError("is empty.")
    if head.startswith("%PDF") or "\x00" in head.rstrip("\x00")[:2000]:
        raise UnreadableError("is a PDF or holds NUL bytes, so it is not a table. Save it as CSV.")
    if is_ssim(head):
        legs = read_ssim(sources.lines_of(data, encoding))
        return Table(
            "SSIM chapter 7", list(legs.columns), legs.set_axis(range(legs.shape[1]), axis=1)
        )
    if re.match(r'\s*(\{\s*"|\[\s*[{\]])', head):
        frame, notes = read_records(sources.lines_of(data, encoding).read(), wanted)
        return replace(_from_frame("JSON records", frame), notes=notes)
    sources.require_rows(data.count(b"\n"))
    table = _from_text(head, sources.lines_of(data, encoding), wanted)
    table.form += f", in {encoding.removesuffix('-sig').upper()}"
    if encoding == "cp1252":
        table.notes.append("The file is not Unicode, so names were read as Windows-1252.")
    return table


def _from_text(head: str, lines: Iterable[str], wanted: Wanted) -> Table:
    first = head.split("\n")[:_HEAD_ROWS]
    for form, (row, header) in _HEADLESS.items():
        if any(map(row.fullmatch, first[:5])) and not wanted(first[0].split(",")[0]):
            return _from_rows(form, chain([(0, header.split(","))], _split(lines, ",")), wanted)

    def fit(separator: str) -> tuple[float, int]:
        rows = (next(_split([line[:20_000]], separator))[1] for line in first)
        names = max(sum(map(wanted, row)) for row in rows)
        if separator in ",;\t|":
            return names, head.count(separator)
        # Rarer separators also occur within titles and headers, so they must do much better.
        return names / 2 - 0.9, 0

    separator = max(_SEPARATORS, key=fit)
    with_commas = [line.strip() for line in first if "," in line]
    if separator == "," and with_commas and all(re.fullmatch(r"-?\d+,\d+", n) for n in with_commas):
        separator = ";"  # a single column, with decimal commas
    return _from_rows(f"text with {_SEPARATORS[separator]}", _split(lines, separator), wanted)


def _split(lines: Iterable[str], separator: str) -> Iterator[tuple[int, Sequence[str]]]:
    reader, last = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        for row in reader:
            # A cell may span lines, but one with separators on a later line has swallowed rows.
            if reader.line_num > last + 1 and any(
                cell.partition("\n")[2].count(separator) >= max(len(row) - 1, 2) for cell in row
            ):
                raise csv.Error
            yield last + 1, tuple(row)  # lists would keep the garbage collector busy
            last = reader.line_num
    except csv.Error:
        raise UnreadableError(f"has a quote in row {last + 1} that is never closed.") from None


def _header_at(head: list[tuple[int, Sequence[str]]], wanted: Wanted) -> tuple[int, int]:
    """How many wanted names the best of the first rows has, and which row that is."""
    fits = [(sum(map(wanted, row)), sum(map(bool, row))) for _, row in head]
    place = max(range(len(head)), key=fits.__getitem__)
    return fits[place][0], place


def _from_rows(form: str, rows: _Rows, wanted: Wanted) -> Table:
    rows = (row for row in rows if any(row[1]))
    if not (head := list(islice(rows, _HEAD_ROWS))):
        raise UnreadableError("is empty.")
    _, place = _header_at(head, wanted)
    headers, rows = [cell.strip() for cell in head[place][1]], chain(head[place + 1 :], rows)
    width = len(headers)
    batches: list[pd.DataFrame] = []
    overlong, count = [], 0
    while (batch := list(islice(rows, _BATCH_ROWS))) or not batches:
        sources.require_rows(count := count + len(batch))
        overlong += [n for n, row in batch if len(row) > width and "".join(row[width:]).strip()]
        padded = [row if len(row) >= width else [*row, *[""] * width] for _, row in batch]
        columns = {place: [row[place] for row in padded] for place in range(width)}
        batches.append(pd.DataFrame(columns, index=[number for number, _ in batch], dtype="str"))
    return Table(form, headers, pd.concat(batches), overlong)


def _from_frame(form: str, frame: pd.DataFrame) -> Table:
    sources.require_rows(len(frame))
    if named := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(named)
    raw = frame.set_axis(range(1, len(frame) + 1)).set_axis(range(frame.shape[1]), axis=1)
    return Table(form, list(map(str, frame.columns)), raw)


def _from_parquet(data: bytes) -> Table:
    from pyarrow import ArrowException, parquet, types

    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        sources.require_rows(file.metadata.num_rows)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        sources.require_bytes(sum(group.total_byte_size for group in groups))
        table = file.read()
        while any(types.is_struct(kind) for kind in table.schema.types):
            table = table.flatten()
        return _from_frame("Parquet", table.to_pandas(ignore_metadata=True))
    except (ArrowException, OSError, ValueError, OverflowError) as error:
        raise UnreadableError(f"is a damaged Parquet file: {error}") from None


def _from_workbook(data: bytes, wanted: Wanted) -> Table:
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the Rust reader's panics are not an `Exception`
        raise UnreadableError(f"is not a workbook that can be read: {error}") from None

    def rows(name: str) -> _Rows:
        return ((n, list(map(text_of, row))) for n, row in enumerate(sheets[name], start=1))

    heads = {name: list(islice(rows(name), _HEAD_ROWS)) for name in sheets if sheets[name]}
    if not (fits := {name: _header_at(head, wanted)[0] for name, head in heads.items()}):
        raise UnreadableError("is empty.")
    best = max(fits, key=fits.__getitem__)
    table = _from_rows(f"workbook, sheet {best!r}", rows(best), wanted)
    table.shows_percent = _shows_percent(data)
    if alike := [name for name in fits if name != best and fits[name] >= 3]:
        table.notes.append(
            f"Only the sheet {best!r} was read, and not {', '.join(map(repr, alike))}."
        )
    return table


def _shows_percent(data: bytes) -> bool:
    """The cells come without their formats, so the workbook's list of formats must tell."""
    if not data.startswith(b"PK"):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        names = {"xl/styles.xml", "content.xml"}.intersection(book.namelist())
        text = b"".join(book.open(name).read(_STYLE_BYTES) for name in names)
    in_use = text.partition(b"cellXfs")[2].partition(b"cellXfs")[0]
    percent = {b"9", b"10", *re.findall(rb'numFmtId="(\d+)" formatCode="[^"]*[0#] ?%', text)}
    return b'value-type="percentage"' in text or any(
        b'numFmtId="%s"' % n in in_use for n in percent
    )
