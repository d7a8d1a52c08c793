"""Sweeps over any options, named scenarios, and the ladder."""

import json
from functools import partial

import pandas as pd
import pytest
from matplotlib.figure import Figure

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.cli.sweep_text import in_words
from flowplan.model.scenarios import varied
from tests.evaluation.test_models import mixed

FLIGHTS = mixed(8, seed=2, spread_min=30)
CHART = "Bokeh.documents.map(one => one.get_model_by_name('sweep')).find(Boolean)"


@pytest.fixture
def sweep(client):
    return partial(flowplan.sweep, FLIGHTS, client=client, solver="highs", quiet=True)


def test_which_values_are_lists_of_scenarios():
    one = {"discount": "0.9,0.8", "partners": "DL,KL", "wind": ["u.nc", "v.nc"], "to": "GB,FR"}
    assert varied(one) == {}
    several = {"partners": "any,airline", "wind": ["none,example"], "discount": [[0.9], [0.8]]}
    assert varied(several) == several | {"partners": ["any", "airline"], "wind": [None, "example"]}


def test_a_list_may_be_longer_than_a_file_name():
    values = ",".join(map(str, range(1000, 1100)))
    assert len(varied({"max_shift": values})["max_shift"]) == 100
    assert len(varied({"wake": values})["wake"]) == 100


@pytest.mark.parametrize("lists", [{"max_shift": "5,60"}, {"max_move": "2,30"}])
def test_every_sweep_has_money_a_focus_and_links(plan, sweep, tmp_path, visit, lists):
    options = {"max_size": 2, "focus": "b6", "fuel_price": 0.8}
    sweep(**lists, **options, out=tmp_path)
    table, ((name, values),) = pd.read_csv(tmp_path / "sweep.csv"), lists.items()
    for row, value in zip(table.itertuples(), values.split(","), strict=True):
        alone = plan(FLIGHTS, **options, **{name: value}).summary
        assert row.saving_money == pytest.approx(alone["saving_money"], abs=0.01)
        assert row.focus == "B6"
        assert row.focus_saving_kg == pytest.approx(alone["focus"]["saving_kg"], abs=0.01)
        assert row.focus_saving_money == pytest.approx(alone["focus"]["saving_money"], abs=0.01)
    assert table["focus_saving_kg"].nunique() == 2

    page = visit(tmp_path)
    assert f"{table['focus_saving_money'][1]:,.0f}" in page.inner_text("#comparison")
    page.locator("#comparison a").first.click()
    assert f"{name}-{values.split(',')[0]} is one part" in page.inner_text("#scenario")
    assert page.inner_text("#saving") == f"{table['saving_percent'][0]:.3f}%"
    page.click("#scenario a")
    assert "These 2 scenarios" in page.inner_text("#comparison")

    assert main(["report", str(tmp_path), "--fuel-price", "2", "--focus", "AF"]) == 0
    again = pd.read_csv(tmp_path / "sweep.csv")
    assert list(again["saving_money"]) == pytest.approx(list(2 * table["saving_kg"]), abs=0.02)
    assert set(again["focus"]) == {"AF"}
    assert main(["report", str(tmp_path / table["folder"][1])]) == 0
    assert "Back to the sweep" in (tmp_path / table["folder"][1] / "report.html").read_text()


def test_two_options_are_drawn_as_a_curve_for_each_value_of_the_second(sweep, tmp_path):
    table = sweep(max_size=2, max_shift="60,5,20", lead="rotate,fixed", out=tmp_path)
    for given in table, pd.read_csv(tmp_path / "sweep.csv"):
        lines = flowplan.plot_sweep(given, Figure().subplots()).get_lines()
        assert [line.get_label() for line in lines] == ["--lead rotate", "--lead fixed"]
        for line, lead in zip(lines, ("rotate", "fixed"), strict=True):
            rows = table[table["lead"] == lead].sort_values("max_shift")
            assert list(line.get_xdata()) == [5, 20, 60]
            assert list(line.get_ydata()) == pytest.approx(list(rows["saving_percent"]), abs=1e-5)


def test_every_combination_is_the_plan_that_it_would_be_alone(plan, sweep, tmp_path, capsys, visit):
    lists = {"max_size": 2, "lead": "rotate,fixed", "max_shift": "10,none", "out": tmp_path}
    table = sweep(**lists, quiet=False)
    assert "[lead-fixed max_shift-none] " in capsys.readouterr().err
    for row in table.itertuples():
        limit = None if row.max_shift == "none" else row.max_shift
        alone = plan(FLIGHTS, max_size=2, lead=row.lead, max_shift=limit)
        assert row.saving_percent == pytest.approx(alone.saving_percent)
        assert flowplan.open_plan(tmp_path / row.folder).saving_percent == row.saving_percent
    assert table["saving_percent"].nunique() == 4

    pd.testing.assert_frame_equal(sweep(**lists), table)
    assert main(["status", str(tmp_path), "--json"]) == 0
    states = json.loads(capsys.readouterr().out)["scenarios"]
    assert [own["progress"]["tasks"] for own in states.values()] == [
        {}
    ] * 4  # none was solved again
    assert main(["report", str(tmp_path), "--fuel-price", "2"]) == 0
    page, savings = visit(tmp_path), table["saving_percent"]
    assert f"from {savings.min():.2f}% to {savings.max():.2f}%" in page.inner_text("h1")
    assert f"{2 * table['saving_kg'][0]:,.0f}" in page.inner_text("#comparison")


def test_named_scenarios_in_a_file(plan, tmp_path, capsys, visit):
    FLIGHTS.to_csv(tmp_path / "list.csv", index=False)
    (tmp_path / "wake.csv").write_text("leader,follower,saving_percent\n*,*,8\n")
    (tmp_path / "study.toml").write_text(
        'flights = "list.csv"\nout = "out"\nmax-size = 2\nfollower-saving = 5\n'
        '[[scenario]]\nname = "=../<b>$$x$$"\n'
        '[[scenario]]\nname = "Measured wakes"\nwake = "wake.csv"\nmax-move = 5\n'
    )
    words = ["--config", str(tmp_path / "study.toml"), "--scheduler", plan.client.scheduler.address]
    assert main(["sweep", *words, "--solver", "highs", "--delays", "typical", "--days", "50"]) == 0
    table = pd.read_csv(tmp_path / "out" / "sweep.csv")
    assert list(table["scenario"]) == ["'=../<b>$$x$$", "Measured wakes"]
    assert (table["expected_saving_percent"] < table["saving_percent"]).all()
    assert all((tmp_path / "out" / name / "simulation.json").exists() for name in table["folder"])
    assert "=../<b>$$x$$" in visit(tmp_path / "out").inner_text("#comparison")
    assert main(["run", *words]) == 2
    assert "flowplan sweep" in capsys.readouterr().err


def test_a_ladder_takes_on_one_kind_of_assumption_at_a_time(plan, sweep, tmp_path, visit):
    given = {"preset": "operational", "partners": "alliance", "wind": "example"}
    table = sweep(**given, ladder=True, delays="typical", days=200, out=tmp_path)
    rungs = ["Size", "Follower's saving", "Leader and speeds", "Schedule", "Partners", "Wind"]
    assert list(table["scenario"]) == ["The paper's ceiling", *rungs, "Delay"]
    savings = list(table["saving_percent"])
    assert savings[0] == pytest.approx(plan(FLIGHTS).saving_percent)
    assert savings[-2] == pytest.approx(plan(FLIGHTS, **given).saving_percent)
    assert savings[-1] < savings[-2]
    assert main(["report", str(tmp_path)]) == 0
    bars = visit(tmp_path).evaluate(f"{CHART}.renderers[0].data_source.data")
    assert bars["start"] == pytest.approx([0, *savings[:-1], 0], abs=1e-5)
    assert bars["end"] == pytest.approx([*savings, savings[-1]], abs=1e-5)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"ladder": True}, "such as --preset operational"),
        ({"ladder": True, "max_size": "2,3"}, "Give one value"),
        ({"lead": "fixed"}, "Give several values"),
        ({"speed": "best,fastest"}, "Give one of slowest"),
        ({"lead": "fixed,fixed"}, "alike"),
        ({"scenario": [{"max_size": 2}]}, "with name"),
        ({"scenario": [{"name": "a", "workers": 2}]}, "Move it out of a"),
        ({"scenario": [{"name": "a"}, {"name": "b", "wake": "absent.csv"}]}, "Check the path"),
        ({"scenario": [{"name": "a"}, {"name": "b", "focus": "QF"}]}, "no flight here"),
    ],
)
def test_a_mistake_in_any_scenario_is_found_before_any_work(sweep, tmp_path, options, remedy):
    with pytest.raises(FlowplanError, match=remedy):
        sweep(out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("lists", [{"max_shift": "5,60"}, {"cost_index": "60,0,20"}])
def test_where_time_has_a_price_a_sweep_goes_by_the_net_saving(sweep, tmp_path, visit, lists):
    options = {"max_size": 2, "cost_index": 20, "focus": "B6", "fuel_price": 2, "currency": "GBP"}
    table, (name,) = sweep(**options | lists, out=tmp_path), lists
    for row in pd.read_csv(tmp_path / "sweep.csv").itertuples():
        summary = flowplan.open_plan(tmp_path / row.folder).summary
        assert row.net_saving_kg == pytest.approx(summary["net_saving_kg"], abs=0.01)
        gap_points = row.saving_bound_percent - row.net_saving_percent
        assert gap_points == pytest.approx(row.gap_points, abs=1e-5)
        year = summary["focus"]["annual"]
        assert row.focus_annual_net_money == pytest.approx(year["net_money"], abs=0.01)
    assert all(words in in_words(table) for words in ("net_saving_percent", "Money is in GBP"))

    assert main(["report", str(tmp_path)]) == 0
    page, rows = visit(tmp_path), table.sort_values(name)
    curve = page.evaluate(f"{CHART}.renderers[0].data_source.data")
    line = flowplan.plot_sweep(table, Figure().subplots()).get_lines()[0]
    for x, y in (curve[name], curve["net_saving_percent"]), line.get_data():
        assert list(x) == list(rows[name])
        assert list(y) == pytest.approx(list(rows["net_saving_percent"]), abs=1e-5)
    assert f"from {table['net_saving_percent'].min():.2f}%" in page.inner_text("h1")
    assert "B6's net a year if all leave on time, GBP" in page.inner_text("#comparison")


def test_a_ladder_ends_in_the_net_saving_and_the_airlines_year(sweep, tmp_path, visit):
    options = {"max_size": 2, "cost_index": 20, "focus": "B6", "fuel_price": 2}
    table = sweep(**options, ladder=True, delays="typical", days=200, out=tmp_path)
    assert list(table["scenario"][-2:]) == ["Cost of time", "Delay"]
    last = flowplan.open_plan(tmp_path / table["folder"].iloc[-1])
    savings = list(table["net_saving_percent"])
    assert savings[-2:] == [last.net_saving_percent, last.simulation.expected_net_saving_percent]
    year = json.loads((tmp_path / "cost-of-time/summary.json").read_text())["focus"]["annual"]
    on_time = table["focus_annual_net_money"].iloc[-2]
    late = table["expected_focus_annual_net_money"].iloc[-1]
    assert (late, late - on_time) == pytest.approx((year["net_money"], year["delay_money"]))
    page = visit(tmp_path)
    bars = page.evaluate(f"{CHART}.renderers[0].data_source.data")
    assert bars["end"] == pytest.approx([*savings, savings[-1]], abs=1e-5)
    cells = page.locator("#comparison tr:last-child td[data-title*='a year']").all_inner_texts()
    assert cells == ["", f"{late:,.0f}".replace("-", "−")]


def test_one_file_of_options_serves_commands_that_read_other_tables(plan, tmp_path):
    flights = FLIGHTS.rename(columns={"origin": "Leaves"})
    pd.DataFrame({"leader": ["*"], "follower": "*", "Gain": 7}).to_csv(tmp_path / "wake.csv")
    pd.DataFrame({"Late": [0, 3, 9]}).to_csv(tmp_path / "delays.csv")
    (config := tmp_path / "study.toml").write_text(
        'wake = "wake.csv"\ndelays = "delays.csv"\ntimes = "utc"\nmax-size = 2\ndays = 20\n'
        'column = {origin = "Leaves", saving_percent = "Gain", "delays.delay_min" = "Late"}'
    )
    found, more = plan(flights, config=config), {"client": plan.client, "quiet": True}
    assert found.simulate(config=config, **more).days == 20
    assert flowplan.route(["JFK-LHR:B772", "BOS-LHR:B772"], config=config).saving_percent > 2
    ladder = flowplan.sweep(flights, config=config, ladder=True, **more)
    assert ladder["saving_percent"].iloc[-2] == pytest.approx(found.saving_percent)
