"""The folder `outdated`, where a result waits until it is replaced or is current again."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from skewgate.errors import MachineError
from skewgate.runs.state import OUTDATED, PROVENANCE

ALTERED = OUTDATED / "altered"  # no run deletes these, for they may hold a person's edits
_NOTE = OUTDATED / "README.txt"
_NOTE_TEXT = """Nothing in this folder is a current result of the study.
A run puts here what it is about to replace, and what the study no longer asks for.
It brings a result back if the study is changed back. The folder may be deleted at any time.
"""


def set_aside(results: Path, names: Iterable[str], folder: Path = OUTDATED) -> list[str]:
    """Move those of these outputs that exist, and return them."""
    moved = [name for name in sorted(names) if _is_inside(name) and os.path.lexists(results / name)]
    for name in moved:
        move(results / name, results / folder / name)
        _prune(results, Path(name).parent)
    if moved:
        with suppress(OSError):
            (results / _NOTE).write_text(_NOTE_TEXT, encoding="utf-8")
    return moved


def move(source: Path, target: Path) -> None:
    """Over whatever is there."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        remove(target)
        shutil.move(source, target)
    except OSError as error:
        raise MachineError(
            f"{source}: could not be moved to {target} ({error.strerror or error}). Close any "
            "program that has it open, and check the folder's permissions. Then run again."
        ) from None


def drop_replaced(results: Path, names: Iterable[str]) -> None:
    """Delete the earlier copies of outputs that have been made anew."""
    for name in filter(_is_inside, names):
        if os.path.lexists(results / OUTDATED / name) and os.path.exists(results / name):
            with suppress(OSError):
                remove(results / OUTDATED / name)


def tidy(results: Path) -> None:
    """Remove the folder's empty parts, and all of it once no result is left there."""
    top = results / OUTDATED
    for folder, _, _ in os.walk(top, topdown=False):
        with suppress(OSError):
            os.rmdir(folder)
    files = (path.relative_to(top) for path in top.rglob("[!.]*") if not path.is_dir())
    if all(path.parts[0] in (_NOTE.name, PROVENANCE.name, "logs") for path in files):
        shutil.rmtree(top, ignore_errors=True)


def remove(path: Path) -> None:
    """A file or a whole folder, if it exists."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _is_inside(name: str) -> bool:
    return not os.path.isabs(name) and os.pardir not in Path(name).parts


def _prune(results: Path, folder: Path) -> None:
    with suppress(OSError):
        for emptied in [folder, *folder.parents][:-1]:
            (results / emptied).rmdir()
