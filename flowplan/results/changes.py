"""What a plan that was made again changed, in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from flowplan.model.coverage import prices_time
from flowplan.results.amounts import tonnes

_MOST_LISTED = 10
_COUNTS = {
    "new partner": "with a new partner",
    "solo": "now solo",
    "cancelled": "cancelled",
    "kept": "kept",
    "left": "already under way",
}


def counts_in_words(summary: Mapping[str, Any]) -> str:
    about = summary["replan"]
    counts = [f"{count:,} {_COUNTS[name]}" for name, count in about["changes"].items() if count]
    when = f", as of {about['now'].removesuffix('Z').replace('T', ' ')} UTC" if about["now"] else ""
    return f"Flights{when}: {', '.join(counts)}."


def gain_in_words(summary: Mapping[str, Any]) -> str:
    about = summary["replan"]
    gain, keeping, old = (
        tonnes(about[f"{name}_kg"]) for name in ("gain", "keeping_net_saving", "old_net_saving")
    )
    net = " net of time" * prices_time(summary["options"])
    count = about["new_formations"]
    return (
        f"{count:,} new formation{' gains' if count == 1 else 's gain'} all airlines "
        f"{gain} of fuel{net}, or {about['gain_points']:z.3f} points, over the "
        f"{keeping} of keeping the old ones. The old plan saved {old}."
    )


def in_the_terminal(summary: Mapping[str, Any], changes: pd.DataFrame) -> list[str]:
    news = changes[changes["change"].isin(["new partner", "solo"])]
    listed = [
        f"{row.flight_id}: {_with(row.old_partners)} before, now {_with(row.new_partners)}"
        + f", at {row.new_departure_utc}" * isinstance(row.new_departure_utc, str)
        for row in news[:_MOST_LISTED].itertuples()
    ]
    listed += [f"changes.csv has the other {len(news) - _MOST_LISTED:,}."] * (
        len(listed) < len(news)
    )
    lines = {"Changed": [counts_in_words(summary), *listed], "Gained": [gain_in_words(summary)]}
    return [
        f"{'' if place else label:12}{line}"
        for label, own in lines.items()
        for place, line in enumerate(own)
    ]


def _with(partners: object) -> str:
    return f"with {partners}" if isinstance(partners, str) else "solo"
