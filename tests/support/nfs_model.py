"""A model of one NFS client's memory of missing names, laid over a folder for this process."""

import errno
import io
import os
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

_patch, _stat = pytest.MonkeyPatch(), os.stat


class Client:
    """With `revalidates`, opening a folder drops what was missing in it, as Linux does."""

    def __init__(self, root, seconds, revalidates):
        self.root, self.seconds, self.revalidates = Path(root), seconds, revalidates
        self.missing, self.hidden = {}, []

    def look_up(self, path):
        for step in reversed([path, *path.parents]):
            if self.root not in step.parents:
                continue
            is_remembered = time.monotonic() < self.missing.get(step, 0)
            with suppress(FileNotFoundError):
                _stat(step)
                if not is_remembered:
                    continue
                self.hidden.append(step)
            if not is_remembered:
                self.missing[step] = time.monotonic() + self.seconds
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))

    def create(self, path):
        """This goes to the server, whatever is remembered of the last name."""
        self.look_up(path.parent)
        self.missing.pop(path, None)

    def open_folder(self, path):
        self.look_up(path)
        if self.revalidates:
            for name in [name for name in self.missing.copy() if name.parent == path]:
                self.missing.pop(name, None)

    def open_file(self, path, mode="r"):
        (self.look_up if "r" in mode else self.create)(path)


def mount(root, seconds, *, revalidates):
    def intercept(module, name, before):
        def call(*arguments, **keywords):
            if arguments and isinstance(arguments[0], str | Path):
                before(Path(arguments[0]), *arguments[1:], *filter(None, [keywords.get("mode")]))
            return real(*arguments, **keywords)

        real = getattr(module, name)
        _patch.setattr(module, name, call)

    client, disks = Client(root, seconds, revalidates), psutil.disk_partitions(all=True)
    intercept(io, "open", lambda path, mode="r", *_: client.open_file(path, mode))
    intercept(os, "stat", client.look_up)
    intercept(os, "mkdir", lambda path, *_: client.create(path))
    for name in ("listdir", "scandir"):
        intercept(os, name, client.open_folder)
    for name in ("replace", "link"):
        intercept(os, name, lambda _, target: client.create(Path(target)))
    disks.append(disks[0]._replace(mountpoint=str(root), fstype="nfs4"))
    _patch.setattr(psutil, "disk_partitions", lambda all: disks)
    return client


def unmount():
    _patch.undo()
