"""What a whole study will take, in processor time and on disk."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from skewgate.runs.plan import workload
from skewgate.runs.progress import duration
from skewgate.runs.resources import study_bytes, study_seconds
from skewgate.study.review import Study


def describe(study: Study) -> str:
    """One line for `check`."""
    works = [workload(study, visit) for visit in study.visits]
    seconds = study_seconds(works, study.atlas is not None)
    return (
        f"A whole run takes about {duration(seconds)} of one core's time, "
        f"and {_size(_bytes(study))} of disk."
    )


def disk_warnings(study: Study) -> list[str]:
    """A warning if what is still to be written would not fit."""
    results, needed = study.results, _bytes(study)
    with suppress(OSError):
        existing = next(folder for folder in (results, *results.parents) if folder.exists())
        free = shutil.disk_usage(existing).free
        if needed > free and (needed := needed - _written(results)) > free:
            return [
                f"The results need about {_size(needed)} more, and the disk of {results} has "
                f"{_size(free)} free. Free some space, or set `results` to another disk."
            ]
    return []


def _bytes(study: Study) -> float:
    works = [workload(study, visit) for visit in study.visits]
    needed = study_bytes(works, "anndata" in study.settings.exports)
    if "fcs" in study.settings.exports:  # each file again
        sources = {part.path for visit in study.visits for part in visit.sample.parts}
        needed += sum(map(os.path.getsize, filter(os.path.isfile, sources)))
    return needed


def _written(results: Path) -> int:
    files = (path for name in ("samples", "atlas") for path in (results / name).rglob("*"))
    return sum(path.lstat().st_size for path in files)


def _size(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"
