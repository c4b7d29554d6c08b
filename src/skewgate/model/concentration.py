"""Gamma distributions for the concentration α."""

import numpy as np
from scipy import special


def alpha_expecting(components: float, cells: int) -> float:
    """The α under which `cells` cells form this many components on average."""
    from scipy import optimize  # slow to import, and most fits need none of it

    def excess(log_alpha: float) -> float:
        alpha = np.exp(log_alpha)
        return alpha * (special.digamma(alpha + cells) - special.digamma(alpha)) - components

    return float(np.exp(optimize.brentq(excess, -40, np.log(cells) + 12)))


def fit_gamma(draws: np.ndarray) -> tuple[float, float]:
    """The maximum likelihood shape and rate."""
    from scipy import optimize

    gap = max(np.log(draws.mean()) - np.log(draws).mean(), 1e-8)
    shape = optimize.brentq(lambda a: np.log(a) - special.digamma(a) - gap, 0.4 / gap, 1.1 / gap)
    return float(shape), float(shape / draws.mean())
