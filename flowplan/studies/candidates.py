"""Every formation that a run evaluated and might have chosen, as its store keeps them."""

import numpy as np
import pandas as pd

from flowplan import __version__
from flowplan.errors import FlowplanError
from flowplan.model.arrays import Bools, Floats, Ints, take
from flowplan.model.formations import NOBODY, Formations
from flowplan.readers.rules import flights_in
from flowplan.results.record import Record
from flowplan.store import arrays, study
from flowplan.store.place import Place, storage_errors

_MOST_ROWS = 20_000_000
_ORDER = ["join_order", "break_order"]
_FIGURES = {"saving_kg": "saving_kg", "upper_kg": "untried_kg", "level": "effort"}
_FIGURES |= {"shift_min": "shift_min"}


def as_table(formations: Formations, kind: Ints, reduced_cost_kg: Floats) -> pd.DataFrame:
    """`formations` are of kinds. In the table, the first flight of each kind stands for all."""
    first = np.append(np.unique(kind, return_index=True)[1], NOBODY).astype(np.int32)
    members = {f"member_{n}": first[column] for n, column in enumerate(formations.members.T)}
    figures = {column: getattr(formations, name) for name, column in _FIGURES.items()}
    order = dict(zip(_ORDER, formations.order.T, strict=True))
    return pd.DataFrame(members | figures | order | {"reduced_cost_kg": reduced_cost_kg})


def evaluated(plan: Record, url: str) -> Formations | None:
    """Of the plan's own flights, or None if an earlier version made it."""
    return _read(plan, url)[0] if plan.summary["version"] == __version__ else None


def candidates(plan: Record, url: str) -> tuple[pd.DataFrame, Ints]:
    """Those that save, and the plan's own, best first. Also their members, as rows of `flights`."""
    if plan.summary["version"] != __version__:
        raise FlowplanError(
            f"flowplan {plan.summary['version']} made this plan, and its costs may not be this "
            "version's. Run the study again, which lists its candidates."
        )
    (found, reduced_kg), flights = _read(plan, url), plan.flights.reset_index(drop=True)
    is_free = np.append(~fixed_flights(plan), True)[found.members].all(axis=1)
    rows = np.flatnonzero((found.saving_kg > 0) & is_free)
    width, groups = found.members.shape[1], flights.groupby("formation").indices
    chosen = np.full((len(groups), width), NOBODY)
    for row, name in enumerate(plan.formations["formation"]):
        chosen[row, : len(groups[name])] = groups[name]

    keys = [f"member_{n}" for n in range(width)]
    own = pd.DataFrame(_rising(chosen), columns=keys).assign(
        formation=plan.formations["formation"].array,
        planned_kg=plan.formations["net_saving_kg"].to_numpy(),
    )
    table = pd.DataFrame(_rising(found.members[rows]), columns=keys).assign(
        saving_kg=found.saving_kg[rows], reduced_cost_kg=reduced_kg[rows]
    )
    table = table.sort_values("saving_kg").drop_duplicates(keys, keep="last").merge(own, "outer")
    table["saving_kg"] = table["saving_kg"].fillna(table["planned_kg"])
    table = table.sort_values("saving_kg", ascending=False, kind="stable", ignore_index=True)
    members: Ints = table[keys].to_numpy()
    ids = pd.array([*flights["flight_id"], None], dtype="str")
    first, *others = (pd.Series(ids[column]) for column in members.T)
    names = sum(((" " + other).fillna("") for other in others), first)
    figures = table[["saving_kg", "reduced_cost_kg", "formation"]]
    return pd.DataFrame({"members": names, "size": (members != NOBODY).sum(axis=1)}).join(
        figures
    ), members


def fixed_flights(plan: Record) -> Bools:
    """Those that the assignment did not decide: they had left, or --together names them."""
    ids, is_fixed = plan.flights["flight_id"], np.zeros(len(plan.flights), dtype=bool)
    if plan.changes is not None:
        is_fixed |= ids.isin(plan.changes["flight_id"][plan.changes["change"] == "left"]).to_numpy()
    for group in plan.summary["options"]["together"]:
        is_fixed[flights_in(group, ids, "--together")] = True
    return is_fixed


def _rising(members: Ints) -> Ints:
    """With the padding last."""
    return np.sort(members.astype(np.uint32), axis=1).astype(np.int32)


def _read(plan: Record, url: str) -> tuple[Formations, Floats]:
    place = Place.of(url or ".")
    with storage_errors(place, "Check the path."):
        path = study.candidates_path(
            study.require(place if url else None)["options"], plan.summary["options"]
        )
        study.require_whole_tables(place, path)
        table, kind = arrays.read_table(place / path), arrays.read_table(place / "flights")["kind"]
    members = np.column_stack([values for name, values in table.items() if "member" in name])
    order = np.column_stack([table[name] for name in _ORDER])
    figures = {name: table[column] for name, column in _FIGURES.items()}
    row, members = _of_every_copy(members, kind)
    found = take(Formations(np.zeros(len(order), np.int32), order=order, **figures), row)
    return found._replace(members=members), table["reduced_cost_kg"][row]


def _of_every_copy(members: Ints, kind: Ints) -> tuple[Ints, Ints]:
    """Each formation once for every choice among identical flights, and the row that it is from."""
    row, members, copies = np.arange(len(members)), members.copy(), np.bincount(kind)
    if copies.max() == 1:
        return row, members
    flights, start = np.argsort(kind, stable=True), np.append(0, copies.cumsum())
    kinds = np.append(kind, NOBODY)[members]
    for place in range(members.shape[1]):
        own = kinds[row, place]
        ways = np.where(own == NOBODY, 1, copies[own])
        if ways.sum() > _MOST_ROWS:
            raise FlowplanError(
                f"With its identical flights, this plan has over {_MOST_ROWS:,} candidates. "
                "Plan fewer flights, or give them departure times and --max-shift."
            )
        row, members, own = row.repeat(ways), members.repeat(ways, axis=0), own.repeat(ways)
        copy = np.arange(len(row)) - (ways.cumsum() - ways).repeat(ways)
        members[:, place] = np.where(own == NOBODY, NOBODY, flights[start[own.clip(min=0)] + copy])
        # Of one kind, flights rise, so that each set of them comes once.
        is_twin = (kinds[row, :place] == own[:, None]) & (own != NOBODY)[:, None]
        is_repeat = (is_twin & (members[:, :place] >= members[:, place, None])).any(axis=1)
        row, members = row[~is_repeat], members[~is_repeat]
    return row, members
