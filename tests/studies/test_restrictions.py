"""Closed airspace and zones, from the options to the folder, the store and the maps."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.model.options import Options
from flowplan.runtime.progress import Progress
from flowplan.studies import inputs
from tests.support.areas import box, feature, written
from tests.support.fleets import listed

FLIGHTS = listed("JFK-LHR:B772 BOS-LHR:B772 JFK-CDG:B772").assign(
    flight_id=["BA1", "BA2", "AF3"], airline=["BA", "BA", "AF"], departure_utc="21:00"
)
NAME = "=<img src=x onerror=alert(1)>"
WALL = feature(NAME, box(-35, 45, -30, 58))
ZONE = feature("ocean", box(-55, 30, -15, 70))
#: Round Lisbon, which lies in the hole.
MOAT = feature("moat", box(-14, 34, -4, 43), box(-11, 37, -7, 40))


def read(flights, **options):
    return inputs.read(flights, Options.parse(options), Progress(quiet=True))


def test_a_flight_with_no_route_is_an_unusable_row():
    flights = listed("JFK-LIS:B772 JFK-LHR:B772 JFK-LIS:B772").assign(airline=["DL", "DL", "TP"])
    schedule = read(flights, avoid=MOAT, exempt="moat=TP,ZZ")
    assert list(schedule.flights["airline"]) == ["DL", "TP"]
    assert list(schedule.reading.skipped["reason"]) == [
        "no route round the closed airspace: JFK-LIS"
    ]
    assert "--exempt names airlines that have no flights: ZZ." in schedule.reading.notes
    with pytest.raises(FlowplanError, match=r"no route round the closed airspace\. Close less"):
        read(flights, avoid=MOAT, strict=True)
    with pytest.raises(FlowplanError, match="no route round the closed airspace"):
        flowplan.route(["JFK-LIS:B772"], avoid=MOAT)


def test_a_detour_can_put_a_flight_beyond_range():
    flights = listed("HEL-PEK:A321 HEL-PEK:A359")
    aircraft = pd.DataFrame({"type": ["A321"], "range_km": [6500]})
    assert read(flights, aircraft=aircraft).reading.skipped.empty
    schedule = read(flowplan.read_flights(flights, aircraft=aircraft), avoid="RU,UA,BY")
    (reason,) = schedule.reading.skipped["reason"]
    assert reason.startswith("beyond the range of its type, round the closed airspace: A321 HEL-")
    assert 8000 < schedule.shortest_km.item() < 9600


@pytest.fixture(scope="module")
def study(plan, tmp_path_factory):
    """Its folder, after the files of its areas have gone."""
    folder = tmp_path_factory.mktemp("areas")
    areas = {"avoid": written(folder / "a.json", WALL), "zone": written(folder / "z.json", ZONE)}
    plan(FLIGHTS, max_size=2, exempt={NAME: "AF"}, out=folder / "out", **areas)
    for path in areas.values():
        Path(path).unlink()
    return folder / "out"


def test_the_summary_says_how_much_longer_the_solo_routes_are(study):
    found = flowplan.open_plan(study)
    about = found.summary["airspace"]
    assert (about["closed"], about["exempt"], about["zone"]) == ([NAME], {NAME: ["AF"]}, ["ocean"])
    solo_km = found.flights["solo_airborne_min"] / 60 * found.flights["solo_speed_kmh"]
    added_km = solo_km - read(FLIGHTS).fleet("nominal").direct_km
    assert about["flights_rerouted"] == 2
    figures = [about["added_km"], about["most_added_km"]]
    assert figures == pytest.approx([added_km.sum(), added_km.max()], abs=1)
    assert set(found.waypoints["route"]) == {"planned", "solo"}
    assert list(found.map_areas["area"].unique()) == [NAME, "ocean"]
    assert f"'{NAME}" in (study / "map_areas.csv").read_text()


def test_the_store_serves_without_the_files(study, client):
    found = flowplan.open_plan(study)
    (formation,) = found.formations.itertuples()
    solo = found.flights["flight_id"][found.flights["formation"].isna()].item()
    assert 0 < found.partners(solo)["saving_kg"].max() <= formation.saving_kg + 1
    on_time = found.simulate(pd.DataFrame({"delay_min": [0] * 50}), days=5, client=client)
    assert on_time.expected_saving_percent == pytest.approx(found.saving_percent, abs=1e-3)
    areas = flowplan.open_study(study)["airspace"]
    assert shapely.from_wkb(areas["wkb"].values[0]).equals(shapely.box(-35, 45, -30, 58))


def test_areas_count_by_their_content(plan, study, tmp_path):
    out = shutil.copytree(study, tmp_path / "out")
    same = {"max_size": 2, "avoid": WALL, "exempt": {NAME: "AF"}, "zone": ZONE, "out": out}
    assert plan(FLIGHTS, **same).summary["tasks_reused"]
    for change, words in [
        ({"exempt": None}, "other closed areas or exemptions"),
        ({"zone": feature("ocean", box(-55, 30, -16, 70))}, "other zones"),
        ({"zone": None}, "other zones"),
    ]:
        with pytest.raises(FlowplanError, match=words):
            plan(FLIGHTS, **same | change)
    assert plan(FLIGHTS, max_size=2, out=out, overwrite=True).summary["airspace"] is None
    assert not any((out / name).exists() for name in ("map_areas.csv", "study.zarr/airspace"))


def test_the_maps_draw_the_areas(study):
    found = flowplan.open_plan(study)
    ax = found.plot(ax=Figure().subplots())
    drawn = {each.get_label(): each.get_paths()[0] for each in ax.collections if each.get_paths()}
    assert np.ptp(drawn["closed airspace"].vertices[:, 0]) == 5
    assert np.ptp(drawn["formation zone"].vertices[:, 0]) == 40
    assert found.plot().figure.select_one({"name": "closed"}).data_source.data["area"] == [NAME]
    assert "formation zone" in flowplan.route(["JFK-LHR:B772"], zone=ZONE).plot()._repr_html_()


def test_the_report_keeps_names_as_text(study, visit):
    page = visit(study)
    words = " ".join(page.inner_text("#airspace").split())
    assert f"Flights keep out of {NAME}" in words
    assert "lengthens 2 solo routes" in words
    assert "closed airspace" in page.inner_text(".legend")
    assert not page.query_selector("img")


@pytest.mark.parametrize(
    ("zone", "why"),
    [(box(100, -40, 120, -20), "no route enters it"), (box(-31, 40, -30, 60), "3 routes enter it")],
)
def test_a_zone_that_no_pair_can_use(plan, zone, why):
    found = plan(FLIGHTS, max_size=2, zone=feature("zone", zone), min_saving=500)
    assert found.summary["solo"] == 3
    assert any("flies solo" in note and why in note for note in found.summary["notes"])


def test_a_plan_that_crosses_russia_says_so(plan):
    flights = listed("FRA-PEK:B77W LHR-NRT:B77W PEK-SVO:B77W JFK-LHR:B77W")
    (note,) = [note for note in plan(flights, max_size=1).summary["notes"] if "Russia" in note]
    assert note.startswith("2 of 4 flights cross")
    assert "--avoid RU,UA,BY" in note
    for quiet in (plan(flights[2:], max_size=1), plan(flights, max_size=1, avoid="RU,UA,BY")):
        assert not any("Russia" in note for note in quiet.summary["notes"])


def test_a_season_with_and_without_areas(client, tmp_path):
    period = {"date": "2026-07-01..2026-07-02", "times": "utc", "max_size": 2}
    table = flowplan.sweep(FLIGHTS, avoid=[None, WALL], client=client, out=tmp_path, **period)
    free, closed = table.groupby("scenario", sort=False)["solo_fuel_kg"].min()
    assert closed > free
    day = tmp_path / table["folder"].iloc[-1]
    assert json.loads((day / "summary.json").read_text())["airspace"]["flights_rerouted"] == 3
    assert "Flights keep out of =&lt;img" in (day.parent / "report.html").read_text()


def test_a_sweep_in_wind_keeps_its_areas_when_its_report_is_written_again(client, tmp_path):
    given = {"max_size": 2, "max_shift": [5, 60], "wind": "example", "avoid": WALL}
    table = flowplan.sweep(FLIGHTS, client=client, out=tmp_path, **given)
    assert main(["report", str(tmp_path), "--shift", "later"]) == 0
    found = flowplan.open_plan(tmp_path / table["folder"].iloc[-1])
    assert {"waypoints", "map_wind", "map_areas"} <= found.tables.keys()
    assert "lengthens 3 solo routes" in " ".join((tmp_path / "report.html").read_text().split())
