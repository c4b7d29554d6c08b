"""Every test of the page's nodes, significant or not, packed by column."""

import math
from typing import Any

import numpy as np

from skewgate.cohort.findings import Finding
from skewgate.cohort.hypotheses import ABSOLUTE, ALL, PARENT
from skewgate.cohort.levels import LEAST_FOR_A_MEDIAN
from skewgate.cohort.node_table import NodeTable
from skewgate.report.drawn_cells import StudyCells
from skewgate.report.fold_changes import fold_of
from skewgate.report.lead_cards import step_of
from skewgate.report.packing import as_base64, as_floats
from skewgate.report.style import number
from skewgate.study.designs import Layout

_SHARES = [PARENT, ALL, ABSOLUTE]
_MOST_FOLDS = 1000  # at 0.2 ms each


def pack_tests(
    findings: list[Finding],
    layouts: list[Layout],
    table: NodeTable,
    shown: list[int],
    cells: StudyCells,
) -> dict[str, Any]:
    """A `feature` is a place among the three shares and then the state markers.

    `caveat`, `origin`, `visits` and `fold` are places among `texts`.
    """
    asked = [(at, layout, q) for at, layout in enumerate(layouts) for q in layout.questions()]
    questions = {(layout.name, q.effect, q.group): at for at, (_, layout, q) in enumerate(asked)}
    places = {table.nodes[at].id: place for place, at in enumerate(shown)}
    rows = [row for row in findings if row.node in places and row.of in ("", *_SHARES)]
    by_name = {layout.name: layout for layout in layouts}
    texts, folds = {"": 0}, _folds(rows, by_name, table, cells)
    firsts = {questions[row.contrast, row.effect, row.group]: row for row in rows}
    steps = {at: step_of(row, by_name[row.contrast]) for at, row in firsts.items()}
    whole = [
        (
            places[row.node],
            questions[row.contrast, row.effect, row.group],
            _SHARES.index(row.of) if row.of else len(_SHARES) + table.markers.index(row.feature),
            row.patients,
            row.lead,
            row.primary,
            row.is_significant,
            *(
                texts.setdefault(text, len(texts))
                for text in (row.caveat, row.origin, " → ".join(row.visits), folds.get(at, ""))
            ),
        )
        for at, row in enumerate(rows)
    ]
    return {
        "questions": [
            {"layout": layout, "effect": q.effect, "group": q.group, "step": steps.get(at)}
            for at, (layout, _, q) in enumerate(asked)
        ],
        "whole": as_base64(np.array(whole), "<u2"),
        "real": as_floats([(row.estimate, row.low, row.high, row.p_adjusted) for row in rows]),
        "texts": list(texts),
        "subsetsLeftOut": len({row.node for row in findings} - set(places)),
    }


def _folds(
    rows: list[Finding], layouts: dict[str, Layout], table: NodeTable, cells: StudyCells
) -> dict[int, str]:
    """By row: a state marker's shift as a fold change, for the leads and then the main nodes."""
    listed = {node.id: at for at, node in enumerate(table.nodes[: table.listed])}
    main = {node.id for node in table.nodes[: table.listed] if node.name or node.kind != "subtype"}
    wanted = [
        (at, row)
        for at, row in enumerate(rows)
        if not row.of and row.p >= 0 and row.effect != "survival" and (row.lead or row.node in main)
    ]
    folds = {}
    for at, row in wanted[:_MOST_FOLDS]:
        if (axis := cells.place_of(row.feature)) is None:
            continue
        node, layout = listed[row.node], layouts[row.contrast]
        medians = table.ladder[node, table.markers.index(row.feature), -1]
        medians = np.where(table.cells[node] >= LEAST_FOR_A_MEDIAN, medians, np.nan)
        scale = cells.transforms[cells.markers[axis]]
        fold = fold_of(row, layout, medians, scale, step_of(row, layout)[0])
        if fold.is_bound:
            folds[at] = f"{'>' if row.estimate > 0 else '<'} {number(fold.value, digits=2)}"
        elif not math.isnan(fold.value):
            folds[at] = f"{number(fold.value)} ({number(fold.low)} to {number(fold.high)})"
    return folds
