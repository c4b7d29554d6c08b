"""report.html, one file that works offline, and the figures beside it."""

import math
import platform
from contextlib import suppress
from importlib import metadata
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
from skewgate.model.scores import bootstrap_mean
from skewgate.report import style
from skewgate.report.contents import study_contents
from skewgate.report.drawn_cells import StudyCells
from skewgate.report.explorer import pack_fit, pack_sample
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
_LIBRARIES = ("snakemake", "numpy", "scipy", "numba", "xarray", "flowutils")


def write_report(study: StudySummary, results: Path, has_atlas: bool = False) -> None:
    """Write report.html and figures/."""
    visits = read_summaries(study, results)
    stored = read_findings(results)
    said, data, cells = study_contents(study, results, visits, stored, has_atlas)
    write_warnings(said["concerns"], visits, results)
    script = as_script(data)
    first = first_screen(study, results, visits, stored, said["findings"])
    own = zip(visits, said["findings"], cells.samples, strict=True)
    samples = [as_script(pack_sample(*each, cells)) for each in own]
    room = PLOT_BYTES - sum(map(len, [script, *samples, *first["drawings"].values()]))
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
        sample_scripts=samples,
        with_cells=sum(bool(sample.drawn) for sample in cells.samples),
        fits=_fits(study, results, cells, room),
        methods=methods_paragraph(study, visits, data["atlas"], bool(first["responses"])),
        versions=_versions(visits),
        settings=yaml.safe_dump(
            study.settings, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
    )
    with atomic(results / "report.html") as partial:
        partial.write_text(page, encoding="utf-8")


def _fits(study: StudySummary, results: Path, cells: StudyCells, room: int) -> dict[str, Markup]:
    """The populations and chains of as many patients as fit, among those whose cells are shown."""
    fits: dict[str, Markup] = {}
    for patient in cells.patients:
        if fits and room <= 0:
            break
        pairs = zip(study.samples, cells.samples, strict=True)
        own = [(read_visit(row, results, study), x) for row, x in pairs if row.patient == patient]
        fits[patient] = as_script([pack_fit(*each, cells) for each in own])
        room -= len(fits[patient])
    return fits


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
