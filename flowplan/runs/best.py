"""A study's published plan and bound never get worse, however a later run of it ends."""

import json
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from flowplan import __version__
from flowplan.compat.resuming import published_plans
from flowplan.errors import FlowplanError
from flowplan.model.sweep import SWEPT, Sweep, step_folder
from flowplan.results.postprocessing import postprocessed
from flowplan.results.record import Record
from flowplan.runs.identity import difference
from flowplan.store.arrays import DamagedError
from flowplan.store.place import Place, storage_errors
from flowplan.store.study import Study, locate, read_best
from flowplan.studies.plan import Plan

FINISHED = ("optimal", "stalled")
#: These keys of a summary tell of the run. Those with "bound" in their name go with the bound, and
#: all others with the plan.
_OF_THE_RUN = ("skipped", "substitutions", "tasks_reused", "seconds", "notes", "options")
_ROUNDING_POINTS = 1e-9


def keep_best(
    plans: list[Plan], sweep: Sweep, study: Study, out: Place | None, note: Callable[[str], None]
) -> list[Plan]:
    """Each value's best plan of this run and earlier ones, also where this run did not get.

    They are safe in the store before any table or file that users read is replaced.
    """
    best = []
    for step, options in enumerate(sweep.steps):
        value = getattr(options, sweep.name) if sweep.name else 0
        label = f"At {sweep.name} {value:g}: " if sweep.name else ""
        like = plans[min(step, len(plans) - 1)]
        like = replace(like, summary=like.summary | {"options": options.recorded()})
        where = out / step_folder(sweep.name, value) if out and sweep.name else out
        earlier = _earlier(study, step, where, like, note)

        if step < len(plans):
            plan, news = better(plans[step], earlier) if earlier else (plans[step], "")
        elif earlier:
            plan, news = earlier, "Keeping an earlier run's plan, since this run did not get there."
        else:
            continue
        if news:
            note(label + news)
            notes = [*like.summary["notes"], label + news]
            plan = replace(plan, summary=plan.summary | {"notes": notes})
        study.write_best(step, len(sweep.steps), _encoded(plan, study))
        best.append(plan)
    return best


def finished_plans(sweep: Sweep, study: Study) -> list[Plan] | None:
    """What earlier runs of this study by this version made, if they finished every value."""
    plans = []
    for step, options in enumerate(sweep.steps):
        record: Record | None = None
        with suppress(DamagedError, FlowplanError, ValueError, LookupError):
            if text := read_best(study.place, step):
                record = _decoded(text, study.about)
        asked = {"inputs": {}, "options": json.loads(json.dumps(options.recorded()))}
        if record is None or record.summary["status"] not in FINISHED:
            return None
        if record.summary["version"] != __version__:
            return None
        if difference({"options": record.summary["options"]}, asked):
            return None
        tables: dict[str, Any] = record.tables
        plans.append(Plan(record.summary, store=study.place.url, **tables))
    return plans


def plan_in_store(path: str) -> Plan | None:
    """The one plan of a store that has no results beside it, if that is what the path names."""
    with suppress(FlowplanError, ValueError, LookupError), storage_errors(out := Place.of(path)):
        if "summary.json" not in out.names():
            place, about = locate(path)
            is_one = not any(isinstance(about["options"][name], list) for name in SWEPT)
            if is_one and (text := read_best(place, 0)) and (record := _decoded(text, about)):
                tables: dict[str, Any] = record.tables
                return Plan(record.summary, store=place.url, **tables)
    return None


def better(new: Plan, old: Plan) -> tuple[Plan, str]:
    """The better plan under the lower bound, and what to tell the user if either is the old one."""
    gain_points = new.net_saving_percent - old.net_saving_percent
    of_the_run = {key: new.summary[key] for key in _OF_THE_RUN}
    if (version := old.summary["version"]) != new.summary["version"]:
        # Its fuel, rules and bound may differ from ours, so it stands or falls as a whole.
        if new.status in FINISHED or gain_points > _ROUNDING_POINTS:
            return new, ""
        return replace(old, summary=old.summary | of_the_run), (
            f"Keeping the plan and bound of flowplan {version}, since this run was cut short at a "
            f"saving of {new.net_saving_percent:.3f}%. This version has not checked them, and a "
            "run that finishes replaces them."
        )

    plan = old if gain_points < -_ROUNDING_POINTS else new
    tightest = min(new, old, key=lambda each: each.saving_bound_percent)
    if tightest.saving_bound_percent < plan.net_saving_percent - 2 * _ROUNDING_POINTS:
        return replace(plan, summary=plan.summary | of_the_run), (
            f"Two runs disagree: a plan saves {plan.net_saving_percent:.6f}%, above a bound of "
            f"{tightest.saving_bound_percent:.6f}%. Keeping that plan, with its own bound."
        )
    gap_points = tightest.saving_bound_percent - plan.net_saving_percent
    if gap_points <= new.summary["options"]["gap"]:
        status = "optimal"
    else:
        status = "stalled" if old.status in FINISHED else new.status
    bound = {key: value for key, value in tightest.summary.items() if "bound" in key}
    summary = plan.summary | bound | of_the_run | {"gap_points": gap_points, "status": status}

    kept = [f"plan, which saves {old.net_saving_percent:.3f}%"] * (plan is old)
    kept += [f"bound of {old.saving_bound_percent:.3f}%"] * (tightest is old)
    news = (
        f"Keeping an earlier run's {', and its '.join(kept)}. This run reached a saving of "
        f"{new.net_saving_percent:.3f}% and a bound of {new.saving_bound_percent:.3f}%."
    )
    return replace(plan, summary=summary), news if kept else ""


def _encoded(plan: Plan, study: Study) -> str:
    """JSON keeps every bit of a float."""
    tables = {
        name: {
            column: [str(values.dtype), values.to_numpy(object, na_value=math.nan).tolist()]
            for column, values in table.items()
        }
        for name, table in plan.tables.items()
    }
    return json.dumps({"inputs": study.about["inputs"], "summary": plan.summary, "tables": tables})


def _decoded(text: str, about: dict[str, Any]) -> Record | None:
    if (document := json.loads(text))["inputs"] != about["inputs"]:
        return None
    tables: dict[str, Any] = {
        name: pd.DataFrame(
            {column: pd.Series(values, dtype=dtype) for column, (dtype, values) in table.items()}
        )
        for name, table in document["tables"].items()
    }
    return Record(document["summary"], **tables)


def _earlier(
    study: Study, step: int, out: Place | None, like: Plan, note: Callable[[str], None]
) -> Plan | None:
    try:
        text = read_best(study.place, step)
    except DamagedError as error:
        note(f"{error.args[0]} Looking for the earlier plan among the results.")
        text = None
    if text is None:
        return _published(study, out, like)
    if (record := _decoded(text, study.about)) is None:
        return _published(study, None, like)  # another study was here, and may be in `out` still
    return _recast(like, record.summary, record.tables)


def _published(study: Study, out: Place | None, like: Plan) -> Plan | None:
    """These tables have no digest of their inputs, so the solo fuel stands for one."""
    for summary, tables in published_plans(study, out, like.tables):
        with suppress(FlowplanError, ValueError, LookupError):  # they are not whole
            is_same = math.isclose(summary["solo_fuel_kg"], like.summary["solo_fuel_kg"])
            if is_same and (plan := _recast(like, summary, tables)):
                return plan
    return None


def _recast(like: Plan, summary: dict[str, Any], tables: dict[str, pd.DataFrame]) -> Plan | None:
    """An earlier plan as one of today, unless it answers another question than `like`."""
    asked = {"inputs": {}, "options": json.loads(json.dumps(like.summary["options"]))}
    if difference({"options": summary["options"]}, asked):
        return None
    kept: dict[str, Any] = {
        name: tables.get(name, table[:0]) for name, table in like.tables.items()
    }
    kept["skipped"] = like.skipped  # which may change while the study stays the same
    return postprocessed(replace(like, summary=summary, **kept), like.summary["options"])
