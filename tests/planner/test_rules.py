"""Studies with rules, against brute force that flies every formation and times it by hand."""

from collections import defaultdict
from functools import cache
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.costing.blocks import partition, shares
from flowplan.evaluation.problem import Problem
from flowplan.model.options import Options
from flowplan.planner import pricing
from flowplan.readers.reference import load_aircraft
from tests.planner.test_planning import assert_optimal
from tests.support.brute_force import best_partition_kg, distance_km
from tests.support.fleets import ALLIANCE, MIDNIGHT, around_midnight, example, model_for

FLIGHTS = around_midnight(example(11, seed=2), seed=0, dated=True)
SPEED_KMH = load_aircraft().loc[FLIGHTS["aircraft"], "speed_kmh"].to_numpy()


@cache
def flown(max_size):
    """Every formation's saving, shift and longest detour."""
    model, found = model_for(FLIGHTS, max_size=max_size), {}
    leaves_min = (FLIGHTS["departure_utc"] - MIDNIGHT).dt.total_seconds().to_numpy() / 60
    for size in range(2, max_size + 1):
        members = np.array(list(combinations(range(len(FLIGHTS)), size)))
        formations, *_, legs_of = model.fly(members)
        legs = legs_of(slice(None))
        for group, saving_kg, aboard, km in zip(
            members, formations.saving_kg, legs.aboard, legs.air_km, strict=True
        ):
            ready_min = leaves_min[group]
            for leg in range(aboard.all(axis=0).argmax()):
                if (on := aboard[:, leg]).any():
                    ready_min[on] += 60 * km[leg] / SPEED_KMH[group[on]].min()
            detour_km = aboard @ km - model.fleet.direct_km[group]
            found[tuple(group)] = saving_kg, np.ptp(ready_min), detour_km.max()
    return found


def allowed_kg(max_size=3, max_shift=1e9, max_detour=1e9, max_speed_gap=1e9, partners="any"):
    team = {"any": lambda _: 0, "airline": str, "alliance": ALLIANCE.get}[partners]
    return {
        group: saving_kg
        for group, (saving_kg, shift_min, detour_km) in flown(max_size).items()
        if shift_min <= max_shift
        and detour_km <= max_detour
        and np.ptp(SPEED_KMH[list(group)]) <= max_speed_gap
        and len({team(FLIGHTS["airline"][flight]) for flight in group}) == 1
    }


@pytest.mark.parametrize(
    ("rules", "dated"),
    [
        ({"max_shift": 25}, False),
        ({"max_shift": 25}, True),
        ({"max_shift": 60, "max_size": 4}, False),
        ({"max_detour": 25}, True),
        ({"max_speed_gap": 15}, True),
        ({"partners": "airline"}, True),
        ({"partners": "alliance", "max_shift": 70, "max_detour": 150}, False),
    ],
)
def test_rules_match_brute_force(plan, monkeypatch, rules, dated):
    monkeypatch.delitem(pricing._FEW_ORDERS, 2)
    size = rules.get("max_size", 3)
    best_kg = best_partition_kg(11, size, allowed_kg(**rules))
    assert 0 < best_kg < best_partition_kg(11, size, allowed_kg(size)) - 100
    assert_optimal(plan(around_midnight(FLIGHTS, 0, dated), gap=0, **rules), best_kg)


def test_a_week_makes_tasks_for_neighbouring_days_only():
    def combinations_in(days):
        day = around_midnight(example(), 0, dated=True, spread_min=300).drop(columns="flight_id")
        week = [
            day.assign(departure_utc=day["departure_utc"] + pd.Timedelta(days=n))
            for n in range(days)
        ]
        problem, _ = Problem.merging(model_for(pd.concat(week), max_shift=30))
        blocks, horizon_min = partition(problem)[1], problem.model.table(3).horizon_min()
        tables, scans = (list(shares(blocks, size, 10**9, horizon_min)) for size in (2, 3))
        made, needed = (set().union(*(s.tiles for s in dealt)) for dealt in (tables, scans))
        assert made == needed
        return sum(share.volume for share in scans)

    assert combinations_in(7) < 40 * combinations_in(1)


def test_grown_formations_keep_the_rules(plan, monkeypatch):
    monkeypatch.setattr(pricing, "_FEW_ORDERS", {})
    flights, rules = around_midnight(example(24, seed=3), 1), {"max_shift": 60, "max_detour": 250}
    table = flowplan.sweep(
        flights, client=plan.client, quiet=True, solver="highs", max_size=[3, 4], **rules
    )
    found = plan(flights, max_size=5, **rules)
    assert found.formations["size"].max() > 3
    assert found.formations["shift_min"].max() <= 60.01
    assert found.flights["detour_km"].max() <= 250.1
    assert table["saving_percent"][0] < table["saving_percent"][1] <= found.saving_percent + 1e-9


@pytest.mark.parametrize("shift", ["earlier", "later", "split"])
def test_members_meet_and_move_the_way_asked(plan, shift):
    found = plan(FLIGHTS, max_shift=60, shift=shift)
    flights = found.flights.dropna(subset="formation")
    moved_min = {
        end: (
            pd.to_datetime(flights[f"new_{end}_utc"]) - pd.to_datetime(flights[f"{end}_utc"])
        ).dt.total_seconds()
        / 60
        for end in ("departure", "arrival")
    }
    assert list(moved_min["departure"]) == pytest.approx(list(flights["shift_min"]), abs=0.02)
    leaving, landing = (moved.groupby(flights["formation"]) for moved in moved_min.values())
    edge = {
        "earlier": landing.max(),
        "later": leaving.min(),
        "split": leaving.min() + leaving.max(),
    }
    assert edge[shift].abs().max() < 0.04
    assert flights["shift_min"].abs().max() > 5
    together = found.legs[
        found.legs["size"] == found.legs["formation"].map(flights["formation"].value_counts())
    ]
    assert (together.groupby("formation")[["from_utc", "to_utc"]].nunique() == 1).all(axis=None)


@pytest.mark.parametrize("rules", [{}, {"max_shift": 60}])
def test_shares_are_shapley_values_and_transfers_cancel(plan, rules):
    found = plan(FLIGHTS, max_size=4, fuel_price=0.8, gap=0, **rules)
    savings, flights = allowed_kg(4, **rules), found.flights

    def worth_kg(group):
        group = sorted(group)
        own = {tuple(map(group.index, g)): kg for g, kg in savings.items() if set(g) <= set(group)}
        return best_partition_kg(len(group), 4, own)

    for group in flights.groupby("formation").indices.values():
        added = defaultdict(list)
        for order in permutations(group):
            for place, flight in enumerate(order):
                added[flight].append(worth_kg(order[: place + 1]) - worth_kg(order[:place]))
        shares_kg = [np.mean(added[flight]) for flight in group]
        assert list(flights["fair_share_kg"][group]) == pytest.approx(shares_kg, abs=0.5)
        assert flights["transfer_kg"][group].sum() == pytest.approx(0, abs=1e-6)
    assert flights["fair_share_kg"].min() >= 0
    assert flights["transfer_kg"].abs().max() > 100
    airlines = found.airlines.set_index("airline").sort_index()
    assert list(airlines["transfer_money"]) == pytest.approx(
        list(0.8 * flights.groupby("airline")["transfer_kg"].sum())
    )


def test_the_papers_measures(plan):
    routes = [("JFK", "LHR"), ("JFK", "CDG"), ("SYD", "SIN"), ("BNE", "KUL")]
    flights = pd.DataFrame(routes, columns=["origin", "destination"]).assign(aircraft="A333")
    found, figures = plan(flights, fuel_model="nominal", max_size=2), load_aircraft().loc["A333"]
    summary, places = found.summary, flowplan.open_study(found.store)["flights"]
    direct_km = distance_km(
        *(
            [places[f"{end}_{axis}"].values for axis in ("lat", "lon")]
            for end in ("origin", "destination")
        )
    )
    flown_km = found.legs.groupby("flight_id", sort=False)["distance_km"].sum().to_numpy()
    ideal_percent = 10 * (1 - (figures["climb_km"] + figures["descent_km"]) / direct_km.mean())
    assert summary["common_airport_percent"] == 50
    assert summary["utilisation_percent"] == pytest.approx(
        100 * found.saving_percent / ideal_percent
    )
    assert summary["detour_km"]["formation"]["mean"] == pytest.approx(
        (flown_km - direct_km).sum() / 2
    )
    assert list(found.flights["unpartnered_fuel_kg"]) == pytest.approx(
        figures["fuel_kg_per_km"] * flown_km
    )


@pytest.mark.parametrize(
    ("name", "values"),
    [("max_shift", "60,10,25"), ("follower_saving", [5, 20]), ("max_size", range(1, 5))],
)
def test_a_sweep_equals_its_runs(plan, tmp_path, name, values):
    table = flowplan.sweep(
        FLIGHTS, client=plan.client, quiet=True, gap=0, out=tmp_path, **{name: values}
    )
    assert table[name].is_monotonic_increasing
    written = pd.read_csv(tmp_path / "sweep.csv")
    assert list(written.columns[:3]) == [name, "saving_percent", "saving_bound_percent"]
    for value, saving, bound in written.iloc[:, :3].itertuples(index=False):
        alone = plan(FLIGHTS, gap=0, **{name: value})
        assert (saving, bound) == pytest.approx(
            (alone.saving_percent, alone.saving_bound_percent), abs=3e-4
        )
        assert (tmp_path / f"{name}-{value}" / "flights.csv").exists()
    rounds = flowplan.open_study(tmp_path)["routed"].children.values()
    first = [own for own in rounds if own.attrs["size"] == 2 and own.attrs["method"] != "refine"]
    pairs = sum(int(round_["routed"].sum()) for round_ in first)
    assert pairs == 55 * (2 if name == "follower_saving" else 1)  # costs are reused if they can be


def test_the_followers_saving_sets_the_discounts():
    assert Options(follower_saving=5).discounts(3) == pytest.approx((1, 1.95 / 2, 2.9 / 3))


def test_own_alliances_replace_the_built_in_ones(plan):
    flights = example(2).assign(airline=["BA", "DL"], origin="JFK", destination="LHR")
    own = pd.DataFrame({"airline": ["BAW", "DL"], "alliance": "Ours"})
    assert [
        len(plan(flights, partners="alliance", alliances=a).formations) for a in (None, own)
    ] == [0, 1]


@pytest.mark.parametrize(
    ("rule", "column"), [({"max_shift": 5}, "departure_utc"), ({"partners": "airline"}, "airline")]
)
def test_a_rule_names_the_column_that_it_lacks(plan, rule, column):
    with pytest.raises(FlowplanError, match=column):
        plan(example(4)[["origin", "destination", "aircraft"]], **rule)


def test_a_config_file_yields_to_the_command_line(plan, tmp_path, capsys):
    FLIGHTS.to_csv(tmp_path / "list.csv", index=False)
    config = tmp_path / "study.toml"
    config.write_text(
        'flights = "list.csv"\nmax-size = 2\ndiscount = [0.8]\n[rules]\nmax_shift = 5\n'
    )
    options = plan(config=config, max_shift=30, follower_saving=10).summary["options"]
    assert [options[name] for name in ("max_size", "max_shift", "discount")] == [2, 30, [0.95]]
    for text, words in (("max-shfit = 5", "Did you mean max-shift?"), ("gap = ", "not TOML")):
        config.write_text(text)
        assert main(["run", "--config", str(config)]) == 2
        assert words in capsys.readouterr().err
    assert main(["sweep", "list.csv", "--max-size", "2,9", "--max-shift", "5,9"]) == 2
