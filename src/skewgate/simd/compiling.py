"""How the sampler's functions are compiled, and where the machine code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

_INNER: dict[str, Any] = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


@cache
def _cache_folder() -> str | None:
    # numba notices edits to a function's own file only, not to those it calls.
    sources = sorted(Path(__file__).parent.glob("*.py"))
    texts = (path.read_bytes() for path in sources)
    used = b"".join(text for text in texts if b"compiling" in text or b"NamedTuple" in text)
    version = hashlib.sha256(used).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), home):
        if parent:
            folder = Path(parent, "skewgate", version)
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return str(folder)
    return None


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    folder = _cache_folder()
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, folder or ""
    try:
        made: Any = numba.njit(cache=folder is not None, error_model="numpy", **options)(function)
    finally:
        config.CACHE_DIR = before
    if folder:
        made.compile = _one_at_a_time(Path(folder, f"{function.__name__}.lock"))(made.compile)
    return made


@contextmanager
def _one_at_a_time(path: Path) -> Iterator[None]:
    """Of jobs that start together, one compiles and the rest then load its code.

    The lock only saves time, so a file system without locks does without.
    """
    with ExitStack() as held:
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(held.enter_context(path.open("a")), fcntl.LOCK_EX)
        yield


def compiled(function: Callable[..., Any]) -> Any:
    """A function that Python calls."""
    return _cached(function, no_cfunc_wrapper=True)


def over_blocks(function: Callable[..., Any]) -> Any:
    """A loop over cells. It frees the interpreter and counts no references, so threads scale."""
    return _cached(function, nogil=True, _nrt=False, no_cfunc_wrapper=True)


def helper(function: Callable[..., Any]) -> Any:
    """A function that only compiled code calls, and that allocates nothing."""
    return numba.njit(**_INNER)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A helper on lanes, which must stay in registers."""
    return numba.njit(forceinline=True, **_INNER)(function)


class Random(np.random.Generator):
    """A generator that tells numba its type, which numba is slow to work out at every call."""

    _numba_type_ = numba.typeof(np.random.default_rng(0))

    def __init__(self, seed: int | list[int]) -> None:
        super().__init__(np.random.PCG64(seed))
