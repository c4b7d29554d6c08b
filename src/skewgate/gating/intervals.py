"""From the draws of a share to its interval."""

import numpy as np
from scipy import special

from skewgate.gating import tuning


def dirichlet_draws(counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Shares given each draw's `counts` (draws × classes), as the sampler draws its weights.

    Evenly spaced levels, shuffled, keep simulation noise out of the counting error.
    """
    ranks = rng.random(counts.shape).argsort(axis=0)
    gammas = special.gammaincinv(counts + 1e-9, (ranks + rng.random(counts.shape)) / len(counts))
    return gammas / gammas.sum(axis=1, keepdims=True)


def interval(
    draws: np.ndarray, cells: np.ndarray | int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean and 95 % limits of shares drawn as chain × draw × share, out of `cells` cells.

    No draw holds an absent population, but one under the binomial limit could have been missed.
    """
    flat = draws.reshape(draws.shape[0] * draws.shape[1], draws.shape[2])
    low, high = np.quantile(flat, [0.025, 0.975], axis=0, method="weibull")
    return flat.mean(axis=0), low, np.maximum(high, 1 - 0.025 ** (1 / np.maximum(cells, 1)))


def widened(draws: np.ndarray, ess: np.ndarray) -> np.ndarray:
    """Draws spread about their mean as a t prediction from `ess` independent ones would be.

    A slow chain has seen less than the whole posterior, so its own quantiles are too narrow.
    """
    ess = np.maximum(np.nan_to_num(ess, nan=1e9), tuning.LEAST_ESS)
    factor = np.sqrt((ess + 1) / (ess - 1)) * special.stdtrit(ess - 1, 0.975) / special.ndtri(0.975)
    mean = draws.mean(axis=(0, 1))
    return np.clip(mean + (draws - mean) * factor, 0, 1)
