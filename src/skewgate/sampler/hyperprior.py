"""The move on the vague entry's scale Λ, whose prior is Wishart with mean 0.3·I."""

import math

import numpy as np

from skewgate.model.mixture import Components
from skewgate.sampler.components import refresh_constants
from skewgate.sampler.state import Base
from skewgate.simd.compiling import compiled
from skewgate.simd.matrices import cholesky, invert_lower

PRIOR_MEAN = 0.3


@compiled
def draw_vague_scale(base: Base, components: Components, rng: np.random.Generator) -> None:
    """Redraw Λ in place, given the components that picked the vague entry, whose M₀ is 0."""
    d = components.location.shape[1]
    rate, inverse, root = np.zeros((d, d)), np.zeros((d, d)), np.zeros((d, d))
    dof = d + 1.0
    for i in range(d):
        rate[i, i] = dof / PRIOR_MEAN
    for k in range(len(components.entry)):
        if components.entry[k] == 0:
            dof += base.dof[0]
            invert_lower(components.root[k], inverse)
            for m in range(d):
                for i in range(m + 1):
                    for j in range(i + 1):
                        rate[i, j] += inverse[m, i] * inverse[m, j]
    cholesky(rate)
    invert_lower(rate, inverse)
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
