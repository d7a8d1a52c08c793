"""The manual's commands and snippets run, its links lead somewhere, and the package installs."""

import json
import os
import re
import subprocess
import sys
import zipfile
from dataclasses import fields
from pathlib import Path

import pytest

import flowplan
from benchmarks import service
from flowplan.model.coverage import a_bound
from flowplan.model.options import Options, flag

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WORKED = ROOT / "docs/worked-study.md"


def blocks(page, language):
    """Those fenced as `console` need a cluster, or are what runs these tests."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def run(command, folder):
    """What it prints."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert not re.search(r"Traceback|\w+Warning:", done.stderr), done.stderr
    return done.stdout


def run_page(page, folder):
    """What each of its blocks prints."""
    for text in blocks(page, "toml"):
        (folder / "study.toml").write_text(text)
    shell = ["bash", "-euo", "pipefail", "-c"]
    printed = [run([*shell, block], folder) for block in blocks(page, "sh")]
    if script := "".join(blocks(page, "python")):
        printed.append(run([sys.executable, "-c", script], folder))
    return printed


def stated(page, pattern):
    """The numbers that the page has where the pattern has a #."""
    words = re.escape(pattern).replace(r"\#", r"([\d,.]+)")
    (match,) = re.finditer(words, page.read_text().replace("**", ""))
    return [float(number.replace(",", "")) for number in match.groups()]


@pytest.mark.cluster
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "(?:sh|python)") and page != WORKED],
    ids=lambda page: page.stem,
)
def test_commands_and_snippets_run(page, tmp_path):
    assert all(run_page(page, tmp_path))
    for path in tmp_path.rglob("summary.json"):
        summary = json.loads(path.read_text())
        assert summary["status"] == "optimal", path
        assert summary["filters"] or not summary["skipped"], path
        assert 0 < summary["net_saving_percent"] <= summary["saving_bound_percent"], path


@pytest.mark.cluster
def test_the_worked_study_states_what_its_commands_give(tmp_path):
    """Plans within the gap of each other differ a little in all, and more for one airline."""
    *_, simulated = run_page(WORKED, tmp_path)
    plan = flowplan.open_plan(tmp_path / "everyone")
    fleet = [plan.saving_percent, plan.saving_bound_percent]
    assert stated(WORKED, "fleet saves #%, against an estimated bound of #%") == pytest.approx(
        fleet, abs=0.015
    )
    for row, folder in {
        "Itself": "partners/partners-airline",
        "KL, AF, SK and VS": "partners/partners-alliance",
        "Anyone (step 2)": "everyone",
    }.items():
        case = flowplan.open_plan(tmp_path / folder).summary["focus"]
        figures = [case["in_formation"], case["saving_kg"] / 1000, case["saving_money"]]
        assert stated(WORKED, f"{row} | # | # t | # |") == pytest.approx(figures, rel=0.03)
    days = re.findall(r"(?s)Expected +(\S+)%.*?Meeting +(\S+)%.*?Re-paired +(\S+)%", simulated)
    for row, (expected, met, again) in zip(["No time", "15 minutes"], days, strict=True):
        meeting, *savings = stated(WORKED, f"{row} | #% | #% | #% |")
        assert meeting == pytest.approx(float(met), abs=2)
        assert savings == pytest.approx([float(expected), float(again)], abs=0.04)


@pytest.mark.cluster
def test_the_readme_states_what_the_demo_gives(tmp_path):
    recipe = re.search(r"(?s)\ndemo:[^\n]*\n(.*?)\n\n", (ROOT / "Makefile").read_text())[1]
    run(["bash", "-ec", recipe.replace("$(BIN)/", "")], tmp_path)
    real, ceiling = (
        flowplan.open_plan(tmp_path / "flowplan-out" / name) for name in ("", "ceiling")
    )
    for row, plan in (("still air", ceiling), ("a jet stream", real)):
        figures = stated(PAGES[0], f"{row} | #% | #%, {a_bound(plan.bound_basis)} |")
        assert figures == pytest.approx([plan.saving_percent, plan.saving_bound_percent], abs=0.015)
    left = real.simulation.expected_saving_percent
    assert stated(PAGES[0], "for a partner | #% |") == pytest.approx([left], abs=0.04)


def anchors(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text())
    headings = re.findall(r"(?m)^#+ (.*)", prose.lower())
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.exists()
        assert not anchor or anchor in anchors(target)
    assert page == PAGES[0] or f"](docs/{page.name}) |" in PAGES[0].read_text()


def test_every_option_and_public_name_is_documented():
    """Each heads a row of its table, and no row is of a name that is gone."""
    text = (ROOT / "docs/options.md").read_text()
    heads = " ".join(re.findall(r"(?m)^\| (`.*?) \|", text))
    assert set(re.findall(r"`(--[a-z-]+)", heads)) == {
        flag(option.name) for option in fields(Options)
    }
    assert set(re.findall(r"`(\w+)[(`]", heads)) == set(flowplan.__all__)


def test_the_wheel_holds_every_file_and_needs_no_extras(tmp_path):
    build = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target",
        "wheel",
        "--directory",
        tmp_path,
    ]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    wheel = zipfile.ZipFile(next(tmp_path.glob("*.whl")))
    files = (path for path in ROOT.glob("flowplan/**/*.*") if "__pycache__" not in path.parts)
    assert {path.relative_to(ROOT).as_posix() for path in files} <= set(wheel.namelist())
    metadata = wheel.read(f"flowplan-{flowplan.__version__}.dist-info/METADATA").decode()
    required = re.findall(r"^Requires-Dist: ([\w-]+)[^;\n]*$", metadata, re.MULTILINE)
    assert "highspy" in required
    assert {"gurobipy", "s3fs", "matplotlib", "ipykernel"}.isdisjoint(required)

    wheel.extractall(tmp_path / "installed")
    script = """
import importlib, sys
sys.modules |= dict.fromkeys(["gurobipy", "s3fs", "matplotlib", "ipykernel", "cfgrib"])
import flowplan
for name in ["api", "cli.commands", "runs.driver", "readers.wind.fit"]:
    importlib.import_module("flowplan." + name)
print(flowplan.__file__)
"""
    assert run([sys.executable, "-c", script], tmp_path / "installed").startswith(str(tmp_path))


def test_the_detours_round_russia_are_as_stated():
    page = ROOT / "docs/validation.md"
    routes = re.findall(r"(?m)^\| (\w{3})–(\w{3}) \| [\d,]+ \| [\d,]+ \|$", page.read_text())
    assert len(routes) == 6
    for ends in routes:
        flight = ["-".join(ends) + ":A359"]
        free, closed = (flowplan.route(flight, avoid=areas) for areas in ("none", "RU,UA,BY"))
        added_km = closed.legs["distance_km"].sum() - free.legs["distance_km"].sum()
        assert stated(page, f"| {'–'.join(ends)} | # |") == pytest.approx([added_km], abs=5)


def test_fuel_and_time_in_service_are_as_stated(shared):
    page, table = ROOT / "docs/validation.md", service.compared()
    for name, row in table.iterrows():
        start = f"| {name} | {row['distance_km']:,.0f} | # | # |"
        assert stated(page, start) == pytest.approx([row["fuel_kg"], row["airline_kg"]], abs=1)
    errors = table[table["is_wide"]][["fuel_error", "time_error"]].abs().mean()
    assert stated(
        page, "Wide-bodies, mean size of error |  |  |  | # |  |  | # |"
    ) == pytest.approx(list(errors), abs=0.06)
    assert errors.max() < 5
