"""A sweep's own files, which are made from the plans in its folders, and `flowplan report`."""

import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from flowplan.compat.formats import completed
from flowplan.errors import FlowplanError
from flowplan.model.options import POSTPROCESSING_OPTIONS, Options
from flowplan.model.scenarios import Kind
from flowplan.model.sweep import step_folder
from flowplan.readers.airline_codes import airline_code
from flowplan.results import folder
from flowplan.results.business_case import Terms
from flowplan.results.case_words import Case
from flowplan.results.comparison import Comparison
from flowplan.results.files import (
    as_json,
    as_simulated_in,
    read_plan,
    results_errors,
    write_maps_again,
    write_plan,
)
from flowplan.results.focus import focused
from flowplan.results.listing import Listing, title_in_sweep
from flowplan.results.postprocessing import postprocessed, require_airline
from flowplan.results.record import Record
from flowplan.results.report.page import report
from flowplan.results.report.seasons import season_report, seasons_report
from flowplan.results.sweep_rows import Entry, Outline
from flowplan.store.place import Place, storage_errors

_DESCRIPTIONS = ("changes", "folder", "max_hold", *Options().recorded())


class Written(NamedTuple):
    """A report, with the terms then in force for each of its plans, and the case it leads with."""

    page: Place
    terms: list[Terms]
    case: Case | None


def compare_steps(name: str, plans: Sequence[Record]) -> Comparison:
    """The plans of one store, which differ in one option."""
    entries = []
    for plan in plans:
        options = completed(plan.summary["options"])
        key, about = {name: options[name]}, {"folder": step_folder(name, options[name])}
        entries.append(Entry(key, about, Terms.of(options), Outline.of(plan)))
    return Comparison(Kind.VALUES, entries)


def write_steps(name: str, plans: Sequence[Record], out: Place) -> None:
    places = (out / entry.about["folder"] for entry in compare_steps(name, plans).entries)
    plans = list(map(as_simulated_in, places, plans))
    comparison = compare_steps(name, plans)
    for entry, plan in zip(comparison.entries, plans, strict=True):
        write_plan(plan, out / entry.about["folder"], entry.about["folder"])
    write_comparison(comparison, out)


def write_comparison(comparison: Comparison, out: Place) -> None:
    """Its plans must be in their folders."""
    table, files = comparison.table, dict[str, bytes]()
    if comparison.kind == Kind.SEASON:
        season = comparison.seasons[""]
        files = {
            "airlines.csv": folder.as_csv(season.airlines),
            "season.json": as_json(season.totals),
        }
        page = season_report(season, title_in_sweep(out))
    elif comparison.kind == Kind.SEASONS:
        for season in comparison.seasons.values():
            write_comparison(season.comparison, (out / season.days[0].about["folder"]).parent)
        files = {"season.json": as_json({"scenarios": table.attrs["scenarios"]})}
        page = seasons_report(comparison)
    else:
        last = read_plan(out / comparison.planned[-1][0].about["folder"])
        page = report(last, table, is_ladder=comparison.kind == Kind.LADDER)
    if comparison.kind == Kind.VALUES:
        table = table.assign(**{table.columns[0]: table.iloc[:, 0].map("{:.12g}".format)})
    out.write_all(files | {"report.html": page.encode(), "sweep.csv": folder.as_csv(table)})


def write_report_again(where: str | os.PathLike[str], changes: dict[str, Any]) -> Written:
    """`changes` holds options that change no plan. The tables take them too."""
    out = Place.of(where)
    page = out / "report.html"
    with storage_errors(out, "Check the folder."), results_errors(out):
        if table := (out / "sweep.csv").read():
            comparison = _write_sweep_again(out, folder.read_csv(table), changes)
            case = comparison.seasons[""].case if comparison.kind == Kind.SEASON else None
            return Written(page, [entry.terms for entry, _ in comparison.planned], case)
        if changes:
            write_plan(plan := _changed(read_plan(out), changes), out)
        else:
            plan = write_maps_again(out)
    return Written(page, [Terms.of(plan.summary["options"])], Case.of(plan.summary))


def _write_sweep_again(out: Place, table: pd.DataFrame, changes: dict[str, Any]) -> Comparison:
    """Every plan is read and checked before any is written."""
    listing = Listing.read(out)
    kind = listing.kind if listing and table.columns[0] in ("scenario", "date") else Kind.VALUES
    rows = [row for row in table.to_dict("records") if row["status"] != "simulated"]
    change = _changer(changes, is_period=kind.is_period)
    entries = [_entry(out, kind, row, change) for row in rows]
    comparison = Comparison(kind, entries)
    if focus := changes.get("focus"):
        require_airline(
            focus, pd.concat([plan.airlines["airline"] for _, plan in comparison.planned])
        )
    if kind.is_period:  # the airline need not fly on every day, and a day may have no plan
        for number, entry in enumerate(entries):
            alike = [
                e for e in entries if e.plan and e.key.get("scenario") == entry.key.get("scenario")
            ]
            focus = changes.get("focus") or next(filter(None, (e.terms.focus for e in alike)), None)
            terms = alike[0].terms if alike else Terms()
            if entry.plan and entry.terms.focus != focus:
                plan = change(read_plan(out / entry.about["folder"]))
                entry = entry._replace(plan=Outline.of(focused(plan, focus)))
            entries[number] = entry._replace(terms=terms._replace(focus=focus))
    for entry, _ in comparison.planned:
        place = out / entry.about["folder"]
        if changes or "report.html" not in place.names():
            write_plan(change(read_plan(place)), place)
    write_comparison(comparison, out)
    return comparison


def _entry(
    out: Place, kind: Kind, row: dict[Any, Any], change: Callable[[Record], Record]
) -> Entry:
    names = list(row)[: 2 if kind == Kind.SEASONS else 1]
    key = {name: row[name] for name in names}
    about = {n: row[n] for n in row if n in _DESCRIPTIONS and n not in key and pd.notna(row[n])}
    if kind == Kind.VALUES:
        about["folder"] = step_folder(names[0], row[names[0]])
    if "folder" not in about:
        return Entry(
            key,
            about,
            Terms(),
            None,
            row["status"],
            row["reason"] if pd.notna(row["reason"]) else None,
        )
    plan = change(read_plan(folder.inside(out, about["folder"])))
    options = completed(plan.summary["options"])
    about |= {
        n: options[n] for n in POSTPROCESSING_OPTIONS if n in about and options[n] is not None
    }
    return Entry(key, about, Terms.of(options), Outline.of(plan))


def _changer(changes: dict[str, Any], *, is_period: bool) -> Callable[[Record], Record]:
    def change(plan: Record) -> Record:
        flies = airline_code(changes.get("focus") or "") in {*plan.flights["airline"]}
        is_absent = is_period and "focus" in changes and not flies
        return _changed(plan, changes | {"focus": None} if is_absent else changes)

    return change


def _changed(plan: Record, changes: dict[str, Any]) -> Record:
    if "shift" in changes and plan.flights["departure_utc"].isna().all():
        raise FlowplanError("--shift needs departure times, and this plan has none. Leave it out.")
    options = completed(plan.summary["options"]) | changes
    return postprocessed(plan, options) if changes else plan
