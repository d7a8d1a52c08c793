"""Airports and aircraft types: the built-in tables, with a user's own laid over them."""

import os
import re
from functools import cache
from importlib.resources import files
from pathlib import Path

import pandas as pd
from pyarrow import csv

from flowplan.errors import FlowplanError
from flowplan.model.schedule import SPEED_FIGURES
from flowplan.readers.bada import read_bada
from flowplan.readers.cells import Column
from flowplan.readers.choices import Choices
from flowplan.readers.own_entries import read_aircraft, read_airports
from flowplan.readers.side_table import Account
from flowplan.readers.sources import Source, name_of

DATA = files("flowplan") / "data"
BUILT_IN_SOURCE = "Poll–Schumann"
_BADA = "BADA 3"
#: A light load and a tailwind carry an aircraft well past its published range.
_RANGE_MARGIN = 1.25
_USUAL_RANGE, _USUAL_PENALTY = (0.9, 1.05), 4.0
_MOST_SPEED_FACTOR = 2.0  # beyond this, the bounds' plane under the fuel would slope the wrong way


class Airports:
    def __init__(
        self, source: Source | None = None, choices: Choices = (), *, is_corrected: bool = True
    ) -> None:
        table, aliases = _built_in_airports(is_corrected)
        self.own: Account | None = None
        if source is not None:
            self.own, own_aliases = read_airports(source, choices, aliases)
            table = self.own.values.set_index("code").combine_first(table)
            table, aliases = table.fillna({"tz": "", "country": ""}), aliases | own_aliases
        #: `lat`, `lon`, `tz` and `country`, by IATA code where there is one.
        self.table: pd.DataFrame = table
        self._aliases = aliases

    @property
    def notes(self) -> list[str]:
        return self.own.notes if self.own else []

    def unknown(self, flights: pd.DataFrame) -> list[str]:
        codes = pd.concat([flights["origin"], flights["destination"]]).unique()
        return sorted(code for code in codes if code not in self.table.index)

    def code(self, text: str) -> str:
        """The table's code for `atl`, `KATL` or `Atlanta (ATL/KATL)`, or nothing."""
        known = [self._aliases[code] for code in _codes_in(text) if code in self._aliases]
        return known[0] if known else ""

    def of_city(self, text: str) -> str:
        """The airports of a city's code, such as LON."""
        return "" if self.code(text) else _cities().get(_codes_in(text)[0], "")

    def recognises(self, text: str) -> bool:
        return bool(self.code(text) or self.of_city(text))


def _codes_in(text: str) -> list[str]:
    # One code of each kind. Two of the same kind would be a route.
    codes = r"([A-Z]{3} ?[/,|] ?[A-Z]{4}|[A-Z]{4} ?[/,|] ?[A-Z]{3}|[A-Z]{3,4})"
    named = re.fullmatch(
        rf".*[(\[]{codes}[)\]]|([A-Z]{{3,4}}) [-–] .{{5,}}|([A-Z]{{3,4}}) \(.*\)|{codes}", text
    )
    return re.findall(r"\w+", named[named.lastindex or 0]) if named else [text.upper()]


def _table(name: str) -> pd.DataFrame:
    with (DATA / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, keep_default_na=False)


@cache
def _cities() -> dict[str, str]:
    return dict(_table("cities").to_numpy())


@cache
def _built_in_airports(is_corrected: bool) -> tuple[pd.DataFrame, dict[str, str]]:
    if is_corrected:
        table, aliases = _built_in_airports(False)
        corrected = _table("corrected_airports").set_index("iata").rename_axis("code")
        table = pd.concat([table.drop(corrected.index, errors="ignore"), corrected])
        former = {
            old: new for old, new in _table("airport_aliases").to_numpy() if new in table.index
        }
        return table, former | aliases | {code: code for code in corrected.index}
    with (files("airportsdata") / "airports.csv").open(
        "rb"
    ) as file:  # `load` takes 20 times as long
        wanted = ["icao", "iata", "lat", "lon", "tz", "country"]
        options = csv.ConvertOptions(include_columns=wanted)
        current = csv.read_csv(file, convert_options=options).to_pandas()
    table = pd.concat([current, _table("closed_airports")], ignore_index=True)
    table["code"] = table["iata"].mask(table["iata"].isin(["", *_cities()]), table["icao"])
    table = table.drop_duplicates("code")
    codes = table["code"].tolist()
    # Where a code has passed from a closed airport to an open one, the open one has it.
    aliases = dict(zip(table["icao"].tolist()[::-1], codes[::-1], strict=True)) | {
        c: c for c in codes
    }
    aliases.pop("", None)
    return table.set_index("code")[["lat", "lon", "tz", "country"]], aliases


@cache
def _built_in_aircraft() -> pd.DataFrame:
    with (DATA / "aircraft.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, index_col="type").assign(source=BUILT_IN_SOURCE)


def own_aircraft(source: Source, choices: Choices = (), *, with_speeds: bool = True) -> Account:
    """A user's types, with only the figures that were given."""
    if not _is_bada(source):
        return read_aircraft(source, choices, _built_in_aircraft().index, with_speeds=with_speeds)
    rows = read_bada(Path(str(source))).reset_index(names="type")
    return Account(_BADA, {}, rows, pd.DataFrame(columns=["row", "reason"]), [])


def load_aircraft(source: Source | None = None) -> pd.DataFrame:
    """Each type's `name`, its figures and their `source`."""
    if source is None:
        return _built_in_aircraft().fillna({"name": ""})
    return with_built_in(own_aircraft(source), name_of(source))


def with_built_in(own: Account, name: str, *, with_speeds: bool = True) -> pd.DataFrame:
    built_in = _built_in_aircraft()
    rows = own.values.set_index("type").assign(source=_BADA if own.form == _BADA else name)
    table = with_usual_speeds(rows).combine_first(built_in).reindex(columns=built_in.columns)
    if with_speeds:
        _require_speeds(table, name)
    return table.drop(columns=[] if with_speeds else SPEED_FIGURES).fillna({"name": ""})


def load_ranges(own: Account | None) -> Column:
    """The longest flight that is believed of each type. A user's types have only their own."""
    range_km: Column = _table("aircraft_ranges").set_index("icao")["range_km"]
    if own is not None:
        given = own.values.set_index("type").reindex(columns=["range_km"])["range_km"]
        range_km = pd.concat([range_km.drop(given.index, errors="ignore"), given])
    return range_km * _RANGE_MARGIN


def _is_bada(source: Source) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).is_dir()


def with_usual_speeds(aircraft: pd.DataFrame) -> pd.DataFrame:
    """A built-in range belongs to the built-in speed, so a row with its own does not inherit it."""
    speed_kmh = aircraft["speed_kmh"]
    usual = [*(share * speed_kmh for share in _USUAL_RANGE), _USUAL_PENALTY + 0 * speed_kmh]
    return aircraft.combine_first(pd.concat(usual, axis=1, keys=SPEED_FIGURES))


def _require_speeds(table: pd.DataFrame, name: str) -> None:
    low, high = (table[end] / table["speed_kmh"] for end in SPEED_FIGURES[:2])
    if len(bad := table.index[(low > 1) | (high < 1)]):
        raise FlowplanError(
            f"{name}: the speed_kmh of {bad[0]} is outside its range. "
            "Give a min_speed_kmh that is no higher, and a max_speed_kmh that is no lower."
        )
    furthest = (1 - low).clip(lower=high - 1)
    if len(bad := table.index[1 + table["speed_penalty"] * furthest**2 > _MOST_SPEED_FACTOR]):
        raise FlowplanError(
            f"{name}: within its speed range, {bad[0]} would burn over twice its least. "
            "Narrow the range, or lower its speed_penalty, which is about 4 for an airliner."
        )
