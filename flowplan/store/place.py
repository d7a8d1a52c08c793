"""A file or folder, on a disk or in an object store. Files appear whole or not at all.

A name is never a pattern. So fsspec gets no call that expands one, such as `rm`, `cat` or `copy`.
"""

import os
import re
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import fsspec

from flowplan.errors import BrokenRunError, FlowplanError, without_secrets
from flowplan.store import nfs

_T = TypeVar("_T")
_R = TypeVar("_R")
_REQUESTS_AT_ONCE = 16
_CONFLICT_RETRIES, _FIRST_PAUSE_SECONDS = 5, 0.05
_NETWORK_PACKAGES = ("aiobotocore", "aiohttp", "botocore")
_SECRETS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")


@dataclass(frozen=True)
class Place:
    """Only a URL or an absolute path. Each process finds credentials in its own environment."""

    url: str

    @classmethod
    def of(cls, where: str | os.PathLike[str]) -> "Place":
        url = os.fspath(where).removeprefix("file://")
        if "://" not in url:
            return cls(str(Path(url).expanduser().absolute()))
        if url != (shown := without_secrets(url)):
            raise FlowplanError(
                f"The URL of {shown} holds a password or a query. Give credentials in the "
                "environment of each process instead, such as AWS_SECRET_ACCESS_KEY."
            )
        try:
            fsspec.get_filesystem_class(url.partition("://")[0])
        except (ImportError, ValueError) as error:
            why = "it needs flowplan's `s3` extra" if url.startswith("s3") else error
            raise FlowplanError(f"Cannot use {url}: {why}.") from None
        return cls(url.rstrip("/"))

    def __str__(self) -> str:
        return self.url

    def __truediv__(self, name: str) -> "Place":
        return Place(f"{self.url}/{name}")

    @property
    def parent(self) -> "Place":
        return Place(self.url.rpartition("/")[0])

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def unchained_url(self) -> str:
        """Enough of the URL to find its file system. fsspec would take :: for a chain of them."""
        return self.url.partition("::")[0]

    @property
    def remote_options(self) -> dict[str, Any]:
        # Others write beside us, so a listing that was cached would be wrong.
        options: dict[str, Any] = {"use_listings_cache": False}
        if self.url.startswith("s3"):  # or s3fs asks for each file's size, to read it in parts
            options["max_concurrency"] = 1
        return options

    @property
    def _files(self) -> Any:
        return fsspec.core.url_to_fs(self.unchained_url, **self.remote_options)[0]

    def is_within(self, other: "Place") -> bool:
        """Or the same, by whichever name."""
        if self.is_local and other.is_local:
            return Path(self.url).resolve().is_relative_to(Path(other.url).resolve())
        return f"{self.url}/".startswith(f"{other.url}/")

    def map(self, request: Callable[[_T], _R], items: Iterable[_T]) -> list[_R]:
        """Make a request for each item, several at once where each takes a round trip."""
        if self.is_local:
            return list(map(request, items))
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
            return list(pool.map(request, items))

    def names(self) -> list[str]:
        """What is directly within, if anything. A file holds itself."""
        try:
            if self.is_local:
                path = Path(self.url)
                return [path.name] if path.is_file() else sorted(p.name for p in path.iterdir())
            listed = self._files.ls(self.url, detail=True)
        except FileNotFoundError:
            return []
        # Consoles mark a folder with an empty key that ends in a slash. Those alone are nothing.
        entries = [entry for entry in listed if not _is_marker(entry)]
        names = sorted(entry["name"].rstrip("/").rpartition("/")[2] for entry in entries)
        has_files = any(entry["type"] != "directory" for entry in entries)
        return names if has_files or any((self / name).names() for name in names) else []

    def files(self) -> list[str]:
        """The paths from here of all files within, at any depth."""
        if self.is_local:
            return sorted(
                Path(folder, name).relative_to(self.url).as_posix()
                for folder, _, names in os.walk(self.url)
                for name in names
            )
        root = f"{self._files._strip_protocol(self.url)}/"
        paths = (path for path in self._files.find(self.url) if not path.endswith("/"))
        return [path.removeprefix(root) for path in paths if path.startswith(root)]

    def holds(self, files: Mapping[str, bytes]) -> bool:
        return all(self.map(lambda name: (self / name).read() == files[name], files))

    def read(self) -> bytes | None:
        try:
            if self.is_local:  # fsspec takes longer to parse a path than a chunk takes to read
                return nfs.read_afresh(Path(self.url))
            return bytes(self._files.cat_file(self.url))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, data: bytes, *, if_absent: bool = False) -> None:
        """With `if_absent`, only one of several writers succeeds, and the others do nothing.

        That raises NotImplementedError if the service cannot promise it.
        """
        with suppress(*[FileExistsError] * if_absent):
            if not self.is_local:
                self._create(data) if if_absent else self._files.pipe_file(self.url, data)
                return
            path = Path(self.url)
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f".{path.name}.{uuid4().hex}")
            try:
                draft.write_bytes(data)
                (_link if if_absent else os.replace)(draft, path)
            finally:
                draft.unlink(missing_ok=True)

    def _create(self, data: bytes, retries: int = 0) -> None:
        try:
            self._files.pipe_file(self.url, data, mode="create")
        except OSError as error:
            # Services word their errors differently, and s3fs knows only Amazon's words for a 412.
            response = getattr(error.__cause__, "response", None) or {}
            status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
            if status == HTTPStatus.NOT_IMPLEMENTED:
                raise NotImplementedError("conditional writes") from error
            if status == HTTPStatus.CONFLICT and retries < _CONFLICT_RETRIES:  # nobody has won yet
                time.sleep(_FIRST_PAUSE_SECONDS * 2**retries)
                self._create(data, retries + 1)
            elif status != HTTPStatus.PRECONDITION_FAILED:
                raise

    def write_all(self, files: Mapping[str, bytes]) -> None:
        if self.is_local:
            for name, data in files.items():
                (self / name).write(data)
        else:  # all at once, since each takes a round trip
            self._files.pipe({(self / name).url: data for name, data in files.items()})

    def remove(self) -> None:
        with suppress(FileNotFoundError):
            if self.is_local:
                shutil.rmtree(self.url) if Path(self.url).is_dir() else Path(self.url).unlink()
            else:
                self.map(self._files.rm_file, self._files.find(self.url))

    def remove_if_empty(self) -> None:
        with suppress(OSError):  # the user keeps something in it
            if self.is_local:
                Path(self.url).rmdir()

    def copy_to(self, other: "Place") -> None:
        for path in self.files():
            if (data := (self / path).read()) is not None:  # or it was a running study's draft
                (other / path).write(data)


def _is_marker(entry: Mapping[str, Any]) -> bool:
    return entry["type"] == "file" and entry["name"].endswith("/") and not entry["size"]


def _link(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)
    except OSError:  # the name is taken, which this finds too, or the disk has no hard links
        with path.open("xb") as file:
            file.write(draft.read_bytes())


@contextmanager
def storage_errors(place: Place, remedy: str = "") -> Iterator[None]:
    """Explain a disk's or a network's failure. With a `remedy`, all but an outage is a mistake."""
    try:
        yield
    except Exception as error:
        if not (isinstance(error, OSError) or type(error).__module__.startswith(_NETWORK_PACKAGES)):
            raise
        why = re.sub(r"(?<=://)[^/\s]*@", "", getattr(error, "strerror", None) or str(error))
        for secret in filter(None, map(os.environ.get, _SECRETS)):
            why = why.replace(secret, "…")
        message = f"Cannot use {place}: {why.rstrip('.') or type(error).__name__}."
        if remedy and not re.search("Connect|Timeout", type(error).__name__):
            raise FlowplanError(f"{message} {remedy}") from None
        raise BrokenRunError(message) from None
