"""Wakes, alliances, airports and aircraft, `--column` among them, and `flowplan check`."""

import io
import json

import pandas as pd
import pytest
import xlsxwriter

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.model.options import Options
from flowplan.readers.equipment import Equipment
from flowplan.readers.flights.alliances import load_alliances
from flowplan.readers.flights.schedule import read_schedule
from flowplan.readers.reference import Airports

FLIGHTS = pd.DataFrame(
    {
        "flight_id": ["BA1", "AF2"],
        "origin": "JFK",
        "destination": ["LHR", "CDG"],
        "aircraft": ["B77W", "A333"],
    }
)
FIGURES = "zero_fuel_mass_kg,gamma,fuel_kg_per_km,speed_kmh,climb_km,descent_km"


def table(text):
    return pd.read_csv(io.StringIO(text), dtype="str", keep_default_na=False)


def schedule(flights=FLIGHTS, **options):
    return read_schedule(flights, Options.parse(options))


def said(flights=FLIGHTS, **options):
    return "\n".join(schedule(flights, **options).reading.notes)


def workbook(path, savings, number_format):
    with xlsxwriter.Workbook(path) as book:
        sheet, shown = book.add_worksheet(), book.add_format({"num_format": number_format})
        sheet.write_row(0, 0, ["Leader", "Follower", "Saving"])
        for row, (follower, saving) in enumerate(zip(["A333", "77W"], savings, strict=True), 1):
            sheet.write_row(row, 0, ["any", follower])
            sheet.write(row, 2, saving, shown)
    return path


@pytest.mark.parametrize(
    ("savings", "number_format"),
    [([0.07, 0.005], "0.0%"), ([0.07, 0.005], 9), ([7, 0.5], "0.0"), (["7 %", "0,5%"], "@")],
)
def test_percent_cells(tmp_path, savings, number_format):
    found = schedule(wake=workbook(tmp_path / "wake.xlsx", savings, number_format))
    assert list(found.wakes.loc["A333"]) == [7, 0.5]


@pytest.mark.parametrize(("savings", "number_format"), [([0.07, 0.05], "0.0"), ([7, 0.05], "0%")])
def test_what_could_be_a_fraction_is_refused(tmp_path, savings, number_format):
    with pytest.raises(FlowplanError, match="could be a fraction"):
        schedule(wake=workbook(tmp_path / "wake.xlsx", savings, number_format))


def test_alliances():
    own = table(
        "Airline,IATA,Alliance\nBritish Airways,,Blue  Sky\nx,AF,BLUESKY alliance\n"
        "Emirates,EK,none\nEtihad,EY,–\nJetBlue,B6,Non-aligned"
    )
    assert load_alliances(Options(alliances=own)) == {"BA": "blue  sky", "AF": "blue  sky"}


def test_airports_by_any_code_and_country():
    own = table(
        "ident,name,latitude_deg,longitude_deg,country,iata_code\n"
        "CQQ1,One,47.5,-61,Canada,\nEQQ2,Two,57°30'N,5°15'W,GBR,QQ2\n"
        "KBOS,Logan,42,-71,,BOS\nATL,Strip,1,1,Namibia,\nFQQ3,Three,-22,17,NA,"
    )
    airports = Airports(own)
    codes = [airports.code(code) for code in ("CQQ1", "EQQ2", "KBOS", "FQQ3")]
    assert airports.table.loc[codes, ["lat", "lon", "country"]].to_dict("split") == {
        "index": ["CQQ1", "QQ2", "BOS", "FQQ3"],
        "columns": ["lat", "lon", "country"],
        "data": [[47.5, -61, "CA"], [57.5, -5.25, "GB"], [42, -71, "US"], [-22, 17, "NA"]],
    }
    assert airports.table.loc["ATL", "country"] == "US"
    assert "another airport's code; first in row 4" in airports.notes[-1]


def test_names_and_local_codes_do_not_hide_the_iata_code():
    own = table("Airport,local_code,iata_code,lat,lon\nCork,X1,ORK,51,-8\nOrly,X2,ORY,48,2")
    assert list(Airports(own).own.values["code"]) == ["ORK", "ORY"]


def test_a_filter_may_name_a_country_as_the_airports_do():
    own = table("code,country\nLHR,UK")
    for country in ("UK", "GB"):
        assert list(schedule(airports=own, to=country).flights["flight_id"]) == ["BA1"]


def test_openflights_airports(tmp_path):
    (path := tmp_path / "airports.dat").write_text(
        '1,"Far Field","Far","Iceland",\\N,"BQQ1",64.5,-20.25,10,0,"N","Atlantic/Reykjavik",'
        '"airport","Own"\n'
    )
    row = Airports(path).table.loc["BQQ1", ["lat", "lon", "tz", "country"]]
    assert list(row) == [64.5, -20.25, "Atlantic/Reykjavik", "IS"]


def test_own_tables_can_be_read_again():
    aircraft = table("Type,Climb (km),Range (km)\n77W,400,9000")
    first = schedule(aircraft=aircraft, wake=table("Lead,Trail,Saving %\n*,333,5"))
    second = schedule(**first.own_tables)
    assert second.reading.notes == []
    assert second.aircraft.loc["B77W", "climb_km"] == 400
    pd.testing.assert_frame_equal(first.wakes, second.wakes)
    far = pd.Series(["B77W"]), pd.Series([12_000])
    assert Equipment(first.own_tables["aircraft"]).is_beyond_range(*far).all()


def test_one_column_option_serves_every_table():
    options = {
        "airports": table("code,North,lon\nJFK,40,-73"),
        "alliances": table("Who,alliance\nBA,One\nAF,One"),
        "partners": "alliance",
        "column": ["origin=Leaving", "lat=North", "alliances.airline=Who"],
    }
    found = schedule(FLIGHTS.rename(columns={"origin": "Leaving"}), **options)
    assert list(found.flights["origin_lat"]) == [40, 40]
    assert "airline ← 'Who'" in found.reading.notes[-1]


def test_a_list_that_is_read_keeps_its_tables_columns():
    flights = flowplan.read_flights(
        FLIGHTS, airports=table("code,North,lon\nJFK,40,-73"), column={"lat": "North"}
    )
    assert list(flights.read_again(Options()).flights["origin_lat"]) == [40, 40]


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ("leader=Ahead", "wake, and none is read"),
        ("delays.airport=From", "delays, and none is read"),
        ("airports.latt=North", "Did you mean lat"),
        ("airprts.lat=North", "name one of flights"),
        ("lat=Northing", "no such header"),
    ],
)
def test_a_column_that_no_table_takes(choice, words):
    with pytest.raises(FlowplanError, match=words):
        schedule(airports=table("code,lat,lon\nJFK,40,-73"), column=choice)


@pytest.mark.parametrize(
    ("figures", "options", "remedy"),
    [
        ({"fuel_kg_per_km": 7}, {}, "--fuel-model nominal"),
        ({"fuel_kg_per_km": 7}, {"fuel_model": "nominal"}, None),
        ({"fuel_kg_per_km": 7, "gamma": 0.02}, {}, None),
        ({"gamma": 0.02}, {"fuel_model": "nominal"}, "Give fuel_kg_per_km"),
        ({"zero_fuel_mass_kg": 2e5}, {"fuel_model": "nominal"}, "--fuel-model breguet"),
        ({"zero_fuel_mass_kg": 2e5}, {"fuel_model": "nominal", "wake": "mass"}, None),
        ({"zero_fuel_mass_kg": 2e5}, {"fuel_model": "nominal", "burn": "in-service"}, None),
        ({"min_speed_kmh": 800, "speed_penalty": 3}, {}, "--speed best"),
        ({"min_speed_kmh": 800}, {"speed": "best"}, None),
        ({"gamma": 0.02, "seats": 300}, {}, "Not used: 'seats'"),
    ],
)
def test_figures_that_are_not_read(figures, options, remedy):
    notes = schedule(aircraft=pd.DataFrame([{"type": "A333"} | figures]), **options).reading.notes
    assert [remedy in note for note in notes] == [True] * bool(remedy)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"aircraft": table(f"type,{FIGURES}\n77W,2e5,0.02,8,900,300,200")}, "Did you mean B77W"),
        ({"airports": table("code,lat,lon\nJKF,40,-73")}, "Did you mean JFK"),
        ({"airports": table("code,country\nJFK,Amerika")}, "No country is known as 'Amerika'"),
        ({"wake": table("leader,follower,saving_percent\n*,777,5")}, "B77W alone"),
        ({"wake": table("leader,follower,saving_percent\n*,*,0.05")}, "If they are fractions"),
        (
            {"alliances": table("airline,alliance\nAir Frnace,One"), "partners": "alliance"},
            "'Air Frnace'",
        ),
        ({"times": "local"}, "--times has no effect"),
        ({"date_order": "dmy"}, "--date-order has no effect"),
        ({"default_aircraft": "A333"}, "--default-aircraft has no effect"),
    ],
)
def test_what_has_no_effect_is_said(options, words):
    assert words in said(**options)


def test_options_for_times_are_idle_only_where_the_cells_decide():
    options = {"times": "utc", "date_order": "dmy"}
    assert said(FLIGHTS.assign(departure="03/04/2026 21:00"), **options) == ""
    dated = FLIGHTS.assign(departure="2026-04-03T21:00+02:00", Tag="2026-04-03")
    assert said(dated, **options, column="date=Tag").count("has no effect") == 3


CHECKED = {
    "delays": ("Origin,DepDelay\nKJFK,5", {"airport": "JFK", "delay_min": 5, "cancelled": False}),
    "updates": (
        "Flight,ETD (local),Aircraft\nBA1,9:45 PM,77W",
        {
            "flight_id": "BA1",
            "departure": "21:45:00 local",
            "delay_min": None,
            "cancelled": None,
            "aircraft": "B77W",
        },
    ),
    "wake": (
        "Lead,Trail,Saving\n*,333,5%",
        {"leader": "*", "follower": "A333", "saving_percent": 5},
    ),
    "alliances": ("Carrier,Alliance\nBAW,One", {"airline": "BA", "alliance": "one"}),
    "airports": ("ICAO,Lat,Long\nKJFK,40,-73", {"code": "JFK", "lat": 40, "lon": -73}),
    "aircraft": ("Type,Gamma\na333,0.02", {"type": "A333", "gamma": 0.02}),
}


@pytest.mark.parametrize("kind", CHECKED)
def test_check_tells_the_kind(tmp_path, capsys, kind):
    (path := tmp_path / "table").write_text(CHECKED[kind][0])
    assert main(["check", str(path), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed[kind][0].items() >= CHECKED[kind][1].items()
    assert main(["check", str(path), "--as", kind, "--min-distance", "5"]) == 0
    shown = capsys.readouterr().out
    assert all(words in shown for words in (f"Kind     {kind}", "←", "--min-distance has no"))


@pytest.mark.parametrize(
    ("text", "words"),
    [("Flight,Delay\nBA1,5", "--as delays or --as updates"), ("From,To,Delay\nJFK,LHR,5", "--as")],
)
def test_check_asks_where_it_cannot_tell(tmp_path, capsys, text, words):
    (path := tmp_path / "table").write_text(text)
    assert main(["check", str(path)]) == 2
    assert words in capsys.readouterr().err
