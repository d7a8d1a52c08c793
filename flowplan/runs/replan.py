"""Planning again on the day, from a plan's store and a table of updates."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from distributed import Client

from flowplan import __version__
from flowplan.errors import FlowplanError
from flowplan.evaluation.compose import compose, shortest_km
from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Bools
from flowplan.model.options import Options, names, plain
from flowplan.model.rules import Rules
from flowplan.model.schedule import Schedule
from flowplan.model.sweep import Sweep
from flowplan.readers.airline_codes import airline_code
from flowplan.readers.fingerprints import recording
from flowplan.readers.rules import flights_in, rules_of
from flowplan.readers.sources import name_of
from flowplan.readers.updates import read_now, read_updates
from flowplan.results import folder
from flowplan.results.extras import extras_of
from flowplan.runs.posing import posed
from flowplan.runs.run import run
from flowplan.runtime.progress import Progress
from flowplan.store.place import Place
from flowplan.studies import provenance
from flowplan.studies.candidates import evaluated
from flowplan.studies.plan import Plan
from flowplan.studies.replanning.day import Day
from flowplan.studies.replanning.revision import Revision
from flowplan.studies.replanning.timetable import Timetable
from flowplan.studies.replanning.upgrading import flown_again
from flowplan.studies.stored import stored
from flowplan.studies.together import Forced, fly_together


def replan(old: Plan, given: Options, own: dict[str, Any], client: Client | None) -> Plan:
    """`own` holds the options that were given for solving, which replace the old plan's."""
    progress = Progress(quiet=given.quiet)
    _protect(old, given)
    with progress.stage("read", "Reading the plan and its updates"), recording() as seen:
        was = stored(old, old.store)
        before = Timetable.of(was)
        reading = replace(given, aircraft=before.known_aircraft)
        updates = read_updates(given.updates, before.scheduled, reading)
        after, now_min = before.updated(updates.table), _now_min(old, before, given, progress)
        for note in updates.notes:
            progress.note(note)
    running = {name: getattr(given, name) for name in names("running")}
    options = replace(was.options, **running, **own)

    with progress.stage("read", "Routing each flight alone"):
        plan = old if old.summary["version"] == __version__ else flown_again(old, was)
        day = Day(plan, before, after, now_min)
        everyone = after.schedule(now_min, ~day.has_left)
        whole = compose(everyone, options, Rules.none(len(everyone.flights)))
        rows = day.rows(was, whole, progress)
        schedule = _flying(everyone, after.flies, old)
        options = replace(options, apart=_still_apart(options, everyone, after.flies))
        if options.focus and airline_code(options.focus) not in {*schedule.flights["airline"]}:
            progress.note(f"--focus {options.focus} has no flight left, and so no case.")
            options = replace(options, focus=None)
        model = whole.take(np.flatnonzero(after.flies)).under(rules_of(schedule, options))
        stands = plan is old and not day.is_updated.any()
        is_fixed = (day.has_left | stands)[after.flies]
        forced, options = _still_together(model, options, everyone, after.flies, is_fixed, progress)
        known = day.known(evaluated(old, old.store), was, everyone, model)

    about = _about(old, given, after, now_min, len(updates.table))
    ids, has_left = schedule.flights["flight_id"], day.has_left[after.flies]
    rows = day.ready(rows, known, stands=stands)
    revision = Revision(plan, options, ids, is_fixed, has_left, rows, known, stands, about)
    inputs = provenance.of_replan(old.summary, given, seen)
    schedule = replace(schedule, replanning=about | {"plan": old.digest}, inputs=inputs)
    problem = posed(model, options, forced, revision)
    return run(schedule, Sweep(None, [options]), client, progress, problem)[0]


def _flying(everyone: Schedule, flies: Bools, old: Plan) -> Schedule:
    flights = everyone.flights[flies].reset_index(drop=True)
    schedule = replace(everyone, flights=flights, extras=extras_of(old))
    return replace(schedule, shortest_km=shortest_km(schedule)) if schedule.airspace else schedule


def _still_apart(options: Options, everyone: Schedule, flies: Bools) -> tuple[str, ...]:
    ids = everyone.flights["flight_id"]
    groups = [[n for n in flights_in(group, ids, "--apart") if flies[n]] for group in options.apart]
    return tuple("+".join(ids[group]) for group in groups if len(group) > 1)


def _still_together(
    model: FlightModel,
    options: Options,
    everyone: Schedule,
    flies: Bools,
    is_fixed: Bools,
    progress: Progress,
) -> tuple[list[Forced], Options]:
    """On the day, a formation that can no longer be flown must not stop the rest."""
    forced, holding, place = [], [], np.cumsum(flies) - 1
    for group in options.together:
        flights = flights_in(group, everyone.flights["flight_id"], "--together")
        try:
            if not flies[flights].all():
                raise FlowplanError("one of its flights is cancelled")
            if not is_fixed[place[flights]].any():
                forced.append(fly_together(model, options, group, place[flights].tolist()))
            holding.append(group)
        except FlowplanError:
            progress.note(
                f"--together {group} can no longer hold, so its flights are planned freely."
            )
    return forced, replace(options, together=tuple(holding))


def _now_min(old: Plan, timetable: Timetable, given: Options, progress: Progress) -> float:
    """Without --now it is that of the last replan, or else before every flight."""
    schedule, last = timetable.scheduled, old.summary.get("replan", {}).get("now")
    if given.now is None and last is None:
        return -math.inf
    if np.isnan(schedule.departure_min).any():
        raise FlowplanError("--now needs a departure time for every flight. Leave it out.")
    times = [read_now(time, schedule, given) for time in (last, given.now) if time is not None]
    last_min, now_min = timetable.on_the_day_min(np.array(times))[[0, -1]]
    if now_min < last_min:
        raise FlowplanError(
            f"--now is before {last}, when this plan was made. Give a later time, or replan from "
            "an earlier folder."
        )
    if schedule.is_daily:
        start = schedule.clock(np.array([round(timetable.day_start_min)]))[0]
        progress.note(f"The timetable has no dates, so its day is taken to begin at {start} UTC.")
    return float(now_min)


def _about(
    old: Plan, given: Options, after: Timetable, now_min: float, updates: int
) -> dict[str, Any]:
    numbers = [int(name[1:]) for name in old.formations["formation"]]
    return {
        "updates": plain(name_of(given.updates)),
        "flights_named": updates,
        "now": after.scheduled.clock(np.array([now_min]))[0] if math.isfinite(now_min) else None,
        "change_cost_kg": given.change_cost,
        "last_formation": max([old.summary.get("replan", {}).get("last_formation", 0), *numbers]),
    }


def _protect(old: Plan, given: Options) -> None:
    if given.updates is None:
        raise FlowplanError("Give --updates: a table of flight_id, and what has changed for it.")
    folder.protect([given.updates], given.out)
    theirs = [place for place in (old.store, old._folder) if place]
    for name, ours in (("--out", given.out), ("--store", given.store)):
        if ours and any(Place.of(place).is_within(Place.of(ours)) for place in theirs):
            raise FlowplanError(
                f"{name} {plain(ours)} holds the old plan, which is never changed. Choose another."
            )
