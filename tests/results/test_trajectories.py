import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from flowplan import FlowplanError
from flowplan.model.cruise import Cruise
from flowplan.results.exports.trajectories import as_csv, trajectories
from tests.support import winds
from tests.support.plans import KINDS, of_kind, released

COLUMNS = "flight_id time longitude latitude altitude_ft true_airspeed aircraft_type formation"


def km_between(a, b):
    return 2 * 6371 * np.arcsin(np.linalg.norm(a - b, axis=-1) / 2)


def points(rows):
    return winds.vectors(rows["latitude"].to_numpy(), rows["longitude"].to_numpy())


def assert_flies(plan, table):
    assert list(table) == COLUMNS.split()
    assert list(table["flight_id"].unique()) == list(plan.flights["flight_id"])
    assert table.drop(columns="formation").notna().all(axis=None)
    assert table["longitude"].between(-180, 180).all()
    for flight_id, rows in table.groupby("flight_id"):
        legs = plan.legs[plan.legs["flight_id"] == flight_id]
        step_s, at = rows["time"].diff().dt.total_seconds()[1:], points(rows)
        assert (step_s[1:-1] == 60).all()
        assert step_s.between(1, 60).all()
        assert km_between(at[0], winds.vectors(*legs.iloc[0][["from_lat", "from_lon"]])) < 0.001
        assert km_between(at[-1], winds.vectors(*legs.iloc[-1][["to_lat", "to_lon"]])) < 0.001
        step_km = km_between(at[1:], at[:-1])
        assert step_km.max() < 20
        assert step_km.sum() == pytest.approx(legs["distance_km"].sum(), rel=0.01)
        assert list(rows["altitude_ft"].iloc[[0, -1]]) == [0, 0]
    for formation in plan.formations.itertuples():
        rows = table[table["formation"] == formation.formation]
        together = rows.groupby(["time", "longitude", "latitude", "altitude_ft"])["true_airspeed"]
        speeds = together.first()[together.size() == formation.size]
        legs = plan.legs[plan.legs["formation"] == formation.formation]
        shared = legs.loc[legs["size"].idxmax()]
        air_km = shared.get("air_km", shared["distance_km"])
        assert (60 * speeds).sum() / 1000 == pytest.approx(air_km, abs=16)


@pytest.mark.parametrize("kind", KINDS)
def test_each_flight_flies_its_legs_and_members_are_together(plan, kind):
    made = of_kind(kind, plan)
    assert len(made.formations)
    assert_flies(made, table := trajectories(made))
    times = table.groupby("flight_id", sort=False)["time"]
    minutes = (times.last() - times.first()).dt.total_seconds() / 60
    assert list(minutes) == pytest.approx(list(made.flights["airborne_min"]), abs=0.06)


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_plans_of_earlier_releases(tmp_path, version):
    old = released(version, "run", tmp_path)
    assert_flies(old, trajectories(old))


def test_the_first_release_has_nothing_to_go_by_without_times(tmp_path):
    with pytest.raises(FlowplanError, match=r"neither times nor speeds.*Run the study again"):
        trajectories(released("0.1.0", "bare/max_size-2", tmp_path))


def test_dated_flights_keep_their_times(plan):
    made = of_kind("dated", plan)
    table = trajectories(made)
    times, planned = table.groupby("flight_id", sort=False)["time"], made.times()
    assert (times.first() - planned["new_departure_utc"]).abs().max() <= pd.Timedelta("1s")
    assert (times.last() - planned["new_arrival_utc"]).abs().max() <= pd.Timedelta("1s")
    assert table.attrs["assumed_date"] is None
    with pytest.raises(FlowplanError, match="dates of their own"):
        trajectories(made, "2026-07-14")


def test_a_timetable_is_put_on_a_stated_date(plan):
    made = of_kind("midnight", plan)
    assert trajectories(made).attrs["assumed_date"] == "2000-01-01"
    table = trajectories(made, "2026-07-14")
    assert "put on 2026-07-14" in table.attrs["notes"][1]
    take_offs = table.groupby("flight_id", sort=False)["time"].first()
    off_s = (take_offs - made.times("2026-07-14")["new_departure_utc"]).dt.total_seconds()
    days = (off_s / 86_400).round()
    assert (off_s - 86_400 * days).abs().max() <= 1
    assert set(days) in ({0, 1}, {-1, 0}, {-1, 0, 1})  # some partners are across midnight
    with pytest.raises(FlowplanError, match="Give one day"):
        trajectories(made, "soon")


def test_flights_without_times_take_the_others_date(plan):
    table = trajectories(of_kind("partly timed", plan))
    assert table.attrs["assumed_date"] == "2026-07-14"
    assert "without times take off at 00:00 UTC on 2026-07-14" in table.attrs["notes"][1]


def test_the_antimeridian_is_crossed(plan):
    longitude = trajectories(of_kind("pacific", plan)).query("flight_id == '0'")["longitude"]
    assert (longitude.diff() > 359).sum() == 1


def test_in_wind_it_passes_each_waypoint_on_time_at_the_winds_level(plan):
    made = of_kind("wind", plan)
    table = trajectories(made)
    assert table["altitude_ft"].max() == 34_000
    assert "250 hPa" in table.attrs["notes"][0]
    via = made.waypoints.query("route == 'planned'")
    via = via.assign(minute=pd.to_datetime(via["utc"], format="mixed").dt.round("min").dt.time)
    rows = table.assign(minute=table["time"].dt.time).merge(via, on=["flight_id", "minute"])
    assert len(rows) > 0.8 * len(via)
    assert km_between(points(rows), winds.vectors(rows["lat"], rows["lon"])).max() < 10


@pytest.mark.parametrize(
    ("level_hpa", "altitude_ft", "sound_m_per_s"),
    [(None, 37_000, 295.07), (200, 38_700, 295.07), (300, 30_100, 303.04)],
)
def test_the_standard_atmosphere(level_hpa, altitude_ft, sound_m_per_s):
    cruise = Cruise.of({"wind": {"level_hpa": level_hpa}})
    assert cruise.altitude_ft == altitude_ft
    assert cruise.sound_kmh / 3.6 == pytest.approx(sound_m_per_s, abs=0.05)


def test_pycontrails_reads_the_table_and_the_file(plan):
    from pycontrails import Fleet, Flight

    made = of_kind("airline", plan)
    table = trajectories(made, "2026-07-14")
    for read in (table, pd.read_csv(io.BytesIO(as_csv(table)), parse_dates=["time"])):
        flights = [Flight(rows, flight_id=name) for name, rows in read.groupby("flight_id")]
        assert Fleet.from_seq(flights).n_flights == Fleet(read).n_flights == len(made.flights)
        flight = flights[0]
        row = made.flights.set_index("flight_id").loc[flight.attrs["flight_id"]]
        assert flight.duration.total_seconds() / 60 == pytest.approx(row["airborne_min"], abs=0.05)
        assert flight.altitude.max() == pytest.approx(37_000 * 0.3048)
        cruise = slice(40, 200)
        assert flight.segment_groundspeed()[cruise].mean() == pytest.approx(
            flight["true_airspeed"][cruise].mean(), rel=0.05
        )


def test_the_file_keeps_text_as_text(plan):
    made = of_kind("pacific", plan)
    renamed = {"flight_id": {"0": '=1+1,"a"'}}
    made = replace(made, flights=made.flights.replace(renamed), legs=made.legs.replace(renamed))
    table = trajectories(made)
    read = pd.read_csv(io.BytesIO(as_csv(table)), dtype={"flight_id": str}, parse_dates=["time"])
    assert read["flight_id"][0] == '\'=1+1,"a"'
    assert (read["time"] == table["time"]).all()
    assert list(read["formation"].isna()) == list(table["formation"].isna())
    assert np.abs(read["latitude"] - table["latitude"]).max() < 1e-5
