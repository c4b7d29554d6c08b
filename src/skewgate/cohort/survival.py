"""Cox's model for many tests, with Efron's ties and delayed entry; and Kaplan–Meier curves."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from skewgate.cohort.regression import LEVEL
from skewgate.study.questions import Survival

_MOST_ROUNDS, _SETTLED = 25, 1e-7
_RIDGE = 1e-6  # keeps a coefficient finite where it parts the patients wholly
_NUMBERS = 2_000_000  # worked on at once


class _Fitted(NamedTuple):
    coefficients: np.ndarray
    likelihood: np.ndarray
    information: np.ndarray


def cox(
    values: np.ndarray, covariates: np.ndarray, survival: Survival
) -> tuple[np.ndarray, np.ndarray]:
    """The p value, log hazard ratio and its limits of each row of `values` (test, patient).

    The p value is the larger of Wald's and the likelihood ratio's. With few events and a value that
    one or two patients dominate, either alone is too small in the far tail that thousands of tests
    reach.
    """
    known = np.isfinite(values)
    centred = np.where(
        known,
        values
        - np.nansum(values, axis=1, keepdims=True) / known.sum(axis=1, keepdims=True).clip(1),
        0,
    )
    scale = np.sqrt((centred**2).sum(axis=1) / known.sum(axis=1).clip(1))
    shared = (
        linalg.orth(covariates - covariates.mean(axis=0)) * np.sqrt(len(covariates))
        if covariates.size
        else covariates
    )
    p, effect = np.full(len(values), np.nan), np.full((len(values), 3), np.nan)
    testable = np.flatnonzero(
        (scale > 1e-9) & (known @ survival.event.astype(int) > shared.shape[1] + 2)
    )
    size = max(_NUMBERS // (values.shape[1] * (shared.shape[1] + 1) ** 2 + 1), 1)
    for tests in (testable[at : at + size] for at in range(0, len(testable), size)):
        others = np.broadcast_to(shared, (len(tests), *shared.shape))
        terms = np.concatenate([(centred[tests] / scale[tests, None])[..., None], others], axis=2)
        whole, null = (
            _newton(terms, known[tests], survival),
            _newton(others, known[tests], survival),
        )
        estimate, error = (
            whole.coefficients[:, 0],
            np.sqrt(np.linalg.inv(whole.information)[:, 0, 0]),
        )
        ratio = np.sqrt(2 * np.maximum(whole.likelihood - null.likelihood, 0))
        p[tests] = 2 * special.ndtr(-np.minimum(ratio, np.abs(estimate) / error))
        reach = special.ndtri((1 + LEVEL) / 2) * error
        effect[tests] = np.c_[estimate, estimate - reach, estimate + reach] / scale[tests, None]
    return p, effect


def kaplan_meier(survival: Survival) -> tuple[np.ndarray, np.ndarray]:
    """Each time at which a patient leaves, and the share who survive past it."""
    times = np.unique(survival.time)
    at_risk = ((survival.entry < times[:, None]) & (survival.time >= times[:, None])).sum(axis=1)
    ended = ((survival.time == times[:, None]) & survival.event).sum(axis=1)
    return times, np.cumprod(1 - ended / at_risk.clip(1))


def _newton(terms: np.ndarray, known: np.ndarray, survival: Survival) -> _Fitted:
    """`terms` is (test, patient, term)."""
    times = survival.time[survival.event]
    at_risk = ((survival.entry < times[:, None]) & (survival.time >= times[:, None])).T
    tied, happened = (
        ((survival.time == times[:, None]) & survival.event).T,
        known[:, survival.event],
    )
    earlier = (times[:, None] == times) & np.tri(len(times), k=-1, dtype=bool)
    # Each of a tie's events sees the tied patients less by the share that has gone before it.
    gone = (happened @ earlier.T.astype(float) / (known @ tied.astype(float)).clip(1))[..., None]
    count = terms.shape[2]
    squares = (terms[..., None] * terms[:, :, None]).reshape(*terms.shape[:2], -1)
    powers = np.concatenate([np.ones((*terms.shape[:2], 1)), terms, squares], axis=2)
    coefficients, weight = np.zeros((len(terms), count)), happened[..., None]
    for _ in range(_MOST_ROUNDS):
        linear = np.einsum("tpc,tc->tp", terms, coefficients).clip(-200, 200)
        weighted = (np.exp(linear) * known)[..., None] * powers
        sums = at_risk.T @ weighted - gone * (tied.T @ weighted)
        total = np.where(weight, sums[..., :1], 1)
        means = sums[..., 1 : count + 1] / total * weight
        likelihood = ((linear[:, survival.event] - np.log(total[..., 0])) * happened).sum(axis=1)
        score = (terms[:, survival.event] * weight - means).sum(axis=1) - _RIDGE * coefficients
        second = (
            (sums[..., count + 1 :] / total * weight).sum(axis=1).reshape(len(terms), count, count)
        )
        information = second - means.mT @ means + _RIDGE * np.eye(count)
        step = np.linalg.solve(information, score[..., None])[..., 0]
        if np.abs(step).max(initial=0) < _SETTLED:
            break
        coefficients = coefficients + step / np.abs(step).max(axis=1, keepdims=True).clip(1)
    return _Fitted(coefficients, likelihood, information)
