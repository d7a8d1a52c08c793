"""The command line: parse, call, print."""

import gc
import os
import sys
from collections.abc import Sequence
from typing import Any

from flowplan.cli.parser import build_parser
from flowplan.cli.streams import escape_what_cannot_be_encoded
from flowplan.errors import FlowplanError, printable
from flowplan.model.keywords import speaks_flags
from flowplan.runtime.forkserver import start_forkserver


def _tune_process(arguments: dict[str, Any]) -> None:
    gc.set_threshold(100_000, 20, 20)  # collecting while libraries load takes a fifth of the time
    if (
        arguments["command"] in ("run", "sweep", "simulate", "replan")
        and "scheduler" not in arguments
    ):
        start_forkserver(["flowplan.costing.preload", "flowplan.planner.search"])


def main(argv: Sequence[str] | None = None) -> int:
    escape_what_cannot_be_encoded()
    arguments, spoken = vars(build_parser().parse_args(argv)), speaks_flags.set(True)
    if argv is None:
        _tune_process(arguments)
    try:
        from flowplan.cli import commands  # after parsing, so that --help is quick

        status: int = getattr(commands, arguments.pop("command"))(**arguments)
        sys.stdout.flush()
    except FlowplanError as error:
        print(printable(f"flowplan: {error}"), file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("flowplan: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as under `| head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        speaks_flags.reset(spoken)
    gc.freeze()  # or the interpreter spends a second collecting on its way out
    return status
