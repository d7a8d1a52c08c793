"""From the ways people name a country to its two-letter ISO code. The table is model-compiled."""

import csv
import re
from functools import cache
from importlib.resources import files

from flowplan.readers.cells import plain_key


def country_code(text: str) -> str:
    """For a code of two or three letters, or a name. Nothing if it is unknown."""
    return _codes().get(_key(text), "")


def _key(text: str) -> str:
    text = re.sub(r"(?i)\bst\b", "saint", text.replace("&", " and "))
    return plain_key(re.sub(r"(?i)\bthe\b", "", text))


@cache
def _codes() -> dict[str, str]:
    with (files("flowplan") / "data" / "countries.csv").open(encoding="utf-8") as file:
        return {
            _key(name): row["code"]
            for row in csv.DictReader(file)
            for name in (row["code"], row["alpha3"], *row["names"].split("|"))
        }
