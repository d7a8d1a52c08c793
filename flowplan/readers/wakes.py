"""What each type saves behind each other, when aircraft fly in a fixed line."""

import re
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError, did_you_mean
from flowplan.model.options import Options
from flowplan.readers.aircraft_codes import designate
from flowplan.readers.airline_codes import airline_code
from flowplan.readers.cells import Column, number_in, per_value
from flowplan.readers.equipment import Equipment
from flowplan.readers.side_table import Account, SideTable
from flowplan.readers.sources import Source

_ANY = "*"
_ANY_WORDS = r"(?i)\*|any|all|others?|default"


def wakes_of(types: list[str], options: Options, equipment: Equipment) -> pd.DataFrame | None:
    """Per cent saved, by the type ahead and the follower's, and NaN where it cannot follow."""
    if options.lead != "fixed":
        return None
    if options.wake_table is None:
        listed = {(_ANY, _ANY): options.follower_saving_percent}
    else:
        rows = explain_wakes(options.wake_table, options, equipment).values
        listed = {(ahead, behind): percent for ahead, behind, percent in rows.to_numpy()}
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
    return explain_wakes(options.wake_table, options, equipment).values.reset_index(drop=True)


def notes_on_wakes(options: Options, equipment: Equipment) -> list[str]:
    source = options.wake_table
    return [] if source is None else explain_wakes(source, options, equipment).notes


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


def explain_wakes(source: Source, options: Options, equipment: Equipment) -> Account:
    side = SideTable(source, "wake", options.column)
    side.require_columns("leader", "follower", "saving_percent")
    if side.rows.empty:
        raise FlowplanError(f"{side.name} has only a header. Add a row such as *,A359,5.")
    side.ledger.require_usable(side.name)
    rows = pd.DataFrame({field: _types(side, field, equipment) for field in ("leader", "follower")})
    rows = rows.assign(saving_percent=_savings_percent(side)).drop_duplicates()
    for row, leader, follower, _ in rows[rows.duplicated(["leader", "follower"])].itertuples():
        raise side.error(row, f"{follower} behind {leader} is listed twice. Keep one.")
    return side.account(rows)


def _types(side: SideTable, field: str, equipment: Equipment) -> Column:
    types = {}
    for row, code in side[field].drop_duplicates().items():
        is_any, where = re.fullmatch(_ANY_WORDS, code), f"{side.name}, row {row}"
        types[code] = _ANY if is_any else _designator(code, equipment, where)
        if (named := designate(code)) and named.is_guess and named.icao == types[code]:
            side.note(f"{code} stands for the {named.icao} alone. Give each other type a row.")
    return side[field].map(types)


def _savings_percent(side: SideTable) -> Column:
    """A spreadsheet stores 0.05 where it shows 5%."""
    written, header = side["saving_percent"], side.header("saving_percent")
    saving = per_value(
        written.str.strip("% \xa0\u202f"), partial(number_in, low=0, high=100), float
    )
    side.require(saving.notna(), written, "a number from 0 to 100")
    is_bare = ~written.str.contains("%")
    is_small = is_bare & saving.between(0, 1, inclusive="neither")
    if not is_small.any():
        return saving
    are_all_small = (saving[is_bare] <= 1).all()
    if are_all_small and (side.table.shows_percent or "fraction" in header.lower()):
        side.note(f"{header!r} was read as fractions, so that 0.05 is 5%.")
        return saving.mask(is_bare, (100 * saving).round(10))
    says_percent = re.search("(?i)%|per.?cent|pct", header) and "workbook" not in side.table.form
    if side.table.shows_percent or (are_all_small and not says_percent):
        what = "written as per cent or with its sign, as 5 or 0.5%, since it could be a fraction"
        side.require(~is_small, written, what)
    if are_all_small:
        side.note("No saving is over 1%. If they are fractions, write 5 for 0.05.")
    return saving
