"""Each cell type's share of one sample, and how sure that is."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skewgate.atlas.labelling import Labels

_DRAWS = 1000


class Shares(NamedTuple):
    """`variance` is that of the count, in squared cells, beyond the error of counting."""

    cells: np.ndarray
    proportion: np.ndarray
    low: np.ndarray
    high: np.ndarray
    variance: np.ndarray


def find_shares(labels: Labels, population: np.ndarray, population_draws: np.ndarray) -> Shares:
    """Three doubts add up: of each population's share, of how it divides, and of its match.

    `population_draws` is draws × populations.
    """
    shape, rng = labels.doubt.shape, np.random.default_rng(0)
    pairs, n = population * shape[1] + labels.label, len(population)
    counts = np.bincount(pairs, minlength=labels.doubt.size).reshape(shape)
    sureness = np.bincount(pairs, labels.probability, labels.doubt.size).reshape(shape)
    departures = population_draws - population_draws.mean(axis=0)
    departures = departures[np.arange(_DRAWS) % len(departures)]
    draws, every = np.zeros((_DRAWS, shape[1])), np.arange(_DRAWS)
    for row in np.flatnonzero(counts.any(axis=1)):
        held = np.flatnonzero(counts[row])
        worth = np.maximum(sureness[row, held] / counts[row, held], 0.3) ** 2
        parts = rng.gamma(counts[row, held] * worth, 1 / worth, (_DRAWS, len(held))) + 1e-12
        size = np.maximum(counts[row].sum() / n + departures[:, row], 0)
        parts *= (size / parts.sum(axis=1))[:, None]
        instead = rng.choice(shape[1], _DRAWS, p=labels.doubt[row] / labels.doubt[row].sum())
        for label, part in zip(held, parts.T, strict=True):
            draws[every, instead if label == labels.matched[row] else label] += part
    cells = counts.sum(axis=0)
    share, (low, high) = cells / n, np.quantile(draws, [0.025, 0.975], axis=0)
    least, most = special.betaincinv(cells + 0.5, n - cells + 0.5, [[0.025], [0.975]])
    low, high = np.minimum.reduce([low, least, share]), np.maximum.reduce([high, most, share])
    variance = np.maximum(draws.var(axis=0) * n**2 - cells * (1 - share), 0)
    return Shares(cells, share, low, np.minimum(high, 1), variance)
