"""`report.html`, and what plans and routes show in a notebook. Templates escape all text."""

import json
import re
from dataclasses import dataclass
from html import escape
from numbers import Real
from typing import Any

import pandas as pd
from bokeh.models import CustomJS
from jinja2 import Environment, PackageLoader, StrictUndefined

from flowplan.compat.formats import completed, reworded_notes
from flowplan.model.coverage import (
    BOUND_NAMES,
    ESTIMATE_CAVEAT,
    bases_in_words,
    is_a_ceiling,
    prices_time,
)
from flowplan.model.cruise import Cruise
from flowplan.model.fuel import BURNS, CO2_KG_PER_KG
from flowplan.model.options import filters_of
from flowplan.readers.airline_codes import airline_names
from flowplan.results import changes, disruption
from flowplan.results.amounts import money, price, tonne_decimals
from flowplan.results.case_words import Case
from flowplan.results.figures import as_curve
from flowplan.results.map_layers import (
    AREA_ALPHA,
    AREA_STYLES,
    COLOURS,
    WIND_SCALE_M_PER_S,
    Mapped,
    roles_in,
)
from flowplan.results.net import net_prefix, with_net
from flowplan.results.record import ENDINGS, SWEPT_TITLES, Record
from flowplan.results.report import briefs, charts
from flowplan.results.report.maps import route_map
from flowplan.results.report.packing import packed
from flowplan.results.times import shown_times, to_the_minute

_MOST_SKIPPED_ROWS = _MOST_CHANGED_ROWS = 200
_RELAY_KM = 5.0
_FLIGHT = ["flight_id", "airline", "origin", "destination", "aircraft"]
_MEMBER = ["formation", "shift_min", "detour_km", "saving_kg", "fair_share_kg"]
_MEMBER += ["departure_utc", "new_departure_utc", "arrival_utc", "new_arrival_utc"]


def _number(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")


def _typeset(text: str) -> str:
    """Words that were written for the terminal, with a page's signs."""
    return re.sub(r"(?<!\S)-(?=\d)", "−", text).replace("CO2", "CO₂")


TEMPLATES = Environment(
    loader=PackageLoader("flowplan.results.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters |= {"number": _number, "money": money, "price": price, "typeset": _typeset}
TEMPLATES.filters["in_tonnes"] = lambda kg: _number(kg / 1000, tonne_decimals(kg))
TEMPLATES.tests["known"] = lambda value: isinstance(value, Real) and pd.notna(float(value))
TEMPLATES.globals |= {
    "bound_names": BOUND_NAMES,
    "estimate_caveat": ESTIMATE_CAVEAT,
    "endings": ENDINGS,
    "colours": COLOURS,
    "area_styles": AREA_STYLES,
    "area_alpha": AREA_ALPHA,
    "wind_scale": WIND_SCALE_M_PER_S,
    "in_service": BURNS["in-service"],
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
        plots["sweep"] = charts.sweep_chart(sweep, is_ladder)
    options = completed(plan.summary["options"])
    net = "net_" * prices_time(options)
    late = with_net(plan.simulation.summary) if plan.simulation else None
    if late:
        plots["days"] = charts.days_chart(late)
    net_column = ["net_saving_kg"] * bool(net)
    flights, is_solo = plan.flights, plan.flights["formation"].isna()
    shown = shown_times(flights)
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
                *net_column,
            ]
        ].assign(is_relay=is_relay),
        "members": shown.loc[~is_solo, _FLIGHT + _MEMBER + net_column],
        "solos": shown.loc[is_solo, [*_FLIGHT, "departure_utc", "arrival_utc"]],
        "events": _events(plan.legs),
        "legs": _legs(plan.legs, Cruise.of(plan.summary)),
    }
    if plan.simulation:
        wanted = ["formation", "met_percent", f"expected_{net}saving_kg"]
        chances = plan.simulation.formations.filter(wanted)
        tables["formations"] = tables["formations"].merge(chances.astype({"formation": "str"}))
    return TEMPLATES.get_template("report.html").render(
        **charts.embeddable(**plots),
        title=title,
        summary=with_net(plan.summary),
        net=net,
        currency=options["currency"],
        options=options,
        notes=reworded_notes(plan.summary),
        wind=plan.summary.get("wind"),
        airspace=plan.summary.get("airspace"),
        roles=roles_in(plan),
        is_ceiling=is_a_ceiling(options),
        is_ladder=is_ladder,
        filters=filters_of(plan.summary["options"]),
        case=Case.of(plan.summary),
        changes=_changes(plan),
        briefs=briefs.for_page(plan),
        late=late,
        covers=plan.bound_covers,
        basis=plan.bound_basis,
        **({"sweep": None} if sweep is None else _side_by_side(sweep)),
        sizes=sorted(plan.legs["size"].unique()),
        tables=packed(
            (name, json.loads(table.to_json(orient="split", index=False, double_precision=3)))
            for name, table in tables.items()
        ),
        airlines=disruption.with_costs(plan.airlines, flights).to_dict("records"),
        airline_names=airline_names(plan.airlines["airline"]),
        costs=disruption.costs(flights),
        when=_when(plan),
        relays=int(is_relay.sum()),
        reasons=plan.skipped["reason"]
        .str.replace(r"(?s):.*", "", regex=True)
        .value_counts()
        .to_dict(),
        skipped=plan.skipped.head(_MOST_SKIPPED_ROWS).to_dict("records"),
    )


def _side_by_side(sweep: pd.DataFrame) -> dict[str, Any]:
    return {
        "sweep": sweep.to_dict("records"),
        "swept": sweep.columns[0],
        "swept_titles": SWEPT_TITLES,
        "is_curve": bool(as_curve(sweep)),
        "sweep_net": net_prefix(sweep),
        "sweep_currency": sweep.attrs.get("currency"),
        "bases": bases_in_words(sweep.attrs["bound_basis_by_row"]),
    }


def _changes(plan: Record) -> dict[str, Any] | None:
    if plan.changes is None:
        return None
    news = plan.changes[~plan.changes["change"].isin(["kept", "left"])]
    shown = news.head(_MOST_CHANGED_ROWS).select_dtypes(exclude="number")
    for name in ("old_departure_utc", "new_departure_utc"):
        shown[name] = to_the_minute(shown[name])
    return {
        "count": len(news),
        "counts": changes.counts_in_words(plan.summary),
        "gain": changes.gain_in_words(plan.summary),
        "rows": shown.fillna("").to_dict("records"),
        "unlisted": len(news) - len(shown),
    }


def _when(plan: Record) -> str:
    if date := plan.summary["options"]["date"]:
        return f"on {date}"
    times = plan.flights["departure_utc"].dropna()
    if not len(times) or len(times.iloc[0]) < len("2026-07-14"):
        return "each day" * bool(len(times))
    first, last = times.min()[:10], times.max()[:10]
    return f"on {first} (UTC)" if first == last else f"from {first} to {last} (UTC)"


def _legs(legs: pd.DataFrame, cruise: Cruise) -> pd.DataFrame:
    """Version 0.1 recorded no speeds, and its reports show none."""
    columns = ["formation", "flight_id", "size", "distance_km", "speed_kmh", "behind"]
    legs = legs.dropna(subset="formation").reindex(columns=columns)
    return legs.assign(mach=legs["speed_kmh"] / cruise.sound_kmh)


def _events(legs: pd.DataFrame) -> pd.DataFrame:
    """Each join and break, with the flights that are together just after or before it."""
    legs = legs.assign(
        from_utc=to_the_minute(legs["from_utc"]), to_utc=to_the_minute(legs["to_utc"])
    )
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
