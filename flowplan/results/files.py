"""A plan or a sweep as the files of a results folder, and back."""

import json
import os
from collections.abc import Sequence
from typing import Any

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.results import folder
from flowplan.results.geojson import geojson
from flowplan.results.record import Record
from flowplan.results.report.page import report
from flowplan.store.place import Place, storage_errors


def write_plan(plan: Record, out: Place, *, with_map: bool = True) -> None:
    files = {f"{name}.csv": folder.as_csv(table) for name, table in plan.tables.items()}
    files["summary.json"] = json.dumps(plan.summary, indent=2).encode() + b"\n"
    folder.replace(out, files | _map_files(plan) if with_map else files)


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


def write_report_again(where: str | os.PathLike[str]) -> Place:
    out = Place.of(where)
    with storage_errors(out, "Check the folder."):
        try:
            if swept := (out / "sweep.csv").read():
                table = folder.read_csv(swept)
                last = folder.of_step(out, table.columns[0], table[table.columns[0]].iloc[-1])
                (out / "report.html").write(report(read_plan(last), table).encode())
            else:
                out.write_all(_map_files(read_plan(out)))
        except (ValueError, LookupError, TypeError) as error:
            raise FlowplanError(
                f"The results in {out} are not as flowplan wrote them ({error!r}). "
                "Run the study again, which goes on from its store."
            ) from None
    return out / "report.html"


def read_plan(out: Place) -> Record:
    def read(name: str) -> bytes:
        if (data := (out / name).read()) is None:
            raise FlowplanError(
                f"There is no {out / name}. Give the --out folder of a finished run."
            )
        return data

    if (out / folder.REPLACING).read() is not None:
        raise FlowplanError(
            f"A run is replacing the results in {out}, or was stopped while it did. "
            "Run the study again, which goes on from its store."
        )
    summary = json.loads(read("summary.json"))
    names = folder.TABLES + (folder.WIND_TABLES if summary.get("wind") else ())
    tables: dict[str, Any] = {name: folder.read_csv(read(f"{name}.csv")) for name in names}
    return Record(summary, **tables)
