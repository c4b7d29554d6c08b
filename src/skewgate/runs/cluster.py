"""Making a cluster's executor keep finished work, say why a job failed, and never hang.

These adjust the executor that Snakemake has made. tests/workflow/test_cluster.py tries each one.
"""

from pathlib import Path
from typing import Any

from skewgate.errors import SkewgateError

_SBATCH_CALL = "\n    sbatch call:"  # a screenful, which follows the reason in the plugin's message


class Cluster:
    """The executor of a run that is not local, and what it has said of the failed jobs."""

    def __init__(self, workflow: Any) -> None:
        _refuse_unsafe([Path.cwd(), Path(workflow.workdir_init), *workflow.configfiles])
        self._workflow, self._executor = workflow, workflow.scheduler._executor
        self._reasons: dict[Any, str] = {}
        self._keep_finished_steps()
        self._keep_reasons()
        if workflow.executor_plugin.name == "slurm":
            from skewgate.runs import slurm

            slurm.mend(self._executor)
            slurm.try_submissions(self._executor, self._waiting())

    def reasons(self) -> list[str]:
        """What the scheduler said of the jobs that failed for good."""
        failed = self._workflow.scheduler.failed
        return sorted({reason for job, reason in self._reasons.items() if job in failed})

    def _waiting(self) -> set[Any]:
        dag = self._workflow.dag
        return {dag.get_job_group(job) or job for job in dag.needrun_jobs() if not job.is_local}

    def _keep_finished_steps(self) -> None:
        """When one step of a group fails, Snakemake deletes the outputs of them all.

        Ours appear whole or not at all, so they can stay, if those of earlier runs go first.
        """
        announce = self._executor.run_job_pre

        def clear_and_announce(job: Any) -> None:
            self._workflow.async_run(job.remove_existing_output())
            announce(job)

        self._executor.run_job_pre = clear_and_announce
        self._workflow.execution_settings.keep_incomplete = True

    def _keep_reasons(self) -> None:
        """Snakemake drops the executor's message for a job that is not in a group."""
        report = self._executor.report_job_error

        def keep_and_report(info: Any, msg: str | None = None, **more: Any) -> None:
            if msg:
                self._reasons[info.job] = msg.partition(_SBATCH_CALL)[0].strip()
            report(info, msg, **more)

        self._executor.report_job_error = keep_and_report


def _refuse_unsafe(paths: list[Path]) -> None:
    for path in paths:
        if set(str(path)) & set('$`"\\'):
            raise SkewgateError(
                f'{path}: a cluster run cannot use a path with $, `, " or a backslash, because '
                "Snakemake passes it to the scheduler through a shell. Rename the folder."
            )
