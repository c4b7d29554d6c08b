"""The search: subsets of the large nodes on one marker's sign or on two, which nobody has named.

They are chosen from the census, which knows nothing of any contrast. So each can be tested as if
it had been named in advance.
"""

from typing import NamedTuple

import numpy as np

from skewgate.atlas.census import Census
from skewgate.atlas.nodes import UNASSIGNED, Node
from skewgate.atlas.sums import Sums
from skewgate.cuts.subset_rules import SIGNS, Sign, all_of, rule_text

_LARGE = 0.01  # of all cells
_MOST_NODES, _MOST_PAIRED_NODES, _MOST_PAIRS = 40, 12, 2500
_LEAST_CELLS, _LEAST_OF_A_PAIR = 20, 0.002  # in the study; and of the node
_THE_SAME = 0.9  # of a wider set's cells: the subset adds nothing to it
_TOGETHER = 1.1  # times the cells that independent markers would give a pair of signs


class Search(NamedTuple):
    """Each subset's `node`, as a place in the tree, and two `markers` with their `signs`.

    Those are subsets × 2, and places among the census's markers and in `SIGNS`. The second is -1
    for a subset on one marker.
    """

    node: np.ndarray
    markers: np.ndarray
    signs: np.ndarray

    def subsets(self, nodes: list[Node], markers: list[str]) -> list[Node]:
        found = []
        for at, columns, signs in zip(*(field.tolist() for field in self), strict=True):
            pairs = zip(columns, signs, strict=True)
            rule = all_of(*(Sign(markers[m], SIGNS[s]) for m, s in pairs if m >= 0))
            parent, text = nodes[at], rule_text(rule)
            found.append(
                Node(f"{parent.id} {text}", parent.id, "subset", parent.branches, text, rule=rule)
            )
        return found

    def cells(self, nodes: list[Node], sums: Sums) -> np.ndarray:
        """Each subset's cells in one sample; -1 where the sample lacks one of its markers."""
        counts, known = np.zeros(len(self.node), np.int32), sums.histogram.sum(axis=2)
        for at in np.unique(self.node):
            own, branches = self.node == at, nodes[at].branches
            (first, second), (one, other) = self.markers[own].T, self.signs[own].T
            cells, both = known[branches].sum(axis=0), sums.pairs[branches].sum(axis=0)
            above = np.array([sums.positive[branches].sum(axis=0), sums.high[branches].sum(axis=0)])
            a, b = above[one // 2, first], above[other // 2, second]
            single = np.where(one % 2, cells[first] - a, a)
            ab, n = both[first, second], np.minimum(cells[first], cells[second])
            pair = np.choose(2 * (one % 2) + other % 2, [ab, a - ab, b - ab, n - a - b + ab])
            counts[own] = np.where(second < 0, single, pair).clip(0)
        lacking = np.r_[known.sum(axis=0) == 0, False]
        return np.where(lacking[self.markers].any(axis=1), -1, counts)


def plan_search(
    nodes: list[Node], census: Census, dividing: np.ndarray, states: list[int]
) -> Search:
    """In every node the cells that are positive for a state marker, and in large ones the rest."""
    count, d = len(nodes[0].branches), len(census.markers)
    cells = census.by_branch(count)
    sizes = np.array([node.branches @ cells for node in nodes])
    whole = [at for at, node in enumerate(nodes) if not node.rule and node.id != UNASSIGNED]
    large = [at for at in whole if sizes[at] >= _LARGE * sizes[0]]
    large.sort(key=lambda at: (at > 0, not nodes[at].name, nodes[at].kind == "subtype", -sizes[at]))
    searched: list[int] = []
    for at in large:
        shared = [(nodes[at].branches & nodes[other].branches) @ cells for other in searched]
        if not (np.array(shared) > _THE_SAME * np.maximum(sizes[at], sizes[searched])).any():
            searched.append(at)
    searched = searched[:_MOST_NODES]
    rows = {(at, m, -1, 0, 0) for at in whole for m in states}
    ranked: list[tuple[float, tuple[int, ...]]] = []
    for rank, at in enumerate(searched):
        chosen = nodes[at].branches[census.branch]
        weight, tables = census.weight[chosen], (census.positive[chosen], census.high[chosen])
        positive, high = (weight @ table for table in tables)
        least, most = _LEAST_CELLS, _THE_SAME * sizes[at]
        for sign, own in enumerate((positive, sizes[at] - positive, high, sizes[at] - high)):
            novel = sign < 2 or np.abs(positive - high) > (1 - _THE_SAME) * own
            rows |= {
                (at, m, -1, sign, 0)
                for m in np.flatnonzero((own >= least) & (own <= most) & novel).tolist()
            }
        if rank < _MOST_PAIRED_NODES:
            above = np.where(dividing, *tables)
            both = np.c_[above, ~above].astype(np.float32)
            together = both.T * weight.astype(np.float32) @ both
            alone = together.diagonal()
            excess = together - _TOGETHER * np.outer(alone, alone) / sizes[at]
            kept = (excess > 0) & (together >= max(least, _LEAST_OF_A_PAIR * sizes[at]))
            kept &= together < _THE_SAME * np.minimum.outer(alone, alone)
            for i, j in zip(*np.nonzero(kept), strict=True):
                if i % d < j % d:
                    signs = (int(k // d + 2 * (not dividing[k % d])) for k in (i, j))
                    ranked.append(
                        (excess[i, j] / np.sqrt(together[i, j]), (at, i % d, j % d, *signs))
                    )
    rows |= {row for _, row in sorted(ranked, reverse=True)[:_MOST_PAIRS]}  # type: ignore[misc]
    table = np.reshape(sorted(rows), (-1, 5)).astype(np.int32)
    search = Search(table[:, 0], table[:, 1:3], table[:, 3:])
    named = {(node.id.partition(" ")[0], frozenset(node.id.split()[1:])) for node in nodes}
    new = [
        (s.parent, frozenset(s.id.split()[1:])) not in named
        for s in search.subsets(nodes, census.markers)
    ]
    return Search(*(field[np.array(new, bool)] for field in search))
