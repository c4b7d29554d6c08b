"""The study's `atlas`, `batch` and `cell_types`, checked before anything runs."""

from pathlib import Path
from typing import NamedTuple

from skewgate.atlas.panels import are_enough, shared_markers
from skewgate.cuts.rules import find_marker
from skewgate.diagnostics import atlas_wording as wording
from skewgate.errors import SkewgateError
from skewgate.naming.reference import WORDS, read_reference
from skewgate.naming.user_names import check_names, listed_ids
from skewgate.study.findings import Findings, listed, suggestion
from skewgate.study.layout import locate, missing_file
from skewgate.study.sheet import is_marked
from skewgate.study.study_file import StudyFile
from skewgate.study.thresholds import check_thresholds
from skewgate.study.visits import Visit


class AtlasPlan(NamedTuple):
    """The `stored` atlas, if the study does not make its own, and the sheet's columns.

    `table` is the user's own reference. Without one, `reference` says which built-in one to take.
    """

    stored: Path | None
    batch: str | None
    controls: str | None = None
    reference: str = "auto"
    table: Path | None = None

    def batch_of(self, visit: Visit) -> str:
        row = visit.sample
        return ({"patient": row.patient} | row.columns).get(self.batch or "", "")

    def is_control(self, visit: Visit) -> bool:
        return is_marked(visit.sample.columns.get(self.controls or "", ""))


def check_atlas(source: StudyFile, visits: list[Visit], findings: Findings) -> AtlasPlan | None:
    """None if the study is to have no atlas."""
    settings, where = source.settings, source.document.where
    batch = _batch_column(source, visits, findings)
    controls = _controls_column(source, visits, batch, findings)
    reference, table = _reference(source, findings)
    check_thresholds(source, visits, AtlasPlan(None, batch).batch_of, findings)
    if settings.atlas == "none":
        if settings.cell_types:
            findings.warnings.append(
                f"{where('cell_types')}: without an atlas, `cell_types` names nothing."
            )
        return None
    panels, stored, markers = [visit.markers for visit in visits if visit.markers], None, None
    if settings.atlas != "study":
        path = locate(settings.atlas, source.document.path)
        with findings.collect(where("atlas")):
            stored, markers = path, _stored_markers(path, source, panels)
    elif panels:
        markers = shared_markers(panels)
        if not are_enough(len(markers), map(len, panels)):
            findings.warnings.append(wording.too_few_markers(markers))
            return None
    with findings.collect(where("cell_types")):
        if not isinstance(settings.cell_types, str):
            check_names(settings.cell_types, markers)
        elif panels and not any(visit.has_gates for visit in visits):
            raise SkewgateError(wording.no_gates_to_lend())
    return AtlasPlan(stored, batch, controls, reference, table)


def _reference(source: StudyFile, findings: Findings) -> tuple[str, Path | None]:
    typed = source.settings.reference
    if typed.casefold() in WORDS:
        return typed.casefold(), None
    path = locate(typed, source.document.path)
    with findings.collect(source.document.where("reference")):
        if fault := missing_file(path):
            raise SkewgateError(
                f"`reference`: {fault} Instead of a file, it may be {listed(WORDS)}."
            )
        read_reference(path)
    return "", path


def _column(
    key: str, what: str, source: StudyFile, visits: list[Visit], findings: Findings
) -> str | None:
    """The column that a key names, as the sheet spells it."""
    typed = getattr(source.settings, key)
    if typed is None or not visits:
        return None
    columns = [*visits[0].sample.columns, *["patient"] * (key == "batch")]
    spelt = (
        name
        for name in (typed, *columns)
        if name in columns and name.casefold() == typed.casefold()
    )
    if (found := next(spelt, None)) is None:
        advice = suggestion(typed, columns) or f" Choose from {listed(columns)}, or add the column."
        findings.problems.append(
            f"{source.document.where(key)}: `{key}`: the sheet has no column of {what} called "
            f"`{typed}`.{advice}"
        )
    return found


def _controls_column(
    source: StudyFile, visits: list[Visit], batch: str | None, findings: Findings
) -> str | None:
    found, where = (
        _column("controls", "controls", source, visits, findings),
        source.document.where("controls"),
    )
    if found is None:
        return None
    plan = AtlasPlan(None, batch, found)
    controls = [visit for visit in visits if plan.is_control(visit)]
    if len(controls) in (0, len(visits)):
        findings.problems.append(
            f"{where}: `{found}` marks {'every' if controls else 'no'} sample as a control. Write "
            "`yes` in the rows of the control, and leave the others empty."
        )
    elif source.settings.batch is None:
        findings.problems.append(
            f"{where}: `controls` align batches, and the study has none. Name the sheet's column "
            "of runs under `batch`."
        )
    elif lacking := {*map(plan.batch_of, visits)} - {*map(plan.batch_of, controls), ""}:
        findings.warnings.append(
            f"{where}: batch {listed(sorted(lacking))} has no control. It is aligned by its "
            "samples, and its state markers are not corrected."
        )
    return found


def _batch_column(source: StudyFile, visits: list[Visit], findings: Findings) -> str | None:
    found, where = (
        _column("batch", "batches", source, visits, findings),
        source.document.where("batch"),
    )
    if found and (
        lacking := [v.sample.name for v in visits if not AtlasPlan(None, found).batch_of(v)]
    ):
        findings.warnings.append(
            f"{where}: `{found}` is empty for {listed(lacking, 3)}. "
            "Such samples are aligned without a batch."
        )
    return found


def _stored_markers(path: Path, source: StudyFile, panels: list[list[str]]) -> list[str]:
    from skewgate.storage.netcdf import read_dataset  # xarray is slow to import, and seldom needed

    if fault := missing_file(path):
        raise SkewgateError(f"`atlas`: {fault} Instead of a file, it may be study or none.")
    settings = source.settings
    if path.resolve().is_relative_to(locate(settings.results, source.document.path).resolve()):
        raise SkewgateError(
            f"`atlas`: {path} is among this study's results, which a run replaces. Copy it out of "
            "that folder, and name the copy."
        )
    stored = read_dataset(path, "atlas")
    markers, ids = stored["marker"].to_numpy().tolist(), stored["type"].to_numpy().tolist()
    ids[:0] = stored["node_id" if "node_id" in stored else "lineage"].to_numpy().tolist()
    for panel in dict.fromkeys(map(tuple, panels)):
        missing = [marker for marker in markers if not find_marker(marker, list(panel))]
        if not are_enough(len(markers) - len(missing), [len(markers)]):
            raise SkewgateError(f"{path}: {wording.another_panel(missing)}")
    lists = {} if isinstance(settings.cell_types, str) else listed_ids(settings.cell_types)
    if unknown := [each for own in lists.values() for each in own if each not in ids]:
        raise SkewgateError(
            f"{path} has no type {unknown[0]}, which `cell_types` lists. "
            f"Its types are T1 to {ids[-1]}."
        )
    return markers
