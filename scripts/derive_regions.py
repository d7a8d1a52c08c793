"""Write flowplan/data/regions.csv.gz from EUROCONTROL's flight information regions.

They are `inst/extdata/ir-524.geojson` of https://github.com/euctrl-pru/pruatlas at 54002d8, under
the MIT licence that is in flowplan/data/regions.LICENSE.txt.

    python scripts/derive_regions.py ../shared/airspace/firs.geojson
"""

import json
import re
import sys
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import airportsdata
import numpy as np
import pandas as pd
import shapely

from flowplan.readers.areas.rings import polygon_of, united

OUT = Path(__file__).resolve().parents[1] / "flowplan" / "data" / "regions.csv.gz"
#: Others are placeholders, or extensions that lie over their neighbours.
REGION = re.compile(r"(?!XXXX)[A-Z]{4}[FU]IR[A-Z]?")
LAST_DEG = 89.0  # where the source's rings stop
#: In the source, Magadan runs over Alaska's share of the Arctic, east of their common meridian.
ALASKAN_ARCTIC = shapely.box(-168.973, 70, -130, 90)
#: Where airports mislead: most are on other countries' islands, or have taken new codes.
RUN_BY = {"KZAK": "US", "NZZO": "NZ", "TNCF": "CW", "UTSD": "UZ", "UTTR": "UZ"}


def to_the_poles(shape: shapely.MultiPolygon) -> shapely.MultiPolygon:
    """With the sector between each edge along the last parallel and its pole."""
    sectors = [
        shapely.box(lon, lat, next_lon, np.copysign(90, lat))
        for polygon in shape.geoms
        for (lon, lat), (next_lon, next_lat) in pairwise(polygon.exterior.coords)
        if lat == next_lat and abs(lat) == LAST_DEG and lon != next_lon
    ]
    return united([shape, *sectors])


def outlines(path: str) -> dict[str, shapely.MultiPolygon]:
    parts = defaultdict(list)
    for feature in json.loads(Path(path).read_text())["features"]:
        if REGION.fullmatch(code := feature["properties"]["code"]):
            for rings in feature["geometry"]["coordinates"]:
                parts[code].append(polygon_of(list(map(np.array, rings)))[0])
    shapes = {code: to_the_poles(united(parts[code])) for code in sorted(parts)}
    shapes["PAZAFIR"] = united([shapes["PAZAFIR"], shapes["UHMMFIR"] & ALASKAN_ARCTIC])
    shapes["UHMMFIR"] = united([shapes["UHMMFIR"] - ALASKAN_ARCTIC])
    return {code: united([shapely.set_precision(shape, 0.001)]) for code, shape in shapes.items()}


def country_of(code: str, shape: shapely.MultiPolygon, airports: pd.DataFrame) -> str:
    """That of most airports whose codes start like the region's, and lie in it if any do."""
    if code[:4] in RUN_BY:
        return RUN_BY[code[:4]]
    is_inside = shapely.intersects_xy(shape, airports["lon"], airports["lat"])
    is_alike = airports.index.str.startswith(code[: 1 if code[0] in "CKY" else 2])
    alike = airports[is_alike & is_inside if (is_alike & is_inside).any() else is_alike]
    return str(alike["country"].mode()[0])


if __name__ == "__main__":
    airports = pd.DataFrame(airportsdata.load("ICAO")).T.astype({"lat": float, "lon": float})
    rows = [
        (code, country_of(code, shape, airports), shapely.to_wkt(shape, rounding_precision=3))
        for code, shape in outlines(sys.argv[1]).items()
    ]
    table = pd.DataFrame(rows, columns=["code", "country", "outline"])
    table.to_csv(OUT, index=False, lineterminator="\n", compression={"method": "gzip", "mtime": 0})
