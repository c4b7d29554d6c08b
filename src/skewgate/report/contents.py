"""Everything that the page says about the study as a whole, read from the results."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from skewgate.atlas.catalogue import Catalogue
from skewgate.cohort.absolute import cells_per_unit
from skewgate.cohort.cell_types import SampleTypes, read_study_types
from skewgate.cohort.findings import Finding
from skewgate.cohort.node_table import node_table
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit
from skewgate.diagnostics.findings import from_attributes
from skewgate.report import attention, checks, style, tree_view
from skewgate.report.compared import shown_groups
from skewgate.report.drawn_cells import StudyCells, read_study_cells
from skewgate.report.lead_figures import what_is_compared
from skewgate.report.node_tests import pack_tests
from skewgate.report.packing import rounded
from skewgate.storage.atlas import read_catalogue, read_names, read_search
from skewgate.storage.netcdf import read_dataset
from skewgate.study.designs import Layout

_MOST_LEVELS = 12  # a column of the sheet with more is no grouping to colour by


def study_contents(
    study: StudySummary, results: Path, visits: list[Visit], stored: dict[str, Any], has_atlas: bool
) -> tuple[dict[str, Any], dict[str, Any], StudyCells]:
    """The template's variables, the data of the page's scripts, and the samples' cells."""
    atlas = read_dataset(results / "atlas" / "atlas.nc", "atlas") if has_atlas else None
    typed = read_study_types(study, results) if has_atlas else []
    catalogue, layouts = None if atlas is None else read_catalogue(atlas), study.layouts
    found = attention.sample_findings(visits, typed)
    flagged = [any(finding.urgent for finding in own) for own in found]
    cells = read_study_cells(study, results, visits, catalogue, flagged)
    of_atlas = [] if atlas is None else from_attributes(atlas.attrs)
    said, of_checks = checks.pack_checks(
        study, visits, typed, cells, found, of_atlas, stored["alignment"]
    )
    data: dict[str, Any] = {
        "colours": style.COLOURS,
        "simulated": study.simulated,
        "units": _units(cells),
        "times": study.times,
        "positions": study.time_positions,
        "patients": list(dict.fromkeys(visit.patient for visit in visits)),
        "samples": _samples(visits, cells),
        "groupings": _groupings(study),
        "layouts": list(map(_pack_layout, layouts)),
        **of_checks,
        "atlas": None,
    }
    said |= {"layouts": layouts, "findings": found}
    if atlas is not None and catalogue:
        findings = [Finding(*row) for row in stored["findings"]]
        data["atlas"] = _tree(study, atlas, catalogue, visits, typed, findings, cells)
    return said, data, cells


def _tree(
    study: StudySummary,
    atlas: xr.Dataset,
    catalogue: Catalogue,
    visits: list[Visit],
    typed: list[SampleTypes],
    findings: list[Finding],
    cells: StudyCells,
) -> dict[str, Any]:
    names = read_names(atlas)
    searched = read_search(atlas).subsets(names.nodes, list(catalogue.scales))
    table = node_table(study, visits, names, typed, searched)
    rows, per_share = (
        tree_view.nodes_on_page(study, table, findings),
        cells_per_unit(study, table, visits),
    )
    leads = {row.node for row in findings if row.lead}
    as_rows = sum(at < table.listed or table.nodes[at].id in leads for at in rows)
    return tree_view.pack_tree(study, catalogue, names, table, rows, as_rows, typed, cells) | {
        "checksum": atlas.attrs["input_checksum"][:16],
        "states": tree_view.pack_states(table, rows, findings, cells),
        "tests": pack_tests(findings, study.layouts, table, rows, cells),
        "absolute": None
        if per_share is None
        else {"unit": study.settings["counts"]["column"] or "cells", "all": rounded(per_share)},
    }


def _units(cells: StudyCells) -> str:
    """Values that came already transformed are no longer the instrument's."""
    as_stored = all(scale.kind == "none" for scale in cells.transforms.values())
    return "the files’ own units" if as_stored else "the instrument’s units"


def _samples(visits: list[Visit], cells: StudyCells) -> list[dict[str, Any]]:
    labels = list(map(style.visit_label, visits))
    timed = len({visit.time for visit in visits}) > 1
    return [
        {
            "patient": visit.patient,
            "visit": label,
            "name": f"{visit.patient} at {label}"
            if timed
            else f"{visit.patient} {visit.tube}".strip(),
            "drawn": sample.drawn is not None,
        }
        for visit, label, sample in zip(visits, labels, cells.samples, strict=True)
    ]


def _groupings(study: StudySummary) -> list[dict[str, Any]]:
    """What samples can be coloured by: the batch, the contrasts' groups, and all the rest."""
    rows, patients = study.samples, [row.patient for row in study.samples]
    first = [study.column("batch"), *(contrast.grouping for contrast in study.contrasts.values())]
    columns = {}
    for name in dict.fromkeys(filter(None, [*first, *rows[0].columns])):
        # A patient's value need be typed only once.
        usual = {r.patient: r.columns[name] for r in reversed(rows) if r.columns.get(name)}
        values = [row.columns.get(name) or usual.get(row.patient, "") for row in rows]
        if name in first or len(set(values)) <= _MOST_LEVELS:
            columns[name] = sorted(set(values)), values
    times = [row.time for row in rows]
    columns["visit"] = [time for time in study.times if time in times], times
    columns["patient"] = list(dict.fromkeys(patients)), patients
    return [
        {"name": name, "levels": levels, "of": _codes(values, levels)}
        for name, (levels, values) in columns.items()
        if len(levels) > 1 or name == "patient"
    ]


def _codes(values: list[str], levels: list[str]) -> list[int]:
    places = {level: at for at, level in enumerate(levels)}
    return [places[value] for value in values]


def _pack_layout(layout: Layout) -> dict[str, Any]:
    groups, members = np.unique(shown_groups(layout), return_inverse=True)
    return {
        "name": layout.name,
        "compares": what_is_compared(layout),
        "steps": layout.steps,
        "patients": [layout.sheet.rows[max(own)].patient for own in layout.by_step],
        "samples": layout.by_step.tolist(),
        "groups": groups.tolist(),
        "of": members.tolist(),
        "outcome": _outcome(layout) if layout.contrast.outcome else None,
    }


def _outcome(layout: Layout) -> dict[str, Any]:
    """For the patients who were tested: each one's outcome, and whether it is a censored time."""
    (question,) = layout.questions()
    (part,) = question.parts
    values = layout.sheet.numbers(layout.contrast.outcome)[layout.samples[part.patients, -1, -1]]
    return {
        "name": layout.contrast.outcome,
        "event": layout.contrast.event,
        "patients": part.patients.tolist(),
        "values": rounded(values),
        "censored": (~question.survival.event).tolist() if question.survival else [],
    }
