"""A plan or a sweep as the files of a results folder, and back."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from flowplan.compat.formats import bound_basis, completed
from flowplan.errors import FlowplanError
from flowplan.model.coverage import Basis
from flowplan.model.options import POSTPROCESSING_OPTIONS
from flowplan.readers.flights.naming import airline_code
from flowplan.results import folder
from flowplan.results.geojson import geojson
from flowplan.results.postprocessing import postprocessed, require_airline
from flowplan.results.record import Record, Simulation, with_bases
from flowplan.results.report.page import report, season_report
from flowplan.results.season import Day, Season
from flowplan.store.place import Place, storage_errors


def write_plan(plan: Record, out: Place, *, with_map: bool = True) -> None:
    plan = replace(plan, simulation=plan.simulation or _simulation_of(plan, out))
    folder.replace(out, files_of(plan, with_map=with_map))


def files_of(plan: Record, *, with_map: bool = True) -> dict[str, bytes]:
    extras = {"flights": plan.summary.get("extra_columns", ())}
    files = {
        f"{name}.csv": folder.as_csv(table, extras.get(name, ()))
        for name, table in plan.tables.items()
    }
    files["summary.json"] = _as_json(plan.summary)
    if plan.simulation:
        files |= _simulation_files(plan.simulation)
    return files | _map_files(plan) if with_map else files


def write_simulation(plan: Record, out: Place) -> None:
    """Beside the same plan's files."""
    assert plan.simulation
    if "summary.json" in out.names() and read_plan(out).digest != plan.digest:
        raise FlowplanError(f"{out} holds another plan. Choose another folder.")
    folder.require_room(out, may_replace="summary.json" in out.names())
    out.write_all(_simulation_files(plan.simulation) | {"report.html": report(plan).encode()})


def _as_json(document: dict[str, Any]) -> bytes:
    return json.dumps(document, indent=2).encode() + b"\n"


def _simulation_files(simulation: Simulation) -> dict[str, bytes]:
    table = folder.as_csv(simulation.formations)
    return {"simulation.csv": table, "simulation.json": _as_json(simulation.summary)}


def _simulation_of(plan: Record, out: Place) -> Simulation | None:
    """The one in a folder, if it is of this plan."""
    summary, table = ((out / f"simulation.{form}").read() for form in ("json", "csv"))
    with suppress(ValueError, LookupError):
        if summary and table and json.loads(summary)["plan"] == plan.digest:
            return Simulation(json.loads(summary), folder.read_csv(table))
    return None


def _map_files(plan: Record) -> dict[str, bytes]:
    return {
        "routes.geojson": geojson(plan.legs, plan.waypoints).encode(),
        "report.html": report(plan).encode(),
    }


def write_sweep(table: pd.DataFrame, plans: Sequence[Record], out: Place) -> None:
    name = table.columns[0]
    for value, plan in zip(table[name], plans, strict=True):
        write_plan(plan, folder.of_step(out, name, value), with_map=False)
    (out / "report.html").write(report(plans[-1], table).encode())
    values = table[name].map("{:.12g}".format)
    (out / "sweep.csv").write(folder.as_csv(table.assign(**{name: values})))


def write_comparison(table: pd.DataFrame, last: Record, out: Place, *, is_ladder: bool) -> None:
    (out / "report.html").write(report(last, table, is_ladder=is_ladder).encode())
    (out / "sweep.csv").write(folder.as_csv(table))


def write_season(season: Season, out: Place) -> None:
    tables = {"sweep.csv": season.table, "airlines.csv": season.airlines}
    files = {name: folder.as_csv(table) for name, table in tables.items()}
    files |= {"season.json": _as_json(season.totals), "report.html": season_report(season).encode()}
    out.write_all(files)


def _write_season_again(out: Place, table: pd.DataFrame, changes: dict[str, Any]) -> None:
    days = []
    for row in table.to_dict("records"):
        if not isinstance(row["folder"], str):
            why = row["reason"] if isinstance(row["reason"], str) else None
            days.append(Day.unplanned(row["date"], row["status"], why))
            continue
        plan = read_plan(place := out / Path(row["folder"]).name)
        if changes:
            # An airline need not fly on every day.
            flies = airline_code(changes.get("focus") or "") in {*plan.flights["airline"]}
            is_absent = "focus" in changes and not flies
            plan = _postprocessed(plan, changes | {"focus": None} if is_absent else changes)
            write_plan(plan, place)
        days.append(Day.of(row["date"], plan))
    write_season(Season(days), out)


def write_report_again(where: str | os.PathLike[str], changes: dict[str, Any]) -> Place:
    """`changes` holds options that change no plan. The tables take them too."""
    out = Place.of(where)
    with storage_errors(out, "Check the folder."), results_errors(out):
        table = folder.read_csv(swept) if (swept := (out / "sweep.csv").read()) else None
        if table is not None and table.columns[0] == "date":
            if focus := changes.get("focus"):
                airlines = folder.read_csv((out / "airlines.csv").read() or b"")
                require_airline(focus, airlines["airline"])
            _write_season_again(out, table, changes)
            return out / "report.html"
        places = [out] if table is None else _steps(out, table)
        # All are read and changed before any is written.
        plans = {
            step: _postprocessed(read_plan(step), changes)
            for step in places[0 if changes else -1 :]
        }
        for place, plan in plans.items() if changes else ():
            write_plan(plan, place, with_map=table is None or "report.html" in place.names())
        if table is not None:
            table = with_bases(table, map(_basis_in, places))
            is_ladder = json.loads((out / folder.SCENARIOS).read() or "{}").get("is_ladder", False)
            (out / "report.html").write(
                report(plans[places[-1]], table, is_ladder=is_ladder).encode()
            )
        elif not changes:
            out.write_all(_map_files(plans[out]))
    return out / "report.html"


def _basis_in(step: Place) -> Basis:
    """A bound whose summary is gone cannot be called proved."""
    summary = (step / "summary.json").read()
    return bound_basis(json.loads(summary)) if summary else "searched"


def _steps(out: Place, table: pd.DataFrame) -> list[Place]:
    if "folder" in table:
        return [out / Path(name).name for name in table["folder"].unique()]
    return [folder.of_step(out, table.columns[0], value) for value in table.iloc[:, 0]]


def _postprocessed(plan: Record, changes: dict[str, Any]) -> Record:
    if "shift" in changes and plan.flights["departure_utc"].isna().all():
        raise FlowplanError("--shift needs departure times, and this plan has none. Leave it out.")
    options = completed(plan.summary["options"]) | changes
    return (
        postprocessed(plan, *(options[name] for name in POSTPROCESSING_OPTIONS))
        if changes
        else plan
    )


@contextmanager
def results_errors(out: Place) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError) as error:
        raise FlowplanError(
            f"The results in {out} are not as flowplan wrote them ({error!r}). "
            "Run the study again, which goes on from its store."
        ) from None


def read_plan(out: Place) -> Record:
    def read(name: str) -> bytes:
        if (data := (out / name).read()) is None:
            raise FlowplanError(
                f"There is no {out / name}. Give the --out folder of a finished run, "
                "or the folder of one of a sweep's plans."
            )
        return data

    if (out / folder.REPLACING).read() is not None:
        raise FlowplanError(
            f"A run is replacing the results in {out}, or was stopped while it did. "
            "Run the study again, which goes on from its store."
        )
    summary = json.loads(read("summary.json"))
    extras = summary.get("extra_columns", ())
    names = folder.TABLES + (folder.WIND_TABLES if summary.get("wind") else ())
    tables: dict[str, Any] = {
        name: folder.read_csv(read(f"{name}.csv"), extras if name == "flights" else ())
        for name in names
    }
    plan = Record(summary, **tables)
    return replace(plan, simulation=_simulation_of(plan, out))
