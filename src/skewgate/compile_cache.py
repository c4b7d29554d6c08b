"""Where compiled code is kept between processes. A cache that fails costs time and nothing else.

It takes the place of numba's own, which misses edits to the functions that one calls, numbers its
files through an index that two kinds of processor can race for, and fails on a damaged file.
"""

import ast
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba

SPARE_FOLDER = "SKEWGATE_SPARE_CACHE"  # the workflow names a place in the results
_TOOLS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)
_DIGEST_BYTES = 32
_CURE = "Free some space there, or set NUMBA_CACHE_DIR to a folder that can be written."
_UNTESTED = (
    f"Compiled code cannot be kept with numba {numba.__version__}, so every run compiles it again. "
    "Install skewgate again with pip, which then chooses a release that was tested."
)


def cached(dispatcher: Any) -> Any:
    """Keep the machine code of this `numba.njit` function, and compile it in one process only."""
    try:
        compiler_lock = numba.core.compiler_lock.global_compiler_lock
        compile_or_load, _, store = (
            dispatcher.compile,
            dispatcher._cache,
            _Store(dispatcher.py_func),
        )
    except AttributeError:
        _say(_UNTESTED)
        return dispatcher

    def compile_once(signature: Any) -> Any:
        with compiler_lock, store.locks:
            return compile_or_load(signature)

    dispatcher._cache, dispatcher.compile = store, compile_once
    return dispatcher


def folders() -> list[Path]:
    """The places for compiled code, best first."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    first = os.environ.get("NUMBA_CACHE_DIR") or home
    parents = dict.fromkeys(filter(None, (first, os.environ.get(SPARE_FOLDER))))
    return [Path(parent, "skewgate", "compiled") for parent in parents]


def sources(module: str) -> dict[str, bytes]:
    """The digests of a module and of all that it imports from its package, however indirectly."""
    package = module.partition(".")[0]
    root = Path(sys.modules[package].__file__ or "").parent
    found: dict[str, bytes] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in found and (source := _read_module(root, name)):
            found[name] = source[0]
            pending += (other for other in source[1] if other.startswith(f"{package}."))
    return dict(sorted(found.items()))


def _or_without_cache(method: Callable[..., Any]) -> Callable[..., Any]:
    """Where a private part of numba is gone or has changed, the code is compiled anew."""

    def guarded(*arguments: Any) -> Any:
        try:
            return method(*arguments)
        except (AttributeError, TypeError):
            return _say(_UNTESTED)

    return guarded


class _Store:
    """One function's files: one for each signature, processor and state of the sources."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._dumps = numba.core.serialize.dumps
        enclosed = self._dumps([cell.cell_contents for cell in function.__closure__ or ()])
        # Read at import, since the files may be edited before the function's first call.
        self._identity = [*_TOOLS, function.__qualname__, enclosed, sources(function.__module__)]
        self.cache_path = str(folders()[0])
        self.locks = ExitStack()

    @_or_without_cache
    def load_overload(self, signature: Any, context: Any) -> Any:
        """The stored code. After None the caller compiles, while other processes wait for it."""
        context.refresh()
        paths = self._paths(signature, context.codegen())
        if (payload := _load(paths)) is None:
            self._lock(paths)
            payload = _load(paths)
        if payload is None:
            _say(
                "Compiling the sampler for this processor. That takes up to a minute, and only "
                f"once: the code is kept in {paths[0].parent}."
            )
            return None
        return numba.core.compiler.CompileResult._rebuild(context, *payload)

    @_or_without_cache
    def save_overload(self, signature: Any, result: Any) -> None:
        """Store the code in the first place that has room for it."""
        if result.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        payload = self._dumps(result._reduce())
        for path in self._paths(signature, result.codegen):
            partial = path.with_name(f".partial.{uuid.uuid4().hex}")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(hashlib.sha256(payload).digest() + payload)
                partial.replace(path)
                return
            except OSError as error:
                _say(f"{path.parent}: cannot keep the compiled code ({error.strerror}). {_CURE}")
                with suppress(OSError):
                    partial.unlink()

    def flush(self) -> None:
        """numba asks for this before it recompiles. The files' names keep them from going stale."""

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        key = repr([self._identity, signature, codegen.magic_tuple()])
        name = f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"
        return [folder / name for folder in folders()]

    def _lock(self, paths: list[Path]) -> None:
        """The lock only saves time, so a file system without locks does without."""
        for path in paths:
            with suppress(ImportError, OSError):
                import fcntl

                path.parent.mkdir(parents=True, exist_ok=True)
                lock = self.locks.enter_context(path.with_name(f"{path.name}.lock").open("a"))
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    _say("Waiting for another job, which is compiling the sampler.")
                    fcntl.flock(lock, fcntl.LOCK_EX)
                return


def _load(paths: list[Path]) -> Any:
    for path in paths:
        with suppress(OSError):
            stored = path.read_bytes()
            digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if hashlib.sha256(payload).digest() == digest:
                return pickle.loads(payload)
            _say(f"{path.parent}: some of the compiled code is damaged, and is being replaced.")
    return None


@cache
def _read_module(root: Path, name: str) -> tuple[bytes, list[str]] | None:
    path = root.joinpath(*name.split(".")[1:])
    for candidate in (path.with_suffix(".py"), path / "__init__.py"):
        if candidate.is_file():
            text = candidate.read_bytes()
            return hashlib.sha256(text).digest(), list(_imports(ast.parse(text).body))
    return None


def _imports(statements: list[ast.stmt]) -> Iterator[str]:
    """Compiled code cannot import, so only a module's top level counts."""
    for statement in statements:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            yield statement.module or ""
            yield from (f"{statement.module}.{alias.name}" for alias in statement.names)
        elif isinstance(statement, ast.If | ast.Try):
            yield from _imports(statement.body + statement.orelse)


@cache
def _say(message: str) -> None:
    print(message, file=sys.stderr)
