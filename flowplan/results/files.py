"""A plan as the files of a results folder, and back."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from flowplan.errors import FlowplanError
from flowplan.results import folder
from flowplan.results.geojson import geojson
from flowplan.results.listing import title_in_sweep
from flowplan.results.record import Record, Simulation
from flowplan.results.report.page import report
from flowplan.store.place import Place


def write_plan(plan: Record, out: Place, title: str | None = None) -> None:
    """`title` is its name in a sweep, which is looked up in the folder above if none is given."""
    plan = replace(plan, simulation=plan.simulation or simulation_of(plan, out))
    folder.replace(out, files_of(plan, title or title_in_sweep(out)))


def files_of(plan: Record, title: str | None) -> dict[str, bytes]:
    extras = {"flights": plan.summary.get("extra_columns", ())}
    files = {
        f"{name}.csv": folder.as_csv(table, extras.get(name, ()))
        for name, table in plan.tables.items()
    }
    files["summary.json"] = as_json(plan.summary)
    if plan.simulation:
        files |= _simulation_files(plan.simulation)
    return files | map_files(plan, title)


def write_simulation(plan: Record, out: Place) -> None:
    """Beside the same plan's files."""
    assert plan.simulation
    if "summary.json" in out.names() and read_plan(out).digest != plan.digest:
        raise FlowplanError(f"{out} holds another plan. Choose another folder.")
    if "summary.json" not in out.names():
        folder.require_vacant(out)
    page = report(plan, title=title_in_sweep(out)).encode()
    out.write_all(_simulation_files(plan.simulation) | {"report.html": page})


def as_json(document: dict[str, Any]) -> bytes:
    return json.dumps(document, indent=2).encode() + b"\n"


def _simulation_files(simulation: Simulation) -> dict[str, bytes]:
    table = folder.as_csv(simulation.formations)
    return {"simulation.csv": table, "simulation.json": as_json(simulation.summary)}


def simulation_of(plan: Record, out: Place) -> Simulation | None:
    """The one in a folder, if it is of this plan."""
    summary, table = ((out / f"simulation.{form}").read() for form in ("json", "csv"))
    with suppress(ValueError, LookupError):
        if summary and table and json.loads(summary)["plan"] == plan.digest:
            return Simulation(json.loads(summary), folder.read_csv(table))
    return None


def map_files(plan: Record, title: str | None) -> dict[str, bytes]:
    return {
        "routes.geojson": geojson(plan.legs, plan.waypoints).encode(),
        "report.html": report(plan, title=title).encode(),
    }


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
    more = (name for name, keys in folder.OPTIONAL_TABLES.items() if any(map(summary.get, keys)))
    tables: dict[str, Any] = {
        name: folder.read_csv(read(f"{name}.csv"), extras if name == "flights" else ())
        for name in (*folder.TABLES, *more)
    }
    plan = Record(summary, **tables)
    return replace(plan, simulation=simulation_of(plan, out))
