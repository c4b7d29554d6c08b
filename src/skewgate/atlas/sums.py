"""One sample's sums over the cells of each branch. A node's are those of its branches, added."""

from typing import NamedTuple

import numpy as np

from skewgate.cuts.study import CutCells

BINS = 256
_STRAYS = 2e-4  # the share of cells at each end that goes into the outermost bin
_BLOCK = 100_000


class Sums(NamedTuple):
    """All but `ends` are by each cell's deepest branch.

    `total` and `squares` (× markers) add up the values. `histogram` (× markers × bins) spans `ends`
    (2 × markers). `positive` and `high` count the cells above each marker's two cuts. `pairs`
    (× markers × markers) counts those that are above the *search cut* of both markers: the cut
    where a marker divides, and the upper cut where it does not.
    """

    cells: np.ndarray
    total: np.ndarray
    squares: np.ndarray
    histogram: np.ndarray
    ends: np.ndarray
    positive: np.ndarray
    high: np.ndarray
    pairs: np.ndarray

    def quantiles(self, branches: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Of the cells in these branches, as levels × markers. NaN where there are none."""
        counts = self.histogram[branches & (self.cells > 0)].sum(axis=0)
        through = counts.cumsum(axis=1)
        # As NumPy's: between the two cells nearest in rank, each spread evenly over its bin.
        ranks = np.maximum(through[:, -1:] - 1, 0) * levels
        places, marker = np.zeros_like(ranks), np.arange(len(counts))[:, None]
        apart = marker * (through.max(initial=0) + 1)  # so that one search serves all the markers
        for rank, part in ((np.floor(ranks), 1 - ranks % 1), (np.ceil(ranks), ranks % 1)):
            found = np.searchsorted((through + apart).ravel(), rank.astype(int) + apart, "right")
            bins = np.minimum(found - marker * BINS, BINS - 1)
            own, end = counts[marker, bins], through[marker, bins]
            places += part * (bins + 1 - (end - rank - 0.5) / own.clip(1))
        low, high = self.ends
        return np.where(through[:, -1] > 0, low + (high - low) * places.T / BINS, np.nan)


def sum_up(cells: CutCells, branch: np.ndarray, count: int, dividing: np.ndarray) -> Sums:
    """`dividing` says which markers' cuts part two sets of the study's cells."""
    d = len(cells.markers)
    total, squares, ends = np.zeros((count, d)), np.zeros((count, d)), np.zeros((2, d))
    histogram = np.zeros((count, d, BINS), np.int32)
    for at, column in enumerate(cells.values.T):
        known = np.isfinite(column)
        values, own = column[known].astype(float), branch[known].astype(np.intp)
        if len(values):
            some = values[:: -(-len(values) // _BLOCK)]
            ends[:, at] = low, high = np.quantile(some, [_STRAYS, 1 - _STRAYS])
            bins = ((values - low) * (BINS / (high - low or 1))).clip(0, BINS - 1).astype(np.intp)
            histogram[:, at] = np.bincount(own * BINS + bins, None, count * BINS).reshape(-1, BINS)
            total[:, at], squares[:, at] = (np.bincount(own, x, count) for x in (values, values**2))
    positive, high = np.zeros((2, count, d), np.int32)
    pairs, sizes = np.zeros((count, d, d), np.int32), np.bincount(branch, minlength=count)
    by_branch = np.split(np.argsort(branch, kind="stable"), sizes.cumsum()[:-1])
    for number, rows in enumerate(by_branch):
        for at in range(0, len(rows), _BLOCK):
            part = rows[at : at + _BLOCK]
            above = cells._replace(values=cells.values[part], kind=cells.kind[part]).above()
            positive[number] += above[0].sum(axis=0)
            high[number] += above[1].sum(axis=0)
            searched = np.where(dividing, *above).astype(np.float32)
            pairs[number] += (searched.T @ searched).astype(np.int32)
    return Sums(sizes, total, squares, histogram, ends, positive, high, pairs)
