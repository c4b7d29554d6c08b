"""The records of releases that had no provenance.jsonl, and left them to Snakemake."""

import json
import shutil
from base64 import urlsafe_b64decode
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from skewgate.runs.checksums import Checksums
from skewgate.runs.plan_parts import STUDY
from skewgate.runs.provenance import Record
from skewgate.runs.state import STATE

_METADATA, _INCOMPLETE = Path(".snakemake/metadata"), Path(".snakemake/incomplete")
_BEGIN = STATE / "records-begin"  # an input of the first steps; without it those releases redo all


def old_records(results: Path, checksums: Checksums) -> Iterator[Record]:
    """Those of the jobs that finished, and whose outputs are all there."""
    incomplete = {name for name, _ in _files(results / _INCOMPLETE)}
    jobs: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
    for name, path in _files(results / _METADATA):
        with suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads(path.read_bytes())
            jobs[stored["rule"], stored["log"][0]][name] = stored
    for (step, log), outputs in jobs.items():
        newest = max(outputs.values(), key=lambda stored: stored.get("endtime") or 0)
        names = [name for name, own in outputs.items() if own["job_hash"] == newest["job_hash"]]
        made = {name: checksums.of(results / name) for name in names}
        if all(made.values()) and incomplete.isdisjoint(made):
            read = newest.get("input_checksums") or {}
            inputs = {
                name: read.get(name, "").removeprefix("sha256:") or checksums.of(results / name)
                for name in newest["input"]
                if name != str(_BEGIN)
            }
            part = "/".join(Path(log).parts[1:-1]) or STUDY
            asked = ("log", "starttime", "endtime", "software_stack_hash")
            more = {key: newest.get(key) for key in asked}
            yield Record(step, part, newest["params"], inputs, made, release="", snakemake=more)


def forget(results: Path) -> None:
    """Once they have been taken over, they could only go stale."""
    for folder in (_METADATA, _INCOMPLETE):
        shutil.rmtree(results / folder, ignore_errors=True)
    (results / _BEGIN).unlink(missing_ok=True)


def _files(folder: Path) -> Iterator[tuple[str, Path]]:
    """Snakemake names each by its output's path in base 64, cut into folders where it is long."""
    for path in folder.rglob("*"):
        if path.is_file():
            with suppress(ValueError):
                parts = (part.removeprefix("@") for part in path.relative_to(folder).parts)
                yield urlsafe_b64decode("".join(parts)).decode(), path
