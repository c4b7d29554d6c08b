"""Snakemake's run, with the keeper before and after it and provenance.jsonl as its memory."""

import os
import sys
import time
from contextlib import suppress
from functools import partial
from typing import Any

import snakemake.io
import snakemake.jobs
import snakemake.workflow
from snakemake.persistence import RECORD_FORMAT_VERSION, MetadataRecord
from snakemake.persistence.file import FilePersistence

from skewgate.errors import SkewgateError
from skewgate.runs import outcome, terminal
from skewgate.runs.groups import FEWEST_PACKS
from skewgate.runs.keeper import Keeper
from skewgate.runs.lookup import part_key
from skewgate.runs.plan_parts import CONTENTS
from skewgate.runs.progress import Progress
from skewgate.runs.provenance import Record, as_params, planned_params
from skewgate.runs.stand_in import stand_in
from skewgate.runs.state import is_writable, unwritable
from skewgate.runs.traces import is_unfinished
from skewgate.runs.workers import Pool


class Supervisor:
    """Takes over the `execute` of a workflow whose Snakefile is being read."""

    def __init__(self, workflow: Any, keeper: Keeper, warnings: list[str]) -> None:
        self.keeper, self.is_running = keeper, False
        self.progress = Progress({})
        self.pool: Pool | None = None
        self._workflow, self._warnings = workflow, warnings
        self._execute, workflow.execute = workflow.execute, self._supervised
        snakemake.workflow.FilePersistence = partial(_Memory, self)  # type: ignore
        snakemake.workflow.DbPersistence = partial(_Memory, self)  # type: ignore
        # A copy has new dates in any order, and the keeper has compared the contents.
        snakemake.io._IOFile.is_newer = _never  # type: ignore[method-assign]
        if not is_writable(keeper.results):  # or a dry run would stop at the first output
            snakemake.jobs.Job.check_protected_output = _never  # type: ignore

    def part_of(self, job: Any) -> str | None:
        """The job's part of the plan, if the plan has it."""
        key = part_key(job.wildcards)
        return key if job.rule.name in self.keeper.parts.get(key, {}).get("jobs", {}) else None

    def begin(self, dag: Any) -> None:
        """The jobs are known, and none has started."""
        jobs = list(dag.needrun_jobs())
        making = {str(name) for job in jobs for name in job.output}
        self.keeper.clear(making, {str(name) for job in jobs for name in job.input})
        planned = ((job.rule.name, part) for job in jobs if (part := self.part_of(job)))
        parts = self.keeper.parts
        seconds = {(step, part): parts[part]["jobs"][step]["seconds"] for step, part in planned}
        self.progress = Progress(seconds)
        self.progress.announce()
        if self.pool:
            self.pool.expect(sum(seconds.values()))

    def _supervised(self, **arguments: Any) -> Any:
        try:
            return self._run(arguments)
        except SkewgateError as error:
            print(error, file=sys.stderr)
            sys.exit(1)

    def _run(self, arguments: dict[str, Any]) -> Any:
        workflow, keeper = self._workflow, self.keeper
        dry = workflow.output_settings.dryrun
        if not dry and not is_writable(keeper.results):
            raise unwritable(keeper.results, "it is read-only, so only --dry-run can be used")
        if arguments["executor_plugin"].name == "touch":
            try:
                return self._execute(**arguments)
            finally:
                keeper.provenance.store()
        patterns = [str(name) for rule in workflow.rules for name in rule.output]
        by_params = any(trigger.name == "PARAMS" for trigger in workflow.rerun_triggers)
        keeper.survey(filter(lambda name: not os.path.isabs(name), patterns), dry, by_params)
        keeper.checksums.save()
        if dry:
            terminal.explain_forced(keeper.reasons())
            if keeper.arrivals:
                os.chdir(stand_in(keeper.results, keeper.arrivals))
            return self._execute(**arguments)
        groups, planned = workflow.group_settings, keeper.parts[CONTENTS]["group_sizes"]
        if not arguments["executor_plugin"].common_settings.local_exec:
            groups.group_components = planned | dict(groups.group_components or {})
        self.is_running = True
        try:
            answer = self._execute(**arguments)
        except BaseException:
            with suppress(SkewgateError, OSError):  # the first failure is the one to tell of
                keeper.close(succeeded=False)
            raise
        if workflow.remote_execution_settings.immediate_submit:
            return answer
        keeper.close(succeeded=True)
        outcome.report_success(keeper, self._warnings)
        return answer


class _Memory(FilePersistence):
    """Snakemake's own records are lost with `.snakemake`, and cost it a reading of every input."""

    def __init__(self, supervisor: Supervisor, db_url: str = "", **arguments: Any) -> None:
        super().__init__(**arguments)
        self._supervisor, self._keeper = supervisor, supervisor.keeper
        self._views: dict[Record, MetadataRecord] = {}
        self._starts: dict[Any, float] = {}
        self.dag.forcefiles.update(self._keeper.reasons())
        is_large = len(self._keeper.parts[CONTENTS]["samples"]) > FEWEST_PACKS
        if is_large and not self.dag.workflow.group_settings.overwrite_groups:
            # Its search for cycles grows with the square of the samples, and our groups have none.
            self.dag.validate_group = self.dag._check_groups = lambda *group: None

    def deactivate_cache(self) -> None:
        """Snakemake calls this once it has settled which jobs to run, and before it runs any."""
        super().deactivate_cache()
        if self._supervisor.is_running:
            self._supervisor.begin(self.dag)

    def started(self, job: Any, external_jobid: str | None = None) -> None:
        self._starts[job] = time.time()

    async def finished(self, job: Any) -> None:
        """Snakemake calls this for a failed job too, and for each step of a failed group."""
        keeper, step, part = self._keeper, job.rule.name, self._supervisor.part_of(job)
        if not job.output or any(map(is_unfinished, job.log)):
            return
        outputs = {str(name): keeper.checksums.of(keeper.results / name) for name in job.output}
        if not all(outputs.values()):
            return
        inputs = {str(name): keeper.checksums.of(keeper.results / name) for name in job.input}
        in_conda = self.dag.workflow.deployment_settings.deployment_method
        asked = {
            "log": list(map(str, job.log)),
            "code": self._code(job.rule),
            "starttime": self._starts.get(job, time.time()),
            "endtime": time.time(),
            "conda_env": self._conda_env(job) if in_conda else None,
            "software_stack_hash": self._software_stack_hash(job),
        }
        keeper.note(Record(step, part, self._params(job), inputs, outputs, snakemake=asked))
        self._supervisor.progress.finish((step, part))

    def cleanup(self, job: Any) -> None:
        """A failed job's earlier record stays true of the outputs that were set aside."""

    def cleanup_metadata(self, target: Any) -> bool:
        """The user vouches for this output, under the present settings."""
        provenance = self._keeper.provenance
        if (record := provenance.by_output.get(str(target))) and record.part:
            params = planned_params(self._keeper.parts, record.step, record.part)
            record.params, record.snakemake["code"] = params or record.params, None
            provenance.store()
        return record is not None

    def _filter_incomplete_keys(self, keys: Any) -> set[str]:
        return set()

    def _params(self, job: Any) -> list[str]:  # type: ignore[override]
        return as_params(job.non_derived_params)

    def _read_record(self, key: str) -> MetadataRecord | None:
        if (record := self._keeper.provenance.by_output.get(key)) is None:
            return None
        if record not in self._views:
            self._views[record] = MetadataRecord(
                rule=record.step,
                input=sorted(record.inputs),
                params=record.params,
                job_hash=len(self._views),
                record_format_version=RECORD_FORMAT_VERSION,
                **{"starttime": 0, "endtime": 0} | record.snakemake,
            )
        return self._views[record]


async def _never(*arguments: Any) -> bool:
    return False
