import gzip
import hashlib
import io
import json
import platform
import subprocess
from pathlib import Path

import fsspec
import numpy as np
import pandas as pd
import pytest

import flowplan
from flowplan.cli import main
from flowplan.model.options import Options
from flowplan.readers import fingerprints
from flowplan.runtime.progress import Progress
from flowplan.studies import inputs
from tests.readers.test_bada import write as write_bada
from tests.support.fleets import example
from tests.support.plans import released
from tests.support.winds import jets


@pytest.fixture(autouse=True)
def _with_a_list(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example(6).to_csv("list.csv", index=False)


def sha256(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def hashes(entries):
    return [(entry["role"], entry["name"], entry["sha256"]) for entry in entries]


def recorded(folder):
    return json.loads(Path(folder, "summary.json").read_text())["provenance"]


def read(source="list.csv", **options):
    return inputs.read(source, Options.parse(options), Progress(quiet=True)).inputs


def command(client, words):
    return main([*words.split(), f"--scheduler={client.scheduler.address}", "--quiet"])


def test_a_run_and_its_replan(client):
    Path("study.toml").write_text('flights = "list.csv"\nmax_size = 2\nsolver = "highs"\n')
    assert command(client, "run --config study.toml --out first") == 0
    about = recorded("first")
    assert (about["flowplan"], about["python"]) == (flowplan.__version__, platform.python_version())
    assert about["libraries"]["numpy"] == np.__version__
    assert about["solver"] == {"name": "highs", "version": about["libraries"]["highspy"]}
    files = {"flights": "list.csv", "config": "study.toml"}
    assert hashes(about["inputs"]) == [(role, name, sha256(name)) for role, name in files.items()]

    Path("list.csv").rename("moved.csv")  # which is the same study
    assert command(client, "run moved.csv --max-size 2 --out first") == 0
    first = hashes(recorded("first")["inputs"])
    assert first == [("flights", "moved.csv", sha256("moved.csv"))]
    example(6)[["flight_id"]][:1].assign(delay_min=9).to_csv("news.csv", index=False)
    assert command(client, "replan first --updates news.csv --out second") == 0
    updates = "updates", "news.csv", sha256("news.csv")
    assert hashes(recorded("second")["inputs"]) == [*first, updates]


def test_a_replan_of_an_earlier_release(client, tmp_path):
    old = released("0.2.0", "season/2026-07-14", tmp_path)
    new = old.replan(pd.DataFrame({"flight_id": []}), client=client, quiet=True)
    flights, updates = new.summary["provenance"]["inputs"]
    assert "flowplan 0.2.0 read it" in flights["note"]
    assert (updates["name"], updates["sha256"]) == ("DataFrame", None)


@pytest.mark.parametrize(
    ("varied", "folder"),
    [
        ("--max-shift 10,60", "max_shift-10"),
        ("--lead rotate,fixed", "lead-fixed"),
        ("--date 2026-07-14..2026-07-15", "2026-07-15"),
    ],
)
def test_the_plans_of_a_sweep(client, varied, folder):
    Path("study.toml").write_text("max_size = 2\n")
    assert command(client, f"sweep list.csv --config study.toml {varied} --out all") == 0
    found = [entry["sha256"] for entry in recorded(f"all/{folder}")["inputs"]]
    assert found == [sha256("list.csv"), sha256("study.toml")]


def test_every_side_file():
    ring = [[-40, 10], [-39, 10], [-39, 11], [-40, 10]]
    files = {
        "aircraft": ("types.csv", "type,speed_kmh\nA333,850\n"),
        "airports": ("ports.csv", "code,lat,lon\nXXX,1,2\n"),
        "alliances": ("teams.csv", "airline,alliance\nBA,one\nAA,one\n"),
        "wake": ("wake.csv", "leader,follower,saving_percent\n*,*,5\n"),
        "zone": ("zone.geojson", json.dumps({"type": "Polygon", "coordinates": [ring]})),
    }
    for name, text in files.values():
        Path(name).write_text(text)
    options = {role: name for role, (name, _) in files.items()}
    found = read(**options | {"zone": ["zone.geojson", "north-atlantic"]}, partners="alliance")
    assert hashes(found)[1:] == [(role, name, sha256(name)) for role, name in options.items()]


def test_a_shapefile_counts_with_the_files_beside_it():
    shapefile = pytest.importorskip("shapefile")
    with shapefile.Writer("area") as file:
        file.field("name", "C")
        file.poly([[[-40, 10], [-39, 11], [-39, 10], [-40, 10]]])
        file.record("range")
    Path("area.prj").write_text(pytest.importorskip("pyproj").CRS(4326).to_wkt("WKT1_ESRI"))
    found = hashes(read(zone="area.shp"))
    assert {("zone", name, sha256(name)) for name in ("area.shp", "area.dbf", "area.prj")} <= set(
        found
    )


def test_a_bada_folder_counts_by_the_files_that_were_read(tmp_path):
    (folder := tmp_path / "bada").mkdir()
    write_bada(folder)
    listing = "".join(f"{sha256(path)}  {path.name}\n" for path in sorted(folder.iterdir()))
    (folder / "README").write_text("Never read.")
    assert read(aircraft="bada/")[1]["sha256"] == hashlib.sha256(listing.encode()).hexdigest()


def test_standard_input_is_hashed_as_it_came(monkeypatch):
    data = gzip.compress(Path("list.csv").read_bytes())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert hashes(read("-")) == [("flights", "standard input", hashlib.sha256(data).hexdigest())]


def test_what_was_in_memory_says_so():
    (entry,) = read(example(3))
    assert (entry["name"], entry["sha256"]) == ("DataFrame", None)
    assert "in memory" in entry["note"]
    found = hashes(read(flowplan.read_flights("list.csv")))
    assert found == [("flights", "list.csv", sha256("list.csv")), ("flights", "DataFrame", None)]


def test_a_url_is_fetched_once_and_keeps_its_secret(monkeypatch):
    opened, data = [], Path("list.csv").read_bytes()
    monkeypatch.setattr(
        "flowplan.readers.sources.open_url",
        lambda url: opened.append(url) or io.BytesIO(data),
    )
    found = read("https://me:secret@127.0.0.1/list.csv?token=secret")
    assert hashes(found) == [("flights", "https://127.0.0.1/list.csv", sha256("list.csv"))]
    assert len(opened) == 1


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_winds(monkeypatch):
    def wind(source):
        return read(wind=source, max_size=2)[1]

    jets(1).to_netcdf("old.nc", engine="scipy")
    jets(1).to_netcdf("new.nc", engine="h5netcdf")
    jets(1).to_zarr("wind.zarr")
    assert wind("new.nc")["sha256"] == sha256("new.nc")
    jets(2).to_netcdf("new.nc", engine="h5netcdf")
    assert wind("new.nc")["sha256"] == sha256("new.nc")
    rule = "find * -type f | LC_ALL=C sort | xargs sha256sum | sha256sum"
    listed = subprocess.check_output(rule, shell=True, cwd="wind.zarr", text=True)
    assert wind("wind.zarr")["sha256"] == listed.split()[0]

    for name in ("old.nc", "new.nc"):
        fsspec.filesystem("memory").pipe_file(f"winds/{name}", Path(name).read_bytes())
    assert wind("memory://winds/old.nc")["sha256"] == sha256("old.nc")
    assert "only parts" in wind("memory://winds/new.nc")["note"]
    monkeypatch.setattr(fingerprints, "MOST_HASHED_BYTES", 1000)
    assert wind("new.nc")["sha256"] is None
