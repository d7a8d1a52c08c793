"""The commands and their arguments."""

import re
from argparse import SUPPRESS, ArgumentParser
from dataclasses import fields
from itertools import groupby
from typing import Any

from flowplan import __version__
from flowplan.errors import did_you_mean, printable
from flowplan.model.options import (
    PLAN_OPTIONS,
    POSTPROCESSING_OPTIONS,
    REPLAN_OPTIONS,
    ROUTE_OPTIONS,
    SIMULATE_OPTIONS,
    Options,
    flag,
    names,
)

_FLIGHTS = "a flight list: a path, a URL, or - for standard input"
_TABLE_KINDS = ("flights", "delays", "updates", "wake", "alliances", "airports", "aircraft")


class _Parser(ArgumentParser):
    def parse_known_args(self, *given: Any, **named: Any) -> Any:
        arguments, unknown = super().parse_known_args(*given, **named)
        if mistyped := [word.partition("=")[0] for word in unknown if word.startswith("--")]:
            flags = re.findall(r"(?m)^  (--[\w-]+)", self.format_help())
            longer = [known for known in flags if known.startswith(mistyped[0])]
            hint = did_you_mean(mistyped[0].replace("_", "-"), flags)
            hint = f" Did you mean {' or '.join(longer)}?" if longer else hint
            self.error(
                printable(f"there is no option {mistyped[0]}.{hint or ' --help lists them.'}")
            )
        return arguments, unknown


def build_parser() -> ArgumentParser:
    parser = _Parser(prog="flowplan", description="Plan commercial formation flight.")
    parser.add_argument("--version", action="version", version=f"flowplan {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, usage: str, options: list[str]) -> ArgumentParser:
        description = purpose[0].upper() + purpose[1:] + "."
        usage = f"flowplan {name} {usage}".strip()
        new = commands.add_parser(
            name, help=purpose, description=description, usage=usage, allow_abbrev=False
        )
        _add_options(new, options)
        return new

    for name, purpose, usage, options in (
        ("run", "plan a list of flights", "FLIGHTS [options]", PLAN_OPTIONS),
        (
            "sweep",
            "compare plans: for several values, scenarios, a ladder, or the days of a period",
            "FLIGHTS --max-shift 5,15,30,60 [options]",
            [*PLAN_OPTIONS, *names("comparing", "delay")],
        ),
    ):
        study = command(name, purpose, usage, options)
        study.add_argument("flights", nargs="?", metavar="FLIGHTS", help=_FLIGHTS)
        study.add_argument(
            "--example", metavar="transatlantic", help="plan 210 illustrative flights"
        )

    status = command("status", "show the progress of a running or stopped study", "DIR", [])
    status.add_argument("folder", metavar="DIR", help="its --out folder, or its --store")
    status.add_argument("--json", action="store_true", dest="as_json", help="print JSON")

    purpose = "fly a plan through many days of delays"
    simulate = command("simulate", purpose, "DIR --delays PATH|typical [options]", SIMULATE_OPTIONS)
    simulate.add_argument("folder", metavar="DIR", help="the --out folder of a run")
    simulate.add_argument("--json", action="store_true", dest="as_json", help="print JSON")

    purpose = "plan again, once flights are late, cancelled or changed"
    replan = command("replan", purpose, "DIR --updates PATH --out DIR2 [options]", REPLAN_OPTIONS)
    replan.add_argument("folder", metavar="DIR", help="the --out folder of the old plan")

    partners = command("partners", "show who else a flight could fly with", "DIR FLIGHT_ID", [])
    partners.add_argument("folder", metavar="DIR", help="the --out folder of a run")
    partners.add_argument("flight_id", metavar="FLIGHT_ID")
    partners.add_argument("--json", action="store_true", dest="as_json", help="print JSON")

    brief = command("brief", "show one flight's sheet for its dispatcher", "DIR FLIGHT_ID", [])
    brief.add_argument("folder", metavar="DIR", help="the --out folder of a run")
    brief.add_argument("flight_id", metavar="FLIGHT_ID")
    brief.add_argument("--json", action="store_true", dest="as_json", help="print JSON")

    purpose = "write a plan as a workbook, as trajectories, or as a model for a solver"
    export = command("export", purpose, "DIR --format xlsx|trajectories|mps [options]", [])
    export.add_argument("folder", metavar="DIR", help="the --out folder of a run")
    export.add_argument("--format", required=True, choices=("xlsx", "trajectories", "mps"))
    export.add_argument("--out", metavar="PATH", help="a file or a folder (default: DIR)")
    export.add_argument(
        "--date", metavar="YYYY-MM-DD", help="for trajectories, the day of flights that have none"
    )

    report = command(
        "report", "write report.html again", "DIR [options]", [*POSTPROCESSING_OPTIONS, "config"]
    )
    report.add_argument("folder", metavar="DIR", help="the --out folder of a run or a sweep")

    reading = ["aircraft", "airports", "config", *names("input")]
    purpose = "show how a flight list or another table is read"
    check = command("check", purpose, "TABLE [options]", reading)
    check.add_argument("table", metavar="TABLE", help="a path, a URL, or - for standard input")
    check.add_argument(
        "--as", dest="kind", choices=_TABLE_KINDS, help="what it is (default: what it looks like)"
    )
    check.add_argument("--json", action="store_true", dest="as_json", help="print JSON")

    wind = command(
        "wind", "show how a wind file is read", "PATH [...]", ["wind_level", "wind_time"]
    )
    wind.add_argument("paths", nargs="+", metavar="PATH", help="a file, a URL, or `example`")
    wind.add_argument("--at", metavar="LAT,LON", help="show the wind there, as in --at=-34,151")
    wind.add_argument("--json", action="store_true", dest="as_json", help="print JSON")

    airspace = command("airspace", "show how areas are read", "AREAS", [])
    airspace.add_argument(
        "areas", nargs="+", metavar="AREAS", help="countries, FIR codes, north-atlantic or files"
    )
    airspace.add_argument("--at", metavar="LAT,LON", help="say whether that point is inside")
    airspace.add_argument("--json", action="store_true", dest="as_json", help="print JSON")

    model = [*ROUTE_OPTIONS, "config"]
    route = command("route", "route one flight or formation", "FLIGHT [...] [options]", model)
    route.add_argument(
        "flights",
        nargs="+",
        metavar="FLIGHT",
        help="such as ATL-BCN:A343, or with its departure ATL-BCN:A343@21:45",
    )
    route.add_argument("--json", action="store_true", dest="as_json", help="print JSON")

    aircraft = command(
        "aircraft", "list the known aircraft types", "[TYPE]", ["aircraft", "column"]
    )
    aircraft.add_argument("code", nargs="?", metavar="TYPE", help="show only this one")
    command("compile", "compile the kernels now, so that no study waits for them", "", ["quiet"])
    return parser


def _add_options(parser: ArgumentParser, wanted: list[str]) -> None:
    options = [option for option in fields(Options) if option.name in wanted]
    for title, members in groupby(options, lambda option: option.metadata["group"]):
        group = parser.add_argument_group(title)
        for option in members:
            purpose, metavar = option.metadata["help"], option.metadata["metavar"]
            if option.default:
                purpose += f" (default: {option.default})"
            kind = {"metavar": metavar} if metavar else {"action": "store_true"}
            if option.default == ():
                kind["action"] = "append"
            group.add_argument(
                flag(option.name), dest=option.name, default=SUPPRESS, help=purpose, **kind
            )
