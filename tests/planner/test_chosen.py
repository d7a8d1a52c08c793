"""--together, --apart and --max-formations, the candidates, and the model that is exported."""

from functools import cache
from itertools import combinations

import highspy
import numpy as np
import pandas as pd
import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.planner import pricing
from tests.evaluation.test_models import mixed
from tests.planner.test_planning import assert_optimal, savings_kg
from tests.support.brute_force import best_partition_kg
from tests.support.fleets import example, listed

pytestmark = pytest.mark.usefixtures("any_range")
FLIGHTS = mixed(11, seed=4)
IDS = list(FLIGHTS["flight_id"])


def named(*flights):
    return "+".join(IDS[flight] for flight in flights)


def groups(found):
    return [tuple(rows) for rows in found.flights.groupby("formation").indices.values()]


def best_few_kg(savings, most):
    @cache
    def best(rest, most):
        own = [g for g in savings if most and g[0] == rest[0] and {*g} <= {*rest}] if rest else []
        taken = (savings[g] + best(tuple(f for f in rest if f not in g), most - 1) for g in own)
        return max([best(rest[1:], most) if rest else 0.0, *taken])

    return best(tuple(range(len(FLIGHTS))), most)


def solved(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0)
    assert solver.readModel(str(path)) == highspy.HighsStatus.kOk
    solver.run()
    return solver


@pytest.fixture(autouse=True)
def pairs_are_priced(monkeypatch):
    monkeypatch.delitem(pricing._FEW_ORDERS, 2)


@pytest.mark.parametrize(("size", "most"), [(2, 0), (2, 1), (2, 3), (3, 2), (3, 9), (4, 2)])
def test_a_limit_on_formations_matches_brute_force(plan, solver, size, most):
    found = plan(FLIGHTS, max_size=size, max_formations=most, solver=solver, gap=0)
    assert len(found.formations) <= most
    assert_optimal(found, best_few_kg(savings_kg(FLIGHTS, size), most))
    assert "--max-formations" in found.bound_covers


def test_the_first_formations_of_a_large_fleet_are_proved_and_worth_most(plan):
    table = flowplan.sweep(example(120), max_formations=[5, 10], client=plan.client, quiet=True)
    assert list(table["formations"]) == [5, 10]
    assert list(table["status"]) == ["optimal"] * 2
    assert table["saving_kg"][0] < table["saving_kg"][1] < 2 * table["saving_kg"][0]


@pytest.mark.parametrize("size", [2, 3])
def test_flights_kept_apart_match_brute_force(plan, size):
    first, second = groups(plan(FLIGHTS, max_size=size))[:2]
    apart = [first[:2], (*second[:2], first[0])]
    savings = {
        group: saving_kg * all(len({*group} & {*own}) < 2 for own in apart)
        for group, saving_kg in savings_kg(FLIGHTS, size).items()
    }
    found = plan(FLIGHTS, max_size=size, apart=[named(*own) for own in apart], gap=0)
    assert all(savings[group] > 0 for group in groups(found))
    assert_optimal(found, best_partition_kg(11, size, savings))


@pytest.mark.parametrize(("size", "together"), [(2, (0, 10)), (3, (1, 9)), (3, (0, 4, 8))])
def test_flights_kept_together_match_brute_force(plan, size, together):
    savings = savings_kg(FLIGHTS, size)
    rest = {group: kg for group, kg in savings.items() if not {*group} & {*together}}
    found = plan(FLIGHTS, max_size=size, together=[[IDS[n] for n in together]], gap=0)
    assert together in groups(found)
    assert_optimal(found, savings[together] + best_partition_kg(11, size, rest))
    limited = plan(FLIGHTS, max_size=size, together=named(*together), max_formations=2, gap=0)
    assert_optimal(limited, savings[together] + max(rest.values()))


def test_one_of_several_identical_flights_can_be_named(plan):
    flights = listed("JFK-LHR:B772 " * 4 + "BOS-CDG:A333").assign(flight_id=[*"abcd", "x+y"])
    found = plan(flights, max_size=2, together="c+x+y", apart="a+b")
    assert sorted(found.formations["members"])[-1] == "c x+y"
    assert sorted(found.formations["members"])[0] in ("a d", "b d")


def test_a_formation_that_loses_is_flown_if_it_is_asked_for(plan):
    found = plan(listed("JFK-LHR:B772 MIA-GRU:A333"), together="0+1")
    assert found.saving_percent < 0
    assert 0 <= found.gap_points < 0.001
    assert found.flights["fair_share_kg"].sum() == pytest.approx(found.summary["saving_kg"])
    assert "costs more" in found.summary["notes"][-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"together": named(0, 1), "apart": named(2, 1, 0)}, "--together .* and --apart .* both"),
        ({"together": [named(0, 1), named(1, 2)]}, "--together .* and --together .* both"),
        ({"together": named(0, 1, 2), "max_size": 2}, "has 3 flights, and --max-size is 2"),
        ({"together": named(0, 1), "max_formations": 0}, "and --max-formations 0 cannot"),
        ({"together": named(0, 10), "max_shift": 0}, "cannot hold under --max-shift"),
        ({"together": named(0, 10), "min_saving": 1e6}, "cannot hold under --min-saving"),
        ({"together": named(0, 1), "followers": "A388"}, "no line that"),
        ({"apart": f"{IDS[0]}+{IDS[1]}x"}, f"no flight '{IDS[1]}x'. Did you mean"),
        ({"apart": named(0, 0)}, "each once"),
        ({"together": IDS[0]}, "with \\+ between them"),
    ],
)
def test_rules_that_cannot_hold_are_named(plan, tmp_path, options, words):
    with pytest.raises(FlowplanError, match=words):
        plan(FLIGHTS, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_the_candidates_of_an_exhaustive_run_are_all_that_save(plan):
    flights = pd.concat([example(4, seed=3)] * 2)[:7].assign(flight_id=list("abcdefg"))
    found = plan(flights, exhaustive=True)
    table = found.candidates().set_index("members")
    savings = {
        " ".join(flights["flight_id"].iloc[list(group)]): saving_kg
        for group, saving_kg in savings_kg(flights, 3).items()
        if saving_kg > 0
    }
    assert table["saving_kg"].to_dict() == pytest.approx(savings)
    assert len(table) == len(savings) <= sum(len([*combinations(range(7), n)]) for n in (2, 3))
    assert table["saving_kg"].is_monotonic_decreasing
    assert {*table.dropna(subset="formation").index} == {*found.formations["members"]}
    assert table["reduced_cost_kg"].max() == pytest.approx(0, abs=0.01)


def test_no_plan_with_a_candidate_beats_the_bound_plus_its_reduced_cost(plan):
    found = plan(FLIGHTS, max_size=2, exhaustive=True, gap=0)
    savings, table = savings_kg(FLIGHTS, 2), found.candidates()
    bound_kg = found.saving_bound_percent / 100 * found.summary["solo_fuel_kg"]
    for members, reduced_kg in table[["members", "reduced_cost_kg"]].values[::5]:
        pair = tuple(map(IDS.index, members.split()))
        rest = {group: kg for group, kg in savings.items() if not {*group} & {*pair}}
        assert savings[pair] + best_partition_kg(11, 2, rest) <= bound_kg + reduced_kg + 0.01
    assert table["reduced_cost_kg"].min() < -500


@pytest.mark.parametrize(
    "options",
    [{}, {"preset": "airline"}, {"max_formations": 3, "together": named(0, 10), "max_size": 2}],
)
def test_highs_solves_the_exported_model_to_the_plans_value(plan, tmp_path, options):
    plan(FLIGHTS, out=tmp_path, gap=0, **options)
    found = flowplan.open_plan(tmp_path)
    found.export("mps", path := tmp_path / "model.mps")
    solver = solved(path)
    assert solver.getObjectiveValue() == pytest.approx(found.summary["net_saving_kg"], abs=0.5)
    model, is_flown = solver.getLp(), np.array(solver.getSolution().col_value) > 0.5
    assert model.row_names_[:11] == IDS
    flown = {name.replace("+", " ") for name in np.array(model.col_names_)[is_flown]}
    assert flown == {*found.formations["members"]}
    assert "candidates only" in path.read_text()


def test_any_name_makes_a_model_that_both_solvers_read(plan, tmp_path):
    names = ["BA 1", "BA_1", "*", "Obj", "é$", "RHS"]
    found = plan(FLIGHTS[:6].assign(flight_id=names), gap=0)
    found.export("mps", path := tmp_path / "model.mps")
    assert solved(path).getObjectiveValue() == pytest.approx(found.summary["saving_kg"])
    model = pytest.importorskip("gurobipy").read(str(path))
    model.optimize()
    assert model.ObjVal == pytest.approx(found.summary["saving_kg"])


def test_each_plan_of_a_sweep_has_its_own_candidates(plan, tmp_path):
    options = {"max_size": 2, "exhaustive": True, "client": plan.client, "quiet": True}
    flowplan.sweep(FLIGHTS, max_shift=[5, 40], out=tmp_path, **options)
    for limit in 5, 40:
        count = sum(kg > 0 for kg in savings_kg(FLIGHTS, 2, max_shift=limit).values())
        assert len(flowplan.open_plan(tmp_path / f"max_shift-{limit}").candidates()) == count
