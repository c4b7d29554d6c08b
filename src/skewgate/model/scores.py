"""F-measures of a partition against a reference, from their contingency table."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skewgate.errors import SkewgateError


class Scores(NamedTuple):
    """Total, matched and limited F. Limited F is NaN where no reference cluster is that small."""

    total: float
    matched: float
    limited: float


def contingency(
    rows: np.ndarray,
    columns: np.ndarray,
    shape: tuple[int, ...] = (),
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """The count, or the summed `weights`, of each pair of integer labels."""
    height, width = shape or (int(rows.max()) + 1, int(columns.max()) + 1)
    pairs = rows.astype(np.int64) * width + columns
    return np.bincount(pairs, weights, height * width).reshape(height, width)


def f_table(table: np.ndarray) -> np.ndarray:
    """F of each reference cluster (row) with each estimated one (column)."""
    sizes = table.sum(axis=1, keepdims=True) + table.sum(axis=0)
    return 2 * table / np.maximum(sizes, 1e-300)


def total_f(table: np.ndarray) -> float:
    """Each reference cluster's best F, weighted by its size."""
    return float(table.sum(axis=1) @ f_table(table).max(axis=1) / table.sum())


def matched_each(table: np.ndarray) -> np.ndarray:
    """Each reference cluster's F after the best one-to-one matching; 0 if it has no match."""
    from scipy.optimize import linear_sum_assignment

    scores, each = f_table(table), np.zeros(len(table))
    rows, columns = linear_sum_assignment(scores, maximize=True)
    each[rows] = scores[rows, columns]
    return each


def limited_f(table: np.ndarray, size: float) -> float:
    """Total F within the estimated clusters that touch a reference cluster under `size` cells."""
    touched = table[table.sum(axis=1) < size].sum(axis=0) > 0
    return total_f(table[:, touched]) if touched.any() else float("nan")


def score_table(table: np.ndarray, limit: float = 0.05) -> Scores:
    """All three scores. `limit` is a share of the cells if under 1, else a count."""
    table = table[table.sum(axis=1) > 0]
    size = limit * table.sum() if limit < 1 else limit
    return Scores(total_f(table), float(matched_each(table).mean()), limited_f(table, size))


def score(labels: ArrayLike, gates: ArrayLike, limit: float = 0.05) -> Scores:
    """Score a partition of the cells against manual gates.

    Args:
        labels: One label for each cell.
        gates: One gate for each cell. Cells whose gate is empty or missing are left out.
        limit: Limited F takes the gates under this: a share of the cells if under 1, else a count.

    Returns:
        The `total`, `matched` and `limited` F, each from 0 to 1.
    """
    import pandas as pd

    estimated = pd.factorize(np.asarray(labels, object), use_na_sentinel=False)[0]
    gates = np.asarray(gates, object)
    gated = ~pd.isna(gates) & (gates.astype(str) != "")
    if len(estimated) != len(gates) or not gated.any():
        raise SkewgateError("Give one label and one gate for each cell, with some cells gated.")
    return score_table(contingency(pd.factorize(gates[gated])[0], estimated[gated]), limit)


def bootstrap_mean(scores: ArrayLike, seed: int = 1) -> tuple[float, float, float]:
    """The mean of some samples' scores, with its 95 % interval from 10,000 resamples.

    Args:
        scores: One score for each sample. Missing ones are left out.
        seed: Of the resampling.

    Returns:
        The mean, the lower limit and the upper limit.
    """
    values = np.asarray(scores, float)
    values = values[~np.isnan(values)]
    if not len(values):
        raise SkewgateError("Give at least one score.")
    rng = np.random.default_rng(seed)
    resampled = [rng.choice(values, (100, len(values))).mean(axis=1) for _ in range(100)]
    low, high = np.quantile(resampled, [0.025, 0.975])
    return float(values.mean()), float(low), float(high)
