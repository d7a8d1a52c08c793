"""Going on with a study that an earlier release began."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options, flag
from flowplan.model.presets import PRESETS
from flowplan.model.scenarios import Scenario
from flowplan.model.schedule import Schedule
from flowplan.results import folder
from flowplan.results.files import read_plan
from flowplan.runtime.progress import Progress
from flowplan.store import study
from flowplan.store.inputs import flight_digests
from flowplan.store.place import Place, storage_errors

_AS_BEGUN = "It goes on as it began; --overwrite starts afresh."


def as_begun(schedule: Schedule, options: Options, progress: Progress) -> Schedule:
    """A study that was begun before the reference data were corrected goes on as it began."""
    if not (earlier := schedule.uncorrected) or schedule.wind or schedule.airspace:
        return schedule
    inputs = _stored(options).get("inputs")
    if not inputs or not flight_digests(earlier).items() <= inputs.items():
        return schedule
    progress.note(
        "This study was begun with airports that have since been corrected, or with flights "
        f"beyond their range. {_AS_BEGUN}"
    )
    return earlier


def scenario_as_begun(scenario: Scenario, progress: Progress) -> Scenario:
    """In version 0.2, `none` in a list of values left the preset's value in place."""
    options = scenario.options
    preset = PRESETS.get(options.preset or "", {})
    kept = {
        name: preset[name]
        for name, value in scenario.varied.items()
        if value is None and name in preset and getattr(options, name) != preset[name]
    }
    if not kept or not kept.items() <= _stored(options, scenario.folder).get("options", {}).items():
        return scenario
    values = " ".join(f"{flag(name)} {value}" for name, value in kept.items())
    progress.note(f"{scenario.name} was begun with the preset's {values}. {_AS_BEGUN}")
    return scenario._replace(options=replace(options, **kept))


def _stored(options: Options, subfolder: str = "") -> dict[str, Any]:
    """The attributes of the store that a run would go on from, if there is one."""
    if options.overwrite or not (root := options.store or options.out):
        return {}
    store = Place.of(root) / subfolder if subfolder else Place.of(root)
    with suppress(FlowplanError), storage_errors(store):  # the claim will explain
        return study.inspect(store if options.store else store / study.NAME) or {}
    return {}


def published_plans(
    store: study.Study, out: Place | None, like: Mapping[str, pd.DataFrame]
) -> Iterator[tuple[dict[str, Any], dict[str, pd.DataFrame]]]:
    """The summary and tables that users read, in the store and then in `out`.

    They are all that version 0.1 left. It recorded no order of columns, so they take `like`'s.
    """
    if stored := store.read_plan():
        summary, tables = stored
        for name in tables.keys() & like.keys():
            known = like[name].columns.intersection(tables[name].columns, sort=False)
            table = tables[name][known.union(tables[name].columns, sort=False)]
            tables[name] = folder.with_gaps(table)
        yield summary, tables
    if out:
        with suppress(FlowplanError, ValueError, LookupError):  # there are none, or not whole ones
            record = read_plan(out)
            yield record.summary, record.tables
