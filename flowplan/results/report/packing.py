"""Data that grow with the fleet go into a page compressed. The browser unpacks them."""

import base64
import gzip
import json
from collections.abc import Iterable


def packed(entries: Iterable[tuple[str, object]]) -> str:
    """For `unpack` in data.js, which makes a Map of them. The text is safe within a script."""
    encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
    text = f"[{','.join(map(encode, entries))}]"
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()
