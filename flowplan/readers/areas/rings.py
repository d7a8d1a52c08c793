"""From rings as people write them to valid polygons between 180°W and 180°E."""

from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from flowplan.model.arrays import Floats

#: Nobody means an edge to go this far round the globe, unless it goes all the way.
_JUMP_DEG = 270.0
CROSSES_ITSELF = "crosses itself, and was repaired to hold all that it encloses"
CROSSES_180 = "jumps between east and west, and is taken to cross 180° there"


def polygon_of(rings: Sequence[Floats]) -> tuple[shapely.MultiPolygon, set[str]]:
    """From an outline and its holes in longitude and latitude. Also what was done to them."""
    shapes, repairs = zip(*map(_enclosed, rings), strict=True)
    return polygons_in(shapes[0].difference(united(shapes[1:]))), set().union(*repairs)


def united(shapes: Iterable[shapely.Geometry]) -> shapely.MultiPolygon:
    return polygons_in(shapely.union_all(list(shapes)))


def polygons_in(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """Without the lines and points that cutting and repairing leave."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.area > 0])


def _enclosed(ring: Floats) -> tuple[shapely.MultiPolygon, set[str]]:
    ring, repairs = np.vstack([ring, ring[:1]]), set()
    if _crosses_180(ring):
        ring = _unwrapped(ring)
        repairs.add(CROSSES_180)
    if not (shape := shapely.Polygon(ring)).is_valid:
        # By the default, even-odd rule, a loop within the ring would open a hole.
        shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        repairs.add(CROSSES_ITSELF)
    return _cut(shape), repairs


def _crosses_180(ring: Floats) -> bool:
    """Edges are straight on the map, so a wide box stays one. A far longer edge is a jump."""
    steps_deg = np.abs(np.diff(ring[:, 0]))
    if steps_deg.max() <= 180:
        return False
    if ((steps_deg >= _JUMP_DEG) & (steps_deg < 360)).any():
        return True
    return not shapely.Polygon(ring).is_valid and shapely.Polygon(_unwrapped(ring)).is_valid


def _unwrapped(ring: Floats) -> Floats:
    """With longitudes that run on past 180°. A ring round a pole is closed through it."""
    lon, lat = ring.T
    lon = lon + 360 * np.rint((np.unwrap(lon, period=360) - lon) / 360)
    ring = np.column_stack([lon, lat])
    if abs(lon[-1] - lon[0]) < 180:
        return ring
    pole_deg = np.copysign(90, np.trapezoid(lat, lon) / (lon[-1] - lon[0]))
    return np.vstack([ring, [lon[-1], pole_deg], [lon[0], pole_deg], ring[0]])


def _cut(shape: shapely.Geometry) -> shapely.MultiPolygon:
    if shape.is_empty or (shape.bounds[0] >= -180 and shape.bounds[2] <= 180):
        return polygons_in(shape)
    pieces = (
        shapely.transform(
            shape.intersection(shapely.box(turn - 180, -90, turn + 180, 90)),
            lambda points, turn=turn: (points - [turn, 0]).round(9),
        )
        for turn in range(-720, 721, 360)
    )
    return united(map(shapely.make_valid, pieces))
