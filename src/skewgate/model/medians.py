"""A marker's median at a ladder of depths.

The median of a few cells leans towards the long tail, and more so the fewer they are. So two
samples are compared by the median that each would give with equally many cells.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

DEPTHS = np.array([5, 9, 17, 33, 65, 129, 257, 1025])
NORMAL_IQR = 1.349  # deviations between the quartiles of a normal
_STEPS = 64


def median_ladder(quantiles: Callable[[np.ndarray], np.ndarray], cells: int) -> np.ndarray:
    """The mean of the median over all subsamples of each depth, as depths × markers.

    `quantiles` gives those of the cells at some levels, as levels × markers. Past the number of
    cells, it is their own median.
    """
    # Closer together in the middle, where the median of a deep subsample lies.
    spaced = np.linspace(-1, 1, _STEPS + 1)
    ranks = np.unique(np.round(max(cells - 1, 0) * (1 + spaced * np.abs(spaced) ** 0.5) / 2))
    if cells <= _STEPS:
        ranks = np.arange(max(cells, 1), dtype=float)
    widths = np.gradient(ranks) if len(ranks) > 1 else np.ones(1)
    half = (np.minimum(DEPTHS, max(cells, 1))[:, None] - 1) // 2
    logs = _log_choices(ranks, half) + _log_choices(max(cells, 1) - 1 - ranks, half)
    weight = np.exp(logs - logs.max(axis=1, keepdims=True)) * widths
    return weight / weight.sum(axis=1, keepdims=True) @ quantiles(ranks / max(cells - 1, 1))


def ladder_of(values: np.ndarray) -> np.ndarray:
    """Of cells × markers. A marker with a missing value has none."""
    if not values.size:
        return np.full((len(DEPTHS), values.shape[1]), np.nan)
    return median_ladder(lambda levels: np.quantile(values, levels, axis=0), len(values))


def _log_choices(count: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    left = count - chosen
    return np.where(
        left < 0, -np.inf, special.gammaln(count + 1) - special.gammaln(left.clip(0) + 1)
    )
