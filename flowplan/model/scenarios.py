"""What a sweep plans: combinations of listed values, named scenarios or a ladder, over a period."""

import datetime as dt
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from enum import StrEnum
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from flowplan.errors import FlowplanError
from flowplan.model.options import AIRSPACE_OPTIONS, RECORDED_OPTIONS, Options, flag, names, plain
from flowplan.model.parsers import (
    PARTNER_WORDS,
    area_items,
    is_none,
    listed,
    parse_areas,
    parse_period,
)
from flowplan.model.presets import PRESET_OPTIONS, is_by_mass, overridden, with_preset
from flowplan.model.sweep import Sweep

#: A value of one of these is a list already, so several values are a list of lists.
_LISTS = ("discount", "followers", "from_", "to", "airline", "column")
_PATHS = ("aircraft", "airports", "alliances", "wake", "wind")
_MOST_SCENARIOS = 200
#: A ladder's first step.
CEILING = "The paper's ceiling"
_RUNGS = {
    "Size": ("max_size",),
    "Follower's saving": ("discount", "follower_saving"),
    "Leader and speeds": ("lead", "wake", "followers", "speed"),
    "Lighter leaders": ("wake",),
    "Equipped airlines": ("followers",),
    "Schedule": ("max_shift", "max_move", "max_detour", "max_speed_gap", "min_saving"),
    "Early departures": ("max_early",),
    "Burn in service": ("burn",),
    "Cost of time": ("cost_index",),
    "Cost of shifts": ("move_cost",),
    "Partners": ("partners", "alliances"),
    "Chosen formations": ("together", "apart", "max_formations"),
    "Airspace": AIRSPACE_OPTIONS,
    "Wind": ("wind", "wind_level", "wind_time"),
}


class Kind(StrEnum):
    """Of sweep."""

    VALUES = "values"  # of one option, which share a store
    SCENARIOS = "scenarios"
    LADDER = "ladder"
    SEASON = "season"
    SEASONS = "seasons"  # a period under each of several scenarios

    @property
    def is_period(self) -> bool:
        return self in (Kind.SEASON, Kind.SEASONS)


class Scenario(NamedTuple):
    name: str  # which is empty if a period has no other
    options: Options
    varied: dict[str, Any]  # as given
    date: dt.date | None = None  # if it is one day of a period

    def on(self, date: dt.date) -> "Scenario":
        return self._replace(options=replace(self.options, date=date), date=date)

    @property
    def key(self) -> dict[str, str]:
        """The columns that name its row."""
        key = {"scenario": self.name, "date": str(self.date or "")}
        return {column: text for column, text in key.items() if text}

    @property
    def title(self) -> str:
        return " ".join(self.key.values())

    @property
    def folder(self) -> str:
        name = re.sub(r"[^\w.+-]+", "-", self.name.replace("'", "").lower()).strip("-.")[:80]
        return "/".join(filter(None, [name, str(self.date or "")]))


class Layout(NamedTuple):
    """What a sweep plans: the `steps` of one store, or else each scenario on each of the dates."""

    kind: Kind
    scenarios: list[Scenario]
    dates: list[dt.date]
    steps: Sweep | None = None

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> "Layout":
        given, dates = dict(given), []
        if ".." in str(given.get("date")):
            try:
                dates = parse_period(str(period := given.pop("date")))
            except ValueError as error:
                raise FlowplanError(f"--date cannot be {period!r}. {error}.") from None
        lists, is_ladder, is_named = varied(given), given.get("ladder"), given.get("scenario")
        is_plain = not (dates or is_ladder) and is_named is None and given.get("delays") is None
        if is_plain and Sweep.can_share_costs(lists):
            return cls(Kind.VALUES, [], [], Sweep.parse(given))
        if lists or is_named or is_ladder:
            found = scenarios(given)
            if dates and (dated := [scenario.name for scenario in found if scenario.options.date]):
                raise FlowplanError(
                    f"The scenario {dated[0]} has a date of its own. Leave out that, or the period."
                )
            return cls(
                Kind.SEASONS if dates else Kind.LADDER if is_ladder else Kind.SCENARIOS,
                found,
                dates,
            )
        if not dates:
            raise FlowplanError("Give several values, such as --max-shift 5,15,30,60, or --ladder.")
        return cls(Kind.SEASON, [Scenario("", Options.parse(given), {})], dates)

    @property
    def options(self) -> Options:
        """For those that all have in common, such as where they run."""
        return self.steps.widest if self.steps else self.scenarios[0].options

    def describe(self, scenario: Scenario) -> dict[str, Any]:
        """The columns that say how it differs from the others."""
        if self.kind == Kind.SEASON:
            return {}
        names = dict.fromkeys(name for other in self.scenarios for name in other.varied)
        values = {name: _shown(getattr(scenario.options, name)) for name in names}
        changes = " ".join(f"{flag(name)} {values[name]}" for name in scenario.varied)
        columns = {name.rstrip("_"): value for name, value in values.items()}
        return {"changes": changes, "folder": scenario.folder} | columns


def _shown(value: object) -> object:
    if isinstance(value, tuple):
        return ",".join(str(_shown(item)) for item in value) or "none"
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return "none" if value is None else plain(value)


def varied(given: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The options that have several values. `none` among them leaves the option out."""
    shaping = [*RECORDED_OPTIONS, "max_hold"]
    lists = {name: _values(name, given[name]) for name in given if name in shaping}
    return {
        name: [None if is_none(value) else value for value in values]
        for name, values in lists.items()
        if len(values) > 1
    }


def _airspaces(name: str, value: Any) -> list[Any]:
    """A flat list is one value, and with `none` in it is compared with having none."""
    items = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(item, list | tuple) for item in items):
        return list(items)
    items = items if name == "exempt" else area_items(items)
    rest = [item for item in items if not is_none(item)]
    return [None, rest[0] if len(rest) == 1 else rest] if 0 < len(rest) < len(items) else [value]


def _values(name: str, value: Any) -> list[Any]:
    if name in AIRSPACE_OPTIONS:
        return _airspaces(name, value)
    if name in ("together", "apart"):  # a list is of groups, and with `none` is compared to none
        items = value if isinstance(value, list | tuple) else [value]
        rest = [item for item in items if not is_none(item)]
        return [None, rest] if 0 < len(rest) < len(items) else [value]
    if hasattr(value, "columns") or hasattr(value, "data_vars") or isinstance(value, Mapping):
        return [value]
    items = listed(value)
    if name in _LISTS or name == "partners":
        is_word = (name == "partners" and str(item).lower() in PARTNER_WORDS for item in items)
        is_nested = any(item is None or isinstance(item, list | tuple) for item in items)
        return items if is_nested or all(is_word) else [value]
    if name == "wind" and not isinstance(value, str):  # its u and v may be in two files
        if len(items) == 1:
            return _values(name, items[0])
        return (
            items
            if any(item is None or isinstance(item, list | tuple) for item in items)
            else [value]
        )
    if name in _PATHS and isinstance(value, str):
        return [value] if "://" in value or os.path.exists(value) else items  # noqa: PTH110 (Path raises for a long name)
    return items


def scenarios(given: Mapping[str, Any]) -> list[Scenario]:
    given = dict(given)
    tables, is_ladder, lists = given.pop("scenario", None), given.get("ladder"), varied(given)
    if is_ladder and (tables or lists):
        raise FlowplanError("--ladder makes its own scenarios. Give one value for each option.")
    found = _ladder(given) if is_ladder else []
    for name, overrides in [] if is_ladder else _named(tables) if tables else [("", {})]:
        shared = {key: values for key, values in lists.items() if key not in overrides}
        for values in product(*shared.values()):
            changes = dict(zip(shared, values, strict=True))
            words = [name, *(f"{key.rstrip('_')}-{_word(value)}" for key, value in changes.items())]
            unset = {key: "none" for key in PRESET_OPTIONS & changes.keys() if changes[key] is None}
            merged = overridden(given, overrides) | changes | unset | overrides
            if merged.get("partners") != "alliance" and "alliance" in lists.get("partners", []):
                merged["alliances"] = None
            if not merged.get("wind") and "wind" in (lists | overrides):
                merged |= {"wind_level": None, "wind_time": None}
            if "avoid" in (lists | overrides) and all(map(is_none, area_items(merged["avoid"]))):
                merged["exempt"] = overrides.get("exempt")
            options = _parsed(name, merged)
            found.append(Scenario(" ".join(words).strip(), options, changes | overrides))
    folders = [scenario.folder for scenario in found]
    if twice := [case.name for case in found if not case.folder or folders.count(case.folder) > 1]:
        raise FlowplanError(
            f"Two scenarios are alike, or one has no name: {twice[0]!r}. Rename it."
        )
    if len(found) > _MOST_SCENARIOS:
        raise FlowplanError(
            f"{len(found):,} scenarios are more than {_MOST_SCENARIOS}. Give fewer values."
        )
    return found


def _parsed(name: str, given: Mapping[str, Any]) -> Options:
    try:
        return Options.parse(given)
    except FlowplanError as error:
        raise FlowplanError(f"In the scenario {name}: {error}" if name else str(error)) from None


def _word(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "+".join(map(_word, value)) or "none"
    if hasattr(value, "__geo_interface__"):
        return str(*parse_areas(value))
    return (
        "none"
        if value is None
        else "table"
        if hasattr(value, "shape")
        else Path(str(value)).name[:40]
    )


def _named(tables: Any) -> list[tuple[str, dict[str, Any]]]:
    if not isinstance(tables, list) or not all(
        isinstance(table, Mapping) and "name" in table for table in tables
    ):
        raise FlowplanError('Give each scenario as a [[scenario]] table, with name = "…".')
    found = [
        (str(table["name"]), {k: v for k, v in table.items() if k != "name"}) for table in tables
    ]
    for name, overrides in found:
        if shared := overrides.keys() & {*names("running"), "ladder", "flights", "example"}:
            raise FlowplanError(f"{flag(min(shared))} is the same for all. Move it out of {name}.")
    return found


def _but_for_later_rungs(changes: dict[str, Any], final: Options) -> dict[str, Any]:
    """Wakes by mass and followers by airline have steps of their own, after the fixed line."""
    later = {"wake"} if is_by_mass(final.wake) else set()
    if any(":" in code for code in final.followers or ()):
        later.add("followers")
    line = {"lead": "fixed"} if later else {}
    return line | {key: value for key, value in changes.items() if key not in later}


def _ladder(given: dict[str, Any]) -> list[Scenario]:
    """From the paper's assumptions, taking on those given one kind at a time."""
    final, given = Options.parse(given), with_preset(given) | {"preset": None}
    rungs = {name for rung in _RUNGS.values() for name in rung}
    step = {name: value for name, value in given.items() if name not in rungs}
    found = [Scenario(CEILING, Options.parse(step), {})]
    for name, rung in _RUNGS.items():
        changes = {key: given[key] for key in rung if given.get(key) is not None}
        if name == "Leader and speeds":
            changes = _but_for_later_rungs(changes, final)
        changes = {key: value for key, value in changes.items() if key not in step}
        options = Options.parse(step := overridden(step, changes))
        if options.max_move is not None:  # so that messages can say where that limit came from
            options = replace(options, preset=final.preset)
        if options.recorded() != found[-1].options.recorded():
            found.append(Scenario(name, options, changes))
    if len(found) == 1 and final.delays is None:
        raise FlowplanError("--ladder needs assumptions to go to, such as --preset operational.")
    return found
