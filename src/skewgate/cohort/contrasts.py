"""The answer to one question of a contrast, for many cell types or phenotypes at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skewgate.cohort.abundance import Counts, log_odds_fit, log_odds_interval, points_fit
from skewgate.cohort.regression import LEVEL, Fit, Responses, regress
from skewgate.study.designs import Part, Question

LEAST_FOR_A_MEDIAN = 5  # cells; the median of fewer leans towards the long tail


class Medians(NamedTuple):
    """A marker in some cells, on the transformed scale. Arrays are (test, sample)."""

    median: np.ndarray
    spread: np.ndarray  # the interquartile range over 1.349
    cells: np.ndarray


class Answers(NamedTuple):
    """For each test. `effect` and `points` are (test, 3): the estimate and its limits."""

    patients: np.ndarray
    p: np.ndarray
    effect: np.ndarray
    points: np.ndarray  # NaN for medians
    times: list[tuple[str, ...]]  # the visits that the estimate compares


def counts_of(cells: np.ndarray, totals: np.ndarray, extra_variance: np.ndarray) -> Counts:
    """Counts, with the variance that doubtful labels add to each, in cells squared."""
    totals = np.broadcast_to(totals, cells.shape).astype(float)
    cells = np.clip(cells, 0, totals)
    binomial = (cells + 0.5) * (totals - cells + 0.5) / (totals + 1)
    return Counts(cells, totals, 1 + np.nan_to_num(extra_variance).clip(0) / binomial)


def answer_counts(counts: Counts, question: Question) -> Answers:
    """The effect on the log-odds, which is tested, and in percentage points."""

    def estimates(tests: np.ndarray, part: Part, level: float) -> list[np.ndarray]:
        some = counts.of(tests)
        return [log_odds_interval(some, part, level), points_fit(some, part).interval(level)]

    return _answer(question, counts.totals > 0, lambda part: log_odds_fit(counts, part), estimates)


def answer_medians(medians: Medians, question: Question) -> Answers:
    """The effect on a marker's median. A sample with too few of the cells is left out."""
    usable = np.isfinite(medians.median) & (medians.cells >= LEAST_FOR_A_MEDIAN)
    values = np.where(usable, medians.median, np.nan)
    # One spread for all samples: a few cells tell their own too poorly to set a weight.
    weights = np.sqrt(medians.cells) * (usable & np.isfinite(medians.spread))
    squares = (weights * np.nan_to_num(medians.spread) ** 2).sum(axis=1) / weights.sum(axis=1).clip(
        1
    )
    variance = np.pi / 2 * squares[:, None] / medians.cells.clip(1)

    def fit(part: Part) -> Fit:
        summed = variance[:, part.samples].sum(axis=2)
        return regress(Responses(values[:, part.samples] @ part.signs, summed, summed), part.design)

    def estimates(tests: np.ndarray, part: Part, level: float) -> list[np.ndarray]:
        return [fit(part).interval(level)[tests], np.full((len(tests), 3), np.nan)]

    return _answer(question, usable, fit, estimates)


def _answer(
    question: Question,
    usable: np.ndarray,
    fit: Callable[[Part], Fit],
    estimates: Callable[[np.ndarray, Part, float], list[np.ndarray]],
) -> Answers:
    """A course takes Simes' test over its pairs of visits, so a missed visit costs only its pairs.

    Its estimate is the clearest change from the first visit, with limits widened for that choice.
    """
    tests = len(usable)
    parts = [part for part in question.parts if len(part.patients)]
    found = np.full((2, tests, 3), np.nan)
    if not parts or not tests:
        return Answers(np.zeros(tests, int), found[0, :, 0], found[0], found[1], [()] * tests)
    p = np.array([fit(part).p() for part in parts])
    ranks = np.arange(1, len(parts) + 1)[:, None]
    overall = np.fmin.reduce(np.sort(p, axis=0) * np.isfinite(p).sum(axis=0) / ranks)
    from_first = [part for part in parts if part.times[0] == parts[0].times[0]]
    clearest = np.nan_to_num(p[: len(from_first)], nan=2).argmin(axis=0)
    for place in np.unique(clearest):
        chosen = np.flatnonzero(clearest == place)
        found[:, chosen] = estimates(chosen, parts[place], 1 - (1 - LEVEL) / len(from_first))
    counted = np.zeros((tests, 1 + max(part.patients.max() for part in parts)), bool)
    for part in parts:
        groups = part.design.groups
        asked = groups @ (part.design.effect[: groups.shape[1]] != 0)
        counted[:, part.patients] |= usable[:, part.samples].all(axis=2) & asked
    times = [parts[place].times for place in clearest]
    return Answers(counted.sum(axis=1), overall, found[0], found[1], times)
