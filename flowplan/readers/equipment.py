"""From what a file calls an aircraft to a type with figures."""

import re
from typing import NamedTuple

import pandas as pd

from flowplan.errors import FlowplanError, did_you_mean
from flowplan.model.options import Options
from flowplan.readers.aircraft_codes import designate, is_surface, substitute
from flowplan.readers.cells import Column, per_value
from flowplan.readers.choices import Choices
from flowplan.readers.reference import (
    BUILT_IN_SOURCE,
    load_aircraft,
    load_ranges,
    own_aircraft,
    with_built_in,
)
from flowplan.readers.side_table import Account
from flowplan.readers.sources import Source, name_of


class Match(NamedTuple):
    designator: str
    figures_of: str
    is_guess: bool = False  # the text names only a family


class Equipment:
    def __init__(
        self, source: Source | None, choices: Choices = (), *, needs_speeds: bool = True
    ) -> None:
        self.own: Account | None = None
        self.table = load_aircraft()
        if source is not None:
            try:
                self._add(source, choices, with_speeds=True)
            except FlowplanError:
                if needs_speeds:
                    raise
                self._add(source, choices, with_speeds=False)  # those columns may be anything
        self._range_km = load_ranges(self.own)

    @classmethod
    def of(cls, options: Options) -> "Equipment":
        return cls(options.aircraft, options.column)

    def _add(self, source: Source, choices: Choices, *, with_speeds: bool) -> None:
        self.own = own_aircraft(source, choices, with_speeds=with_speeds)
        self.table = with_built_in(self.own, name_of(source), with_speeds=with_speeds)

    @property
    def notes(self) -> list[str]:
        return self.own.notes if self.own else []

    @property
    def own_rows(self) -> pd.DataFrame | None:
        """The user's own types, as a table that can be read again."""
        if self.own is None:
            return None
        rows = self.table[self.table["source"] != BUILT_IN_SOURCE].drop(columns="source")
        ranges = self.own.values.set_index("type").filter(["range_km"])
        return rows.join(ranges).reset_index(names="type")

    def designator(self, text: str) -> str:
        """The type that the text names, with or without figures, or nothing."""
        if match := self.match(text):
            return match.designator
        return named.icao if (named := designate(text)) else ""

    def match(self, text: str) -> Match | None:
        """A cell that lists several types stands for the first that has figures."""
        bracketed = re.findall(r"\(([A-Z]\w{3})\)$", text)
        for code in (text, *bracketed, *re.split(r"[\s/,;]+", text)):
            if code.upper() in self.table.index:
                return Match(code.upper(), code.upper())
            if named := designate(code):
                figures_of = (
                    named.icao if named.icao in self.table.index else substitute(named.icao)
                )
                if figures_of:
                    return Match(named.icao, figures_of, named.is_guess)
        return None

    def require(self, text: str) -> Match:
        if match := self.match(text):
            return match
        hint = did_you_mean(text.upper(), self.table.index)
        raise FlowplanError(
            f"There are no figures for the type {text}.{hint} `flowplan aircraft` lists the types."
        )

    def recognises(self, text: str) -> bool:
        return bool(self.match(text) or designate(text) or is_surface(text))

    def types(self, text: Column, default: str | None) -> Column:
        """ICAO designators, or nothing where there are no figures."""
        if default:
            text = text.mask(text == "", self.require(default).designator)
        return per_value(text, lambda cell: match.designator if (match := self.match(cell)) else "")

    def is_beyond_range(self, types: Column, distance_km: Column) -> Column:
        return distance_km > types.map(self._range_km).astype(float)

    def figures(self, types: Column, text: Column) -> tuple[pd.DataFrame, list[str]]:
        """The figures of the types in use, and a line for each that was not simply as written."""
        matches = {name: self.require(name).figures_of for name in sorted(types.unique())}
        substitutions = []
        counts = pd.DataFrame({"text": text, "type": types}).value_counts().reset_index()
        for written, name, count in counts.itertuples(index=False, name=None):
            flights = f"({count:,} flight{'s' * (count > 1)})"
            if not written:
                substitutions.append(f"{name} where no type is given {flights}")
            elif matches[name] != name or self.require(written).is_guess:
                substitutions.append(f"{matches[name]} for {written} {flights}")
        return self.table.reindex(list(matches.values())).set_axis(list(matches)), substitutions
