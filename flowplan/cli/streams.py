"""Output that survives an encoding such as cp1252, which Windows gives a redirected stream."""

import codecs
import sys
from io import TextIOWrapper

from flowplan.errors import printable

_HANDLER = "flowplan-plain"
_PLAIN = str.maketrans(
    {"←": "<-", "…": "...", "–": "-", "×": "x", "°": " "}
)  # flowplan's own signs


def _plain(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object[error.start : error.end].translate(_PLAIN)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def escape_what_cannot_be_encoded() -> None:
    """JSON is not touched by this, since it is written in ASCII."""
    codecs.register_error(_HANDLER, _plain)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def show(text: str, end: str = "\n") -> None:
    print(printable(text), end=end)
