"""The SHA-256 of what readers read, noted as they read it, so that nothing is fetched twice."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Self

#: Of a wind on a disk. Its reader takes one level and time, and all the rest is read only for this.
MOST_HASHED_BYTES = 2_000_000_000

_State = tuple[Path, int, int]  # a file, its size, and when it last changed


class Fingerprint(NamedTuple):
    sha256: str | None
    bytes: int | None = None
    note: str | None = None

    @classmethod
    def of(cls, data: "memoryview") -> Self:
        return cls(hashlib.sha256(data).hexdigest(), data.nbytes)

    @classmethod
    def of_folder(cls, files: Mapping[str, "Fingerprint"], which: str) -> Self:
        """The hash of what `sha256sum` prints for the files, in the order of their paths."""
        lines = "".join(f"{files[path].sha256}  {path}\n" for path in sorted(files))
        size = sum(file.bytes or 0 for file in files.values())
        note = f"A folder: the hash of the sha256sum listing of {which}."
        return cls(hashlib.sha256(os.fsencode(lines)).hexdigest(), size, note)


_seen: ContextVar[dict[str, Fingerprint] | None] = ContextVar("seen", default=None)


@contextmanager
def recording() -> Iterator[dict[str, Fingerprint]]:
    """All that is read meanwhile, by its path or URL as it was given."""
    token = _seen.set(seen := dict[str, Fingerprint]())
    try:
        yield seen
    finally:
        _seen.reset(token)


def noted(path: str, data: bytes) -> bytes:
    if (seen := _seen.get()) is not None and path not in seen:
        seen[path] = Fingerprint.of(memoryview(data))
    return data


def note_stored(path: str, local: Path | None) -> None:
    """Of a file or folder that is read in parts. `local` is it or its copy, if it is on a disk."""
    if (seen := _seen.get()) is None:
        return
    if local is None:
        seen[path] = Fingerprint(None, note="Not hashed: only parts of it were downloaded.")
        return
    root, states, size = local.absolute(), list[_State](), 0
    for file in filter(Path.is_file, root.rglob("*")) if root.is_dir() else [root]:
        about = file.stat()
        states.append((file, about.st_size, max(about.st_mtime_ns, about.st_ctime_ns)))
        if (size := size + about.st_size) > MOST_HASHED_BYTES:
            limit = f"{MOST_HASHED_BYTES / 1e9:g} GB"
            seen[path] = Fingerprint(None, note=f"Not hashed: it is over {limit}.")
            return
    seen[path] = _on_disk(root, tuple(states))


@lru_cache(8)
def _on_disk(root: Path, states: tuple[_State, ...]) -> Fingerprint:
    """Each day of a season asks, so the answer is kept for as long as the files stay the same."""
    files = {}
    for path, size, _ in states:
        with path.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        files[path.relative_to(root).as_posix()] = Fingerprint(sha256, size)
    return Fingerprint.of_folder(files, "all its files") if root.is_dir() else files["."]
