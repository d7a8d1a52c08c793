"""Why a business case may show more than the airline would get."""

from flowplan.compat.formats import completed
from flowplan.model.coverage import is_a_ceiling
from flowplan.model.options import filters_of
from flowplan.results.amounts import counted, tonnes
from flowplan.results.business_case import Figures, Terms
from flowplan.results.period import Period

#: Two 777Fs measured up to this (Aviation Week, 13 December 2019).
_MOST_MEASURED_PERCENT = 10
_SHOWN_KG = 50  # less rounds to no tonnes


def left_out(terms: Terms) -> list[str]:
    return [
        *["the equipment itself (--equipment-cost)"] * (terms.equipment_cost is None),
        "the upkeep and certification of equipment",
        "training of crews and dispatchers",
        "air traffic control's approval, and any change in its charges",
        "knock-on delay to later flights and to passengers",
        "tax, interest, and changes in prices or the timetable",
    ]


def cautions(figures: Figures, summary: Figures) -> list[str]:
    """Of the airline's figures, and of the plan's assumptions."""
    options, year = completed(summary["options"]), figures["annual"]
    period = Period(**year["period"])
    follower_percent = 200 * (1 - min(options["discount"][:1], default=1))
    has_wake_table = options["wake"] not in (None, "mass")
    is_unmeasured = round(follower_percent, 6) > _MOST_MEASURED_PERCENT and not has_wake_table
    limits = (options[name] is not None for name in ("max_shift", "max_move"))
    is_timed = any(limits) or options["move_cost"] or summary.get("own_windows")
    share_kg = figures["saving_kg"] + (figures["time_cost_kg"] or 0)
    owed_kg = share_kg - figures["saved_in_air_kg"]
    owed_kg *= year["days_per_year"] / period.days
    doubts = {
        "These are the paper's assumptions, so this is a ceiling and no figure for a budget. "
        "Try --preset airline.": is_a_ceiling(options),
        f"A follower is taken to save {follower_percent:.3g}%, where Airbus reports about "
        "5% (--follower-saving).": is_unmeasured,
        "Delays are left out, and a missed rendezvous loses fuel. To count them, run "
        "flowplan simulate.": year["delay_kg"] is None,
        "The step for delays is a gain, since waiting on the ground (--max-hold) widens the "
        "departures' windows.": (year["delay_kg"] or 0) >= _SHOWN_KG,
        "This plan was made again for one day's updates, and the year takes every day to be "
        "like it. The first plan's case is the one for a budget.": summary.get("replan"),
        "Departures may move by any amount (--max-move).": not is_timed,
        "Minutes in the air cost nothing here (--cost-index).": not options["cost_index"],
        "Moving a departure costs nothing here (--move-cost).": not options["move_cost"],
        "Burn is that of cruise alone, which is less than airlines report "
        "(--burn in-service).": options["burn"] == "ideal",
        "Formations fly anywhere, though trials aim at the North Atlantic first "
        "(--zone north-atlantic).": not options["zone"],
        "Every airline's aircraft are taken to be equipped to follow (--followers).": (
            not options["followers"] and options["partners"] != "airline"
        ),
        f"Other airlines must agree to share: on time, they owe it the worth of "
        f"{tonnes(owed_kg)} of fuel a year.": owed_kg >= _SHOWN_KG,
        "Only some of the input's flights were planned, and the year is of those alone.": any(
            name != "date" for name in filters_of(options)
        ),
        "Every tonne of CO2 is priced, but a scheme may not cover these flights. The EU ETS "
        "leaves out transatlantic ones, and CORSIA offsets only the sector's emissions above "
        "85% of 2019's.": options["carbon_price"],
        f"The period also has {counted(period.empty_days, 'day')} without flights. If a "
        "year has such days, lower --days-per-year.": period.empty_days,
    }
    return [words for words, applies in doubts.items() if applies]
