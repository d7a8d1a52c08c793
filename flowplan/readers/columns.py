"""Which column holds which field: by its name, and by its values where the name leaves doubt."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

from flowplan.errors import FlowplanError, did_you_mean
from flowplan.readers.cells import Column, per_value
from flowplan.readers.tables import Table

Zone = Literal["utc", "local"]

_ZONES: dict[Zone, str] = {"utc": "utc|gmt|zulu|z", "local": "localtime|local|lcl|loc|lt"}
_SAMPLE_ROWS = 400


def each(test: Callable[[str], object]) -> Callable[[Column], Column]:
    return lambda sample: per_value(sample, lambda text: bool(test(text)), bool)


class Field(NamedTuple):
    #: Patterns for a header's letters and digits in lower case, the most telling first.
    names: tuple[str, ...]
    #: Which of a sample of a column's values could be this field's.
    fits: Callable[[Column], Column] = each(bool)
    #: Patterns that count only if the values fit.
    doubtful: tuple[str, ...] = ()


class Found(NamedTuple):
    header: str
    values: Column

    @property
    def key(self) -> str:
        return key_of(self.header)

    @property
    def zone(self) -> Zone | None:
        return _parse(self.header)[1]

    def is_named(self, pattern: str) -> bool:
        return bool(re.fullmatch(pattern, self.key))


def key_of(header: str) -> str:
    return _parse(header)[0]


@lru_cache(1 << 12)
def _parse(header: str) -> tuple[str, Zone | None]:
    """`STD (UTC)` as `std`, and the zone that it names."""
    plain = unicodedata.normalize("NFKD", header[:200]).encode("ascii", "ignore").decode()
    words = " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", plain)).lower()
    words = re.sub(r"\b(hh ?mm( ss)?|dd mm yy(yy)?|mm dd yy(yy)?|yyyy mm dd|24 ?h)\b", "", words)
    for zone, marks in _ZONES.items():
        rest, count = re.subn(rf"\b({marks})\b|^({zone})|({zone})$", "", words)
        if count:
            return rest.replace(" ", ""), zone
    return words.replace(" ", ""), None


@dataclass(frozen=True)
class Vocabulary:
    fields: Mapping[str, Field]
    chosen: Mapping[str, str]  # the user's own choice of header, by field

    def knows(self, header: str) -> bool:
        return bool(self._any_name.fullmatch(key_of(header)))

    @cached_property
    def _any_name(self) -> re.Pattern[str]:
        patterns = (p for field in self.fields.values() for p in field.names + field.doubtful)
        return re.compile("|".join(patterns))

    def wants(self, header: str) -> bool:
        return self.knows(header) or any(
            same_header(header, chosen) for chosen in self.chosen.values()
        )

    def match(self, table: Table, source: str = "the file") -> dict[str, list[Found]]:
        """For each field that is there, the columns that could be it, the likeliest first."""
        columns = {n: Found(table.headers[n], table.cells[n]) for n in table.places}
        found = {name: [self._pick(name, table, columns, source)] for name in self.chosen}
        free = {
            n: (column, sample_of(column.values))
            for n, column in columns.items()
            if not any(same_header(column.header, chosen) for chosen in self.chosen.values())
        }
        # Columns whose values fit come first. Others go by a sure name, to be faulted by row.
        for by_values in (True, False):
            for name, field in self.fields.items():
                patterns = field.names + field.doubtful * by_values
                places = [
                    n
                    for pattern in patterns
                    for n, (column, sample) in free.items()
                    if re.fullmatch(pattern, column.key)
                    and (not by_values or 2 * field.fits(sample).sum() > len(sample))
                ]
                if places and name not in found:
                    found[name] = [free.pop(n)[0] for n in dict.fromkeys(places)]
                    _require_one(name, found[name])
        return found

    def _pick(self, name: str, table: Table, columns: dict[int, Found], source: str) -> Found:
        header = self.chosen[name]
        for column in columns.values():
            if same_header(column.header, header):
                return column
        hint = did_you_mean(header, table.headers)
        hint = hint or " To set it in another table, write TABLE.FIELD=HEADER."
        raise FlowplanError(f"--column {name}={header}: {source} has no such header.{hint}")


def same_header(a: str, b: str) -> bool:
    return a.casefold().split() == b.casefold().split()


def sample_of(values: Column) -> Column:
    filled = values[values != ""]
    return filled.iloc[:: len(filled) // _SAMPLE_ROWS + 1]


def _require_one(name: str, candidates: list[Found]) -> None:
    first, *others = candidates
    for other in others:
        if same_header(other.header, first.header) and not other.values.equals(first.values):
            raise FlowplanError(
                f"Two different columns are called {first.header!r}, and either could be the "
                f"{name}. Rename one."
            )
