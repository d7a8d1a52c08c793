"""The bytes of a file, URL or standard input, unpacked, and their text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, Any, TextIO, TypeAlias

import fsspec
import pandas as pd

from flowplan.errors import FlowplanError, without_secrets
from flowplan.readers.fingerprints import noted

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

#: A month of worldwide OpenSky flights is about 3 million rows and 0.7 GB.
MOST_BYTES = 3_000_000_000
MOST_ROWS = 15_000_000

_PIECE_BYTES = 1 << 24
_TRUSTED_BYTES = 1 << 28
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class UnreadableError(FlowplanError):
    """A fault of the file as a whole. The message goes on from the file's name."""


def name_of(source: Source) -> str:
    if isinstance(source, pd.DataFrame):
        return "the DataFrame"
    return "standard input" if source == "-" else without_secrets(os.fspath(source))


def require_rows(rows: int) -> None:
    if rows > MOST_ROWS:
        raise UnreadableError(f"has more than the {MOST_ROWS:,} rows that can be read. Split it.")


def require_bytes(size: int) -> None:
    if size > MOST_BYTES:
        limit = f"{MOST_BYTES / 1e9:g} GB"
        raise UnreadableError(f"holds more than the {limit} that can be read. Split it.")


@lru_cache(1)
def _standard_input(stream: TextIO) -> bytes:
    """It can be read only once, and each scenario of a sweep asks."""
    return _read_all(stream.buffer)


def fetch(path: str) -> bytes:
    return noted(path, _fetch(path))


def _fetch(path: str) -> bytes:
    if path == "-":
        return _standard_input(sys.stdin)
    if "://" not in path:
        try:
            local = Path(path).expanduser()
            require_bytes(local.stat().st_size)
            with local.open("rb") as file:
                return _read_all(file)
        except OSError as error:
            raise UnreadableError(f"cannot be read: {error.strerror}. Check the path.") from None
    try:
        with open_url(path) as file:
            require_bytes(getattr(file, "size", None) or 0)
            return _read_all(file)
    except FlowplanError:
        raise
    except ImportError as error:
        raise UnreadableError(f"needs a package that is not installed: {error}") from None
    except Exception as error:  # each file system has its own, and they may quote the whole URL
        raise UnreadableError(
            f"cannot be fetched ({type(error).__name__}). Check the URL."
        ) from None


def open_url(url: str, **options: Any) -> Any:
    """A name is never a pattern, and :: chains file systems only if a URL follows it."""
    if "://" in url.partition("::")[2]:
        return fsspec.open(url, expand=False)
    kind = fsspec.get_filesystem_class(url.partition("://")[0])
    return kind(**kind._get_kwargs_from_urls(url)).open(url, "rb", **options)


def _read_all(file: IO[bytes]) -> bytes:
    data = io.BytesIO()
    while piece := file.read(_PIECE_BYTES):
        require_bytes(data.tell() + len(piece))
        data.write(piece)
    return data.getvalue()


def _inflate(file: IO[bytes]) -> bytes:
    """A large stream is measured before it is kept, so that one too large costs no memory."""
    data = file.read(_TRUSTED_BYTES)
    require_bytes(size := len(data))
    if size < _TRUSTED_BYTES:
        return data
    while piece := file.read(_PIECE_BYTES):
        require_bytes(size := size + len(piece))
    file.seek(len(data))
    return data + file.read()


def unpack(data: bytes) -> bytes:
    """Take off layers of compression, known by their first bytes. A workbook stays a zip."""
    try:
        for _ in range(3):
            if opener := next((o for magic, o in _STREAMS.items() if data.startswith(magic)), None):
                data = _inflate(opener(io.BytesIO(data)))
            elif data.startswith(b"PK\x03\x04"):
                archive = zipfile.ZipFile(io.BytesIO(data))
                require_bytes(sum(member.file_size for member in archive.infolist()))
                if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    break
                data = archive.read(_only_table(archive))
    except (
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
        zlib.error,
        zipfile.BadZipFile,
        lzma.LZMAError,
    ) as error:
        raise UnreadableError(f"cannot be unpacked: {error}. Fetch or pack it again.") from None
    return data


def _only_table(archive: zipfile.ZipFile) -> str:
    asides = (".", "readme", "licen")
    names = [
        name
        for name in archive.namelist()
        if not name.endswith(("/", ".pdf"))
        and not PurePosixPath(name).name.lower().startswith(asides)
    ]
    if len(names) != 1:
        raise UnreadableError(
            f"holds {len(names)} files, not one: {names[:5]}. Unzip the one to read."
        )
    return names[0]


def encoding_of(data: bytes) -> str:
    if marked := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None):
        return marked
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 4 > min(even, odd):  # Latin letters, 16 bits each
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        decoder = codecs.getincrementaldecoder("utf-8")()
        for start in range(0, len(data), _PIECE_BYTES):
            decoder.decode(
                data[start : start + _PIECE_BYTES], final=start + _PIECE_BYTES >= len(data)
            )
    except UnicodeDecodeError:
        # Code pages cannot be told apart, but they agree on the letters of every code and time.
        return "cp1252"
    return "utf-8-sig"


def lines_of(data: bytes, encoding: str) -> IO[str]:
    """With every kind of line end as a newline."""
    return io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")
