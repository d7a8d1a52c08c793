import datetime as dt
import io
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape

from flowplan.results.exports import workbook as module
from flowplan.results.exports.workbook import workbook
from flowplan.results.extras import with_extras
from tests.support.plans import KINDS, of_kind, released


def opened(plan):
    return openpyxl.load_workbook(io.BytesIO(workbook(plan)[0]))


def column(sheet, name):
    return next(cells[1:] for cells in sheet.columns if cells[0].value == name)


def figure(sheet, group, name):
    return next(row[2:] for row in sheet.rows if (row[0].value, row[1].value) == (group, name))


def assert_holds(plan):
    book = opened(plan)
    assert book.sheetnames[0] == "summary"
    assert figure(book["summary"], None, "saving_kg")[0].value == pytest.approx(
        plan.summary["saving_kg"]
    )
    for name, table in plan.tables.items():
        sheet = book[name]
        assert [cell.value for cell in sheet[1]] == list(table)
        assert (sheet.max_row, sheet.freeze_panes[1:]) == (len(table) + 1, "2")
        for title, values in table.select_dtypes("number").items():
            read = pd.Series([cell.value for cell in column(sheet, title)], dtype=float)
            assert list(read) == pytest.approx(list(values), nan_ok=True)


@pytest.mark.parametrize("kind", KINDS)
def test_it_holds_every_table(plan, kind):
    assert_holds(of_kind(kind, plan))


@pytest.mark.parametrize(
    ("version", "folder"), [("0.1.0", "run"), ("0.1.0", "bare/max_size-2"), ("0.2.0", "run")]
)
def test_plans_of_earlier_releases(tmp_path, version, folder):
    assert_holds(released(version, folder, tmp_path))


def test_figures_have_units_and_say_whose_they_are(plan):
    made = of_kind("airline", plan)
    book = opened(replace(made, simulation=made.simulate("typical", days=2, client=plan.client)))
    value, *about = figure(book["summary"], None, "saving_percent")
    assert (value.value, value.number_format) == (pytest.approx(made.saving_percent), '0.00"%"')
    assert [cell.value for cell in about] == ["%", "all flights", "flying the list once"]
    assert figure(book["summary"], "detour_km / aircraft", "min")[1].value == "km"
    value, *about = figure(book["business case"], "annual", "net_money")
    assert value.value == pytest.approx(made.summary["focus"]["annual"]["net_money"])
    assert [cell.value for cell in about] == ["money", "BA", "a year"]
    assert [cell.value for cell in figure(book["options"], None, "cost_index")] == [
        20,
        "kg per min",
    ]
    assert figure(book["delays"], None, "days")[0].value == 2
    assert book["simulation"].max_row == len(made.formations) + 1
    assert column(book["flights"], "fuel_kg")[0].number_format == "#,##0"


def test_times_are_real(plan):
    dated, daily = of_kind("dated", plan), of_kind("midnight", plan)
    sheet = opened(dated)["flights"]
    cells = column(sheet, "new_departure_utc")
    expected = dated.times()["new_departure_utc"].dt.tz_localize(None)
    assert [cell.value for cell in cells] == list(expected)
    (span,) = (s for s in sheet.column_dimensions.values() if s.min <= cells[0].column <= s.max)
    assert span.width > len("2026-07-14 21:45:00")
    read = [cell.value for cell in column(opened(daily)["legs"], "to_utc")]
    assert read == list(map(dt.time.fromisoformat, daily.legs["to_utc"]))


def test_users_text_stays_text(plan):
    made = of_kind("pacific", plan)
    texts = ["=1+1", "007", "https://example.org", "a\x01b_x0041_", "<r><t>x</t></r>", "{=A1}"]
    extras = {"=name": texts, "seen_utc": "late", "long": ["😀" * 20_000, *"abcde"]}
    made = with_extras(made, pd.DataFrame(extras, index=made.flights["flight_id"]))
    data, notes = workbook(made)
    book = openpyxl.load_workbook(io.BytesIO(data))
    cells = column(book["flights"], "=name")
    assert [unescape(cell.value) for cell in cells] == texts
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}
    assert column(book["flights"], "flight_id")[0].value == "0"
    assert column(book["flights"], "seen_utc")[0].value == "late"
    long = column(book["flights"], "long")[0]
    assert long.value == "😀" * 16_383
    assert [note.split(" to the")[0] for note in notes] == [f"{long.coordinate} of flights is cut"]
    assert column(book["notes"], "note")[-1].value == notes[0]


def test_a_long_table_goes_on_to_more_sheets(plan, monkeypatch):
    monkeypatch.setattr(module, "MOST_ROWS", 51)
    made = of_kind("airline", plan)
    data, notes = workbook(made)
    sheets = pd.read_excel(io.BytesIO(data), sheet_name=None, engine="calamine")
    parts = [table for name, table in sheets.items() if name.startswith("legs")]
    assert [len(part) for part in parts[:-1]] == [50] * (len(parts) - 1)
    assert list(pd.concat(parts)["flight_id"]) == list(made.legs["flight_id"])
    assert notes == [f"The {len(made.legs)} rows of legs take {len(parts)} sheets."]
