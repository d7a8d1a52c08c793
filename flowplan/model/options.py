"""Every option, once. The command line and the Python keywords are both made from this.

Nothing here imports NumPy, so that `--help` answers at once.
"""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from flowplan.errors import FlowplanError, did_you_mean, without_secrets
from flowplan.model import cautions
from flowplan.model.cautions import flag as flag
from flowplan.model.parsers import (
    Drawn,
    Parser,
    between,
    choice,
    parse_address,
    parse_areas,
    parse_codes,
    parse_columns,
    parse_currency,
    parse_date,
    parse_discounts,
    parse_exemptions,
    parse_followers,
    parse_groups,
    parse_moment,
    parse_partners,
    parse_path,
    parse_scheduler,
    parse_switch,
    parse_table,
    parse_time,
    parse_wake,
    parse_winds,
    parse_zone,
)
from flowplan.model.presets import PRESETS, is_by_mass, with_preset

#: The drag discounts λ(2) to λ(7) of the paper's section II.A.
PAPER_DISCOUNTS = (0.9, 0.85, 0.82, 0.8, 0.785, 0.775)
LARGEST_SIZE = 7
AIRSPACE_OPTIONS = ("avoid", "exempt", "zone")


def _option(
    group: str, default: Any, help: str, parse: Parser = parse_switch, metavar: str = ""
) -> Any:
    about = {"group": group, "help": help, "parse": parse, "metavar": metavar}
    return field(default=default, metadata=about)


@dataclass(frozen=True, kw_only=True)
class Options:
    preset: str | None = _option(
        "model",
        None,
        "the paper's assumptions, flyable ones, or an airline's; `none` removes an option it sets",
        **choice(*PRESETS),
    )
    max_size: int = _option(
        "model", 3, "most aircraft in a formation", between(1, LARGEST_SIZE, whole=True), "N"
    )
    fuel_model: str = _option(
        "model", "breguet", "whether burn follows mass", **choice("breguet", "nominal")
    )
    burn: str = _option(
        "model", "ideal", "cruise alone, or as airlines report it", **choice("ideal", "in-service")
    )
    cost_index: float = _option(
        "model", 0.0, "what a minute in the air costs, in fuel", between(0, 1000), "KG_PER_MIN"
    )
    move_cost: float = _option(
        "model", 0.0, "what a minute of shift costs, in fuel", between(0, 1e6), "KG_PER_MIN"
    )
    discount: tuple[float, ...] | None = _option(
        "model",
        None,
        "drag factors from size 2 up (default: the paper's)",
        parse_discounts,
        "0.9,0.85,…",
    )
    follower_saving: float | None = _option(
        "model", None, "set them by what a follower saves", between(0, 100), "PERCENT"
    )
    lead: str = _option(
        "model", "rotate", "take turns to lead, or keep one line", **choice("rotate", "fixed")
    )
    wake: Any = _option(
        "model",
        None,
        "a table of leader, follower and saving_percent, or `mass`: a lighter leader gives less",
        parse_wake,
        "PATH|mass",
    )
    followers: tuple[str, ...] | None = _option(
        "model", None, "who alone is equipped to follow", parse_followers, "A359,LH:*,BA:B789"
    )
    speed: str = _option(
        "model",
        "slowest",
        "the slowest member's, the one that costs least, or also changed to keep the shift limit",
        **choice("slowest", "best", "meet"),
    )
    wind: tuple[Any, ...] = _option(
        "model", (), "netCDF, Zarr or GRIB, or `example`; may be repeated", parse_winds, "PATH"
    )
    wind_level: float | None = _option(
        "model", None, "its pressure level (default: 250)", between(30, 1100), "HPA"
    )
    wind_time: dt.datetime | None = _option(
        "model", None, "its time in UTC (default: the middle of dated flights)", parse_time, "TIME"
    )
    avoid: tuple[str | Drawn, ...] = _option(
        "model", (), "closed airspace: countries, FIR codes or files", parse_areas, "AREAS"
    )
    exempt: tuple[str, ...] = _option(
        "model", (), "who may enter a closed area; may be repeated", parse_exemptions, "RU=CA,MU"
    )
    zone: tuple[str | Drawn, ...] = _option(
        "model", (), "where formations may fly, such as north-atlantic", parse_areas, "AREAS"
    )
    aircraft: Any = _option(
        "model", None, "a table of types, or a folder of BADA 3 files", parse_table, "PATH"
    )
    airports: Any = _option(
        "model", None, "a table that adds or overrides airports", parse_table, "PATH"
    )

    max_shift: float | None = _option(
        "rules", None, "most that a formation's departures may move apart", between(0), "MIN"
    )
    max_move: float | None = _option(
        "rules", None, "most that any departure may move, either way", between(0), "MIN"
    )
    max_early: float | None = _option(
        "rules", None, "most that it may move earlier (default: --max-move)", between(0), "MIN"
    )
    shift: str = _option(
        "rules", "earlier", "which way departures move", **choice("earlier", "later", "split")
    )
    max_detour: float | None = _option(
        "rules", None, "longest detour for any flight", between(0), "KM"
    )
    max_speed_gap: float | None = _option(
        "rules", None, "most that members' cruise speeds may differ", between(0), "KMH"
    )
    min_saving: float | None = _option(
        "rules", None, "least that a formation must save to be arranged", between(0), "KG"
    )
    partners: str | tuple[str, ...] = _option(
        "rules", "any", "who may fly together", parse_partners, "any|alliance|airline|DL,KL,…"
    )
    alliances: Any = _option(
        "rules", None, "a table of airline and alliance, for the built-in one", parse_table, "PATH"
    )
    together: tuple[str, ...] = _option(
        "rules", (), "flights that form one formation; may be repeated", parse_groups, "A+B"
    )
    apart: tuple[str, ...] = _option(
        "rules", (), "flights that share no formation; may be repeated", parse_groups, "A+B"
    )
    max_formations: int | None = _option(
        "rules", None, "most formations in the plan", between(0, 2**31, whole=True), "N"
    )

    fuel_price: float | None = _option(
        "business", None, "the price of 1 kg, to settle in money", between(0), "PRICE"
    )
    focus: str | None = _option(
        "business", None, "the airline whose case the results lead with", str, "AIRLINE"
    )
    currency: str | None = _option(
        "business", None, "what the prices are in, as a label", parse_currency, "CODE"
    )
    carbon_price: float | None = _option(
        "business", None, "the price of 1 tonne of CO2", between(0), "PRICE"
    )
    days_per_year: float = _option(
        "business", 365, "how many days a year are like the list's", between(1, 366), "N"
    )
    equipment_cost: float | None = _option(
        "business", None, "the airline's one-off outlay, for its payback", between(0), "MONEY"
    )

    date: dt.date | None = _option(
        "input",
        None,
        "the local date of departure; to sweep, also FIRST..LAST",
        parse_date,
        "YYYY-MM-DD",
    )
    times: str | None = _option(
        "input", None, "the zone that the times are in", parse_zone, "utc|local|ZONE"
    )
    date_order: str | None = _option(
        "input", None, "how to read 03/04/2026", **choice("dmy", "mdy")
    )
    column: tuple[tuple[str, str], ...] = _option(
        "input", (), "which header holds a field; may be repeated", parse_columns, "FIELD=HEADER"
    )
    default_aircraft: str | None = _option(
        "input", None, "the type of flights that have none", str, "TYPE"
    )
    strict: bool = _option("input", False, "make a row that cannot be used an error")
    from_: tuple[str, ...] | None = _option(
        "input", None, "keep flights from these airports or countries", parse_codes, "CODES"
    )
    to: tuple[str, ...] | None = _option(
        "input", None, "keep flights to these airports or countries", parse_codes, "CODES"
    )
    airline: tuple[str, ...] | None = _option(
        "input", None, "keep these airlines' flights", parse_codes, "CODES"
    )
    min_distance: float | None = _option(
        "input", None, "keep flights at least this long", between(0), "KM"
    )

    solver: str = _option(
        "solving",
        "auto",
        "auto takes Gurobi if it is licensed",
        **choice("auto", "gurobi", "highs"),
    )
    gap: float = _option(
        "solving",
        0.01,
        "stop this many percentage points from the bound",
        between(0, 100),
        "POINTS",
    )
    time_limit: float | None = _option(
        "solving", None, "stop with the best plan so far", between(0), "SECONDS"
    )
    exhaustive: bool = _option("solving", False, "route every formation, as the paper does")

    ladder: bool = _option(
        "comparing", False, "go from the paper's assumptions to those given, one at a time"
    )
    delays: Any = _option(
        "delay", None, "a table of departures' delay_min, or `typical`", parse_table, "PATH"
    )
    max_hold: float = _option(
        "delay", 0.0, "how long a flight may wait on the ground (default: 0)", between(0), "MIN"
    )
    days: int | None = _option(
        "delay",
        None,
        "days to simulate (default: enough for a small error)",
        between(1, 10_000_000, whole=True),
        "N",
    )
    seed: int = _option("delay", 0, "of the random delays", between(0, 2**53, whole=True), "N")

    updates: Any = _option(
        "replanning",
        None,
        "a table of flights that are late, cancelled or changed",
        parse_table,
        "PATH",
    )
    now: Any = _option(
        "replanning",
        None,
        "formations that have left by then stay as they are",
        parse_moment,
        "TIME",
    )
    change_cost: float = _option(
        "replanning", 0.0, "what a formation that is new must gain", between(0), "KG"
    )

    out: str | None = _option(
        "running", None, "folder for results (a command's default: flowplan-out)", parse_path, "DIR"
    )
    store: str | None = _option(
        "running", None, "Zarr store (default: DIR/study.zarr)", parse_path, "URL"
    )
    overwrite: bool = _option("running", False, "start afresh, instead of going on from the store")
    workers: int | None = _option(
        "running",
        None,
        "worker processes (default: one per core)",
        between(1, 1024, whole=True),
        "N",
    )
    scheduler: str | None = _option(
        "running", None, "use a running Dask scheduler instead", parse_scheduler, "ADDRESS"
    )
    tls_ca_file: str | None = _option(
        "running", None, "the authority that signed its certificate", parse_path, "PATH"
    )
    tls_cert: str | None = _option(
        "running", None, "the certificate to show it", parse_path, "PATH"
    )
    tls_key: str | None = _option("running", None, "that certificate's key", parse_path, "PATH")
    dashboard: str | None = _option(
        "running",
        None,
        "where Dask's dashboard listens (default: 127.0.0.1:8787)",
        parse_address,
        "HOST:PORT",
    )
    config: str | None = _option(
        "running", None, "a TOML file of options", parse_path, "study.toml"
    )
    quiet: bool = _option("running", False, "show no progress")

    @classmethod
    def parse(cls, given: Mapping[str, Any], allowed: Iterable[str] | None = None) -> "Options":
        """Check options given as text or as Python values. None stands for the default."""
        known = {option.name: option for option in fields(cls)}
        allowed, values = list(allowed or known), {}
        for keyword, value in with_preset(given, allowed).items():
            name = "from_" if keyword == "from" else keyword
            if name not in allowed:
                raise FlowplanError(f"There is no option {name}.{did_you_mean(name, allowed)}")
            try:
                if value is not None:
                    values[name] = known[name].metadata["parse"](value)
            except ValueError as error:
                raise FlowplanError(f"{flag(name)} cannot be {plain(value)!r}. {error}.") from None
        cautions.refuse_conflicts(values)
        if values.keys() & {"wake", "followers"}:
            values["lead"] = "fixed"
        options = cls(**values)
        options.require_a_model()
        return options

    def require_a_model(self) -> None:
        """Refuse what no model can fly."""
        if self.lead == "fixed" and self.follower_saving_percent > 100:
            raise FlowplanError(
                "With --lead fixed, a --discount under 0.5 would have a follower save over 100%. "
                "Raise it, or give --follower-saving."
            )
        if self.speed == "meet" and (self.shift_limit_min is not None or self.move_cost):
            cautions.refuse_large_formations(self.max_size, "--speed meet", "--speed best")
        if self.wind:
            cautions.refuse_large_formations(self.max_size, "--wind", "still air")
        if self.avoid or self.zone:
            cause = "--avoid" if self.avoid else "--zone"
            cautions.refuse_large_formations(self.max_size, cause, "leave it out")

    @property
    def shift_limit_min(self) -> float | None:
        """For flights with no window of their own."""
        early_min, late_min = cautions.window_min(vars(self))
        width_min = None if early_min is None or late_min is None else early_min + late_min
        return min((m for m in (self.max_shift, width_min) if m is not None), default=None)

    @property
    def timing_flag(self) -> str:
        """An option that the user gave and that needs departure times, if there is one."""
        flags = [cautions.source_of(vars(self), n) for n in cautions.timing_options(vars(self))]
        if "--max-move" in flags and self.max_shift != self.shift_limit_min:
            return "--max-move"  # the tighter of the two
        return flags[0] if flags else ""

    def needs_times(self, why_none: str) -> str:
        """The error for a list without times."""
        steps = [
            "leave out --max-shift" if name == "max_shift" else f"give {flag(name)} none"
            for name in cautions.timing_options(vars(self))
        ]
        return (
            f"{self.timing_flag} needs departure times. {why_none} "
            f"To plan without times, {' and '.join(steps)}."
        )

    @property
    def wake_table(self) -> Any:
        """That of `--wake`, if it names one."""
        return None if is_by_mass(self.wake) else self.wake

    @property
    def follower_saving_percent(self) -> float:
        if self.follower_saving is not None:
            return self.follower_saving
        return round(200 * (1 - (self.discount or PAPER_DISCOUNTS)[0]), 10)

    def discounts(self, size: int) -> tuple[float, ...]:
        """λ(1) to λ(size). In a fixed line, they are the members' mean."""
        if self.follower_saving is not None or self.lead == "fixed":
            drag = 1 - self.follower_saving_percent / 100
            return tuple((1 + (n - 1) * drag) / n for n in range(1, size + 1))
        given = PAPER_DISCOUNTS if self.discount is None else self.discount
        if len(given) < size - 1:
            raise FlowplanError(
                f"--discount stops at size {len(given) + 1}, but formations go up to {size}. "
                "Add a value for each size, or lower --max-size."
            )
        return (1.0, *given[: size - 1])

    def recorded(self) -> dict[str, Any]:
        """The options that shape a plan, as JSON takes them."""
        values = {name: getattr(self, name) for name in RECORDED_OPTIONS}
        values |= {"discount": self.discounts(self.max_size)[1:], "column": dict(self.column)}
        return {name.rstrip("_"): plain(value) for name, value in values.items()}


def plain(value: Any) -> Any:
    if isinstance(value, str):
        return without_secrets(value)
    if isinstance(value, tuple | list):
        return list(map(plain, value))
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, Drawn):
        return value.name
    if hasattr(value, "data_vars"):
        return "Dataset"
    return "DataFrame" if hasattr(value, "columns") else value


def filters_of(recorded: Mapping[str, Any]) -> dict[str, Any]:
    kinds = "date", "from", "to", "airline", "min_distance"
    return {name: recorded[name] for name in kinds if recorded[name] is not None}


def names(*groups: str) -> list[str]:
    return [option.name for option in fields(Options) if option.metadata["group"] in groups]


RECORDED_OPTIONS = names("model", "rules", "business", "input", "solving")
#: These change no plan.
POSTPROCESSING_OPTIONS = ["shift", *names("business")]
PLAN_OPTIONS = [*RECORDED_OPTIONS, *names("running")]
CLUSTER_OPTIONS = ["workers", "scheduler", "tls_ca_file", "tls_cert", "tls_key", "dashboard"]
#: How to read a table of times besides the flight list.
_READING_TIMES = ["column", "times", "date_order", "strict"]
SIMULATE_OPTIONS = [*names("delay"), *_READING_TIMES, *CLUSTER_OPTIONS, "config", "quiet"]
#: A plan that is made again has the old one's options, unless these are given.
SOLVING_AGAIN = ["solver", "gap", "time_limit"]
REPLAN_OPTIONS = [*names("replanning", "running"), *_READING_TIMES[:-1], *SOLVING_AGAIN]
ROUTE_OPTIONS = [name for name in names("model") if name != "max_size"]
ROUTE_OPTIONS += ["max_shift", "max_move", "max_early", "shift"]
ROUTE_OPTIONS += ["max_detour", "max_speed_gap", "min_saving", "column"]
