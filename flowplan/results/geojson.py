"""`routes.geojson`, to RFC 7946: a feature for each row of `legs.csv`."""

import json

import numpy as np
import pandas as pd

from flowplan.results.paths import paths, route_of

_STEP_KM = 100.0


def geojson(legs: pd.DataFrame, waypoints: pd.DataFrame | None = None) -> str:
    drawn = paths(legs, _STEP_KM, via=route_of(waypoints, "planned"))
    positions = np.column_stack([drawn.lon_deg, drawn.lat_deg]).round(5)
    starts = np.flatnonzero(np.diff(drawn.part, prepend=-1))
    lines: list[list[object]] = [[] for _ in range(len(legs))]
    for leg, part in zip(drawn.leg[starts], np.split(positions, starts[1:]), strict=True):
        lines[leg].append(part)

    about = legs.drop(columns=legs.filter(regex="_(lat|lon)$").columns).round(3)
    features = (
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "LineString", "coordinates": parts[0]}
            if len(parts) == 1
            else {"type": "MultiLineString", "coordinates": parts},
        }
        for properties, parts in zip(
            json.loads(about.to_json(orient="records")), lines, strict=True
        )
    )
    rows = (
        json.dumps(feature, separators=(",", ":"), default=np.ndarray.tolist)
        for feature in features
    )
    return '{"type":"FeatureCollection","features":[\n' + ",\n".join(rows) + "\n]}\n"
