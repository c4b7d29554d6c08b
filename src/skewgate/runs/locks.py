"""One run at a time in a results folder. The locks die with their process, so none goes stale."""

import fcntl
import os
import shutil
import sys
from pathlib import Path

from skewgate.errors import SkewgateError
from skewgate.runs.state import JOBS_LOCK, RUN_LOCK


def claim(results: Path) -> None:
    """Hold the folder until this process ends, and clear the lock of a run that was killed."""
    try:
        _lock(results / RUN_LOCK, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise SkewgateError(
            f"{results}: another run of this study is still going. "
            "Wait for it to end, or stop it, then run again."
        ) from None
    except OSError:
        return  # This file system has no locks, so Snakemake's own must stay in charge.
    try:
        jobs = _lock(results / JOBS_LOCK, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print("Waiting for the jobs that an interrupted run left going.", file=sys.stderr)
        jobs = _lock(results / JOBS_LOCK, fcntl.LOCK_EX)
    os.close(jobs)
    shutil.rmtree(results / ".snakemake" / "locks", ignore_errors=True)


def hold_as_job() -> None:
    """Make a later run wait for this job, should the job outlive the run that started it."""
    try:
        _lock(JOBS_LOCK, fcntl.LOCK_SH)
    except OSError:
        return  # no locks on this file system


def _lock(path: Path, operation: int) -> int:
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, operation)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor
