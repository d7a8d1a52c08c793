"""The list of records in a JSON document, however deep it lies."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from flowplan.readers.sources import UnreadableError

Record = dict[str, Any]
_Path = tuple[str, ...]
_DEEPEST, _SAMPLE_RECORDS = 8, 200


def read_records(text: str, wanted: Callable[[str], bool]) -> tuple[pd.DataFrame, list[str]]:
    """The list with the most wanted names, and notes on others like it."""
    decoder, end, documents = json.JSONDecoder(), 0, []
    try:  # one document, or one on each line
        while start := re.compile(r"\S").search(text, end):
            document, end = decoder.raw_decode(text, start.start())
            documents += document if isinstance(document, list) else [document]
    except (ValueError, RecursionError) as error:
        raise UnreadableError(f"is not valid JSON: {error}.") from None
    if not all(isinstance(record, dict) for record in documents):
        raise UnreadableError("is JSON, but not a list of records.")

    samples: dict[_Path, list[Record]] = defaultdict(list)
    _sample(documents, (), samples)
    names = {path: sum(map(wanted, _flat(some).columns)) for path, some in samples.items()}

    def merit(path: _Path) -> tuple[int, bool, int]:
        return names[path], "depart" in "".join(path).lower(), len(samples[path])

    best = max(samples, key=merit)
    frame = _flat(list(_records(documents, best, {}, is_root=len(documents) == 1)))
    others = [
        repr(".".join(path))
        for path in samples
        if names[path] >= 3 and path[: len(best)] != best and best[: len(path)] != path
    ]
    note = f"Only the list {'.'.join(best)!r} was read, and not {', '.join(others)}."
    return frame, [note] * bool(others)


def _flat(records: list[Record]) -> pd.DataFrame:
    return pd.json_normalize(records, sep=" ")


def _lists(record: Record, depth: int = 0) -> Iterator[tuple[_Path, list[Record]]]:
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from (((key, *path), records) for path, records in _lists(value, depth + 1))
        elif value and isinstance(value, list) and all(isinstance(item, dict) for item in value):
            yield (key,), value


def _sample(records: list[Record], path: _Path, samples: dict[_Path, list[Record]]) -> None:
    some = records[: _SAMPLE_RECORDS - len(samples[path])]
    samples[path] += some
    for record in some if len(path) < _DEEPEST else []:
        for keys, inner in _lists(record):
            _sample(inner, path + keys, samples)


def _records(value: Any, path: _Path, above: Record, *, is_root: bool = False) -> Iterator[Record]:
    """A record inherits the fields of those that list it, such as a day's date."""
    if isinstance(value, list):
        for record in value:
            if not isinstance(record, dict):
                raise UnreadableError("is JSON, but not a list of records.")
            plain = (entry for entry in record.items() if not isinstance(entry[1], dict | list))
            yield from _records(
                record, path, above | dict(plain) if path and not is_root else above
            )
    elif isinstance(value, dict):
        yield from _records(value.get(path[0]), path[1:], above) if path else [above | value]
