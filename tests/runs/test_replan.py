"""Planning again on the day, against fresh runs on the new times."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.model.timing import minutes_of
from tests.evaluation.test_models import WAKE, audit, mixed
from tests.planner.test_chosen import solved
from tests.planner.test_planning import savings_kg
from tests.support.brute_force import best_partition_kg
from tests.support.fleets import MIDNIGHT, example, listed
from tests.support.winds import jets

pytestmark = pytest.mark.usefixtures("any_range")
PAIRS = {"max_size": 2, "max_move": 10}


@pytest.fixture
def replan(client):
    def replan(old, updates=None, **options):
        updates = pd.DataFrame({"flight_id": []} if updates is None else updates)
        return old.replan(updates, client=client, quiet=True, **options)

    return replan


def news(flights, delayed, seed=0):
    """Some are late, and one is cancelled. Also the list that a fresh run would take."""
    rng = np.random.default_rng(seed)
    updates = flights[["flight_id"]].sample(delayed + 1, random_state=seed)
    updates["delay_min"] = rng.integers(3, 70, len(updates))
    updates["cancelled"] = np.arange(len(updates)) == 0
    fresh = flights.join(updates[["delay_min", "cancelled"]])
    late = pd.to_timedelta(fresh["delay_min"].fillna(0), "min")
    if pd.api.types.is_string_dtype(times := flights["departure_utc"]):
        times = (pd.to_datetime(times, format="%H:%M") + late).dt.strftime("%H:%M")
    fresh["departure_utc"] = times if pd.api.types.is_string_dtype(times) else times + late
    fresh["max_early_min"] = 0 * fresh["delay_min"]
    return updates, fresh[fresh["cancelled"].ne(True)].drop(columns=["delay_min", "cancelled"])


def members(plan):
    return set(plan.formations["members"])


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def leaves(plan):
    return pd.to_datetime(plan.flights.set_index("flight_id")["new_departure_utc"])


@pytest.mark.parametrize("options", [{"preset": "operational"}, PAIRS | {"move_cost": 20}])
def test_a_day_of_delays_saves_what_a_fresh_run_does(plan, replan, options):
    old = plan(flights := example(200), **options)
    updates, fresh = news(flights, 40)
    new, again = replan(old, updates), plan(fresh, **options)
    assert new.status == "optimal"
    assert abs(new.net_saving_percent - again.net_saving_percent) <= 0.01
    assert again.net_saving_percent <= new.saving_bound_percent
    assert list(new.flights["flight_id"]) == list(fresh["flight_id"])
    moved_min = minutes_of(new.flights["new_departure_utc"])[0]
    moved_min = (moved_min - minutes_of(fresh["departure_utc"])[0] + 720) % 1440 - 720
    assert (moved_min >= -fresh["max_early_min"].fillna(10) - 0.01).all()
    assert (moved_min <= 10.01).all()

    about, changes = new.summary["replan"], new.changes.set_index("flight_id")
    assert about["gain_kg"] > 0.05 * new.summary["net_saving_kg"]
    assert about["reused"] > 500
    assert about["new_formations"] == len(members(new) - members(old))
    assert changes["change"][updates["flight_id"].iloc[0]] == "cancelled"
    is_kept = changes["change"] == "kept"
    assert is_kept.sum() > 20
    assert changes["old_formation"][is_kept].equals(changes["new_formation"][is_kept])
    assert not {*changes["new_formation"][~is_kept].dropna()} & {*old.formations["formation"]}
    assert "Changed" in repr(new).splitlines()[0]


@pytest.mark.parametrize(
    "options", [{"max_move": 20}, {"max_size": 4, "max_shift": 40}, {"wind": jets(1), **PAIRS}, {}]
)
def test_every_model_is_planned_again_as_brute_force_has_it(plan, replan, options):
    options = {"max_size": 3} | options
    flights = mixed(11, seed=4)
    updates, fresh = news(flights, 3, seed=1)
    new = replan(plan(flights, gap=0, **options), updates)
    best_kg = best_partition_kg(10, options["max_size"], savings_kg(fresh, **options))
    best_percent = 100 * best_kg / new.summary["solo_fuel_kg"]
    assert new.net_saving_percent - 0.005 <= best_percent <= new.saving_bound_percent
    assert new.status == "optimal"


@pytest.mark.parametrize("options", [{"preset": "operational"}, {"max_size": 5}])
def test_no_real_change_keeps_every_formation(plan, replan, options):
    old = plan(flights := example(60), **options)
    same = flights[["flight_id", "aircraft"]].assign(delay_min=0, cancelled=False)
    for new in replan(old), replan(old, same), replan(old, now="22:00"):
        pd.testing.assert_frame_equal(new.formations, old.formations, check_dtype=False)
        pd.testing.assert_frame_equal(new.legs, old.legs, check_dtype=False)
        assert {*new.changes["change"]} <= {"kept", "left"}
        assert new.gap_points == pytest.approx(old.gap_points)
        assert (new.status, new.summary["replan"]["gain_kg"]) == (old.status, 0)


def test_at_equal_cost_the_old_formation_stays(plan, replan):
    flights = listed("JFK-LHR:B772 " * 12 + "SYD-AKL:A333").assign(departure_utc="21:00")
    old = plan(flights, together=["0+7", "3+11"], **PAIRS)
    assert members(replan(old, {"flight_id": [12], "delay_min": 30})) == members(old)
    old = plan(flights.sample(frac=1, random_state=0), apart="0+1+2+3+4+5", **PAIRS)
    assert members(replan(old, {"flight_id": [12], "delay_min": 30})) == members(old)


def test_a_change_must_pay_its_cost(plan, replan, tmp_path):
    updates, fresh = news(flights := mixed(12, seed=1), 4, seed=2)
    old, ids, counts = plan(flights, gap=0, **PAIRS), list(fresh["flight_id"]), []
    for cost_kg in 10, 1000, 1e6:
        new = replan(old, updates, change_cost=cost_kg)
        values = {
            pair: saving_kg - cost_kg * (" ".join(ids[n] for n in pair) not in members(old))
            for pair, saving_kg in savings_kg(fresh, **PAIRS).items()
        }
        counts.append(len(members(new) - members(old)))
        value_kg = new.summary["net_saving_kg"] - cost_kg * counts[-1]
        assert value_kg == pytest.approx(best_partition_kg(11, 2, values), abs=1)
        assert (new.status, "no more new formations" in new.bound_covers) == ("optimal", True)
        new.export("mps", path := tmp_path / f"{cost_kg}.mps")
        assert solved(path).getObjectiveValue() == pytest.approx(value_kg, abs=1)
    assert counts[0] > counts[-1] == 0


@pytest.mark.parametrize("air", [{}, {"wind": jets(2)}])
def test_those_that_have_left_fly_on_and_nobody_leaves_in_the_past(plan, replan, tmp_path, air):
    old = plan(mixed(40, seed=2, spread_min=25), speed="meet", **PAIRS, **air)
    times = leaves(old).groupby(old.flights["formation"].to_numpy()).agg(["min", "max", "idxmax"])
    now = max(times["min"], key=lambda t: ((times["min"] <= t) & (times["max"] > t)).sum())
    begun = times[(times["min"] <= now) & (times["max"] > now)]
    slight, lost, cancelled = begun["idxmax"][:3]
    scheduled = old.times().loc[[slight, lost], "departure_utc"]
    new_times = [
        leaves(old)[slight] + pd.Timedelta(minutes=4),
        scheduled[lost] + pd.Timedelta(hours=3),
    ]
    updates = {"flight_id": [slight, lost, cancelled], "departure": [*new_times, None]}
    new = replan(old, updates | {"cancelled": [False, False, True]}, now=now, out=tmp_path)

    changes, flights = new.changes.set_index("flight_id"), new.flights.set_index("flight_id")
    gone = leaves(old).index[leaves(old) <= now]
    assert (changes["change"][[*gone, slight, lost]] == "left").all()
    assert leaves(new)[gone].equals(leaves(old)[gone])
    assert (leaves(new).drop(gone) >= now).all()
    assert list(leaves(new)[[slight, lost]]) == new_times
    assert (
        flights["net_saving_kg"][changes["old_partners"][slight]] + flights["net_saving_kg"][slight]
        > 0
    )
    assert changes["new_partners"][slight] == changes["old_partners"][slight]
    for flight in lost, changes["old_partners"][lost], changes["old_partners"][cancelled]:
        assert pd.isna(flights["formation"][flight])
        assert flights["fuel_kg"][flight] == pytest.approx(
            old.flights.set_index("flight_id")["unpartnered_fuel_kg"][flight], rel=2e-4
        )
    assert flights["transfer_kg"].sum() == pytest.approx(0, abs=1e-6)
    assert new.status == "optimal"

    new.export("mps", tmp_path / "model.mps")
    value_kg = solved(tmp_path / "model.mps").getObjectiveValue()
    assert value_kg == pytest.approx(new.summary["net_saving_kg"], rel=0.005)
    assert new.simulate("typical", days=20, client=plan.client, quiet=True).days == 20
    later = replan(flowplan.open_plan(tmp_path), now=now + pd.Timedelta(hours=9))
    assert members(later) == members(new)
    assert {*later.changes["change"]} == {"left"}


def test_a_timetable_without_dates_has_a_day_that_crosses_midnight(plan, replan):
    flights = listed("JFK-LHR:B772 " * 4).assign(departure_utc=["23:50", "23:55", "00:20", "00:25"])
    new = replan(plan(flights, **PAIRS), {"flight_id": [3], "delay_min": 5}, now="00:05")
    assert list(new.changes.sort_values("flight_id")["change"]) == ["left", "left", "kept", "kept"]
    assert any("day is taken to begin at 12:" in note for note in new.summary["notes"])


def test_a_flight_that_waits_past_its_time_cannot_leave_in_the_past(plan, replan):
    flights = listed("JFK-LHR:B772 " * 2).assign(departure_utc=["21:00", "21:08"])
    old = plan(flights, max_early=0, **PAIRS)
    new = replan(old, {"flight_id": [1], "cancelled": True}, now="21:05")
    assert list(new.flights["new_departure_utc"]) == ["21:05"]


def test_updates_add_up_from_plan_to_plan(plan, replan):
    old = plan(flights := mixed(14, seed=3).assign(tail="G-ABCD"), gap=0, **PAIRS)
    a, b, c = flights["flight_id"][:3]
    first = replan(old, {"flight_id": [a, b], "delay_min": [50, None], "cancelled": [None, True]})
    second = replan(first, {"flight_id": [a, b, c], "delay_min": [20, None, 35]})
    direct = replan(old, {"flight_id": [a, b, c], "delay_min": [20, 0, 35], "cancelled": [0, 1, 0]})
    assert second.flights["departure_utc"].equals(direct.flights["departure_utc"])
    assert second.saving_percent == pytest.approx(direct.saving_percent)
    back = replan(second, {"flight_id": [a, b, c], "delay_min": 0, "cancelled": False})
    assert members(back) == members(old)
    assert {*second.flights["tail"]} == {"G-ABCD"}


def test_a_new_aircraft_needs_only_the_store(plan, replan, tmp_path):
    tables = {
        "aircraft": pd.DataFrame({"type": ["B77W"], "gamma": [0.02]}),
        "wake": pd.concat([WAKE, pd.DataFrame([("*", "B77W", 30)], columns=WAKE.columns)]),
        "alliances": pd.DataFrame({"airline": ["BA", "DL", "B6"], "alliance": "one"}),
    }
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    options = PAIRS | {"partners": "alliance", "followers": "BA:*,DL:*,B77W", "gap": 0}
    paths = {name: tmp_path / f"{name}.csv" for name in tables}
    plan(flights := mixed(14, seed=5), out=tmp_path / "old", **options, **paths)
    for path in paths.values():
        path.unlink()
    swapped = flights["flight_id"][:2]
    new = replan(flowplan.open_plan(tmp_path / "old"), {"flight_id": swapped, "aircraft": "B77W"})
    flights.loc[:1, "aircraft"] = "B77W"
    fresh = plan(flights, **options, **tables)
    assert members(new) == members(fresh)
    assert new.summary["fuel_kg"] == pytest.approx(fresh.summary["fuel_kg"])


def test_rules_outlive_the_flights_that_they_name(plan, replan):
    ids = list((flights := mixed(11, seed=4))["flight_id"])
    rules = {"together": [ids[0:2], ids[2:4]], "apart": [ids[4:7]], "max_formations": 3}
    new = replan(
        plan(flights, max_size=2, **rules), {"flight_id": [ids[0], ids[4]], "cancelled": 1}
    )
    assert " ".join(ids[2:4]) in members(new)
    assert len(new.formations) == 3
    assert new.summary["options"]["apart"] == ["+".join(ids[5:7])]
    assert any("can no longer hold" in note for note in new.summary["notes"])


@pytest.mark.cluster
def test_the_command_writes_a_whole_plan_and_leaves_the_old(plan, shared, pinned, tmp_path, capsys):
    flights = pd.read_csv(shared / "cases" / "westbound-519.csv")[:60]
    options = {"speed": "meet", "max_shift": 15, "zone": shared / "cases/north-atlantic.geojson"}
    plan(flights, out=(old := tmp_path / "old"), max_size=2, **options, **pinned)
    updates, fresh = news(flights, 10)
    updates.to_csv(tmp_path / "updates.csv", index=False)
    fresh.to_csv(tmp_path / "fresh.csv", index=False)
    shutil.copytree(old / "study.zarr", tmp_path / "bare" / "study.zarr")
    before = files_in(old)
    more = [
        "--updates",
        str(tmp_path / "updates.csv"),
        "--scheduler",
        plan.client.scheduler.address,
    ]

    new = tmp_path / "new"
    assert main(["replan", str(old), *more, "--out", str(new)]) == 0
    assert capsys.readouterr().out.startswith("Changed")
    audit(shared, new, tmp_path / "fresh.csv", options)
    assert {path.name for path in new.iterdir()} == {
        "changes.csv",
        *(p.name for p in old.iterdir()),
    }
    assert main(["replan", str(tmp_path / "bare"), *more, "--out", str(tmp_path / "same")]) == 0
    assert members(flowplan.open_plan(tmp_path / "same")) == members(flowplan.open_plan(new))
    assert main(["replan", str(old), *more, "--out", str(new)]) == 0
    assert main(["report", str(new)]) == main(["status", str(new)]) == 0

    assert main(["replan", str(old), *more, "--out", str(new), "--change-cost", "5"]) == 2
    assert "holds a study with other updates" in capsys.readouterr().err
    for out in old, tmp_path:
        assert main(["replan", str(old), *more, "--out", str(out), "--overwrite"]) == 2
        assert "holds the old plan" in capsys.readouterr().err
    assert files_in(old) == before


def test_time_does_not_run_backward(plan, replan):
    new = replan(plan(mixed(6, seed=0), **PAIRS), now=MIDNIGHT)
    assert replan(new).summary["replan"]["now"] == "2026-07-15T00:00:00Z"
    with pytest.raises(FlowplanError, match="--now is before 2026-07-15T00:00"):
        replan(new, now=MIDNIGHT - pd.Timedelta(minutes=1))


def test_a_list_without_times_can_lose_a_flight_but_has_no_now(plan, replan):
    old = plan(listed("JFK-LHR:B772 BOS-CDG:A333 JFK-AMS:A333"))
    assert members(replan(old, {"flight_id": [1], "cancelled": True})) == {"0 2"}
    with pytest.raises(FlowplanError, match="--now needs a departure time"):
        replan(old, now="21:00")


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_plans_of_earlier_versions_are_planned_again(replan, tmp_path, version):
    zipfile.ZipFile(Path(__file__).parents[1] / "data" / f"results-{version}.zip").extractall(
        tmp_path
    )
    folders = [p.parent for p in sorted(tmp_path.rglob("summary.json"))]
    for folder in [f for f in folders if (f / "study.zarr").is_dir()][:3]:
        old = flowplan.open_plan(folder)
        lost = old.formations["members"][0].split()[0]
        new = replan(old, {"flight_id": [lost], "cancelled": True})
        assert len(new.flights) == len(old.flights) - 1
        assert new.summary["options"]["max_size"] == old.summary["options"]["max_size"]
        with pytest.raises(FlowplanError, match="Run the study again"):
            old.candidates()
    assert folders


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (0, {"preset": "airline"}),
        (1, {"max_move": 15, "speed": "best", "max_formations": 5}),
        (2, {"max_size": 4, "lead": "fixed", "cost_index": 30}),
    ],
)
def test_a_day_of_random_updates_keeps_the_past_and_every_window(
    plan, replan, tmp_path, seed, options
):
    rng, flights = np.random.default_rng(seed), mixed(18, seed, spread_min=40)
    old, ids = plan(flights, **options), flights["flight_id"]
    earliest = flights.set_index("flight_id")["departure_utc"] - pd.Timedelta(days=1)
    for step, minutes in enumerate([-35, -15, 0, 10, 40]):
        now, named = MIDNIGHT + pd.Timedelta(minutes=minutes), rng.choice(ids, 5, replace=False)
        named = [name for name in named if not leaves(old).get(name, pd.NaT) <= now]
        updates = pd.DataFrame({"flight_id": named}).assign(
            delay_min=rng.choice([np.nan, 4, 12, 30], len(named)),
            cancelled=rng.random(len(named)) < 0.2,
            aircraft=rng.choice(["", "", "", "B789"], len(named)),
        )
        replan(old, updates, now=now, out=tmp_path / str(step), change_cost=100 * (step % 3))
        new, before = flowplan.open_plan(tmp_path / str(step)), leaves(old)
        after, table = leaves(new), new.flights.set_index("flight_id")

        late = updates.set_index("flight_id")["delay_min"].dropna()
        scheduled = flights.set_index("flight_id")["departure_utc"]
        earliest.update(scheduled[late.index] + pd.to_timedelta(late, "min"))
        gone = before.index[before <= now]
        assert after[gone].equals(before[gone])
        assert (after >= earliest[after.index]).all()
        free = new.changes["flight_id"][~new.changes["change"].isin(["left", "cancelled"])]
        assert (after[free] >= now).all()
        moved_min = (after - pd.to_datetime(table["departure_utc"])).dt.total_seconds() / 60
        assert moved_min.values == pytest.approx(table["shift_min"].values, abs=0.02)
        assert table["fair_share_kg"].sum() == pytest.approx(new.summary["net_saving_kg"], abs=0.2)
        assert {*new.legs["flight_id"]} == {*table.index}
        assert new.gap_points >= 0
        assert new.summary["replan"]["gain_kg"] >= -0.1
        assert len(new.formations) <= options.get("max_formations", 9)
        old = new


def test_a_formation_that_falls_in_two_under_way_gets_a_second_name(plan, replan, tmp_path):
    old = plan(listed("JFK-LHR:B772 " * 4).assign(departure_utc="21:00"), max_size=4, max_move=0)
    new = replan(old, {"flight_id": [0, 1], "delay_min": 180}, now="21:30", out=tmp_path)
    assert sorted(new.formations["formation"]) == ["F1", "F2"]
    assert members(new) == {"0 1", "2 3"}
    assert "F2" in repr(new.brief("0")) + repr(new.brief("2"))


def test_a_new_plan_keeps_its_case_and_says_that_it_is_of_one_day(plan, replan):
    flights = listed("JFK-LHR:B772 " * 3).assign(departure_utc="21:00", airline=["BA", "AA", "AA"])
    old = plan(flights, focus="BA", fuel_price=0.8)
    assert "made again" not in repr(old)
    assert "made again" in repr(replan(old, {"flight_id": [1], "cancelled": True}))
    assert "focus" not in replan(old, {"flight_id": [0], "cancelled": True}).summary
