"""The options that make a plan one to act on, as users meet them."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.readers.reference import load_aircraft
from tests.evaluation.test_models import WAKE, mixed
from tests.support.fleets import example, listed

pytestmark = pytest.mark.usefixtures("any_range")

FLIGHTS = mixed(24, seed=0, spread_min=40)
TWINS = listed("JFK-LHR:A388 JFK-LHR:B763")


def test_results_say_who_leads_and_the_settlement_pays_the_leader(plan, tmp_path):
    found = plan(TWINS, lead="fixed", speed="best", out=tmp_path)
    legs = pd.read_csv(tmp_path / "legs.csv", dtype=str).fillna("").set_index(["flight_id", "leg"])
    assert legs["behind"].to_dict() == dict.fromkeys(legs.index, "") | {("0", "1"): "1"}
    assert legs["speed_kmh"].str.fullmatch(r"\d+\.\d{3}").all()
    follower, leader = found.flights.to_dict("records")
    assert leader["saving_kg"] < 0 < follower["saving_kg"]
    assert leader["transfer_kg"] == pytest.approx(
        found.summary["saving_kg"] / 2 - leader["saving_kg"]
    )
    assert follower["airborne_min"] > follower["solo_airborne_min"]
    assert found.summary["utilisation_percent"] <= 100


def test_only_equipped_types_follow_and_unlisted_pairs_fly_solo(plan):
    legs = plan(TWINS, followers="763").legs
    assert list(legs.dropna(subset="behind")["flight_id"]) == ["1"]
    found = plan(
        TWINS, wake=pd.DataFrame({"leader": ["A388"], "follower": "A359", "saving_percent": 9})
    )
    assert (len(found.formations), found.status) == (0, "optimal")
    assert "neither lead nor follow" in found.summary["notes"][0]


@pytest.mark.parametrize("shift", ["earlier", "later", "split"])
@pytest.mark.parametrize("speed", ["slowest", "meet"])
def test_no_departure_moves_further_than_allowed(plan, speed, shift):
    found = plan(FLIGHTS, max_size=2, max_move=6, speed=speed, shift=shift)
    moves_min = found.flights["shift_min"]
    assert 5 < moves_min.abs().max() <= 6.003
    assert found.formations["shift_min"].max() > 6
    together = found.legs[found.legs["size"] == 2].groupby("formation")["from_utc"]
    assert (together.agg(lambda utc: np.ptp(pd.to_datetime(utc)).seconds) <= 1).all()


def test_small_savings_are_not_arranged(plan):
    least_kg = plan(FLIGHTS, max_size=2).formations["saving_kg"].median()
    assert plan(FLIGHTS, max_size=2, min_saving=least_kg).formations["saving_kg"].min() >= least_kg


def test_only_listed_airlines_fly_together(plan):
    found = plan(FLIGHTS, partners="baw, dl,KL")
    assert set(found.flights.dropna(subset="formation")["airline"]) == {"BA", "DL"}
    assert len(found.flights) == len(FLIGHTS)
    assert "no flights: KL" in found.summary["notes"][0]


def test_route_takes_every_model(capsys):
    pair = ["JFK-LHR:B772@21:00", "JFK-CDG:A333@21:10"]
    free = flowplan.route(pair, speed="best", wake=WAKE)
    assert list(free.legs["behind"].dropna()) == [pair[1]]
    assert "breaks a rule" in repr(flowplan.route(pair, speed="best", wake=WAKE, max_shift=0))
    met = flowplan.route(pair, speed="meet", wake=WAKE, max_shift=0)
    assert met.is_allowed
    assert free.saving_percent > met.saving_percent > 0
    assert met.flights["shift_min"].max() - met.flights["shift_min"].min() < 0.01
    first, second = met.legs.query("leg == 0")["speed_kmh"]
    assert first < second
    assert main(["route", *pair, "--speed", "meet", "--max-move", "1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["is_allowed"]


def test_a_sweep_under_meet_equals_its_runs(plan):
    options = {"speed": "meet", "max_size": 2, "lead": "fixed"}
    table = flowplan.sweep(FLIGHTS, client=plan.client, quiet=True, max_shift="0,20", **options)
    alone = [plan(FLIGHTS, max_shift=limit, **options).saving_percent for limit in (0, 20)]
    assert list(table["saving_percent"]) == pytest.approx(alone, abs=0.01)
    assert alone[0] < alone[1]


def test_a_store_knows_the_new_options_and_tables(plan, tmp_path):
    options = {"speed": "meet", "max_move": 5, "wake": WAKE, "max_size": 2, "out": tmp_path}
    options["aircraft"] = own = pd.DataFrame({"type": ["A333"], "speed_penalty": 3})
    first, again = plan(FLIGHTS, **options), plan(FLIGHTS, **options)
    assert again.summary["tasks_reused"] > 0
    pd.testing.assert_frame_equal(first.legs, again.legs)
    assert "behind" in flowplan.open_study(tmp_path)["plan/legs"]
    for change, words in [
        ({"speed": "best"}, "--speed meet, not best"),
        ({"wake": WAKE.assign(saving_percent=3)}, "other wakes"),
        ({"wake": None, "lead": "fixed"}, "other wakes"),
        ({"aircraft": own.assign(speed_penalty=2)}, "other speed ranges"),
    ]:
        with pytest.raises(FlowplanError, match=words):
            plan(FLIGHTS, **options | change)


def test_a_released_folder_is_not_taken_for_a_study_with_new_options(plan, tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "data" / "format-1.zarr.zip") as archive:
        archive.extractall(tmp_path / "study.zarr")
    with pytest.raises(FlowplanError, match="--speed slowest, not best"):
        plan(example(4), out=tmp_path, speed="best")


def test_a_table_without_speed_ranges_gets_the_usual_ones():
    own = pd.DataFrame({"type": ["A333", "B772"], "speed_kmh": [900, None], "gamma": 0.02})
    table, columns = load_aircraft(own), ["min_speed_kmh", "max_speed_kmh", "speed_penalty"]
    assert list(table.loc["A333", columns]) == pytest.approx([810, 945, 4])
    assert list(table.loc["B772", columns]) == list(load_aircraft().loc["B772", columns])


def test_speed_columns_are_not_read_unless_they_matter(plan):
    own = pd.DataFrame({"type": ["A388"], "gamma": 0.02, "max_speed_kmh": "Mach 0.89"})
    assert plan(TWINS, aircraft=own).status == "optimal"


@pytest.mark.parametrize(
    ("words", "table", "remedy"),
    [
        ("--speed meet --max-shift 5 --max-size 4", "", "or --speed best"),
        ("--followers A333 --lead rotate", "", "Leave out --lead rotate"),
        ("--followers A3333", "", "`flowplan aircraft` lists"),
        ("--lead fixed --discount 0.4,0.4", "", "give --follower-saving"),
        ("--partners alliances", "", "such as DL,KL,AF"),
        ("--partners QF,NZ", "", "no airline that has a flight"),
        ("--wake t.csv --follower-saving 5", "leader,follower,saving_percent\n*,*,5", "Give one"),
        ("--wake t.csv", "leader,saving_percent\n*,5", "must have the columns"),
        ("--wake t.csv", "leader,follower,saving_percent\n*,*,120", "from 0 to 100"),
        ("--wake t.csv", "leader,follower,saving_percent\n*,Q999,5", "row 2"),
        ("--wake t.csv", "leader,follower,saving_percent\n*,333,5\n*,A333,6", "Keep one"),
        ("--speed best --aircraft t.csv", "type,max_speed_kmh\nA333,700", "no lower"),
        ("--speed best --aircraft t.csv", "type,min_speed_kmh\nA333,200", "Narrow the range"),
    ],
)
def test_bad_options_and_tables_name_the_remedy(
    tmp_path, monkeypatch, capsys, words, table, remedy
):
    monkeypatch.chdir(tmp_path)
    FLIGHTS.to_csv("flights.csv", index=False)
    Path("t.csv").write_text(table)
    assert main(["run", "flights.csv", "--out", "out", *words.split()]) == 2
    assert remedy in capsys.readouterr().err
    assert not Path("out").exists()


def test_moves_need_times(plan):
    with pytest.raises(FlowplanError, match="--max-move needs departure times"):
        plan(TWINS, max_move=5)
    with pytest.raises(FlowplanError, match="@21:45"):
        flowplan.route("JFK-LHR:B772 JFK-CDG:A333", max_move=5)
