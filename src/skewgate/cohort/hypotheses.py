"""What is tested in a study, and the share of the error that each test gets."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas.nodes import ROOT, Node
from skewgate.cohort.abundance import Counts
from skewgate.cohort.contrasts import counts_of
from skewgate.cohort.levels import Medians
from skewgate.cohort.node_table import NodeTable
from skewgate.cuts.subset_rules import signs_of

ABUNDANCE = "abundance"
ALL, PARENT, ABSOLUTE = "all", "parent", "absolute"
# What people ask for, and what is simple, gets most of the error. These never depend on a contrast.
TIER_SHARES = {
    "phenotype": 0.25,
    "named or trunk": 0.30,
    "one marker of all cells": 0.27,
    "subtype": 0.07,
    "one marker": 0.07,
    "two markers": 0.04,
}


class Hypotheses(NamedTuple):
    """A test for each row: of a `node`, as its place in the table. Those of counts come first."""

    node: np.ndarray
    feature: np.ndarray
    of: np.ndarray
    weight: np.ndarray
    counts: Counts
    medians: Medians

    @property
    def counted(self) -> int:
        return len(self.counts.cells)

    def values(self, rows: np.ndarray) -> Counts | Medians:
        """Of some tests of one kind."""
        of_counts = not len(rows) or rows[0] < self.counted
        return self.counts.of(rows) if of_counts else self.medians.of(rows - self.counted)

    def row_of(self, of: str) -> dict[int, int]:
        """Each node's test of abundance with this denominator."""
        rows = np.flatnonzero(self.of == of)
        return dict(zip(self.node[rows].tolist(), rows.tolist(), strict=True))


def list_hypotheses(
    table: NodeTable, listed: list[int], per_share: np.ndarray | None
) -> Hypotheses:
    """Each `listed` node as a share of all cells and of its parent, and each state marker in it.

    A subset of the search is tested as a share of its parent. With `per_share`, each sample's cells
    per µL, the listed nodes are also tested as numbers.
    """
    whole, part = np.array(listed), np.array(listed[1:], int)
    within = np.r_[part, table.listed : len(table.nodes)].astype(int)

    def counts(nodes: np.ndarray, totals: np.ndarray) -> Counts:
        return counts_of(table.cells[nodes], totals, table.variance[nodes])

    tested = [
        (ALL, part, counts(part, table.cells[0])),
        (PARENT, within, counts(within, table.cells[table.parents[within]])),
    ]
    if per_share is not None:
        tested.append((ABSOLUTE, whole, counts(whole, table.cells[0]).absolute(per_share)))
    count, samples = len(table.markers), table.cells.shape[1]
    medians = Medians(
        table.ladder[whole].reshape(len(whole) * count, table.ladder.shape[2], samples),
        table.spread[whole].reshape(len(whole) * count, samples),
        np.repeat(np.nan_to_num(table.cells[whole]), count, axis=0),
    )
    of = np.concatenate(
        [
            *(np.full(len(nodes), name, object) for name, nodes, _ in tested),
            [""] * len(medians.cells),
        ]
    )
    node = np.concatenate([*(nodes for _, nodes, _ in tested), np.repeat(whole, count)])
    feature = np.array(
        [ABUNDANCE] * (len(node) - len(medians.cells)) + table.markers * len(whole), object
    )
    joined = Counts(*map(np.concatenate, zip(*(own for *_, own in tested), strict=True)))
    tiers = np.array([tier(table.nodes[at], at >= table.listed) for at in node], object)
    return Hypotheses(node, feature, of, _weights(tiers, feature == ABUNDANCE), joined, medians)


def tier(node: Node, searched: bool) -> str:
    """A key of `TIER_SHARES`."""
    if not searched:
        plain = "named or trunk" if node.name or node.kind != "subtype" else "subtype"
        return "phenotype" if node.named_by == "phenotype" else plain
    if len(signs_of(node.rule)) > 1:
        return "two markers"
    return "one marker of all cells" if node.parent == ROOT else "one marker"


def _weights(tiers: np.ndarray, is_count: np.ndarray) -> np.ndarray:
    """Within a tier, abundance and the state markers have half each."""
    weight = np.zeros(len(tiers))
    for name, share in TIER_SHARES.items():
        kinds = [
            rows for rows in ((tiers == name) & is_count, (tiers == name) & ~is_count) if rows.any()
        ]
        for rows in kinds:
            weight[rows] = share / len(kinds) / rows.sum()
    return weight
