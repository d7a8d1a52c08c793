"""A plan that knows where its store is, and the little that results read from there."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flowplan import __version__
from flowplan.errors import FlowplanError
from flowplan.model.formations import NOBODY
from flowplan.results.record import Record
from flowplan.store import arrays, study
from flowplan.store.place import Place, storage_errors


@dataclass(frozen=True, eq=False, repr=False)
class StoredRecord(Record):
    #: Where the study's Zarr store is. Unless one was named, it lasts as long as this object.
    store: str


def store_beside(out: Place, named: str) -> str:
    """A sweep's plans share the store of the folder above. `named` is the one of --store."""
    stores = (parent / study.NAME for parent in (out, out.parent))
    try:
        return next((store.url for store in stores if store.names()), named)
    except OSError:  # the folder above need not be ours, nor readable
        return named


def routed_pairs(plan: Record, most: int) -> pd.DataFrame | None:
    """For each `flight`, the best `partner`s that the run routed, by their pair's `saving_kg`.

    Both are rows of `plan.flights`. It is None if the store cannot tell.
    """
    if not (isinstance(plan, StoredRecord) and plan.store):
        return None
    if plan.summary["version"] != __version__:
        return None
    try:
        with storage_errors(store := Place.of(plan.store)):
            path = study.candidates_path(study.require(store)["options"], plan.summary["options"])
            study.require_whole_tables(store, path)
            found, flights = arrays.read_table(store / path), arrays.read_table(store / "flights")
    except FlowplanError:
        return None
    if "member_1" not in found or list(flights["flight_id"]) != list(plan.flights["flight_id"]):
        return None

    # Candidates are of kinds, each of which stands for some identical flights.
    kind, is_pair = flights["kind"], (found["member_1"] != NOBODY) & (found["saving_kg"] > 0)
    is_pair &= found.get("member_2", NOBODY) == NOBODY
    first, second = (kind[found[f"member_{place}"][is_pair]] for place in (0, 1))
    both_ways = {"own": np.r_[first, second], "other": np.r_[second, first]}
    pairs = pd.DataFrame(both_ways).assign(saving_kg=np.tile(found["saving_kg"][is_pair], 2))
    pairs = pairs.sort_values("saving_kg", ascending=False, kind="stable")
    pairs = pairs.drop_duplicates(["own", "other"]).groupby("own").head(most)
    copies = pd.DataFrame({"other": kind}).reset_index(names="partner").groupby("other").head(most)
    pairs = pairs.merge(copies).groupby("own").head(most)
    return pd.DataFrame({"own": kind}).reset_index(names="flight").merge(pairs)
