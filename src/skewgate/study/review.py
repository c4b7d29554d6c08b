"""A whole study, checked before anything runs."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

from skewgate.cuts.rules import require_marker
from skewgate.errors import SkewgateError
from skewgate.events.names import stain_key
from skewgate.events.notes import quick_look
from skewgate.events.settings import EventSettings, is_workspace
from skewgate.naming.phenotypes import need_the_tree, spell_out
from skewgate.naming.reference import unknown_parents
from skewgate.study.acquisition_checks import differences_within_visits, find_undeclared
from skewgate.study.atlas import AtlasPlan, check_atlas
from skewgate.study.column_checks import check_columns
from skewgate.study.columns import Sheet
from skewgate.study.contrasts import check_contrasts
from skewgate.study.findings import Findings, listed
from skewgate.study.layout import locate, missing_file
from skewgate.study.named_files import event_files, named_file, with_panel_table
from skewgate.study.scales import incomparable
from skewgate.study.schema import BUILT_IN_STARTS, Contrast, StudySettings
from skewgate.study.sheet import Sample, natural_order, read_sheet
from skewgate.study.split_files import plan_splits
from skewgate.study.study_file import StudyFile, read_study_file
from skewgate.study.times import order_times
from skewgate.study.tubes import order_tubes, pooled
from skewgate.study.unclustered import add_named_markers, named_markers
from skewgate.study.undeclared import Undeclared
from skewgate.study.visits import NamedMarkers, Visit, link_visits


@dataclass(frozen=True)
class Study:
    """A study that can run. `settings` has its paths as typed; the other paths are absolute."""

    settings: StudySettings
    results: Path
    visits: list[Visit]  # by patient, then time, then tube
    excluded: list[Sample]
    times: dict[str, float]
    contrasts: dict[str, Contrast]
    matrix_file: Path | None
    start_file: Path | None
    tubes: list[str] = field(default_factory=list)  # the control first
    workspaces: list[Path] = field(default_factory=list)
    atlas: AtlasPlan | None = None
    undeclared: Undeclared = field(default_factory=Undeclared)

    @cached_property
    def first_visits(self) -> dict[str, Visit]:
        """By patient."""
        return {visit.sample.patient: visit for visit in self.visits if visit.previous is None}

    def sheet(self) -> Sheet:
        """The included samples, with the types of their columns."""
        settings = self.settings.model_dump(mode="json", by_alias=True)
        return Sheet([visit.sample for visit in self.visits], settings, self.times)

    def batch_of(self, visit: Visit) -> str:
        """Its batch, or "" if the study has none."""
        columns = {"patient": visit.sample.patient} | visit.sample.columns
        wanted = (self.settings.batch or "").casefold()
        return next((text for name, text in columns.items() if name.casefold() == wanted), "")

    def files(self) -> list[Path]:
        """Every file of the user's that a job reads."""
        parts = [part for visit in self.visits for part in visit.sample.parts]
        own = [path for part in parts for path in (part.path, part.gates)]
        named = (self.matrix_file, self.start_file, *self.workspaces)
        own += [self.atlas.stored, self.atlas.table] if self.atlas else []
        return [path for path in (*own, *named) if path]


def review(
    path: Path, findings: Findings, overrides: Mapping[str, Any] | None = None
) -> Study | None:
    """Check all that can be checked. There is a study only if `findings` has no problems."""
    source = read_study_file(path, findings, overrides)
    if source is None:
        return None
    source = _with_cuts(with_panel_table(source, findings), findings)
    settings = source.settings
    events = event_files(source, findings)
    start = None
    if settings.model.start_from not in BUILT_IN_STARTS:
        start = named_file(source, findings, settings.model.start_from, "model", "start_from")
    rows, samples, times, tubes = _read_samples(source, findings)
    visits = []
    if not source.refused & set(EventSettings.model_fields):
        needed = _named_by_model(source, start)
        spelt = [name for names in named_markers(settings) for name in names]
        visits = link_visits(samples, events.settings, findings, NamedMarkers(needed, spelt))
    usable = [visit for visit in visits if visit.markers]
    add_named_markers(usable, source.settings)
    plan_splits(settings.split_files, usable, rows, findings)
    _plan_subsample(settings, usable, findings)
    _check_marker_names(source, usable, findings)
    _check_gates(source, usable, findings)
    if start:
        _check_start(source, start, usable, findings)
    sheet, contrasts = Sheet(samples, settings.model_dump(mode="json", by_alias=True), times), {}
    if samples:
        check_columns(source, sheet, findings)
        contrasts = check_contrasts(source, sheet, rows, findings)
    kept = {sample.folder for sample in samples}
    excluded = [row for row in rows if row.folder not in kept]
    results = locate(settings.results, path)
    own = [part.gates for sample in samples for part in sample.parts if part.gates]
    workspaces = [*events.workspaces, *filter(is_workspace, own)]
    atlas = check_atlas(source, visits, findings)
    if atlas is None and settings.cuts == "study":
        settings = _without_the_tree(source, findings)
    _check_exports(source, atlas, findings)
    undeclared = Undeclared()
    if usable:
        _check_scales(usable, bool(atlas or contrasts), findings)
        undeclared = find_undeclared(visits, contrasts, sheet)
        findings.warnings += [f"Contrast {warning}" for warning in undeclared.warnings]
    study = Study(
        settings,
        results,
        visits,
        excluded,
        times,
        contrasts,
        events.matrix,
        start,
        tubes,
        workspaces,
        atlas,
        undeclared,
    )
    _check_results(source, study, findings)
    return None if findings.problems else study


def _plan_subsample(settings: StudySettings, visits: list[Visit], findings: Findings) -> None:
    if settings.subsample is None:
        return
    for visit in visits:
        seed = visit.sample.seed(settings.seed)
        visit.settings = visit.settings.model_copy(update={"subsample_seed": seed})
    if any(visit.cells > settings.subsample for visit in visits):
        findings.warnings.append(quick_look(settings.subsample))


def _check_scales(visits: list[Visit], are_compared: bool, findings: Findings) -> None:
    """With no atlas and no contrast, only a patient's own samples are set side by side."""
    patients = [list(own) for _, own in groupby(visits, key=lambda visit: visit.sample.patient)]
    groups = [visits] if are_compared else patients
    findings.problems += filter(None, (incomparable(own) for own in groups if len(own) > 1))
    findings.warnings += differences_within_visits(visits)


def _check_exports(source: StudyFile, atlas: AtlasPlan | None, findings: Findings) -> None:
    asked, where = source.settings.exports, source.document.where("exports")
    if "anndata" in asked and find_spec("anndata") is None:
        findings.problems.append(
            f"{where}: this export needs the anndata package. "
            "Install it with `pip install anndata`."
        )
    if atlas is None and (of_tree := [name for name in ("gates", "workbook") if name in asked]):
        cure = "remove `atlas: none`" if source.settings.atlas == "none" else "share more markers"
        findings.problems.append(
            f"{where}: {' and '.join(of_tree)} can only be made from the tree, and this study has "
            f"no atlas. Shorten `exports`, or {cure}."
        )


def _needing_the_tree(settings: StudySettings) -> list[str]:
    by_tube = [f"the cut of {name}" for name, cut in settings.thresholds.items() if cut.tube]
    return [*need_the_tree(settings.phenotype_keys()), *by_tube]


def _with_cuts(source: StudyFile, findings: Findings) -> StudyFile:
    """What only the study's cuts can serve turns them on, unless the user has said otherwise."""
    settings = source.settings
    if settings.cuts == "study" or not (needing := _needing_the_tree(settings)):
        return source
    if "cuts" in settings.model_fields_set:
        findings.problems.append(
            f"{source.document.where('cuts')}: {listed(needing)} can only be counted on the "
            "study's cuts. Write `cuts: study`."
        )
    elif unknown := unknown_parents(settings.phenotype_keys()):
        findings.problems.append(
            f"{source.document.where('phenotypes')}: phenotypes: {unknown[0][0]}: its parent "
            f"{unknown[0][1]} is not a phenotype. Choose from {', '.join(settings.phenotypes)}; "
            "or, if it is a name of the tree, write `cuts: study`."
        )
    return replace(source, settings=settings.model_copy(update={"cuts": "study"}))


def _without_the_tree(source: StudyFile, findings: Findings) -> StudySettings:
    if needing := _needing_the_tree(source.settings):
        findings.problems.append(
            f"{source.document.where('atlas')}: {listed(needing)} can only be counted on the "
            "study's cuts, and this study has no atlas. Remove `atlas: none`, or simplify them."
        )
    return source.settings.model_copy(update={"cuts": "patient"})


def _read_samples(
    source: StudyFile, findings: Findings
) -> tuple[list[Sample], list[Sample], dict[str, float], list[str]]:
    """The sheet's rows; the samples to run, in order; and the times and the tubes, in order."""
    settings = source.settings
    rows: list[Sample] = []
    sheet = named_file(source, findings, settings.samples, "samples")
    if sheet is None:
        return [], [], {}, []
    with findings.collect():
        rows = read_sheet(
            sheet, findings, settings.tubes, settings.pool_files, settings.split_files
        )
    included = [row for row in rows if not row.excluded]
    for row in included:
        faults = filter(None, map(missing_file, filter(None, (row.path, row.gates))))
        findings.problems += [f"{sheet}, line {row.line}: {fault}" for fault in faults]
    samples = pooled(included) if settings.pool_files else included

    times: dict[str, float] = {}
    tubes: list[str] = []
    if samples and "time_order" not in source.refused:
        with findings.collect(str(sheet)):
            times = order_times([sample.time for sample in samples], settings.time_order)
    with findings.collect(source.document.where("tube_order")):
        if settings.tube_order and not settings.tubes:
            raise SkewgateError("`tube_order` needs `tubes`, the sheet's column. Add that key.")
        tubes = order_tubes(samples, settings.tube_order, findings)
    rank = {tube: number for number, tube in enumerate(tubes)}
    samples.sort(
        key=lambda s: (natural_order(s.patient), times.get(s.time, 0), rank.get(s.tube, 0))
    )
    return rows, samples, times, tubes


def _named_by_model(source: StudyFile, start: Path | None) -> list[str]:
    """The markers of the hand-made entries and of a stored prior."""
    entries = source.settings.model.entries
    named = [name for entry in entries for name in entry.location | entry.spread | entry.skew]
    if start:
        from skewgate.storage.netcdf import read_tree

        with suppress(SkewgateError):  # `_check_start` tells of it
            named += read_tree(start, "approximation")["marker"].to_numpy().tolist()
    return named


def _check_marker_names(source: StudyFile, visits: list[Visit], findings: Findings) -> None:
    """Phenotypes and thresholds may name any marker, and hand-made entries only fitted ones."""
    settings, where = source.settings, source.document.where
    named = [(where("thresholds", name), "thresholds", name) for name in settings.thresholds]
    for index, entry in enumerate(settings.model.entries):
        names = entry.location | entry.spread | entry.skew
        named += [(where("model", "entries", index), "entries", name) for name in names]
    found = Findings()
    panels = {(*v.markers, *v.settings.state_markers): v.markers for v in visits}
    for measured, fitted in panels.items() or [((), [])]:  # with no file, only the form is checked
        markers = list(measured)
        with found.collect(where("phenotypes")):
            spell_out(settings.phenotype_keys(), markers or None)
        for place, key, name in named if markers else []:
            with found.collect(place):
                require_marker(name, fitted if key == "entries" else markers, key)
    findings.problems += dict.fromkeys(found.problems)


def _panels(visits: list[Visit]) -> list[list[str]]:
    return list({frozenset(visit.markers): visit.markers for visit in visits}.values())


def _check_gates(source: StudyFile, visits: list[Visit], findings: Findings) -> None:
    settings, where = source.settings, source.document.where
    if settings.workspace and visits and visits[0].settings.workspace is None:
        return  # that file's own fault has been told
    if settings.workspace and visits and not any(visit.has_gates for visit in visits):
        findings.problems.append(
            f"{where('gates')}: {settings.gates} has gates for none of the study's files, by their "
            "names or their keywords. Gate these files in it, or remove `gates`."
        )
    elif settings.gates and visits and not any(visit.has_gates for visit in visits):
        findings.problems.append(
            f"{where('gates')}: no file has a column `{settings.gates}` of manual gates. "
            "Correct the name, or remove `gates`."
        )
    lacking = [v.sample.patient for v in visits if v.previous is None and not v.has_gates]
    if settings.model.start_from == "gates" and lacking:
        findings.problems.append(
            f"{where('model', 'start_from')}: `start_from: gates` needs manual gates at each "
            f"first visit, and patient {listed(lacking)} has none. Name their column or their "
            "workspace in `gates`, or their files in a `gates` column of the sheet."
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
