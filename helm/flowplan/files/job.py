"""What the study's pod does: wait for the scheduler, plan, and simulate if that is asked for.

It reads study.toml and simulate.toml beside itself, where the files of study.configMap are too.
"""

import json
import re
import shlex
import signal
import subprocess
import sys
import time
from argparse import ArgumentParser
from http.client import HTTPConnection, HTTPException
from pathlib import Path

HERE = Path(__file__).parent
OWN_FILES = {"job.py", "study.toml", "simulate.toml"}
PATIENCE_SECONDS = 900
BAD_INPUT = 2  # the exit status for which the Job is not retried
# A retry would start afresh too, so the chart has no --overwrite. Its --out is study.name.
REMEDIES = {
    r"Pass --overwrite .*": "Set another study.name, or delete that folder.",
    r"pass --overwrite .*": "set another study.name, or delete that folder.",
    r"another --out": "another study.name",
}


def stop(*_: object) -> None:
    sys.exit(130)


def obstacle(dashboard: str, folder: str) -> str | None:
    try:
        connection = HTTPConnection(dashboard, timeout=10)
        connection.request("GET", "/health")
        connection.getresponse().read()
    except (OSError, HTTPException) as error:
        return f"the scheduler at {dashboard} ({error})"
    if "://" not in folder and not Path(folder).exists():
        return None
    # This fails if there is no store yet. Any other fault is for the study to report.
    status = subprocess.run(["flowplan", "status", "--json", folder], capture_output=True)
    if status.returncode == 0 and json.loads(status.stdout).get("state") == "running":
        return f"the run that holds {folder}"
    return None


def wait(dashboard: str, folder: str) -> None:
    """To flowplan these obstacles are bad input, but they are usual after an install or upgrade."""
    end, said = time.monotonic() + PATIENCE_SECONDS, None
    while what := obstacle(dashboard, folder):
        if time.monotonic() > end:
            sys.exit(f"Gave up waiting for {what}.")
        if what != said:
            print(f"Waiting for {what}.", flush=True)
        said = what
        time.sleep(1)


def call(command: list[str]) -> int:
    print("$", shlex.join(command), flush=True)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        signal.signal(signal.SIGTERM, lambda *_: process.terminate())  # it writes its best plan
        for line in process.stderr or ():
            for advice, remedy in REMEDIES.items():
                line = re.sub(advice, remedy, line)
            print(line, end="", file=sys.stderr, flush=True)
    signal.signal(signal.SIGTERM, stop)
    return process.returncode


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=("run", "sweep"))
    for name in ("--out", "--scheduler", "--dashboard"):
        parser.add_argument(name, required=True)
    parser.add_argument("--config-map")
    given = parser.parse_args()

    # A container's first process ignores a signal that it has no handler for.
    signal.signal(signal.SIGTERM, stop)
    files = {path.name for path in HERE.iterdir() if not path.name.startswith("..")}
    if given.config_map and files <= OWN_FILES:
        print(
            f"The ConfigMap {given.config_map} is empty, or is not in this namespace. "
            "Correct study.configMap, or create it, delete this Job and upgrade again.",
            file=sys.stderr,
        )
        return BAD_INPUT

    steps = {"study.toml": [given.command, f"--out={given.out}"]}
    steps["simulate.toml"] = ["simulate", given.out]
    for config, words in steps.items():
        if config in files:
            wait(given.dashboard, given.out)
            options = f"--config={HERE / config}", f"--scheduler={given.scheduler}"
            if status := call(["flowplan", *words, *options]):
                return status
    return 0


if __name__ == "__main__":
    sys.exit(main())
