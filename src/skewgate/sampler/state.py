"""The records that the moves of a sweep pass to each other."""

from typing import NamedTuple

import numpy as np

from skewgate.model.mixture import Components


class Latents(NamedTuple):
    """Each lane's `label` z, `offset` s along the skew, and `precision` γ."""

    label: np.ndarray
    offset: np.ndarray
    precision: np.ndarray


class Sums(NamedTuple):
    """Each component's cell count, and the lower triangle of Σ γvv' with v = (1, s, y)."""

    counts: np.ndarray
    moments: np.ndarray


class Base(NamedTuple):
    """The base distribution G₀, whose first entry is the vague one.

    An entry's `moments` are what it adds to a component's: [[P, PM₀'], [M₀P, Λ + M₀PM₀']].
    Their Cholesky factor holds P, M and Λ, for the prior and for the posterior alike.
    """

    weight: np.ndarray
    moments: np.ndarray
    dof: np.ndarray
    log_constant: np.ndarray  # Z


class Model(NamedTuple):
    """What stays fixed through a chain."""

    skewed: bool
    heavy_tailed: bool
    tail_prior: int
    hyperprior: bool
    alpha_shape: float
    alpha_rate: float
    max_components: int


class State(NamedTuple):
    """One point of the chain."""

    components: Components
    latents: Latents
    sums: Sums
    base: Base
    alpha: float
    rest: float  # the weight of all the empty components
