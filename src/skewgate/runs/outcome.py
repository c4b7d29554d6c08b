"""Telling the user how a run ended."""

import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from skewgate.errors import SkewgateError
from skewgate.runs import terminal
from skewgate.runs.cluster import Cluster
from skewgate.runs.state import UNFINISHED
from skewgate.runs.traces import Cause, Trace, unfinished
from skewgate.study.findings import bullets, counted

TABLES = ("populations", "phenotypes", "thresholds", "diagnostics", "scores")
FINDINGS = ("findings", "contrasts", "responses", "response_rates", "polyfunctionality")
ATLAS_TABLES = ("tree", "names", "cuts", "controls", "types", "lineages", "samples")
MOST_REASONS = 10
OUTDATED = Path("outdated")


def begin(workflow: Any) -> Cluster | None:
    """Start with no word of earlier runs. On a cluster, first see that it will take the jobs."""
    shutil.rmtree(UNFINISHED, ignore_errors=True)
    terminal.hush(workflow)
    if workflow.local_exec:
        # It is meant for a cluster's queue. Each job leaves it a timer, which wakes the scheduler
        # every second for as long as others wait, so its cost grows with the square of the jobs.
        workflow.scheduler.job_rate_limiter = None
        return None
    try:
        return Cluster(workflow)
    except SkewgateError as error:
        sys.exit(str(error))


def discard(*paths: str) -> None:
    """Remove results that the study no longer asks for."""
    for path in paths:
        _remove(Path(path))


def report_success(workflow: Any) -> None:
    """Point to the results."""
    for path in _study_wide(workflow):
        _remove(OUTDATED / path)
    for folder in (*sorted(OUTDATED.glob("*/"), reverse=True), OUTDATED):
        with suppress(OSError):
            folder.rmdir()
    report = Path("report.html")
    print(f"Finished. See {report.absolute() if report.exists() else Path.cwd()}", file=sys.stderr)


def report_failure(workflow: Any, cluster: Cluster | None) -> None:
    """Name each failed job, and set aside study-wide results that lack its sample."""
    failures = unfinished()
    lines = [f"\n{counted(len(failures), 'job')} failed:" if failures else "\nThe run failed."]
    lines.append(
        bullets(
            f"{trace.name}: {failure.reason}\nLog: {Path(trace.log).absolute()}"
            for trace, failure in failures.items()
        )
    )
    if cluster and (reasons := cluster.reasons()):
        lines.append(f"The scheduler said:\n{bullets(reasons[:MOST_REASONS])}")
    causes = {failure.cause for trace, failure in failures.items() if _feeds_the_tables(trace)}
    if causes - {Cause.MACHINE}:
        lines.append(
            "That patient's later visits and the study's tables and report wait for this. To pass "
            "over a sample, write `yes` for it in an `exclude` column of the sheet."
        )
    if causes or not failures:
        lines += _set_aside(_study_wide(workflow))
    lines.append("Finished work is kept: run the same command to go on.\n")
    print("\n".join(filter(None, lines)), file=sys.stderr)


def _feeds_the_tables(trace: Trace) -> bool:
    return trace.key.startswith("samples/") and not trace.step.startswith("export")


def _study_wide(workflow: Any) -> list[Path]:
    """The existing outputs of the rules for the whole study."""
    rules = (rule for rule in workflow.rules if not rule.has_wildcards())
    return [Path(name) for rule in rules for name in rule.output if Path(name).exists()]


def _set_aside(stale: list[Path]) -> list[str]:
    for path in stale:
        try:
            (OUTDATED / path).parent.mkdir(parents=True, exist_ok=True)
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
