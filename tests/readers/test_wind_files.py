"""Wind files in the forms that people download."""

import json
import shutil
import sys
import zipfile
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import numpy as np
import pandas as pd
import pytest
import s3fs
import xarray as xr

from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.readers.wind.field import read_wind
from tests.support.winds import LON, jets

FIELD = jets(0)
LEVELS, TIMES = [200.0, 250.0, 300.0, 850.0], pd.date_range("2026-07-14", periods=3, freq="6h")
SCALE = xr.DataArray(1 + np.arange(12).reshape(3, 4) / 100, {"time": TIMES, "level": LEVELS})
with xr.set_options(keep_attrs=True):
    FULL = (FIELD.drop_vars("level") * SCALE).transpose("time", "level", ...)
FULL["level"].attrs["units"] = "hPa"
PLACES = np.array([(41.3, -179.2), (57.9, 179.6), (36.4, -0.7), (60.0, 20.0)]).T
EXPECTED = 1.05 * read_wind([FIELD]).at(*PLACES)


def at_places(*sources, level_hpa=None):
    return read_wind(sources, level_hpa, TIMES[1]).at(*PLACES)


def in_units(name, units, factor, data=FULL):
    return data.assign({name: (data[name] * factor).assign_attrs(units=units)})


def test_interpolation_is_bilinear():
    lat, lon = (xr.DataArray(own, dims="place") for own in (PLACES[0], PLACES[1] % 360))
    closed = xr.concat([FIELD, FIELD.isel(lon=[0]).assign_coords(lon=[360.0])], "lon")
    assert EXPECTED[:, 0] == pytest.approx(1.05 * closed["u"].interp(lat=lat, lon=lon).values)


@pytest.mark.parametrize(
    "data",
    [
        FULL.isel(lat=slice(None, None, -1)).transpose("lon", "level", "lat", "time"),
        FULL.assign_coords(lon=(LON + 180) % 360 - 180).sortby("lon"),
        xr.concat([FULL, FULL.isel(lon=[0]).assign_coords(lon=[360.0])], "lon"),
        FULL.rename(u="UGRD_prs", v="VGRD_prs", lat="latitude", level="plev", time="valid_time"),
        FULL.rename(u="a", v="b").pipe(
            lambda own: own.assign(
                a=own["a"].assign_attrs(standard_name="eastward_wind"),
                b=own["b"].assign_attrs(standard_name="northward_wind"),
            )
        ),
        in_units("u", "kt", 3600 / 1852, in_units("v", "km h**-1", 3.6)),
        in_units("level", "Pa", 100),
        FULL.assign_coords(level=[20_000, 25_000, 30_000, 85_000]),
        FULL.assign(u10=FULL["u"][:, 0] * 0, v10=FULL["v"][:, 0] * 0),
        xr.concat([FULL * 0.9, FULL * 1.1], "number"),
        xr.concat([FULL * np.nan, FULL], "expver"),
        FULL.rename(time="step").assign_coords(step=TIMES - TIMES[0], time=TIMES[0]),
    ],
)
def test_forms_give_the_same_wind(data):
    assert at_places(data) == pytest.approx(EXPECTED)


def packed(path, **options):
    encoding = {"dtype": "int16", "scale_factor": 0.005, "add_offset": 3.0, "_FillValue": -32767}
    FULL.to_netcdf(path, encoding=dict.fromkeys("uv", encoding), **options)


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        for name in "uv":
            archive.writestr(f"data_{name}.nc", bytes(FULL[[name]].to_netcdf(engine="scipy")))


@pytest.mark.parametrize(
    "write",
    [
        partial(packed, engine="scipy"),
        partial(packed, engine="h5netcdf"),
        partial(FULL.to_zarr, zarr_format=2),
        partial(FULL.to_zarr, zarr_format=3, consolidated=False),
        zipped,
    ],
)
def test_files_are_told_by_their_content(tmp_path, write):
    write(tmp_path / "wind [1]")
    assert at_places(str(tmp_path / "wind [1]")) == pytest.approx(EXPECTED, abs=0.003)


def test_files_may_split_components_and_times():
    parts = [FULL[[name]].isel(time=own) for name in "uv" for own in ([0], [1, 2])]
    assert at_places(*parts) == pytest.approx(EXPECTED)


@contextmanager
def served(folder, asked):
    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.server
def test_a_remote_store_gives_only_the_chunks_needed(tmp_path):
    chunks = {"chunks": (1, 1, 91, 180)}
    FULL.to_zarr(tmp_path / "w.zarr", zarr_format=2, encoding=dict.fromkeys("uv", chunks))
    packed(tmp_path / "3.nc", engine="scipy")
    packed(tmp_path / "4.nc", engine="h5netcdf")
    with served(tmp_path, asked := []) as url:
        assert at_places(f"{url}/w.zarr") == pytest.approx(EXPECTED)
        fetched = {path for path in asked if path[-8:].count(".") == 3}
        assert fetched == {"/w.zarr/u/1.1.0.0", "/w.zarr/v/1.1.0.0"}
        for name in ("3.nc", "4.nc"):  # from a server that cannot send parts
            assert at_places(f"{url}/{name}") == pytest.approx(EXPECTED, abs=0.003)


def test_files_on_s3(s3, tmp_path):
    packed(tmp_path / "w.nc", engine="h5netcdf")
    s3fs.S3FileSystem().put(str(tmp_path / "w.nc"), "studies/w.nc")
    FULL.to_zarr("s3://studies/w.zarr", consolidated=False)
    for name in ("w.nc", "w.zarr"):
        assert at_places(f"s3://studies/{name}") == pytest.approx(EXPECTED, abs=0.003)


def test_levels_are_interpolated_or_stood_in_for_and_that_is_said():
    between = read_wind([FULL.sel(level=[200, 300])], None, TIMES[1])
    share = np.log(250 / 200) / np.log(300 / 200)
    assert between.at(*PLACES) == pytest.approx(EXPECTED / 1.05 * (1.04 + 0.02 * share))
    assert "between 200 and 300" in between.notes[0]
    only = read_wind([FULL.sel(level=[200, 850])], None, TIMES[1])
    assert (only.level_hpa, "only cruise level" in only.notes[0]) == (200, True)
    assert "2 members" in read_wind([xr.concat([FIELD, FIELD], "member")]).notes[0]
    feet = FIELD.drop_vars("level").expand_dims(altitude=[34_000.0])
    feet["altitude"].attrs["units"] = "ft"
    assert read_wind([feet]).level_hpa == pytest.approx(250, abs=0.1)


def test_a_region_may_cross_either_seam():
    for lon, inside in ((np.r_[340:360:2, 0:30:2], -5.0), (np.r_[160:200:2], -175.0)):
        wind = read_wind([FIELD.sel(lon=lon)])
        assert list(wind.covers(np.array([40, 40]), np.array([inside, 90]))) == [True, False]
        assert wind.at(40, inside) == pytest.approx(read_wind([FIELD]).at(40, inside))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (FIELD[["u"]], "no v wind.* repeat --wind"),
        (FIELD.rename(u="u10", v="v10").drop_vars("level"), "no u or v wind aloft"),
        (FULL.sel(level=[850]), "850 hPa, and none at 250"),
        (FULL.assign_coords(level=[60, 61, 62, 63]), "pressure levels"),
        (FULL.assign_coords(time=TIMES + pd.Timedelta(days=30)), "but --wind-time is"),
        (in_units("u", "K", 1), "not a known unit"),
        (FULL * np.nan, "no area of wind"),
        (FULL.rename(lat="y", lon="x"), "grid of latitudes"),
    ],
)
def test_what_cannot_be_used_is_refused(data, words):
    with pytest.raises(FlowplanError, match=words):
        at_places(data)


@pytest.mark.parametrize(
    "content", [None, b"", b"lat,lon,u,v", b"CDF\x01\0\0", b"\x89HDF\r\n", b"GRIB\0"]
)
def test_a_damaged_file_is_bad_input(tmp_path, capsys, content):
    if content is not None:
        (tmp_path / "wind.nc").write_bytes(content)
    assert main(["wind", str(tmp_path / "wind.nc")]) == 2
    assert "wind.nc" in capsys.readouterr().err


def test_grib_names_its_extra(tmp_path, monkeypatch):
    (tmp_path / "gfs").write_bytes(b"GRIB")
    monkeypatch.setitem(sys.modules, "cfgrib", None)
    with pytest.raises(FlowplanError, match=r"flowplan\[grib\]"):
        read_wind([str(tmp_path / "gfs")])


def test_the_command_shows_what_was_read(capsys):
    assert main(["wind", "example", "--at=-46,20"]) == 0
    assert "Level      250 hPa" in capsys.readouterr().out
    assert main(["wind", "example", "--at=north"]) == 2


@pytest.mark.parametrize("row", range(12))
def test_reference_forms(shared, tmp_path, capsys, row):
    case = json.loads((shared / "wind/forms/expected.json").read_text())[row]
    paths = [shutil.copy(shared / "wind/forms" / name, tmp_path) for name in case["files"]]
    place = ["--at={},{}".format(*case["at"])] if "at" in case else []
    status, printed = main(["wind", *paths, *case["args"], *place, "--json"]), capsys.readouterr()
    assert len(list(tmp_path.iterdir())) == len(paths)  # no index is left beside them
    if "refused_naming" in case:
        assert (status, case["refused_naming"] in printed.err) == (2, True)
    for name in ("u_m_per_s", "v_m_per_s") if place else ():
        assert json.loads(printed.out)[name] == pytest.approx(case[name], abs=0.1)
