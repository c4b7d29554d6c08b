"""Telling the user how a run ended."""

import csv
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from skewgate.errors import SkewgateError
from skewgate.runs import terminal
from skewgate.runs.cluster import Cluster
from skewgate.runs.compatibility import untested
from skewgate.runs.keeper import Keeper
from skewgate.runs.lookup import Plan
from skewgate.runs.state import OUTDATED, UNFINISHED
from skewgate.runs.traces import Cause, Trace, unfinished
from skewgate.study.findings import bullets, counted, listed

TABLES = ("populations", "phenotypes", "thresholds", "diagnostics", "scores")
FINDINGS = ("findings", "contrasts", "responses", "response_rates", "polyfunctionality")
ATLAS_TABLES = ("tree", "names", "cuts", "controls", "types", "lineages", "samples")
MOST_REASONS = 10
WARNINGS = "warnings.tsv"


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
    except (AttributeError, ImportError, TypeError) as error:
        name = workflow.executor_plugin.name
        sys.exit(str(untested(f"snakemake-executor-plugin-{name}", error)))
    except SkewgateError as error:
        sys.exit(str(error))


def report_success(keeper: Keeper, of_study: list[str]) -> None:
    """Point to the results, and end with all that should make one doubt them."""
    results, lines = keeper.results, []
    if kept := keeper.kept_fits():
        releases = listed(sorted({record.release for record in kept}))
        lines.append(
            f"In use: {counted(len(kept), 'fit')} of skewgate {releases}. "
            "`--forcerun prepare fit` fits every sample anew."
        )
    if keeper.copy:
        lines.append(f"The results from before the upgrade are in {results / keeper.copy}.")
    if (results / OUTDATED).is_dir():
        lines.append(f"What is no longer current is in {results / OUTDATED}, which may be deleted.")
    if warnings := _warnings(results, of_study):
        more = len(warnings) - MOST_REASONS
        shown = warnings[:MOST_REASONS] + [f"and {more:,} more, in the report"] * (more > 0)
        lines.append(f"Warnings:\n{bullets(shown)}")
    report = results / "report.html"
    ending = f" with {counted(len(warnings), 'warning')}" if warnings else ""
    lines.append(f"Finished{ending}. See {report if report.exists() else results}")
    print("\n".join(lines), file=sys.stderr)


def report_failure(plan: Plan) -> None:
    """Name each failed job, with its cure."""
    failures = unfinished()
    lines = [f"\n{counted(len(failures), 'job')} failed:" if failures else "\nThe run failed."]
    lines.append(
        bullets(
            f"{trace.name}: {failure.reason}\nLog: {Path(trace.log).absolute()}"
            for trace, failure in failures.items()
        )
    )
    if plan.cluster and (reasons := plan.cluster.reasons()):
        lines.append(f"The scheduler said:\n{bullets(reasons[:MOST_REASONS])}")
    causes = {failure.cause for trace, failure in failures.items() if _feeds_the_tables(trace)}
    if causes - {Cause.MACHINE}:
        lines.append(
            "That patient's later visits and the study's tables and report wait for this. To pass "
            "over a sample, write `yes` for it in an `exclude` column of the sheet."
        )
    if plan.keeper and plan.keeper.kept_fits() and any(t.step == "gate" for t in failures):
        lines.append("If a fit of an earlier release is the cause, add `--forcerun prepare fit`.")
    if (OUTDATED / "report.html").exists():
        lines.append(f"The earlier tables and report are now in {OUTDATED.absolute()}.")
    lines.append("Finished work is kept: run the same command to go on.\n")
    print("\n".join(filter(None, lines)), file=sys.stderr)


def _feeds_the_tables(trace: Trace) -> bool:
    return trace.key.startswith("samples/") and not trace.step.startswith("export")


def _warnings(results: Path, of_study: list[str]) -> list[str]:
    """The report's, the worst first, after those of the study that the report does not repeat."""
    rows = []
    with suppress(OSError), (results / WARNINGS).open(encoding="utf-8", newline="") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    said = []
    for row in rows:
        samples = int(row["samples"] or 0)
        one = f"patient {row['patient']}, time {row['time']}"
        where = f" ({one if samples == 1 else counted(samples, 'sample')})" if samples else ""
        said.append(f"{row['kind']}{where}: {row['message']}")

    def is_repeated(text: str) -> bool:
        plain = text.replace("`", "")  # the report does not quote a contrast's name
        return any(row["message"].replace("`", "") in plain for row in rows)

    return [text for text in of_study if not is_repeated(text)] + said
