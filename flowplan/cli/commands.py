"""One function for each command. Each returns the exit status."""

import json
import math
import sys
from contextlib import suppress
from typing import Any

import flowplan
from flowplan.cli.check import check as check
from flowplan.cli.streams import show
from flowplan.errors import FlowplanError, printable
from flowplan.model.cautions import business_doubts, doubts
from flowplan.model.coverage import BOUND_NAMES, ESTIMATE_CAVEAT, prices_time
from flowplan.model.options import PLAN_OPTIONS, POSTPROCESSING_OPTIONS, REPLAN_OPTIONS, Options
from flowplan.readers.config import with_config

_OUT = "flowplan-out"
_STATES = {
    "running": "running, as process {pid} on {host}",
    "stopped": "stopped before the end; the same command goes on from here",
    "interrupted": "interrupted; the same command goes on from here",
}


def run(**options: Any) -> int:
    options = {"out": _OUT} | with_config(
        options, [*PLAN_OPTIONS, "flights", "example", "scenario"]
    )
    plan = flowplan.plan(**options)
    show(f"{plan}\nFiles       {options['out']}")
    return 130 if plan._was_interrupted else 0


def replan(folder: str, **options: Any) -> int:
    from flowplan.runs.best import plan_in_store

    if "out" not in (options := with_config(options, REPLAN_OPTIONS)):
        raise FlowplanError("Give --out: a new folder, since the old plan is never changed.")
    plan = (plan_in_store(folder) or flowplan.open_plan(folder)).replan(**options)
    show(f"{plan}\nFiles       {options['out']}")
    return 130 if plan._was_interrupted else 0


def sweep(**options: Any) -> int:
    from flowplan.cli.sweep_text import in_words

    options = {"out": _OUT} | with_config(options)
    table = flowplan.sweep(**options)
    show(f"{in_words(table)}\nFiles in {options['out']}")
    return 130 if table.attrs["was_interrupted"] else 1 if table.attrs.get("days_failed") else 0


def status(folder: str, as_json: bool) -> int:
    from flowplan.results.listing import Listing
    from flowplan.store.place import Place, storage_errors

    with storage_errors(out := Place.of(folder), "Check the path."):
        listing = Listing.read(out)
    if listing is None:
        about, lines = _state_of(folder)
        shown = "\n".join(f"{name:12}{words}" for name, words in lines.items())
        show(json.dumps(about, indent=2) if as_json else shown)
        return 0
    states = {}
    for name, subfolder in listing.folders.items():
        states[name] = {"state": "waiting"}, {"State": "waiting"}
        with suppress(FlowplanError):  # it has no store yet
            states[name] = _state_of((Place.of(listing.store or folder) / subfolder).url)
        if why := listing.failures.get(name):
            states[name] = {"state": "failed", "reason": why}, {"State": f"not planned: {why}"}
    if as_json:
        noun = "days" if listing.kind == "season" else "scenarios"
        show(json.dumps({noun: {name: both[0] for name, both in states.items()}}, indent=2))
    for name, (_, lines) in {} if as_json else states.items():
        words = map(lines.get, ("State", "Stage", "Best saving"))
        show(f"{name}: {'; '.join(filter(None, words))}")
    return 0


def _state_of(folder: str) -> tuple[dict[str, Any], dict[str, str]]:
    """A study's state for a program, and for a person."""
    from flowplan.compat.formats import bound_basis, bound_covers
    from flowplan.results.record import ENDINGS
    from flowplan.runtime.progress import describe
    from flowplan.store import claims, study
    from flowplan.store.place import storage_errors

    place, about = study.locate(folder)
    with storage_errors(place):
        claim = claims.latest(place)[1]
    summary, progress = about.get("summary"), claim.get("progress")
    # The summary may be an earlier run's.
    state = summary["status"] if summary and claim.get("state") == "ended" else "stopped"
    state = "running" if claims.is_running(claim) else state
    finished = f"finished ({state}): {ENDINGS.get(state)}"
    lines = {"State": _STATES.get(state, finished).format(**claim)}
    if progress:
        if "bound_basis" not in progress:
            progress["bound_basis"] = bound_basis({"options": about["options"]})
        lines |= describe(progress)
        lines["Tasks"] = ", ".join(
            f"{kind} {done}/{tasks}" for kind, (done, tasks) in progress["tasks"].items()
        )
    if state != "running":
        lines.pop("This step", None)
    if state not in ("running", "stopped"):
        lines.pop("Stage", None)
    elif summary:
        figures = "saving {saving_percent:.3f}%, {name} {saving_bound_percent:.3f}% ({status})"
        if prices_time(summary["options"]):
            figures = figures.replace("saving {", "net saving {net_")
        lines["Published"] = figures.format(**summary, name=BOUND_NAMES[bound_basis(summary)])
        if bound_basis(summary) == "searched":
            lines["Basis"] = ESTIMATE_CAVEAT
    if summary:
        lines["Covering"] = bound_covers(summary)
    return {"state": state, "progress": progress, "summary": summary}, lines


def simulate(folder: str, as_json: bool, **options: Any) -> int:
    from flowplan.results.case_words import FLEET, Case

    found = flowplan.open_plan(folder).simulate(out=folder, **options)
    if as_json:
        show(json.dumps(found.summary, indent=2))
        return 0
    if case := Case.of(flowplan.open_plan(folder).summary):
        show("\n".join([*case.in_the_terminal(), "", FLEET]))
    show(f"{found}\nFiles       {folder}")
    return 0


def partners(folder: str, flight_id: str, as_json: bool) -> int:
    table = flowplan.open_plan(folder).partners(flight_id)
    if as_json:
        records = json.loads(table.to_json(orient="records"))
        show(json.dumps({"flight_id": flight_id, **table.attrs, "partners": records}, indent=2))
        return 0
    why = table.attrs["why_solo"]
    show(
        f"{flight_id} flies solo. {why}"
        if why
        else f"{flight_id} flies in {table.attrs['formation']}."
    )
    if len(table):
        shown = table.dropna(axis=1, how="all")
        show("\n" + shown.to_string(index=False, na_rep="", float_format="{:.1f}".format))
    elif not why:
        show("No other flight could be its partner.")
    return 0


def brief(folder: str, flight_id: str, as_json: bool) -> int:
    sheet = flowplan.open_plan(folder).brief(flight_id)
    show(json.dumps(sheet, indent=2) if as_json else str(sheet))
    return 0


def export(folder: str, format: str, out: str | None, date: str | None) -> int:
    from flowplan.studies import exporting

    written = exporting.export(flowplan.open_plan(folder), folder, format, out, date)
    notes = written.notes + ["--date chooses another day."] * bool(written.assumed_date)
    show("\n".join([f"Wrote {written.path}", *notes]))
    return 0


def report(folder: str, **options: Any) -> int:
    from flowplan.results.sweep_files import write_report_again

    given = with_config(options, POSTPROCESSING_OPTIONS)
    given.pop("config", None)
    settings = Options.parse(given)
    written = write_report_again(folder, {name: getattr(settings, name) for name in given})
    in_force = (doubt for terms in written.terms for doubt in business_doubts(terms._asdict()))
    for doubt in dict.fromkeys([*doubts(vars(settings)), *in_force]):
        print(doubt, file=sys.stderr)
    if written.case and given:  # without options it prints only the path, for scripts
        show("\n".join(written.case.in_the_terminal()))
    show(str(written.page))
    return 0


def route(flights: list[str], as_json: bool, **options: Any) -> int:
    found = flowplan.route(flights, **options)
    if as_json:
        figures = "fuel_kg", "solo_fuel_kg", "saving_percent", "net_saving_percent", "is_allowed"
        totals = {name: getattr(found, name) for name in figures}
        tables = {
            name: getattr(found, name).replace({math.nan: None}).to_dict("records")
            for name in ("flights", "legs", "waypoints")
            if getattr(found, name) is not None
        }
        show(json.dumps(totals | tables, indent=2))
    else:
        legs = found.legs.dropna(axis=1, how="all")
        show(f"{found}\n\n{legs.to_string(index=False, na_rep='', float_format='{:.2f}'.format)}")
    return 0


def wind(paths: list[str], at: str | None, as_json: bool, **options: Any) -> int:
    from flowplan.readers.wind.describe import described

    about = described(Options.parse(options | {"wind": paths}), at)
    if as_json:
        show(json.dumps(about, indent=2))
        return 0
    level = about["level_hpa"]
    lines = {
        "Source": about["source"],
        "Level": f"{level:g} hPa" if level else "not given",
        "Time": about["time"] or "not given",
        "Covers": "{coverage}, in {grid[0]} × {grid[1]} points".format(**about),
        "Strongest": f"{about['strongest_m_per_s']:.1f} m/s",
    }
    if at:
        lines["There"] = "{u_m_per_s:.2f} m/s eastward, {v_m_per_s:.2f} northward".format(**about)
    show("\n".join([*(f"{name:11}{words}" for name, words in lines.items()), *about["notes"]]))
    return 0


def airspace(areas: list[str], at: str | None, as_json: bool) -> int:
    from flowplan.readers.areas.describe import described

    about = described(Options.parse({"avoid": areas}).avoid, at)
    if as_json:
        show(json.dumps(about, indent=2))
        return 0
    width = max(map(len, ["There", *about["areas"]])) + 2
    for name, area in about["details"].items():
        size = "{area_km2:,} km², {polygons:,} polygon{0}, {vertices:,} vertices"
        regions = f": {' '.join(area['regions'])}" * bool(area["regions"])
        show(f"{name:{width}}{size.format('s' * (area['polygons'] > 1), **area)}{regions}")
    if at:
        there = f"inside {', '.join(about['inside_areas'])}" if about["inside"] else "outside"
        show(f"{'There':{width}}{there}")
    for note in about["notes"]:
        show(note)
    return 0


def aircraft(code: str | None, **options: Any) -> int:
    from flowplan.readers.choices import kinds_in, require_taken
    from flowplan.readers.equipment import Equipment

    settings = Options.parse(options)
    require_taken(settings.column, kinds_in(settings))
    equipment = Equipment.of(settings)
    for note in equipment.notes:
        print(printable(note), file=sys.stderr)
    if code is None:
        show(equipment.table.reset_index(names="type").to_string(index=False))
        return 0
    match = equipment.require(code)
    if match.figures_of != code.upper():
        show(f"{code} is planned as {match.figures_of}.")
    show(equipment.table.loc[match.figures_of].to_string())
    return 0


def compile(quiet: bool = False) -> int:
    from flowplan.runs.warm_up import compile_kernels
    from flowplan.runtime.progress import Progress

    compile_kernels(Progress(quiet=quiet))
    return 0
