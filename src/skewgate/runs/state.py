"""A run's own files in the results folder. Those that sit with Snakemake's may be deleted."""

import os
from pathlib import Path

from skewgate.errors import SkewgateError

PROVENANCE = Path("provenance.jsonl")
OUTDATED = Path("outdated")
EARLIER = Path("earlier")  # whole results of earlier releases, which no run deletes

STATE = Path(".snakemake/skewgate")
PLAN = STATE / "plan.sqlite"
CHECKSUMS = STATE / "signatures.json"
RUN_LOCK = STATE / "run.lock"
JOBS_LOCK = STATE / "jobs.lock"
UNFINISHED = STATE / "unfinished"
SPARE_CACHE = STATE / "cache"  # for compiled code, where the usual place is full or read-only


def make_state_folder(results: Path) -> None:
    """Create the results folder, with its place for these files."""
    try:
        (results / STATE).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(results, error.strerror) from None


def is_writable(results: Path) -> bool:
    """Whether a run could keep its files there, in folders that it may have to make."""

    def nearest(path: Path) -> Path:
        return next(folder for folder in (path, *path.parents) if os.path.exists(folder))

    places = (results, results / STATE.parent, results / STATE)
    return all(os.access(nearest(place.absolute()), os.W_OK) for place in places)


def unwritable(results: Path, reason: str | None) -> SkewgateError:
    """The error for a results folder that cannot be written to."""
    return SkewgateError(
        f"{results}: cannot be written to ({reason}). Check the disk's free space "
        "and the folder's permissions, or set `results` in the study file."
    )
