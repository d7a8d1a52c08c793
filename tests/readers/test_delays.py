"""Tables of past delays, as their sources write them."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from flowplan import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.delays import read_delays

NAN = np.nan  # a cancellation


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (path := tmp_path / "late.csv").write_text(text, encoding="utf-8")
        return read_delays(Options.parse({"delays": path} | options), is_alone=True)

    return read


TABLES = {
    "a status": ("Status,Delay\nDeparted,5\nCancelled,0\nOn time,-2", [5, NAN, -2]),
    "a reason": ("DEP_DELAY,CANCELLATION_CODE\n5,\n0,B\n0,WX", [5, NAN, NAN]),
    "a flag for late": ("Delay,Minutes late\n0,3\n1,40", [3, 40]),
    "both ends' delays": ("delay,arr_time,dep_delay\n30,10:15,5", [5]),
    "the arrival's named": ("delay,arr_time,arr_delay\n30,10:15,5", [30]),
    "BTS": ("DepDelayMinutes,DepDelay,DepDel15,Cancelled\n0,-4,0,0.00\n,,,1.00", [-4, NAN]),
    "movements": ("A/D,Delay\nA,90\nD,4\nD,6", [4, 6]),
    "a flag for arrivals": ("arrival,delay\ntrue,90\nfalse,4\nfalse,6", [4, 6]),
    "nycflights13": (
        "dep_time,sched_dep_time,dep_delay,origin\n517,515,2,EWR\nNA,1630,NA,JFK\n848,1835,853,JFK",
        [2, NAN, 853],
    ),
    "two clocks": (
        "CRSDepTime,WheelsOff,DepTime\n2350,0035,0010\n0005,0020,2358\n1000,,",
        [20, -7, NAN],
    ),
    "a plain time and an actual one": ("Departure,Actual departure\n10:00,10:25", [25]),
    "EUROCONTROL": (
        "ADEP,FILED OFF BLOCK TIME,ACTUAL OFF BLOCK TIME\n"
        "EGLL,01-03-2019 23:50:00,02-03-2019 00:20:30",
        [30.5],
    ),
    "ANAC": (
        "Sigla ICAO Aeroporto Origem;Partida Prevista;Partida Real;Situação Voo\n"
        "SBGR;05/01/2024 22:00;05/01/2024 22:12;REALIZADO\nSBGL;05/01/2024 23:00;;CANCELADO",
        [12, NAN],
    ),
    "two zones": ("origin,STD local,ATD UTC\nJFK,2026-07-14 18:00,2026-07-14 22:10", [10]),
    "a code for the delay": ("STD,ATD,Delay\n10:00,10:20,93\n11:00,11:05,41", [20, 5]),
    "a word for the delay": ("flight,delay_min\nXY1,5\nXY2,Cancelled", [5, NAN]),
    "a state that is no status": ("delay_min,state\n5,CAN\n3,NY", [5, 3]),
    "a total": ("Flight,Delay\nXY1,5\nXY2,7\nTotal,12\nAverage delay,6", [5, 7]),
    "a total with no label": ("Flight,Delay\nXY1,5\nXY2,7\nXY3,9\n,21", [5, 7, 9]),
    "a title and a footer": ("Our summer\n\ndelay_min\n5\n7\nSource: operations", [5, 7]),
    "points for thousands": ("Flug;Verspätung\nXY1;5\nXY2;1.200\nXY3;1.035", [5, 1200, 1035]),
    "points beside decimal commas": ("Flug;Delay\nXY1;5,5\nXY2;1.035", [5.5, 1035]),
    "three decimals": ("Flug;Delay\nXY1;0,500\nXY2;1,200", [0.5, 1.2]),
    "one column of decimal commas": ("delay_min\n5,5\n-2,0", [5.5, -2]),
    "durations": ("delay\n1:15\n-0:05\n1h 20m\n(3)\n4-\n12 min", [75, -5, 80, -3, -4, 12]),
    "seconds": ("delay_sec\n90\n3600", [1.5, 60]),
}


@pytest.mark.parametrize("kind", TABLES)
def test_kinds(read, kind):
    text, minutes = TABLES[kind]
    np.testing.assert_allclose(read(text).everywhere, minutes)


def test_typed_cells():
    for cells in [1.125, -5], [dt.timedelta(minutes=1.125), dt.timedelta(minutes=-5)]:
        found = read_delays(Options(delays=pd.DataFrame({"delay_min": cells})))
        assert list(found.everywhere) == pytest.approx([1.125, -5], abs=0.01)


@pytest.mark.parametrize("header", ["airport", "ORIGIN_AIRPORT", "ADEP", "Aeroporto de origem"])
def test_each_airport_draws_from_its_own_rows(read, header):
    found = read(f"Destino,{header},delay\n" + "LHR,KJFK,5\n" * 100 + "LHR,BOS,9\n" * 99)
    assert {code: set(rows) for code, rows in found.by_airport.items()} == {"JFK": {5}}


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("Origin,DepDelay,Gate\nJFK,5,A", {}, "delay_min ← 'DepDelay'.*Not used: 'Gate'"),
        ("flight,delay_min\nXY1,5\nXY2,", {}, "1 × no delay; first in row 3"),
        ("delay_min\n5\n\n7", {}, "1 × no delay; first in row 3"),
        ("delay_min,cancelled\n5,\n6,perhaps", {}, "neither yes nor no"),
        ("airport,delay_min\nJFKK,5", {}, "No airport is known as 'JFKK'"),
        ("delay_min\n5", {"times": "utc"}, "--times has no effect"),
    ],
)
def test_what_is_said(read, text, options, words):
    assert pd.Series([" ".join(read(text, **options).notes)]).str.contains(words).all()


def test_the_own_form_needs_no_note(read):
    assert read("airport,delay_min,cancelled\nJFK,5,0\nJFK,,1").notes == ()


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("Flug;Delay\nXY1;5\nXY2;1.035", {}, "row 3.*thousands"),
        ("sched_arr,delay\n10:15,5", {}, "arrival.*--column delay_min=delay"),
        ("flight,Delay\nXY1,0\nXY2,1", {}, "--column delay_min=HEADER"),
        ("STD local,ATD UTC\n18:00,22:10", {}, "row 2.*different zones"),
        ("delay_min\n5\nsoon\n7", {"strict": True}, "row 3"),
        ("delay_min\n5", {"column": "cancelled=Gone"}, "no such header"),
        ("delay_min\n5", {"column": "lat=North"}, "airports, and none is read"),
    ],
)
def test_refusals(read, text, options, words):
    with pytest.raises(FlowplanError, match=words):
        read(text, **options)


def test_columns_can_be_chosen(read):
    text = "DepDelay,Mine,Gone\n5,7,\n5,7,x"
    found = read(text, column=["delay_min=Mine", "delays.cancelled=Gone"])
    np.testing.assert_array_equal(found.everywhere, [7, NAN])


def test_beside_a_flight_list_its_choices_are_left_to_it():
    column = (("origin", "Leaving"), ("cancelled", "Gone"))
    found = read_delays(Options(delays=pd.DataFrame({"delay_min": [5]}), column=column))
    assert list(found.everywhere) == [5]
