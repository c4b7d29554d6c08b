"""The conjugate move: each component's entry of the base, and its (M, Σ)."""

import math

import numpy as np

from skewgate.model.mixture import Components
from skewgate.model.sniw import Entries
from skewgate.sampler.state import Base, Sums
from skewgate.simd.compiling import compiled, helper
from skewgate.simd.matrices import cholesky, invert_lower


def base_from(entries: Entries) -> Base:
    """The entries in the sampler's form. Without a ψ, the rows for s stay inert."""
    count, d, columns = entries.mean.shape
    moments = np.zeros((count, d + 2, d + 2))
    moments[:, 1, 1] = 1
    weighted = entries.mean @ entries.precision
    moments[:, :columns, :columns] = entries.precision
    moments[:, 2:, :columns] = weighted
    moments[:, 2:, 2:] = entries.scale + weighted @ entries.mean.mT
    base = Base(entries.weight / entries.weight.sum(), moments, entries.dof + 0.0, np.empty(count))
    refresh_constants(base, count)
    return base


@helper
def _factor(base: Base, entry: int, moments: np.ndarray, factor: np.ndarray) -> None:
    prior = base.moments
    for i in range(len(factor)):
        for j in range(i + 1):
            factor[i, j] = prior[entry, i, j] + moments[i, j]
    cholesky(factor)


@helper
def _log_constant(factor: np.ndarray, dof: float) -> float:
    d = len(factor) - 2
    total = -d * math.log(factor[0, 0] * factor[1, 1])
    for i in range(d):
        total += math.lgamma((dof - i) / 2) - dof * math.log(factor[i + 2, i + 2])
    return total


@compiled
def refresh_constants(base: Base, entries: int) -> None:
    """Work out Z anew for the first `entries` entries."""
    factor, nothing = np.zeros(base.moments.shape[1:]), np.zeros(base.moments.shape[1:])
    for entry in range(entries):
        _factor(base, entry, nothing, factor)
        base.log_constant[entry] = _log_constant(factor, base.dof[entry])


@compiled
def log_evidence(base: Base, count: int, moments: np.ndarray, by_entry: np.ndarray) -> float:
    """log Σ weight · exp(Zₙ − Z). `by_entry` gets each entry's share of it, not normalised."""
    factor = np.empty(moments.shape)
    peak = -math.inf
    for entry in range(len(by_entry)):
        _factor(base, entry, moments, factor)
        gain = _log_constant(factor, base.dof[entry] + count) - base.log_constant[entry]
        by_entry[entry] = gain + math.log(base.weight[entry])
        peak = max(peak, by_entry[entry])
    total = 0.0
    for entry in range(len(by_entry)):
        by_entry[entry] = math.exp(by_entry[entry] - peak)
        total += by_entry[entry]
    return peak + math.log(total)


@helper
def pick(weights: np.ndarray, uniform: float) -> int:
    """An index, with probability in proportion to its weight."""
    target = 0.0
    for weight in weights:
        target += weight * uniform
    for index in range(len(weights) - 1):
        target -= weights[index]
        if target < 0:
            return index
    return len(weights) - 1


@compiled
def draw_components(
    components: Components, sums: Sums, base: Base, skewed: bool, rng: np.random.Generator
) -> None:
    """Draw (M, Σ) given the sums, after an entry where there is none. No cells gives the prior."""
    d = components.location.shape[1]
    factor, by_entry = np.empty((d + 2, d + 2)), np.empty(len(base.weight))
    bartlett, inverse, noise = np.empty((d, d)), np.empty((d, d)), np.empty((2, d))
    for k in range(len(sums.counts)):
        if components.entry[k] < 0:
            if sums.counts[k] == 0 or len(by_entry) == 1:
                components.entry[k] = pick(base.weight, rng.random())
            else:
                log_evidence(base, sums.counts[k], sums.moments[k], by_entry)
                components.entry[k] = pick(by_entry, rng.random())
        _factor(base, components.entry[k], sums.moments[k], factor)
        dof = base.dof[components.entry[k]] + sums.counts[k]
        # Bartlett's decomposition in reverse order gives Σ's lower factor directly.
        for i in range(d):
            bartlett[i, i] = math.sqrt(2 * rng.standard_gamma((dof - d + 1 + i) / 2))
            for j in range(i):
                bartlett[i, j] = rng.standard_normal()
            noise[0, i], noise[1, i] = rng.standard_normal(), rng.standard_normal()
        invert_lower(bartlett, inverse)
        root = components.root
        for i in range(d):
            first, second = factor[i + 2, 0], factor[i + 2, 1]
            for j in range(i + 1):
                total = 0.0
                for m in range(j, i + 1):
                    total += factor[i + 2, m + 2] * inverse[m, j]
                root[k, i, j] = total
                first += total * noise[0, j]
                second += total * noise[1, j]
            skew = second / factor[1, 1] if skewed else 0.0
            components.skew[k, i] = skew
            components.location[k, i] = (first - skew * factor[1, 0]) / factor[0, 0]
