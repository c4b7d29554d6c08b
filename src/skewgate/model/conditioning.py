"""Events made fit for a continuous model: no ties, no piles, mean 0 and deviation 1."""

from typing import NamedTuple

import numpy as np

_LEAST_PILE = 5
_WIDEST_PILE = 0.35  # of the marker's deviation
_FURTHEST = 20  # ranges beyond the bulk; single precision cannot square more
_NOISE_FLOOR = 1e-3  # keeps a scale matrix regular where markers repeat each other


class Conditioned(NamedTuple):
    """`values` is (events − centre)/spread, with ties and piles spread out."""

    values: np.ndarray
    centre: np.ndarray
    spread: np.ndarray


def condition(events: np.ndarray, seed: int) -> Conditioned:
    """The same for the same seed, whatever each marker's origin and unit."""
    n, d = events.shape
    values, centre, spread = np.empty((n, d), np.float32), np.empty(d), np.empty(d)
    for marker in range(d):
        rng = np.random.default_rng([seed, marker])
        column = _spread_ties(_reined_in(events[:, marker], _FURTHEST), rng)
        bulk = _reined_in(column, 0)
        centre[marker], spread[marker] = bulk.mean(), bulk.std()
        noise = _NOISE_FLOOR * rng.standard_normal(n)
        values[:, marker] = (column - centre[marker]) / spread[marker] + noise
    return Conditioned(values, centre, spread)


def _reined_in(column: np.ndarray, ranges: float) -> np.ndarray:
    trimmed = max(1, len(column) // 1000)
    low, high = np.partition(column, [trimmed, -trimmed - 1])[[trimmed, -trimmed - 1]]
    margin = ranges * (high - low)
    return np.clip(column, low - margin, high + margin) if high > low else column


def _spread_ties(column: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Spread each tie over its own step, and each pile as the density beside it suggests."""
    levels, level, counts = np.unique(column, return_inverse=True, return_counts=True)
    jitter, normal = rng.uniform(-0.5, 0.5, len(column)), rng.standard_normal(len(column))
    if len(levels) == 1:
        return column + normal * 1e-3 * max(abs(levels[0]), 1)
    gaps = np.diff(levels)
    step = np.minimum(np.append(gaps, np.inf), np.insert(gaps, 0, np.inf))
    # A gap as wide as the deviation parts populations: it is not the instrument's step.
    step = np.minimum(step, column.std()) * (counts > 1)
    result = column + jitter * step[level]

    beside = np.maximum(np.append(counts[1:], 0), np.insert(counts[:-1], 0, 0))
    piled = (counts > 10 * beside) & (counts > len(column) / 200)
    piled[[0, -1]] = counts[[0, -1]] > 2 * beside[[0, -1]]
    for pile in np.flatnonzero(piled & (counts >= _LEAST_PILE)):
        members = level == pile
        distances = np.abs(result[~members] - levels[pile])
        near = min(max(counts[pile] // 4, 5), len(distances) // 4)
        width = counts[pile] * np.partition(distances, near)[near] / (near + 1) * np.sqrt(2 / np.pi)
        side = normal[members]
        if pile in (0, len(levels) - 1):  # censored values lie beyond the limit
            side = np.abs(side) * (1 if pile else -1)
        result[members] += side * min(width, _WIDEST_PILE * column.std())
    return result
