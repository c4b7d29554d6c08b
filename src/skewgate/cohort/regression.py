"""A random-effects regression over patients, for many tests at once.

Each patient gives one value, with a known error from their samples and an unknown departure of
their own (Paule and Mandel's variance). The error of an effect comes from the scatter within each
group (Hartung and Knapp). With equally precise samples this is the t test, or Welch's.

Arrays are (test, patient).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skewgate.study.questions import Design

LEVEL = 0.95
# Patients who agree better than their samples' errors allow are lucky. A floor of 1 on their
# scatter would cost power that a t test has; no floor would give intervals of no width.
LEAST_SCATTER = 0.2
_LEAST_LEFT = 0.5
_SOME = 0.25  # degrees of freedom, under which a group's scatter is unknown
_ROUNDS = 5  # of Newton's method, which needs one where the samples are equally precise
_TINY = 1e-12


class Responses(NamedTuple):
    """Each patient's value, NaN where they have none, and what their samples say of its error."""

    value: np.ndarray
    variance: np.ndarray  # sets the weights, so it must not depend on the patient's own value
    least: np.ndarray  # the variance that the patient's own samples imply
    unseen: np.ndarray | float = 0.0  # variance that the scatter lacks because counts were low
    empty: np.ndarray | float = 0.0  # 1 for a patient with no cells, who can show no scatter


class Fit(NamedTuple):
    """An effect for each test. Its error is NaN where the patients are too few."""

    patients: np.ndarray
    estimate: np.ndarray
    error: np.ndarray
    dof: np.ndarray
    coefficients: np.ndarray  # (test, coefficient)
    leverage: np.ndarray  # how the coefficients move when the effect is made to move by one

    def t(self, effect: np.ndarray | float = 0.0) -> np.ndarray:
        """By how many errors the estimate lies above `effect`."""
        return (self.estimate - effect) / self.error

    def interval(self, level: float = LEVEL) -> np.ndarray:
        """The estimate and its limits, as (test, 3)."""
        reach = self.reach(level) * self.error
        return np.column_stack([self.estimate, self.estimate - reach, self.estimate + reach])

    def p(self) -> np.ndarray:
        """The two-sided p value for no effect."""
        return 2 * special.stdtr(self.dof, -np.abs(self.t()))

    def reach(self, level: float = LEVEL) -> np.ndarray:
        """The errors on each side of the estimate that its interval spans."""
        return special.stdtrit(self.dof, (1 + level) / 2)


def regress(responses: Responses, design: Design) -> Fit:
    """Estimate the design's effect in each test."""
    present = np.isfinite(responses.value)
    value, least, unseen = (
        np.where(present, each, 0) for each in (responses.value, responses.least, responses.unseen)
    )
    groups = design.groups.astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = np.where(present, responses.variance + _TINY, np.inf)
        weight, solved, squares, freedom = _weighted_fit(value, variance, design)
        share = np.einsum("c,tcp->tp", design.effect, solved)  # each patient's, in the estimate
        implied = np.where(present, share**2 / weight, 0)
        dof = freedom @ groups
        seen = (squares @ groups) / dof * (implied @ groups) * _allowance(weight, groups)
        if groups.shape[1] > 1:
            # As far as a group is all zeros, it is taken to scatter as all the patients do.
            empty = (present * responses.empty) @ groups / (present @ groups)
            residual = value - _fitted(design.matrix, solved, value)
            pooled = np.sum(residual**2, axis=1, where=present) / freedom.sum(axis=1)
            seen = np.fmax(seen, empty**2 * pooled[:, None] * (share**2 @ groups))
        floor = LEAST_SCATTER * (share**2 * least) @ groups + _TINY
        # More cells than expected make `unseen` negative, which must not cancel a real scatter.
        floor = np.fmax(floor, _LEAST_LEFT * seen)
        parts = np.where(
            dof > _SOME, np.maximum(seen + (share**2 * unseen) @ groups, floor), np.nan
        )
        bears = implied @ groups > 1e-6 * implied.sum(axis=1, keepdims=True)
        total = np.sum(parts, axis=1, where=bears)
        total_dof = total**2 / np.sum(parts**2 / dof, axis=1, where=bears)  # Satterthwaite's
        leverage = np.einsum("tcp,tp->tc", solved, np.where(present, share / weight, 0))
        leverage /= implied.sum(axis=1, keepdims=True)
    coefficients = np.einsum("tcp,tp->tc", solved, value)
    known = (
        np.abs((share[:, None] @ design.matrix)[:, 0] - design.effect).max(axis=1) < 1e-3
    )  # not confounded
    estimate, error = np.where(known, [coefficients @ design.effect, np.sqrt(total)], np.nan)
    return Fit(present.sum(axis=1), estimate, error, total_dof, coefficients, leverage)


def benjamini_hochberg(p: np.ndarray, weight: np.ndarray | float = 1.0) -> np.ndarray:
    """Adjust p values for the false discovery rate. A NaN is no test, and is not counted.

    A test gets a share of the error that goes by its `weight` (Genovese, Roeder and Wasserman).
    """
    weight = np.where(np.isfinite(p), weight, 0)
    weighted = p * weight.sum() / np.where(weight > 0, weight, np.nan)
    order = np.argsort(weighted)[: np.isfinite(weighted).sum()]
    scaled = weighted[order] / np.arange(1, len(order) + 1)
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return np.clip(adjusted, p, 1)


def _fitted(matrix: np.ndarray, solved: np.ndarray, value: np.ndarray) -> np.ndarray:
    return (matrix @ (solved @ value[..., None]))[..., 0]


def _weighted_fit(
    value: np.ndarray, variance: np.ndarray, design: Design
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The weights, their solution, and each patient's weighted square and degree of freedom.

    The variance between patients is that which brings the squares down to the degrees of freedom.
    """
    matrix, sets = design.matrix, design.groups.astype(float)
    if matrix.shape[-2:] != sets.shape:  # shared slopes would lean on the group that scattered less
        sets = np.ones((len(sets), 1))
    between = np.zeros((len(value), sets.shape[1]))
    for _ in range(_ROUNDS):
        weight = 1 / (variance + between @ sets.T)
        solved = _solve(matrix, weight)
        squares = weight * (value - _fitted(matrix, solved, value)) ** 2
        freedom = np.isfinite(variance) - (solved * matrix.mT).sum(axis=1)
        total, dof = squares @ sets, freedom @ sets
        step = (total - dof) * total / dof / ((weight * squares) @ sets)
        between = np.maximum(between + np.where((dof > _SOME) & (total > 0), step, 0), 0)
    return weight, solved, squares, freedom


def _solve(matrix: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The map from values to weighted least-squares coefficients: (test, coefficient, patient)."""
    weighted = (
        matrix.mT * (weight / (weight.max(axis=1, keepdims=True, initial=0) + 1e-300))[:, None]
    )
    # A trace of ridge lets a column be empty or repeated, as when a site's patients are missing.
    return np.linalg.inv(weighted @ matrix + 1e-10 * np.eye(matrix.shape[-1])) @ weighted


def _allowance(weight: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Kenward and Roger's, for weights that are estimates. Equal weights need none."""
    total, squares, cubes = (weight**power @ groups for power in (1, 2, 3))
    return 1 + 4 * (cubes / squares - squares / total) / total
