"""The built-in flight information regions, by code, by country, and over the North Atlantic."""

from difflib import get_close_matches
from functools import cache

import pandas as pd
import shapely

from flowplan.errors import FlowplanError
from flowplan.readers.areas.rings import united
from flowplan.readers.reference import DATA, Airports

CAVEAT = (
    "The built-in regions are EUROCONTROL's of its AIRAC cycle 524. They are dated, and not for "
    "navigation."
)
NORTH_ATLANTIC = "north-atlantic"
_OCEANIC = ["BGGLFIR", "BIRDFIR", "CZQXFIR", "EGGXFIR", "KZWYFIR", "LPPOFIR"]
_OCEANIC_NORTH_DEG = 80


@cache
def _table() -> pd.DataFrame:
    with (DATA / "regions.csv.gz").open("rb") as file:
        return pd.read_csv(file, compression="gzip", index_col="code", keep_default_na=False)


def spelled(code: str) -> str:
    return NORTH_ATLANTIC if code.lower() == NORTH_ATLANTIC else code.upper()


def members(code: str) -> list[str]:
    """The regions that make up an area. Four letters take in the lower and the upper region."""
    table, code = _table(), spelled(code)
    if code == NORTH_ATLANTIC:
        return _OCEANIC
    is_meant = (table["country"] == code) | (table.index.str[:4] == code) | (table.index == code)
    if not is_meant.any():
        raise FlowplanError(_unknown(code))
    return list(table.index[is_meant])


def shapes_of(code: str) -> list[shapely.MultiPolygon]:
    shapes = list(shapely.from_wkt(_table()["outline"][members(code)].to_numpy()))
    if spelled(code) == NORTH_ATLANTIC:
        return [united([united(shapes) & shapely.box(-180, 0, 180, _OCEANIC_NORTH_DEG)])]
    return shapes


def _unknown(code: str) -> str:
    table, airports = _table(), Airports()
    airport = airports.code(code) if len(code) == 4 else ""  # a region's code looks like one
    its_own = airports.table[
        (airports.table["country"] == code) | (airports.table.index == airport)
    ]
    if len(its_own):
        points = shapely.multipoints(its_own[["lon", "lat"]].to_numpy(float))
        around = table.index[shapely.intersects(shapely.from_wkt(table["outline"]), points)]
        nearest = list(dict.fromkeys(around.str[:4]))[:5]
    else:
        longer = {*table.index.str[:4], *table.index, NORTH_ATLANTIC.upper()}
        known = {*table["country"], *(longer if len(code) > 2 else ())}
        close = get_close_matches(code, sorted(known), n=5, cutoff=0.5)
        nearest = list(map(spelled, sorted(close, key=lambda other: not code.startswith(other))))
    nearest = ["GB", "UA"] if code == "UK" else nearest  # which also starts Ukraine's regions
    hint = f" The nearest known: {', '.join(nearest)}." * bool(nearest)
    return (
        f"There is no built-in area {code}.{hint} Give a country such as RU, a region such as "
        f"UKBV, {NORTH_ATLANTIC}, or the path of a file."
    )
