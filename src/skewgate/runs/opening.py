"""The Snakefile's first act: check the study and plan it or, on a cluster node, find that plan."""

import gc
import os
import sys
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from skewgate.errors import SkewgateError
from skewgate.runs import locks, plan_parts, terminal, workers
from skewgate.runs.bundle import simulate_if_example
from skewgate.runs.checksums import checksums
from skewgate.runs.job import OBJECTS_BETWEEN_COLLECTIONS
from skewgate.runs.lookup import Plan
from skewgate.runs.state import CHECKSUMS, PLAN, make_state_folder
from skewgate.study.findings import Findings, bullets

RESULTS = "SKEWGATE_PLANNED_RESULTS"  # tells the nodes, which then need not read the study file


def open_plan(workflow: Any, example: Path) -> Plan:
    """The plan of the study that Snakemake was given."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    overrides = dict(workflow.config_settings.config)
    methods = {method.name for method in workflow.deployment_settings.deployment_method}
    dry = workflow.output_settings.dryrun
    try:
        study_file = _study_file(workflow.config_settings.configfiles, overrides, example)
        if workflow.is_main_process:
            results, parts = _plan(study_file, overrides, dry)
            os.environ[RESULTS] = str(results)
        else:
            results = _planned_results(study_file, overrides)
            parts = plan_parts.StoredParts(results / PLAN)
            # The SLURM profile's limit, which Snakemake does not pass on to the node.
            workflow.register_resource("lane", 1)
    except SkewgateError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
    # Snakemake remembers settings by directory, so a study has the same one even under -d.
    workflow.overwrite_workdir = None
    plan = Plan(results, parts, "CONDA" in methods, dry)
    if dry:
        terminal.show_params(plan)
    # A job in a container must run inside it, where no worker is.
    workers.open_pool(results, not dry and "APPTAINER" not in methods)
    return plan


def _study_file(configfiles: list[Path], overrides: dict[str, Any], example: Path) -> Path:
    """The study is read from its file: Snakemake's own reading turns the id 010 into 8."""
    named = list(configfiles)
    if "study" in overrides:  # as `skewgate run` names it
        named.append(Path(unquote(overrides.pop("study"))))
    if len(named) > 1:
        raise SkewgateError("Give one study file. To change a key, add --config key=value.")
    return named[0] if named else example


def _planned_results(study_file: Path, overrides: dict[str, Any]) -> Path:
    if RESULTS in os.environ:
        return Path(os.environ[RESULTS])
    from skewgate.study.study_file import results_folder

    return results_folder(study_file, overrides)


def _plan(study_file: Path, overrides: dict[str, Any], dry: bool) -> tuple[Path, dict[str, Any]]:
    from skewgate.runs.plan import make_plan  # a node needs neither
    from skewgate.study.review import review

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
    parts = plan_parts.split(make_plan(study, checksums(study.files(), results / CHECKSUMS)))
    if not dry:
        plan_parts.store(parts, results / PLAN)
    return results, parts
