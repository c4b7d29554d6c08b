"""Results of another release: saying so, keeping them whole, and offering their fits."""

import os
import shutil
import sys
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

from skewgate.errors import MachineError, SkewgateError
from skewgate.runs.provenance import Provenance
from skewgate.runs.state import EARLIER, PROVENANCE
from skewgate.study.findings import counted
from skewgate.version import ALGORITHM_VERSIONS, VERSION

KEEP_FITS, REFIT = "keep-fits", "refit"
# These take the room, and are only ever replaced whole, so two folders can share their bytes.
_SHARED = (".nc", ".gz", ".fcs", ".h5ad")


def this_release() -> dict[str, Any]:
    """All that an upgrade may change."""
    return {"version": VERSION, "algorithms": ALGORITHM_VERSIONS}


def chosen(overrides: dict[str, Any]) -> str | None:
    """Take the user's choice from among the `--config` keys."""
    choice = overrides.pop("upgrade", None)
    if choice not in (None, KEEP_FITS, REFIT):
        raise SkewgateError(f"--config upgrade={choice}: choose {KEEP_FITS} or {REFIT}.")
    return choice


def place_for_copy(results: Path) -> Path:
    """A new folder, relative to the results, named by today's date."""
    names = (f"{date.today()}{f'-{n}' if n > 1 else ''}" for n in count(1))
    return next(EARLIER / name for name in names if not (results / EARLIER / name).exists())


def notice(results: Path, copy: Path, refits: int, is_known: bool) -> str:
    """What is about to happen. `is_known` says that every result has its record."""
    maker = "another release of skewgate" if is_known else "a run that left no record here"
    lines = [
        f"{results} holds results of {maker}. This release ({VERSION}) computes "
        "some of them again, and the numbers may change.",
        f"The earlier results are kept whole, in {results / copy}.",
    ]
    if refits:
        lines.append(
            f"{counted(refits, 'sample')} would be fitted again. To go on with the stored fits "
            f"instead, run with `--config upgrade={KEEP_FITS}`, which also works after stopping "
            "this run."
        )
    return "\n".join(lines)


def nothing_to_keep(results: Path) -> str:
    """For a user who asks for the stored fits when no upgrade is under way."""
    said = f"No upgrade is under way, so `upgrade={KEEP_FITS}` changes nothing."
    if (results / EARLIER).is_dir():
        said += (
            f" To go on with fits that are in {results / EARLIER}, copy their dated folder "
            "elsewhere, and name the copy under `results`."
        )
    return said


def ask() -> str:
    """The choice of a user at a terminal. A run that nobody watches refits."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return REFIT
    while True:
        print("[k]eep the stored fits, [r]efit, or [q]uit? ", end="", file=sys.stderr, flush=True)
        try:
            answer = (sys.stdin.readline() or "q").strip()[:1].casefold()
        except KeyboardInterrupt:
            answer = "q"
        if answer == "q":
            raise SkewgateError("Nothing was changed.")
        if answer in ("k", "r"):
            return KEEP_FITS if answer == "k" else REFIT


def keep_copy(provenance: Provenance, copy: Path) -> None:
    """Copy the results with their records, whole or not at all."""
    results = provenance.results
    partial = results / EARLIER / ".partial"

    def left_out(folder: str, names: list[str]) -> list[str]:
        own = (EARLIER.name, PROVENANCE.name, ".snakemake") if Path(folder) == results else ()
        broken = [name for name in names if not os.path.exists(Path(folder, name))]
        return broken + [n for n in names if n in own or n.startswith((".checkpoint", ".partial"))]

    try:
        shutil.rmtree(partial, ignore_errors=True)
        shutil.copytree(results, partial, ignore=left_out, copy_function=link_or_copy)
        provenance.store(folder=partial)
        partial.rename(results / copy)
    except OSError as error:
        shutil.rmtree(partial, ignore_errors=True)
        reason = error.args[0][0][2] if isinstance(error, shutil.Error) else error.strerror
        raise MachineError(
            f"{results / copy}: the earlier results could not be copied there ({reason}), so "
            "nothing was changed. Free some space, or set `results` to a new folder."
        ) from None


def link_or_copy(source: str | Path, target: str | Path) -> None:
    """A large file takes no more room, where the file system has hard links."""
    if str(source).endswith(_SHARED):
        try:
            return os.link(os.path.realpath(source), target)
        except OSError:
            pass
    shutil.copy2(source, target)
