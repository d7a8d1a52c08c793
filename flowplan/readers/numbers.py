"""Columns of numbers and of minutes, with either decimal mark."""

import math
import re
import unicodedata
from functools import partial

from flowplan.readers.cells import Column, number_in, per_value

_GROUPED = r"[+-]?[1-9]\d?\d?[.,]\d{3}"
_DURATIONS = (
    r"(?P<h>\d+):(?P<m>[0-5]\d)(:(?P<s>[0-5]\d))?",
    r"(?P<h>\d+) ?(h|hrs?|hours?) ?((?P<m>\d+) ?(m|mins?|minutes?)?)?",
    r"(?P<m>[\d.,]+) ?(m|mins?\.?|minutes?)",
)


def without_thousands(text: Column, low: float, high: float, *, may_be_european: bool) -> Column:
    """Rewrite cells such as 1.200, which can be read both ways, as the rest of the column says.

    They become NaN if nothing does.
    """
    parse = partial(number_in, low=low, high=high)
    grouped = text[text.str.fullmatch(_GROUPED)]
    whole, decimal = grouped.str.replace(r"[.,]", "", regex=True), grouped.str.replace(",", ".")
    is_open = per_value(whole, parse, float).notna() & per_value(decimal, parse, float).notna()
    if not is_open.any():
        return text
    doubtful = grouped[is_open]
    others = text.drop(doubtful.index)
    marks = set(others.str.extract(r"^[+-]?[\d.,]*([.,])\d+$")[0].dropna())
    # A column with three decimals would not also hold bare whole numbers.
    is_padded = doubtful.str.endswith("0").any() and others.str.fullmatch(r"[+-]?\d+").any()
    if len(marks) == 1:
        meant = decimal.where(grouped.str.contains(marks.pop(), regex=False), whole)
    elif is_padded:
        meant = whole
    elif may_be_european:
        meant = whole.mask(is_open)
    else:
        return text
    return text.mask(text.index.isin(doubtful.index), meant)


def minutes_in(text: str, unit_min: float = 1.0) -> float:
    """`75`, `1:15`, `1h 15m` or `75 min`. A bare number is in the given unit."""
    text = re.sub("[−–]", "-", unicodedata.normalize("NFKC", text).casefold())
    text = re.sub(r"^\((.*)\)$|^(.+)-$", r"-\1\2", text)  # as accounts write a negative number
    for pattern in _DURATIONS:
        if match := re.fullmatch(rf"(?P<sign>[+-]?) ?{pattern}", text):
            hours, minutes, seconds = (
                number_in(match.groupdict().get(unit) or "0", 0, math.inf) for unit in "hms"
            )
            return (60 * hours + minutes + seconds / 60) * (-1 if match["sign"] == "-" else 1)
    return unit_min * number_in(text, -math.inf, math.inf)


def degrees_in(text: str) -> float:
    """`73.78 W`, `W73.78` or `73°46'44"W`, and NaN for a plain number."""
    parts = re.findall(r"\d+(?:[.,]\d+)?", text)
    side = re.fullmatch(r"([NSEW-]?)[\d.,\s°º'′\"″:]+([NSEW]?)", text.upper().replace("−", "-"))
    if not side or len(parts) > 3 or not re.search(r"[NSEWnsew]|[°º:]\s*\d", text):
        return math.nan
    degrees = sum(float(part.replace(",", ".")) / 60.0**n for n, part in enumerate(parts))
    return -degrees if {side[1], side[2]} & {"S", "W", "-"} else degrees if parts else math.nan


def unit_min(header: str) -> float:
    """The minutes in the unit that a header names."""
    words = set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).lower()))
    if words & {"s", "sec", "secs", "seconds"}:
        return 1 / 60
    return 60.0 if words & {"h", "hrs", "hours"} else 1.0
