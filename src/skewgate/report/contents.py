"""Everything that the page says about the study as a whole, read from the results."""

from pathlib import Path
from typing import Any

import numpy as np

from skewgate.cohort.cell_types import read_study_types
from skewgate.cohort.findings import Finding
from skewgate.cohort.mixed_types import mixed_markers
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit
from skewgate.diagnostics.findings import Kind, from_attributes
from skewgate.report import attention, checks, style
from skewgate.report.drawn_cells import read_study_cells
from skewgate.report.overview import pack_types
from skewgate.report.type_tests import pack_tests
from skewgate.storage.netcdf import read_dataset
from skewgate.study.cautions import cautions
from skewgate.study.designs import Layout

_MOST_LEVELS = 12  # a column of the sheet with more is no grouping to colour by


def study_contents(
    study: StudySummary, results: Path, visits: list[Visit], stored: dict[str, Any], has_atlas: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The template's variables, and the data of the page's scripts."""
    atlas = read_dataset(results / "atlas" / "atlas.nc", "atlas") if has_atlas else None
    typed = read_study_types(study, results) if has_atlas else []
    cells, layouts = read_study_cells(study, results, visits, atlas, typed), study.layouts
    found = attention.sample_findings(visits, typed)
    flagged = [any(finding.urgent for finding in own) for own in found]
    design = [f"{layout.name}: {text}" for layout in layouts for text in cautions(layout)]
    of_atlas = [] if atlas is None else from_attributes(atlas.attrs)
    data: dict[str, Any] = {
        "colours": style.COLOURS,
        "simulated": study.simulated,
        "times": study.times,
        "positions": study.time_positions,
        "patients": list(dict.fromkeys(visit.patient for visit in visits)),
        "samples": _samples(visits),
        "groupings": _groupings(study),
        "layouts": list(map(_pack_layout, layouts)),
        "markers": checks.pack_markers(cells),
        "distributions": checks.pack_distributions(visits, cells, typed, flagged),
        "cuts": checks.pack_cuts(visits),
        "atlas": None,
    }
    said: dict[str, Any] = {
        "layouts": layouts,
        "findings": found,
        "concerns": attention.concerns(found, of_atlas, design, stored["alignment"]),
        "flagged": sum(flagged),
        "unconverged": sum(any(f.kind == Kind.UNSETTLED_PROPORTIONS for f in own) for own in found),
        "design_title": attention.DESIGN,
        "losses": checks.losses(visits),
        "unused": checks.unused_channels(visits),
    }
    if atlas is not None:
        data["atlas"] = pack_types(study, atlas, typed, cells)
        mixed = mixed_markers(study, results)
        for at, kind in enumerate(data["atlas"]["types"]):
            kind["mixed"] = mixed.get(at, [])
        rows = [(name, Finding(*row)) for name, row in stored["types"]]
        data["tests"] = pack_tests(rows, layouts, typed[0]["cell_type"].tolist())
        data["leads"] = [
            [card[key] for key in ("type", "layout", "marker")] for card in stored["cards"]
        ]
    return said, data


def _samples(visits: list[Visit]) -> list[dict[str, str]]:
    labels = list(map(style.visit_label, visits))
    return [
        {
            "patient": visit.patient,
            "visit": label,
            "name": f"{visit.patient} at {label}" if len(set(labels)) > 1 else visit.patient,
        }
        for visit, label in zip(visits, labels, strict=True)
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
    groups, members = np.unique(layout.groups(), return_inverse=True)
    return {
        "name": layout.name,
        "steps": layout.steps,
        "patients": [layout.sheet.rows[max(own)].patient for own in layout.by_step],
        "samples": layout.by_step.tolist(),
        "groups": groups.tolist(),
        "of": members.tolist(),
    }
