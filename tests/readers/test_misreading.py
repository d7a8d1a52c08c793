"""Lists that could be taken for something else. Each is read rightly, or the doubt is said."""

import io
import json

import pandas as pd
import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.model.earth import distance_km, unit_vectors
from flowplan.readers.reference import Airports


@pytest.fixture
def read(tmp_path, capsys):
    def read(content, **options):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / "flights").write_text(text, encoding="utf-8")
        flights = flowplan.read_flights(tmp_path / "flights", **options)
        return flights, " ".join(capsys.readouterr().err.split())

    return read


def times(flights):
    return [f"{time:%m-%d %H:%M}" for time in flights["departure_utc"]]


def routes(flights):
    return list(flights["origin"] + "-" + flights["destination"])


@pytest.mark.parametrize(
    ("header", "numbers", "options", "types", "said"),
    [
        ("aircraft_type,aircraft_config", "721,1 722,1 416,1", {}, "A21N A20N", "iata_type"),
        ("type", "721 614 627 320", {}, "A21N B738 B772", "iata_type"),
        ("type", "721 722", {}, "B721 B722", "bts_type"),
        ("type", "721 722", {"column": "bts_type=type"}, "A21N A20N", ""),
        ("type", "738 320 321 722", {}, "B738 A320 A321 B722", ""),
        (
            "aircraft_type,aircraft_config",
            "738,1",
            {"column": "iata_type=aircraft_type"},
            "B738",
            "",
        ),
    ],
)
def test_type_numbers(read, header, numbers, options, types, said):
    rows = [f"JFK,ORD,{number}" for number in numbers.split()]
    flights, notes = read("\n".join([f"origin,dest,{header}", *rows]), **options)
    assert " ".join(flights["aircraft"]) == types
    assert f"--column {said}=" in notes if said else "_type=" not in notes


@pytest.mark.parametrize(
    ("header", "days"),
    [
        ("year,month,day", ["2024,3,5", "2024,3,2", "2024,8,5"]),
        ("YEAR,MONTH,DAY_OF_MONTH,DAY_OF_WEEK", ["2024.0,3.0,5.0,2", "2024,3,12,2", "2023,3,5,7"]),
        ("Day,Month,Year", ["5,Mar,24", "2,March,24", "5,Aug,24"]),
        ("month,day", ["3,5", "3,2", "8,5"]),
        ("day", ["5", "2", "29"]),
    ],
)
def test_a_day_of_the_month_is_not_a_weekday(read, header, days):
    rows = [f"JFK,LAX,321,07:1{n},{day}" for n, day in enumerate(days)]
    text = "\n".join([f"from,to,type,std local,{header}", *rows])
    assert times(read(text, date="2024-03-05")[0]) == ["03-05 12:10"]
    if "year" not in header.lower():
        with pytest.raises(FlowplanError, match="days of the month"):
            read(text)


@pytest.mark.parametrize("numbers", ["1 2 14", "1080 1380 420 660"])
def test_numbers_are_not_times(read, numbers):
    rows = [f"JFK,LAX,321,{number}" for number in numbers.split()]
    flights, notes = read("\n".join(["from,to,type,dep_time", *rows]), times="utc")
    assert flights["departure_utc"].isna().all()
    assert "not times of day" in notes


@pytest.mark.parametrize(
    ("header", "plain", "marked"),
    [
        ("CANCELLED", "0.00", "1.00"),
        ("isCanceled", "FALSCH", "WAHR"),
        ("Cancellation Code", "", "B"),
        ("flight_status", "landed", "cancelled"),
        ("status", "Expected", "CanceledUncertain"),
        ("Status", "DEP", "CNX"),
        ("status code", "L", "C"),
        ("Situação Voo", "REALIZADO", "CANCELADO"),
        ("état", "décollé", "Annulé"),
        ("状态", "起飞", "取消"),
        ("code_share", "0.0", "1.0"),
        ("codeshareStatus", "IsOperator", "IsCodeshared"),
        ("flight.codeshared.flight_iata", "", "ba1"),
        ("flight.codeshared", "", "{'airline_name': 'british airways'}"),
        ("cs_flight_iata", "", "BA1"),
        ("mainFlight", "BA001", "BA001"),
        ("codeshares", "IB7 AAL0002", ""),
    ],
)
def test_marks_in_any_spelling(read, header, plain, marked):
    rows = f"BA1,LHR,JFK,77W,10:00,{plain}\nAA2,LHR,JFK,77W,10:00,{marked}"
    flights, _ = read(f"flight,from,to,type,std utc,{header}\n{rows}")
    assert list(flights["flight_id"]) == ["BA1"]
    assert flights.skipped["reason"].item() in ("cancelled", "codeshare")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("codeshares", "IB7 AY9"),
        ("codeshare_count", "1"),
        ("alternate", "CNX"),
        ("status", "not cancelled"),
        ("fare", "Cancellation is free"),
        ("operating flight", "QF9"),
    ],
)
def test_what_only_looks_like_a_mark(read, header, cell):
    assert len(read(f"flight,from,to,type,{header}\nBA1,LHR,JFK,77W,{cell}")[0]) == 1


def test_nested_marks_in_parquet(tmp_path):
    rows = [
        {"origin": "LHR", "dest": "JFK", "type": "B77W", "flight": {"iata": name, "codeshared": on}}
        for name, on in (("BA1", None), ("AA2", {"flight_iata": "ba1"}))
    ]
    pd.DataFrame(rows).to_parquet(tmp_path / "flights")
    assert list(flowplan.read_flights(tmp_path / "flights")["flight_id"]) == ["BA1"]


def test_unmarked_twins_are_pointed_out(read):
    text = "flight,from,to,type,std utc\nBA1,LHR,JFK,77W,10:00\nAA2,LHR,JFK,77W,10:0"
    flights, notes = read(text + "0")
    assert len(flights) == 2
    assert "AA2 (row 3) with BA1 (row 2)" in notes
    assert "share a route" not in read(text + "5")[1]


@pytest.mark.parametrize(
    ("header", "cells", "options", "expected", "said"),
    [
        ("departure_time,scheduled_departure", "0930,0715", {"times": "local"}, "07-14 11:15", ""),
        ("ATD (UTC),ETD (UTC)", "09:30,07:15", {}, "07-14 07:15", ""),
        ("dep_time,dep_delay", "0055,470", {"times": "local"}, "07-15 04:55", "actual"),
        ("dep_time,dep_delay", "2358,-7", {"times": "local"}, "07-14 03:58", "actual"),
        ("dep_time,dep_delay", "0030,47", {"times": "local"}, "07-14 04:30", ""),
        ("actual departure", "00:55", {"times": "local"}, "07-14 04:55", "a day early"),
        ("std", "2026-07-14T18:35+00:00", {"times": "local"}, "07-14 22:35", "marked as UTC"),
        ("std", "2026-07-14T18:35-04:00", {"times": "utc"}, "07-14 22:35", ""),
        ("std", "1784068500", {"times": "local"}, "07-14 22:35", "was not used"),
        ("std", "19:35", {"times": "america/sao_paulo"}, "07-14 22:35", ""),
        ("std", "1900-01-01 18:35:00", {"times": "local"}, "07-14 22:35", ""),
        ("std", "1970-01-01T18:35:00Z", {"times": "local"}, "07-14 22:35", "marked as UTC"),
        ("std", "6:35 PM EDT", {}, "07-14 22:35", ""),
        ("std", "1635 CST", {}, "07-14 22:35", ""),
        ("hour,minute", "18,5", {"times": "local"}, "07-14 22:05", ""),
    ],
)
def test_the_right_time(read, header, cells, options, expected, said):
    flights, notes = read(f"from,to,type,date,{header}\nJFK,LHR,772,2026-07-14,{cells}", **options)
    assert times(flights) == [expected]
    assert said in notes


def test_a_zone_means_what_it_means_at_the_origin(read):
    rows = [f"{code},SFO,789,2026-01-14 0810 CST" for code in ("ORD", "PVG", "LHR")]
    flights, _ = read("\n".join(["from,to,type,std", *rows]))
    assert times(flights) == ["01-14 14:10", "01-14 00:10"]
    assert "several meanings" in flights.skipped["reason"].item()
    with pytest.raises(FlowplanError, match="America/Sao_Paulo"):
        read("from,to,type\nJFK,LHR,772", times="Mars/Olympus")


def test_a_list_that_was_read_is_not_read_otherwise_the_second_time(read):
    options = {"times": "local", "default_aircraft": "A320"}
    flights, _ = read("from,to,std\nJFK,HND,2026-07-14 18:35", **options)
    again = flights.read_again(flights._options).flights
    assert times(again) == times(flights) == ["07-14 22:35"]


def test_places(read):
    airports = Airports()
    former = ["OKBK", "UTTT", "KPBI", "HSSS", "SPIM", "VGZR", "DJT", "SBMT", "SAO"]
    assert " ".join(map(airports.code, former)) == "KWI TAS PBI KRT LIM DAC DJT SBMT "
    true = {"BRU": (50.90, 4.48), "LGG": (50.64, 5.44), "LUX": (49.63, 6.21), "KMG": (25.1, 102.93)}
    for code, place in true.items():
        own = airports.table.loc[code]
        assert distance_km(unit_vectors(own.lat, own.lon), unit_vectors(*place)) < 3
    flights, _ = read("from,to,type\nSAO,MIA,772\nGRU,MIA,772")
    assert "city's code, not an airport's: SAO has GRU, VCP" in flights.skipped["reason"].item()
    with pytest.raises(FlowplanError, match=r"LON is a city\. Give --to LHR,LGW"):
        read("from,to,type\nJFK,LHR,772", to="LON")


LONGEST = """SIN,JFK,A359 PER,LHR,B789 PPT,CDG,B789 AKL,DOH,B77L SIN,EWR,A345 LCY,JFK,A318
AMS,IAH,B737 BOM,NRT,B738 BAH,LHR,A320 MAD,IAD,A21N BSB,MCO,B38M SYD,DFW,B744 TXL,EWR,B752"""


def test_range(read):
    text = "\n".join(["from,to,type", *LONGEST.split(), "SYD,LHR,A320", "LHR,LAX,E190"])
    flights, _ = read(text)
    assert list(flights.skipped["reason"]) == [
        f"beyond the range of its type: {own}" for own in ("A320 SYD-LHR", "E190 LHR-LAX")
    ]
    own = pd.DataFrame({"type": ["A320"], "climb_km": [200]})
    assert len(read(text, aircraft=own)[0].skipped) == 1
    own = pd.DataFrame({"type": ["A320", "E190", "B789"], "range_km": [20_000, 9000, 5000]})
    assert list(read(text, aircraft=own)[0].skipped["row"]) == [3, 4]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("schd_from,schd_to,type\nJFK,LHR,772", ""),
        ("From,To,Aircraft\nNew York (JFK/KJFK),EGLL / LHR,Boeing 777-200 (B772)", ""),
        ("Cie;Aéroport d'arrivée;Aéroport de départ;Appareil\nDAL;LHR;JFK;B772", "holds airports"),
        ("到达机场,出发机场,机型\nLHR,JFK,B772", "holds types"),
        ("mistä,koodi,minne,kone\nJFK,KJFK,LHR,B772", "order of the columns"),
        ("origin,a,destination,b,type\nNew York,JFK,London,LHR,772", "order of the columns"),
        ("reitti,type\nJFK-LHR,772", "for the route"),
    ],
)
def test_airports_are_found_by_their_values(read, text, said):
    flights, notes = read(text)
    assert (routes(flights), flights["aircraft"].item()) == (["JFK-LHR"], "B772")
    assert said in notes


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("JFK,LHR,772\nBOS,CDG,333", {}, "no header row"),
        ("JFK,LHR,772\nBOS,CDG,333", {"column": ["origin=JFK", "destination=LHR"]}, "no header"),
        ("From,To,Type", {}, "no flights, only a header"),
        ("a,b,c,type\nJFK,LHR,BOS,772", {}, "all hold airports"),
        ("flight,airport,type\nBA1,LHR,772", {}, "departure board, name that with --from"),
    ],
)
def test_refusals_give_advice_that_works(read, text, options, words):
    with pytest.raises(FlowplanError, match=words):
        read(text, **options)


def test_a_departure_board(read):
    flights, notes = read(
        "flight,airport,type,uhr\nBA1,LHR,772,9:00\nAF2,CDG,772,9:30", from_="IAD"
    )
    assert routes(flights) == ["IAD-LHR", "IAD-CDG"]
    assert "there are times in 'uhr'" in notes


def test_lists_nested_in_json(read):
    def flight(to):
        sold = [{"airline": "IB", "flight": "IB7"}] * 3
        return {"from": "JFK", "to": to, "type": "772", "std": "10:00Z", "codeshares": sold}

    days = [
        {
            "date": f"2026-07-1{n}",
            "board": {"arrivals": [flight("AMS")] * 2, "departures": [flight(to)]},
        }
        for n, to in enumerate(("LHR", "CDG"))
    ]
    flights, notes = read({"result": {"days": days}})
    assert (routes(flights), times(flights)) == (
        ["JFK-LHR", "JFK-CDG"],
        ["07-10 10:00", "07-11 10:00"],
    )
    assert "and not 'result.days.board.arrivals'" in notes


def test_codes_that_changed_hands():
    text = "callsign,from,to,type\nBMA101,BDA,BOS,E75L\nTSC1,YUL,CDG,A313"
    flights = flowplan.read_flights(pd.read_csv(io.StringIO(text)))
    assert list(flights["airline"] + flights["aircraft"]) == ["2TE75L", "TSA313"]
