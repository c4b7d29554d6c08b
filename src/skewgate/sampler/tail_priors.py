"""The four priors on the tail ν, each cut to ν > 1."""

import math
from typing import get_args

import numpy as np

from skewgate.settings import TailPrior
from skewgate.simd.compiling import compiled, helper

TAIL_PRIORS = get_args(TailPrior)
_EXPONENTIAL, _GAMMA, _HIERARCHICAL = (
    TAIL_PRIORS.index(name) for name in ("exponential", "gamma", "hierarchical")
)
_SCALE = 10.0
_HIERARCHICAL_RATE = 1.2


@helper
def _trigamma(x: float) -> float:
    total = 0.0
    while x < 30:
        total += 1 / (x * x)
        x += 1
    t = 1 / (x * x)
    return total + t / 2 + (1 + t * (1 / 6 - t * (1 / 30 - t * (1 / 42 - t / 30)))) / x


@helper
def _jeffreys(dof: float) -> float:
    if dof > 100:  # the terms below cancel, so use their series
        t = 1 / dof
        information = t**4 * (6 - t * (12 - t * (14 - 12 * t)))
    else:
        information = _trigamma(dof / 2) - _trigamma((dof + 1) / 2)
        information -= 2 * (dof + 3) / (dof * (dof + 1) ** 2)
    return math.sqrt(dof / (dof + 3) * information)


@compiled
def log_tail_prior(prior: int, dof: float) -> float:
    """log p(ν), up to a constant."""
    if prior == _EXPONENTIAL:
        return -dof / _SCALE
    if prior == _GAMMA:
        return math.log(dof) - dof / _SCALE
    if prior == _HIERARCHICAL:
        return math.log(dof) - 3 * math.log(dof + _HIERARCHICAL_RATE)
    return math.log(_jeffreys(dof))


@compiled
def draw_tail(prior: int, rng: np.random.Generator) -> float:
    """An exact draw of ν."""
    while True:
        u = 1 - rng.random()
        if prior == _EXPONENTIAL:
            dof = 1 - _SCALE * math.log(u)
        elif prior == _GAMMA:
            dof = -_SCALE * math.log(u * (1 - rng.random()))
        elif prior == _HIERARCHICAL:  # ν/(ν + c) is Beta(2, 1)
            share = math.sqrt(1 - u)
            dof = _HIERARCHICAL_RATE * share / (1 - share)
        else:  # Jeffreys' density lies under √6/ν²
            dof = 1 / u
            if rng.random() * math.sqrt(6) > dof * dof * _jeffreys(dof):
                continue
        if dof > 1:
            return dof
