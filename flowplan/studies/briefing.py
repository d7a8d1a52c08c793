"""One flight's brief, with next best partners that are routed from the plan's store."""

from flowplan.errors import FlowplanError
from flowplan.results.brief.sheet import NEXT_BEST, Briefs, NextBest
from flowplan.results.brief.words import Brief
from flowplan.results.stored_record import StoredRecord
from flowplan.studies.partners import partners
from flowplan.studies.stored import stored


def brief(plan: StoredRecord, flight_id: str) -> Brief:
    briefs = Briefs(plan)
    briefs.require(flight_id)
    return Brief(briefs.sheet(flight_id, _next_best(plan, briefs, flight_id)))


def _next_best(plan: StoredRecord, briefs: Briefs, flight_id: str) -> NextBest:
    if not plan.store:
        return NextBest("Not known, since the plan's store is missing.", {})
    try:
        count = NEXT_BEST + len(briefs.have_left)
        table = partners(plan, stored(plan, plan.store), flight_id, count)
    except FlowplanError as error:
        return NextBest(f"Not known, since the plan's store cannot be read. {error.args[0]}", {})
    savings_kg = {
        other: float(kg)
        for other, kg in zip(table["flight_id"], table["net_saving_kg"], strict=True)
        if briefs.may_stand_by(other, flight_id)
    }
    basis = (
        "The best of all other flights, under the plan's rules and at their listed times."
        if savings_kg
        else "No other flight would save with it under the plan's rules."
    )
    return NextBest(basis, savings_kg, table.attrs["why_solo"])
