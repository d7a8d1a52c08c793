"""Each kind of flight list, column, code and row."""

import bz2
import datetime as dt
import gzip
import http.server
import io
import json
import subprocess
import sys
import threading
import zipfile
from functools import partial

import pandas as pd
import pytest
import xlwt

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.readers import sources
from flowplan.readers.reference import Airports, load_aircraft

CLEAN = """flight_id,airline,origin,destination,aircraft,departure_utc
AA100,AA,JFK,LHR,B77W,2026-07-14T22:15:00Z
FJ811,FJ,LAX,NAN,A333,2026-07-15T06:30:00Z
"""
FRAME = pd.read_csv(io.StringIO(CLEAN), keep_default_na=False)
RECORDS = FRAME.to_dict("records")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "flights"  # no extension: forms are known by their content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return flowplan.read_flights(path, **options)

    return read


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def xlsx(frame):
    with pd.ExcelWriter(data := io.BytesIO()) as book:
        pd.DataFrame({"About": ["A cover sheet"]}).to_excel(book, sheet_name="Cover")
        frame.to_excel(book, sheet_name="Flights", startrow=3, startcol=1, index=False)
    return data.getvalue()


def xls(frame):
    sheet = (book := xlwt.Workbook()).add_sheet("Flights")
    for row, cells in enumerate([frame.columns, *frame.to_numpy()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(data := io.BytesIO())
    return data.getvalue()


TYPED = FRAME.assign(departure_utc=pd.to_datetime(FRAME["departure_utc"]))
CONTAINERS = {
    "tabs in UTF-16": lambda: CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda: CLEAN.encode("utf-16-be"),
    "code page": lambda: f"Été 2026\n{CLEAN}".replace(",", ";").encode("cp1252"),
    "old Mac line ends": lambda: CLEAN.replace("\n", "\r"),
    "spaces": lambda: CLEAN.replace(",", "   "),
    "bars": lambda: CLEAN.replace(",", " | "),
    "title and footer": lambda: (
        f"Flights, summer\n\n{CLEAN}\n,,,\nTotal: 2 flights\n© 2026, all rights reserved"
    ),
    "gzip": lambda: gzip.compress(CLEAN.encode()),
    "bzip2": lambda: bz2.compress(CLEAN.encode()),
    "zip": lambda: zipped(
        **{"README.txt": "x", "a/flights.csv": CLEAN, "__MACOSX/._flights.csv": "x"}
    ),
    "xlsx": lambda: xlsx(TYPED.assign(departure_utc=TYPED["departure_utc"].dt.tz_localize(None))),
    "xls": lambda: xls(FRAME),
    "Parquet": lambda: TYPED.astype({"aircraft": "category"}).to_parquet(),
    "JSON": lambda: json.dumps(RECORDS),
    "JSON under a key": lambda: json.dumps({"count": 2, "data": RECORDS}),
    "JSON lines": lambda: TYPED.assign(
        departure_utc=TYPED["departure_utc"].dt.as_unit("ms").astype(int)
    ).to_json(orient="records", lines=True),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers(read, name):
    flights = read(CONTAINERS[name](), strict=True)
    assert flights.equals(read(CLEAN))
    assert flights.skipped.empty


@pytest.mark.server
def test_a_dataframe_a_url_and_standard_input(read, tmp_path):
    clean = read(CLEAN)
    local = TYPED.assign(departure_utc=TYPED["departure_utc"].dt.tz_convert("Asia/Kolkata"))
    assert flowplan.read_flights(local.set_index("flight_id")).equals(clean)
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        assert flowplan.read_flights(f"{url}/flights?token=hunter2").equals(clean)
        with pytest.raises(FlowplanError, match="absent cannot be fetched") as refusal:
            flowplan.read_flights(f"{url}/absent?token=hunter2")
        server.shutdown()
    assert "hunter2" not in str(refusal.value)
    command = [sys.executable, "-m", "flowplan", "check", "-", "--json"]
    assert json.loads(subprocess.check_output(command, input=CLEAN.encode())) == {
        "flights": RECORDS,
        "skipped": [],
    }


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"%PDF-1.7", "Save it as CSV"),
        (gzip.compress(CLEAN.encode())[:-20], "unpacked"),
        (zipped(a=CLEAN, b=CLEAN), "holds 2 files"),
        (CLEAN.replace("AA100", '"AA100'), "quote in row 2"),
        ('[{"origin": "JFK"', "JSON"),
        ("a,b,c\n1,2,3", "--column origin=HEADER"),
        ("from,to\nJFK,LHR", "--default-aircraft"),
        ("origin,origin,destination,aircraft\nJFK,BOS,LHR,B772", "Two different columns"),
        (
            "origin,destination,aircraft\nQQQ,LHR,B772",
            r"no flights.*unknown airport.*row 2 \('QQQ'\)",
        ),
    ],
)
def test_refusals_name_their_cause(read, content, words):
    with pytest.raises(FlowplanError, match=words):
        read(content)


def test_size_limits_count_what_is_unpacked(read, monkeypatch):
    many = CLEAN + CLEAN.partition("\n")[2] * 1000
    monkeypatch.setattr(sources, "MOST_BYTES", 10_000)
    for content in (many, gzip.compress(many.encode()), zipped(a=many)):
        with pytest.raises(FlowplanError, match="GB that can be read"):
            read(content)
    monkeypatch.setattr(sources, "MOST_ROWS", 1)
    for content in (CLEAN, json.dumps(RECORDS), xls(FRAME)):
        with pytest.raises(FlowplanError, match="1 rows that can be read"):
            read(content)


def test_values_decide_what_a_name_means(read):
    as_airports = read("Dep,Arr,Type,Equip\nJFK,LHR,J,77W")
    as_times = read("Dep,Arr,From,To,Type\n18:15,06:20,New York (JFK),egll,777-300ER", times="utc")
    by_code = read("Origin,Origin Code,Destination,Dest IATA,Aircraft\nNew York,JFK,London,LHR,77W")
    for flights in (as_airports, as_times, by_code, read("Sector,A/C\nJFKLHR,77W")):
        assert list(flights.loc[0, ["origin", "destination", "aircraft"]]) == ["JFK", "LHR", "B77W"]
    assert as_times.loc[0, "departure_utc"] == "18:15"


def test_column_overrides(read):
    text = "x,origin,destination,aircraft,when\nBOS,JFK,LHR,77W,21:00"
    flights = read(text, column=["origin=X", "departure_utc=when"])
    assert list(flights.loc[0, ["origin", "departure_utc"]]) == ["BOS", "21:00"]
    for column, words in (
        ({"orign": "x"}, "Did you mean origin"),
        ({"origin": "y"}, "no such header"),
    ):
        with pytest.raises(FlowplanError, match=words):
            read(text, column=column)


def test_codes(read, capsys):
    flights = read(
        "callsign,from,to,type\nDLH400,EDDT,KJFK,74Y\nFDX1,SXF,NAN,MD11\nX,LHR,SIN,777\nY,LHR,SIN,7E7"
    )
    assert list(flights["airline"]) == ["LH", "FX", "", ""]
    assert list(flights["origin"]) == ["TXL", "SXF", "LHR", "LHR"]
    assert list(flights["aircraft"]) == ["B744", "MD11", "B77W", "B789"]
    warned = capsys.readouterr().err
    assert "for MD11 (1 flight)" in warned
    assert "B77W for 777" in warned
    assert "74Y" not in warned
    assert read("airline,from,to,type\nNA,JFK,LHR,333").loc[0, "airline"] == "NA"


def test_coordinates_stand_in_and_a_plan_accounts_for_the_reading(read, plan, tmp_path):
    text = """origin;origin lat;origin lon;destination;aircraft
    XQZ;41,5;-70,25;LHR;M11
    JFK;0;0;LHR;
    XQY;;;LHR;772
    """
    found = plan(read(text, default_aircraft="789"), out=tmp_path / "out")
    starts = found.legs.query("leg == 0")[["from_lat", "from_lon"]].round(2).to_numpy()
    assert starts.tolist() == [[41.5, -70.25], [40.64, -73.78]]
    assert found.summary["skipped"] == 1
    assert any("for M11" in line for line in found.summary["substitutions"])
    assert (tmp_path / "out" / "skipped.csv").read_text() == "row,reason\n4,unknown airport: XQY\n"


ROWS = """Mkt Al,Op Al,Flight,Orig,Dest,Equip,Stops,STD UTC
AA,BA,6135,JFK,LHR,77W,0,22:00
BA,BA,112,JFK,LHR,77W,0,22:00
BA,BA,112,JFK,LHR,77W,0,22:00
BA,BA,112,LHR,DXB,77W,0,09:00
BA,BA,114,JFK,LHR,77W,0,23:00
VS,VS,4,JFK,LHR,77W,0,23:00
DL,9E,5000,JFK,ORD,CR9,0,12:00
BA,BA,112,JFK,DXB,77W,1,22:00
LH,LH,7000,FRA,AMS,RFS,0,01:00
BA,BA,1,JFK,JFK,77W,0,01:00
BA,BA,2,JFK,LHR,DH4,0,01:00
BA,BA,3,JFK,LHR,77W,0,25:61
BA,BA,4,JFK,,77W,0,01:00
BA,BA,5,JFK,LHR,77W,0,01:00,oops
"""


def test_every_row_is_a_flight_or_has_a_reason(read, capsys):
    flights = read(ROWS)
    assert list(flights["flight_id"]) == ["BA112", "BA112#2", "BA114", "VS4", "DL5000"]
    assert flights["airline"].iloc[-1] == "9E"
    assert dict(flights.skipped.to_numpy()) == {
        2: "codeshare",
        4: "repeat of an earlier row: BA112",
        9: "journey with stops",
        10: "truck, bus or train: RFS",
        11: "origin is also the destination: JFK",
        12: "no figures for the aircraft type: DH4",
        13: "unreadable time: 25:61",
        14: "no origin or destination",
        15: "more cells than there are headers",
    }
    assert "Left out 9 rows" in capsys.readouterr().err
    with pytest.raises(FlowplanError, match=r"row 11 \('JFK'\)"):
        read(ROWS, strict=True)
    assert len(read("\n".join(ROWS.splitlines()[:10]), strict=True)) == 5
    assert len(read("from,to,type\n" + "JFK,LHR,772\n" * 3)) == 3


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"from_": "GB"}, ["BA112"]),
        ({"from": "kjfk", "to": ["US", "DXB"]}, ["DL5000"]),
        ({"airline": "VIR,9E"}, ["VS4", "DL5000"]),
        ({"min_distance": 5520}, ["BA112", "BA114", "VS4"]),
    ],
)
def test_filters(read, options, kept):
    flights = read(ROWS, **options)
    assert list(flights["flight_id"]) == kept
    assert len(flights) + len(flights.skipped) == 14


def test_a_misspelt_filter_is_an_error(read):
    with pytest.raises(FlowplanError, match="--to UK is not"):
        read(ROWS, to="UK")


@pytest.mark.parametrize(
    ("headers", "cells", "options", "expected"),
    [
        ("std utc", "14/07/2026 22:15", {}, "2026-07-14 22:15"),
        ("std utc", "7/14/26 10:15 PM", {}, "2026-07-14 22:15"),
        ("std utc", "03/04/2026 22:15", {"date_order": "mdy"}, "2026-03-04 22:15"),
        ("std utc", "14JUL26 2215", {}, "2026-07-14 22:15"),
        ("std utc", "202607142215", {}, "2026-07-14 22:15"),
        ("std utc", "46217.927083333", {}, "2026-07-14 22:15"),
        ("departure", "1784067300", {}, "2026-07-14 22:15"),
        ("departure", "2026-07-14T18:15:00.000-04:00", {}, "2026-07-14 22:15"),
        ("date,std local", "2026-07-14,1815", {}, "2026-07-14 22:15"),
        ("date,std local", "2026-01-14,1815", {}, "2026-01-14 23:15"),
        ("date,std local", "46217,0.760416667", {}, "2026-07-14 22:15"),
        ("date,std local", "2026-07-14 00:00:00,5", {}, "2026-07-14 04:05"),
        ("date,time", "14 July 2026,12:05 am", {"times": "local"}, "2026-07-14 04:05"),
        ("date,time", "20260714,24:00", {"times": "utc"}, "2026-07-15 00:00"),
        ("local date,std utc", "2026-07-14,01:30", {}, "2026-07-15 01:30"),
        ("date (UTC),std lt", "2026-07-15,21:30", {}, "2026-07-15 01:30"),
        ("std utc", "01:30", {"date": dt.date(2026, 7, 14)}, "2026-07-15 01:30"),
        ("std utc", "2026-07-15 01:30", {"date": "2026-07-14"}, "2026-07-15 01:30"),
        ("days,std utc", "..3....,01:30", {"date": "2026-07-14"}, "2026-07-15 01:30"),
        ("days,std", "Mon-Wed,21:30", {"date": "2026-07-14"}, "2026-07-15 01:30"),
        ("filed off block time", "03-04-2026 22:15:00", {}, "2026-04-03 22:15"),
    ],
)
def test_times(read, headers, cells, options, expected):
    flights = read(f"from,to,type,{headers}\nJFK,LHR,772,{cells}", **options)
    assert flights.loc[0, "departure_utc"] == pd.Timestamp(expected, tz="UTC")


@pytest.mark.parametrize(
    ("header", "cell", "remedy"),
    [
        ("std", "18:15", "--times"),
        ("std utc", "03/04/2026 18:15", "--date-order"),
        ("std local", "18:15", "--date"),
    ],
)
def test_times_that_cannot_be_placed_are_dropped_aloud(read, capsys, header, cell, remedy):
    rows = [f"AA1,JFK,LHR,772,{time}" for time in (cell, cell.replace("18", "19"))]
    text = "\n".join([f"flight,from,to,type,{header}", *rows])
    assert list(read(text)["departure_utc"].isna()) == [True, True]
    assert remedy in capsys.readouterr().err


def test_weekly_timetables(read):
    text = """flight,from,to,type,std,days,eff date,disc date
    AA1,JFK,LHR,772,1800,1.3.5..,01JUL26,31JUL26
    AA2,JFK,LHR,772,1900,X6,10JUL26,
    AA3,JFK,LHR,772,2000,0100001,01JUN26,14JUL26
    """
    for day, flown in (("06", "AA1"), ("14", "AA2 AA3"), ("15", "AA1 AA2"), ("21", "AA2")):
        assert list(read(text, date=f"2026-07-{day}")["flight_id"]) == flown.split()
    for options in ({}, {"date": "2026-07-11"}):
        with pytest.raises(FlowplanError, match=r"from 2026-06-01 to 2026-07-31.*--date"):
            read(text, **options)


def test_own_tables_go_through_the_same_reader(tmp_path):
    (tmp_path / "airports").write_bytes(
        "IATA;Latitude;Longitude\nkjfk;40,5;-73,5\nnan;1;2".encode("utf-16")
    )
    table = Airports(tmp_path / "airports").table
    assert list(table.loc["JFK", ["lat", "lon", "tz"]]) == [40.5, -73.5, "America/New_York"]
    assert table.loc["NAN", "lon"] == 2
    (tmp_path / "aircraft").write_bytes(xlsx(pd.DataFrame({"Type": ["a333"], "Climb (km)": [400]})))
    assert load_aircraft(tmp_path / "aircraft").loc["A333", "climb_km"] == 400
    for row, words in (
        ({"type": "NEW1", "climb_km": 1}, "zero_fuel_mass_kg"),
        ({"type": "A333", "gamma": -1}, "gamma '-1'"),
    ):
        with pytest.raises(FlowplanError, match=words):
            load_aircraft(pd.DataFrame([row]))


def test_check_shows_how_a_file_was_understood(tmp_path, capsys):
    (tmp_path / "rows.csv").write_text(ROWS)
    assert main(["check", str(tmp_path / "rows.csv")]) == 0
    shown = capsys.readouterr().out
    for words in ("text with commas", "origin ← 'Orig'", "BA114", "1 × codeshare"):
        assert words in shown


def test_reference_inputs(shared, capsys, tmp_path):
    for name, expected in json.loads((shared / "inputs" / "expected.json").read_text()).items():
        arguments = [str(shared / "inputs" / name), *expected["args"]]
        if "refused_naming" in expected:
            assert main(["run", *arguments, "--out", str(tmp_path)]) == 2
            assert expected["refused_naming"] in capsys.readouterr().err
            continue
        assert main(["check", *arguments, "--json"]) == 0, name
        found = json.loads(capsys.readouterr().out)
        assert [list(flight.values())[2:] for flight in found["flights"]] == expected["flights"], (
            name
        )
        assert [flight["airline"] for flight in found["flights"]] == [
            "DL",
            "LH",
            "LX",
            "BA",
            "UA",
            "AF",
        ]
        assert len(found["skipped"]) >= expected["skipped_at_least"]


def test_reference_sources(shared, capsys):
    folder = shared / "inputs" / "sources"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        status = main(["check", str(folder / name), *expected["args"], "--json"])
        shown = capsys.readouterr()
        if "refused_naming" in expected:
            assert status == 2, name
            assert expected["refused_naming"] in shown.err.replace(name, "").lower(), name
            continue
        assert status == 0, shown.err
        found = json.loads(shown.out)
        flights = [list(flight.values())[2:] for flight in found["flights"]]
        assert sorted(flights) == sorted(expected["flights"]), name
        assert len(found["skipped"]) >= expected["skipped_at_least"], name


def test_public_files(shared):
    routes = flowplan.read_flights(shared / "inputs" / "public-openflights-routes.dat")
    assert len(routes) + len(routes.skipped) == 67_663
    assert len(routes) > 40_000
    timetable = flowplan.read_flights(shared / "inputs" / "public-sample.ssim", date="2005-06-01")
    assert len(timetable) + len(timetable.skipped) == 514
    assert timetable["departure_utc"].notna().all()
