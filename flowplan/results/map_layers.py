"""What a map of routes shows, in Miller's projection, which can show the poles."""

from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd

from flowplan.model.air import Wind
from flowplan.model.arrays import Floats
from flowplan.readers.reference import DATA
from flowplan.results.paths import paths, route_of

#: By the number of aircraft on a leg. Okabe and Ito's palette, which colour-blind readers can use.
COLOURS = {
    1: "#6b7785",
    2: "#0072b2",
    3: "#d55e00",
    4: "#009e73",
    5: "#cc79a7",
    6: "#e69f00",
    7: "#000000",
}
SEA, LAND, COAST = "#dde9f1", "#fbfaf6", "#b4c0c9"
#: By an area's role, its colour and what the legend calls it.
AREA_STYLES = {"closed": ("#b2182b", "closed airspace"), "zone": ("#1b9e77", "formation zone")}
AREA_ALPHA = 0.2
#: The tint starts at the first speed, and is full at the second.
WIND_SCALE_M_PER_S = 15, 80
_STEP_KM = 250.0
_WIDTH_PER_HEIGHT = 2.0
_PLACES = ["from_lat", "from_lon", "to_lat", "to_lon"]


def _miller(lat_deg: Floats) -> Floats:
    y: Floats = np.degrees(1.25 * np.arcsinh(np.tan(0.8 * np.radians(lat_deg))))
    return y


POLE = float(_miller(np.array(90.0)))


class Mapped(Protocol):
    """A plan or a route."""

    @property
    def flights(self) -> pd.DataFrame: ...
    @property
    def legs(self) -> pd.DataFrame: ...
    @property
    def waypoints(self) -> pd.DataFrame | None: ...
    @property
    def map_wind(self) -> pd.DataFrame | None: ...
    @property
    def map_areas(self) -> pd.DataFrame | None: ...


def roles_in(shown: Mapped) -> list[str]:
    """Those of `AREA_STYLES` that its map has."""
    return [] if shown.map_areas is None else list(shown.map_areas["role"].unique())


class MapLayers:
    """Lines have `x`, `y`, and a `number`: their formation's, or -1, -2 and so on if solo."""

    def __init__(self, shown: Mapped) -> None:
        self._shown, legs = shown, shown.legs
        self._legs = legs.assign(number=legs["flight_id"].map(_numbers(shown.flights)))
        by_flight = self._legs.groupby("flight_id", sort=False)
        self._direct = (
            by_flight[[*_PLACES[:2], "number"]].first().join(by_flight[_PLACES[2:]].last())
        )
        self.centre_deg = _centre_deg(self._direct[_PLACES])
        #: For lines' widths. Thousands of routes show their pattern only if each is thin.
        self.weight = float(np.clip((200 / len(shown.flights)) ** 0.4, 0.3, 1.6))

    @cached_property
    def planned(self) -> dict[int, dict[str, Any]]:
        """By the number of aircraft on them."""
        via = route_of(self._shown.waypoints, "planned")
        return {int(str(size)): self._lines(legs, via) for size, legs in self._legs.groupby("size")}

    @property
    def solo(self) -> dict[str, Any]:
        via = route_of(self._shown.waypoints, "solo")
        return self._lines(self._direct.reset_index().assign(leg=0), via)

    @cached_property
    def view(self) -> tuple[tuple[float, float], tuple[float, float]]:
        x, y = (np.concatenate([lines[axis] for lines in self.planned.values()]) for axis in "xy")
        (left, right), (low, high) = ((float(np.nanmin(v)), float(np.nanmax(v))) for v in (x, y))
        tall = _WIDTH_PER_HEIGHT * 1.08 * (high - low)
        half = max(min(1.12 * (right - left), 360), tall, 30) / 2
        slack = max(180 - half, 0)
        middle = self.centre_deg + float(
            np.clip((left + right) / 2 - self.centre_deg, -slack, slack)
        )
        level, rise = (low + high) / 2, half / _WIDTH_PER_HEIGHT
        return (middle - half, middle + half), (level - rise, level + rise)

    @property
    def airports(self) -> pd.DataFrame:
        codes = self._shown.flights.set_index("flight_id")[["origin", "destination"]]
        flights, ends = (
            codes.join(self._direct),
            (["origin", *_PLACES[:2]], ["destination", *_PLACES[2:]]),
        )
        places = pd.concat(flights[end].set_axis(["code", "lat", "lon"], axis=1) for end in ends)
        places = places.drop_duplicates("code")
        lat, lon = places.pop("lat").to_numpy(), places.pop("lon").to_numpy()
        return places.assign(
            x=(lon - self.centre_deg + 180) % 360 - 180 + self.centre_deg, y=_miller(lat)
        )

    def land(self, *, lakes: bool) -> list[Floats]:
        with (DATA / "land.npz").open("rb") as file, np.load(file) as land:
            outlines = np.split(land["centidegrees"] / 100, land["lengths"].cumsum()[:-1])
            is_lake = land["is_lake"]
        return [
            piece
            for outline, lake in zip(outlines, is_lake, strict=True)
            if lake == lakes
            for piece in self._placed(outline)
        ]

    def areas(self, role: str) -> list[tuple[str, Floats]]:
        """Each outline, with the name of its area."""
        table = self._shown.map_areas
        assert table is not None
        return [
            (points["area"].iloc[0], piece)
            for _, points in table[table["role"] == role].groupby("polygon")
            for piece in self._placed(points[["lon", "lat"]].to_numpy())
        ]

    def _placed(self, outline: Floats) -> list[Floats]:
        """From longitude and latitude. What leaves one side of the map enters the other."""
        left, right = self.centre_deg - 180, self.centre_deg + 180
        return [
            np.column_stack([x.clip(left, right), _miller(outline[:, 1])])
            for turn in (-720, -360, 0, 360, 720)
            if (x := outline[:, 0] + turn).max() > left and x.min() < right
        ]

    def wind(self, step_deg: float) -> tuple[Floats, Floats, Floats]:
        """A grid's x and y, and the wind there, which is calm where none was given."""
        table = self._shown.map_wind
        assert table is not None
        axes = table["lat"].unique(), table["lon"].unique()
        m_per_s = table[["u_m_per_s", "v_m_per_s"]].to_numpy().reshape(*map(len, axes), 2)
        wind = Wind(*axes, m_per_s, "", None, None)
        x, y = np.meshgrid(
            *(np.arange(step_deg / 2 - half, half, step_deg) for half in (180, POLE))
        )
        lat, lon = np.degrees(np.arctan(np.sinh(np.radians(y) / 1.25)) / 0.8), x + self.centre_deg
        return lon, y, np.nan_to_num(wind.at(lat, lon)) * wind.covers(lat, lon)[..., None]

    def _lines(self, legs: pd.DataFrame, via: pd.DataFrame | None) -> dict[str, Any]:
        """One line with gaps, which is drawn far quicker than thousands."""
        legs = legs.drop_duplicates([*_PLACES, "number"])
        drawn = paths(legs, _STEP_KM, self.centre_deg, via)
        gaps = np.flatnonzero(np.diff(drawn.part, append=-1)) + 1
        number = legs["number"].to_numpy(np.int32)[drawn.leg]
        return {
            "x": np.insert(drawn.lon_deg, gaps, np.nan).astype(np.float32),
            "y": np.insert(_miller(drawn.lat_deg), gaps, np.nan).astype(np.float32),
            "number": np.insert(number, gaps, number[gaps - 1]),
        }


def _numbers(flights: pd.DataFrame) -> "pd.Series[int]":
    if "formation" not in flights:  # a route, which is one formation
        return pd.Series(1, flights["flight_id"])
    names = flights.set_index("flight_id")["formation"]
    return pd.to_numeric(names.astype("str").str[1:]).fillna(-names.isna().cumsum()).astype(int)


def _centre_deg(direct: pd.DataFrame) -> float:
    """Opposite the middle of the widest band of longitudes that the fewest routes cross."""
    drawn = paths(direct.drop_duplicates(), _STEP_KM)
    crossings = np.unique(drawn.leg * 36 + ((drawn.lon_deg + 180) // 10).astype(int) % 36) % 36
    routes = np.bincount(crossings, minlength=36)
    apart = np.abs((np.arange(36)[:, None] - np.arange(36) + 18) % 36 - 18)
    return float((10 * (0.2**apart @ routes).argmin() + 185) % 360 - 180)
