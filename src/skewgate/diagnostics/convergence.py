"""R-hat and effective sample size, and what to say where they fall short."""

import numpy as np

from skewgate.diagnostics import wording
from skewgate.diagnostics.findings import Finding

MOST_RHAT = 1.1
LEAST_ESS = 20
# α and the log-likelihood wander with each tiny component that comes and goes.
_MOST_RHAT_OF_COMPONENTS = 1.2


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


def convergence_findings(
    names: list[str], rhat: np.ndarray, ess: np.ndarray, proportions: np.ndarray
) -> list[Finding]:
    """`rhat` and `ess` are of the log-likelihood, α, and then the named `proportions`."""
    failing = (rhat > MOST_RHAT) | (ess < LEAST_ESS)
    failing[:2] = rhat[:2] > _MOST_RHAT_OF_COMPONENTS
    if not failing.any():
        return []
    if not failing[2:].any():
        worst = int(np.nanargmax(np.where(failing, rhat, -1)))
        quantity = ("the log-likelihood", "α")[worst]
        return [wording.unsettled_components(quantity, rhat[worst], ess[worst])]
    parts = np.array_split(proportions, 2, axis=1)
    means = 100 * np.concatenate([part.mean(axis=1) for part in parts])
    worst = int(np.argmax(np.where(failing[2:], np.ptp(means, axis=0), -1)))
    low, high = means[:, worst].min(), means[:, worst].max()
    return [wording.unsettled_proportion(names[worst], low, high, rhat[worst + 2], ess[worst + 2])]
