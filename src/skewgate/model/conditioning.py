"""Events made fit for a continuous model: no ties, no piles, mean 0 and deviation 1."""

from typing import NamedTuple

import numpy as np

from skewgate.model.censoring import below_limit, has_zero_counts, piled_at_floor, usual_range
from skewgate.model.wild_events import FURTHEST, wild_events

_LEAST_PILE = 5
_WIDEST_PILE = 0.35  # of the marker's deviation
_NOISE_FLOOR = 1e-3  # keeps a scale matrix regular where markers repeat each other


class Conditioned(NamedTuple):
    """`values` is (events − centre)/spread, with ties and piles spread out."""

    values: np.ndarray
    centre: np.ndarray
    spread: np.ndarray
    censored_zeros: bool

    def in_units(self, centre: np.ndarray, spread: np.ndarray) -> np.ndarray:
        """`values` under another standardisation."""
        factor, shift = self.spread / spread, (self.centre - centre) / spread
        return self.values * factor.astype(np.float32) + shift.astype(np.float32)


def condition(events: np.ndarray, seed: int, censor_zeros: bool = True) -> Conditioned:
    """The same for the same seed, whatever each marker's unit, and its origin but for zeros."""
    n, d = events.shape
    values, centre, spread = np.empty((n, d), np.float32), np.empty(d), np.empty(d)
    tame = ~wild_events(events)
    usual = events if tame.all() else events[tame]
    zeros = usual_range(usual) if censor_zeros and has_zero_counts(usual) else None
    for marker in range(d):
        rng = np.random.default_rng([seed, marker])
        # Single precision cannot square what lies further out.
        column = _continuous(_reined_in(events[:, marker], tame, FURTHEST), zeros, rng)
        bulk = _reined_in(column, tame, 0)[tame]
        centre[marker], spread[marker] = bulk.mean(), bulk.std()
        noise = _NOISE_FLOOR * rng.standard_normal(n)
        values[:, marker] = (column - centre[marker]) / spread[marker] + noise
    return Conditioned(values, centre, spread, zeros is not None)


def _reined_in(column: np.ndarray, tame: np.ndarray, ranges: float) -> np.ndarray:
    trimmed = max(1, int(np.count_nonzero(tame)) // 1000)
    low, high = np.partition(column[tame], [trimmed, -trimmed - 1])[[trimmed, -trimmed - 1]]
    margin = ranges * (high - low)
    return np.clip(column, low - margin, high + margin) if high > low else column


def _continuous(column: np.ndarray, zeros: float | None, rng: np.random.Generator) -> np.ndarray:
    """`zeros` is the markers' usual range, in a sample whose zeros are censored."""
    result = _spread_ties(column, rng)
    if zeros and (column <= 0).any():
        result[column <= 0] = below_limit(column, 0, zeros, rng)
    elif piled_at_floor(column):
        result[column == column.min()] = below_limit(column, column.min(), None, rng)
    if piled_at_floor(-column) and not (zeros and column.max() <= 0):
        result[column == column.max()] = -below_limit(-column, -column.max(), None, rng)
    return result


def _spread_ties(column: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Spread each tie over its own step, and an inner pile as the density beside it says."""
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
    piled[[0, -1]] = False
    for pile in np.flatnonzero(piled & (counts >= _LEAST_PILE)):
        members = level == pile
        distances = np.abs(result[~members] - levels[pile])
        near = min(max(counts[pile] // 4, 5), len(distances) // 4)
        width = counts[pile] * np.partition(distances, near)[near] / (near + 1) * np.sqrt(2 / np.pi)
        result[members] += normal[members] * min(width, _WIDEST_PILE * column.std())
    return result
