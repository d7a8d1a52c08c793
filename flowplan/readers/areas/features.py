"""The features of GeoJSON, KML and shapefiles, with their coordinates as they were written."""

import io
import json
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import PurePosixPath
from typing import Any, NamedTuple
from xml.etree import ElementTree

from flowplan.readers.sources import UnreadableError, encoding_of, fetch, require_bytes, unpack

_FORMS = "Give GeoJSON, KML, KMZ or a shapefile."
_SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
_IN_ARCHIVES = (".shp", ".kml", ".geojson")
#: The properties that may name a feature, best first.
_NAMING = ("name", ".*_name|name_.*", "code|id")


class Feature(NamedTuple):
    name: str  # which may be empty
    geometry: Mapping[str, Any] | None  # as GeoJSON has it
    crs: str | None = None  # None for longitude and latitude


def read_features(path: str) -> list[Feature]:
    data = fetch(path)
    if data.startswith(b"PK\x03\x04"):
        return _in_archive(data)
    return _in_file(unpack(data), lambda suffix: _beside(path, suffix))


def geo_package(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise UnreadableError(
            "needs the geo extra. Run `pip install 'flowplan[geo]'`, or save it as GeoJSON in "
            "longitude and latitude."
        ) from None


def in_geojson(document: Any, crs: str | None = None) -> Iterator[Feature]:
    """From a collection, a feature or a bare geometry."""
    if legacy := document.get("crs"):  # as before RFC 7946, and as GDAL still writes
        crs = legacy["properties"].get("name") or f"EPSG:{legacy['properties']['code']}"
    if document["type"] == "FeatureCollection":
        for feature in document["features"]:
            yield from in_geojson(feature, crs)
    elif document["type"] == "Feature":
        yield Feature(_name(document.get("properties") or {}), document["geometry"], crs)
    else:
        yield Feature("", document, crs)


def _name(properties: Mapping[str, Any]) -> str:
    names = (
        str(value).strip()
        for pattern in _NAMING
        for key, value in properties.items()
        if value is not None and re.fullmatch(pattern, str(key).lower())
    )
    return next(filter(None, names), "")


def _in_file(data: bytes, sibling: Callable[[str], bytes | None]) -> list[Feature]:
    if data.startswith(_SHAPEFILE_MARK):
        return _in_shapefile(data, sibling)
    text = data.decode(encoding_of(data), errors="replace").lstrip()
    try:
        if text.startswith("{"):
            return list(in_geojson(json.loads(text)))
        if text.startswith("<"):
            return list(_in_kml(ElementTree.fromstring(text)))
    except (json.JSONDecodeError, ElementTree.ParseError, RecursionError) as error:
        raise UnreadableError(f"is damaged ({error}). Save it again.") from None
    raise UnreadableError(f"is in no known form. {_FORMS}")


def _beside(path: str, suffix: str) -> bytes | None:
    for spelling in (suffix, suffix.upper()):
        with suppress(UnreadableError):
            return fetch(re.sub(r"(?i)\.shp(?=$|\?|::)", spelling, path))
    return None


def _in_archive(data: bytes) -> list[Feature]:
    """A KMZ is one too."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        require_bytes(sum(member.file_size for member in archive.infolist()))
        files = {
            PurePosixPath(name.lower()): archive.read(name)
            for name in archive.namelist()
            if not PurePosixPath(name).name.startswith(".")  # as macOS adds
        }
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise UnreadableError(f"cannot be unpacked: {error}. Fetch or pack it again.") from None
    layers = [path for path in files if path.suffix in _IN_ARCHIVES]
    if len(layers) != 1:
        found = ", ".join(path.name for path in layers[:5])
        raise UnreadableError(
            f"holds several layers ({found}). Unzip it, and list those that you want."
            if layers
            else f"holds no areas. {_FORMS}"
        )
    return _in_file(files[layers[0]], lambda suffix: files.get(layers[0].with_suffix(suffix)))


def _in_shapefile(data: bytes, sibling: Callable[[str], bytes | None]) -> list[Feature]:
    if not (crs := (sibling(".prj") or b"").decode("utf-8-sig", errors="replace").strip()):
        raise UnreadableError(
            "has no .prj file, which says what its coordinates mean. Put that beside the .shp, "
            "or save the layer again with its coordinate system."
        )
    shapefile = geo_package("shapefile")
    files = {"shp": data, "shx": sibling(".shx"), "dbf": sibling(".dbf")}
    try:
        reader = shapefile.Reader(
            **{kind: io.BytesIO(content) for kind, content in files.items() if content},
            encoding=_code_page(sibling(".cpg")),
            encodingErrors="replace",
        )
        shapes = [shape.__geo_interface__ if shape.points else None for shape in reader.shapes()]
        if not files["dbf"]:
            return [Feature("", shape, crs) for shape in shapes]
        return [Feature(_name(row.as_dict()), shapes[row.oid], crs) for row in reader.records()]
    except (shapefile.ShapefileException, shapefile.GeoJSON_Error, struct.error) as error:
        raise UnreadableError(f"is damaged ({error}). Save it again.") from None


def _code_page(written: bytes | None) -> str:
    """A .cpg file holds a name such as UTF-8, or a number such as 1252 or 88591."""
    name = re.sub(r"^(ANSI )?(?=\d+$)", "cp", (written or b"").decode("latin-1").strip())
    name = name.replace("cp8859", "iso8859-")
    with suppress(LookupError, ValueError):
        return name if "a".encode(name) else "utf-8"
    return "utf-8"


def _in_kml(root: ElementTree.Element) -> Iterator[Feature]:
    if root.find(".//{*}NetworkLink") is not None:
        raise UnreadableError("links to another file for its areas. Download that, and give it.")
    for placemark in root.iterfind(".//{*}Placemark"):
        polygons = [
            {"type": "Polygon", "coordinates": _kml_rings(polygon)}
            for polygon in placemark.iterfind(".//{*}Polygon")
        ]
        others = [
            {"type": kind}
            for kind in ("Point", "LineString")
            if placemark.find(f".//{{*}}{kind}") is not None
        ]
        geometry = {"type": "GeometryCollection", "geometries": [*polygons, *others]}
        yield Feature(placemark.findtext("{*}name", "").strip(), geometry)


def _kml_rings(polygon: ElementTree.Element) -> list[list[list[str]]]:
    return [
        [point.split(",") for point in re.sub(r"\s*,\s*", ",", ring.text or "").split()]
        for side in ("outer", "inner")
        for ring in polygon.iterfind(f"{{*}}{side}BoundaryIs//{{*}}coordinates")
    ]
