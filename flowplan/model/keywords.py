"""The options as Python keywords: their types, their help, and their names in errors.

A test keeps the types in step with `Options`, from which everything else here is made.
"""

import datetime as dt
import inspect
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import fields
from functools import wraps
from typing import (
    TYPE_CHECKING,
    Any,
    Generic,
    Literal,
    Never,
    ParamSpec,
    Protocol,
    TypeAlias,
    TypedDict,
    TypeVar,
)

from flowplan.errors import FlowplanError
from flowplan.model.options import Options, flag

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Shape(Protocol):
    """Such as a Shapely polygon or a GeoDataFrame."""

    @property
    def __geo_interface__(self) -> Any: ...


Path: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = "Path | pd.DataFrame"
Codes: TypeAlias = str | Sequence[str]
Area: TypeAlias = Path | Shape | Mapping[str, Any]
#: What else an option takes: nothing for one plan, and several values in a sweep.
_More = TypeVar("_More")
Several: TypeAlias = str | Sequence[Any]
#: Removes the value that a preset gives.
Unset: TypeAlias = Literal["none"]


class Tables(TypedDict, Generic[_More], total=False):
    aircraft: "Table | _More | None"
    airports: "Table | _More | None"
    column: Mapping[str, str] | Codes | _More | None
    config: Path | None


class Route(Tables[_More], total=False):
    preset: Literal["paper", "operational", "airline"] | _More | None
    fuel_model: Literal["breguet", "nominal"] | _More | None
    burn: Literal["ideal", "in-service"] | Unset | _More | None
    cost_index: float | Unset | _More | None
    move_cost: float | Unset | _More | None
    discount: float | str | Sequence[float] | _More | None
    follower_saving: float | Unset | _More | None
    lead: Literal["rotate", "fixed"] | Unset | _More | None
    wake: "Table | _More | None"
    followers: Codes | _More | None
    speed: Literal["slowest", "best", "meet"] | Unset | _More | None
    wind: "Path | xr.Dataset | Sequence[Path | xr.Dataset] | _More | None"
    wind_level: float | _More | None
    wind_time: str | dt.datetime | _More | None
    avoid: Area | Sequence[Area] | _More | None
    exempt: Mapping[str, Codes] | Codes | _More | None
    zone: Area | Sequence[Area] | _More | None
    max_shift: float | _More | None
    max_move: float | Unset | _More | None
    max_early: float | Unset | _More | None
    shift: Literal["earlier", "later", "split"] | _More | None
    max_detour: float | _More | None
    max_speed_gap: float | _More | None
    min_saving: float | _More | None


class Reading(Tables[_More], total=False):
    date: str | dt.date | _More | None
    times: str | _More | None
    date_order: Literal["dmy", "mdy"] | _More | None
    default_aircraft: str | _More | None
    strict: bool | None
    from_: Codes | _More | None
    to: Codes | _More | None
    airline: Codes | _More | None
    min_distance: float | _More | None
    quiet: bool | None


class Cluster(TypedDict, total=False):
    workers: int | None
    scheduler: str | None
    tls_ca_file: Path | None
    tls_cert: Path | None
    tls_key: Path | None
    dashboard: str | None


class Study(Route[_More], Reading[_More], Cluster, total=False):
    max_size: int | Unset | _More | None
    partners: Codes | _More | None
    alliances: "Table | _More | None"
    together: str | Sequence[str | Sequence[str]] | _More | None
    apart: str | Sequence[str | Sequence[str]] | _More | None
    max_formations: int | _More | None
    fuel_price: float | _More | None
    focus: str | _More | None
    currency: str | _More | None
    carbon_price: float | _More | None
    days_per_year: float | _More | None
    equipment_cost: float | _More | None
    solver: Literal["auto", "gurobi", "highs"] | _More | None
    gap: float | _More | None
    time_limit: float | _More | None
    exhaustive: bool | None
    out: Path | None
    store: Path | None
    overwrite: bool | None


class Sweep(Study[Several], total=False):
    ladder: bool | None
    delays: "Table | None"
    max_hold: float | Several | None
    days: int | None
    seed: int | None


class ReadingTimes(TypedDict, total=False):
    column: Mapping[str, str] | Codes | None
    times: str | None
    date_order: Literal["dmy", "mdy"] | None
    strict: bool | None


class Simulate(ReadingTimes, Cluster, total=False):
    max_hold: float | None
    days: int | None
    seed: int | None
    config: Path | None
    quiet: bool | None


class Replan(Cluster, total=False):
    now: str | dt.datetime | dt.time | None
    change_cost: float | None
    column: Mapping[str, str] | Codes | None
    times: str | None
    date_order: Literal["dmy", "mdy"] | None
    solver: Literal["auto", "gurobi", "highs"] | None
    gap: float | None
    time_limit: float | None
    out: Path | None
    store: Path | None
    overwrite: bool | None
    config: Path | None
    quiet: bool | None


Plan: TypeAlias = Study[Never]

#: Set while the command line is the caller.
speaks_flags: ContextVar[bool] = ContextVar("speaks_flags", default=False)
_OPTIONS = {option.name: option for option in fields(Options)}
_KEYWORDS = {flag(name): name for name in (*_OPTIONS, "example")}
_P = ParamSpec("_P")
_R = TypeVar("_R")


def takes(keywords: type) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    """Let `help` list a function's options, and its errors name them as Python does."""
    wanted = [name for name in _OPTIONS if name in keywords.__annotations__]

    def decorate(function: Callable[_P, _R]) -> Callable[_P, _R]:
        public: Any = naming_keywords(function)
        signature, only = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
        declared = [
            argument
            for argument in signature.parameters.values()
            if argument.kind != argument.VAR_KEYWORD
        ]
        more = (inspect.Parameter(name, only, default=None) for name in wanted)
        public.__signature__ = signature.replace(parameters=[*declared, *more])
        public.__doc__ = f"{inspect.getdoc(function)}\n\n{_help(wanted)}"
        documented: Callable[_P, _R] = public
        return documented

    return decorate


def naming_keywords(function: Callable[_P, _R]) -> Callable[_P, _R]:
    @wraps(function)
    def public(*arguments: _P.args, **options: _P.kwargs) -> _R:
        try:
            return function(*arguments, **options)
        except FlowplanError as error:
            if not speaks_flags.get():
                error.args = (in_python(error.args[0]), *error.args[1:])
            raise

    return public


def _help(wanted: Iterable[str]) -> str:
    lines = ["Other Parameters", "----------------"]
    for name in wanted:
        option = _OPTIONS[name]
        default = f", default {option.default!r}" if option.default else ""
        words = in_python(option.metadata["help"])
        lines.append(f"{name} : {option.metadata['metavar'] or 'bool'}{default}")
        lines += textwrap.wrap(
            f"{words[0].upper()}{words[1:]}.", 88, initial_indent="    ", subsequent_indent="    "
        )
    return "\n".join(lines)


def in_python(message: str) -> str:
    """`Pass --times utc` as ``Pass `times="utc"` ``."""

    def rewrite(match: re.Match[str]) -> str:
        if (name := _KEYWORDS.get(match[1])) is None:
            return match[0]
        value = match[3] or ""
        metavar = _OPTIONS[name].metadata["metavar"] if name in _OPTIONS else "transatlantic"
        if not metavar:
            return f"`{name}=True`{match[2] or ''}"
        if re.fullmatch(r"\d[\d.,]*", value):
            return f"`{name}={f'[{value}]' if ',' in value else value}`"
        if value in (*metavar.split("|"), "none") or re.search(
            r"^[A-Z][A-Z\d,.]+$|=|/|^\d{4}-", value
        ):
            return f'`{name}="{value}"`'
        return f"`{name}`{match[2] or ''}"

    message = re.sub(r"`flowplan (sweep|simulate)[^`]*`", r"`flowplan.\1`", message)
    return re.sub(r"(?<![\w'\"-])(--[a-z-]+)( ([\w=/.,+-]*\w))?", rewrite, message)
