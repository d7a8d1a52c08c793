"""The manual's commands and snippets run, its links lead somewhere, and the package installs."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest
from markdown.extensions.toc import slugify

import flowplan
from benchmarks import service
from flowplan.model.options import Options, flag

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WORKED, TUTORIAL = ROOT / "docs/worked-study.md", ROOT / "docs/tutorial.md"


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
    (match,) = re.finditer(words, page.read_text().replace("**", "").replace("−", ""))
    return [float(number.replace(",", "")) for number in match.groups()]


@pytest.mark.cluster
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "(?:sh|python)") and page not in (WORKED, TUTORIAL)],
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
    assert all(run_page(WORKED, tmp_path))
    plan, evening = (flowplan.open_plan(tmp_path / name) for name in ("everyone", "evening"))
    fleet = [plan.net_saving_percent, plan.saving_bound_percent]
    assert stated(WORKED, "#% net, against an estimated bound of #%") == pytest.approx(
        fleet, abs=0.03
    )
    year = plan.summary["focus"]["annual"]
    for row, name in {"on time": "fuel", "Delays": "delay", "shifts": "time", "Net": "net"}.items():
        millions = abs(year[f"{name}_money"]) / 1e6
        assert stated(WORKED, f"{row} | # |") == pytest.approx([millions], abs=0.15)
    assert stated(WORKED, "back in # years") == pytest.approx([year["payback_years"]], rel=0.1)
    rows = pd.read_csv(tmp_path / "partners/sweep.csv").set_index("partners")
    for row, rule in {"Itself": "airline", "SK and VS": "alliance"}.items():
        millions = rows.loc[rule, "expected_focus_annual_net_money"] / 1e6
        assert stated(WORKED, f"{row} | # |") == pytest.approx([millions], abs=0.15)
    gain_t = evening.summary["replan"]["gain_kg"] / 1000
    assert stated(WORKED, "gain all airlines # t") == pytest.approx([gain_t], rel=0.4)


@pytest.mark.cluster
def test_the_tutorial_states_what_its_commands_give(tmp_path):
    *_, simulated, _ = run_page(TUTORIAL, tmp_path)
    ceiling, trial = (flowplan.open_plan(tmp_path / name) for name in ("ceiling", "trial"))
    assert stated(TUTORIAL, "It is about #%") == pytest.approx([ceiling.saving_percent], abs=0.06)
    assert stated(TUTORIAL, "falls to about #%") == pytest.approx([trial.saving_percent], abs=0.06)
    free, bound = (plan.flights.set_index("flight_id").loc["LX65"] for plan in (ceiling, trial))
    assert abs(free["shift_min"]) > 120
    assert pd.isna(bound["formation"])
    assert "after delays" in simulated


@pytest.mark.cluster
def test_the_readme_states_what_the_demo_gives(tmp_path):
    recipe = re.search(r"(?s)\ndemo:[^\n]*\n(.*?)\n\n", (ROOT / "Makefile").read_text())[1]
    recipe = re.sub(r"@?\$\(BIN\)/", "", recipe).replace("scripts/", f"{ROOT}/scripts/")
    ending = run(["bash", "-ec", recipe], tmp_path).rpartition("illustrative flights a day")[2]
    ceiling, net = re.search(r"(?s)save (\S+)%.*DL gains (\S+) USD.*after delays", ending).groups()
    assert stated(PAGES[0], "save #% of their fuel") == pytest.approx([float(ceiling)], abs=0.015)
    millions = float(net.replace(",", "")) / 1e6
    assert stated(PAGES[0], "gains # million USD") == pytest.approx([millions], abs=0.15)


def build_site(root, site):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", site]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


def test_the_site_has_every_table_and_public_name(tmp_path):
    built = build_site(ROOT, tmp_path)
    assert built.returncode == 0, built.stderr
    for page in PAGES[1:]:
        html = (tmp_path / f"{page.stem}.html").read_text(encoding="utf-8")
        assert html.count("<table>") == len(tables(page.read_text())), page
    api = (tmp_path / "api.html").read_text(encoding="utf-8")
    assert all(f'id="flowplan.{name}"' in api for name in [*flowplan.__all__, "Plan.gap_points"])


def test_a_broken_link_fails_the_site(tmp_path):
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    shutil.copy(ROOT / "mkdocs.yml", tmp_path)
    (tmp_path / "docs/api.md").write_text("# API\n\n[Gone](method.md#no-such-heading)\n")
    built = build_site(tmp_path, tmp_path / "site")
    assert built.returncode
    assert "no-such-heading" in built.stderr


def tables(text):
    return re.findall(r"(?m)(?:^\|.*\n)+", re.sub(r"(?ms)^```.*?^```", "", text))


def is_whole(table):
    """Renderers drop the cells that a head has no room for, and say nothing."""
    head, *rows = (re.split(r"(?<!\\)\|", line) for line in table.splitlines())
    rules = [place for place, row in enumerate(rows) if set(row[1:-1]) == {" --- "}]
    return rules == [0] and all(len(row) == len(head) for row in rows)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_tables_are_whole(page):
    assert [table for table in tables(page.read_text()) if not is_whole(table)] == []


@pytest.mark.parametrize("rows", ["| 1 | 2 |\n", "| --- | --- |\n| 1 | a|b |\n", "| --- |\n"])
def test_a_broken_table_is_noticed(rows):
    assert not is_whole(*tables(f"| a | b |\n{rows}"))


def test_the_readme_links_to_every_page_and_nowhere_else():
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[0].read_text())
    for name, anchor in links:
        assert (ROOT / name).exists()
        headings = re.findall(r"(?m)^#+ (.*)", (ROOT / name).read_text()) if anchor else []
        assert not anchor or anchor in [slugify(heading, "-") for heading in headings]
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= {name for name, _ in links}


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
