"""A plan as the files of a results folder, and back."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from flowplan.errors import FlowplanError
from flowplan.results import exported, folder
from flowplan.results.focus import with_simulation
from flowplan.results.geojson import geojson
from flowplan.results.listing import title_in_sweep
from flowplan.results.net import with_net
from flowplan.results.record import Record, Simulation
from flowplan.results.report.page import report
from flowplan.results.stored_record import StoredRecord, store_beside
from flowplan.store.place import Place

_Record = TypeVar("_Record", bound=Record)
_ROUNDING_KG = 1.0  # of a CSV file


def write_plan(plan: Record, out: Place, title: str | None = None) -> None:
    """`title` is its name in a sweep, which is looked up in the folder above if none is given."""
    folder.replace(out, files_of(as_simulated_in(out, plan), title or title_in_sweep(out)))


def as_simulated_in(out: Place, plan: _Record) -> _Record:
    """A plan that has no simulation of its own takes the one that its folder has of it."""
    return with_simulation(plan, plan.simulation or simulation_of(plan, out))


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


def write_simulation(plan: Record, simulation: Simulation, out: Place) -> None:
    """Beside the same plan's files. Their prices and focus stand, which may be newer than ours."""
    before = (out / "summary.json").read()
    if before is None:
        folder.require_vacant(out)
    else:
        with results_errors(out):
            held = read_plan(out)
        if not _is_of(held, simulation.summary):
            raise FlowplanError(f"{out} holds another plan. Choose another folder.")
        plan = held
    plan = with_simulation(plan, simulation)
    page = report(plan, title=title_in_sweep(out)).encode()
    _write_beside(plan, before, out, _simulation_files(simulation) | {"report.html": page})


def write_maps_again(out: Place) -> Record:
    before, plan = (out / "summary.json").read(), read_plan(out)
    _write_beside(plan, before, out, map_files(plan, title_in_sweep(out)))
    return plan


def _write_beside(plan: Record, before: bytes | None, out: Place, files: dict[str, bytes]) -> None:
    """Leave the tables alone. The summary was `before`, and goes last if its case has changed."""
    if (out / "summary.json").read() != before or (out / folder.REPLACING).read() is not None:
        raise FlowplanError(f"Another run has changed the results in {out}. Try again.")
    has_new_case = before is not None and json.loads(before).get("focus") != plan.summary.get(
        "focus"
    )
    if has_new_case or "simulation.json" in files:
        exported.remove(out, ["xlsx"])
    out.write_all(files)
    if has_new_case:
        (out / "summary.json").write(as_json(plan.summary))


def as_json(document: dict[str, Any]) -> bytes:
    return json.dumps(document, indent=2).encode() + b"\n"


def _simulation_files(simulation: Simulation) -> dict[str, bytes]:
    table = folder.as_csv(simulation.formations)
    return {"simulation.csv": table, "simulation.json": as_json(simulation.summary)}


def simulation_of(plan: Record, out: Place) -> Simulation | None:
    """The one in a folder, if it is of this plan."""
    summary, table = ((out / f"simulation.{form}").read() for form in ("json", "csv"))
    with suppress(ValueError, LookupError):
        if summary and table and _is_of(plan, json.loads(summary)):
            return Simulation(json.loads(summary), folder.read_csv(table))
    return None


def _is_of(plan: Record, simulation: dict[str, Any]) -> bool:
    """The same formations may save the same fuel at another cost of time, or for other airlines."""
    if simulation["plan"] != plan.digest:
        return False
    net_percent = with_net(simulation)["on_time_net_saving_percent"]
    if not math.isclose(net_percent, plan.net_saving_percent, abs_tol=1e-5):
        return False
    if (airlines := simulation.get("airlines")) is None:
        return True
    shares_kg = plan.airlines.set_index("airline")["fair_share_kg"]
    return all(
        code in airlines
        and abs(airlines[code]["on_time_share_kg"] - kg) <= _ROUNDING_KG + 1e-5 * abs(kg)
        for code, kg in shares_kg.items()
        if code
    )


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


def read_plan(out: Place) -> StoredRecord:
    def read(name: str) -> bytes:
        if (data := (out / name).read()) is None:
            if (out / "sweep.csv").read() is not None:
                raise FlowplanError(
                    f"{out} holds a sweep, and not one plan. Give the folder of one of a sweep's "
                    "plans, which are inside it."
                )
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
    store = store_beside(out, summary.get("store", ""))
    return as_simulated_in(out, StoredRecord(summary, store=store, **tables))
