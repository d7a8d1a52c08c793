import json
import os
import re
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import flowplan

FOLDER = Path(__file__).resolve().parents[2] / "notebooks"
NAMES = ["1-method", "2-case-study", "3-airlines", "4-cluster", "5-a-year-and-a-day"]


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=nbformat.NO_CONVERT)


class Run(NotebookClient):
    """Also keeps what was shown on the way, since a progress bar clears itself."""

    live = ""

    def process_message(self, msg, cell, cell_index):
        if msg["msg_type"] == "update_display_data":
            self.live += msg["content"]["data"].get("text/html", "")
        return super().process_message(msg, cell, cell_index)

    def outputs(self, cell_id=None):
        cells = [cell for cell in self.nb.cells if cell_id in (None, cell.id)]
        return [output for cell in cells for output in cell.get("outputs", [])]

    def shown(self, cell_id, kind="text/html"):
        return "".join(output.get("data", {}).get(kind, "") for output in self.outputs(cell_id))

    def printed(self, cell_id, stream="stdout"):
        return "".join(out.text for out in self.outputs(cell_id) if out.get("name") == stream)

    def figures(self):
        return [cell.id for cell in self.nb.cells if self.shown(cell.id, "image/png")]

    def row(self, cell_id, label):
        """The numbers in one row of a cell's table."""
        (cells,) = re.findall(rf">{re.escape(label)}</th>(.*?)</tr>", self.shown(cell_id), re.S)
        return [float(text.replace(",", "")) for text in re.findall(r">([^<]+)</td>", cells)]


@pytest.fixture
def execute(tmp_path, monkeypatch):
    """Run a notebook in an empty folder, on this interpreter and this flowplan."""
    spec, work = tmp_path / "kernels" / "under-test", tmp_path / "work"
    spec.mkdir(parents=True)
    work.mkdir()
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--ip=127.0.0.1"]
    kernel = {"argv": argv, "display_name": spec.name, "language": "python"}
    (spec / "kernel.json").write_text(json.dumps(kernel))
    for variable in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(Path(flowplan.__file__).parents[1]), prepend=os.pathsep)
    monkeypatch.delenv("MPLBACKEND", raising=False)

    def execute(name):
        run = Run(read(name), kernel_name=spec.name, timeout=600)
        run.km = run.create_kernel_manager()
        run.km.ip = "127.0.0.1"
        run.execute(cwd=str(work))
        assert not re.search(r"Traceback|\w*Warning:", stderr := run.printed(None, "stderr")), (
            stderr
        )
        assert not list(work.iterdir())
        assert Run(read(name)).figures() == run.figures(), "Run `make notebooks`"
        return run

    return execute


def test_every_notebook_is_run():
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_notebooks_are_stored_small_and_with_their_outputs(name):
    assert (FOLDER / f"{name}.ipynb").stat().st_size < 400_000
    notebook = read(name)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    for cell in notebook.cells:
        assert cell.cell_type != "code" or cell.execution_count
        assert not re.search(r"/tmp/|/home/|127\.0\.0\.1", json.dumps(cell.get("outputs", [])))
        for link in re.findall(r"\]\((?!https:)([^)#]+)", cell.source):
            assert cell.cell_type == "code" or (FOLDER / link).is_file()


def test_the_method(execute):
    run = execute("1-method")
    assert run.figures() == [f"figure-{number}" for number in range(3, 10)]
    assert run.row("angle", "angle at the join, degrees")[0] == 120  # Fermat's own problem
    assert float(re.search(r"([\d.]+) km apart", run.printed("figure-6"))[1]) < 0.5
    assert " in 0 of 105 pairs" in run.printed("figure-7")
    assert "a saving of 8." in run.shown("figure-9")


def test_the_case_study(execute):
    run = execute("2-case-study")
    assert run.figures() == ["map-solo", "map-pairs", "map-triples", "figure-11", "models"]
    assert "over 210 flights" in run.shown("plans")
    savings = run.row("table-2", "saving, %")
    assert Run(read("2-case-study")).row("table-2", "saving, %") == pytest.approx(savings, abs=0.02)
    for name, (paper, nominal, breguet) in {"pairs": savings[:3], "triples": savings[3:]}.items():
        assert nominal == pytest.approx(paper, abs=0.2)
        assert breguet < nominal - 0.3
        assert run.row("models", name) == pytest.approx([breguet, nominal, nominal], abs=0.05)


def test_the_airlines(execute):
    run = execute("3-airlines")
    assert run.figures() == ["figure-12", "follower", "settlement"]
    own, allied, anyone = (run.row("partners", rule)[0] for rule in ("airline", "alliance", "any"))
    assert 0 < own < allied < anyone
    paid, received = re.findall(r"[\d,]+\.\d\d", run.printed("settlement"))
    assert paid == received != "0.00"


def test_the_cluster(execute):
    run = execute("4-cluster")
    assert run.figures() == ["pairs", "triples"]
    assert "<progress" in run.live
    assert "optimal within the gap" in run.shown("run")
    assert "The same plan: True" in run.printed("resume")
    assert run.row("resume", "first run")[0] == 0 < run.row("resume", "resumed")[0]
    assert "holds a study with" in run.printed("refuse")
    assert re.search(r"round_000_[0-9a-f]{12}", run.shown("rounds"))


def test_a_year_and_a_day(execute):
    run, stored = execute("5-a-year-and-a-day"), Run(read("5-a-year-and-a-day"))
    assert run.figures() == ["solo", "plan", "delay"]
    none, some = (run.row("delay", f"{minutes} min")[0] for minutes in (0, 15))
    assert 0 < none < some
    assert stored.row("delay", "15 min")[0] == pytest.approx(some, abs=0.1)
    fuel, delay, time, net = (run.row("year", step)[0] for step in ("fuel", "delay", "time", "net"))
    assert delay < 0 < net == pytest.approx(fuel + delay + time, abs=2)
    assert "new partner" in run.shown("day")
    assert "Take-off" in run.printed("brief")
