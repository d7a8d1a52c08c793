"""Which alliance each airline is in."""

import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.readers.airline_codes import airline_code
from flowplan.readers.cells import per_value
from flowplan.readers.columns import Field, Vocabulary
from flowplan.readers.reference import DATA
from flowplan.readers.sources import name_of
from flowplan.readers.tables import read_table

_FIELDS = {
    "airline": Field(("(airline|carrier|member)(iata|icao)?(code)?|iata|icao|code",)),
    "alliance": Field(("alliance(name)?|group|team",)),
}


def load_alliances(options: Options) -> dict[str, str]:
    source = str(DATA / "alliances.csv") if options.alliances is None else options.alliances
    vocabulary = Vocabulary(_FIELDS, {})
    found = vocabulary.match(read_table(source, vocabulary.wants))
    if len(found) < len(_FIELDS):
        raise FlowplanError(f"{name_of(source)} must have the columns airline and alliance.")
    airline, alliance = (
        per_value(found["airline"][0].values, airline_code),
        found["alliance"][0].values,
    )
    members = pd.DataFrame({"airline": airline, "alliance": alliance.str.casefold()})
    members = members[(members != "").all(axis=1)].drop_duplicates()
    if len(twice := members["airline"][members["airline"].duplicated()]):
        where = f"{name_of(source)}, row {twice.index[0]}"
        raise FlowplanError(f"{where}: {twice.iloc[0]} is in two alliances. Keep one.")
    return dict(zip(members["airline"], members["alliance"], strict=True))
