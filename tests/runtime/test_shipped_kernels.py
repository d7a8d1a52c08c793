"""`flowplan compile`, and the kernels that an image brings with it."""

import os
import subprocess
import sys

import pytest

from tests.runtime.test_machines import ROOT, TINY

LEFT_OUT = """
import gc
from numba.core.dispatcher import Dispatcher
from flowplan.jit import _DIGEST
from flowplan.runs import warm_up

for model in warm_up.MODELS:
    warm_up.exercise(model)
kernels = [each for each in gc.get_objects() if type(each).__mro__[1:2] == (Dispatcher,)]
ours = {each.__name__: each for each in kernels if each.py_func.__qualname__.endswith(_DIGEST)}
print(*(name for name, each in ours.items() if not each.signatures), "|", len(ours))
"""
#: These are part of the kernels that call them.
INNER = {"_trail", "_other_way", "_junctions", "_write_side", "onward", "together", "corridor"}
INNER |= {"_lowest"}


def python(*words, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    done = subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_the_warm_up_reaches_every_kernel():
    left_out, _, found = python("-c", LEFT_OUT).stdout.partition("|")
    source = "".join(path.read_text("utf-8") for path in (ROOT / "flowplan").rglob("*.py"))
    assert int(found) == source.count("\n@kernel\n")
    assert set(left_out.split()) <= INNER


def test_the_command_says_how_far_it_is():
    assert "(5 of 5)" in python("-m", "flowplan", "compile").stderr


@pytest.fixture
def container(tmp_path):
    """Builds an image with one kernel, and then runs it with a cache of its own."""
    tiny, shipped = tmp_path / "tiny.py", tmp_path / "kernels"
    tiny.write_text(TINY.replace("assert not numba.config.CACHE_DIR\n", ""))

    def run(cache):
        return python(tiny, FLOWPLAN_KERNELS=str(shipped), NUMBA_CACHE_DIR=str(cache)).stdout

    assert run(shipped).endswith("Loaded 0.\n")
    (run.folder,) = shipped.iterdir()
    run.source = tiny
    return run


def test_a_container_compiles_nothing_and_leaves_the_image_alone(container, tmp_path):
    before = {path: path.read_bytes() for path in container.folder.rglob("*.nb?")}
    assert container.folder.name in ("x86-64-v3", "generic")
    assert container(tmp_path / "new") == container(tmp_path / "new") == "Loaded 1.\n"
    container.source.write_text(container.source.read_text() + "double(0.5)\n")
    assert container(tmp_path / "new").endswith("Loaded 0.\n")
    assert {path: path.read_bytes() for path in container.folder.rglob("*.nb?")} == before


def test_an_image_for_another_processor_says_so(container, tmp_path):
    container.folder.rename(container.folder.with_name("other"))
    said = container(tmp_path / "new")
    assert "in each new container" in said
    assert said.endswith("Loaded 0.\n")
