"""The private files of a run. They sit with Snakemake's own, inside the results folder."""

from pathlib import Path

from skewgate.errors import SkewgateError

STATE = Path(".snakemake/skewgate")
PLAN = STATE / "plan.sqlite"
CHECKSUMS = STATE / "checksums.json"
RUN_LOCK = STATE / "run.lock"
JOBS_LOCK = STATE / "jobs.lock"
UNFINISHED = STATE / "unfinished"
SPARE_CACHE = STATE / "cache"  # for compiled code, where the usual place is full or read-only
# Dated from when Snakemake's records of the settings begin. Results that are older are redone.
RECORDS_BEGIN = STATE / "records-begin"


def make_state_folder(results: Path) -> None:
    """Create the results folder, with its place for these files."""
    try:
        (results / STATE).mkdir(parents=True, exist_ok=True)
        if not (results / RECORDS_BEGIN).exists():
            (results / RECORDS_BEGIN).touch()
    except OSError as error:
        raise SkewgateError(
            f"{results}: cannot be written to ({error.strerror}). Check the disk's free space "
            "and the folder's permissions, or set `results` in the study file."
        ) from None
