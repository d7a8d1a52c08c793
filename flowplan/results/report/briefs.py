"""Every flight's brief, packed for the page, which unpacks them once one is asked for."""

from collections import defaultdict
from itertools import starmap
from typing import Any

from flowplan.results.brief import words
from flowplan.results.brief.sheet import NEXT_BEST, NOTICE, Briefs, NextBest
from flowplan.results.record import Record
from flowplan.results.report.packing import packed
from flowplan.results.stored_record import routed_pairs

_ROUTED = "The best of the pairs that the run routed. `flowplan brief` tries every other flight."
_NONE_ROUTED = (
    "None among the pairs that the run routed. `flowplan brief` tries every other flight."
)
_NOT_KNOWN = "Not known, since no store lists this plan's candidates. Try `flowplan brief`."


def for_page(plan: Record) -> dict[str, Any]:
    briefs = Briefs(plan)
    sheets = starmap(briefs.sheet, _next_best(plan, briefs).items())
    pages = (
        (s["flight_id"], [words.title(s), words.opening(s), words.sections(s)]) for s in sheets
    )
    return {"notice": NOTICE, "notes": briefs.notes, "pages": packed(pages)}


def _next_best(plan: Record, briefs: Briefs) -> dict[str, NextBest]:
    ids = plan.flights["flight_id"].tolist()
    pairs = routed_pairs(plan, NEXT_BEST + int(plan.legs["size"].max()) + len(briefs.have_left))
    if pairs is None:
        return dict.fromkeys(ids, NextBest(_NOT_KNOWN, {}))
    savings_kg = defaultdict[str, dict[str, float]](dict)
    for flight, partner, kg in pairs[["flight", "partner", "saving_kg"]].itertuples(index=False):
        if briefs.may_stand_by(ids[partner], ids[flight]):
            savings_kg[ids[flight]][ids[partner]] = kg
    return {
        name: NextBest(_ROUTED if savings_kg[name] else _NONE_ROUTED, savings_kg[name])
        for name in ids
    }
