import hashlib
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import dask.hashing
import numpy as np
import pytest
import zarr

import flowplan
from flowplan import FlowplanError
from flowplan.model.arrays import take
from flowplan.model.formations import Batch, Formations
from flowplan.store import rounds
from flowplan.store.arrays import DamagedError
from flowplan.store.digest import digest
from flowplan.store.place import Place
from tests.support.fleets import example


@pytest.fixture
def written(tmp_path):
    rng, count = np.random.default_rng(0), 20_000  # more than one chunk
    formations = Formations(
        rng.integers(9, size=(count, 3)),
        *rng.normal(size=(2, count)),
        np.zeros((count, 2), int),
        np.ones(count, int),
        np.zeros(count),
    )
    round_ = rounds.Routed(Place.of(tmp_path / "round"), count, 3, has_shifts=False)
    round_.prepare(3, {})
    round_.write(0, Batch(formations, 1.5))
    round_.write(1, Batch(take(formations, np.arange(0))))
    return round_, formations


def test_a_batch_reads_back_and_an_unwritten_one_does_not(written):
    round_, formations = written
    np.testing.assert_equal(round_.read(0), (formations, 1.5))
    # Zarr itself reads the same, and writes what flowplan reads.
    for name, values in zip(round_.layout, formations, strict=False):
        array = zarr.open_array(str(round_.place / name))
        np.testing.assert_equal(array[0, :20_000], values)
        array[0] = array[0]
    np.testing.assert_equal(round_.read(0), (formations, 1.5))
    assert round_.read(1).formations.members.shape == (0, 3)
    with pytest.raises(DamagedError):
        round_.read(2)
    assert round_.missing(3) == [2]


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data)


@pytest.mark.parametrize("damage", [Path.unlink, flip_a_bit, lambda path: path.write_bytes(b"")])
def test_no_damaged_chunk_is_read_as_a_cost(written, damage):
    round_, formations = written
    chunks = [path for path in Path(round_.place.url).glob("*/c/0/**/*") if path.is_file()]
    chunks += Path(round_.place.url).glob("*kg/c/0")
    chunks = [path for path in [*chunks, Path(round_.place.url, "routed/c/0")] if path.is_file()]
    assert len(chunks) == 12
    for path in chunks:
        damage(path)
        with pytest.raises(DamagedError):
            round_.read(0)
        round_.write(0, Batch(formations, 1.5))
        np.testing.assert_equal(round_.read(0).formations, formations)


def test_a_chunk_damaged_during_a_run_is_computed_again(plan, monkeypatch):
    read, damaged = rounds.Routed.read, []

    def damaging_read(self, task):
        if not damaged:
            damaged.append(Path(self.place.url, f"saving_kg/c/{task}/0"))
            flip_a_bit(damaged[0])
        return read(self, task)

    clean = plan(example(12))
    monkeypatch.setattr(rounds.Routed, "read", damaging_read)
    mended = plan(example(12))
    assert mended.flights.equals(clean.flights)
    assert "Computing it again" in mended.summary["notes"][0]


def test_xarray_opens_a_study_with_names_and_units(plan, tmp_path):
    found = plan(example(12))
    found.save(tmp_path)
    study = flowplan.open_study(tmp_path)
    assert study.attrs["flowplan_format"] == 1
    assert study.attrs["summary"] == found.summary
    assert study.attrs["options"]["max_size"] == 3
    assert list(study["flights"]["flight_id"].values) == list(found.flights["flight_id"])
    assert study["plan/flights"]["fuel_kg"].sum() == pytest.approx(found.summary["fuel_kg"])

    pairs = min(study["routed"].children.items())[1]
    assert pairs["members"].dims == ("task", "slot", "member")
    assert pairs["saving_kg"].attrs["units"] == "kg"
    assert pairs["saving_kg"].count() == pairs["routed"].sum() == 66
    best = pairs.to_dataset().isel(pairs["saving_kg"].argmax(...))
    flights = example(12)[np.isin(study["flights"]["kind"], best["members"])]
    route = flowplan.route(
        list(flights["origin"] + "-" + flights["destination"] + ":" + flights["aircraft"])
    )
    assert best["saving_kg"] == pytest.approx(route.solo_fuel_kg - route.fuel_kg, abs=0.1)


def test_other_things_do_not_open_as_a_study(tmp_path):
    with pytest.raises(FlowplanError, match="no study"):
        flowplan.open_study(tmp_path)
    zarr.create_group(tmp_path / "study.zarr", attributes={"flowplan_format": 99})
    with pytest.raises(FlowplanError, match="format 99"):
        flowplan.open_study(tmp_path)


def test_no_missing_chunk_opens_as_a_value(plan, tmp_path):
    plan(example(6).drop(columns="airline").assign(flight_id=list("abcdef")), store=tmp_path)
    first = min(tmp_path.glob("routed/round*"))
    priced = min(tmp_path.glob("routed/*/price_kg/c/0"))
    chunks = [*first.glob("*/c/0/**/0"), first / "unrouted_gain_kg/c/0", priced]
    chunks += [*tmp_path.glob("plan/flights/*/c/0"), *tmp_path.glob("flights/*/c/0")]
    chunks = [path for path in chunks if path.is_file()]
    assert {first / "members/c/0/0/0", tmp_path / "flights/airline/c/0"} <= set(chunks)
    for path in [*chunks, tmp_path / "aircraft/gamma/zarr.json"]:
        data = path.read_bytes()
        path.unlink()
        with pytest.raises(FlowplanError, match=re.escape(f"{path} is missing. Run the study")):
            flowplan.open_study(tmp_path)
        path.write_bytes(data)

    for path in (first / "routed/c/0", first / "members/c/0/0/0"):  # a task that did not finish
        path.unlink()
    assert flowplan.open_study(tmp_path)["routed"][first.name]["routed"][0] == -1


def test_a_run_reuses_its_tasks_whatever_dask_hashes_with(plan, tmp_path, monkeypatch):
    plan(example(6), store=tmp_path)
    rounds_before = set(tmp_path.glob("routed/round*"))
    # As when xxhash is installed.
    monkeypatch.setattr(dask.hashing, "hashers", [lambda data: hashlib.md5(data).digest()])
    assert plan(example(6), store=tmp_path).summary["tasks_reused"] > 0
    assert set(tmp_path.glob("routed/round*")) == rounds_before


@dataclass
class Nested:
    name: str
    inner: object = None

    @cached_property
    def loud(self):
        return self.name.upper()


def test_a_digest_depends_on_values_alone():
    grid = np.arange(6.0).reshape(2, 3)
    value = Nested("é", {"a": Batch(grid, 1.5), "b": Nested("", {None, "x"})})
    same = Batch(np.asfortranarray(grid).astype(">f8"), np.float64(1.5))
    assert digest(value) == digest(Nested("é", {"b": Nested("", {"x", None}), "a": same}))
    assert digest(value)[:16] == "bb8c6e70cff643ec"  # in every process, on every machine
    assert value.loud == vars(value)["loud"]
    assert digest(value) == digest(Nested(value.name, value.inner))

    unlike = [None, "None", 0, 0.0, False, "", b"", [], {}, [[], []], [[[]]], ["a", "b"], ["ab"]]
    unlike += [grid, grid.T, grid.ravel(), grid.view(int), np.array(["a"]), np.array(["b"], object)]
    unlike += [Nested("a"), Nested("a", Nested("a")), {"a": 1}, {1: "a"}, np.inf, np.nan]
    assert len(set(map(digest, unlike))) == len(unlike)
    with pytest.raises(TypeError, match="no stable digest"):
        digest([object()])
