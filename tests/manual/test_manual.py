"""The manual's commands and snippets run, its links lead somewhere, and the package installs."""

import os
import re
import subprocess
import sys
import zipfile
from dataclasses import fields
from pathlib import Path

import pytest

import flowplan
from flowplan.model.options import Options, flag

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    """Those fenced as `console` need a cluster, or are what runs these tests."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.stem
)
def test_commands_and_snippets_run(page, tmp_path):
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    for text in blocks(page, "toml"):
        (tmp_path / "study.toml").write_text(text)
    for command, language in ((["bash", "-e"], "sh"), ([sys.executable], "python")):
        if script := "".join(blocks(page, language)):
            done = subprocess.run(
                [*command, "-c", script],
                cwd=tmp_path,
                env=environment,
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0, done.stderr
            assert done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = target.read_text().lower().replace("'", "")
            assert f"# {anchor.replace('-', ' ')}\n" in headings
    assert page == PAGES[0] or f"docs/{page.name}" in PAGES[0].read_text()


def test_every_option_and_public_name_is_documented():
    text = (ROOT / "docs/options.md").read_text()
    names = [f"`{flag(option.name)}" for option in fields(Options)]
    assert [
        name for name in names + [f"`{name}" for name in flowplan.__all__] if name not in text
    ] == []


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
