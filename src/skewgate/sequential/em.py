"""EM for a mixture of sNiW (or NiW) distributions, by MAP or by maximum likelihood."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skewgate.model.sniw import Entries

_MOST_DOF = 1e6  # maximum likelihood sends λ to infinity on identical draws
_LEAST_DRAWS = 2.0


class Penalty(NamedTuple):
    """The prior of MAP-EM: `pull` κ, `inverse_c` C⁻¹ (times I) and `dof_rate` ρ. δ is 1.

    L is the variance of the components' means, plus `spread_in_l` times their own variance.
    """

    pull: float
    inverse_c: float
    dof_rate: float
    spread_in_l: float


PAPER_PENALTY = Penalty(pull=0.01, inverse_c=0.01, dof_rate=1.0, spread_in_l=0.0)
# ρ = 1 would cap λ near 100 whatever the draws say. With no spread in L, a marker on which all
# components agree would drive λ to its floor.
DEFAULT_PENALTY = Penalty(pull=0.001, inverse_c=0.01, dof_rate=0.01, spread_in_l=1.0)


class Fitted(NamedTuple):
    """The mixture, and the objective after each step."""

    entries: Entries
    objectives: list[float]


class _Problem:
    """The draws' statistics and the penalty's constants, which no step changes."""

    def __init__(self, means: np.ndarray, inverses: np.ndarray, penalty: Penalty | None) -> None:
        self.is_map = penalty is not None
        self.pull, self.inverse_c, self.dof_rate, in_l = penalty or (0.0, 0.0, 0.0, 0.0)
        self.inverses, self.pulled = inverses, inverses @ means
        self.squares = means.mT @ self.pulled
        self.log_determinants = -np.linalg.slogdet(inverses)[1]
        self.mean_inverse, self.centre = inverses.mean(axis=0), means.mean(axis=0)
        variance = means.var(axis=0).mean(axis=1) + in_l / self.mean_inverse.diagonal()
        self.inverse_l = np.diag(self.is_map / (variance + 1e-12))

    def column_prior(self, mean: np.ndarray) -> np.ndarray:
        """C⁻¹ + κE'W̄E."""
        away = mean - self.centre
        pulled = self.pull * away.mT @ self.mean_inverse @ away
        return self.inverse_c * np.eye(mean.shape[2]) + pulled

    def maximise(self, responsibility: np.ndarray) -> Entries:
        count, d = responsibility.sum(axis=0), self.inverses.shape[1]
        inverse, pulled, squares = (
            np.tensordot(responsibility, values, (0, 0))
            for values in (self.inverses, self.pulled, self.squares)
        )
        prior_precision = self.pull * self.mean_inverse
        mean = np.linalg.solve(prior_precision + inverse, prior_precision @ self.centre + pulled)
        cross = mean.mT @ pulled
        scatter = squares - cross - cross.mT + mean.mT @ inverse @ mean + self.column_prior(mean)
        scatter += 1e-12 * np.eye(mean.shape[2]) * squares.max(axis=(1, 2), keepdims=True)
        precision = (count * d + self.is_map * (d + 1))[:, None, None] * np.linalg.inv(scatter)

        rate = self.inverse_l + inverse
        level = np.linalg.slogdet(rate)[1]
        level += (self.log_determinants @ responsibility + 2 * self.dof_rate) / count
        low, high = np.full(len(count), d + 1.0), np.full(len(count), _MOST_DOF)
        for _ in range(50):  # the slope falls in λ, so bisect
            dof = np.sqrt(low * high)
            digamma = special.digamma((dof[:, None] - np.arange(d)) / 2).sum(axis=1)
            rising = d * np.log((count * dof + self.is_map) / 2) - digamma > level
            low, high = np.where(rising, dof, low), np.where(rising, high, dof)
        scale = (count * dof + self.is_map)[:, None, None] * np.linalg.inv(rate)
        return Entries(count / count.sum(), mean, precision, (scale + scale.mT) / 2, dof)

    def log_prior(self, entries: Entries) -> float:
        if not self.is_map:
            return 0.0
        d = entries.mean.shape[1]
        of_mean = (d + 1) * np.linalg.slogdet(entries.precision)[1].sum()
        of_mean -= (self.column_prior(entries.mean) * entries.precision).sum()
        of_scale = (
            np.linalg.slogdet(entries.scale)[1].sum() - (self.inverse_l * entries.scale).sum()
        )
        return float((of_mean + of_scale) / 2 - self.dof_rate * entries.dof.sum())


def fit_mixture(
    means: np.ndarray,
    inverse_scales: np.ndarray,
    start: np.ndarray,
    penalty: Penalty | None,
    steps: int = 25,
) -> Fitted:
    """Fit the draws (Mᵢ, Σᵢ⁻¹), from a first entry for each. No penalty is maximum likelihood.

    An entry left with under two draws is dropped, since its precision has no maximum.
    """
    problem = _Problem(means, inverse_scales, penalty)
    responsibility = np.eye(int(start.max()) + 1)[start]
    objectives: list[float] = []
    for _ in range(steps):
        counts = responsibility.sum(axis=0)
        entries = problem.maximise(responsibility[:, counts >= min(_LEAST_DRAWS, counts.max())])
        joint = entries.log_density(means, inverse_scales) + np.log(entries.weight)
        each = special.logsumexp(joint, axis=1, keepdims=True)
        responsibility = np.exp(np.maximum(joint - each, -200))
        objectives.append(float(each.sum()) + problem.log_prior(entries))
        if len(objectives) > 1 and abs(objectives[-1] - objectives[-2]) < 1e-3 * len(means):
            break
    return Fitted(entries, objectives)
