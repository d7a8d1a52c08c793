"""`report.html`, and what plans and routes show in a notebook. Templates escape all text."""

import json
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd
from bokeh.models import CustomJS
from jinja2 import Environment, PackageLoader, StrictUndefined

from flowplan.compat.formats import completed, longer_min, reworded_notes
from flowplan.model.coverage import BOUND_NAMES, ESTIMATE_CAVEAT, bases_in_words, is_a_ceiling
from flowplan.model.fuel import CO2_KG_PER_KG
from flowplan.model.options import filters_of
from flowplan.readers.airline_codes import airline_names
from flowplan.results.map_layers import (
    AREA_ALPHA,
    AREA_STYLES,
    COLOURS,
    WIND_SCALE_M_PER_S,
    Mapped,
    roles_in,
)
from flowplan.results.postprocessing import MOVED_MIN, case_in_words
from flowplan.results.record import ENDINGS, SWEPT_TITLES, Record
from flowplan.results.report import charts
from flowplan.results.report.maps import route_map

_MOST_SKIPPED_ROWS = 200
_RELAY_KM = 5.0
_FLIGHT = ["flight_id", "airline", "origin", "destination", "aircraft"]
_MEMBER = ["formation", "shift_min", "detour_km", "saving_kg", "fair_share_kg"]
_MEMBER += ["departure_utc", "new_departure_utc", "arrival_utc", "new_arrival_utc"]
_SOUND_KMH = 1062.3  # above 36,000 ft in the standard atmosphere
TEMPLATES = Environment(
    loader=PackageLoader("flowplan.results.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters["number"] = lambda value, decimals=0: f"{value:z,.{decimals}f}".replace("-", "−")
TEMPLATES.globals |= {
    "bound_names": BOUND_NAMES,
    "estimate_caveat": ESTIMATE_CAVEAT,
    "colours": COLOURS,
    "area_styles": AREA_STYLES,
    "area_alpha": AREA_ALPHA,
    "wind_scale": WIND_SCALE_M_PER_S,
    "co2_kg_per_kg": CO2_KG_PER_KG,
}
# Bokeh defines each model before it refers to it, so its keys must stay in order.
TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


def report(
    plan: Record,
    sweep: pd.DataFrame | None = None,
    *,
    is_ladder: bool = False,
    title: str | None = None,
) -> str:
    """With a sweep, `plan` is that of its last value. `title` is its name within a sweep."""
    plots = {"map": route_map(plan)}
    plots["map"].js_on_event("tap", CustomJS(code="chooseNearest(cb_obj)"))
    if len(plan.formations):
        plots["detours"] = charts.detour_chart(plan.formations)
    if sweep is not None:
        is_curve = "scenario" not in sweep
        plots["sweep"] = (
            charts.sweep_chart(sweep) if is_curve else charts.bar_chart(sweep, is_ladder)
        )
    if plan.simulation:
        plots["days"] = charts.days_chart(plan.simulation.summary)
    flights, is_solo = plan.flights, plan.flights["formation"].isna()
    is_relay = (plan.formations["size"] > 2) & (plan.formations["together_km"] < _RELAY_KM)
    tables = {
        "formations": plan.formations[
            [
                "formation",
                "size",
                "saving_kg",
                "saving_percent",
                "detour_km",
                "together_km",
                "shift_min",
            ]
        ].assign(is_relay=is_relay),
        "members": flights.loc[~is_solo, _FLIGHT + _MEMBER],
        "solos": flights.loc[is_solo, _FLIGHT],
        "events": _events(plan.legs),
        "legs": _legs(plan.legs),
    }
    if plan.simulation:
        chances = plan.simulation.formations[["formation", "met_percent", "expected_saving_kg"]]
        tables["formations"] = tables["formations"].merge(chances.astype({"formation": "str"}))
    options = completed(plan.summary["options"])
    return TEMPLATES.get_template("report.html").render(
        **charts.embeddable(**plots),
        title=title,
        summary=plan.summary,
        options=options,
        notes=reworded_notes(plan.summary),
        ending=ENDINGS[plan.status],
        wind=plan.summary.get("wind"),
        airspace=plan.summary.get("airspace"),
        roles=roles_in(plan),
        is_ceiling=is_a_ceiling(options),
        is_ladder=is_ladder,
        filters=filters_of(plan.summary["options"]),
        case=case_in_words(plan.summary["focus"]) if "focus" in plan.summary else None,
        late=plan.simulation and plan.simulation.summary,
        covers=plan.bound_covers,
        basis=plan.bound_basis,
        bases=None if sweep is None else bases_in_words(sweep.attrs["bound_basis_by_row"]),
        sweep=None if sweep is None else sweep.to_dict("records"),
        swept=None if sweep is None else sweep.columns[0],
        swept_titles=SWEPT_TITLES,
        sizes=sorted(plan.legs["size"].unique()),
        tables={
            name: json.loads(table.to_json(orient="split", index=False, double_precision=3))
            for name, table in tables.items()
        },
        airlines=_with_costs(plan.airlines, flights).to_dict("records"),
        airline_names=airline_names(plan.airlines["airline"]),
        costs=_costs(flights),
        when=_when(plan),
        relays=int(is_relay.sum()),
        reasons=plan.skipped["reason"]
        .str.replace(r"(?s):.*", "", regex=True)
        .value_counts()
        .to_dict(),
        skipped=plan.skipped.head(_MOST_SKIPPED_ROWS).to_dict("records"),
    )


def _when(plan: Record) -> str:
    if date := plan.summary["options"]["date"]:
        return f"on {date}"
    times = plan.flights["departure_utc"].dropna()
    if not len(times) or len(times.iloc[0]) < len("2026-07-14"):
        return "each day" * bool(len(times))
    first, last = times.min()[:10], times.max()[:10]
    return f"on {first} (UTC)" if first == last else f"from {first} to {last} (UTC)"


def _disruption(flights: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"moved": flights["shift_min"].abs(), "late": flights["shift_min"] + longer_min(flights)}
    )


def _costs(flights: pd.DataFrame) -> dict[str, float]:
    """Those that the plan's times allow. Version 0.1 has none without a timetable."""
    minutes, longer = _disruption(flights), longer_min(flights)
    costs = {"added_min": longer.sum()} if longer.notna().any() else {}
    if minutes["moved"][flights["formation"].notna()].notna().any():
        costs |= {str(name): count for name, count in (minutes >= MOVED_MIN).sum().items()}
        costs |= {"most_move_min": minutes["moved"].max(), "most_late_min": minutes["late"].max()}
    return costs


def _with_costs(airlines: pd.DataFrame, flights: pd.DataFrame) -> pd.DataFrame:
    if "moved" not in _costs(flights):
        return airlines
    counts = (_disruption(flights) >= MOVED_MIN).groupby(flights["airline"]).sum()
    return airlines.join(counts, on="airline")


def _legs(legs: pd.DataFrame) -> pd.DataFrame:
    """Version 0.1 recorded no speeds, and its reports show none."""
    columns = ["formation", "flight_id", "size", "distance_km", "speed_kmh", "behind"]
    legs = legs.dropna(subset="formation").reindex(columns=columns)
    return legs.assign(mach=legs["speed_kmh"] / _SOUND_KMH)


def _events(legs: pd.DataFrame) -> pd.DataFrame:
    """Each join and break, with the flights that are together just after or before it."""
    sizes, events = legs.groupby("flight_id")["size"], []
    for kind, side, step in (("Join", "from", 1), ("Break", "to", -1)):
        there = legs[legs["size"] > sizes.shift(step)].rename(
            columns={f"{side}_{name}": name for name in ("lat", "lon", "utc")}
        )
        groups = there.groupby(["formation", "size", "lat", "lon"], as_index=False)
        found = groups.agg(utc=("utc", "first"), flights=("flight_id", list))
        events.append(
            found.assign(kind=kind).sort_values("size", ascending=step > 0, kind="stable")
        )
    return pd.concat(events)


@dataclass(frozen=True, repr=False)
class Map:
    """Shows itself in a notebook."""

    #: The Bokeh figure, to restyle or to use elsewhere.
    figure: Any
    _sizes: list[int]
    _roles: list[str]

    def __repr__(self) -> str:
        return "<A map, which shows in a notebook>"

    def _repr_html_(self) -> str:
        page = TEMPLATES.get_template("map.html").render(
            **charts.embeddable(map=self.figure), sizes=self._sizes, roles=self._roles
        )
        shape = "width:100%;max-width:960px;aspect-ratio:2/1.1;border:0"
        return f'<div><iframe srcdoc="{escape(page)}" style="{shape}"></iframe></div>'


def notebook_map(shown: Mapped, *, solo: bool) -> Map:
    sizes = [1] if solo else sorted(shown.legs["size"].unique())
    return Map(route_map(shown, solo=solo), sizes, roles_in(shown))
