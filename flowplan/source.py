"""A digest of flowplan's source, taken on import: the files may change under a running process."""

import hashlib
from pathlib import Path


def _digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("[!.]*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


DIGEST = _digest()
