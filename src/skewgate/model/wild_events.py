"""Events so far from all others that they must not set a marker's scale.

A few rows of raw counts in a transformed table are such events. They stay in the sample.
"""

import numpy as np

_BULK = [0.025, 0.975]
FURTHEST = 20  # ranges beyond the bulk
_ENOUGH_CELLS = 20_000


def wild_events(values: np.ndarray, weight: np.ndarray | None = None) -> np.ndarray:
    """Whether each row of `values` (cells × markers) is wild in any marker."""
    step = -(-len(values) // _ENOUGH_CELLS)
    some, weights = values[::step], None if weight is None else weight[::step]
    low, high = np.quantile(some, _BULK, axis=0, weights=weights, method="inverted_cdf")
    # A marker that is zero in nearly every cell has no range of its own.
    margin = np.where(high > low, FURTHEST * np.maximum(high - low, np.median(high - low)), np.inf)
    wild = ((values < low - margin) | (values > high + margin)).any(axis=1)
    return wild & ~wild.all()
