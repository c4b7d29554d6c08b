"""Fewer cells, with weights, that stand for all."""

import numpy as np


def thin(group: np.ndarray, weight: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """About `most` rows at most, with their new weights. Small groups stay whole."""
    if len(group) <= most:
        return np.arange(len(group)), weight
    group = np.unique(group, return_inverse=True)[1]
    sizes = np.bincount(group)
    low, high = 1, int(sizes.max())
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if np.minimum(sizes, middle).sum() <= most else (low, middle - 1)
    kept = np.minimum(sizes, low)
    starts, order = np.cumsum(sizes) - sizes, np.argsort(group, kind="stable")
    picks = [
        start + np.arange(n) * size // n for start, size, n in zip(starts, sizes, kept, strict=True)
    ]
    rows = order[np.concatenate(picks)]
    totals = np.bincount(group, weight) / np.bincount(group[rows], weight[rows])
    return rows, weight[rows] * totals[group[rows]]


def drawn(weight: np.ndarray, most: int, rng: np.random.Generator) -> np.ndarray:
    """About `most` rows at most, each with a chance that goes by its weight.

    They can be treated as equals, though the few heaviest count for a little less than they should.
    """
    chance = weight * min(most / weight.sum(), 1 / np.quantile(weight, 0.75))
    return np.flatnonzero(rng.random(len(weight)) < chance)


def stratified(label: np.ndarray, most: int, rng: np.random.Generator) -> np.ndarray:
    """At most `most` cells, sorted by label, each label's number going by the root of its size."""
    sizes = np.bincount(label)
    quota = sizes
    if sizes.sum() > most:
        quota = np.minimum(sizes, np.maximum(most * np.sqrt(sizes) // np.sqrt(sizes).sum(), 1))
    chosen = [
        rng.choice(np.flatnonzero(label == k), int(quota[k]), replace=False)
        for k in np.flatnonzero(sizes)
    ]
    return np.concatenate(chosen)[:most]
