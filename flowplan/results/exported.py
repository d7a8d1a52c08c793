"""Which files in a plan's folder are exports of it, so that none outlasts the plan.

Each is known by its content. A file that someone has since changed is theirs, and is left alone.
"""

import hashlib
import json
from collections.abc import Collection
from contextlib import suppress

from flowplan.store.place import Place

NAME = ".exports"
#: By format, the name that its file has unless another is given.
DEFAULT_NAMES = {"xlsx": "plan.xlsx", "trajectories": "trajectories.csv", "mps": "candidates.mps"}


def write(folder: Place, name: str, format: str, data: bytes) -> None:
    """It is listed first, so that no export is ever there unlisted."""
    entry = [name, format, hashlib.sha256(data).hexdigest()]
    if entry not in (listed := _listed(folder)):
        (folder / NAME).write(json.dumps([*listed, entry]).encode())
    (folder / name).write(data)


def files(folder: Place, formats: Collection[str] = DEFAULT_NAMES) -> list[Place]:
    listed = [(name, sha256) for name, format, sha256 in _listed(folder) if format in formats]
    names = {name for name, _ in listed}.intersection(folder.names() if listed else ())
    return [folder / name for name in sorted(names) if (name, sha256_of(folder / name)) in listed]


def remove(folder: Place, formats: Collection[str] = DEFAULT_NAMES) -> None:
    for file in files(folder, formats):
        file.remove()


def sha256_of(file: Place) -> str | None:
    return None if (data := file.read()) is None else hashlib.sha256(data).hexdigest()


def _listed(folder: Place) -> list[list[str]]:
    with suppress(ValueError, TypeError):  # a damaged list names nothing
        entries = json.loads((folder / NAME).read() or b"[]")
        return [[str(name), str(format), str(sha256)] for name, format, sha256 in entries]
    return []
