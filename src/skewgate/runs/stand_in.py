"""A stand-in for the results folder, where Snakemake may write and the results must not change."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path


def stand_in(results: Path, arrivals: Mapping[str, Path] = {}) -> Path:
    """A temporary folder of links to the results, with `arrivals` in their places."""
    folder = Path(tempfile.mkdtemp(prefix="skewgate-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    _link_contents(results, folder)
    for name, source in arrivals.items():
        for parent in reversed(Path(name).parents[:-1]):
            if (folder / parent).is_symlink():
                (folder / parent).unlink()
            if not (folder / parent).exists():
                (folder / parent).mkdir()
                _link_contents(results / parent, folder / parent)
        (folder / name).unlink(missing_ok=True)
        (folder / name).symlink_to(source)
    return folder


def _link_contents(source: Path, folder: Path) -> None:
    for name in os.listdir(source) if os.path.isdir(source) else ():
        if name != ".snakemake":
            (folder / name).symlink_to(source / name)
