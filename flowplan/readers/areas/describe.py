"""What `flowplan airspace` says of some areas."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from flowplan.model.airspace import Area
from flowplan.model.earth import RADIUS_KM
from flowplan.model.parsers import Drawn, is_area_code, parse_point
from flowplan.readers.areas import regions
from flowplan.readers.areas.airspace import read_areas


def described(sources: Sequence[str | Drawn], at: str | None) -> dict[str, Any]:
    areas, notes = read_areas(sources)
    codes = {regions.spelled(s) for s in sources if isinstance(s, str) and is_area_code(s)}
    details = {
        area.name: {
            "area_km2": round(_size_km2(area)),
            "polygons": len(area.shape.geoms),
            "vertices": int(shapely.get_num_coordinates(area.shape)),
            "regions": regions.members(area.name) if area.name in codes else [],
        }
        for area in areas
    }
    about = {"areas": list(details), "details": details, "notes": notes}
    if at is None:
        return about
    lat, lon = parse_point(at)
    points = shapely.multipoints([(lon + turn, lat) for turn in (-360, 0, 360)])
    holding = [area.name for area in areas if area.shape.intersects(points)]
    return about | {"inside": bool(holding), "inside_areas": holding}


def _size_km2(area: Area) -> float:
    """On Lambert's cylinder, which keeps areas."""
    flat = shapely.transform(
        area.shape.segmentize(0.5),
        lambda deg: np.column_stack([np.radians(deg[:, 0]), np.sin(np.radians(deg[:, 1]))]),
    )
    return float(flat.area * RADIUS_KM**2)
