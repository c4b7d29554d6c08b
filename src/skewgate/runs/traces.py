"""The notes by which unfinished jobs tell the run what became of them."""

import hashlib
import json
from contextlib import suppress
from enum import StrEnum, auto
from pathlib import Path
from typing import NamedTuple

from skewgate.runs.state import UNFINISHED


class Cause(StrEnum):
    """Where the cure of a failure lies."""

    INPUT = auto()
    MACHINE = auto()  # memory, time, the disk or a signal
    SKEWGATE = auto()


class Failure(NamedTuple):
    """Why a job has not finished."""

    cause: Cause
    reason: str


STOPPED = Failure(
    Cause.MACHINE, "ended without a message: it was stopped, or ran out of memory or time."
)


class Trace(NamedTuple):
    """A note that a job leaves when it starts and takes back when it succeeds."""

    step: str
    key: str  # of the job's part of the plan
    subject: str  # the sample or the patient, as messages call it
    log: str

    @property
    def name(self) -> str:
        """How messages call the job."""
        return f"{self.step} ({self.subject})" if self.subject else self.step

    def record(self, failure: Failure) -> None:
        """Say why the job has not finished."""
        with suppress(OSError):
            UNFINISHED.mkdir(exist_ok=True)
            self._path().write_text(json.dumps([self, failure]))

    def erase(self) -> None:
        """The job has finished."""
        self._path().unlink(missing_ok=True)

    def _path(self) -> Path:
        return _note_of(self.log)


def is_unfinished(log: str) -> bool:
    """Whether the job of this log has started in this run, and not succeeded."""
    return _note_of(str(log)).exists()


def _note_of(log: str) -> Path:
    return UNFINISHED / hashlib.sha256(log.encode()).hexdigest()


def unfinished() -> dict[Trace, Failure]:
    """The jobs that started in this run and did not succeed, in the order of their logs."""
    found = {}
    for path in UNFINISHED.glob("*"):
        with suppress(OSError, ValueError):
            trace, (cause, reason) = json.loads(path.read_bytes())
            found[Trace(*trace)] = Failure(Cause(cause), reason)
    # A fit reads the user's file too, and need not repeat what `prepare` says of it.
    said = {(trace.key, failure) for trace, failure in found.items() if trace.step == "prepare"}
    return {
        trace: found[trace]
        for trace in sorted(found, key=lambda trace: trace.log)
        if trace.step == "prepare" or (trace.key, found[trace]) not in said
    }
