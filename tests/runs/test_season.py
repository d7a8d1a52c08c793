"""A plan for each day, and studies side by side on a cluster."""

import json
import os
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.cli.sweep_text import in_words
from flowplan.readers import sources
from flowplan.runs import limits
from flowplan.runtime.cluster import local_client
from tests.support.fleets import example
from tests.support.processes import wait_until

RULES = {"max_size": 2, "max_shift": 45, "solver": "highs", "quiet": True}
DATES = [f"2026-07-{day:02}" for day in range(1, 10)]


def dated(dates, count=10):
    """Other flights on each day. Those of the evening leave on the next day in UTC."""
    days = [example(count, seed).assign(date=date) for seed, date in enumerate(dates)]
    return pd.concat(days).rename(columns={"departure_utc": "std utc", "date": "local date"})


@pytest.fixture
def sweep(client):
    return partial(flowplan.sweep, client=client, **RULES)


@pytest.fixture(scope="module")
def season(client, tmp_path_factory):
    """The fifth day has no flights."""
    folder = tmp_path_factory.mktemp("season")
    dated(DATES[:4] + DATES[5:]).to_csv(folder / "list.csv", index=False)
    options = {"date": f"{DATES[0]}..{DATES[-1]}", "out": folder / "out", "client": client} | RULES
    with pytest.MonkeyPatch.context() as patch:
        reads, fetch = [], sources.fetch
        patch.setattr(sources, "fetch", lambda path: reads.append(path) or fetch(path))
        table = flowplan.sweep(folder / "list.csv", **options)
    assert len(reads) == 1
    return table, folder, options


def test_each_day_is_the_plan_that_it_would_be_alone(season, plan, tmp_path):
    table, folder, _ = season
    assert list(table["date"]) == DATES
    assert table["status"][4] == "no flights"
    assert table["saving_percent"].nunique() == 8
    for date in DATES[::3]:
        plan(folder / "list.csv", date=date, out=tmp_path / date, **RULES)
        for name in ("flights.csv", "legs.csv", "formations.csv"):
            assert (tmp_path / date / name).read_text() == (
                folder / "out" / date / name
            ).read_text()


def test_totals_are_those_of_the_days_in_files_and_report(season, visit):
    table, out = season[0], season[1] / "out"
    assert main(["report", str(out), "--fuel-price", "2", "--focus", "AA"]) == 0
    flights = pd.concat(
        pd.read_csv(out / date / "flights.csv") for date in table["folder"].dropna()
    )
    total, airlines = (
        json.loads((out / "season.json").read_text()),
        pd.read_csv(out / "airlines.csv"),
    )
    saving_kg, by_airline = (
        flights["saving_kg"].sum(),
        flights.groupby("airline")["fair_share_money"],
    )
    assert total["saving_percent"] == pytest.approx(100 * saving_kg / flights["solo_fuel_kg"].sum())
    assert total["saving_percent"] == pytest.approx(table.attrs["saving_percent"])
    assert total["standard_deviation_points"] == pytest.approx(np.nanstd(table["saving_percent"]))
    gains = airlines.set_index("airline")["fair_share_money"].to_dict()
    assert gains == pytest.approx(by_airline.sum().to_dict(), abs=0.5)

    page = visit(out)
    assert page.inner_text("#fuel") == f"{saving_kg / 1000:,.1f} t"
    assert page.inner_text("#money") == f"{total['saving_money']:,.0f}"
    assert f"{gains['AA']:,.0f}" in page.inner_text("#focus")
    assert "never pair" in page.inner_text("#edges")
    assert page.locator("#dates tbody tr").count() == 9
    chart = "Bokeh.documents[0].get_model_by_name('season').renderers[0].data_source.data"
    drawn = page.evaluate(f"[...{chart}.saving_percent]")
    assert drawn == pytest.approx(list(table["saving_percent"]), nan_ok=True)


def test_finished_days_are_not_solved_again(season, capsys):
    table, folder, options = season
    again = flowplan.sweep(folder / "list.csv", **options)
    pd.testing.assert_frame_equal(again, table)
    assert main(["status", str(folder / "out"), "--json"]) == 0
    days = json.loads(capsys.readouterr().out)["days"]
    assert [own["progress"]["tasks"] for own in days.values() if "progress" in own] == [{}] * 8


def winds(times):
    """A west wind that is stronger at each time."""
    axes = {
        "time": pd.to_datetime(times),
        "lat": np.arange(-90, 91, 10),
        "lon": np.arange(0, 360, 10),
    }
    calm = xr.DataArray(0.0, axes, list(axes), attrs={"units": "m/s"})
    east = calm + xr.DataArray(20.0 * np.arange(len(times)), dims="time")
    return xr.Dataset({"u": east * np.cos(np.radians(calm["lat"])), "v": calm})


def test_each_day_has_its_own_wind_and_one_that_fails_costs_no_other(client, tmp_path, capsys):
    example(4).assign(days="1234567", departure_utc="14:00").to_csv(
        tmp_path / "list.csv", index=False
    )
    winds(["2026-07-01T18:00", "2026-07-02T18:00"]).to_netcdf(tmp_path / "wind.nc")
    words = [
        "--wind",
        tmp_path / "wind.nc",
        "--max-size",
        2,
        "--solver",
        "highs",
        "--out",
        tmp_path,
    ]
    words += ["--scheduler", client.scheduler.address, "--date", "2026-07-01..2026-07-04"]
    assert main(["sweep", *map(str, [tmp_path / "list.csv", *words])]) == 1
    assert "[2026-07-04] Not planned: wind.nc has 2 times" in capsys.readouterr().err
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert list(table["wind_utc"][:2].str[:13]) == ["2026-07-01T18", "2026-07-02T18"]
    assert table["solo_fuel_kg"][1] < 0.95 * table["solo_fuel_kg"][0]
    assert table["status"][3] == "failed"
    assert main(["status", str(tmp_path)]) == 0
    assert "2026-07-04: not planned" in capsys.readouterr().out


def test_a_day_that_fails_on_its_worker_costs_no_other(sweep, tmp_path):
    (tmp_path / DATES[1] / "study.zarr").mkdir(parents=True)
    (tmp_path / DATES[1] / "study.zarr" / "mine").write_text("")
    table = sweep(dated(DATES[:3]), date=f"{DATES[0]}..{DATES[2]}", out=tmp_path)
    assert list(table["status"] == "failed") == [False, True, False]
    assert "not a flowplan store" in table["reason"][1]


def test_a_weekly_timetable_with_delays(sweep):
    flights = (
        example(8).assign(days=["1234567", "..3...."] * 4).rename(columns={"departure_utc": "std"})
    )
    table = sweep(flights, date="2026-07-01..2026-07-02", delays="typical", days=50)
    assert list(table["flights"]) == [8, 4]  # the first is a Wednesday
    assert table.attrs["expected_saving_percent"] < table.attrs["saving_percent"]


@pytest.mark.parametrize("days", [2, 5])  # a few share the workers, and many each keep to one
def test_one_thread_is_enough(season, days):
    with local_client(1, "127.0.0.1:0") as client:
        period = f"{DATES[0]}..{DATES[days - 1]}"
        table = flowplan.sweep(season[1] / "list.csv", date=period, client=client, **RULES)
    pd.testing.assert_series_equal(table["saving_kg"], season[0]["saving_kg"][:days])


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_sweep_that_was_stopped_goes_on(season, client, tmp_path, how):
    table, folder, options = season
    command = [sys.executable, "-m", "flowplan", "sweep", folder / "list.csv", "--max-size", "2"]
    command += [
        "--max-shift",
        "45",
        "--solver",
        "highs",
        "--date",
        options["date"],
        "--out",
        tmp_path,
    ]
    command += ["--scheduler", client.scheduler.address]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        wait_until(lambda: list(tmp_path.glob("*/summary.json")))
        os.kill(process.pid, how)
    assert process.returncode == (130 if how == signal.SIGINT else -how)
    first = min(tmp_path.glob("*/summary.json"), key=os.path.getmtime).parent
    rounds = {path: path.stat().st_mtime_ns for path in first.glob("study.zarr/routed/*/zarr.json")}
    again = flowplan.sweep(folder / "list.csv", **options | {"out": tmp_path})
    pd.testing.assert_frame_equal(again, table)
    assert rounds
    assert rounds == {path: path.stat().st_mtime_ns for path in rounds}


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"date": "2026-07-03..2026-07-01"}, "earlier date first"),
        ({"date": "2026-07-01..soon"}, "Give two dates"),
        ({"date": "2027-07-01..2027-07-02"}, "no flights"),
        (
            {"date": "2026-07-01..2026-07-02", "scenario": [{"name": "a", "date": "2026-07-01"}]},
            "date of its own",
        ),
        ({"date": "2026-07-01..2026-07-02", "focus": "QF"}, "no flight here"),
    ],
)
def test_refusals(sweep, tmp_path, options, remedy):
    with pytest.raises(FlowplanError, match=remedy):
        sweep(dated(DATES[:2]), out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_the_limit_on_flights_is_higher_for_pairs(plan):
    with pytest.raises(FlowplanError, match=r"A period is for `flowplan sweep`"):
        plan(example(2), date="2026-07-01..2026-07-02")
    pairs = flowplan.model.options.Options(max_size=2)
    limits.require_fleet_size(100_000, pairs)
    with pytest.raises(FlowplanError, match="more than the 100,000"):
        limits.require_fleet_size(100_001, pairs)


def test_a_doubt_about_the_options_reaches_every_report(sweep, tmp_path):
    sweep(dated(DATES[:2]), date=f"{DATES[0]}..{DATES[1]}", fuel_price=800, out=tmp_path)
    for folder in (tmp_path, tmp_path / DATES[1]):
        assert "looks like a price per tonne" in (folder / "report.html").read_text()


def test_a_period_under_each_of_several_scenarios(client, tmp_path, capsys, visit):
    dated(DATES[:2], 8).to_csv(tmp_path / "list.csv", index=False)
    out, shared = tmp_path / "out", ["--max-size=2", "--solver=highs", "--fuel-price=2"]
    shared += [str(tmp_path / "list.csv"), f"--scheduler={client.scheduler.address}"]
    period = f"--date={DATES[0]}..{DATES[2]}"  # the last has no flights
    assert main(["sweep", *shared, period, "--max-shift=10,90", f"--out={out}"]) == 0
    said, table = capsys.readouterr().out, pd.read_csv(out / "sweep.csv")
    assert list(table["date"]) == DATES[:3] * 2
    assert list(table["max_shift"]) == [10] * 3 + [90] * 3
    totals = json.loads((out / "season.json").read_text())["scenarios"]
    for limit in 10, 90:
        alone = tmp_path / str(limit)
        assert main(["sweep", *shared, period, f"--max-shift={limit}", f"--out={alone}"]) == 0
        for name in "sweep.csv", "season.json", "airlines.csv", f"{DATES[1]}/legs.csv":
            assert (out / f"max_shift-{limit}" / name).read_text() == (alone / name).read_text()
        assert totals[f"max_shift-{limit}"] == json.loads((alone / "season.json").read_text())
        assert f"worth {totals[f'max_shift-{limit}']['saving_money']:,.0f}" in said
    assert totals["max_shift-10"]["saving_kg"] < totals["max_shift-90"]["saving_kg"]

    before = {path: path.read_bytes() for path in out.glob("**/s*.csv")}
    assert main(["report", str(out)]) == main(["status", str(out / "max_shift-90")]) == 0
    assert before == {path: path.read_bytes() for path in before}
    assert len(flowplan.plot_sweep(table, Figure().subplots()).get_lines()) == 2
    page = visit(out)
    assert f"{totals['max_shift-90']['saving_money']:,.0f}" in page.inner_text("#seasons")
    page.click("text=max_shift-90")
    page.click(f"text={DATES[1]} >> nth=-1")
    assert f"max_shift-90 {DATES[1]}" in page.inner_text("#scenario")
    for _ in range(2):
        page.click("#scenario a")
    assert "2 scenarios" in page.inner_text("h1")


@pytest.mark.parametrize("are_alike", [True, False])
def test_the_summary_says_what_days_save_and_whether_they_differ(
    client, tmp_path, capsys, are_alike
):
    flights = example(8).rename(columns={"departure_utc": "std"})
    flights = flights.assign(days="1234567" if are_alike else ["1234567"] * 7 + ["..3...."])
    flights.to_csv(tmp_path / "list.csv", index=False)
    words = f"--max-size 2 --date {DATES[0]}..{DATES[1]} --delays typical --days 50 --fuel-price 2"
    where = [f"--scheduler={client.scheduler.address}", f"--out={tmp_path / 'out'}"]
    focus = flights["airline"][0]
    assert (
        main(["sweep", str(tmp_path / "list.csv"), *words.split(), *where, "--focus", focus]) == 0
    )
    said, total = capsys.readouterr().out, json.loads((tmp_path / "out/season.json").read_text())
    assert total["days_are_alike"] == are_alike
    for text in said, (tmp_path / "out/report.html").read_text():
        assert ("same flights in the same air" in text) == are_alike
        assert (
            "with a standard deviation" in text or "and a standard deviation" in text
        ) != are_alike
    share_kg = pd.read_csv(tmp_path / "out/airlines.csv", index_col="airline")["fair_share_kg"][
        focus
    ]
    assert f"{focus} gains {share_kg:,.0f} kg of fuel, worth {2 * share_kg:,.0f}" in said
    for name in "saving", "expected_saving":
        percent, kg = total[f"{name}_percent"], total[f"{name}_kg"]
        assert f"{percent:.3f}%: {kg:,.0f} kg of fuel, worth {2 * kg:,.0f}" in said


def test_a_seasons_case_is_that_of_its_days(sweep, tmp_path, visit, capsys):
    """BA flies on two of the three days with flights."""
    flights = dated(DATES[:3], 6).assign(airline=["BA", "DL"] * 6 + ["DL"] * 6)
    terms = {"focus": "BA", "fuel_price": 2, "carbon_price": 50, "currency": "USD"}
    late = {"delays": "typical", "days": 50}
    period = f"{DATES[0]}..{DATES[3]}"
    table = sweep(flights, date=period, max_shift=600, cost_index=20, **terms, **late, out=tmp_path)
    total = json.loads((tmp_path / "season.json").read_text())
    days = [json.loads((tmp_path / day / "summary.json").read_text()) for day in DATES[:3]]
    year = total["focus_annual"]
    for name in "fuel_money", "delay_money", "time_money", "carbon_money", "net_money":
        assert year[name]
        assert year[name] == pytest.approx(sum(d["focus"]["annual"][name] for d in days[:2]) / 3)
    assert total["net_saving_kg"] == pytest.approx(sum(day["net_saving_kg"] for day in days))
    net_percent = 100 * total["net_saving_kg"] / total["solo_fuel_kg"]
    assert total["net_saving_percent"] == pytest.approx(net_percent)

    page, headline = visit(tmp_path), f"{abs(year['net_money']):,.0f} USD a year, net, after delays"
    assert page.inner_text("h1").endswith(headline)
    assert in_words(table).splitlines()[0].endswith(f"{headline}.")
    assert "365 / 3" in page.inner_text("#scaling")
    assert "1 day without flights" in page.inner_text("#cautions")
    assert page.inner_text("#net") == f"{net_percent:.3f}%"

    capsys.readouterr()
    assert main(["report", str(tmp_path / DATES[1]), "--focus=DL"]) == 0  # the season's stays BA
    assert main(["report", str(tmp_path), "--days-per-year=73"]) == 0
    assert not capsys.readouterr().err
    again = json.loads((tmp_path / "season.json").read_text())["focus_annual"]
    assert again["net_money"] == pytest.approx(year["net_money"] / 5, abs=5)
