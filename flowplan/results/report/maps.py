"""The map of routes (the paper's figure 10) as a Bokeh figure."""

from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.models import HoverTool, Range1d
from bokeh.plotting import figure

from flowplan.results.map_layers import (
    AREA_ALPHA,
    AREA_STYLES,
    COAST,
    COLOURS,
    LAND,
    POLE,
    SEA,
    WIND_SCALE_M_PER_S,
    MapLayers,
    Mapped,
    roles_in,
)

_INK, _WIND_BGR, _TINT_STEP_DEG = "#111827", 0xB0527E, 0.75


def route_map(shown: Mapped, *, solo: bool = False) -> Any:
    """Layers are named `planned` or `solo`. The report's script fills `chosen` and `labels`."""
    layers = MapLayers(shown)
    plot = figure(
        name="map",
        tags=[layers.centre_deg],
        x_range=Range1d(*layers.view[0]),
        y_range=Range1d(*layers.view[1]),
        sizing_mode="stretch_both",  # its container keeps the shape
        tools="pan,wheel_zoom,zoom_in,zoom_out,reset,save",
        toolbar_inner=True,
        min_border=0,
        outline_line_color=None,
        x_axis_location=None,
        y_axis_location=None,
    )
    plot.grid.visible, plot.toolbar.logo, plot.toolbar.autohide = False, None, True
    _draw_land(plot, layers)
    if shown.map_wind is not None:
        _draw_wind(plot, layers)
    for role in roles_in(shown):
        _draw_areas(plot, layers, role)

    width = 0.9 * layers.weight
    plot.line(source=layers.solo, name="solo", color=COLOURS[1], line_width=width, visible=solo)
    for size, lines in layers.planned.items():
        style = {"color": COLOURS[size], "line_width": layers.weight * (0.8 if size == 1 else 1.3)}
        plot.line(source=lines, name="planned", alpha=0.85, visible=not solo, **style)
    for size in layers.planned:
        style = {"color": COLOURS[size], "line_width": 2 + (size > 1)}
        plot.line(source={"x": [], "y": []}, name="chosen", tags=[size], **style)
    dots = plot.scatter(
        source=layers.airports.to_dict("list"),
        name="airports",
        size=1.5 + 3 * layers.weight,
        color=_INK,
        line_color="white",
        line_width=0.5,
    )
    plot.add_tools(HoverTool(renderers=[dots], tooltips="@code", visible=False))
    _draw_labels(plot)
    return plot


def _draw_labels(plot: Any) -> None:
    empty: dict[str, list[Any]] = {
        name: [] for name in ("x", "y", "text", "fill", "across", "down")
    }
    marks = plot.scatter(source=empty, name="labels", size=9, fill_color="fill", line_color=_INK)
    plot.text(
        source=marks.data_source,
        name="labels",
        anchor="center",
        x_offset="across",
        y_offset="down",
        text_color=_INK,
        text_font_size="12px",
        background_fill_color="white",
        background_fill_alpha=0.85,
        padding=2,
    )


def _draw_land(plot: Any, layers: MapLayers) -> None:
    left, right = layers.centre_deg - 180, layers.centre_deg + 180
    plot.quad(left=left, right=right, bottom=-POLE, top=POLE, color=SEA)
    for lakes, colour in ((False, LAND), (True, SEA)):
        pieces = layers.land(lakes=lakes)
        xs, ys = ([piece[:, axis].astype(np.float32) for piece in pieces] for axis in (0, 1))
        plot.patches(xs, ys, fill_color=colour, line_color=COAST, line_width=0.6)
    plot.vspan(x=[left, right], line_color="white", line_width=2)  # over the coast cut there


def _draw_areas(plot: Any, layers: MapLayers, role: str) -> None:
    names, pieces = zip(*layers.areas(role), strict=True)
    xs, ys = ([piece[:, axis].astype(np.float32) for piece in pieces] for axis in (0, 1))
    style = {"fill_color": AREA_STYLES[role][0], "fill_alpha": AREA_ALPHA, "line_color": None}
    drawn = plot.patches(
        "xs", "ys", source={"xs": xs, "ys": ys, "area": list(names)}, name=role, **style
    )
    plot.add_tools(
        HoverTool(renderers=[drawn], tooltips="@area", point_policy="follow_mouse", visible=False)
    )


def _draw_wind(plot: Any, layers: MapLayers) -> None:
    """Its speed as a tint, and its direction as darts."""
    speed = np.linalg.norm(layers.wind(_TINT_STEP_DEG)[2], axis=-1)
    alpha = np.interp(speed, WIND_SCALE_M_PER_S, (0, 150)).astype(np.uint32)
    image, height = [alpha << 24 | np.uint32(_WIND_BGR)], _TINT_STEP_DEG * len(speed)
    plot.image_rgba(image=image, x=layers.centre_deg - 180, y=-POLE, dw=360, dh=height, name="wind")
    x, y, m_per_s = layers.wind(max(np.ptp(layers.view[0]) / 45, 2.5))
    strong = np.linalg.norm(m_per_s, axis=-1) > WIND_SCALE_M_PER_S[0]
    angle = np.arctan2(m_per_s[..., 1], m_per_s[..., 0])[strong].astype(np.float32)
    darts = {"x": x[strong].astype(np.float32), "y": y[strong].astype(np.float32), "angle": angle}
    style = {"text_color": "#5b3a8c", "text_alpha": 0.55, "text_font_size": "12px"}
    plot.text(source=darts, angle="angle", text=value("→"), anchor="center", **style)
