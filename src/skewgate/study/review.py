"""A whole study, checked before anything runs."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from skewgate.errors import SkewgateError
from skewgate.events.names import stain_key
from skewgate.events.settings import EventSettings
from skewgate.gating.phenotypes.rules import parse_phenotypes, require_marker
from skewgate.study.contrasts import check_contrasts
from skewgate.study.findings import Findings, listed
from skewgate.study.layout import locate
from skewgate.study.schema import BUILT_IN_STARTS, Contrast, StudySettings, keys_of
from skewgate.study.sheet import Sample, natural_order, read_sheet
from skewgate.study.study_file import StudyFile, read_study_file
from skewgate.study.times import order_times
from skewgate.study.visits import Visit, link_visits, missing_file


@dataclass(frozen=True)
class Study:
    """A study that can run. `settings` has its paths as typed; the other paths are absolute."""

    settings: StudySettings
    results: Path
    visits: list[Visit]  # by patient, then time
    excluded: list[Sample]
    times: dict[str, float]
    contrasts: dict[str, Contrast]
    matrix_file: Path | None
    start_file: Path | None

    @cached_property
    def first_visits(self) -> dict[str, Visit]:
        """By patient."""
        return {visit.sample.patient: visit for visit in self.visits if visit.previous is None}

    def files(self) -> list[Path]:
        """Every file of the user's that a job reads."""
        own = [path for visit in self.visits for path in (visit.sample.path, visit.sample.gates)]
        return [path for path in (*own, self.matrix_file, self.start_file) if path]


def review(
    path: Path, findings: Findings, overrides: Mapping[str, Any] | None = None
) -> Study | None:
    """Check all that can be checked. There is a study only if `findings` has no problems."""
    source = read_study_file(path, findings, overrides)
    if source is None:
        return None
    settings = source.settings
    matrix = start = None
    if settings.matrix_file:
        matrix = _named_file(source, findings, settings.compensation, "compensation")
    if settings.model.start_from not in BUILT_IN_STARTS:
        start = _named_file(source, findings, settings.model.start_from, "model", "start_from")
    sheet = _named_file(source, findings, settings.samples, "samples")
    rows: list[Sample] = []
    if sheet:
        with findings.collect():
            rows = read_sheet(sheet, findings)
    samples = [row for row in rows if not row.excluded]
    for sample in samples:
        faults = filter(None, map(missing_file, filter(None, (sample.path, sample.gates))))
        findings.problems += [f"{sheet}, line {sample.line}: {fault}" for fault in faults]

    times: dict[str, float] = {}
    if samples and "time_order" not in source.refused:
        with findings.collect(str(sheet)):
            times = order_times([sample.time for sample in samples], settings.time_order)
    samples.sort(key=lambda sample: (natural_order(sample.patient), times.get(sample.time, 0)))

    visits = []
    if not source.refused & set(EventSettings.model_fields):
        events = keys_of(EventSettings, settings)
        if settings.matrix_file:
            events["compensation"] = str(matrix or "none")
        visits = link_visits(samples, EventSettings.model_validate(events), findings)
    usable = [visit for visit in visits if visit.markers]
    _check_marker_names(source, usable, findings)
    _check_gates(source, usable, findings)
    if start:
        _check_start(source, start, usable, findings)
    if "anndata" in settings.exports and find_spec("anndata") is None:
        findings.problems.append(
            f"{source.document.where('exports')}: this export needs the anndata package. "
            "Install it with `pip install anndata`."
        )
    contrasts = check_contrasts(source, rows, findings) if samples else {}
    kept = {(sample.patient, sample.time) for sample in samples}
    excluded = [row for row in rows if (row.patient, row.time) not in kept]
    results = locate(settings.results, path)
    study = Study(settings, results, visits, excluded, times, contrasts, matrix, start)
    _check_results(source, study, findings)
    return None if findings.problems else study


def _named_file(source: StudyFile, findings: Findings, typed: str, *key: str) -> Path | None:
    path = locate(typed, source.document.path)
    fault = missing_file(path)
    if fault is None:
        return path
    words = {"compensation": ("auto", "none"), "start_from": BUILT_IN_STARTS}.get(key[-1], ())
    other = f" Instead of a file, it may be {' or '.join(words)}." if words else ""
    findings.problems.append(f"{source.document.where(*key)}: `{key[-1]}`: {fault}{other}")
    return None


def _check_marker_names(source: StudyFile, visits: list[Visit], findings: Findings) -> None:
    """Phenotypes, thresholds and hand-made entries may name only markers that are fitted."""
    settings, where = source.settings, source.document.where
    rules = settings.model_dump(mode="json")["phenotypes"]
    named = [(where("thresholds", name), "thresholds", name) for name in settings.thresholds]
    for index, entry in enumerate(settings.model.entries):
        names = entry.location | entry.spread | entry.skew
        named += [(where("model", "entries", index), "entries", name) for name in names]
    found = Findings()
    for markers in _panels(visits) or [[]]:  # with no readable file, only the form is checked
        with found.collect(where("phenotypes")):
            parse_phenotypes(rules, markers or None)
        for place, key, name in named if markers else []:
            with found.collect(place):
                require_marker(name, markers, key)
    findings.problems += dict.fromkeys(found.problems)


def _panels(visits: list[Visit]) -> list[list[str]]:
    return list({frozenset(visit.markers): visit.markers for visit in visits}.values())


def _check_gates(source: StudyFile, visits: list[Visit], findings: Findings) -> None:
    settings, where = source.settings, source.document.where
    if settings.gates and visits and not any(visit.has_gates for visit in visits):
        findings.problems.append(
            f"{where('gates')}: no file has a column `{settings.gates}` of manual gates. "
            "Correct the name, or remove `gates`."
        )
    lacking = [v.sample.patient for v in visits if v.previous is None and not v.has_gates]
    if settings.model.start_from == "gates" and lacking:
        findings.problems.append(
            f"{where('model', 'start_from')}: `start_from: gates` needs manual gates at each "
            f"first visit, and patient {listed(lacking)} has none. Name their column in `gates`, "
            "or their files in a `gates` column of the sheet."
        )


def _check_start(source: StudyFile, start: Path, visits: list[Visit], findings: Findings) -> None:
    from skewgate.storage.netcdf import read_tree  # xarray is slow to import, and seldom needed

    with findings.collect(source.document.where("model", "start_from")):
        stored = read_tree(start, "approximation")
        markers, kernel = stored["marker"].to_numpy().tolist(), stored.attrs["kernel"]
        others = [p for p in _panels(visits) if {*map(stain_key, p)} != {*map(stain_key, markers)}]
        if others or kernel != source.settings.model.kernel:
            raise SkewgateError(
                f"{start} was fitted to {listed(markers, 50)} with the {kernel} kernel. "
                "Set `markers` and `kernel` to the same, or start from another file."
            )


def _check_results(source: StudyFile, study: Study, findings: Findings) -> None:
    """A run replaces what it finds under its own names, so the folder must be its own."""
    results = study.results
    inside = os.path.join(os.path.realpath(results), "")
    own = [os.path.realpath(source.document.path), *map(str, study.files())]
    foreign = os.path.isdir(results / "figures") and not os.path.isdir(results / "samples")
    if os.path.isfile(results) or foreign or any(path.startswith(inside) for path in own):
        findings.problems.append(
            f"{source.document.where('results')}: {results} holds the study's inputs or other "
            "work, which a run could overwrite. Set `results` to a folder of its own."
        )
    if "{" in inside:
        findings.problems.append(
            f"{results}: Snakemake cannot work in a folder with braces in its path. Rename it."
        )
