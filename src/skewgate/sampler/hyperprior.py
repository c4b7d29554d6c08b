"""The move on the vague entry, which learns from the components what a component is like.

Its Λ is their typical scale matrix, and λ says how alike they are. Its P says how far they lie
from the middle and how skewed they are. With many markers, a small population then borrows most
of its shape from the others, and need not pay for a scale matrix of its own.
"""

import math

import numpy as np

from skewgate.model.mixture import Components
from skewgate.sampler.components import refresh_constants
from skewgate.sampler.state import Base
from skewgate.simd.compiling import compiled, helper
from skewgate.simd.matrices import cholesky, invert_lower

# λ − d − 1 is the cells' worth of the shared shape. Its prior is flat on the log scale.
LEAST_CELLS, MOST_CELLS = 2.0, 200.0
TYPICAL_VARIANCE = 0.15  # Λ is Wishart with d + 1 degrees of freedom, and this times those cells
PRECISION_SHAPE = 2.0  # the diagonal of P is Gamma, with these means for ξ and ψ
PRECISION_MEANS = (0.05, 0.5)
_STEP = 0.4


@helper
def _log_marginal(
    cells: float, count: int, log_roots: float, inverses: np.ndarray, rate: np.ndarray
) -> float:
    """log p(the components' Σ | λ), with Λ integrated out. `rate` gets Λ's posterior factor."""
    d = len(rate)
    dof, prior_rate = d + 1 + cells, (d + 1) / (TYPICAL_VARIANCE * cells)
    for i in range(d):
        for j in range(i + 1):
            rate[i, j] = inverses[i, j] + prior_rate * (i == j)
    cholesky(rate)
    posterior_dof = count * dof + d + 1
    total = d * (d + 1) / 2 * math.log(prior_rate) - dof * log_roots
    for i in range(d):
        total += math.lgamma((posterior_dof - i) / 2) - count * math.lgamma((dof - i) / 2)
        total -= posterior_dof * math.log(rate[i, i])
    return total


@compiled
def draw_vague_entry(
    base: Base, components: Components, skewed: bool, rng: np.random.Generator
) -> None:
    """Redraw P, λ and Λ in place, given the components that picked the vague entry (M₀ = 0)."""
    d = components.location.shape[1]
    inverses, inverse, rate = np.zeros((d, d)), np.zeros((d, d)), np.zeros((d, d))
    count, log_roots, squares = 0, 0.0, np.zeros(2)
    for k in range(len(components.entry)):
        if components.entry[k] == 0:
            count += 1
            invert_lower(components.root[k], inverse)
            for m in range(d):
                log_roots += math.log(components.root[k, m, m])
                location, skew = 0.0, 0.0
                for i in range(m + 1):
                    location += inverse[m, i] * components.location[k, i]
                    skew += inverse[m, i] * components.skew[k, i]
                    for j in range(i + 1):
                        inverses[i, j] += inverse[m, i] * inverse[m, j]
                squares[0] += location**2
                squares[1] += skew**2
    for column in range(1 + skewed):
        drawn = rng.standard_gamma(PRECISION_SHAPE + count * d / 2)
        prior_rate = PRECISION_SHAPE / PRECISION_MEANS[column]
        base.moments[0, column, column] = drawn / (prior_rate + squares[column] / 2)

    cells = base.dof[0] - d - 1
    proposed = cells * math.exp(_STEP * rng.standard_normal())
    if LEAST_CELLS <= proposed <= MOST_CELLS:
        gain = _log_marginal(proposed, count, log_roots, inverses, rate)
        gain -= _log_marginal(cells, count, log_roots, inverses, rate)
        if math.log(1 - rng.random()) < gain:
            cells = proposed
    base.dof[0] = d + 1 + cells

    _log_marginal(cells, count, log_roots, inverses, rate)
    invert_lower(rate, inverse)
    dof, root = count * base.dof[0] + d + 1, np.zeros((d, d))
    for m in range(d):
        for j in range(m + 1):
            bartlett = (
                rng.standard_normal() if j < m else math.sqrt(2 * rng.standard_gamma((dof - m) / 2))
            )
            for i in range(m + 1):
                root[i, j] += inverse[m, i] * bartlett
    for i in range(d):
        for j in range(i + 1):
            total = 0.0
            for m in range(d):
                total += root[i, m] * root[j, m]
            base.moments[0, i + 2, j + 2] = total
    refresh_constants(base, 1)
