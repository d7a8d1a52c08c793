"""Cells as text, and working on each distinct value once, which keeps long files quick."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

Column: TypeAlias = "pd.Series[Any]"

_BLANKS = ["\\N", "N/A", "n/a", "#N/A", "NULL", "null", "None", "NaN", "NaT", "-", "--", "?"]
_YES = r"y|yes|true|t|\*|x|j|ja|oui|s|si|sí|sim|wahr|vrai|verdadero|verdadeiro|vero|0*1([.,]0*)?"
_NO = r"n|no|false|f|nein|non|nao|não|nee|falsch|faux|falso|0+([.,]0*)?"
_SPACE = " \t\r\n\xa0\u2007\u200b\u202f\u3000\ufeff\x1a\x00"


def text_of(value: object) -> str:
    """A typed cell as the text that it would be in a CSV file."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else f"{value:.15g}"
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        return f"{'-' * (value < dt.timedelta())}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, dt.datetime) and value.year <= 1900:  # a spreadsheet's time of day
        return value.time().isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, list | tuple | np.ndarray):
        return " ".join(map(text_of, value))
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value)


def as_text(column: Column) -> Column:
    if column.dtype == object:
        return column.map(text_of).astype("str")
    if column.dtype.kind in "fm":
        return per_value(column, text_of)
    return column.astype("str").fillna("")


def tidy(text: Column, *, in_lower_case: bool) -> Column:
    """Without stray spaces, or the marks that keep a spreadsheet from taking text for a number."""
    text = text.str.strip(_SPACE)
    if text.str.startswith(("=", "'")).any():
        text = text.str.replace(r'^="(.*)"$|^\'([^\']*)\'?$', r"\1\2", regex=True)
    return text.mask(text.isin(_BLANKS if in_lower_case else [*_BLANKS, "nan"]), "")


def is_in_lower_case(cells: pd.DataFrame) -> bool:
    """Python writes `nan` for no value, but among codes in lower case it is Nadi's airport."""
    sample = {text.strip() for text in cells.head(200).to_numpy().ravel()} - {"nan", "yes"}
    return any(re.fullmatch("[a-z]{3}|[cekl][a-z]{3}", text) for text in sample)


def per_value(column: Column, function: Callable[[Any], Any], dtype: Any = "str") -> Column:
    codes, values = pd.factorize(column, use_na_sentinel=False)
    results = pd.array([function(value) for value in values.tolist()], dtype=dtype)
    return pd.Series(results.take(codes), index=column.index, dtype=dtype)


def plain_key(text: str) -> str:
    """Letters and digits only, so that case, accents, spaces and punctuation do not matter."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def truth(text: str) -> bool | None:
    """What a flag says, or None if the text is not one."""
    word = text.casefold()
    return True if re.fullmatch(_YES, word) else False if re.fullmatch(_NO, word) else None


def number_in(text: str, low: float, high: float) -> float:
    """A number written either way round, 1,234.5 or 1.234,5, or NaN if neither is in range."""
    text = re.sub(r"[\s'’°]", "", text).replace("−", "-")
    for point, comma in ((".", ","), (",", ".")):
        if re.fullmatch(
            rf"[+-]?(\d*|[1-9]\d?\d?(\{comma}\d{{3}})+)(\{point}\d*)?([eE][+-]?\d+)?", text
        ):
            try:
                value = float(text.replace(comma, "").replace(point, "."))
            except ValueError:
                continue
            if low <= value <= high:
                return value
    return np.nan
