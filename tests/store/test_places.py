"""A name is only ever itself, on a disk and on S3, whatever fsspec would read into it."""

import json
from uuid import uuid4

import pytest

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.readers.sources import fetch
from flowplan.runtime.cluster import local_client
from flowplan.store.place import Place
from tests.support.fleets import example

NAMES = ["run[1]", "run*", "**", "run1::x"]


@pytest.fixture(params=["disk", "s3"])
def root(request, tmp_path, s3):
    return Place.of(tmp_path if request.param == "disk" else f"s3://studies/{uuid4().hex}")


@pytest.fixture(scope="module")
def s3_client(s3):
    """Its worker starts after the server, and so has its address."""
    with local_client(1, "127.0.0.1:0") as client:
        yield client


@pytest.mark.parametrize("name", NAMES)
def test_a_place_touches_nothing_beside_it(root, name):
    files = {"a": b"1", "b[c]/d": b"2"}
    (root / "run1").write_all(dict.fromkeys(["a", "bc/d", "e"], b"other"))
    (place := root / name).write_all(files)
    assert (place.names(), place.files()) == (["a", "b[c]"], list(files))
    place.copy_to(copy := root / "copy[1]")
    assert copy.holds(files)
    (place / "a").remove()
    assert place.files() == ["b[c]/d"]
    place.remove()
    place.remove()
    assert place.names() == []
    assert (root / "run1").files() == ["a", "bc/d", "e"]


@pytest.mark.parametrize("name", [*NAMES, "run?"])
def test_an_input_is_read_by_its_own_name(root, name):
    root.write_all({"run1": b"other", name: b"own"})
    assert fetch(f"file://{root}/{name}" if root.is_local else f"{root}/{name}") == b"own"


def test_an_input_may_still_be_a_chain_of_urls(root):
    (root / "list.csv").write(b"own")
    assert fetch(f"simplecache::{'file://' * root.is_local}{root}/list.csv") == b"own"


def test_a_question_mark_in_a_url_is_refused():
    with pytest.raises(FlowplanError, match="query"):
        Place.of("s3://studies/run?")


def test_a_study_in_a_folder_named_like_a_pattern(plan, s3_client, root):
    others = {f"run1/{name}": b"other" for name in ("summary.json", "study.zarr/flights/a")}
    others |= {name.replace("run1", "run1a::b"): data for name, data in others.items()}
    root.write_all(others)
    out = (root / f"run[1]*::{'?' if root.is_local else 'b'}").url
    found = plan(example(4), out=out, max_size=2, client=s3_client, overwrite=True)
    assert root.holds(others)
    assert json.loads(Place(f"{out}/summary.json").read()) == found.summary
    assert list(flowplan.open_study(out)["plan/flights/fuel_kg"]) == list(found.flights["fuel_kg"])
    assert main(["status", out]) == main(["report", out]) == 0
    Place(f"{out}/study.zarr/plan/legs/size/c/0").remove()
    with pytest.raises(FlowplanError, match="size/c/0 is missing"):
        flowplan.open_study(out)
