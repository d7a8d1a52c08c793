"""From the options that list areas to the airspace of a study."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import shapely

from flowplan.errors import FlowplanError, did_you_mean
from flowplan.model.airspace import Airspace, Area
from flowplan.model.options import Options
from flowplan.model.parsers import Drawn, is_area_code
from flowplan.readers.airline_codes import airline_code
from flowplan.readers.areas import regions
from flowplan.readers.areas.outlines import read_outlines
from flowplan.readers.areas.rings import polygons_in, united

#: An edge moves by up to twice this where its ring starts. That is 0.56 km of the 2 km by which a
#: route may miss it.
_SIMPLIFIED_DEG = 0.0025


def read_airspace(options: Options) -> tuple[Airspace, list[str]]:
    """And what to tell the user of it."""
    (closed, notes), (zone, more) = read_areas(options.avoid), read_areas(options.zone)
    return Airspace(_with_exemptions(closed, options.exempt), zone), [*dict.fromkeys(notes + more)]


def read_areas(sources: Sequence[str | Drawn]) -> tuple[tuple[Area, ...], list[str]]:
    """All that has one name is one area."""
    shapes, notes = defaultdict[str, list[shapely.MultiPolygon]](list), []
    for source in sources:
        if isinstance(source, str) and is_area_code(source):
            shapes[regions.spelled(source)] += regions.shapes_of(source)
            notes.append(regions.CAVEAT)
            continue
        polygons, repairs = read_outlines(source)
        notes += repairs
        for name, polygon in polygons:
            shapes[name].append(polygon)
    areas = tuple(Area(name, _simplified(united(parts))) for name, parts in shapes.items())
    return areas, list(dict.fromkeys(notes))


def _simplified(shape: shapely.MultiPolygon) -> shapely.MultiPolygon:
    simpler = shape.simplify(_SIMPLIFIED_DEG)
    # Parts keep clear of each other's edges, but a small one may end up inside its neighbour.
    return polygons_in(simpler) if simpler.is_valid else united(shapely.get_parts(simpler))


def _with_exemptions(closed: tuple[Area, ...], exemptions: Sequence[str]) -> tuple[Area, ...]:
    names, exempt = [area.name for area in closed], defaultdict[str, set[str]](set)
    for exemption in exemptions:
        given, _, airlines = exemption.rpartition("=")
        meant = [given] if given in names else [n for n in names if n.lower() == given.lower()]
        if not meant:
            listed = ", ".join(names[:8]) + ", …" * (len(names) > 8)
            raise FlowplanError(
                f"--exempt names {given}, which is not among the closed areas: {listed}."
                f"{did_you_mean(given, names) or ' Add it to --avoid.'}"
            )
        for name in meant:
            exempt[name] |= set(map(airline_code, airlines.split(",")))
    return tuple(replace(area, exempt=tuple(sorted(exempt[area.name]))) for area in closed)
