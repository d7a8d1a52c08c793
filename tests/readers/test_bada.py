import math
import re
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

from flowplan.errors import FlowplanError
from flowplan.readers.bada import read_bada

KM_PER_NM = 1.852
UNUSED = "CD 0 /\n"
OPF = (
    "CD ZZ1___ 2 engines {engine} H /\n"
    "CC Paper plane with two engines    wake /\n"
    "CD .15E+03 .10E+03 .20E+03 .40E+02 .1 /\n"
    "CD 330 .85 {ceiling_ft} 33000 -30 /\n"
    "CD 5 300 1.3 .8 0 /\n"
    "CD 1 CR Clean 150 .02 .05 0 /\n"
    f"{UNUSED * 13}"
    "CD .6 1000 /\n"
    f"{UNUSED}"
    "CD .95 0 0 0 0 /\n"
    f"{UNUSED}"
)
APF = "CD  LO 290 290 70  250 290 70  70 280 280 /\nCD  AV 300 300 78  250 310 80  79 290 290 /\n"
SYNONYMS = "CD * ZZ2  ACME   Mark 2    ZZ1___  Y /\nCD * ZZ3  ACME   Prop    PROP__  Y /\n"


def write(folder, ceiling_ft=41_000, climbs_to_ft=41_000):
    ptf = "".join(
        f"{level:3} | | 360 9 {2000 * (100 * level <= climbs_to_ft)} 9 99 | 300 2500 9\n"
        for level in range(0, ceiling_ft // 100 + 1, 20)
    )
    files = {
        "ZZ1___.OPF": OPF.format(engine="Jet", ceiling_ft=ceiling_ft),
        "ZZ1___.APF": APF,
        "ZZ1___.PTF": ptf,
        "PROP__.OPF": OPF.format(engine="Turboprop", ceiling_ft=25_000),
        "SYNONYM.NEW": SYNONYMS,
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture(scope="module")
def dummy():
    if (spec := find_spec("pyBADA")) is None:
        pytest.skip("pyBADA, which holds the dummy BADA 3 files, is not installed")
    return Path(spec.submodule_search_locations[0]) / "aircraft" / "BADA3" / "DUMMY"


def test_figures_follow_the_paper(tmp_path):
    density, speed, gravity = 0.34833, 0.8 * 295.07, 9.80665  # at 37,000 ft, in SI units
    lift = 150_000 * gravity / (density / 2 * speed**2 * 300)
    fuel_per_s = gravity * 0.95 * 0.6 / 60_000 * (1 + 3.6 * speed / KM_PER_NM / 1000)
    gamma_si = math.sqrt(density * 300 / 2) * fuel_per_s * (0.02 + 0.05 * lift**2) / math.sqrt(lift)
    gamma = 1000 * gamma_si / math.sqrt(gravity)  # from newtons and metres
    figures = read_bada(write(tmp_path)).loc["ZZ1"].to_dict()
    assert figures.pop("name") == "Paper plane"
    # Burn is (v + A/v³)(1 + v/B) in units of the cruise speed, where A is induced over parasitic.
    a, b = 0.05 * lift**2 / 0.02, 1000 * KM_PER_NM / (3.6 * speed)
    assert figures.pop("speed_penalty") == pytest.approx(
        (6 * a + (1 + 3 * a) / b) / ((1 + a) * (1 + 1 / b)), rel=1e-3
    )
    assert figures == pytest.approx(
        {
            "min_speed_kmh": 0.9 * 3.6 * speed,
            "max_speed_kmh": 1.05 * 3.6 * speed,
            "zero_fuel_mass_kg": 128_000,
            "gamma": gamma,
            "fuel_kg_per_km": gamma * math.sqrt(150_000),
            "speed_kmh": 3.6 * speed,
            "climb_km": 37_000 / 2000 * 6 * KM_PER_NM,
            "descent_km": 37_000 / 2500 * 5 * KM_PER_NM,
        },
        rel=1e-4,
    )


@pytest.mark.parametrize("limit", ["ceiling_ft", "climbs_to_ft"])
def test_a_low_ceiling_lowers_the_cruise(tmp_path, limit):
    jet = read_bada(write(tmp_path, **{limit: 20_000})).loc["ZZ1"]
    assert jet["climb_km"] == pytest.approx(60 * KM_PER_NM)
    assert jet["speed_kmh"] / KM_PER_NM == pytest.approx(413, abs=0.5)  # 310 kt, not Mach 0.8


def test_the_envelope_narrows_the_speed_range(tmp_path):
    opf = write(tmp_path) / "ZZ1___.OPF"
    opf.write_text(opf.read_text().replace("330 .85", "330 .82").replace("Clean 150", "Clean 190"))
    jet = read_bada(tmp_path).loc["ZZ1"]
    assert jet["max_speed_kmh"] / jet["speed_kmh"] == pytest.approx(0.82 / 0.8)
    assert jet["min_speed_kmh"] / jet["speed_kmh"] == pytest.approx(
        0.765 / 0.8, abs=0.004
    )  # 247 kt


def test_synonyms_of_jets_are_rows(tmp_path):
    table = read_bada(write(tmp_path))
    assert table["name"].to_dict() == {"ZZ1": "Paper plane", "ZZ2": "ACME Mark 2"}
    assert len(table.drop(columns="name").drop_duplicates()) == 1
    (tmp_path / "SYNONYM.NEW").unlink()
    assert read_bada(tmp_path).index.tolist() == ["ZZ1"]


def test_case_and_line_ends_do_not_matter(tmp_path):
    expected = read_bada(write(tmp_path))
    for path in list(tmp_path.iterdir()):
        path.write_text(path.read_text(), newline="\r\n")
        path.rename(path.with_name(path.name.lower()))
    pd.testing.assert_frame_equal(read_bada(tmp_path), expected)


@pytest.mark.parametrize("name", ["ZZ1___.OPF", "ZZ1___.APF", "ZZ1___.PTF"])
def test_a_missing_file_is_named(tmp_path, name):
    (write(tmp_path) / name).unlink()
    with pytest.raises(FlowplanError, match=f"{name} is missing. Copy"):
        read_bada(tmp_path)


@pytest.mark.parametrize(
    ("name", "pattern", "damage"),
    [
        *((name, "(?s).*", "") for name in ("ZZ1___.OPF", "ZZ1___.PTF", "SYNONYM.NEW")),
        ("ZZ1___.OPF", "CD 5 .*\n", ""),
        ("ZZ1___.OPF", "5 300", "5"),
        ("ZZ1___.OPF", "5 300", "5 nan"),
        ("ZZ1___.OPF", "1000", "0"),
        ("ZZ1___.OPF", "Jet", "J?t"),
        ("ZZ1___.APF", "310", "3x0"),
        ("ZZ1___.PTF", "(?s)\n300.*", ""),
        ("ZZ1___.PTF", "^.*\n", ""),
        ("ZZ1___.PTF", "2500", "0"),
        ("SYNONYM.NEW", "ZZ1___", ""),
    ],
)
def test_a_damaged_file_is_named(tmp_path, name, pattern, damage):
    path = write(tmp_path) / name
    path.write_text(re.sub(pattern, damage, path.read_text()))
    with pytest.raises(FlowplanError, match=f"{name} is damaged: .* Copy"):
        read_bada(tmp_path)


def test_the_wrong_folder_is_refused(tmp_path):
    with pytest.raises(FlowplanError, match="has no OPF file of a jet"):
        read_bada(tmp_path)
    with pytest.raises(FlowplanError, match="Check the path"):
        read_bada(tmp_path / "absent")


@pytest.mark.parametrize("model", ["BZJT__", "J2M___", "J2H___", "J4H___"])
def test_cruise_agrees_with_the_performance_table_to_its_rounding(dummy, model):
    row = re.search(r"^370 \|(.*?)\|", (dummy / f"{model}.PTF").read_text(), re.MULTILINE)
    speed_kt, _, fuel_kg_per_min, _ = map(float, row[1].split())
    jet = read_bada(dummy).loc[model.rstrip("_")]
    assert jet["speed_kmh"] / KM_PER_NM == pytest.approx(speed_kt, abs=0.5)
    assert jet["fuel_kg_per_km"] * jet["speed_kmh"] / 60 == pytest.approx(fuel_kg_per_min, abs=0.05)


def test_the_dummy_release_yields_only_jets(dummy):
    table = read_bada(dummy)
    assert table.loc["A333", "name"] == "AIRBUS A330-301"
    assert table.loc["A333", "gamma"] == table.loc["J2H", "gamma"]
    assert not {"AT43", "TP2M", "SR22", "GA"} & set(table.index)
    assert table[["climb_km", "descent_km"]].stack().between(100, 400).all()
