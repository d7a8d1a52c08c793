"""The assignment over a plan's candidates, as an MPS file that any solver reads."""

import re
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import highspy
import numpy as np

from flowplan.assignment.packing import Packing
from flowplan.model.formations import NOBODY, are_whole
from flowplan.results.record import Record
from flowplan.studies.candidates import candidates, fixed_flights
from flowplan.studies.replanning.revision import old_formations

_LONGEST_NAME = 32  # seven of them stay within the 255 characters that solvers allow
_HEADER = """\
* flowplan's assignment. Maximise the net saving, in kg of fuel, over binary formations.
* A row lets a flight be in at most one formation, and a column is named by its flights.
* It holds the candidates only: the formations that the run routed and that save.
* Under constraints of your own, a formation that is not here may be the best.
"""


def mps(plan: Record, url: str) -> bytes:
    table, members = candidates(plan, url)
    summary, count = plan.summary, len(plan.flights)
    is_fixed = fixed_flights(plan)
    is_forced = is_fixed[members[:, 0]]
    value_kg, header = table["saving_kg"].to_numpy(), _HEADER
    if plan.changes is not None and (change_kg := summary["replan"]["change_cost_kg"]):
        old = old_formations(
            plan.changes.set_index("flight_id")["old_formation"], plan.flights["flight_id"]
        )
        value_kg = value_kg - change_kg * ~(are_whole(members, old) | is_forced)
        header += f"* Each formation that the old plan lacked costs {change_kg:g} kg.\n"

    flights, rows = _names(plan.flights["flight_id"]), np.ones(count)
    columns = _distinct(
        "+".join(flights[n] for n in own if n != NOBODY) for own in members.tolist()
    )
    if (most := summary["options"]["max_formations"]) is not None:
        members = np.column_stack([members, np.full(len(members), count)])
        flights, rows = _distinct([*flights, "max_formations"]), np.append(rows, most)
    matrix = Packing(members, value_kg, rows.astype(int)).matrix(slice(None))

    model = highspy.HighsLp()
    model.model_name_, model.sense_ = "flowplan", highspy.ObjSense.kMaximize
    model.num_row_, model.num_col_ = matrix.shape
    model.row_names_, model.col_names_ = flights, columns
    model.row_lower_, model.row_upper_ = np.full(len(rows), -np.inf), rows
    model.col_lower_, model.col_upper_ = is_forced.astype(float), np.ones(len(members))
    model.col_cost_, model.integrality_ = value_kg, [highspy.HighsVarType.kInteger] * len(members)
    # A flight that missed its partner has lost fuel, in no formation.
    model.offset_ = float(plan.flights["net_saving_kg"][plan.flights["formation"].isna()].sum())
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    return header.encode() + _written(model)


def _written(model: "highspy.HighsLp") -> bytes:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.passModel(model)
    with TemporaryDirectory(prefix="flowplan-") as folder:
        solver.writeModel(str(path := Path(folder, "assignment.mps")))
        return path.read_bytes()


def _names(flight_ids: Iterable[str]) -> list[str]:
    """Without spaces, and without the signs that begin a comment."""
    return _distinct(
        re.sub(r"[^A-Za-z0-9_.:@#/-]", "_", name)[:_LONGEST_NAME] for name in flight_ids
    )


def _distinct(names: Iterable[str]) -> list[str]:
    """Nor may a row have the objective's name."""
    seen, found = {"Obj"}, list[str]()
    for name in names:
        found.append(name if name not in seen else f"{name}~{len(found)}")
        seen.add(name)
    return found
