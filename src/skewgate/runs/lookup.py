"""The Snakefile's view of a study: which files to make, and each job's links and resources."""

import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from skewgate.errors import SkewgateError
from skewgate.runs import client
from skewgate.runs.cluster import Cluster
from skewgate.runs.keeper import Keeper
from skewgate.runs.plan_parts import CONTENTS, STUDY, Part

SAMPLE = "samples/{patient}/{time}"
PATIENT = "patients/{patient}"
TYPED = "atlas/{patient}/{time}"
EXPORTS = {"fcs": "cells.fcs", "anndata": "cells.h5ad"}
STUDY_EXPORTS = {"export_gates": "gates", "export_workbook": "workbook.xlsx"}
_GATED = ("events.nc", "populations.nc")
Files = Callable[[Any], list[str]]


class Plan:
    """A plan, with the functions that the rules look things up by.

    Most return a function of the wildcards, so that a cluster node, which reads the Snakefile
    too, loads only the parts of its own jobs.
    """

    def __init__(self, results: Path, parts: dict[str, Part], in_conda: bool, dry: bool) -> None:
        self.results = results  # or a stand-in, where that folder is read-only
        self.cluster: Cluster | None = None  # once a run on one has begun
        self.keeper: Keeper | None = None  # but not on a cluster node
        self._parts = parts
        self._in_conda = in_conda
        self._dry = dry

    def each_sample(self, pattern: str) -> Files:
        """A file for every sample or, in a rule for a patient, for each of that patient's.

        `pattern` is a name in the sample's folder, or a path that has the sample's wildcards.
        """

        def files(wildcards: Any) -> list[str]:
            key = part_key(wildcards)
            folders = self._parts[CONTENTS if key == STUDY else key]["samples"]
            return [_filled(pattern, SAMPLE, folder) for folder in folders]

        return files

    def each_patient(self, pattern: str) -> Files:
        """A file for every patient: a name in the patient's folder, or a path with `{patient}`."""
        return lambda wildcards: [
            _filled(pattern, PATIENT, folder) for folder in self._parts[CONTENTS]["patients"]
        ]

    def has_job(self, step: str) -> bool:
        """Whether the plan has a job of this study-wide step."""
        return step in self._parts[STUDY]["jobs"]

    def if_planned(self, step: str, *files: str | Files) -> Files:
        """These files, or none where the plan has no job of this study-wide step."""

        def planned(wildcards: Any) -> list[str]:
            if not self.has_job(step):
                return []
            return [f for item in files for f in (item(wildcards) if callable(item) else [item])]

        return planned

    def typed(self, name: str) -> Files:
        """A file in the sample's folder of the atlas, or none where the study has no atlas."""
        return self.if_planned("atlas", lambda wildcards: [f"{TYPED}/{name}".format_map(wildcards)])

    def exports(self, wildcards: Any) -> list[str]:
        """The exports that the study asks for."""
        wanted = self._parts[CONTENTS]["exports"]
        names = [name for kind, name in EXPORTS.items() if kind in wanted]
        counts = ["counts.tsv"]
        if self.has_job("atlas"):
            names += [f"{TYPED}/{name}" for name in names]
            counts.append("cell_type_counts.tsv")
        files = [file for name in names for file in self.each_sample(name)(wildcards)]
        whole = [name for step, name in STUDY_EXPORTS.items() if self.has_job(step)]
        return files + counts * ("counts" in wanted) + whole

    def tree_inputs(self, wildcards: Any) -> list[str]:
        """The gated samples that the tree is grown from. A stored one needs only the controls."""
        samples = self.job("tree", wildcards)["arguments"]["samples"]
        return [f"{s['folder']}/{name}" for s in samples for name in _GATED]

    def cut_tubes(self, wildcards: Any) -> list[str]:
        """The tubes that set a cut in this sample."""
        tubes = self.job("label", wildcards)["arguments"]["from_tubes"].values()
        return [f"{folder}/{name}" for own in tubes for folder in own["folders"] for name in _GATED]

    def lending_labels(self, wildcards: Any) -> list[str]:
        """The labels of the samples whose manual gates lend their names."""
        folders = self.job("atlas", wildcards)["arguments"]["gated"]
        return [_filled(f"{TYPED}/labels.nc", SAMPLE, folder) for folder in folders]

    def study_phenotypes(self, wildcards: Any) -> list[str]:
        """The files that hold the phenotypes, where those are counted on the study's cuts."""
        cuts = self.job("tables", wildcards)["arguments"]["study"]["settings"]["cuts"]
        return self.each_sample(f"{TYPED}/types.nc")(wildcards) if cuts == "study" else []

    def prior(self, wildcards: Any) -> list[str]:
        """The previous visit's approximation, where this visit is fitted from it."""
        folder = self._part(wildcards)["prior"]
        return [f"{folder}/approximation.nc"] if folder else []

    def previous_populations(self, wildcards: Any) -> list[str]:
        """The previous visit's populations, whose ids this visit keeps."""
        folder = self._part(wildcards)["previous"]
        return [f"{folder}/populations.nc"] if folder else []

    def params(self, step: str) -> dict[str, Callable[..., Any]]:
        """`job`, which starts the step; and its version, settings and files, which rerun it."""

        def shown(name: str) -> Callable[..., Any]:
            return lambda wildcards: self.job(step, wildcards)["params"][name]

        # Snakemake reruns nothing for a param that takes `input`, so Python may be moved.
        return {
            "job": lambda wildcards, input: self._command(step, wildcards),
            **{name: shown(name) for name in ("version", "settings", "files")},
        }

    def threads(self, step: str) -> Callable[..., int]:
        """The threads that the job's sample can keep busy."""
        return lambda wildcards: self.job(step, wildcards)["threads"]

    def resources(self, step: str) -> dict[str, Callable[..., int]]:
        """The job's `mem_mb` and `runtime`, doubled at each retry."""

        def memory(wildcards: Any, attempt: int) -> int:
            return self.job(step, wildcards)["mem_mb"] * 2 ** (attempt - 1)

        def minutes(wildcards: Any, attempt: int) -> int:
            job, is_packed = self.job(step, wildcards), self._part(wildcards).get("pack", 1) > 1
            return job["packed_runtime" if is_packed else "runtime"] * 2 ** (attempt - 1)

        return {"mem_mb": memory, "runtime": minutes}

    def visit_group(self, wildcards: Any) -> str | None:
        """A visit's short steps share its fit's cluster job. A dry run is quicker without."""
        return None if self._dry else self._part(wildcards)["group"]

    def gate_group(self, wildcards: Any) -> str | None:
        """As `visit_group`, unless that would make an independent fit wait for earlier visits."""
        return None if self._dry else self._part(wildcards)["gate_group"]

    def batch_group(self, step: str) -> Callable[..., str | None]:
        """A short step whose jobs share cluster jobs, as many as groups.py says."""
        return lambda wildcards: None if self._dry else step

    def job(self, step: str, wildcards: Any) -> dict[str, Any]:
        """The planned job of this step, for the sample or the patient that the wildcards name."""
        try:
            return self._part(wildcards)["jobs"][step]
        except KeyError:
            raise SkewgateError(
                f"This study has no `{step}` job for {part_key(wildcards)}. Check the target's "
                "name, and that the study file asks for it."
            ) from None

    def _command(self, step: str, wildcards: Any) -> str:
        python = "python" if self._in_conda else sys.executable
        return shlex.join([python, "-I", "-S", client.__file__, step, part_key(wildcards)])

    def _part(self, wildcards: Any) -> Part:
        return self._parts[part_key(wildcards)]


def part_key(wildcards: Any) -> str:
    """The key of the part of the plan that a job's wildcards name."""
    names = dict(wildcards.items())
    if "patient" not in names:
        return STUDY
    return (SAMPLE if "time" in names else PATIENT).format_map(names)


def _filled(pattern: str, layout: str, folder: str) -> str:
    if "{" not in pattern:
        return f"{folder}/{pattern}"
    names = (part.strip("{}") for part in layout.split("/"))
    return pattern.format_map(dict(zip(names, folder.split("/"), strict=True)))
