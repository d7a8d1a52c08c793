"""A network file system's client remembers that a name was missing, though another has made it.

So a name is not looked up before it can exist, a miss is confirmed, and then it is outwaited.
"""

import os
from contextlib import suppress
from pathlib import Path

import psutil

#: Linux trusts what it knows of a folder for 30 to 60 s, unless it was mounted otherwise.
MEMORY_SECONDS = 65.0
_NETWORK_TYPES = ("nfs", "cifs", "smb", "fuse", "ceph", "lustre", "gpfs", "beegfs")


def is_listed(path: Path, levels: int) -> bool:
    """Whether a path exists. Its last `levels` names are sought in listings, not looked up."""
    try:
        return all(
            step.name in {entry.name for entry in step.parent.iterdir()}
            for step in reversed([path, *path.parents][:levels])
        )
    except (FileNotFoundError, NotADirectoryError):
        return False


def read_afresh(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        # Opening a folder asks the server about it, and a change drops the names that it lacked.
        for folder in reversed(path.parents):
            with suppress(OSError):
                os.scandir(folder).close()
        return path.read_bytes()


def may_hide(path: Path) -> bool:
    """Whether a path is on a network file system, where a missing name may yet appear."""
    types = {Path(disk.mountpoint): disk.fstype for disk in psutil.disk_partitions(all=True)}
    mount = next((folder for folder in path.resolve().parents if folder in types), None)
    return mount is not None and types[mount].startswith(_NETWORK_TYPES)
