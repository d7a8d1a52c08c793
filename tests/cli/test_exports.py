"""`flowplan brief` and `flowplan export`: where they write, and what they never replace."""

import json
import shutil
from pathlib import Path

import highspy
import openpyxl
import pandas as pd
import pytest
import s3fs

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from tests.support.fleets import example

FILES = {"xlsx": "plan.xlsx", "trajectories": "trajectories.csv", "mps": "candidates.mps"}
PAIRS = {"max_size": 2, "max_shift": 60}


@pytest.fixture(scope="module")
def made(plan, tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    example(14).to_csv(folder / "list.csv", index=False)
    plan(folder / "list.csv", out=folder / "out", **PAIRS)
    return folder


@pytest.fixture(autouse=True)
def _in_a_copy(made, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "copy"))


def export_all():
    for form in FILES:
        assert main(["export", "out", "--format", form]) == 0


def exports():
    return {form for form, name in FILES.items() if Path("out", name).exists()}


def test_the_brief_is_the_same_as_text_as_json_and_in_python(capsys):
    opened = flowplan.open_plan("out")
    sheet = opened.brief(name := opened.formations["members"][0].split()[0])
    assert main(["brief", "out", name]) == 0
    assert capsys.readouterr().out == f"{sheet}\n"
    assert main(["brief", "out", name, "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == sheet
    assert main(["brief", "out", "nobody"]) == 2


def test_each_format_says_where_it_went_and_what_it_assumes(capsys):
    export_all()
    said, opened = capsys.readouterr().out, flowplan.open_plan("out")
    assert all(f"Wrote {Path('out', name).absolute()}\n" in said for name in FILES.values())
    assert all(words in said for words in ("37,000 ft", "2000-01-01", "--date", "candidates only"))
    assert openpyxl.load_workbook("out/plan.xlsx")["flights"].max_row == 15
    with pytest.warns(UserWarning, match="put on 2000-01-01") as caught:
        assert len(pd.read_csv("out/trajectories.csv")) == len(opened.trajectories())
    assert caught[0].filename == __file__
    model = highspy.Highs()
    model.readModel("out/candidates.mps")
    model.run()
    assert model.getObjectiveValue() == pytest.approx(opened.summary["net_saving_kg"], rel=1e-3)


def test_out_is_a_file_or_a_folder():
    opened = flowplan.open_plan("out")
    assert (
        pd.read_csv(opened.export("trajectories", "a/b.csv", date="2026-07-14"))["time"][0] > "2026"
    )
    assert Path(opened.export("mps", "a")) == Path("a/candidates.mps").absolute()
    assert Path(opened.export("mps", "a/b.csv")).read_text().startswith("* flowplan")
    assert sorted(path.name for path in Path("a").iterdir()) == ["b.csv", "candidates.mps"]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--out out/flights.csv", "plan's own files"),
        ("--out out/../out/summary.json", "plan's own files"),
        ("--out out/simulation.csv", "plan's own files"),
        ("--out out/study.zarr/zarr.json", "plan's own files"),
        ("--out list.csv", "is an input"),
        ("--out renamed.csv", "is an input"),
        ("--out list.csv/plan.xlsx", "Choose another --out"),
        ("--date 2026-07-14", "no effect on xlsx"),
        ("", "not an export as flowplan wrote it"),
    ],
)
def test_a_refusal_changes_nothing(capsys, more, words):
    shutil.copy("list.csv", "renamed.csv")
    Path("out/plan.xlsx").write_text("mine")

    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = files()
    assert main(["export", "out", "--format", "xlsx", *more.split()]) == 2
    assert words in capsys.readouterr().err
    assert files() == before


def test_no_export_outlasts_what_it_shows(plan):
    export_all()
    assert main(["report", "out"]) == 0
    assert exports() == set(FILES)
    old = flowplan.open_plan("out")
    old.simulate("typical", days=2, client=plan.client, quiet=True, out="out")
    assert exports() == {"trajectories", "mps"}
    assert main(["report", "out", "--shift", "later"]) == 0
    assert exports() == set()

    export_all()
    assert main(["export", "out", "--format", "mps", "--out", "out/named.mps"]) == 0
    with Path("out/candidates.mps").open("a") as file:
        file.write("* with my own constraints\n")
    plan(example(6), out="out", overwrite=True, **PAIRS)
    assert exports() == {"mps"}
    assert not Path("out/named.mps").exists()
    with pytest.raises(FlowplanError, match="now holds another plan"):
        old.export("xlsx")


def test_a_plan_with_no_folder_and_an_unknown_format(plan):
    made = plan(example(4), **PAIRS)
    with pytest.raises(FlowplanError, match="no folder"):
        made.export("xlsx")
    with pytest.raises(FlowplanError, match="Did you mean xlsx"):
        made.export("xls", "plan.xls")


def test_a_sweep_is_exported_plan_by_plan(client, capsys):
    flowplan.sweep("list.csv", max_size=2, max_shift=[20, 60], client=client, quiet=True, out="all")
    assert main(["export", "all", "--format", "xlsx"]) == 2
    assert "holds a sweep" in capsys.readouterr().err
    assert main(["export", "all/max_shift-20", "--format", "mps"]) == 0
    flowplan.sweep(
        "list.csv", max_size=[1, 2], client=client, quiet=True, out="all", overwrite=True
    )
    assert not Path("all/max_shift-20").exists()


def test_on_s3(s3, plan):
    files = s3fs.S3FileSystem(use_listings_cache=False)
    flowplan.open_plan("out").save("s3://studies/day")
    assert main(["export", "s3://studies/day", "--format", "xlsx"]) == 0
    assert main(["export", "out", "--format", "mps", "--out", "s3://studies/model.mps"]) == 0
    assert files.cat_file("studies/day/plan.xlsx").startswith(b"PK")
    assert files.cat_file("studies/model.mps").startswith(b"* flowplan")
    plan(example(4), **PAIRS).save("s3://studies/day", overwrite=True)
    assert not files.exists("studies/day/plan.xlsx")
