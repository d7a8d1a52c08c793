"""`report.html` for a period: under one set of options, or under each of several scenarios."""

from flowplan.compat.formats import reworded_notes
from flowplan.model.coverage import bases_in_words, is_a_ceiling
from flowplan.model.options import filters_of
from flowplan.readers.airline_codes import airline_names
from flowplan.results.comparison import ALIKE, EDGES, Comparison, Season
from flowplan.results.net import net_prefix
from flowplan.results.report import charts
from flowplan.results.report.page import TEMPLATES


def season_report(season: Season, title: str | None) -> str:
    summary, table, airlines = season.summary, season.comparison.table, season.airlines
    options, wind = summary["options"], summary.get("wind")
    airspace = summary.get("airspace")  # its figures are of one day
    return TEMPLATES.get_template("season.html").render(
        **charts.embeddable(season=charts.season_chart(table)),
        title=title,
        summary=summary,
        notes=reworded_notes(summary),
        total=season.totals,
        case=season.case,
        net=net_prefix(table),
        currency=options["currency"],
        alike=ALIKE,
        options=options,
        wind=wind and wind | {"time": None},
        airspace=airspace and {key: airspace[key] for key in ("closed", "exempt", "zone")},
        is_ceiling=is_a_ceiling(options),
        filters=filters_of(options),
        airlines=airlines.to_dict("records"),
        airline_names=airline_names(airlines["airline"]),
        days=table.to_dict("records"),
    )


def _annual_net(season: Season) -> dict[str, float | None]:
    """Named as in a sweep's rows."""
    if not (case := season.case):
        return {}
    name = "expected_" * case.is_simulated + "focus_annual_net"
    return {f"{name}_{unit}": case.year[f"net_{unit}"] for unit in ("kg", "money")}


def seasons_report(comparison: Comparison) -> str:
    table, seasons = comparison.table, comparison.seasons
    rows = [
        table.attrs["scenarios"][name]
        | {"scenario": name, "folder": season.days[0].about["folder"].partition("/")[0]}
        | _annual_net(season)
        for name, season in seasons.items()
    ]
    return TEMPLATES.get_template("seasons.html").render(
        **charts.embeddable(season=charts.seasons_chart(table)),
        summary=next(iter(seasons.values())).summary,
        title=None,
        seasons=rows,
        net=net_prefix(table),
        currency=table.attrs.get("currency"),
        unplanned=[name for name in table["scenario"].unique() if name not in seasons],
        bases=bases_in_words(table.attrs["bound_basis_by_row"]),
        alike=ALIKE,
        edges=EDGES,
    )
