"""What each type saves behind each other, when aircraft fly in a fixed line."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError, did_you_mean
from flowplan.model.options import Options
from flowplan.readers.airline_codes import airline_code
from flowplan.readers.cells import Column, number_in, per_value
from flowplan.readers.columns import Field, Vocabulary
from flowplan.readers.equipment import Equipment
from flowplan.readers.reference import require
from flowplan.readers.sources import Source, name_of
from flowplan.readers.tables import read_table

_ANY = "*"
_FIELDS = {
    "leader": Field(("(leader|lead|ahead)(type|aircraft)?",)),
    "follower": Field(("(follower|trail(er|ing)?|behind)(type|aircraft)?",)),
    "saving_percent": Field(("(follower)?saving(percent|pct)?",)),
}


def wakes_of(types: list[str], options: Options, equipment: Equipment) -> pd.DataFrame | None:
    """Per cent saved, by the type ahead and the follower's, and NaN where it cannot follow."""
    if options.lead != "fixed":
        return None
    if options.wake_table is None:
        listed = {(_ANY, _ANY): options.follower_saving_percent}
    else:
        listed = _read(options.wake_table, equipment)
    savings = [_saving(listed, *pair) for pair in product(types, types)]
    wakes = pd.DataFrame(np.reshape(savings, (len(types), len(types))), types, types)
    equipped = {type_ for _, type_ in _followers(options, equipment).values()}
    if equipped and _ANY not in equipped:
        wakes.loc[:, ~wakes.columns.isin(equipped)] = np.nan
    return wakes


def wake_rows(options: Options, equipment: Equipment) -> pd.DataFrame | None:
    """The user's own table, as one that can be read again."""
    if options.wake_table is None:
        return None
    rows = [(*pair, percent) for pair, percent in _read(options.wake_table, equipment).items()]
    return pd.DataFrame(rows, columns=list(_FIELDS))


def with_followers(flights: pd.DataFrame, options: Options, equipment: Equipment) -> pd.DataFrame:
    """With `may_follow`, where that is not a matter of the type alone."""
    followers = _followers(options, equipment).values()
    if all(airline == _ANY for airline, _ in followers):
        return flights
    matches = [_are(flights, *follower) for follower in followers]
    return flights.assign(may_follow=np.any(matches, axis=0).astype(int))


def notes_on_followers(flights: pd.DataFrame, options: Options, equipment: Equipment) -> list[str]:
    followers = _followers(options, equipment)
    absent = [code for code, follower in followers.items() if not _are(flights, *follower).any()]
    return [f"--followers names aircraft that have no flights: {', '.join(absent)}."] * bool(absent)


def _followers(options: Options, equipment: Equipment) -> dict[str, tuple[str, str]]:
    """The airline and the type of each of `--followers`."""
    parts = {code: code.rpartition(":") for code in options.followers or ()}
    return {
        code: (
            airline_code(airline) if airline else _ANY,
            type_ if type_ == _ANY else _designator(type_, equipment, "--followers"),
        )
        for code, (airline, _, type_) in parts.items()
    }


def _are(flights: pd.DataFrame, airline: str, type_: str) -> Column:
    is_airlines = (flights["airline"] == airline) | (airline == _ANY)
    return is_airlines & ((flights["aircraft"] == type_) | (type_ == _ANY))


def _saving(listed: dict[tuple[str, str], float], leader: str, follower: str) -> float:
    """The row that names more of the two counts. Of two that each name one, the smaller does."""
    for keys in [(leader, follower)], [(leader, _ANY), (_ANY, follower)], [(_ANY, _ANY)]:
        if savings := [listed[key] for key in keys if key in listed]:
            return min(savings)
    return np.nan


def _designator(code: str, equipment: Equipment, where: str) -> str:
    if designator := equipment.designator(code):
        return designator
    hint = did_you_mean(code.upper(), equipment.table.index)
    raise FlowplanError(
        f"{where}: {code!r} is not an aircraft type.{hint} `flowplan aircraft` lists the types."
    )


def _read(source: Source, equipment: Equipment) -> dict[tuple[str, str], float]:
    vocabulary = Vocabulary(_FIELDS, {})
    table = read_table(source, vocabulary.wants)
    text = pd.DataFrame({name: found[0].values for name, found in vocabulary.match(table).items()})
    text = text[(text != "").any(axis=1)]
    if text.shape[1] < len(_FIELDS) or text.empty:
        raise FlowplanError(
            f"{name_of(source)} must have the columns leader, follower and saving_percent, "
            "and a row such as *,A359,5."
        )
    is_whole = ~text.index.isin(table.overlong)
    require(is_whole, text["leader"], source, "followed by no more cells than there are headers")
    written = text["saving_percent"]
    saving = per_value(written.str.rstrip("% "), partial(number_in, low=0, high=100), float)
    require(saving.notna(), written, source, "a number from 0 to 100")

    listed: dict[tuple[str, str], float] = {}
    for row, percent in zip(text.index, saving, strict=True):
        where = f"{name_of(source)}, row {row}"
        leader, follower = (
            code if code == _ANY else _designator(code, equipment, where)
            for code in (text["leader"][row], text["follower"][row])
        )
        if listed.setdefault((leader, follower), percent) != percent:
            raise FlowplanError(f"{where}: {follower} behind {leader} is listed twice. Keep one.")
    return listed
