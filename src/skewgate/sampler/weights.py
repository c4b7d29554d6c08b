"""The moves on the concentration α and on the weights."""

import math

import numpy as np

from skewgate.model.mixture import Components
from skewgate.sampler.state import Model, State
from skewgate.simd.compiling import compiled


@compiled
def _draw(
    counts: np.ndarray, alpha: float, model: Model, rng: np.random.Generator
) -> tuple[np.ndarray, float, float]:
    n, shape = counts.sum(), model.alpha_shape + len(counts) - 1
    rate = model.alpha_rate + math.log1p(
        rng.standard_gamma(float(n)) / rng.standard_gamma(alpha + 1)
    )
    shape += rng.random() * (shape + n * rate) < shape
    alpha = max(rng.standard_gamma(shape) / rate, 1e-300)
    weight, rest = np.empty(len(counts)), rng.standard_gamma(alpha)
    for k in range(len(counts)):
        weight[k] = rng.standard_gamma(float(counts[k]))
    total = weight.sum() + rest
    for k in range(len(counts)):
        weight[k] /= total
    return weight, alpha, rest / total


def draw_weights(state: State, model: Model, rng: np.random.Generator) -> State:
    """α given the number of components (Escobar and West), then the weights given α."""
    weight, alpha, rest = _draw(state.sums.counts, state.alpha, model, rng)
    components = Components(weight, *state.components[1:])
    return State(components, state.latents, state.sums, state.base, alpha, rest)
