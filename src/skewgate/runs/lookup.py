"""The Snakefile's view of a study: which files to make, and each job's links and resources."""

import json
import shlex
import sys
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from skewgate.errors import SkewgateError
from skewgate.runs import locks
from skewgate.runs.bundle import PACKAGE, simulate_if_example
from skewgate.runs.checksums import checksums
from skewgate.runs.plan import make_plan
from skewgate.runs.state import CHECKSUMS, PLAN, make_state_folder
from skewgate.storage.files import atomic
from skewgate.study.findings import Findings, bullets
from skewgate.study.review import review
from skewgate.study.study_file import results_folder

SAMPLE = "samples/{patient}/{time}"
EXPORTS = {"fcs": "cells.fcs", "anndata": "cells.h5ad"}


class Plan:
    """A plan, with the functions that the rules look things up by."""

    def __init__(self, results: Path, plan: dict[str, Any], in_conda: bool, dry: bool) -> None:
        self.results = results
        self._plan = plan
        self._in_conda = in_conda
        self._dry = dry

    def each_sample(self, name: str) -> list[str]:
        """A file of this name for every sample."""
        return [f"{folder}/{name}" for folder in self._plan["samples"]]

    def exports(self) -> list[str]:
        """The exports that the study asks for."""
        wanted = self._plan["exports"]
        files = [f for kind in EXPORTS if kind in wanted for f in self.each_sample(EXPORTS[kind])]
        return files + ["counts.tsv"] * ("counts" in wanted)

    def prior(self, wildcards: Any) -> list[str]:
        """The previous visit's approximation, where this visit is fitted from it."""
        folder = self._sample(wildcards)["prior"]
        return [f"{folder}/approximation.nc"] if folder else []

    def previous_populations(self, wildcards: Any) -> list[str]:
        """The previous visit's populations, whose ids this visit keeps."""
        folder = self._sample(wildcards)["previous"]
        return [f"{folder}/populations.nc"] if folder else []

    def fingerprint(self, step: str) -> Callable[..., str]:
        """A digest of the job's settings, the user's files and the algorithm's version."""
        return lambda wildcards: self._job(step, wildcards)["fingerprint"]

    def threads(self, step: str) -> Callable[..., int]:
        """The threads that the job's sample can keep busy."""
        return lambda wildcards: self._job(step, wildcards)["threads"]

    def resource(self, step: str, name: str) -> Callable[..., int]:
        """The job's `mem_mb` or `runtime`, doubled at each retry."""
        return lambda wildcards, attempt: self._job(step, wildcards)[name] * 2 ** (attempt - 1)

    def visit_group(self, wildcards: Any) -> str | None:
        """A visit's short steps share its fit's cluster job. A dry run is quicker without."""
        return None if self._dry else f"visit{self._numbers[SAMPLE.format_map(wildcards)]}"

    def gate_group(self, wildcards: Any) -> str | None:
        """As `visit_group`, unless that would make an independent fit wait for earlier visits."""
        sample = self._sample(wildcards)
        group = self.visit_group(wildcards)
        return f"{group}gate" if group and sample["prior"] != sample["previous"] else group

    def command(self, wildcards: Any, input: Any) -> str:
        """How to start a job. Snakemake reruns nothing for a param that takes `input`."""
        if not self._in_conda:
            return f"{shlex.quote(sys.executable)} -P -m skewgate.runs.job"
        # The environment gives the libraries; skewgate is this one, at the end of the path.
        start = "import sys; sys.path += [sys.argv.pop(1)]; import skewgate.runs.job as j; j.main()"
        return shlex.join(["python", "-P", "-c", start, str(PACKAGE.parent)])

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {folder: number for number, folder in enumerate(self._plan["samples"], 1)}

    def _sample(self, wildcards: Any) -> dict[str, Any]:
        return self._plan["samples"][SAMPLE.format_map(wildcards)]

    def _job(self, step: str, wildcards: Any) -> dict[str, Any]:
        return (self._sample(wildcards) if len(wildcards) else self._plan)["jobs"][step]


def open_plan(workflow: Any, example: Path) -> Plan:
    """Check the study that Snakemake was given, and plan it; on a cluster node, load that plan."""
    overrides = dict(workflow.config_settings.config)
    methods = workflow.deployment_settings.deployment_method
    in_conda = any(method.name == "CONDA" for method in methods)
    dry = workflow.output_settings.dryrun
    try:
        study_file = _study_file(workflow.config_settings.configfiles, overrides, example)
        if workflow.is_main_process:
            results, plan = _plan(study_file, overrides, dry)
        else:
            results = results_folder(study_file, overrides)
            plan = json.loads((results / PLAN).read_bytes())
            # The SLURM profile's limit, which Snakemake does not pass on to the node.
            workflow.register_resource("lane", 1)
    except SkewgateError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
    # Snakemake remembers settings by directory, so a study has the same one even under -d.
    workflow.overwrite_workdir = None
    return Plan(results, plan, in_conda, dry)


def _study_file(configfiles: list[Path], overrides: dict[str, Any], example: Path) -> Path:
    """The study is read from its file: Snakemake's own reading turns the id 010 into 8."""
    named = list(configfiles)
    if "study" in overrides:  # as `skewgate run` names it
        named.append(Path(unquote(overrides.pop("study"))))
    if len(named) > 1:
        raise SkewgateError("Give one study file. To change a key, add --config key=value.")
    return named[0] if named else example


def _plan(study_file: Path, overrides: dict[str, Any], dry: bool) -> tuple[Path, dict[str, Any]]:
    simulate_if_example(study_file)
    findings = Findings()
    study = review(study_file, findings, overrides)
    if study is None or all(visit.fault for visit in study.visits):
        raise findings.error()
    findings.print_warnings()
    if findings.bad_samples:
        print(f"These samples will fail:\n{bullets(findings.bad_samples)}", file=sys.stderr)
    results = study.results
    make_state_folder(results)
    if not dry:
        locks.claim(results)
    plan = make_plan(study, checksums(study.files(), results / CHECKSUMS))
    if not dry:
        with atomic(results / PLAN) as partial:
            partial.write_text(json.dumps(plan))
    return results, plan
