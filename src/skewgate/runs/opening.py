"""The Snakefile's first act: check the study and plan it or, on a cluster node, find that plan."""

import gc
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from skewgate.errors import SkewgateError
from skewgate.runs import locks, plan_parts, terminal, upgrade, workers
from skewgate.runs.bundle import simulate_if_example
from skewgate.runs.checksums import Checksums
from skewgate.runs.compatibility import SNAKEMAKE, require
from skewgate.runs.job import OBJECTS_BETWEEN_COLLECTIONS
from skewgate.runs.keeper import Keeper
from skewgate.runs.lookup import Plan
from skewgate.runs.stand_in import stand_in
from skewgate.runs.state import CHECKSUMS, PLAN, is_writable, make_state_folder
from skewgate.study.findings import Findings, bullets

if TYPE_CHECKING:
    from skewgate.runs.supervision import Supervisor

RESULTS = "SKEWGATE_PLANNED_RESULTS"  # tells the nodes, which then need not read the study file


def open_plan(workflow: Any, example: Path) -> Plan:
    """The plan of the study that Snakemake was given."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        require("snakemake", SNAKEMAKE)
        overrides = dict(workflow.config_settings.config)
        methods = {method.name for method in workflow.deployment_settings.deployment_method}
        dry, supervisor = workflow.output_settings.dryrun, None
        study_file = _study_file(workflow.config_settings.configfiles, overrides, example)
        choice = upgrade.chosen(overrides)
        if workflow.is_main_process:
            supervisor = _plan(workflow, study_file, overrides, choice)
            results, parts = supervisor.keeper.results, dict(supervisor.keeper.parts)
            os.environ[RESULTS] = str(results)
            results = results if is_writable(results) else stand_in(results)
        else:
            results = _planned_results(study_file, overrides)
            parts = plan_parts.StoredParts(results / PLAN)
            # The SLURM profile's limit, which Snakemake does not pass on to the node.
            workflow.register_resource("lane", 1)
    except SkewgateError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
    workflow.overwrite_workdir = None  # a study's results are in one place, even under -d
    plan = Plan(results, parts, "CONDA" in methods, dry)
    if dry:
        terminal.show_params(plan)
    # A job in a container must run inside it, where no worker is.
    pool = workers.open_pool(results, not dry and "APPTAINER" not in methods)
    if supervisor:
        plan.keeper, supervisor.pool = supervisor.keeper, pool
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


def _plan(
    workflow: Any, study_file: Path, overrides: dict[str, Any], choice: str | None
) -> "Supervisor":
    from skewgate.runs.estimate import disk_warnings  # a node needs none of these
    from skewgate.runs.plan import make_plan
    from skewgate.runs.supervision import Supervisor
    from skewgate.study.review import review

    simulate_if_example(study_file)
    findings = Findings()
    study = review(study_file, findings, overrides)
    if study is None or all(visit.fault for visit in study.visits):
        raise findings.error()
    replace(findings, warnings=findings.warnings + disk_warnings(study)).print_warnings()
    if findings.bad_samples:
        print(f"These samples will fail:\n{bullets(findings.bad_samples)}", file=sys.stderr)
    results, settings = study.results, study.settings
    if may_write := is_writable(results):
        make_state_folder(results)
    if is_real := may_write and not workflow.output_settings.dryrun:
        locks.claim(results)
    known = Checksums(results / CHECKSUMS)
    parts = plan_parts.split(make_plan(study, known.of_each(study.files()), known.signature_of))
    known.save()
    if is_real:
        plan_parts.store(parts, results / PLAN)
    typed = settings.model.model_fields_set | settings.sampler.model_fields_set
    return Supervisor(workflow, Keeper(results, parts, known, choice, typed), findings.warnings)
