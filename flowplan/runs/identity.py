"""What makes a study the same one, so that a run may go on from its store."""

import json
from dataclasses import replace
from typing import Any

import pandas as pd

from flowplan.compat.formats import completed
from flowplan.evaluation.compose import tolerance_of
from flowplan.model.options import AIRSPACE_OPTIONS, POSTPROCESSING_OPTIONS, flag
from flowplan.model.schedule import AIRCRAFT_FIGURES, SPEED_FIGURES, Schedule
from flowplan.model.sweep import Sweep
from flowplan.readers.rules import rules_of
from flowplan.store.airspace import airspace_table
from flowplan.store.digest import digest
from flowplan.store.inputs import flight_digests, table_digests

# Tables count by their content, wherever they now lie. A later run may be given more time,
# or another solver.
_FREE = {"aircraft", "airports", "alliances", "wake", "wind", "wind_level", "wind_time"}
_FREE |= {"time_limit", "solver", "preset", *POSTPROCESSING_OPTIONS}


def with_least_gap(schedule: Schedule, sweep: Sweep) -> Sweep:
    """The plan and the bound may each be out by the routes' tolerance, so no gap can be smaller."""
    options = sweep.widest
    least_points = round(200 * tolerance_of(schedule, options, rules_of(schedule, options)), 6)
    steps = [replace(step, gap=max(step.gap, least_points)) for step in sweep.steps]
    return replace(sweep, steps=steps)


def identity(schedule: Schedule, sweep: Sweep) -> dict[str, Any]:
    inputs = {
        "aircraft figures": schedule.aircraft[AIRCRAFT_FIGURES],
        "alliances": pd.DataFrame(rules_of(schedule, sweep.widest).team),
    }
    if schedule.pays_for_speed:
        inputs["speed ranges"] = schedule.aircraft[SPEED_FIGURES]
    if sweep.widest.wake is not None and (wakes := schedule.wake_percent(sweep.widest)) is not None:
        inputs["wakes"] = wakes
    digests = flight_digests(schedule) | table_digests(inputs)
    if wind := schedule.wind:
        digests["winds"] = digest((wind.lat_deg, wind.lon_deg, wind.m_per_s))[:16]
    if schedule.replanning:
        told = {name: value for name, value in schedule.replanning.items() if name != "updates"}
        digests["updates"] = digest(told)[:16]
    if schedule.airspace:
        for role, areas in airspace_table(schedule.airspace).groupby("role"):
            name = "zones" if role == "zone" else "closed areas or exemptions"
            digests[name] = digest(set(areas["wkb"] + " " + areas["exempt"]))[:16]
    return {"inputs": digests, "options": json.loads(json.dumps(sweep.recorded()))}


def difference(stored: dict[str, Any], wanted: dict[str, Any]) -> str:
    """In words, or nothing if there is none. Of the inputs it names the first that differs."""
    options = completed(stored["options"]) if "options" in stored else wanted["options"]
    free = _FREE.union(AIRSPACE_OPTIONS if "inputs" in stored else ())  # or only names can tell
    words = [
        f"{flag(name)} {_shown(options[name])}, not {_shown(value)}"
        for name, value in wanted["options"].items()
        if name not in free and options[name] != value
    ]
    if len(words) > 1:  # the discounts follow from the size and the follower's saving
        words = [phrase for phrase in words if not phrase.startswith("--discount ")]
    inputs = stored.get("inputs", wanted["inputs"])
    other = [
        f"other {name}"
        for name in wanted["inputs"] | inputs
        if inputs.get(name) != wanted["inputs"].get(name)
        # A table that only one of them has follows from an option, if that differs too.
        and (not words or (name in inputs and name in wanted["inputs"]))
    ]
    return "; ".join(other[:1] + words)


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(_shown, value)) or "unset"
    return "unset" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
