"""How much each node's share varies between runs, as the repeated control shows."""

from typing import NamedTuple

import numpy as np

from skewgate.cohort.node_table import NodeTable
from skewgate.cohort.study import StudySummary


class BetweenRuns(NamedTuple):
    """By node, of its share of the parent. `deviation` is in log-odds, beyond counting error.

    `cv` is the plain coefficient of variation, counting error included.
    """

    runs: int
    of_parent: np.ndarray
    least: np.ndarray
    most: np.ndarray
    cv: np.ndarray
    deviation: np.ndarray


def between_runs(study: StudySummary, table: NodeTable) -> BetweenRuns:
    """With fewer than two control samples there are no runs, and all else is NaN."""
    controls = np.flatnonzero(study.sheet.controls)
    if len(controls) < 2:
        return BetweenRuns(0, *np.full((5, len(table.nodes)), np.nan))
    cells, totals = table.cells[:, controls], table.cells[table.parents][:, controls]
    shares = np.ma.masked_invalid(cells / np.where(totals > 0, totals, np.nan))
    odds = np.ma.array(np.log((cells + 0.5) / (totals - cells + 0.5).clip(0.5)), mask=shares.mask)
    counting = np.ma.array(
        1 / (cells + 0.5) + 1 / (totals - cells + 0.5).clip(0.5), mask=shares.mask
    )
    deviation = np.ma.sqrt(np.ma.maximum(odds.var(axis=1, ddof=1) - counting.mean(axis=1), 0))
    mean = shares.mean(axis=1)
    found = (
        mean,
        shares.min(axis=1),
        shares.max(axis=1),
        shares.std(axis=1, ddof=1) / mean,
        deviation,
    )
    return BetweenRuns(len(controls), *(np.ma.filled(x, np.nan) for x in found))
