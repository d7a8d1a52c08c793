"""The map of routes (the paper's figure 10), in Miller's projection, which can show the poles."""

from typing import Any, Protocol

import numpy as np
import pandas as pd
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, HoverTool, Range1d
from bokeh.plotting import figure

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
_SEA, _LAND, _COAST = "#dde9f1", "#fbfaf6", "#b4c0c9"
#: The tint starts at the first speed, and is full at the second.
WIND_SCALE_M_PER_S, _WIND_BGR = (15, 80), 0xB0527E
_STEP_KM = 250.0
_WIDTH_PER_HEIGHT = 2.0
_PLACES = ["from_lat", "from_lon", "to_lat", "to_lon"]


def _miller(lat_deg: Floats) -> Floats:
    y: Floats = np.degrees(1.25 * np.arcsinh(np.tan(0.8 * np.radians(lat_deg))))
    return y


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


def route_map(shown: Mapped, *, solo: bool = False) -> Any:
    """Lines are named `planned` or `solo`, and carry their formation's number, counted from 1."""
    flights, legs, via = shown.flights, shown.legs, route_of(shown.waypoints, "planned")
    by_flight = legs.groupby("flight_id", sort=False)
    direct = by_flight[_PLACES[:2]].first().join(by_flight[_PLACES[2:]].last())
    centre_deg = _centre_deg(direct)
    numbers = legs["formation"].str.slice(1).fillna("0") if "formation" in legs else 1
    legs = legs.assign(number=numbers).astype({"number": int})
    direct["number"] = legs.groupby("flight_id")["number"].first()
    planned = {size: _lines(group, centre_deg, via) for size, group in legs.groupby("size")}
    x, y = (np.concatenate([lines[axis] for lines in planned.values()]) for axis in "xy")
    x_range, y_range = _view(x, y, centre_deg)
    plot = figure(
        name="map",
        x_range=x_range,
        y_range=y_range,
        sizing_mode="stretch_both",  # its container keeps the shape
        tools="pan,wheel_zoom,zoom_in,zoom_out,reset,save",
        toolbar_inner=True,
        min_border=0,
        outline_line_color=None,
        x_axis_location=None,
        y_axis_location=None,
    )
    plot.grid.visible, plot.toolbar.logo, plot.toolbar.autohide = False, None, True
    _draw_land(plot, centre_deg)
    if shown.map_wind is not None:
        _draw_wind(plot, shown.map_wind, centre_deg, x_range.end - x_range.start)

    # Thousands of routes show their pattern only if each is thin.
    weight = float(np.clip((200 / len(flights)) ** 0.4, 0.3, 1.6))
    plot.line(
        source=_lines(
            direct.reset_index().assign(leg=0), centre_deg, route_of(shown.waypoints, "solo")
        ),
        name="solo",
        color=COLOURS[1],
        line_width=0.9 * weight,
        alpha=0.8,
        visible=solo,
    )
    for size, lines in planned.items():
        width = weight * (0.8 if size == 1 else 1.3)
        plot.line(
            source=lines,
            name="planned",
            color=COLOURS[int(str(size))],
            line_width=width,
            alpha=0.85,
            visible=not solo,
        )
    for colour, width in (("white", 7), ("#111827", 2.5)):
        plot.line(source={"x": [], "y": []}, name="chosen", color=colour, line_width=width)
    _draw_airports(plot, flights.set_index("flight_id").join(direct), centre_deg, weight)
    return plot


def _centre_deg(direct: pd.DataFrame) -> float:
    """Opposite the middle of the widest band of longitudes that the fewest routes cross."""
    drawn = paths(direct.drop_duplicates(), _STEP_KM)
    crossings = np.unique(drawn.leg * 36 + ((drawn.lon_deg + 180) // 10).astype(int) % 36) % 36
    routes = np.bincount(crossings, minlength=36)
    apart = np.abs((np.arange(36)[:, None] - np.arange(36) + 18) % 36 - 18)
    return float((10 * (0.2**apart @ routes).argmin() + 185) % 360 - 180)


def _lines(legs: pd.DataFrame, centre_deg: float, via: pd.DataFrame | None) -> dict[str, Any]:
    """One line with gaps, which a browser draws far quicker than thousands."""
    legs = legs.drop_duplicates([*_PLACES, "number"])
    drawn = paths(legs, _STEP_KM, centre_deg, via)
    gaps = np.flatnonzero(np.diff(drawn.part, append=-1)) + 1
    number = legs["number"].to_numpy(np.int32)[drawn.leg]
    return {
        "x": np.insert(drawn.lon_deg, gaps, np.nan).astype(np.float32),
        "y": np.insert(_miller(drawn.lat_deg), gaps, np.nan).astype(np.float32),
        "number": np.insert(number, gaps, number[gaps - 1]),
    }


def _view(x: Floats, y: Floats, centre_deg: float) -> tuple[Any, Any]:
    (left, right), (low, high) = ((float(np.nanmin(v)), float(np.nanmax(v))) for v in (x, y))
    tall = _WIDTH_PER_HEIGHT * 1.08 * (high - low)
    half = max(min(1.12 * (right - left), 360), tall, 30) / 2
    slack = max(180 - half, 0)
    middle = float(np.clip((left + right) / 2, centre_deg - slack, centre_deg + slack))
    level, rise = (low + high) / 2, half / _WIDTH_PER_HEIGHT
    return Range1d(middle - half, middle + half), Range1d(level - rise, level + rise)


def _draw_land(plot: Any, centre_deg: float) -> None:
    with (DATA / "land.npz").open("rb") as file, np.load(file) as land:
        outlines = np.split(land["centidegrees"] / 100, land["lengths"].cumsum()[:-1])
        is_lake = land["is_lake"]
    left, right = centre_deg - 180, centre_deg + 180
    pole = float(_miller(np.array(90.0)))
    plot.quad(left=left, right=right, bottom=-pole, top=pole, color=_SEA)
    for lakes, colour in ((False, _LAND), (True, _SEA)):
        pieces = [
            np.column_stack([x.clip(left, right), _miller(outline[:, 1])])
            for outline, lake in zip(outlines, is_lake, strict=True)
            for turn in (-720, -360, 0, 360, 720)
            if lake == lakes and (x := outline[:, 0] + turn).max() > left and x.min() < right
        ]
        xs, ys = ([piece[:, axis].astype(np.float32) for piece in pieces] for axis in (0, 1))
        plot.patches(xs, ys, fill_color=colour, line_color=_COAST, line_width=0.6)
    plot.vspan(x=[left, right], line_color="white", line_width=2)  # over the coast cut there


def _draw_wind(plot: Any, table: pd.DataFrame, centre_deg: float, view_deg: float) -> None:
    """Its speed as a tint, and its direction as darts."""
    axes = table["lat"].unique(), table["lon"].unique()
    m_per_s = table[["u_m_per_s", "v_m_per_s"]].to_numpy().reshape(*map(len, axes), 2)
    wind, pole = Wind(*axes, m_per_s, "", None, None), float(_miller(np.array(90.0)))

    def sampled(step_deg: float) -> tuple[Floats, Floats, Floats]:
        x, y = np.meshgrid(
            *(np.arange(step_deg / 2 - half, half, step_deg) for half in (180, pole))
        )
        lat = np.degrees(np.arctan(np.sinh(np.radians(y) / 1.25)) / 0.8)
        is_covered = wind.covers(lat, x + centre_deg)[..., None]
        return x + centre_deg, y, np.nan_to_num(wind.at(lat, x + centre_deg)) * is_covered

    speed = np.linalg.norm(sampled(0.75)[2], axis=-1)
    alpha = np.interp(speed, WIND_SCALE_M_PER_S, (0, 150)).astype(np.uint32)
    image = [alpha << 24 | np.uint32(_WIND_BGR)]
    height = 0.75 * len(speed)
    plot.image_rgba(image=image, x=centre_deg - 180, y=-pole, dw=360, dh=height, name="wind")
    x, y, own = sampled(max(view_deg / 45, 2.5))
    strong = np.linalg.norm(own, axis=-1) > WIND_SCALE_M_PER_S[0]
    angle = np.arctan2(own[..., 1], own[..., 0])[strong].astype(np.float32)
    darts = {"x": x[strong].astype(np.float32), "y": y[strong].astype(np.float32), "angle": angle}
    style = {"text_color": "#5b3a8c", "text_alpha": 0.55, "text_font_size": "12px"}
    plot.text(source=darts, angle="angle", text=value("→"), anchor="center", **style)


def _draw_airports(plot: Any, flights: pd.DataFrame, centre_deg: float, weight: float) -> None:
    ends = (["origin", *_PLACES[:2]], ["destination", *_PLACES[2:]])
    airports = pd.concat(flights[end].set_axis(["code", "lat", "lon"], axis=1) for end in ends)
    airports = airports.drop_duplicates("code")
    source = ColumnDataSource(
        {
            "x": (airports["lon"].to_numpy() - centre_deg + 180) % 360 - 180 + centre_deg,
            "y": _miller(airports["lat"].to_numpy()),
            "code": airports["code"].tolist(),
        }
    )
    dots = plot.scatter(
        source=source, size=1.5 + 3 * weight, color="#111827", line_color="white", line_width=0.5
    )
    plot.add_tools(HoverTool(renderers=[dots], tooltips="@code", visible=False))
