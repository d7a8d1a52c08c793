"""Airports and aircraft types: the built-in tables, with a user's own laid over them."""

import os
import re
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

import pandas as pd
from pyarrow import csv

from flowplan.errors import FlowplanError
from flowplan.model.schedule import SPEED_FIGURES
from flowplan.readers.bada import read_bada
from flowplan.readers.cells import Column, number_in, per_value
from flowplan.readers.columns import Field, Vocabulary
from flowplan.readers.sources import Source, name_of
from flowplan.readers.tables import read_table

DATA = files("flowplan") / "data"
BUILT_IN_SOURCE = "Poll–Schumann"
RANGES = {
    "lat": (-90, 90),
    "lon": (-180, 360),
    "zero_fuel_mass_kg": (1000, 1e6),
    "gamma": (1e-4, 1),
    "fuel_kg_per_km": (0.05, 100),
    "speed_kmh": (100, 2500),
    "climb_km": (0, 2000),
    "descent_km": (0, 2000),
    "min_speed_kmh": (50, 2500),
    "max_speed_kmh": (100, 3000),
    "speed_penalty": (0, 100),
    "range_km": (100, 40_000),
}
#: A light load and a tailwind carry an aircraft well past its published range.
_RANGE_MARGIN = 1.25
_USUAL_RANGE, _USUAL_PENALTY = (0.9, 1.05), 4.0
_MOST_SPEED_FACTOR = 2.0  # beyond this, the bounds' plane under the fuel would slope the wrong way
_AIRPORT_FIELDS = {
    "code": Field(("(airport)?code|airport", "iata(code)?", "icao(code)?|ident")),
    "lat": Field(("lat(itude)?(deg)?",)),
    "lon": Field(("(lon|lng|long|longitude)(deg)?",)),
    "tz": Field(("tz|timezone",)),
    "country": Field(("(iso)?country(code)?",)),
}
_AIRCRAFT_FIELDS = {
    "type": Field(("(aircraft|ac|icao)?type(code)?|aircraft|icao|designator|code",)),
    "name": Field(("name",)),
} | {name: Field((name.replace("_", ""),)) for name in list(RANGES)[2:]}
_OPTIONAL = [*SPEED_FIGURES, "range_km"]


class Airports:
    def __init__(self, source: Source | None = None, *, is_corrected: bool = True) -> None:
        table, aliases = _built_in_airports(is_corrected)
        if source is not None:
            custom = _custom_table(source, _AIRPORT_FIELDS, table, aliases)
            if "tz" in custom:
                require(
                    custom["tz"].isin(available_timezones()) | custom["tz"].isna(),
                    custom["tz"],
                    source,
                    "a time zone such as Europe/Paris",
                )
            table = custom.set_index("code").combine_first(table).fillna({"tz": "", "country": ""})
            aliases = aliases | {code: code for code in custom["code"]}
        #: `lat`, `lon`, `tz` and `country`, by IATA code where there is one.
        self.table: pd.DataFrame = table
        self._aliases = aliases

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


def load_aircraft(source: Source | None = None, *, with_speeds: bool = True) -> pd.DataFrame:
    """Each type's `name`, its figures and their `source`. Speed ranges are read only if wanted."""
    table = built_in = _built_in_aircraft()
    unwanted = [] if with_speeds else SPEED_FIGURES
    if source is not None:
        if _is_bada(source):
            custom = read_bada(Path(str(source))).assign(source="BADA 3")
        else:
            fields = {
                name: field for name, field in _AIRCRAFT_FIELDS.items() if name not in unwanted
            }
            custom = _custom_table(source, fields, built_in, {}).set_index("type")
            custom["source"] = name_of(source)
        table = with_usual_speeds(custom).combine_first(built_in).reindex(columns=built_in.columns)
        if with_speeds:
            _require_speeds(table, name_of(source))
    return table.drop(columns=unwanted).fillna({"name": ""})


def load_ranges(source: Source | None) -> Column:
    """The longest flight that is believed of each type. A user's types have only their own."""
    range_km: Column = _table("aircraft_ranges").set_index("icao")["range_km"] * _RANGE_MARGIN
    if source is None:
        return range_km
    if _is_bada(source):
        return range_km.drop(read_bada(Path(str(source))).index, errors="ignore")
    fields = {name: field for name, field in _AIRCRAFT_FIELDS.items() if name not in SPEED_FIGURES}
    custom = _custom_table(source, fields, _built_in_aircraft(), {}, may_lack_figures=True)
    given = custom.set_index("type")["range_km"] * _RANGE_MARGIN
    return pd.concat([range_km.drop(given.index, errors="ignore"), given])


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


def _custom_table(
    source: Source,
    fields: dict[str, Field],
    built_in: pd.DataFrame,
    aliases: dict[str, str],
    *,
    may_lack_figures: bool = False,
) -> pd.DataFrame:
    """A user's table, whose first field is its key. Only new entries need every figure."""
    vocabulary, key = Vocabulary(fields, {}), next(iter(fields))
    table = read_table(source, vocabulary.wants)
    text = pd.DataFrame({name: found[0].values for name, found in vocabulary.match(table).items()})
    figures = [name for name in fields if name in RANGES]
    if key not in text or not (may_lack_figures or text.columns.isin(figures).any()):
        needed = [key, *(name for name in figures if name not in _OPTIONAL)]
        raise FlowplanError(f"{name_of(source)} must have the columns {', '.join(needed)}.")
    text = text[
        (text.reindex(columns=figures, fill_value="") != "").any(axis=1)
        | text[key].str.fullmatch(r"\w{2,4}")
    ]
    require(
        ~text.index.isin(table.overlong),
        text[key],
        source,
        "followed by no more cells than there are headers",
    )
    parsed = text.mask(text == "").assign(
        **{key: per_value(text[key].str.upper(), lambda code: aliases.get(code, code))}
    )
    require(parsed[key] != "", text[key], source, "given")
    for name in figures:
        low, high = RANGES[name]
        written = text.get(name, pd.Series("", index=text.index)).rename(name)
        parsed[name] = per_value(written, partial(number_in, low=low, high=high), float)
        is_known = built_in.index.get_indexer(pd.Index(parsed[key])) >= 0
        inherited = (written == "") & (is_known | (name in _OPTIONAL))
        require(
            parsed[name].notna() | inherited, written, source, f"a number from {low:g} to {high:g}"
        )
    parsed = parsed.drop_duplicates()
    require(~parsed[key].duplicated(), parsed[key], source, "listed only once")
    return parsed


def require(holds: Any, values: Column, source: Source, what: str) -> None:
    if len(bad := values[~holds]):
        raise FlowplanError(
            f"{name_of(source)}, row {bad.index[0]}: {values.name} {bad.iloc[0]!r} must be {what}."
        )
