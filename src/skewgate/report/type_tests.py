"""The findings on the cell types, for the grid of state markers and for each type's evidence."""

from typing import Any

import numpy as np

from skewgate.cohort.findings import Finding
from skewgate.cohort.hypotheses import ABUNDANCE
from skewgate.report.lead_cards import measure, size
from skewgate.report.style import p_value
from skewgate.study.designs import Layout


def pack_tests(
    rows: list[tuple[str, Finding]], layouts: list[Layout], names: list[str]
) -> list[Any]:
    """One for each contrast, cell type and feature, with its effects in the contrast's order."""
    places = {layout.name: at for at, layout in enumerate(layouts)}
    asked = [[(q.effect, q.group) for q in layout.questions()] for layout in layouts]
    tests: dict[tuple[int, str, str], list[Finding]] = {}
    for name, row in rows:
        tests.setdefault((places[row.contrast], name, row.feature), []).append(row)
    return [
        {
            "layout": layout,
            "type": names.index(name),
            "marker": None if feature == ABUNDANCE else feature,
            "measure": measure(own[0], layouts[layout]),
            "caveats": list(dict.fromkeys(row.caveat for row in own if row.caveat)),
            "effects": [
                _pack_effect(r)
                for r in sorted(own, key=lambda r: asked[layout].index((r.effect, r.group)))
            ],
        }
        for (layout, name, feature), own in tests.items()
    ]


def _pack_effect(row: Finding) -> list[Any]:
    """Its group, patients, size, adjusted p, estimate, and whether it is significant, and clear."""
    estimate = round(row.estimate, 3) if np.isfinite(row.estimate) and row.p >= 0 else None
    group = row.group.replace(" - ", " − ") + ", trend" * row.effect.startswith("trend")
    return [
        group,
        row.patients,
        size(row),
        p_value(row.p_adjusted),
        estimate,
        row.is_significant,
        row.is_clear,
    ]
