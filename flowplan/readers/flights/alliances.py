"""Which alliance each airline is in."""

import re
from difflib import get_close_matches

import pandas as pd

from flowplan.model.options import Options
from flowplan.readers.airline_codes import airline_code, iata_code
from flowplan.readers.cells import Column, per_value, plain_key
from flowplan.readers.ledger import Cause
from flowplan.readers.reference import DATA
from flowplan.readers.side_table import Account, SideTable

_NONE = (
    r"|0|no|none|na|nil|null|false|(not|non|un)(a|an|in|inan)?(member|aligned|allied|affiliated)?|"
    r"notapplicable|independent|unknown|keine?|aucune?|ninguna|nenhuma"
)


def load_alliances(options: Options) -> dict[str, str]:
    members = explain_alliances(options).values
    return dict(zip(members["airline"], members["alliance"], strict=True))


def explain_alliances(options: Options) -> Account:
    if options.alliances is None:
        side = SideTable(str(DATA / "alliances.csv"), "alliances", ())
    else:
        side = SideTable(options.alliances, "alliances", options.column)
    side.require_columns("airline", "alliance")
    side.ledger.require_usable(side.name)
    airline, written = _airlines(side.every("airline")), side["alliance"].str.casefold()
    key = per_value(written, lambda name: plain_key(name).removesuffix("alliance") or name)
    is_none = per_value(key, lambda name: bool(re.fullmatch(_NONE, plain_key(name))), bool)
    side.ledger.leave_out(is_none, Cause("in no alliance"), airline)
    side.ledger.leave_out(airline == "", Cause("no airline", "Fill it in."))
    if options.strict:
        side.ledger.require_usable(side.name)

    members = pd.DataFrame(
        {"airline": airline, "alliance": written.groupby(key).transform("first")}
    )
    members = members[side.ledger.kept].drop_duplicates()
    for row, code in members["airline"][members["airline"].duplicated()].items():
        raise side.error(row, f"{code} is in two alliances. Keep one.")
    names = list(members["alliance"].unique())
    for place, name in enumerate(names):
        for other in get_close_matches(name, names[:place], n=1, cutoff=0.9):
            side.note(f"{name!r} and {other!r} are two alliances. If not, spell them alike.")
    return side.account(members)


def _airlines(columns: list[Column]) -> Column:
    """Of a row's codes and names, the first that is known, or else the first that is given."""
    known = [per_value(column, lambda cell: iata_code(cell) or "") for column in columns]
    first, *others = known + [per_value(column, airline_code) for column in columns]
    for other in others:
        first = first.mask(first == "", other)
    return first
