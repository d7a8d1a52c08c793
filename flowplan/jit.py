"""How flowplan compiles: cached kernels that release the GIL, and their inlined parts."""

import hashlib
import os
import re
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import gettempdir
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import get_host_cpu_features
from numba.extending import register_jitable

#: Problems that one kernel instruction works on. LLVM splits it to fit narrower CPUs.
LANES = int(os.environ.get("FLOWPLAN_LANES", "8"))

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _source_digest() -> str:
    digest = hashlib.sha256(str(LANES).encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if re.search(
            rb"^ *@(kernel|inlined|called)$|^from numba|^import numba", source, re.MULTILINE
        ):
            digest.update(source)
    return digest.hexdigest()[:12]


def _adopt(shipped: Path) -> None:
    """Use an image's kernels, which are for a kind of processor and not for this very one."""
    features = get_host_cpu_features()
    is_v3 = all(features.get(name) for name in ("avx2", "bmi2", "fma", "lzcnt", "movbe"))
    processor = "x86-64-v3" if is_v3 else "generic"
    folder, cache = shipped / processor, numba.config.CACHE_DIR
    if cache == str(shipped):  # the image is being built
        numba.config.CACHE_DIR = str(folder)
    elif cache and folder.is_dir():
        # Numba reads no folder that it cannot write to. It replaces a link, and never its target.
        for path in folder.glob("*/*.nb[ci]"):
            link = Path(cache, path.relative_to(folder))
            with suppress(OSError):  # another process was first, or `compile_notice` explains
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(path)
    else:
        return
    numba.config.CPU_NAME, numba.config.CPU_FEATURES = processor, ""


_DIGEST = _source_digest()
_SHIPPED = os.environ.get("FLOWPLAN_KERNELS")
if _SHIPPED:
    _adopt(Path(_SHIPPED))
#: The kernels for which Numba found no folder, and the one that each has instead, if any.
_displaced: dict[object, Path | None] = {}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls."""
    # Numba's cache watches only the kernel's own file, not those it inlines from. The cache is
    # filed by name, so a digest of every file with compiled code in the name keeps it fresh.
    function.__qualname__ += f"_{_DIGEST}"
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if not numba.config.DISABLE_JIT:
        _cache(compiled)
    return cast("_Function", compiled)


def _cache(compiled: Any) -> None:
    with suppress(RuntimeError):  # raised if the install and the home are both read-only
        compiled.enable_caching()
        return
    _displaced[compiled] = None
    if folder := _private_folder():
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):
                compiled.enable_caching()
                _displaced[compiled] = folder
        finally:
            numba.config.CACHE_DIR = before


def _private_folder() -> Path | None:
    """A temporary folder that no other user can fill or swap, since what it holds is run."""
    if sys.platform == "win32":  # where a mode does not tell
        return None
    with suppress(OSError):
        folder = Path(gettempdir(), f"flowplan-kernels-{os.getuid()}")
        outer = folder.parent.stat()
        is_guarded = outer.st_mode & stat.S_ISVTX or not outer.st_mode & 0o022
        if is_guarded and outer.st_uid in (0, os.getuid()):
            folder.mkdir(mode=0o700, exist_ok=True)
            own = folder.lstat()
            if stat.S_ISDIR(own.st_mode) and own.st_uid == os.getuid() and not own.st_mode & 0o077:
                return folder
    return None


def inlined(function: _Function) -> _Function:
    """Let kernels call a function. From Python it stays the plain function that it is."""
    register_jitable(forceinline=True, error_model="numpy", _nrt=False)(function)
    return function


def called(function: _Function) -> _Function:
    """The same for a large function, which is compiled once however many places call it."""
    register_jitable(error_model="numpy", _nrt=False)(function)
    return function


def compile_notice(compiled: Any) -> str:
    """What to tell the user before a kernel is called, which is nothing if it is at hand."""
    cache, index = compiled.stats.cache_path, f"*{compiled.__name__}_{_DIGEST}*.nbi"
    if compiled.signatures or (cache and any(Path(cache).glob(index))):
        return ""
    notice = "Compiling the kernels. This takes up to a minute"
    if compiled not in _displaced and _SHIPPED is not None:
        return f"{notice} in each new container, since FLOWPLAN_KERNELS has none for its processor."
    if compiled not in _displaced:
        return f"{notice}, and only the first time."
    if folder := _displaced[compiled]:
        notice += f". Numba's folders are read-only, so the kernels are kept in {folder}."
    else:
        notice += " every time, since there is no safe folder to keep them in."
    return f"{notice} Set NUMBA_CACHE_DIR to a lasting folder that you can write to."
