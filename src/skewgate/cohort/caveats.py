"""Other readings of a finding. Each is given only where it could explain an effect of that size."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skewgate.cohort.alignment_tests import Moved
from skewgate.cohort.answered import Answered
from skewgate.cohort.doubt import Doubted, explain
from skewgate.cohort.regression import LEVEL
from skewgate.cohort.study import SheetRow
from skewgate.cuts.rules import find_marker
from skewgate.cuts.subset_rules import signs_of
from skewgate.diagnostics.findings import Finding
from skewgate.events.notes import TRANSFORMED_TWICE, UNTRANSFORMED
from skewgate.study.findings import counted, listed

CONFOUNDED = "The batch is confounded with this contrast, so it may come from the batch."
NO_DIFFERENCE = "The difference between the groups is not clear."
BORROWED = "The evidence is weak for a finding of its own, among so many tests."
_FEW_CELLS = 10  # in a typical sample: so few are easily the stray cells of a large neighbour
_LEAST_TYPES, _MOST_TYPES = 4, 0.75  # a marker that moves in so many is not about any one
_LEFT = 0.5  # of an effect: what leaves less than this of it explains it
_FEW_SUSPECTS = 0.25  # of the samples. Where more are unlike the rest, that is the effect itself
_FEW_PATIENTS = 0.1  # in a large study, some patient always has an odd threshold
_MOVES_ALL = 3.0  # deviations of a marker's alignment
_FAR_TAIL = 0.02  # of all cells: so few beyond a cut multiply at its least move

Caveats = dict[int, list[str]]


class Doubts(NamedTuple):
    """By sample: whether it may be the wrong tube or badly stained, and its phenotypes' doubts."""

    samples: list[SheetRow]
    suspect: np.ndarray
    thresholds: list[dict[str, list[Doubted]]]
    findings: Sequence[Sequence[Finding]] = ()  # all that was said of each sample


def find_caveats(found: Answered, doubts: Doubts, moved: list[Moved], confounded: bool) -> Caveats:
    """By test. A doubtful threshold is told whatever the p, the rest only if significant."""
    caveats: Caveats = defaultdict(list)
    rows = np.flatnonzero(found.significant)
    of_counts, of_medians = rows[rows < found.tests.counted], rows[rows >= found.tests.counted]
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = [
            _doubtful_thresholds(found, doubts),
            dict.fromkeys(rows.tolist(), CONFOUNDED) if confounded else {},
            dict.fromkeys(rows.tolist(), scale) if (scale := _wrong_scale(doubts)) else {},
            *(_needs_suspects(found, own, doubts.suspect) for own in (of_counts, of_medians)),
            _few_cells(found, rows),
            _realigned(found, of_counts, moved),
            _with_their_subsets(found, of_counts, _in_all_types(found, of_medians)),
        ]
    for part in parts:
        for row, text in part.items():
            caveats[row].append(text)
    return caveats


def _doubtful_thresholds(found: Answered, doubts: Doubts) -> dict[int, str]:
    used, caveats = found.question.samples, {}
    for name, node in found.table.phenotypes.items():
        own = [sample for sample in used if doubts.thresholds[sample].get(name)]
        if not own:
            continue
        named = (
            f"{r.patient} at {r.time} {r.tube}".strip()
            for r in map(doubts.samples.__getitem__, own)
        )
        reasons = explain([each for sample in own for each in doubts.thresholds[sample][name]])
        text = f"In {len(own)} of {len(used)} samples ({listed(named, 4)}), {reasons}"
        patients, without = (
            {doubts.samples[at].patient for at in own},
            np.isin(range(len(doubts.samples)), own),
        )
        for row in np.flatnonzero(found.tests.node == node).tolist():
            if len(patients) >= _FEW_PATIENTS * found.answers.patients[row] or not _holds(
                found, row, without
            ):
                caveats[row] = text
    return caveats


def _wrong_scale(doubts: Doubts) -> str:
    """The tree and the cuts are drawn on all samples, so no finding is safe from it."""
    subjects = Counter(each.subject for own in doubts.findings for each in own)
    for subject in (UNTRANSFORMED, TRANSFORMED_TWICE):
        if subjects[subject] > _FEW_SUSPECTS * len(doubts.samples):
            return f"The values look {subject}, so these cells may be gated wrongly."
    return ""


def _holds(found: Answered, row: int, without: np.ndarray) -> bool:
    """Whether the other samples give the same verdict."""
    rest = found.again(np.array([row]), without)
    clear = [p < 1 - LEVEL for p in (found.answers.p[row], rest.p[0])]
    return bool(all(clear) and found.estimate[row] * rest.effect[0, 0] > 0) or not any(clear)


def _needs_suspects(found: Answered, rows: np.ndarray, suspect: np.ndarray) -> dict[int, str]:
    used = found.question.samples
    count = int(suspect[used].sum())
    if not len(rows) or not 0 < count <= _FEW_SUSPECTS * len(used):
        return {}
    left = found.again(rows, suspect).effect[:, 0] / found.estimate[rows]
    text = f"Most of it is gone without the {counted(count, 'sample')} flagged under Checks."
    return dict.fromkeys(rows[~(left >= _LEFT)].tolist(), text)


def _few_cells(found: Answered, rows: np.ndarray) -> dict[int, str]:
    """A count may start from nothing, and be few in many small samples. A median may not."""
    if not len(rows):
        return {}
    cells = np.nan_to_num(found.table.cells[found.tests.node[rows]][:, found.question.samples])
    counts = (np.quantile(cells, 0.9, axis=1) < _FEW_CELLS) & (cells.sum(axis=1) < 5 * _FEW_CELLS)
    few = np.where(rows < found.tests.counted, counts, np.median(cells, axis=1) < _FEW_CELLS)
    return dict.fromkeys(
        rows[few].tolist(), f"Most samples have under {_FEW_CELLS} of these cells."
    )


def _realigned(found: Answered, rows: np.ndarray, moved: list[Moved]) -> dict[int, str]:
    """A border follows the alignment. If that follows the contrast, so may the cells near it."""
    caveats = {}
    for each in sorted(moved, key=lambda each: abs(each.estimate)):
        text = (
            f"{each.marker} moves by {abs(each.estimate):.1f} deviations in most cells, and the "
            "alignment took that out. These cells may only have crossed a border that moved too."
        )
        for row in rows.tolist():
            node = found.table.nodes[found.tests.node[row]]
            borders = {sign.marker for sign in signs_of(node.rule)}
            borders |= set() if node.rule else {word.strip(",") for word in node.basis.split()}
            # A border that moves by one deviation changes a tail by about two in log-odds.
            explains = found.sizes[1][row] < 2 * abs(each.estimate)
            explains |= node.rule != () and found.sizes[0][row] < _FAR_TAIL
            if abs(each.estimate) >= _MOVES_ALL or (each.marker in borders and explains):
                caveats[row] = text
    return caveats


def _with_their_subsets(found: Answered, rows: np.ndarray, said: dict[int, str]) -> dict[int, str]:
    """What is `said` of a marker's median in a node, or else overall, holds for its subsets."""
    tests, table, caveats = found.tests, found.table, dict(said)
    medians = tests.counted + np.flatnonzero(found.significant[tests.counted :])
    of_node = {(tests.node[row], tests.feature[row]): said.get(row) for row in medians.tolist()}
    for row in rows[tests.node[rows] >= table.listed].tolist():
        node = tests.node[row]
        for sign in signs_of(table.nodes[node].rule):
            marker = find_marker(sign.marker, table.markers)
            if text := of_node.get((table.parents[node], marker), of_node.get((0, marker))):
                caveats[row] = text
    return caveats


def _in_all_types(found: Answered, rows: np.ndarray) -> dict[int, str]:
    tests, caveats = found.tests, {}
    is_type = np.array([node.kind == "type" for node in found.table.nodes])[tests.node]
    for marker in found.table.markers:
        shifts = found.estimate[is_type & (tests.feature == marker) & (found.answers.p >= 0)]
        for row in (
            rows[tests.feature[rows] == marker].tolist() if len(shifts) >= _LEAST_TYPES else []
        ):
            alike = shifts / found.estimate[row] > _LEFT
            if alike.mean() >= _MOST_TYPES:
                caveats[row] = (
                    f"{marker} moves like this in {alike.sum()} of {len(shifts)} types: a response "
                    "of all cells, or a difference in staining."
                )
    return caveats
