"""The findings that an undeclared batch touches."""

import re
from collections.abc import Iterator

import numpy as np

from skewgate.cohort.answered import Answered
from skewgate.cohort.node_table import NodeTable
from skewgate.cuts.subset_rules import signs_of
from skewgate.events.names import stain_key
from skewgate.study.designs import Layout
from skewgate.study.schema import StudySettings
from skewgate.study.unclustered import named_markers
from skewgate.study.undeclared import Undeclared

_MOST_TOLD = 2  # a new instrument brings new voltages, matrices and days with it


def undeclared_caveats(
    found: Answered, layout: Layout, undeclared: Undeclared
) -> Iterator[tuple[int, str]]:
    """By significant test. A marker's setting touches its medians, and the cells that it gates."""
    asked = [found.question.effect, found.question.group]
    batches = [b for b in undeclared.batches if b.contrast == layout.name and asked in b.questions]
    tests = found.tests
    for row in np.flatnonzero(found.significant).tolist() if batches else ():
        resting = {stain_key(tests.feature[row])}
        if row < tests.counted:
            resting = _gating_markers(found.table, int(tests.node[row]), layout)
        touching = [b for b in batches if not b.markers or resting & {*map(stain_key, b.markers)}]
        by_kind = {each.kind: each.caveat for each in reversed(touching)}
        kinds = dict.fromkeys(each.kind for each in touching)
        yield from ((row, by_kind[kind]) for kind in list(kinds)[:_MOST_TOLD])


def _gating_markers(table: NodeTable, at: int, layout: Layout) -> set[str]:
    """Those that set the node, or any node above it, apart."""
    names: list[str] = []
    while True:
        node = table.nodes[at]
        names += [sign.marker for sign in signs_of(node.rule)]
        names += re.split(r", ", re.split(r" (?:in|by) ", node.basis, maxsplit=1)[-1])
        names += node.basis.replace(",", " ").split()
        if node.named_by == "phenotype" and not node.rule:  # on each patient's own thresholds
            rule = (layout.sheet.settings.get("phenotypes") or {}).get(node.name)
            own = StudySettings(samples="-", phenotypes={node.name: rule} if rule else {})
            names += [name for term in named_markers(own) for name in term]
        if at == table.parents[at]:
            return set(map(stain_key, filter(None, names)))
        at = table.parents[at]
