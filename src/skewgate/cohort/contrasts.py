"""Paired changes in phenotypes between two visits, with the patient as the unit.

Each patient's change is the study's mean change, plus the patient's own departure from it, plus
the error of the two samples. This is a random-effects meta-analysis over patients: Paule and
Mandel's variance between patients, and Hartung and Knapp's t interval. Where all samples are
equally precise and patients differ, it is the paired t test.

Arrays are (phenotype, patient).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

LEVEL = 0.95
# Patients who agree better than their samples' errors allow are lucky. A floor of 1 on their
# scatter would cost power that a paired t test has; no floor would give intervals of no width.
_LEAST_SCATTER = 0.5
_FEW_CELLS = 100  # beyond this many, the bias of the empirical log-odds is under 1e-4


class Shares(NamedTuple):
    """One visit of each patient. A sample with no parent cells is left out."""

    cells: np.ndarray
    parent_cells: np.ndarray
    variance: np.ndarray  # of the share, in the sample's posterior

    def of(self, patients: np.ndarray) -> "Shares":
        """The shares of some of the patients."""
        return Shares(*(values[:, patients] for values in self))


class Effect(NamedTuple):
    """An estimate for each phenotype. Its error is NaN with fewer than two patients."""

    patients: np.ndarray
    estimate: np.ndarray
    error: np.ndarray
    dof: np.ndarray

    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        """The confidence limits."""
        reach = special.stdtrit(self.dof, (1 + LEVEL) / 2) * self.error
        return self.estimate - reach, self.estimate + reach

    def p(self) -> np.ndarray:
        """The two-sided p value for no effect."""
        return 2 * special.stdtr(self.dof, -np.abs(self.estimate) / self.error)


class Change(NamedTuple):
    """One effect on both scales. The test is that of the log-odds."""

    log_odds: Effect
    points: Effect


def paired_change(before: Shares, after: Shares) -> Change:
    """The mean change from one visit to the other."""
    paired = (before.parent_cells > 0) & (after.parent_cells > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return Change(
            _pool(*_log_odds_changes(before, after), paired),
            _pool(*_point_changes(before, after, paired), paired),
        )


def difference(change: Change, reference: Change) -> Change:
    """One group's change less another's. The groups may differ in variance (Welch)."""
    return Change(*map(_subtract, change, reference))


def benjamini_hochberg(p: np.ndarray) -> np.ndarray:
    """Adjust p values for the false discovery rate. A NaN is no test, and is not counted."""
    order = np.argsort(p)[: np.isfinite(p).sum()]
    scaled = p[order] * len(order) / np.arange(1, len(order) + 1)
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted


def _effective_cells(visit: Shares) -> np.ndarray:
    """The parent cells that would give the posterior's variance if every label were certain."""
    share = (visit.cells + 0.5) / (visit.parent_cells + 1)
    inflation = visit.variance * (visit.parent_cells + 2) / (share * (1 - share))
    return visit.parent_cells / np.maximum(inflation, 1)


def _log_odds(visit: Shares) -> np.ndarray:
    return np.log((visit.cells + 0.5) / (visit.parent_cells - visit.cells + 0.5))


def _log_odds_changes(before: Shares, after: Shares) -> tuple[np.ndarray, np.ndarray]:
    change = _log_odds(after) - _log_odds(before) - _bias_without_change(before, after)
    # Variances from each visit's own count would give more weight to chance rises.
    share = (before.cells + after.cells) / (before.parent_cells + after.parent_cells)
    variance = sum(
        visit.parent_cells
        / _effective_cells(visit)
        / (visit.parent_cells * share * (1 - share) + 0.5)
        for visit in (before, after)
    )
    return change, np.asarray(variance)


def _bias_without_change(before: Shares, after: Shares) -> np.ndarray:
    """The change in empirical log-odds to expect if the two samples' cells were dealt at random.

    Without it, 0 of 50,000 and then 0 of 5,000 would count as a tenfold rise.
    """
    parents = before.parent_cells + after.parent_cells
    having = before.cells + after.cells
    rarer = np.rint(np.minimum(having, parents - having))
    few = (rarer <= _FEW_CELLS) & (before.parent_cells > 0) & (after.parent_cells > 0)
    total, first, second = (
        values[few, None] for values in (rarer, before.parent_cells, after.parent_cells)
    )
    dealt = np.arange(_FEW_CELLS + 1)
    earlier, later = Shares(total - dealt, first, dealt), Shares(dealt, second, dealt)
    log_ways = _log_choose(first, earlier.cells) + _log_choose(second, later.cells)
    chance = special.softmax(log_ways, axis=1)
    bias = np.zeros(parents.shape)
    bias[few] = np.sum(chance * (_log_odds(later) - _log_odds(earlier)), axis=1, where=chance > 0)
    return np.where(having <= parents / 2, bias, -bias)


def _log_choose(n: np.ndarray, k: np.ndarray) -> np.ndarray:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


def _point_changes(
    before: Shares, after: Shares, paired: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    change = after.cells / after.parent_cells - before.cells / before.parent_cells
    variance = np.zeros(change.shape)
    for visit in (before, after):
        # The patients' mean share: their own would give least weight to the largest changes.
        shares = (visit.cells + 0.5) / (visit.parent_cells + 1)
        share = (np.sum(shares, axis=1, where=paired) / paired.sum(axis=1))[:, None]
        variance += share * (1 - share) / _effective_cells(visit)
    return 100 * change, 100**2 * variance


def _pool(change: np.ndarray, variance: np.ndarray, paired: np.ndarray) -> Effect:
    change, variance = np.where(paired, change, 0), np.where(paired, variance, np.inf)
    patients = paired.sum(axis=1)
    dof = np.where(patients > 1, patients - 1, np.nan)

    def fit(between: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        weight = 1 / (variance + between[:, None])
        mean = (weight * change).sum(axis=1) / weight.sum(axis=1)
        return mean, weight, (weight * (change - mean[:, None]) ** 2).sum(axis=1) / dof

    # The scatter falls as the variance between patients grows: bisect for where it is 1.
    low, high = np.zeros(len(change)), (change**2).sum(axis=1)
    for _ in range(50):
        middle = (low + high) / 2
        too_small = fit(middle)[2] > 1
        low, high = np.where(too_small, middle, low), np.where(too_small, high, middle)
    mean, weight, scatter = fit(low)
    total, squares, cubes = (np.sum(weight**power, axis=1) for power in (1, 2, 3))
    # Kenward and Roger's allowance for weights that are estimates. Equal weights need none.
    allowance = 1 + 4 * (cubes / squares - squares / total) / total
    error = np.sqrt(np.maximum(scatter, _LEAST_SCATTER) * allowance / total)
    return Effect(patients, mean, error, dof)


def _subtract(one: Effect, other: Effect) -> Effect:
    variance = one.error**2 + other.error**2
    dof = variance**2 / (one.error**4 / one.dof + other.error**4 / other.dof)
    patients = one.patients + other.patients
    return Effect(patients, one.estimate - other.estimate, np.sqrt(variance), dof)
