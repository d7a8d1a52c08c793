"""Columns of a flight list that are easily taken for others, and each flight's own window."""

import io

import numpy as np
import pandas as pd
import pytest

from flowplan import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.flights.schedule import read_schedule

FLIGHTS = pd.DataFrame(
    {"flight": ["XY1", "XY2", "XY3"], "from": "AMS", "to": ["JFK", "BOS", "ORD"], "type": "A333"}
)
TIMES = ["2026-07-14T10:00:00Z", "2026-07-14T11:00:00Z", "2026-07-14T12:00:00Z"]


def read(flights, **options):
    return read_schedule(flights, Options.parse(options))


@pytest.mark.parametrize("header", ["Scheduled", "Actual departure", "Planned"])
def test_the_time_of_recording_is_not_the_departure(header):
    board = FLIGHTS.assign(timestamp="2026-07-14T04:17:00Z", **{header: TIMES})
    assert list(read(board).listing["departure_utc"]) == TIMES


def test_a_board_with_only_the_time_of_recording_has_no_times():
    board = FLIGHTS.assign(Time="2026-07-14T04:17:31Z")
    found = read(board)
    assert found.flights["departure_utc"].isna().all()
    assert "--column departure=Time" in found.reading.notes[0]
    assert read(board, column="departure=Time").flights["departure_utc"].notna().all()


@pytest.mark.parametrize(
    "flags",
    [
        "Mon,Tue,Wed,Thu,Fri,Sat,Sun\n1,0,1,0,0,0,0\n1,1,0,0,0,0,0\n1,0,0,0,0,0,1",
        "Sunday,Monday,Tuesday,Wednesday,Thursday,Friday,Saturday\nx,x,,,,,\n,,x,,,,\n,,,x,,,",
        "Mo,Di,Mi,Do,Fr,Sa,So\nJ,N,J,J,J,J,J\nN,J,N,N,N,N,N\nN,N,N,N,N,N,J",
        "M,T,W,T,F,S,S\n1,.,.,4,.,.,.\n.,2,.,.,.,.,.\n.,.,3,.,.,.,7",
        "Day1,Day2,Day3,Day4,Day5,Day6,Day7\nY,,,,,,\n,Y,,,,,\n,,Y,,,,",
    ],
)
def test_a_column_for_each_weekday(flags):
    days = pd.read_csv(io.StringIO(flags), dtype="str").set_axis(
        flags.split()[0].split(","), axis=1
    )
    timetable = pd.concat([FLIGHTS.assign(STD="10:00"), days], axis=1)
    assert list(read(timetable, date="2026-07-14").flights["flight_id"]) == ["XY2"]  # a Tuesday


def test_the_default_aircraft_does_not_hide_a_column_of_types():
    untyped = FLIGHTS.drop(columns="type")
    found = read(untyped.assign(Kone=["77W", "789", "74H"]), default_aircraft="A333")
    assert list(found.flights["aircraft"]) == ["B77W", "B789", "B748"]
    found = read(untyped.assign(Kone=["772", "789", "359"]), default_aircraft="A333")
    assert "--column aircraft=Kone" in found.reading.notes[0]
    found = read(untyped.assign(Gate=["32A", "32B", "32N"]), default_aircraft="A333")
    assert (set(found.flights["aircraft"]), found.reading.notes) == ({"A333"}, [])


@pytest.mark.parametrize("header", ["Destination", "To", "City"])
def test_a_board_of_cities_is_refused(header):
    board = FLIGHTS.drop(columns=["from", "to"]).assign(**{header: ["New York", "Lima", "Boston"]})
    with pytest.raises(FlowplanError, match=r"names of cities.*--column destination"):
        read(board, from_="AMS")


def test_own_windows():
    windows = {"Max early (min)": ["0", "", "soon"], "max_late_min": ["7,5", "", "5"]}
    found = read(FLIGHTS.assign(departure=TIMES, **windows))
    own = found.flights[["max_early_min", "max_late_min"]]
    np.testing.assert_array_equal(own, [[0, 7.5], [np.nan, np.nan]])
    assert list(found.reading.skipped["reason"]) == [
        "max_early_min is not a number of minutes: soon"
    ]


def test_blank_windows_are_no_rule():
    assert "max_late_min" not in read(FLIGHTS.assign(max_late_min="")).flights


def test_windows_need_times_and_may_not_be_negative():
    with pytest.raises(FlowplanError, match="max_late_min needs departure times"):
        read(FLIGHTS.assign(max_late_min=5))
    with pytest.raises(FlowplanError, match=r"row 2.*Give 0 or more"):
        read(FLIGHTS.assign(departure=TIMES, max_late_min=[5, -5, 5]), strict=True)
