"""Plans, routes and sweeps on Matplotlib axes, for papers."""

import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.coverage import BOUND_NAMES
from flowplan.model.options import flag
from flowplan.model.scenarios import CEILING
from flowplan.results.map_layers import (
    AREA_ALPHA,
    AREA_STYLES,
    COAST,
    COLOURS,
    LAND,
    SEA,
    WIND_SCALE_M_PER_S,
    MapLayers,
    Mapped,
    roles_in,
)
from flowplan.results.net import net_prefix, saving_title
from flowplan.results.record import SWEPT_TITLES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED_AIRPORTS = 16
#: Scenarios that differ only in one of these are points on a curve.
_AMOUNT_TITLES = {
    "max_formations": "Most formations allowed",
    "cost_index": "Cost index, kg of fuel per minute in the air",
    "move_cost": "Move cost, kg of fuel per minute of shift",
}


def draw_map(shown: Mapped, ax: "Axes", *, solo: bool) -> "Axes":
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import LinearSegmentedColormap

    layers = MapLayers(shown)
    (left, right), (low, high) = layers.view
    for is_lake, colour in ((False, LAND), (True, SEA)):
        pieces = layers.land(lakes=is_lake)
        ax.add_collection(PolyCollection(pieces, facecolor=colour, edgecolor=COAST, linewidth=0.4))
    if shown.map_wind is not None:
        x, y, m_per_s = layers.wind(0.75)
        ax.imshow(
            np.linalg.norm(m_per_s, axis=-1),
            LinearSegmentedColormap.from_list("wind", ["#7e52b000", "#7e52b096"]),
            vmin=WIND_SCALE_M_PER_S[0],
            vmax=WIND_SCALE_M_PER_S[1],
            extent=(x.min(), x.max(), y.min(), y.max()),
            origin="lower",
            interpolation="bilinear",
            zorder=1.5,
        )
    for role in roles_in(shown):
        (colour, label), pieces = AREA_STYLES[role], [piece for _, piece in layers.areas(role)]
        ax.add_collection(
            PolyCollection(pieces, facecolor=colour, alpha=AREA_ALPHA, label=label, zorder=1.6)
        )
    for size, lines in ({1: layers.solo} if solo else layers.planned).items():
        label = "alone" if size == 1 else f"{size} together"
        width = layers.weight * (0.6 if size == 1 else 1.0)
        ax.plot(lines["x"], lines["y"], color=COLOURS[size], linewidth=width, label=label)
    airports = layers.airports
    ax.scatter(airports["x"], airports["y"], s=8 * layers.weight, color="#111827", zorder=3)
    for code, x_deg, y_deg in airports.to_numpy() if len(airports) <= _MOST_NAMED_AIRPORTS else []:
        place = {"xytext": (0, -11), "textcoords": "offset points", "ha": "center"}
        ax.annotate(code, (x_deg, y_deg), size=8, parse_math=False, **place)  # type: ignore[arg-type]
    ax.set(xlim=(left, right), ylim=(low, high), xticks=[], yticks=[], aspect=1, facecolor=SEA)
    ax.legend(loc="lower center", ncols=4, fontsize=8)
    return ax


def draw_sweep(table: pd.DataFrame, ax: "Axes | None") -> "Axes":
    ax, net = ax or _new_axes(), net_prefix(table)
    if curves := _curves(table):
        return _draw_curves(table, *curves, ax)
    if not (curve := as_curve(table)):
        bars = waterfall(table, table["scenario"].iloc[0] == CEILING)
        places = -np.arange(len(bars))
        ax.barh(places, bars["end"] - bars["start"], 0.6, bars["start"], color=bars["colour"])
        for place, tip, label in zip(places, bars["tip"], bars["label"], strict=True):
            ax.annotate(label, (tip, place), (4, 0), textcoords="offset points", va="center")
        ax.set_yticks(places, list(bars["name"]), parse_math=False)
        ax.set(
            xlabel=saving_title(net),
            xlim=(min(0, bars["end"].min()), 1.15 * max(bars["tip"].max(), 0.01)),
        )
        return ax
    name, title, table = curve
    x = pd.to_datetime(table[name]) if name == "date" else table[name]
    ax.plot(x, table[f"{net}saving_percent"], "o-", color=COLOURS[2], label="Plan")
    bound = BOUND_NAMES.get(table.attrs.get("bound_basis", ""), "bound")  # a CSV file does not say
    ax.plot(x, table["saving_bound_percent"], "--", color=COLOURS[3], label=bound.capitalize())
    if (expected := f"expected_{net}saving_percent") in table:
        ax.plot(x, table[expected], "o-", color=COLOURS[4], label="With delays")
    ax.set(xlabel=title, ylabel=saving_title(net), ylim=(0, 1.1 * ax.get_ylim()[1]))
    ax.tick_params("x", labelrotation=30 * (name == "date"))
    ax.legend(loc="lower right")
    return ax


def as_curve(table: pd.DataFrame) -> tuple[str, str, pd.DataFrame] | None:
    """The column along the axis, its title and the rows in order, unless they are named cases."""
    if (name := str(table.columns[0])) != "scenario":
        return name, SWEPT_TITLES[name], table
    for name in filter(table.__contains__, _AMOUNT_TITLES):
        values = pd.to_numeric(table[name], errors="coerce")
        if table["scenario"].str.fullmatch(rf"{name}-\S+").all() and not values.hasnans:
            return name, _AMOUNT_TITLES[name], table.assign(**{name: values}).sort_values(name)
    return None


def _curves(table: pd.DataFrame) -> tuple[str, list[str]] | None:
    """The column along the axis and those that name a curve, if the rows form such a grid."""
    if list(table.columns[:2]) == ["scenario", "date"]:
        return "date", ["scenario"]
    if "changes" not in table:
        return None
    changes = table["changes"].astype("str").str.lstrip("'")  # which keeps it text in a CSV file
    flags = {tuple(re.findall(r"(?<!\S)--([a-z-]+) ", str(text))) for text in changes}
    names = [name.replace("-", "_") for name in flags.pop()]
    if flags or len(names) < 2 or not set(names) <= set(table) or table.duplicated(names).any():
        return None
    return (names[0], names[1:]) if table[names].nunique().prod() == len(table) else None


def _draw_curves(table: pd.DataFrame, along: str, by: list[str], ax: "Axes") -> "Axes":
    x = (
        pd.to_datetime(table[along])
        if along == "date"
        else pd.to_numeric(table[along], errors="coerce")
    )
    x = table[along].astype("str") if x.hasnans else x
    net = net_prefix(table)
    for values, rows in table.assign(x=x).groupby(by, sort=False):
        rows = rows if x.dtype == "str" else rows.sort_values("x")
        names = [""] if by == ["scenario"] else map(flag, by)
        label = " ".join(
            f"{name} {value}".strip() for name, value in zip(names, values, strict=True)
        )
        ax.plot(rows["x"], rows[f"{net}saving_percent"], "o-", label=label)
    ax.set(xlabel=(SWEPT_TITLES | _AMOUNT_TITLES).get(along, flag(along)), ylabel=saving_title(net))
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    ax.tick_params("x", labelrotation=30 * (along == "date"))
    for text in ax.legend(loc="lower right").get_texts():
        text.set_parse_math(False)
    return ax


def waterfall(sweep: pd.DataFrame, is_ladder: bool) -> pd.DataFrame:
    """A bar for each scenario. In a ladder each starts where the last ended."""
    names, ends = list(sweep["scenario"]), list(sweep[f"{net_prefix(sweep)}saving_percent"])
    starts, labels = [0.0] * len(ends), [f"{end:.2f}%" for end in ends]
    if is_ladder:
        names, starts, ends = [*names, "What is left"], [0.0, *ends[:-1], 0.0], [*ends, ends[-1]]
        steps = (f"{end - start:+.2f}" for start, end in zip(starts[1:-1], ends[1:-1], strict=True))
        labels = [labels[0], *steps, labels[-1]]
    return pd.DataFrame(
        {
            "name": names,
            "start": starts,
            "end": ends,
            "tip": list(map(max, starts, ends)),
            "label": [label.replace("-", "−") for label in labels],
            "colour": [
                COLOURS[2 if not a else 3 if b < a else 4]
                for a, b in zip(starts, ends, strict=True)
            ],
        }
    )


def _new_axes() -> "Axes":
    try:
        from matplotlib import pyplot
    except ImportError:
        raise FlowplanError(
            "Drawing needs Matplotlib. Install flowplan's `notebooks` extra."
        ) from None
    return pyplot.subplots(layout="constrained")[1]
