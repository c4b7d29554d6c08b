"""Tools for one marker at a time."""

import numpy as np


def smoothed(counts: np.ndarray, width: float) -> np.ndarray:
    """A histogram under a normal kernel whose deviation is `width` bins."""
    reach = int(min(4 * width + 1, (len(counts) - 1) // 2))
    kernel = np.exp(-((np.arange(-reach, reach + 1) / width) ** 2) / 2)
    return np.convolve(counts, kernel / kernel.sum(), "same")


def lower_rims(density: np.ndarray) -> np.ndarray:
    """At each bin, the lower of the highest points to its left and to its right."""
    return np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])


def two_means(centres: np.ndarray, counts: np.ndarray) -> tuple[int, float]:
    """The last bin of the lower class, and the share of the variance between the classes."""
    shares = counts / counts.sum()
    centred = centres - shares @ centres
    below = np.cumsum(shares)[:-1]
    between = np.cumsum(shares * centred)[:-1] ** 2 / np.maximum(below * (1 - below), 1e-9)
    # Across an empty stretch all cuts tie: take the middle one.
    best = np.flatnonzero(between >= between.max() * (1 - 1e-9))
    return int(best[len(best) // 2]), float(between.max() / max(shares @ centred**2, 1e-300))


def weighted_quantiles(values: np.ndarray, weights: np.ndarray, levels: list[float]) -> np.ndarray:
    """Quantiles of weighted values."""
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order]) - weights[order] / 2
    return np.interp(np.multiply(levels, weights.sum()), cumulative, values[order])
