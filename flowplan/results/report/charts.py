"""The paper's figures 11 and 12, and figures as HTML that needs no network."""

from functools import cache
from itertools import cycle
from typing import Any

import pandas as pd
from bokeh.embed import json_item
from bokeh.models import DaysTicker, HoverTool, PlainText
from bokeh.palettes import Category10
from bokeh.plotting import figure
from bokeh.resources import Resources

from flowplan.model.coverage import BOUND_NAMES
from flowplan.results.figures import as_curve, waterfall
from flowplan.results.map_layers import COLOURS
from flowplan.results.net import net_prefix, saving_title


def _chart(name: str, x_title: str, y_title: str, **more: Any) -> Any:
    plot = figure(
        **more,
        name=name,
        x_axis_label=x_title,
        y_axis_label=y_title,
        sizing_mode="stretch_both",
        toolbar_location=None,
        tools="",
        outline_line_color=None,
    )
    for axis in plot.axis:
        axis.update(
            axis_label_text_font_style="normal",
            minor_tick_line_color=None,
            axis_line_color="#c3ccd3",
            major_tick_line_color="#c3ccd3",
        )
    plot.grid.grid_line_color = "#edf0f2"
    return plot


def detour_chart(formations: pd.DataFrame) -> Any:
    plot = _chart("detours", "The formation's total detour, km", "Its saving of fuel, %")
    for size, group in formations.groupby("size"):
        source = {
            name: group[name].tolist() for name in ("formation", "detour_km", "saving_percent")
        }
        plot.scatter(
            "detour_km",
            "saving_percent",
            source=source,
            color=COLOURS[int(str(size))],
            size=7 if len(formations) < 300 else 4,
            alpha=0.7,
            line_color=None,
            legend_label=f"{size} aircraft",
        )
    plot.add_tools(HoverTool(tooltips="@formation: @saving_percent{0.00}%, @detour_km{0} km"))
    return plot


def sweep_chart(sweep: pd.DataFrame, is_ladder: bool) -> Any:
    if not (curve := as_curve(sweep)):
        return _bar_chart(sweep, is_ladder)
    (name, title, rows), net = curve, net_prefix(sweep)
    plot, saving = _chart("sweep", title, saving_title(net)), f"{net}saving_percent"
    source = {column: rows[column].tolist() for column in (name, saving, "saving_bound_percent")}
    plot.line(name, saving, source=source, color=COLOURS[2], line_width=2.5, legend_label="Plan")
    plot.line(
        name,
        "saving_bound_percent",
        source=source,
        color=COLOURS[3],
        line_dash="dashed",
        line_width=1.5,
        legend_label=BOUND_NAMES[sweep.attrs["bound_basis"]].capitalize(),
    )
    dots = plot.scatter(name, saving, source=source, color=COLOURS[2], size=8)
    plot.add_tools(HoverTool(renderers=[dots], tooltips=f"@{name}: @{saving}{{0.000}}%"))
    if (expected := f"expected_{saving}") in rows:
        style = {"color": COLOURS[4], "legend_label": "With delays"}
        plot.line(source[name], rows[expected].tolist(), line_width=2, **style)
        plot.scatter(source[name], rows[expected].tolist(), size=6, **style)
    plot.legend.location, plot.y_range.start = "bottom_right", 0
    if name in ("max_size", "max_formations"):
        plot.xaxis.ticker = source[name]
    return plot


def _tick_whole_days(plot: Any, days: pd.DataFrame) -> None:
    plot.xaxis.formatter.days = "%d %b"
    if days["date"].nunique() < 7:  # or Bokeh would mark hours
        plot.xaxis.ticker = DaysTicker(days=list(range(1, 32)))


def season_chart(days: pd.DataFrame) -> Any:
    net = net_prefix(days)
    saving = f"{net}saving_percent"
    plot = _chart("season", "", saving_title(net), x_axis_type="datetime")
    source = {name: days[name].tolist() for name in days.filter(regex="^date$|saving_percent$")}
    source["time"] = pd.to_datetime(days["date"]).to_numpy("datetime64[ms]").astype(float).tolist()
    for name, label, colour in (("", "On time", 2), ("expected_", "With delays", 3)):
        if (column := name + saving) in source:
            style = {"source": source, "color": COLOURS[colour], "legend_label": label}
            plot.line("time", column, line_width=2, **style)
            dots = plot.scatter("time", column, size=6, **style)
            plot.add_tools(HoverTool(renderers=[dots], tooltips=f"@date: @{column}{{0.000}}%"))
    _tick_whole_days(plot, days)
    plot.legend.update(location="bottom_right", visible="expected_saving_percent" in source)
    plot.y_range.update(start=0, end=1.15 * max(days[saving].max(), 0.01))
    return plot


def seasons_chart(days: pd.DataFrame) -> Any:
    net = net_prefix(days)
    saving = f"{net}saving_percent"
    plot = _chart("season", "", saving_title(net), x_axis_type="datetime")
    for colour, (name, rows) in zip(cycle(Category10[10]), days.groupby("scenario", sort=False)):
        time = pd.to_datetime(rows["date"]).to_numpy("datetime64[ms]").astype(float).tolist()
        style = {"color": colour, "legend_label": str(name)[:40]}
        plot.line(time, rows[saving].tolist(), line_width=2, **style)
        plot.scatter(time, rows[saving].tolist(), size=6, **style)
    _tick_whole_days(plot, days)
    plot.legend.location = "bottom_right"
    plot.y_range.update(start=0, end=1.15 * max(days[saving].max(), 0.01))
    return plot


def _bar_chart(sweep: pd.DataFrame, is_ladder: bool) -> Any:
    """Scenarios side by side. A ladder is a waterfall, which ends in what is left."""
    bars = waterfall(sweep, is_ladder)
    names, ends = bars.pop("name"), bars["end"]
    source = bars.assign(y=-bars.index).to_dict("list")
    plot = _chart("sweep", saving_title(net_prefix(sweep)), "")
    plot.hbar(y="y", left="start", right="end", height=0.6, color="colour", source=source)
    style = {"text_baseline": "middle", "text_font_size": "13px", "x_offset": 6}
    plot.text(x="tip", y="y", text="label", source=source, **style)
    plot.yaxis.ticker, plot.ygrid.visible = source["y"], False
    # As plain text, since Bokeh would take dollar signs in a name for mathematics.
    plot.yaxis.major_label_overrides = {
        -n: PlainText(text=name[:40]) for n, name in enumerate(names)
    }
    plot.x_range.update(start=min(0.0, *ends), end=1.35 * max(0.01, *ends))
    return plot


def days_chart(simulation: dict[str, Any]) -> Any:
    edges, days = simulation["histogram"]["edges_percent"], simulation["histogram"]["days"]
    plot = _chart("days", "Fuel that all airlines save in a day, %", "Days")
    plot.quad(
        left=edges[:-1], right=edges[1:], top=days, bottom=0, color=COLOURS[2], line_color="white"
    )
    for name, label, dash in (("expected", "Expected", "solid"), ("on_time", "On time", "dashed")):
        x = [simulation[f"{name}_saving_percent"]] * 2
        plot.line(
            x, [0, max(days)], color=COLOURS[3], line_width=2, line_dash=dash, legend_label=label
        )
    plot.legend.update(location="top_left", orientation="horizontal")
    plot.y_range.update(start=0, end=1.25 * max(days))  # the legend's room
    return plot


def embeddable(**plots: Any) -> dict[str, Any]:
    """Plots by the id of the element that each goes in, and the script that draws them."""
    return {
        "plots": {target: json_item(plot) for target, plot in plots.items()},
        "bokeh": _script(),
    }


@cache
def _script() -> str:
    return str(Resources(mode="inline", components=["bokeh"], log_level="error").render_js())
