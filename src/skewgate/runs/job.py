"""The process that runs jobs: `python -m skewgate.runs.job STEP PART name=path ...`.

The command line holds only the step's name, the key of its part of the plan, and paths inside the
results. All that a user typed comes from that part, so none of it passes through a shell.
"""

import gc
import io
import json
import os
import sys
import traceback
import warnings
from contextlib import redirect_stderr, suppress
from pathlib import Path
from typing import Any, TextIO

from skewgate.errors import MachineError, SkewgateError
from skewgate.runs import locks
from skewgate.runs.client import SUCCEEDED
from skewgate.runs.plan_parts import StoredParts
from skewgate.runs.sources import as_planned
from skewgate.runs.state import PLAN, SPARE_CACHE
from skewgate.runs.traces import STOPPED, Cause, Failure, Trace
from skewgate.runs.usage import Usage, peak_mb

BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
OBJECTS_BETWEEN_COLLECTIONS = 100_000  # at the default, imports spend a fifth of their time on it
READY = b"r"  # follows SUCCEEDED, from a worker that will take another job
WORKER_MB = 600  # less than any job asks for, so that no worker holds another job's room


class Transcript(io.TextIOBase):
    """Copies each line to the job's log, and to the terminal behind the job's name."""

    def __init__(self, log: Path, terminal: TextIO, name: str) -> None:
        self._log, self._terminal, self._name = log, terminal, name
        self._pending = ""

    def write(self, text: str) -> int:
        *lines, self._pending = (self._pending + text).split("\n")
        for line in lines:
            # A full disk or a closed terminal must not hide the job's own outcome.
            with suppress(OSError), self._log.open("a", encoding="utf-8") as log:
                print(line, file=log)
            with suppress(OSError):
                self._terminal.write(f"{self._name}: {line}\n")
                self._terminal.flush()
        return len(text)


def main() -> None:
    """Run the job on the command line or, as a worker, those that arrive on standard input."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    # A threaded BLAS adds up in another order, and results must not depend on the cores.
    os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))
    os.environ["SKEWGATE_SPARE_CACHE"] = str(SPARE_CACHE.absolute())
    locks.hold_as_job()
    succeeded = True
    if sys.argv[1:]:
        succeeded = run(*sys.argv[1:])
    else:
        with suppress(KeyboardInterrupt, ConnectionError):
            _work()
    gc.freeze()  # spares the exit a last collection
    sys.exit(0 if succeeded else 1)


def run(step: str, key: str, *pairs: str) -> bool:
    """Run the step, and leave word of how it ended. True if it succeeded."""
    usage = Usage()
    given = dict(pair.split("=", 1) for pair in pairs)
    part = StoredParts(PLAN)[key]
    log = Path(given.pop("log"))
    trace = Trace(step, key, part["name"], str(log))
    transcript: Any = Transcript(log, sys.stderr, trace.name)
    # catch_warnings makes each job's log show a warning that an earlier job has had.
    with redirect_stderr(transcript), warnings.catch_warnings():
        trace.record(STOPPED)
        print("started", file=sys.stderr)
        if failure := _attempt(step, part, given):
            trace.record(failure)
            print(failure.reason, file=sys.stderr)
            return False
    trace.erase()
    usage.write(log.with_suffix(".benchmark.tsv"))
    return True


def _work() -> None:
    """A worker ends after a failure, which may have left anything behind, or after a large job."""
    for line in sys.stdin.buffer:
        modules = len(sys.modules)
        if not run(*json.loads(line)):
            return
        is_large = peak_mb() > WORKER_MB
        os.write(sys.stdin.fileno(), SUCCEEDED + (b"" if is_large else READY))
        if is_large:
            return
        gc.collect()
        if len(sys.modules) > modules:
            gc.freeze()  # later collections pass over the libraries' objects


def _attempt(step: str, planned: dict[str, Any], given: dict[str, str]) -> Failure | None:
    """Why the step failed, if it did."""
    if planned.get("fault"):
        return Failure(Cause.INPUT, planned["fault"])
    job = planned["jobs"][step]
    threads = given.pop("threads", None)
    files = job["files"] | {name: path or job["files"].get(name) for name, path in given.items()}
    paths = {name: Path(path) if path else None for name, path in files.items()}
    try:
        from skewgate import steps  # only now, since BLAS reads its variables once

        extra = {"threads": int(threads)} if threads else {}
        with as_planned(job.get("sources", {})):
            getattr(steps, step)(**paths, **job["arguments"], **extra)
    except SkewgateError as error:
        cause = Cause.MACHINE if isinstance(error, MachineError) else Cause.INPUT
        return Failure(cause, str(error))
    except MemoryError:
        cure = "Give it more, or run fewer jobs at once with --cores."
        return Failure(Cause.MACHINE, f"ran out of memory. {cure}")
    except KeyboardInterrupt:
        return Failure(Cause.MACHINE, "was interrupted.")
    except Exception as error:
        traceback.print_exc()
        from skewgate.runs.compatibility import is_numbas, untested

        if is_numbas(error):
            return Failure(Cause.MACHINE, str(untested("numba", repr(error)[:200])))
        reason = f"hit a fault in skewgate itself ({error!r}). Please report it, with the log."
        return Failure(Cause.SKEWGATE, reason)
    return None


if __name__ == "__main__":
    main()
