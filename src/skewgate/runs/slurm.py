"""What Snakemake's SLURM plugin needs so as not to hang, and a trial of its submissions."""

import asyncio
import os
import shlex
import shutil
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import snakemake_executor_plugin_slurm as plugin
from snakemake_executor_plugin_slurm.job_status_query import get_min_job_age
from snakemake_executor_plugin_slurm.submit_string import get_submit_command
from snakemake_executor_plugin_slurm.utils import get_job_wildcards, set_gres_string
from snakemake_executor_plugin_slurm.validation import validate_slurm_extra
from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from skewgate.errors import SkewgateError

SIZES = ("mem_mb", "runtime", "_cores")
PLACES = ("slurm_account", "slurm_partition", "slurm_extra", "qos", "constraint", "clusters")
ANSWER_SECONDS = 60
CHECKS_WHILE_REMEMBERED = 3  # the plugin trusts squeue only if MinJobAge spans this many checks
_CURE = (
    "Nothing was submitted. Name the account and the partition with `--default-resources lane=1 "
    "slurm_account=NAME slurm_partition=NAME`, or ask for less with --max-threads or "
    "--set-resources."
)


def mend(executor: Any) -> None:
    """Do without the accounting tools where they are absent, and report every failed submission."""
    if not shutil.which("sbatch"):
        raise SkewgateError("sbatch is not on the PATH. Start the run on the cluster's login node.")
    has_accounting = _refusal("sacct --noheader --allocations --starttime now") is None
    if not has_accounting:
        _follow_with_squeue(executor.workflow.executor_settings)
    if executor.workflow.executor_settings.status_command == "squeue":
        _check_while_remembered(executor)
    _find_accounts(executor, has_accounting)
    _report_failed_submissions(executor)
    _keep_batches_together(executor)
    # The wildcards name the folder of a job's log, and SLURM would read an id's % as a pattern.
    plugin.get_job_wildcards = lambda job: get_job_wildcards(job).replace("%", "_")


def try_submissions(executor: Any, jobs: Iterable[Any]) -> None:
    """Have SLURM judge, without queueing them, the largest jobs of each account and partition."""
    alike = defaultdict(list)
    for job in jobs:
        alike[tuple(job.resources.get(name) for name in PLACES)].append(job)
    largest = {
        max(group, key=lambda job: job.resources.get(size) or 0)
        for group in alike.values()
        for size in SIZES
    }
    for job in largest:
        try:
            refusal = _refusal(_trial_command(executor, job))
        except (WorkflowError, OSError) as error:
            refusal = str(error).strip()
        if refusal is not None:
            memory, minutes, cores = (job.resources.get(size) for size in SIZES)
            raise SkewgateError(
                f"SLURM refuses this study's jobs (tried: cores={cores}, mem_mb={memory}, "
                f"runtime={minutes}):\n  {refusal}\n{_CURE}"
            )


def _trial_command(executor: Any, job: Any) -> str:
    validate_slurm_extra(job)
    parts = {
        "run_uuid": "skewgate-trial",
        "slurm_logfile": os.devnull,
        "comment_str": "trial",
        "account": next(executor.get_account_arg(job)),
        "partition": executor.get_partition_arg(job),
        "workdir": executor.workflow.workdir_init,
    }
    command = get_submit_command(job, parts, executor.workflow.executor_settings)
    return f"{command}{set_gres_string(job)} --test-only --wrap=true"


def _find_accounts(executor: Any, has_accounting: bool) -> None:
    validated = executor.get_account_arg
    may_guess = has_accounting and not executor.workflow.executor_settings.no_account

    def account(job: Any) -> Iterator[str]:
        named = str(job.resources.get("slurm_account") or "").replace(",", " ").split()
        if (named or may_guess) and shutil.which("sacctmgr") and shutil.which("sshare"):
            yield from validated(job)
        else:
            yield f" -A {shlex.quote(named[0])}" if named else ""  # for sbatch to judge

    executor.get_account_arg = account


def _report_failed_submissions(executor: Any) -> None:
    """The plugin's own handler reads `job.rule`, which a group lacks, and its thread dies."""
    submit = executor.run_job

    def submit_or_report(job: Any) -> None:
        try:
            submit(job)
        except Exception as error:
            reason = f"The job could not be submitted: {error.__context__ or error}"
            executor.report_job_error(SubmittedJobInfo(job), reason)

    executor.run_job = submit_or_report


def _keep_batches_together(executor: Any) -> None:
    """Unless the node is told of them, it starts a Snakemake and a worker for each member."""
    sizes = executor.workflow.group_settings.group_components
    if sizes:
        batches = shlex.join(["--group-components", *(f"{g}={n}" for g, n in sizes.items())])
        others = executor.additional_general_args()
        executor.additional_general_args = lambda: f"{batches} {others}"


def _check_while_remembered(executor: Any) -> None:
    """The plugin's pauses grow to three minutes, in which squeue could forget a finished job."""
    first = executor.workflow.executor_settings.init_seconds_before_status_checks
    longest = (CHECKS_WHILE_REMEMBERED - 1) * max(first, 1)
    executor.sleep = lambda: asyncio.sleep(
        min(executor.next_seconds_between_status_checks, longest)
    )


def _follow_with_squeue(settings: Any) -> None:
    """The plugin would ask a broken sacct for ever."""
    remembered = get_min_job_age()
    needed = CHECKS_WHILE_REMEMBERED * settings.init_seconds_before_status_checks
    if remembered is not None and remembered < needed:
        raise SkewgateError(
            f"sacct does not answer, and squeue forgets a finished job after {remembered} s, so "
            "the run could not tell when its jobs end. Add --slurm-init-seconds-before-status-"
            f"checks {max(remembered // CHECKS_WHILE_REMEMBERED, 1)}, or ask for a MinJobAge of "
            f"{needed} or more."
        )
    if settings.status_command != "squeue":
        print("sacct does not answer, so the jobs are followed with squeue.", file=sys.stderr)
        settings.status_command = "squeue"


def _refusal(command: str) -> str | None:
    """What a command said, if it failed. A shell reads it, as one reads the plugin's own."""
    try:
        done = subprocess.run(
            command,
            shell=True,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=ANSWER_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return f"{command.split()[0]} gave no answer in {ANSWER_SECONDS} s."
    return (done.stderr or done.stdout).strip() if done.returncode else None
