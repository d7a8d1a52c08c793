"""Machines unlike the developer's: read-only, not UTF-8, or with a caller's own settings."""

import json
import os
import subprocess
import sys
import tomllib
import warnings
from contextlib import ExitStack
from copy import deepcopy
from pathlib import Path

import dask
import pytest
from packaging.requirements import Requirement

import flowplan
from flowplan import FlowplanError
from flowplan.runtime.shared_context import SharedContext
from tests.support.fleets import example
from tests.support.processes import FLOWPLAN

ROOT = Path(__file__).resolve().parents[2]
TINY = """
import numba
from flowplan.jit import compile_notice, kernel

@kernel
def double(x):
    return 2 * x

print(compile_notice(double), end="")
assert double(21) == 42
assert not compile_notice(double)
assert not numba.config.CACHE_DIR
print(f"Loaded {len(double.stats.cache_hits)}.")
"""
TOKYO = "東京 Łódź"
FLIGHTS = f"""flight_id,origin,destination,aircraft,{TOKYO}
{TOKYO},JFK,LHR,B772,
Ü2,BOS,CDG,A333,
3,{TOKYO},CDG,A333,
"""


@pytest.fixture
def read_only(tmp_path):
    """Runs a kernel where Numba finds a file in place of each folder, which stops root too."""
    (tmp_path / "tiny.py").write_text(TINY)
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "tmp").mkdir(mode=0o700)
    home = str(tmp_path / "home")
    environment = {"HOME": home, "TMPDIR": str(tmp_path / "tmp"), "PYTHONPATH": str(ROOT)}

    def run():
        command = [sys.executable, tmp_path / "tiny.py"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    run.cache = tmp_path / "tmp" / f"flowplan-kernels-{os.getuid()}"
    return run


def test_a_read_only_install_keeps_its_kernels_in_a_private_folder(read_only):
    first = read_only()
    assert first.count(str(read_only.cache)) == first.count("NUMBA_CACHE_DIR") == 1
    assert first.endswith("Loaded 0.\n")
    assert read_only.cache.stat().st_mode & 0o777 == 0o700
    assert read_only() == "Loaded 1.\n"


@pytest.mark.parametrize("fault", ["open to all", "in an open folder", "a link", "a file"])
def test_kernels_are_not_kept_where_another_user_could_change_them(read_only, tmp_path, fault):
    if fault == "open to all":
        read_only.cache.mkdir()
        read_only.cache.chmod(0o777)
    elif fault == "in an open folder":
        read_only.cache.parent.chmod(0o777)
    elif fault == "a link":
        (tmp_path / "elsewhere").mkdir(mode=0o700)
        read_only.cache.symlink_to(tmp_path / "elsewhere")
    else:
        read_only.cache.touch(mode=0o600)
    said = read_only()
    assert said.count("every time") == said.count("NUMBA_CACHE_DIR") == 1
    assert not list(tmp_path.rglob("*.nb?"))


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_every_command_prints_in_any_encoding(plan, tmp_path, encoding):
    (tmp_path / "flights.csv").write_text(FLIGHTS, encoding="utf-8")
    environment = os.environ | {"PYTHONIOENCODING": encoding, "PYTHONPATH": str(ROOT)}

    def shown(*words, status=0):
        done = subprocess.run(
            [*FLOWPLAN, *words],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            encoding=encoding,
        )
        assert done.returncode == status, done.stderr
        return done.stdout if status == 0 else done.stderr

    escaped = TOKYO.encode(encoding, "backslashreplace").decode(encoding)
    assert "--discount 0.9,0.85," in shown("run", "--help")
    assert "\\u" not in shown("run", "--help") + shown("aircraft", "A333")
    checked = shown("check", "flights.csv")
    assert escaped in checked
    assert "origin <- 'origin'" in checked
    listed = json.loads(shown("check", "flights.csv", "--json"))
    assert [flight["flight_id"] for flight in listed["flights"]] == [TOKYO, "Ü2"]
    assert escaped in shown("status", TOKYO, status=2)

    scheduler = ["--scheduler", plan.client.scheduler.address, "--solver", "highs"]
    assert escaped in shown("run", "flights.csv", "--out", TOKYO, *scheduler)
    assert escaped in shown("report", TOKYO)
    assert TOKYO in (tmp_path / TOKYO / "flights.csv").read_text(encoding="utf-8")


def test_a_script_can_print_a_plan_in_any_encoding(plan):
    assert str(plan(example(4))).isascii()


@pytest.mark.cluster
def test_a_plan_leaves_the_environment_and_dask_as_they_were(monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "__DASK_PARENT_PID"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PYTHONHASHSEED", "0")  # which Dask replaces
    monkeypatch.setenv("MKL_NUM_THREADS", "3")
    script = """
import copy, os, dask, distributed
before = dict(os.environ), copy.deepcopy(dask.config.config)
import flowplan
from tests.support.fleets import example
flowplan.plan(example(4), workers=1, dashboard="127.0.0.1:0", solver="highs", quiet=True)
assert not before[0].items() ^ os.environ.items(), before[0].items() ^ os.environ.items()
assert before[1] == dask.config.config
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_settings_last_until_the_last_of_overlapping_runs_ends():
    setting, held = SharedContext(lambda: dask.config.set({"flowplan-test": 1})), []
    before = deepcopy(dask.config.config)
    for _ in range(2):
        held.append(ExitStack())
        held[-1].enter_context(setting)
    held[0].close()
    assert dask.config.get("flowplan-test") == 1
    held[1].close()
    assert dask.config.config == before


def test_dask_does_not_warn_of_large_graphs(plan):
    threshold = "distributed.admin.large-graph-warning-threshold"
    with dask.config.set({threshold: "100 B"}), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plan(example(6))
        assert not [each for each in caught if "large graph" in str(each.message)]
        plan.client.submit(len, bytes(1000)).result()
        assert [each for each in caught if "large graph" in str(each.message)]  # the caller's own


def test_every_required_dependency_has_a_floor_that_make_oldest_pins():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    floors = []
    for requirement in map(Requirement, project["dependencies"]):
        (floor,) = (each.version for each in requirement.specifier if each.operator == ">=")
        floors.append(f"{requirement.name}=={floor}")
    pins = subprocess.check_output([sys.executable, ROOT / "scripts/pin_floors.py"], text=True)
    assert pins.split() == floors


@pytest.mark.cluster
@pytest.mark.parametrize("tls", [{}, {"ca-file": "/absent", "worker.cert": "/absent"}])
def test_encryption_without_certificates_is_one_clear_error(tls):
    settings = {"distributed.comm.require-encryption": True}
    settings |= {f"distributed.comm.tls.{name}": value for name, value in tls.items()}
    with dask.config.set(settings), pytest.raises(FlowplanError, match="Give --scheduler"):
        flowplan.plan(example(4), quiet=True, dashboard="127.0.0.1:0")
