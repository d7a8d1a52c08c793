"""One flight's brief, with next best partners that are routed from the plan's store."""

from flowplan.errors import FlowplanError
from flowplan.results.brief.sheet import NEXT_BEST, Briefs, NextBest
from flowplan.results.brief.words import Brief
from flowplan.results.record import Record
from flowplan.studies.partners import partners
from flowplan.studies.stored import stored


def brief(plan: Record, url: str, flight_id: str) -> Brief:
    briefs = Briefs(plan)
    briefs.require(flight_id)
    return Brief(briefs.sheet(flight_id, _next_best(plan, url, flight_id)))


def _next_best(plan: Record, url: str, flight_id: str) -> NextBest:
    if not url:
        return NextBest("Not known, since the plan's store is missing.", {})
    try:
        table = partners(plan, stored(plan, url), flight_id, NEXT_BEST)
    except FlowplanError as error:
        return NextBest(f"Not known, since the plan's store cannot be read. {error.args[0]}", {})
    savings_kg = dict(zip(table["flight_id"], map(float, table["net_saving_kg"]), strict=True))
    basis = (
        "The best of all other flights, under the plan's rules and at their listed times."
        if savings_kg
        else "No other flight would save with it under the plan's rules."
    )
    return NextBest(basis, savings_kg, table.attrs["why_solo"])
