"""A user's features as checked polygons in longitude and latitude."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import shapely

from flowplan.errors import FlowplanError, without_secrets
from flowplan.model.arrays import Floats
from flowplan.model.parsers import Drawn
from flowplan.readers.areas.features import Feature, geo_package, in_geojson, read_features
from flowplan.readers.areas.rings import polygon_of
from flowplan.readers.sources import UnreadableError

#: In one file.
MOST_VERTICES = 5_000_000
_PIECES_PER_RING = 2000  # so that an edge which is straight in a projection keeps its course
_LON_LAT = re.compile(r"(?i)(urn:ogc:def:crs:)?(OGC:[\d.:]*CRS84|EPSG:[\d.:]*4326)")
_NOT_AREAS = {"Point": "a point", "LineString": "a line", "LinearRing": "a line"}

Named = list[tuple[str, shapely.MultiPolygon]]


def read_outlines(source: str | Drawn) -> tuple[Named, list[str]]:
    """Each polygon with the name of its area, and notes on what was repaired."""
    title = without_secrets(str(source))
    try:
        if isinstance(source, Drawn):
            features = list(in_geojson(source.geojson, source.crs))
        else:
            features = read_features(source)
        polygons, repaired = _polygons(features, PurePosixPath(title).stem)
    except UnreadableError as error:
        raise FlowplanError(f"{title} {error}") from None
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise FlowplanError(
            f"{title} is not laid out as GeoJSON, KML or a shapefile is "
            f"({type(error).__name__}: {error}). Save it again from a map program."
        ) from None
    notes = [
        f"In {title}, {', '.join(list(names)[:5])}{', …' * (len(names) > 5)}: {words}."
        for words, names in repaired.items()
    ]
    return polygons, notes


def _polygons(features: list[Feature], stem: str) -> tuple[Named, dict[str, dict[str, None]]]:
    if not features:
        raise UnreadableError("holds no areas. Give a file with polygons.")
    polygons, repaired, vertices = [], defaultdict[str, dict[str, None]](dict), 0
    for number, (given, geometry, crs) in enumerate(features, start=1):
        name = given or (f"{stem}-{number}" if len(features) > 1 else stem)
        parts = list(_parts(geometry))
        outlines = [part for part in parts if not isinstance(part, str) and len(part)]
        others = [part for part in parts if isinstance(part, str)]
        if not outlines:
            raise UnreadableError(
                f"has {others[0] if others else 'no polygon'} for {name}, and an area must be a "
                "polygon. Draw it as one, or remove it."
            )
        if others:
            repaired[f"{others[0]} beside the polygon is passed over"][name] = None
        if (
            vertices := vertices + sum(len(r) for rings in outlines for r in rings)
        ) > MOST_VERTICES:
            raise UnreadableError(
                f"has over the {MOST_VERTICES:,} vertices that can be read. Simplify it to 500 m."
            )
        for rings in outlines:
            shape, repairs = polygon_of([_lon_lat(ring, crs, name) for ring in rings])
            if shape.is_empty:
                raise UnreadableError(f"has a polygon in {name} that encloses nothing. Remove it.")
            polygons.append((name, shape))
            for words in sorted(repairs):
                repaired[f"a ring {words}"][name] = None
    return polygons, repaired


def _parts(geometry: Mapping[str, Any] | None) -> Iterator[Any]:
    """Each polygon's rings, and words for whatever else there is."""
    if geometry is None:
        return
    if (kind := geometry["type"]) == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from _parts(member)
    elif kind in ("Polygon", "MultiPolygon"):
        yield from [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
    else:
        yield _NOT_AREAS[kind.removeprefix("Multi")]


def _lon_lat(written: Any, crs: str | None, name: str) -> Floats:
    ring = np.array([point[:2] for point in written], dtype=float)
    if len(ring) < 3 or ring.shape[1] != 2 or not np.isfinite(ring).all():
        raise UnreadableError(f"has a ring in {name} that is not three or more points. Mend it.")
    is_projected = crs is not None and not _LON_LAT.fullmatch(crs)
    if is_projected:
        transformer = _transformer(crs)
        if is_projected := transformer.source_crs.is_projected:
            line = shapely.LinearRing(ring)
            ring = shapely.get_coordinates(line.segmentize(line.length / _PIECES_PER_RING or 1))
        ring = np.column_stack(transformer.transform(*ring.T))
    most_x, most_y = np.abs(ring).max(axis=0)
    if most_x <= 360 and most_y <= 90 + 1e-6:
        return np.column_stack([ring[:, 0], ring[:, 1].clip(-90, 90)])
    if most_x <= 90 and most_y <= 360 and not is_projected:
        raise UnreadableError(
            f"has a latitude of {most_y:g}° in {name}, so latitude and longitude look swapped. "
            "Write the longitude first."
        )
    raise UnreadableError(
        f"has points in {name} that are not on the globe. If they are in metres, save it with its "
        "coordinate system, or in longitude and latitude."
    )


@lru_cache
def _transformer(crs: str) -> Any:
    pyproj = geo_package("pyproj")
    try:
        return pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise UnreadableError(
            f"has a coordinate system that is not known ({crs[:60]!r}). Save it in WGS 84."
        ) from None
