"""Where a change of share lies: in the node itself, in its parent, or in other cells."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas.census import Census
from skewgate.atlas.nodes import Node
from skewgate.cohort.answered import Answered
from skewgate.cohort.contrasts import answer, counts_of
from skewgate.cohort.hypotheses import ALL, PARENT
from skewgate.cohort.regression import LEVEL

OWN, INHERITED, MIRROR = "own", "inherited", "mirror"
_LEFT = 0.5  # of an effect: what leaves less than this of it explains it
_STRAY = 0.05  # of a node's cells may meet the rule of a subset that lies apart from it


class Origins(NamedTuple):
    """By test. `mirrored` has a sentence where a share may only mirror other cells."""

    origin: np.ndarray
    mirrored: dict[int, str]


def find_origins(found: Answered, census: Census | None) -> Origins:
    """Only significant tests of abundance have one."""
    tests, table, estimate = found.tests, found.table, found.estimate
    of_all, of_parent = tests.row_of(ALL), tests.row_of(PARENT)
    origin = np.where(
        found.significant & (np.arange(len(estimate)) < tests.counted), OWN, ""
    ).astype(object)
    parents, mirrored = table.parents, _unlike_numbers(found)
    if found.per_share is None:
        mirrored = _mirrored(found, census)
    origin[list(mirrored)] = np.where(origin[list(mirrored)] == OWN, MIRROR, "")

    def agrees(row: int | None, other: int, level: np.ndarray) -> bool:
        return row is not None and level[row] < 1 - LEVEL and estimate[row] * estimate[other] > 0

    for node, row in of_all.items():
        same = [row, *[of_parent[node]] * bool(parents[node] == 0)]
        if not found.significant[same].any():
            continue
        within = estimate[of_parent[node]] / estimate[row]
        if row in mirrored:
            origin[[at for at in same if origin[at]]] = MIRROR
            mirrored |= dict.fromkeys(same, mirrored[row])
        elif (
            origin[row]
            and within < _LEFT
            and agrees(of_all.get(parents[node]), row, found.answers.p)
        ):
            origin[row] = INHERITED
    counts = tests.counts
    share = counts.cells.sum(axis=1) / counts.totals.sum(axis=1).clip(1)
    for node, row in of_parent.items():
        # Of two complements, the rarer changes by the larger factor.
        if origin[row] and share[row] > 0.5 and table.nodes[node].named_by != "phenotype":
            origin[row] = MIRROR
    return Origins(origin, {row: text for row, text in mirrored.items() if origin[row]})


def _unlike_numbers(found: Answered) -> dict[int, str]:
    """Each change of share that the number of those cells does not follow."""
    tests, table = found.tests, found.table
    rows = np.flatnonzero(found.significant & np.isin(tests.of, [ALL, PARENT]))
    if found.per_share is None or not len(rows):
        return {}
    nodes = tests.node[rows]
    counts = counts_of(table.cells[nodes], table.cells[0], table.variance[nodes])
    with np.errstate(divide="ignore", invalid="ignore"):
        numbers = answer(counts.absolute(found.per_share), found.question, "rough")
        left = numbers.effect[:, 0] / found.estimate[rows]
    unlike = rows[(left < 0) | ((left < _LEFT) & (numbers.p >= 1 - LEVEL))]
    return dict.fromkeys(
        unlike.tolist(),
        "Their number does not change this way: the share only mirrors other cells.",
    )


def _mirrored(found: Answered, census: Census | None) -> dict[int, str]:
    """Each change that is gone once the largest opposite change is taken out of its total."""
    tests, table, estimate, (moved, fold) = found.tests, found.table, found.estimate, found.sizes
    of_all = tests.row_of(ALL)
    causes = np.array(
        [
            row
            for node, row in of_all.items()
            if found.answers.p[row] < 1 - LEVEL and not table.nodes[node].rule
        ],
        int,
    )
    rows = np.flatnonzero(found.significant & np.isin(tests.of, [ALL, PARENT]))
    if census is None or not len(causes) or not len(rows):
        return {}
    holds = np.array([table.nodes[node].branches for node in tests.node[causes]])
    nodes = tests.node[rows]
    totals = np.where(tests.of[rows] == ALL, 0, table.parents[nodes])
    # Two siblings' shares of their parent change alike. Their shares of all cells do not.
    sized = np.array([of_all.get(node, row) for node, row in zip(nodes, rows, strict=True)])
    opposed = np.outer(estimate[rows], estimate[causes]) < 0
    opposed &= (fold[causes] > fold[sized, None]) & (moved[causes] > _LEFT * moved[sized, None])
    opposed &= ~(~np.array([table.nodes[total].branches for total in totals]) @ holds.T)
    opposed &= np.array([[not table.nodes[total].rule] for total in totals])
    sizes = holds @ census.by_branch(holds.shape[1])
    for at in np.flatnonzero(opposed.any(axis=1)):
        node = table.nodes[nodes[at]]
        inside = census.by_branch(holds.shape[1], census.members(node.branches, node.rule))
        opposed[at] &= holds @ inside <= _STRAY * sizes
    own = np.flatnonzero(opposed.any(axis=1))
    if not len(own):
        return {}
    other = tests.node[causes[(opposed * (moved * fold)[causes]).argmax(axis=1)[own]]]
    cells, others = table.cells[nodes[own]], table.cells[totals[own]] - table.cells[other]
    rest = counts_of(cells, np.fmax(others, cells), table.variance[nodes[own]])
    with np.errstate(divide="ignore", invalid="ignore"):
        left = answer(rest, found.question, "rough").effect[:, 0] / estimate[rows[own]]
    return {
        int(row): f"It may only mirror the change in {_title(table.nodes[node])}: among the other "
        "cells, most of it is gone."
        for row, node, share in zip(rows[own], other, np.nan_to_num(left), strict=True)
        if share < _LEFT
    }


def _title(node: Node) -> str:
    return node.name or node.id
