"""Files of updates, and the time now."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest

from flowplan import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.flights.schedule import read_schedule
from flowplan.readers.updates import read_now, read_updates

FLIGHTS = pd.read_csv(
    io.StringIO("""flight_id,origin,destination,aircraft,departure_utc
BA117,JFK,LHR,B77W,2026-07-14T22:15Z
AF7,JFK,CDG,A359,2026-07-14T23:50Z
QF2,SYD,LAX,A388,2026-07-14T20:00Z
DL1,BOS,AMS,A333,2026-07-14T21:00Z
DL1,AMS,BOS,A333,2026-07-15T08:00Z
""")
)
DATED = read_schedule(FLIGHTS, Options())
DAILY = read_schedule(FLIGHTS.assign(departure_utc=FLIGHTS["departure_utc"].str[11:]), Options())
UNTIMED = read_schedule(FLIGHTS.drop(columns="departure_utc"), Options())


@pytest.fixture
def read(tmp_path):
    def read(text, schedule=DATED, **options):
        (tmp_path / "updates.csv").write_text(text)
        return read_updates(tmp_path / "updates.csv", schedule, Options.parse(options))

    return read


def test_rows_complete_each_other(read):
    table, notes = read(
        "flight_id,departure,delay_min,cancelled,aircraft\n"
        "BAW117,,-5,,\nAF7,,,yes,\nba 0117,22:10Z,-5,no,789\nDL1#2,,,,\n"
    )
    expected = pd.DataFrame(
        {
            "row": [2, 3, 5],
            "delay_min": [-5, np.nan, np.nan],
            "cancelled": pd.array([False, True, None], dtype="boolean"),
            "aircraft": ["B789", "", ""],
        },
        index=pd.Index(["BA117", "AF7", "DL1#2"], name="flight_id"),
    )
    pd.testing.assert_frame_equal(table, expected)
    assert notes == []


@pytest.mark.parametrize("text", ["flight_id\n", "flight_id,departure,delay_min,cancelled\n"])
def test_a_header_alone_changes_nothing(read, text):
    table, notes = read(text)
    assert (len(table), notes) == (0, [])
    assert list(table.dtypes.astype(str)) == ["int64", "float64", "boolean", "str"]


@pytest.mark.parametrize(
    ("text", "options", "minutes"),
    [
        ("flight_id,departure\nAF7,2026-07-15T00:20Z", {}, 30),
        ("flight_id,departure_utc\nAF7,00:20", {}, 30),
        ("flight_id,departure_utc\nAF7,17:50", {}, -360),
        ("flight_id,departure_utc\nAF7,17:49", {}, 1079),
        ("flight_id,departure\nAF7,20:20-04:00", {}, 30),
        ("flight_id,departure\nAF7,2020", {"times": "local"}, 30),
        ("Flight,ETD (local)\nQF 2,06:45", {}, 45),
        ("Flight,STD,ETD,ATD\nAF7,23:50Z,00:10Z,\nQF2,20:00Z,20:10Z,20:20Z", {}, 20),
        ("Flight,Departure,New departure\nAF7,23:50Z,00:10Z", {}, 20),
        ("Flight,Date,ETD UTC\nAF7,14/07/2026,00:20", {}, 30),
        ("Flight,Date,ETD UTC\nAF7,15/07/2026,23:55", {}, 1445),
        ("Carrier;Flight no;Delay\nAF;7;1:15", {}, 75),
        ("Flight;Delay (h)\nAF7;1,5", {}, 90),
        ("Vol,Glissement\nAF7,12", {"column": ["flight_id=Vol", "delay_min=Glissement"]}, 12),
    ],
)
def test_delays(read, text, options, minutes):
    assert set(read(text, **options).table["delay_min"]) == {minutes}


def test_a_daily_timetable_takes_the_nearest_occurrence(read):
    text = "flight_id,departure\nAF7,00:20Z\nBA117,2031-01-01T22:00Z"
    assert list(read(text, DAILY).table["delay_min"]) == [30, -15]


def test_a_remark_does_not_undo_a_cancellation(read):
    assert list(read("flight_id,cancelled,remarks\nAF7,yes,late crew").table["cancelled"]) == [True]


def test_a_status_can_cancel(read):
    table, notes = read("Flight,Status\nAF7,Cancelled\nBA117,On time\nQF2,See desk")
    assert list(table["cancelled"]) == [True, False, pd.NA]
    assert "'See desk'" in notes[1]


@pytest.mark.parametrize(
    ("text", "schedule", "words"),
    [
        ("flight_id,delay_min\nAF7,5\nBA118,5", DATED, "row 3.*BA118.*BA117"),
        ("flight_id,delay_min\nDL 1,5", DATED, "row 2.*DL1 or DL1#2"),
        ("flight_id,delay_min\n,5", DATED, "row 2.*name of a flight"),
        ("flight_id,delay_min\nAF7,5\nAFR7,6", DATED, "row 3.*row 2"),
        ("flight_id,cancelled\nAF7,1\nAF7,0", DATED, "row 3.*row 2"),
        ("flight_id,aircraft\nAF7,A333\nAF7,B789", DATED, "row 3.*row 2"),
        ("flight_id,delay_min,departure\nAF7,5,00:20Z", DATED, "row 2.*30 minutes"),
        ("flight_id,delay_min\nAF7,soon", DATED, "row 2.*'soon'"),
        ("flight_id,delay_min\nAF7,5,6", DATED, "row 2.*more cells"),
        ("flight_id,cancelled\nAF7,maybe", DATED, "row 2.*yes or no"),
        ("flight_id,departure\nAF7,25:61Z", DATED, "row 2.*a time"),
        ("flight_id,departure\nAF7,2026-08-14T23:55Z", DATED, "row 2.*three days"),
        ("flight_id,departure\nAF7,00:20Z\nQF2,20:30", DATED, "row 3.*--times"),
        ("flight_id,departure local\nAF7,20:20", DAILY, "row 2.*offset"),
        ("flight_id,aircraft\nAF7,Q999", DATED, "row 2.*flowplan aircraft"),
        ("flight_id,aircraft\nQF2,A320", DATED, "row 2.*range"),
        ("flight_id,delay_min\nAF7,5", UNTIMED, "row 2.*no time"),
        ("flight_id,remarks\nAF7,inbound was cancelled", DATED, "row 2.*Write Cancelled"),
        ("flight_id,gate\nAF7,5", DATED, "--column"),
        ("flight_id,delay_min\nAF7,5\nBA117 is cancelled", DATED, "row 3"),
    ],
)
def test_no_row_is_dropped(read, text, schedule, words):
    with pytest.raises(FlowplanError, match=words):
        read(text, schedule)


@pytest.mark.parametrize(
    "value",
    [
        "2026-07-14T21:30",
        "2026-07-14 17:30-04:00",
        "21:30",
        dt.datetime(2026, 7, 14, 21, 30),
        dt.datetime(2026, 7, 14, 23, 30, tzinfo=dt.timezone(dt.timedelta(hours=2))),
    ],
)
def test_now(value):
    assert read_now(value, DATED, Options()) == DATED.departure_min[0] - 45
    assert read_now(value, DAILY, Options()) == 21 * 60 + 30


@pytest.mark.parametrize("value", ["soon", "2026-07-14", "10:00", "03/04/2026 10:00", "21:30 CST"])
def test_an_unclear_now_is_refused(value):
    with pytest.raises(FlowplanError, match="--now"):
        read_now(value, DATED, Options())
