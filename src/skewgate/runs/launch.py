"""The Snakemake command that `skewgate run` stands for."""

import gc
import os
import re
import sys
from collections.abc import Callable
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.parse import quote

from skewgate.runs.bundle import DEFAULT_PROFILE, PROFILES, SNAKEFILE
from skewgate.runs.compatibility import require
from skewgate.runs.job import OBJECTS_BETWEEN_COLLECTIONS
from skewgate.runs.stand_in import stand_in
from skewgate.runs.state import is_writable, make_state_folder
from skewgate.study.findings import Findings
from skewgate.study.study_file import read_study_file, results_folder


def run_snakemake(study_file: Path, flags: list[str]) -> None:
    """Become Snakemake, which leaves one process to interrupt or to kill. It does not return."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    _defer_efficiency_report()
    require("snakemake", ["snakemake.cli:main", "snakemake.cli:get_profile_dir"])
    sys.argv = ["snakemake", *snakemake_arguments(study_file, flags)]
    from snakemake.cli import main

    main()


def snakemake_arguments(study_file: Path, flags: list[str]) -> list[str]:
    """Our defaults, then the user's flags, which win."""
    findings = Findings()
    read_study_file(study_file, findings)
    if findings.problems:
        from skewgate.study.review import review

        review(study_file, findings := Findings())  # for the sheet's problems too
        raise findings.error()
    flags = [part for flag in flags for part in _split(flag)]
    moved = dict(flag.split("=", 1) for flag in flags if flag.startswith("results="))
    results = results_folder(study_file, moved)
    if is_writable(results):
        make_state_folder(results)
    else:
        results = stand_in(results)
    flags = [
        _profile(flag) if before == "--profile" else flag for before, flag in pairwise(["", *flags])
    ]
    defaults = ["--snakefile", str(SNAKEFILE), "--directory", str(results)]
    # A profile sets its own cores, and a cluster's errors show only in Snakemake's full output.
    if not {"--profile", "--executor", "-e"} & set(flags):
        if not any(re.match(r"--jobs$|-j", flag) for flag in flags):
            defaults += ["--cores", "all"]
        if not any(re.match(r"--dry-?run$|--printshellcmds$|-[a-z]*[np]", f) for f in flags):
            defaults += ["--quiet", "rules", "host"]
    # Not --configfile, which Snakemake would parse itself, and only as UTF-8.
    study = f"study={quote(os.fsencode(study_file.absolute()))}"
    for position, flag in reversed(list(enumerate(flags, 1))):
        if flag in ("--config", "-C"):  # only the last of these counts
            flags.insert(position, study)
            break
    else:
        defaults = ["--config", study, *defaults]
    # A flag that takes no list comes last, so that the user's first word can be a target.
    defaults += ["--workflow-profile", str(DEFAULT_PROFILE)]
    return [*defaults, *flags]


def _defer_efficiency_report() -> None:
    """Snakemake imports every plugin, and this part of SLURM's would bring pandas to every run."""
    name = "snakemake_executor_plugin_slurm.efficiency_report"

    def deferred(function: str) -> Callable[..., Any]:
        if function.startswith("__"):
            raise AttributeError(function)

        def call(*arguments: Any, **keys: Any) -> Any:
            if sys.modules.get(name) is module:
                del sys.modules[name]
            return getattr(import_module(name), function)(*arguments, **keys)

        return call

    module = ModuleType(name)
    module.__getattr__ = deferred  # type: ignore[method-assign]
    sys.modules.setdefault(name, module)


def _split(flag: str) -> list[str]:
    return flag.split("=", 1) if flag.startswith("--") else [flag]


def _profile(name: str) -> str:
    """A profile that comes with skewgate, unless the user has one of that name."""
    from snakemake.cli import get_profile_dir

    bundled = PROFILES / name
    return str(bundled) if bundled.is_dir() and not get_profile_dir(name) else name
