"""GRIB files, whose keys say what each message is."""

import bz2
from pathlib import Path

import eccodes
import numpy as np
import pandas as pd
import pytest

from flowplan import FlowplanError
from flowplan.readers.wind.field import read_wind

pytestmark = pytest.mark.filterwarnings("error")

GRID = {
    "Ni": 4,
    "Nj": 3,
    "latitudeOfFirstGridPointInDegrees": 60,
    "latitudeOfLastGridPointInDegrees": 40,
    "longitudeOfFirstGridPointInDegrees": 340,
    "longitudeOfLastGridPointInDegrees": 10,
    "iDirectionIncrementInDegrees": 10,
    "jDirectionIncrementInDegrees": 10,
}
MEMBER, DERIVED, PERCENTILE, PERIOD = (
    {"productDefinitionTemplateNumber": number} for number in (1, 2, 6, 8)
)


def messages(m_per_s, edition=2, **keys):
    """Of u and v, which are equal."""
    content = b""
    for name in "uv":
        handle = eccodes.codes_grib_new_from_samples(f"regular_ll_pl_grib{edition}")
        usual = {"shortName": name, "level": 250, "dataDate": 20260714, "dataTime": 0}
        for key, value in [*(GRID | usual | {"dataType": "fc"}).items(), *keys.items()]:
            eccodes.codes_set(handle, key, value)
        eccodes.codes_set_values(handle, np.broadcast_to(np.ravel(m_per_s), 12).astype(float))
        content += eccodes.codes_get_message(handle)
        eccodes.codes_release(handle)
    return content


@pytest.fixture
def read(tmp_path):
    def read(*contents, hour=None, level_hpa=None):
        paths = [str(tmp_path / str(number)) for number in range(len(contents))]
        for content, path in zip(contents, paths, strict=True):
            Path(path).write_bytes(content)
        time = None if hour is None else pd.Timestamp(2026, 7, 14, hour)
        return read_wind(paths, level_hpa, time)

    return read


def eastward(wind):
    return pytest.approx(wind.at(50, -10)[0], abs=0.01)


@pytest.mark.parametrize("edition", [1, 2])
def test_analyses_and_uneven_forecasts_share_a_file(read, edition):
    content = b"".join(
        messages(m_per_s, edition, **keys)
        for m_per_s, keys in [
            (1, {}),
            (2, {"dataType": "an"}),
            (3, {"dataTime": 600}),
            (4, {"step": 6}),
            (5, {"step": 12}),
            (6, {"dataTime": 600, "step": 3}),
        ]
    )
    assert [eastward(read(content, hour=hour)) for hour in (0, 6, 9, 12)] == [2, 3, 6, 5]


@pytest.mark.parametrize(("edition", "template"), [(1, {}), (2, PERIOD)])
def test_a_time_mean_is_used_only_for_want_of_an_instant(read, edition, template):
    mean = messages(7, edition, **template, stepType="avg", stepRange="0-6")
    wind = read(mean)
    assert (eastward(wind), wind.time.hour, "mean over" in wind.notes[0]) == (7, 6, True)
    assert eastward(read(mean + messages(8, edition), hour=6)) == 8


def test_members_are_averaged_within_and_across_files(read):
    control, *others = (
        messages(m_per_s, **MEMBER, number=number, dataType="pf" if number else "cf")
        for number, m_per_s in enumerate((10, 20, 60))
    )
    for wind in (read(control, *others), read(control + b"".join(others))):
        assert (eastward(wind), "3 members" in wind.notes[0]) == (30, True)


def test_a_mean_is_taken_and_its_spread_is_not(read):
    spread, mean = (messages(u, **DERIVED, derivedForecast=code) for u, code in ((3, 2), (30, 0)))
    assert eastward(read(spread + mean)) == 30
    assert eastward(read(messages(3, 1, dataType="es") + messages(30, 1, dataType="em"))) == 30


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"edition": 1, "dataType": "es"}, "spread"),
        (DERIVED | {"derivedForecast": 2}, "spread"),
        (DERIVED | {"derivedForecast": 9}, "extreme"),
        (PERCENTILE | {"percentileValue": 90}, "percentile"),
        (PERIOD | {"stepType": "max"}, "max over time"),
        ({"typeOfLevel": "hybrid", "level": 78}, "model levels"),
        ({"gridType": "rotated_ll"}, "rotated"),
    ],
)
def test_what_is_not_a_wind_on_known_axes_is_refused(read, keys, words):
    with pytest.raises(FlowplanError, match=words):
        read(messages(3, **keys))


def test_a_level_need_not_be_a_whole_number(read):
    keys = {"scaleFactorOfFirstFixedSurface": 0, "scaledValueOfFirstFixedSurface": 23_840}
    assert read(messages(3, **keys)).level_hpa == 238.4


FIELD = np.arange(12.0).reshape(3, 4)  # from the north-west
NORTHWARD = {"latitudeOfFirstGridPointInDegrees": 40, "latitudeOfLastGridPointInDegrees": 60}


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        (FIELD, {}),
        (FIELD[::-1], NORTHWARD | {"jScansPositively": 1}),
        (FIELD.T, {"jPointsAreConsecutive": 1}),
        ([FIELD[0], FIELD[1, ::-1], FIELD[2]], {"alternativeRowScanning": 1}),
    ],
)
def test_points_may_be_scanned_in_any_order(read, values, keys):
    wind = read(messages(values, **keys))
    assert list(wind.lon_deg) == [-20, -10, 0, 10]
    assert wind.m_per_s[::-1, :, 0] == pytest.approx(FIELD)


def test_a_bitmap_marks_a_gap(read):
    wind = read(messages(np.where(FIELD == 5, 9999, FIELD), bitmapPresent=1))
    assert np.argwhere(np.isnan(wind.m_per_s[..., 0])).tolist() == [[1, 1]]


def test_a_bulletin_may_have_a_heading_and_be_compressed(read):
    assert eastward(read(bz2.compress(b"YUXC25 KWBC 140000\r\r\n" + messages(30)))) == 30
