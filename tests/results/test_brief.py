import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.readers.reference import load_aircraft
from flowplan.results.brief.sheet import _angle
from flowplan.results.brief.spacing import Departure, sequence, wake_category
from tests.support.fleets import listed
from tests.support.plans import KINDS, of_kind, released, seconds_of_day


def words(sheet):
    return " ".join(str(sheet).split())


def assert_tells(plan):
    """Of every flight. Without a store, which spares the routing of partners."""
    for flight in plan.flights.to_dict("records"):
        sheet = replace(plan, store="").brief(flight["flight_id"])
        assert json.loads(json.dumps(sheet, allow_nan=False)) == sheet
        assert "A study, not a flight plan" in str(sheet)
        assert not {"nan", "None", "nan,", "None."} & set(str(sheet).split())
        members = plan.flights["flight_id"][plan.flights["formation"] == flight["formation"]]
        partners = set(members) - {flight["flight_id"]}
        assert {other["flight_id"] for other in sheet["partners"]} == partners
        for kind in ("join", "parting"):
            met = [name for e in sheet["events"] if e["event"] == kind for name in e["flights"]]
            assert sorted(met) == sorted(partners)
        legs = plan.legs[plan.legs["flight_id"] == flight["flight_id"]]
        assert [len(leg["with"]) + 1 for leg in sheet["legs"]] == list(legs["size"])
        assert sheet["fuel"]["fuel_kg"] == pytest.approx(flight["fuel_kg"], abs=0.01)
        alone_kg = pytest.approx(flight["unpartnered_fuel_kg"], abs=0.01) if partners else None
        assert sheet["fuel"]["unpartnered_fuel_kg"] == alone_kg
        if take_off := sheet["times"]["take_off_utc"]:
            assert take_off == flight["new_departure_utc"]
            taxi_s = seconds_of_day(take_off) - seconds_of_day(sheet["times"]["off_block_utc"])
            assert taxi_s % 86_400 == 15 * 60
        else:
            assert pd.isna(flight["new_departure_utc"])
            assert "no time of day" in words(sheet)


@pytest.mark.parametrize("kind", KINDS)
def test_every_flight_has_a_sheet(plan, kind):
    assert_tells(of_kind(kind, plan))


@pytest.mark.parametrize(
    ("version", "folder"), [("0.1.0", "run"), ("0.1.0", "bare/max_size-2"), ("0.2.0", "run")]
)
def test_plans_of_earlier_releases(tmp_path, version, folder):
    assert_tells(released(version, folder, tmp_path))


def test_a_pair_in_line(plan):
    made = of_kind("airline", plan)
    leg = made.legs.dropna(subset="behind").iloc[0]
    follower, leader = made.brief(leg["flight_id"]), made.brief(leg["behind"])
    assert [each["role"] for each in follower["legs"]] == ["alone", "follows", "alone"]
    assert [each["role"] for each in leader["legs"]] == ["alone", "leads", "alone"]
    assert f"Follows {leg['behind']}" in str(follower)
    join, parting = follower["events"]
    assert (join["utc"], parting["utc"]) == (leg["from_utc"], leg["to_utc"])
    assert (join["lat"], parting["lon"]) == pytest.approx((leg["from_lat"], leg["to_lon"]))
    assert join["position"] == leader["events"][0]["position"]
    assert follower["legs"][1]["speed_kt"] == pytest.approx(leg["speed_kmh"] / 1.852, abs=0.01)
    assert follower["legs"][1]["mach"] == pytest.approx(leg["speed_kmh"] / 1062.25, abs=1e-4)
    best = made.partners(leg["flight_id"], 3)
    found = pd.DataFrame(follower["next_best"]["partners"])
    assert list(found["flight_id"]) == list(best["flight_id"])
    assert list(found["pair_net_saving_kg"]) == pytest.approx(list(best["net_saving_kg"]), abs=0.01)


def test_members_take_turns_by_default_and_a_solo_flight_is_told_why(plan):
    made = of_kind("pacific", plan)
    assert {leg["role"] for leg in made.brief("0")["legs"]} == {"alone", "takes turns"}
    assert "Flies solo. No other flight is near enough" in words(made.brief("5"))


def test_a_saved_plan_gives_the_same_sheet_and_most_of_it_without_its_store(plan, tmp_path):
    made = of_kind("dated", plan)
    made.save(tmp_path)
    name = made.formations["members"][0].split()[0]
    sheet = made.brief(name)
    assert flowplan.open_plan(tmp_path).brief(name) == sheet
    shutil.rmtree(tmp_path / "study.zarr")
    without = flowplan.open_plan(tmp_path).brief(name)
    assert "store is missing" in words(without)
    assert without | {"next_best": sheet["next_best"]} == sheet


def test_an_unknown_flight(plan):
    made = of_kind("airline", plan)
    name = made.flights["flight_id"][0]
    with pytest.raises(FlowplanError, match=f"no flight.*Did you mean {name}"):
        made.brief(f"{name}x")


def test_two_that_take_off_in_the_same_second_are_spaced(plan):
    flights = listed("JFK-LHR:B772 JFK-LGW:B772").assign(departure_utc="22:00")
    made = plan(flights, max_size=2)
    assert made.flights["new_departure_utc"].nunique() == 1
    sheet = made.brief("0")
    assert sheet["spacing"] == made.brief("1")["spacing"]
    first, second = sheet["spacing"]
    assert (first["delay_s"], second["delay_s"], second["minimum_s"]) == (0, 60, 60)
    faster_percent = 100 / (sheet["events"][0]["after_take_off_min"] - 1)
    assert second["faster_percent"] == pytest.approx(faster_percent, abs=0.06)
    assert "0 goes first. To join on time, 1 must make up 60 s" in words(sheet)


@pytest.mark.parametrize(
    ("planned", "spaced"),
    [
        ({"B772": 0, "A321": 0}, {"A321": 0, "B772": 60}),
        ({"B772": 0, "A321": 90}, {"B772": 0, "A321": 30}),
        ({"A388": 0, "B772": 100}, {"A388": 0, "B772": 20}),
        ({"A388": 0, "B752": 170}, {"A388": 0, "B752": 10}),
        ({"B772": 0, "A333": 61}, {"B772": 0, "A333": 0}),
        ({"B772": 0, "MINE": 100}, {"B772": 0, "MINE": 20}),
        ({"A388": 0, "B772": 0, "B738": 0}, {"B738": 0, "B772": 60, "A388": 120}),
    ],
)
def test_the_order_and_the_waits(planned, spaced):
    slots = sequence([Departure(code, wake_category(code), s) for code, s in planned.items()])
    assert [(slot.departure.flight_id, slot.delay_s) for slot in slots] == list(spaced.items())


def test_wake_categories_agree_with_the_masses():
    """The heaviest medium, a 757-300, has 86 t without fuel, and the lightest heavy has 102 t."""
    for code, mass_kg in load_aircraft()["zero_fuel_mass_kg"].items():
        assert (wake_category(code) == "medium") == (mass_kg < 95_000), code


def test_minutes_of_arc_carry():
    assert [_angle(degrees, 3, "EW") for degrees in (-73.77869, 9.99999)] == [
        "073°46.7'W",
        "010°00.0'E",
    ]
