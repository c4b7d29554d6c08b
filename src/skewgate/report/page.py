"""report.html, one file that works offline, and the figures beside it."""

import math
import platform
from contextlib import suppress
from importlib import metadata
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import yaml
from markupsafe import Markup

from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import (
    SCORES,
    Visit,
    by_patient,
    read_summaries,
    read_visit,
)
from skewgate.diagnostics.findings import Finding
from skewgate.model.scores import bootstrap_mean
from skewgate.report import style
from skewgate.report.contents import study_contents
from skewgate.report.explorer import pack_patient
from skewgate.report.first_screen import first_screen
from skewgate.report.methods import methods_paragraph
from skewgate.report.packing import as_script
from skewgate.report.phenotype_tests import Estimate
from skewgate.report.warning_table import write_warnings
from skewgate.storage.files import atomic
from skewgate.storage.findings import read_findings
from skewgate.study.findings import counted
from skewgate.version import VERSION

PLOT_BYTES = 16_000_000  # for all the data; mail grows a file by a third, and stops at 25 MB
ORDINARY_SHARE = 0.8  # of the room for single samples; the rest is for those that need attention
_LIBRARIES = ("snakemake", "numpy", "scipy", "numba", "xarray", "flowutils", "scranpy")


def write_report(study: StudySummary, results: Path, has_atlas: bool = False) -> None:
    """Write report.html and figures/."""
    visits = read_summaries(study, results)
    stored = read_findings(results)
    said, data = study_contents(study, results, visits, stored, has_atlas)
    write_warnings(said["concerns"], visits, results)
    script = as_script(data)
    first = first_screen(study, results, visits, stored, said["findings"])
    room = PLOT_BYTES - len(script) - sum(map(len, first["drawings"].values()))
    page = _template().render(
        **said,
        **first,
        study=study,
        data=data,
        stored=stored,
        script=script,
        visits=visits,
        patients={patient: index for index, patient in enumerate(by_patient(visits))},
        cells=sum(int(visit["cells"].sum()) for visit in visits),
        scores=_mean_scores(visits),
        plots=_patient_plots(study, results, said["findings"], room),
        methods=methods_paragraph(study, visits, data["atlas"], bool(stored["responses"])),
        versions=_versions(visits),
        settings=yaml.safe_dump(
            study.settings, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
    )
    with atomic(results / "report.html") as partial:
        partial.write_text(page, encoding="utf-8")


def _patient_plots(
    study: StudySummary, results: Path, findings: list[list[Finding]], room: int
) -> dict[str, Markup]:
    """The plots of as many patients as fit."""
    ordinary = ORDINARY_SHARE * room
    sample_bytes = int(0.95 * ordinary / len(study.samples))
    plots, used = {}, 0
    pairs = zip(study.samples, findings, strict=True)
    for patient, own in groupby(pairs, key=lambda pair: pair[0].patient):
        rows, found = zip(*own, strict=True)
        flagged = any(finding.urgent for sample in found for finding in sample)
        if not used or used < (room if flagged else ordinary):
            visits = [read_visit(row, results, study) for row in rows]
            plots[patient] = as_script(pack_patient(visits, list(found), sample_bytes))
            used += len(plots[patient])
    return plots


def _mean_scores(visits: list[Visit]) -> dict[str, tuple[int, Estimate]]:
    means = {}
    for name in SCORES:
        scores = np.array([visit.attrs[name] for visit in visits if visit.has_gates])
        scores = scores[np.isfinite(scores)]
        if len(scores):
            means[name] = len(scores), Estimate(*bootstrap_mean(scores))
    return means


def _versions(visits: list[Visit]) -> dict[str, str]:
    gated_by = sorted({VERSION, *(visit.attrs["skewgate_version"] for visit in visits)})
    versions = {"skewgate": ", ".join(gated_by), "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):  # a job's conda environment has no Snakemake
            versions[name] = metadata.version(name)
    return versions


def _with_code(message: str) -> Markup:
    """A message as text, with what it quotes in backticks set as code."""
    parts = enumerate(message.split("`"))
    return Markup().join(Markup("<code>%s</code>") % part if at % 2 else part for at, part in parts)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("skewgate.report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters: dict[str, Any] = {
        "number": style.number,
        "p_value": style.p_value,
        "counted": counted,
        "code": _with_code,
        "exp": lambda log_odds: math.exp(log_odds) if log_odds < 700 else log_odds * math.inf,
    }
    environment.filters |= filters
    environment.tests |= {"finite": math.isfinite, "infinite": math.isinf}
    return environment.get_template("page.html")
