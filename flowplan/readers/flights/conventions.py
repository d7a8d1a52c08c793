"""What is known of a file because of where it comes from. The facts are in `data/sources.toml`."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from flowplan.readers.columns import Zone, key_of
from flowplan.readers.reference import DATA


@dataclass(frozen=True)
class Convention:
    name: str
    known_by: list[str]
    times: Zone | None = None
    time_headers: str = ".*"
    date_order: str | None = None
    type_numbers: bool = False
    flown_count: str | None = None
    note: str | None = None

    def is_about(self, time_key: str) -> bool:
        return bool(re.fullmatch(self.time_headers, time_key))


def conventions_of(headers: Iterable[str]) -> list[Convention]:
    keys = list(map(key_of, headers))
    return [
        source
        for source in _sources()
        if all(any(re.fullmatch(pattern, key) for key in keys) for pattern in source.known_by)
    ]


@cache
def _sources() -> list[Convention]:
    listed = tomllib.loads((DATA / "sources.toml").read_text(encoding="utf-8"))
    return [Convention(name, **facts) for name, facts in listed.items()]
