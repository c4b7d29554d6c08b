"""Making sure that the user's files which a job reads are those that the run planned with."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from skewgate.errors import MachineError
from skewgate.runs.checksums import signature
from skewgate.storage.files import checksum


@contextmanager
def as_planned(sources: Mapping[str, Sequence[str]]) -> Iterator[None]:
    """Fail unless each file is, from start to end, that of its planned checksum and signature."""
    before = {name: signature(Path(name)) for name in sources}
    for name, (digest, planned) in sources.items():
        # Another machine may see other dates, and a file may have been put back by now.
        if before[name] != planned and _checksum(Path(name)) != digest:
            raise _changed(name)
    try:
        yield
    finally:  # a file that is half copied makes the step fail too, for a reason that would mislead
        for name, seen in before.items():
            if signature(Path(name)) != seen:
                raise _changed(name)


def _checksum(path: Path) -> str:
    try:
        return checksum(path)
    except OSError:
        return ""


def _changed(name: str) -> MachineError:
    return MachineError(
        f"{name} changed during the run, so nothing was kept from it. "
        "See that it is the right file, then run again."
    )
