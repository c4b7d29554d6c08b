"""provenance.jsonl: what each result was made from. It travels with the results.

A line is a finished job, or a note on the folder as a whole. Later lines replace earlier ones.
"""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from skewgate.errors import MachineError
from skewgate.runs.state import OUTDATED, PROVENANCE
from skewgate.storage.files import atomic
from skewgate.version import VERSION


@dataclass(eq=False)
class Record:
    """A finished job. Its files are given by their paths in the results, with their checksums."""

    step: str
    part: str | None  # of the plan; None for a rule that the plan does not know
    params: list[str]
    inputs: dict[str, str]
    outputs: dict[str, str]
    release: str = VERSION
    kept: bool = False  # taken over from an earlier release, at the user's wish
    snakemake: dict[str, Any] = field(default_factory=dict)  # what else Snakemake asks of it


def as_params(values: Iterable[Any]) -> list[str]:
    """In the form in which Snakemake compares them."""
    return sorted(map(repr, values))


def planned_params(parts: Mapping[str, Any], step: str, part: str) -> list[str] | None:
    """None if the plan has no such job."""
    job = parts.get(part, {}).get("jobs", {}).get(step)
    return as_params(job["params"].values()) if job else None


class Provenance:
    """The records of one results folder. Only the run that holds the folder writes them."""

    def __init__(self, results: Path) -> None:
        self.results = results
        self.by_output: dict[str, Record] = {}
        self.release: dict[str, Any] | None = None  # of the last run
        self.upgrading_from = ""  # the copy of the earlier results, until the upgrade is finished
        self.begun: set[str] = set()  # outputs that a run set out to make, and did not
        self.is_stored = (results / PROVENANCE).is_file()
        for path in (results / OUTDATED / PROVENANCE, results / PROVENANCE):
            with suppress(OSError):
                for line in path.read_bytes().splitlines():
                    with suppress(ValueError, TypeError, KeyError):  # cut short by a crash
                        self._read(json.loads(line))

    def records(self) -> list[Record]:
        """Each job once."""
        return list(dict.fromkeys(self.by_output.values()))

    def add(self, record: Record) -> None:
        """Put it in the place of every record that shares an output with it."""
        for replaced in {self.by_output.get(name) for name in record.outputs}:
            for name in replaced.outputs if replaced else ():
                del self.by_output[name]
        self.by_output |= dict.fromkeys(record.outputs, record)
        self.begun.difference_update(record.outputs)

    def append(self, record: Record) -> None:
        """Add it, and store it at once, so that it survives a run that is killed."""
        self.add(record)
        path = self.results / PROVENANCE
        try:
            with path.open("a", encoding="utf-8") as file:
                file.write(f"{json.dumps(vars(record))}\n")
        except OSError as error:
            raise MachineError(f"{path}: could not be written ({error.strerror}).") from None

    def store(self, is_outdated: Mapping[Record, Any] = {}, folder: Path | None = None) -> None:
        """Write the file anew. The records of what has been set aside go where that is."""
        results = folder or self.results
        here, aside = [], []
        for record in self.records():
            if any(os.path.exists(results / name) for name in record.outputs):
                here.append(vars(record))
            elif any(os.path.exists(results / OUTDATED / name) for name in record.outputs):
                aside.append(vars(record))
            elif record not in is_outdated:  # the user has deleted what nothing needs for now
                here.append(vars(record))
        if aside:
            _write(results / OUTDATED / PROVENANCE, aside)
        else:
            (results / OUTDATED / PROVENANCE).unlink(missing_ok=True)
        notes = {"last_run": self.release, "upgrading_from": self.upgrading_from}
        _write(results / PROVENANCE, [*here, notes | {"begun": sorted(self.begun)}])

    def _read(self, line: dict[str, Any]) -> None:
        if "step" in line:
            known = {name: line[name] for name in Record.__dataclass_fields__}
            self.add(Record(**known))
        else:
            self.release, self.upgrading_from = line["last_run"], line["upgrading_from"]
            self.begun = set(line["begun"])


def _write(path: Path, lines: list[dict[str, Any]]) -> None:
    with atomic(path) as partial:
        partial.write_text("".join(f"{json.dumps(line)}\n" for line in lines), encoding="utf-8")
