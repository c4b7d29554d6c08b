"""Telling the user how a run ended."""

import hashlib
import json
import logging
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from skewgate.runs.state import UNFINISHED
from skewgate.study.findings import bullets, counted

TABLES = ("populations", "phenotypes", "thresholds", "contrasts", "diagnostics", "scores")
STUDY_WIDE = (*(f"{table}.tsv" for table in TABLES), "counts.tsv", "report.html", "figures")
OUTDATED = Path("outdated")
STOPPED = "ended without a message: it was stopped, or ran out of memory or time."
INTERRUPTED = "was interrupted."
_CHATTER = ("Select jobs", "Execute ", "Finished jobid", "RuleException")


class Trace:
    """A note that a job leaves when it starts and takes back when it succeeds."""

    def __init__(self, step: str, sample: str, log: Path) -> None:
        self.name = f"{step} ({sample})" if sample else step
        self._facts = {"name": self.name, "step": step, "sample": sample, "log": str(log)}
        self._path = UNFINISHED / hashlib.sha256(bytes(log)).hexdigest()

    def record(self, reason: str) -> None:
        """Say why the job has not finished."""
        with suppress(OSError):
            UNFINISHED.mkdir(exist_ok=True)
            self._path.write_text(json.dumps({**self._facts, "reason": reason}))

    def erase(self) -> None:
        """The job has finished."""
        self._path.unlink(missing_ok=True)


def begin(workflow: Any) -> None:
    """Start with no word of earlier runs. Where rules are quiet, keep only the count of steps."""
    shutil.rmtree(UNFINISHED, ignore_errors=True)
    if not workflow.local_exec:
        _refuse_unsafe([Path.cwd(), Path(workflow.workdir_init), *workflow.configfiles])
    if any(kind.name == "RULES" for kind in workflow.output_settings.quiet or ()):
        logging.getLogger("snakemake.logging").addFilter(
            lambda record: not str(record.msg).startswith(_CHATTER)
        )


def report_success() -> None:
    """Point to the results."""
    for name in STUDY_WIDE:
        if Path(name).exists():
            _remove(OUTDATED / name)
    with suppress(OSError):
        OUTDATED.rmdir()
    report = Path("report.html")
    print(f"Finished. See {report.absolute() if report.exists() else Path.cwd()}", file=sys.stderr)


def report_failure() -> None:
    """Name each failed job, and set aside study-wide results that lack its sample."""
    failures = []
    for path in UNFINISHED.glob("*"):
        with suppress(OSError, ValueError):
            failures.append(json.loads(path.read_bytes()))
    failures.sort(key=lambda failure: failure["log"])
    lines = [f"\n{counted(len(failures), 'job')} failed:" if failures else "\nThe run failed."]
    lines.append(
        bullets(
            f"{failure['name']}: {failure['reason']}\nLog: {Path(failure['log']).absolute()}"
            for failure in failures
        )
    )
    if any(map(_blames_the_sample, failures)):
        lines.append(
            "That patient's later visits and the study's tables and report wait for this. To pass "
            "over a sample, write `yes` for it in an `exclude` column of the sheet."
        )
    if not failures or any(_feeds_the_tables(failure) for failure in failures):
        lines += _set_aside()
    lines.append("Finished work is kept: run the same command to go on.\n")
    print("\n".join(filter(None, lines)), file=sys.stderr)


def _refuse_unsafe(paths: list[Path]) -> None:
    for path in paths:
        if set(str(path)) & set('$`"\\'):
            sys.exit(
                f'{path}: a cluster run cannot use a path with $, `, " or a backslash, because '
                "Snakemake passes it to the scheduler through a shell. Rename the folder."
            )


def _feeds_the_tables(failure: dict[str, str]) -> bool:
    return bool(failure["sample"]) and not failure["step"].startswith("export")


def _blames_the_sample(failure: dict[str, str]) -> bool:
    of_the_machine = (STOPPED, INTERRUPTED, "could not be written", "out of memory")
    return _feeds_the_tables(failure) and not any(x in failure["reason"] for x in of_the_machine)


def _set_aside() -> list[str]:
    stale = [Path(name) for name in STUDY_WIDE if Path(name).exists()]
    for path in stale:
        try:
            OUTDATED.mkdir(exist_ok=True)
            _remove(OUTDATED / path)
            path.rename(OUTDATED / path)
        except OSError:
            return ["The tables and the report in the results folder are from an earlier run."]
    return [f"The earlier tables and report are now in {OUTDATED.absolute()}."] if stale else []


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
