"""What `--overwrite` removes from a folder: all that flowplan wrote there, and nothing else."""

import time
from collections.abc import Iterable
from contextlib import suppress

from flowplan.errors import FlowplanError
from flowplan.model.sweep import STEP_FOLDER
from flowplan.results import folder
from flowplan.results.listing import NAME as LISTING
from flowplan.results.listing import Listing
from flowplan.store import claims, study
from flowplan.store.place import Place

_STOPPING_SECONDS = 10.0  # the tasks of a sweep that was killed stop within this


def clear(out: Place, *, keep: Place | None = None, also: Iterable[Place] = ()) -> None:
    """Its results and stores, those of a sweep's plans, and those in `also`, but for one store."""
    paths: list[str] = list(filter(STEP_FOLDER.fullmatch, out.names()))
    with suppress(FlowplanError):  # a damaged list names nothing
        if listing := Listing.read(out):
            paths += listing.folders.values()
    plans = [folder.inside(out, path) for path in paths] + list(also)
    # Totals go first, so that none outlasts the plans that it sums.
    folders = list(
        dict.fromkeys([out, *(p.parent for p in plans if p.url.startswith(out.url + "/")), *plans])
    )
    remove_stores([store for place in folders if (store := place / study.NAME) != keep], folders)


def remove_stores(stores: list[Place], folders: Iterable[Place] = ()) -> None:
    """And the results in some folders. Nothing is removed if a run holds one of the stores."""
    end, folders = time.monotonic() + _STOPPING_SECONDS, list(folders)
    for store in stores:
        while time.monotonic() < end and claims.is_running(claims.latest(store)[1]):
            time.sleep(0.2)
        claims.require_idle(store, "--out")
    # The list goes last, so that an overwrite that is killed can be done again.
    results = [path for place in folders for path in folder.results_in(place)]
    lists = [path for path in results if path.url.endswith(LISTING)]
    for path in results:
        if path not in lists:
            path.remove()
    for store in stores:
        study.remove(store)
    for path in reversed(lists):
        path.remove()
    for place in reversed(folders[1:]):
        place.remove_if_empty()
