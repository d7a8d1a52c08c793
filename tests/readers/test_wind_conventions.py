"""What a netCDF file or a Zarr store says of its wind, by the CF conventions or by custom."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import tarfile
import zipfile

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from flowplan import FlowplanError
from flowplan.readers import sources
from flowplan.readers.wind.field import read_wind
from tests.support.winds import tiny

pytestmark = pytest.mark.filterwarnings("error")

HPA = (250.0, {"units": "hPa"})
SINCE = {"units": "hours since 2026-07-14"}
VALID, START = (SINCE | {"standard_name": own} for own in ("time", "forecast_reference_time"))
PERIOD = {"units": "hours", "standard_name": "forecast_period"}


@pytest.fixture
def read(tmp_path):
    """Through files, so that nothing is decoded beforehand."""

    def read(*datasets, time=None, level_hpa=None, flying=None):
        paths = [str(tmp_path / f"{number}.nc") for number in range(len(datasets))]
        for dataset, path in zip(datasets, paths, strict=True):
            dataset.to_netcdf(path, engine="h5netcdf")
        time, flying = (own and pd.Timestamp(own) for own in (time, flying))
        return read_wind(paths, level_hpa, time, flying)

    return read


def eastward(wind):
    return pytest.approx(wind.at(50, -30)[0], abs=0.01)


def described(dataset, **attrs):
    return dataset.assign({name: dataset[name].assign_attrs(attrs) for name in "uv"})


def along(dataset, dimension, **axes):
    return dataset.assign_coords({name: (dimension, *own) for name, own in axes.items()})


@pytest.mark.parametrize(
    "data",
    [
        tiny(time=(6, VALID), forecast_period=(6, PERIOD)),
        tiny(time=(6, SINCE), reftime=(0, START), forecast_period=(6, PERIOD)),
        tiny(time=(6, SINCE | {"long_name": "verification time"}), step=(6, PERIOD)),
        tiny(time=(0, START), step=(6, PERIOD)),
        tiny(time=(0, SINCE), step=np.timedelta64(6, "h")),
        tiny([1, 30], time=(0, VALID), step=([0, 6], PERIOD)),
        tiny([1, 30], time=(0, START), step=([0, 6], {"long_name": "lead time (hours)"})),
        tiny([1, 30], init_time=(0, SINCE), forecast_hour=[0, 6]),
        tiny([1, 30], time=(0, START), lead=([0, 360], {"units": "min"})),
        along(tiny([1, 30], time=([3, 6], SINCE)), "time", step=([3, 6], PERIOD)),
        tiny([[30, 2], [1, 3]], time=([6, 0], START), step=([0, 6], PERIOD)),
        tiny([[1, 30], [np.nan, 2]], time=([0, 6], START), step=([0, 6], PERIOD)),
        tiny([1, 30], time=([20260714.0, 20260714.25], {"units": "day as %Y%m%d.%f"})),
        tiny(time=(1, {"units": "hours since 2026-07-14 00:00 -05:00"})),
        tiny(time=(6, VALID)).assign(age=((), 1, {"units": "years since the flood"})),
    ],
)
def test_the_valid_time_is_found(read, data):
    wind = read(data, time="2026-07-14T06:00")
    assert (wind.time, eastward(wind)) == (pd.Timestamp("2026-07-14T06:00"), 30)


def test_the_latest_forecast_counts_in_any_order_of_files(read):
    runs = [
        tiny(u, time=(6, VALID), reftime=(hour, START), level=HPA) for u, hour in ((1, 0), (2, 3))
    ]
    assert (eastward(read(*runs)), eastward(read(*runs[::-1]))) == (2, 2)


@pytest.mark.parametrize(
    ("calendar", "day"), [("noleap", 59), ("365_day", 59), ("all_leap", 60), ("360_day", 60)]
)
def test_other_calendars_keep_their_dates(read, calendar, day):
    days = np.arange(55, 65)
    data = tiny(days, time=(days, {"units": "days since 2300-01-01", "calendar": calendar}))
    wind = read(data, time="2300-03-01")
    assert (wind.time, eastward(wind)) == (pd.Timestamp("2300-03-01"), day)
    assert "calendar" in " ".join(wind.notes)
    decoded = xr.decode_cf(data, decode_times=xr.coders.CFDatetimeCoder(use_cftime=True))
    assert eastward(read_wind([decoded], None, wind.time)) == day


def test_times_may_be_counted_in_months_or_from_the_year_one(read):
    monthly = tiny([1, 2], time=([5, 6], {"units": "months since 2026-01-01"}))
    assert eastward(read(monthly, time="2026-07-01")) == 2
    ncep = tiny(time=(17_067_072, {"units": "hours since 1-1-1 00:00:0.0"}))
    assert read(ncep).time == pd.Timestamp("1948-01-01")


MONTHS = np.arange(1, 13)
FIRSTS = 24 * (pd.date_range("2001", periods=12, freq="MS").day_of_year - 1) - 15_769_752


@pytest.mark.parametrize(
    "axis",
    [
        {"month": MONTHS},
        {"time": (FIRSTS, {"units": "hours since 1800-01-01", "climatology": "bounds"})},
    ],
)
def test_a_climatology_gives_the_month_of_the_flights(read, axis):
    data = tiny(MONTHS, level=HPA, **axis)
    wind = read(data, flying="2026-07-30")
    assert (eastward(wind), wind.time, "July" in wind.notes[0]) == (7, None, True)
    assert eastward(read(data, time="2031-02-01", flying="2026-07-30")) == 2
    with pytest.raises(FlowplanError, match=r"climatology by month.*--wind-time"):
        read(data)


@pytest.mark.parametrize(
    "axis",
    [
        {"level": ([300, 340, 390], {"long_name": "Flight Level"})},
        {"level": ([300, 340, 390], {"long_name": "flight level", "units": "100 ft"})},
        {"z": ([300, 340, 390], {"units": "FL"})},
        {"flight_level": [300, 340, 390]},
        {"z": ([30_000, 34_000, 39_000], {"standard_name": "altitude", "units": "feet"})},
        {"z": ([300, 250, 200], {"standard_name": "air_pressure"})},
        {"z": ([30_000, 25_000, 20_000], {"long_name": "pressure", "units": "1"})},
        {"plev": ([300, 250, 200], {"long_name": "from model levels", "units": "hPa"})},
        {"lev": ([300, 250, 200], {"long_name": "vertical level", "units": "hPa"})},
        {"level": [300, 250, 200]},
    ],
)
def test_levels_are_known_by_any_of_their_labels(read, axis):
    wind = read(tiny([20, 30, 40], **axis))
    assert (wind.level_hpa, eastward(wind)) == (250, 30)


def test_a_flight_level_serves_for_the_pressure_that_it_rounds_to(read):
    assert read(tiny(fl=340), level_hpa=250).level_hpa == pytest.approx(249.99)


@pytest.mark.parametrize(
    ("suffix", "long_name"),
    [
        ("250", "wind at 250 mbar pressure surface"),
        ("a", "wind on 250 hPa surface"),
        ("_FL340", ""),
    ],
)
def test_the_level_may_be_in_a_name(read, suffix, long_name):
    data = described(tiny(height=(2.0, {"units": "m"})), long_name=long_name)
    wind = read(data.rename(u=f"U{suffix}", v=f"V{suffix}"))
    assert wind.level_hpa == pytest.approx(250, abs=0.02)


def test_a_surface_wind_is_passed_over_though_it_shares_the_level(read):
    data = tiny(level=HPA)
    attrs = {"standard_name": "eastward_wind", "long_name": "Eastward Near-Surface Wind"}
    assert eastward(read(data.assign(uas=(data["u"] / 9).assign_attrs(attrs)))) == 30


@pytest.mark.parametrize(
    ("units", "m_per_s"),
    [
        *((own, 1) for own in ("meter second-1", "metres per sec", "m.s^{-1}", "M/S", "m·s⁻¹")),
        ("kilometer hour-1", 1 / 3.6),
        ("nautical_miles/hour", 1852 / 3600),
        ("centimeters/second", 0.01),
    ],
)
def test_units_are_a_length_over_a_time(read, units, m_per_s):
    assert eastward(read(described(tiny(30 / m_per_s), units=units))) == 30


def test_axes_may_be_plain_variables(read):
    data = tiny([20, 30], k=[0, 1]).rename_dims(lat="j", lon="i").drop_vars("k")
    data = data.drop_indexes(["lat", "lon"]).reset_coords().rename(lat="a", lon="b")
    data["a"].attrs["units"], data["b"].attrs["standard_name"] = "degree_N", "longitude"
    assert eastward(read(data.assign(c=("k", [300, 250], {"units": "hPa"})))) == 30


def test_a_level_and_a_time_need_not_be_listed_as_coordinates(read):
    wind = read(tiny(level=(200, {"units": "hPa"}), time=(6, SINCE)).reset_coords())
    assert (wind.level_hpa, wind.time) == (200, pd.Timestamp("2026-07-14T06:00"))


ROTATED = {"grid_mapping_name": "rotated_latitude_longitude"}
CAM = {"long_name": "hybrid level at midpoints (1000*(A+B))", "units": "hPa"}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (tiny(level=([60, 75, 90], {"long_name": "model_level_number"})), "model levels"),
        (tiny(level=[60, 75, 130]), "model levels"),
        (tiny(level=78), "model levels"),
        (tiny(lev=([192.5, 226.5, 266.5], CAM)), "model levels"),
        (tiny(lev=([0.2, 0.3], {"formula_terms": "a: a b: b"})), "model levels"),
        (tiny(lev=([44, 45], {"units": "layer"})), "model levels"),
        (tiny(pfull=([240.1, 260.3], {"units": "mb"})), "model levels"),
        (tiny(level=[240, 300, 340]), "flight levels or heights. Set its `units`"),
        (tiny(level=[24_000, 34_000]), "flight levels or heights"),
        (tiny(height=[9000, 10_000]), "flight levels or heights"),
        (tiny(time=(0, START), step=[0, 6]), r"steps \(step\).*`units`"),
        (tiny(time=(0, {"units": "hours since launch"})), "give no dates"),
        (tiny(season=["DJF", "JJA"]), "2 values of season.*Select one"),
        (described(tiny(), cell_methods="realization: standard_deviation"), "standard deviation"),
        (described(tiny(), cell_methods="time: maximum"), "maximum"),
        (described(tiny(), GRIB_dataType="es"), "spread"),
        (described(tiny(), long_name="wind anomaly"), "anomaly"),
        (tiny().rename(u="u_spread", v="v_spread"), "spread"),
        (described(tiny(), grid_mapping="pole").assign(pole=((), 0, ROTATED)), "on a rotated grid"),
        (
            tiny().pipe(
                lambda own: own.assign_coords(
                    lat=own["lat"].assign_attrs(standard_name="grid_latitude")
                )
            ),
            "on a rotated grid",
        ),
    ],
)
def test_what_is_not_a_wind_on_known_axes_is_refused(read, data, words):
    with pytest.raises(FlowplanError, match=words):
        read(data)


def test_a_mean_is_taken_and_its_spread_is_not(read):
    spread = described(tiny(3, 3), cell_methods="number: standard_deviation")
    both = spread.merge(tiny().rename(u="u_mean", v="v_mean"))
    assert eastward(read(both)) == 30
    wind = read(spread, tiny())
    assert (eastward(wind), "0.nc, so it is not used" in wind.notes[0]) == (30, True)


@pytest.mark.parametrize(
    "parts",
    [
        [tiny(u, number=number) for number, u in enumerate((10, 20, 60))],
        [tiny(10, number=0), tiny([20, 60], number=[1, 2])],
        [tiny(u).assign_attrs(variant_label=f"r{u}i1p1f1") for u in (10, 20, 60)],
        [tiny([10, 20, 60], run=([1, 2, 3], {"standard_name": "realization"}))],
        [tiny([10, 20, 60], number=[0, 1, 2]), tiny(10, number=0), tiny(30)],
    ],
)
def test_each_member_counts_once_wherever_it_is(read, parts):
    wind = read(*parts)
    assert (eastward(wind), "3 members" in wind.notes[-1]) == (30, True)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ([tiny(10), tiny(20)], "different winds.*only one"),
        ([tiny(10), tiny([20, 60], number=[1, 2])], "different winds"),
        ([tiny(10, number=1), tiny(20, number=2)[["u"]]], "different members"),
    ],
)
def test_winds_that_disagree_are_refused(read, parts, words):
    with pytest.raises(FlowplanError, match=words):
        read(*parts)


def test_files_may_overlap_where_they_agree(read):
    assert eastward(read(tiny(30), tiny(30.02))) == 30


def with_hole(path, stored, mark, width=2, **attrs):
    """Written without xarray, which would mend the attributes."""
    tiny().drop_vars("u").to_netcdf(path, engine="h5netcdf")
    values = np.full((5, 7), stored)
    values[2 : 2 + width, 3 : 3 + width] = mark
    with h5netcdf.File(path, "a") as file:
        file.create_variable("u", ("lat", "lon"), data=values).attrs.update(attrs)
    return read_wind([str(path)]).m_per_s[..., 0]


PACKED = {"scale_factor": 0.01, "add_offset": 20.0}


@pytest.mark.parametrize(
    ("stored", "mark", "attrs"),
    [
        (np.float32(30), -99.9, {"missing_value": -99.9}),
        (np.float64(30), -99.9, {"missing_value": np.float32(-99.9)}),
        (np.float32(30), -88, {"missing_value": [-88.0, -77.0]}),
        (np.float32(30), -88, {"missing_value": "-88"}),
        (np.float32(30), 200, {"valid_range": [-125.0, 160.0]}),
        (np.float32(30), -200, {"valid_min": -125.0}),
        (np.float32(30), 9.96921e36, {}),
        (np.float32(30), -9999, {}),
        (np.int16(1000), -32767, PACKED),
        (np.int16(1000), 20_000, PACKED | {"valid_range": np.int16([-15_000, 15_000])}),
        (np.int16(1000), 20_000, PACKED | {"valid_range": np.float32([-125, 160])}),
    ],
)
def test_missing_values_are_a_gap(tmp_path, stored, mark, attrs):
    u = with_hole(tmp_path / "wind.nc", stored, mark, **attrs)
    assert (np.isnan(u).sum(), np.nanmin(u), np.nanmax(u)) == pytest.approx((4, 30, 30))


def test_what_only_resembles_a_mark_is_wind(tmp_path):
    least = with_hole(tmp_path / "a.nc", np.int16(0), -32767, width=1, scale_factor=0.001)
    stale = with_hole(tmp_path / "b.nc", np.float32(30), 40, valid_range=np.int16([-32765, -1265]))
    assert (least.min(), stale.max()) == pytest.approx((-32.767, 40))


def store_without_a_chunk(path, zarr_format, **encoding):
    encoding = dict.fromkeys("uv", encoding | {"chunks": (2, 3)})
    tiny(v=0).to_zarr(
        path,
        zarr_format=zarr_format,
        encoding=encoding,
        consolidated=False,
        write_empty_chunks=True,
    )
    assert read_wind([str(path)]).at(50, -30) == pytest.approx([30, 0])
    (path / ("u/1.1" if zarr_format == 2 else "u/c/1/1")).unlink()
    return [str(path)]


@pytest.mark.parametrize(
    ("zarr_format", "encoding"),
    [
        (2, {"_FillValue": None}),
        (3, {"_FillValue": None, "fill_value": 0.0}),
        (3, {"dtype": "int16", "_FillValue": -32767, "fill_value": 0} | PACKED),
    ],
)
def test_a_lost_chunk_is_not_calm_air(tmp_path, zarr_format, encoding):
    with pytest.raises(FlowplanError, match=r"missing the chunk u/.*Copy the store again"):
        read_wind(store_without_a_chunk(tmp_path / "w", zarr_format, **encoding))


@pytest.mark.parametrize("encoding", [{}, {"dtype": "int16", "_FillValue": -32767} | PACKED])
def test_a_chunk_that_reads_as_missing_is_a_gap(tmp_path, encoding):
    wind = read_wind(store_without_a_chunk(tmp_path / "w", 2, **encoding))
    assert np.isnan(wind.m_per_s).sum() == 6


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("README", "Converted from GRIB by hand.")
        archive.writestr("__MACOSX/._wind", b"CDF\x01")
        archive.writestr("data/wind.f000", content)
    return packed.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("data/wind")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


PACKINGS = [
    gzip.compress,
    lambda content: bz2.compress(content, 1),
    lzma.compress,
    zipped,
    tarred,
    lambda content: zipped(bz2.compress(content)),
]


@pytest.mark.parametrize("pack", PACKINGS)
def test_packed_files_are_read_within_the_limit_of_size(tmp_path, monkeypatch, pack):
    (path := tmp_path / "wind").write_bytes(packed := pack(bytes(tiny().to_netcdf(engine="scipy"))))
    assert eastward(read_wind([str(path)])) == 30
    with monkeypatch.context() as patch:
        patch.setattr(sources, "MOST_BYTES", 500)
        with pytest.raises(FlowplanError, match="wind holds more than"):
            read_wind([str(path)])
    path.write_bytes(packed[: len(packed) // 2])
    with pytest.raises(FlowplanError, match="download it again"):
        read_wind([str(path)])


def test_no_library_warns_on_the_terminal(tmp_path):
    data = tiny(level=HPA, time=([0], {"units": "days since 0001-01-01"}))
    data["u"].attrs["missing_value"] = [-88.0, -77.0]
    data.to_netcdf(tmp_path / "a.nc", engine="scipy")
    data.rename(lat="y").to_netcdf(tmp_path / "b.nc", engine="scipy")
    script = "from flowplan.cli import main; print(main(['wind', 'a.nc']), main(['wind', 'b.nc']))"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.endswith("0 2\n")
    assert "Warning" not in done.stderr


def test_the_reader_is_imported_only_for_a_wind():
    script = (
        "import sys, flowplan.cli.commands, flowplan.runs.driver;"
        "flowplan.route(['JFK-LHR:B772']);"
        "print({'flowplan.readers.wind', 'cftime', 'cfgrib'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "set()\n"
