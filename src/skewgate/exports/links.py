"""One file under two names. With an atlas, a sample's export there holds all that its other has."""

import os
from pathlib import Path


def link(target: Path, output: Path) -> bool:
    """Make `output` a relative link, which moves with the results. False where a disk has none."""
    try:
        output.unlink(missing_ok=True)
        output.symlink_to(os.path.relpath(target.resolve(), output.parent.resolve()))
    except OSError:
        return False
    return True
