"""Whether a sample's chains need more sweeps; and R-hat and ESS, which say how they differ.

Sound chains settle on different borders wherever populations run into each other. That is a
property of those populations, which their intervals hold, and no cause for a warning.
"""

import numpy as np

from skewgate.diagnostics import wording
from skewgate.diagnostics.findings import Finding
from skewgate.model.mixture import Posterior

LEAST_DRAWS = 16  # of all chains together, for an interval to mean anything


def rhat_and_ess(draws: np.ndarray) -> tuple[float, float]:
    """Rank-normalised split R-hat and bulk ESS of chain × draw; NaN for a constant."""
    from arviz_stats.base import array_stats

    if np.ptp(draws) <= 1e-12 * np.abs(draws).max():
        return float("nan"), float("nan")
    half = draws.shape[1] // 2
    compared = draws if len(draws) > 1 else draws[0, : 2 * half].reshape(2, half)
    if compared.shape[1] < 4:
        return float("nan"), float("nan")
    with np.errstate(all="ignore"):
        return float(array_stats.rhat(compared)), float(array_stats.ess(draws))


def convergence_findings(posterior: Posterior) -> list[Finding]:
    """A warm-up that ended before its chains had settled, or too few draws."""
    if not posterior.settled:
        return [wording.short_warmup()]
    if len(posterior.draws) < LEAST_DRAWS:
        return [wording.few_draws(len(posterior.draws))]
    return []
