"""The moves on the concentration α and on the weights."""

import math

import numpy as np

from skewgate.sampler.state import Model, State


def draw_weights(state: State, model: Model, rng: np.random.Generator) -> State:
    """α given the number of components (Escobar and West), then the weights given α."""
    counts = state.sums.count
    n, shape = int(counts.sum()), model.alpha_shape + len(counts) - 1
    rate = model.alpha_rate - math.log(rng.beta(state.alpha + 1, n))
    shape += rng.random() * (shape + n * rate) < shape
    alpha = max(rng.standard_gamma(shape) / rate, 1e-300)
    weight, rest = rng.standard_gamma(counts), rng.standard_gamma(alpha)
    total = float(weight.sum()) + rest
    components = state.components._replace(weight=weight / total)
    return state._replace(components=components, alpha=alpha, rest=rest / total)
