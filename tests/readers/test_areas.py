"""Built-in regions, and areas in the forms that people bring."""

import gzip
import json
import runpy
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapefile
import shapely

from flowplan import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.areas import outlines, regions
from flowplan.readers.areas.airspace import read_airspace
from tests.support.areas import box, collection, feature, written

KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://earth.google.com/kml/2.1"><Folder><Placemark><name>Île</name><MultiGeometry>
<Point><coordinates>11,41</coordinates></Point>
<Polygon><outerBoundaryIs><LinearRing><coordinates>
  10,40,0 20, 40,0 20,50,0
  10,50,0 10,40,0</coordinates></LinearRing></outerBoundaryIs>
<innerBoundaryIs><LinearRing><coordinates>14,44 16,44 16,46 14,46</coordinates></LinearRing>
</innerBoundaryIs></Polygon></MultiGeometry></Placemark></Folder></kml>"""
HOLED = shapely.Polygon(box(10, 40, 20, 50), [box(14, 44, 16, 46)])


def read(*sources):
    """Each area's shape by its name, and the notes."""
    airspace, notes = read_airspace(Options.parse({"avoid": list(sources)}))
    for area in airspace.closed:
        assert area.shape.is_valid
        assert area.shape.geom_type == "MultiPolygon"
        assert shapely.box(-180, -90, 180, 90).covers(area.shape)
    return {area.name: area.shape for area in airspace.closed}, " ".join(notes)


def whole(*sources):
    return shapely.union_all(list(read(*sources)[0].values()))


def holds(shape, *points):
    return [bool(shapely.intersects_xy(shape, lon, lat)) for lat, lon in points]


def write_shapefile(path, crs, rings):
    to_crs = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    with shapefile.Writer(str(path), encoding="cp1252") as writer:
        writer.field("AV_NAME", "C")
        writer.poly([[to_crs(*point) for point in ring] for ring in rings])
        writer.record("Île")
    path.with_suffix(".prj").write_text(pyproj.CRS(crs).to_wkt("WKT1_ESRI"))
    path.with_suffix(".cpg").write_text("1252")
    return path


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"layer/{file.name}")
    return path


@pytest.mark.parametrize(
    ("code", "inside", "outside"),
    [
        ("RU", [(56, 38), (54.8, 21), (70, -175), (89.9, 100)], [(53.9, 28), (80, -160)]),
        ("by", [(53.9, 28)], [(54.8, 21)]),
        ("UKBV", [(50.4, 30.5), (49.8, 24)], [(53.9, 28)]),  # with its upper region
        ("UKBVFIR", [(50.4, 30.5)], [(49.8, 24)]),
        ("US", [(40, -100), (85, -150), (20, 170), (20, -170)], [(20, 0), (55, -100)]),
        ("NZ", [(-41, 175), (-89.9, -150)], [(-41, 0)]),
        ("UZ", [(41.3, 69.3)], [(43.2, 76.9)]),
        ("North-Atlantic", [(55, -30), (35, -50), (70, -40)], [(51.5, 0), (85, -30)]),
    ],
)
def test_built_in_areas(code, inside, outside):
    areas, notes = read(code)
    (shape,) = areas.values()
    assert holds(shape, *inside, *outside) == [True] * len(inside) + [False] * len(outside)
    assert "not for navigation" in notes


def test_the_regions_leave_no_cap_at_the_north_pole():
    assert whole("RU,US,CA,GL").covers(shapely.box(-180, 89.01, 180, 90))


@pytest.mark.parametrize(
    ("code", "nearest"),
    [("RUS", "RU"), ("UK", "GB"), ("LU", "EBBU"), ("UKBB", "UKBV"), ("atlantic", "north-atlantic")],
)
def test_an_unknown_code_gets_the_nearest(code, nearest):
    with pytest.raises(FlowplanError, match=f"no built-in area .* nearest known: {nearest}"):
        read(code)


def test_placeholders_are_no_regions():
    with pytest.raises(FlowplanError, match="no built-in area XXXX"):
        read("XXXX")


def test_the_script_derives_the_regions_that_are_shipped(shared):
    script = Path(__file__).resolve().parents[2] / "scripts/derive_regions.py"
    derive = runpy.run_path(str(script))["outlines"]
    derived = derive(shared / "airspace/firs.geojson")
    assert list(derived) == list(regions._table().index)
    for code, shape in derived.items():
        assert (shape ^ regions.shapes_of(code)[0]).area < 1e-3, code


def test_built_in_areas_match_the_reference_cases(shared):
    cases = read(shared / "cases/closed.geojson", shared / "cases/north-atlantic.geojson")[0]
    for name, shape in cases.items():
        differing = whole(name.replace("NAT", "north-atlantic")) ^ shape
        assert differing.buffer(-0.3).is_empty, name  # theirs are wider, and coarser


def test_the_reference_forms(shared):
    forms = shared / "airspace/forms"
    for name, points in json.loads((forms / "expected.json").read_text()).items():
        found = holds(whole(forms / name), *points["inside"], *points["outside"])
        assert found == [True, True, False, False], name


def test_kml_and_kmz(tmp_path):
    (kml := tmp_path / "doc.kml").write_text(KML, encoding="utf-8")
    for path in (kml, zipped(tmp_path / "a.kmz", [kml])):
        areas, notes = read(path)
        assert areas["Île"].equals(HOLED)
        assert "a point beside the polygon is passed over" in notes


@pytest.mark.parametrize("crs", [4326, 3857])
def test_shapefiles_zipped_or_not(tmp_path, crs):
    rings = [box(10, 40, 20, 50)[::-1], box(14, 44, 16, 46)]
    path = write_shapefile(tmp_path / "a.shp", crs, rings)
    for source in (path, zipped(tmp_path / "z.zip", list(tmp_path.iterdir()))):
        assert (read(source)[0]["Île"] ^ HOLED).area < 0.01


def test_a_projected_ring_round_the_pole_keeps_its_straight_edges():
    class Frame:
        crs = pyproj.CRS(3995)
        __geo_interface__ = feature("cap", box(-1e6, -1e6, 1e6, 1e6))

    found = holds(whole(Frame()), (90, 0), (82, 180), (78, 45), (78, -135), (80, 0), (80, 180))
    assert found == [True] * 4 + [False] * 2


def test_geojson_that_names_its_coordinate_system(tmp_path):
    document = collection(feature("a", box(4e5, 5.5e6, 6e5, 5.7e6)))
    document["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    (path := tmp_path / "a.geojson.gz").write_bytes(gzip.compress(json.dumps(document).encode()))
    assert holds(whole(path), (50.5, 9), (50.5, 12)) == [True, False]


def test_features_with_one_name_are_one_area_and_others_are_numbered(tmp_path):
    features = [feature(name, box(x, 0, x + 1, 1)) for x, name in enumerate(["a", "a", None, "b"])]
    areas = read(written(tmp_path / "mine.json", *features))[0]
    assert {name: shape.area for name, shape in areas.items()} == {"a": 2, "mine-3": 1, "b": 1}
    assert whole(HOLED).equals(HOLED)


@pytest.mark.parametrize(
    ("ring", "area", "is_noted"),
    [
        (box(170, 0, -170, 10), 200, True),
        (box(170, 0, 190, 10), 200, False),
        (box(169, 0, -180, 10), 110, True),
        (box(-100, 0, 100, 10), 2000, False),
        (box(-180, 80, 180, 90), 3600, False),
        ([[0, -80], [90, -80], [180, -80], [-90, -80]], 3600, True),
    ],
)
def test_rings_at_180_and_round_a_pole(ring, area, is_noted):
    areas, notes = read(feature("a", ring))
    assert areas["a"].area == pytest.approx(area)
    assert ("is taken to cross 180°" in notes) == is_noted


def test_a_hole_across_180():
    shape = whole(feature("a", box(170, 0, -170, 10), box(-175, 4, 175, 6)))
    assert holds(shape, (5, 179), (5, -179), (2, 179), (5, -172)) == [False, False, True, True]


def test_a_ring_that_crosses_itself_is_repaired_to_all_that_it_encloses():
    areas, notes = read(feature("bow", [[0, 0], [2, 2], [2, 0], [0, 2]]))
    assert areas["bow"].area == 2
    assert "bow: a ring crosses itself" in notes
    turns = np.radians(144 * np.arange(5))
    star = np.column_stack([np.cos(turns), np.sin(turns)]).tolist()
    assert holds(whole(feature("star", star)), (0, 0)) == [True]
    keyhole = [*box(0, 0, 4, 4), *box(1, 1, 3, 3)[::-1]]
    assert whole(feature("keyhole", keyhole)).area == 12


def test_a_detailed_outline_is_simplified_within_its_tolerance(monkeypatch):
    detailed = shapely.Point(10, 50).buffer(5, quad_segs=5000)
    shape = whole(detailed)
    assert shapely.get_num_coordinates(shape) < 300
    assert shape.buffer(0.0051).covers(detailed)
    monkeypatch.setattr(outlines, "MOST_VERTICES", 20_000)
    with pytest.raises(FlowplanError, match="over the 20,000 vertices"):
        read(detailed)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"type": "Point", "coordinates": [0, 0]}, "has a point for a, and an area must be"),
        ({"type": "MultiLineString", "coordinates": []}, "has a line for a"),
        (feature("Japan", box(30, 130, 45, 145)), "latitude and longitude look swapped"),
        (feature("a", box(4e5, 5e6, 5e5, 6e6)), "If they are in metres"),
        (feature("a", [[0, 0], [1, 1]]), "not three or more points"),
        (feature("a", [[0, 0], [1, 1], [2, 2]]), "encloses nothing"),
        (feature("a", box(0, 0, 1, 1)) | {"geometry": None}, "has no polygon for a"),
        (feature("a", box(0, 0, 1, 1)) | {"crs": {"properties": {"name": "x"}}}, "is not known"),
        (collection(), "holds no areas"),
        ({"type": "Topology"}, "is not laid out as GeoJSON"),
        ('{"type": ', "is damaged"),
        ("<kml><Placemark>", "is damaged"),
        ("<kml><Placemark><LineString/></Placemark></kml>", "has a line"),
        ("<kml><NetworkLink/></kml>", "links to another file"),
        ("lat,lon", "is in no known form"),
        ("PK\x03\x04", "cannot be unpacked"),
    ],
)
def test_bad_files_are_refused_with_their_name(tmp_path, content, message):
    text = content if isinstance(content, str) else json.dumps(content)
    (path := tmp_path / "a.txt").write_text(text)
    with pytest.raises(FlowplanError, match=f"a.txt .*{message}"):
        read(path)


def test_shapefiles_that_cannot_be_read(tmp_path, monkeypatch):
    first, second = (
        write_shapefile(tmp_path / name, 4326, [box(0, 1, 1, 0)]) for name in ("a.shp", "b.shp")
    )
    with pytest.raises(FlowplanError, match=r"several layers \(a.shp, b.shp\)"):
        read(zipped(tmp_path / "both.zip", [first, second]))
    with pytest.raises(FlowplanError, match=r"has no \.prj"):
        read(zipped(tmp_path / "bare.zip", [first]))
    second.write_bytes(second.read_bytes()[:130])
    with pytest.raises(FlowplanError, match=r"b\.shp is "):
        read(second)
    monkeypatch.setitem(sys.modules, "shapefile", None)
    with pytest.raises(FlowplanError, match=r"flowplan\[geo\]"):
        read(first)


def test_exemptions():
    given = {"avoid": "RU,UA", "exempt": ["ru=CCA,mu", "RU=CZ"]}
    closed = read_airspace(Options.parse(given))[0].closed
    assert [area.exempt for area in closed] == [("CA", "CZ", "MU"), ()]
    with pytest.raises(
        FlowplanError, match="names BY, which is not among the closed areas: RU, UA"
    ):
        read_airspace(Options.parse(given | {"exempt": "BY=CA"}))


def test_shapely_is_not_imported_without_need():
    script = "import sys, flowplan.api, flowplan.runs.driver; print('shapely' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
