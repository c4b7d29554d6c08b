"""The answer to one question of a contrast, for many nodes at once."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from skewgate.cohort.abundance import (
    Counts,
    log_odds_fit,
    log_odds_interval,
    log_odds_values,
    points_fit,
    rough_interval,
)
from skewgate.cohort.courses import course_fits
from skewgate.cohort.levels import Medians, median_fit, median_values
from skewgate.cohort.regression import LEVEL, Fit
from skewgate.cohort.survival import cox
from skewgate.study.questions import Part, Question

LEAST_IN_A_PARENT = 5


class Answers(NamedTuple):
    """For each test. `effect` and `points` are (test, 3): the estimate and its limits."""

    patients: np.ndarray
    p: np.ndarray
    effect: np.ndarray
    points: np.ndarray  # NaN for medians
    times: list[tuple[str, ...]]  # the visits that the estimate compares


Estimates = Callable[[np.ndarray, int, float], list[np.ndarray]]


def counts_of(cells: np.ndarray, totals: np.ndarray, extra_variance: np.ndarray) -> Counts:
    """Counts, with the variance that doubtful labels add to each, in cells squared.

    A sample that lacks either number is left out. So is a parent of a few cells, whose log-odds
    are biased by more than the test can allow for.
    """
    totals = np.nan_to_num(np.broadcast_to(totals, cells.shape) + 0.0 * cells)
    totals = totals * (totals >= LEAST_IN_A_PARENT)
    cells = np.clip(np.nan_to_num(cells), 0, totals)
    binomial = (cells + 0.5) * (totals - cells + 0.5) / (totals + 1)
    return Counts(cells, totals, 1 + np.nan_to_num(extra_variance).clip(0) / binomial)


def answer(values: Counts | Medians, question: Question, limits: str = "exact") -> Answers:
    """`limits` may be `exact`, `rough` or, for the p value and a first estimate alone, `none`."""
    if isinstance(values, Medians):
        return answer_medians(values, question)
    return answer_counts(values, question, limits)


def answer_counts(counts: Counts, question: Question, limits: str = "exact") -> Answers:
    """The effect on the log-odds, which is tested, and in percentage points."""
    parts, usable = [part for part in question.parts if len(part.patients)], counts.totals > 0
    if question.survival or question.course:
        found = _in_one_model(question, usable, partial(log_odds_values, counts))
        if question.survival:
            return found
        shares = 100 * counts.cells / np.where(usable, counts.totals, np.nan)
        in_points = _in_one_model(
            question, usable, lambda rows, _: (shares[:, rows], 0 * shares[:, rows]), found.times
        )
        return found._replace(points=in_points.effect)
    fits = [log_odds_fit(counts, part) for part in parts]

    def estimates(tests: np.ndarray, at: int, level: float) -> list[np.ndarray]:
        some, unknown = counts.of(tests), np.full((len(tests), 3), np.nan)
        if limits == "none":
            return [fits[at].interval(level)[tests], unknown]
        interval = log_odds_interval if limits == "exact" else rough_interval
        return [interval(some, parts[at], level), points_fit(some, parts[at]).interval(level)]

    return _combined(question, fits, [p.times for p in parts], _patients(parts, usable), estimates)


def answer_medians(medians: Medians, question: Question) -> Answers:
    """The effect on a marker's median. A sample with too few of the cells is left out."""
    if question.survival or question.course:
        return _in_one_model(question, medians.usable, partial(median_values, medians))
    parts = [part for part in question.parts if len(part.patients)]
    fits = [median_fit(medians, part) for part in parts]
    patients = _patients(parts, medians.usable)
    return _combined(question, fits, [p.times for p in parts], patients, _wald(fits))


def _in_one_model(
    question: Question,
    usable: np.ndarray,
    values_of: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
    chosen: list[tuple[str, ...]] | None = None,
) -> Answers:
    """`values_of` gives some samples' values and variances, at a depth that suits their groups."""
    if question.survival:
        (part,) = question.parts
        values = values_of(part.samples, part.design.groups)[0] @ part.signs
        p, effect = cox(values, part.design.matrix[:, 1:], question.survival)
        return Answers(
            np.isfinite(values).sum(axis=1), p, effect, np.nan * effect, [part.times] * len(p)
        )
    assert question.course is not None
    course = question.course
    seen = (course.samples >= 0).all(axis=2)
    value, variance = np.full((2, len(usable), *seen.shape), np.nan)
    at_visit = np.eye(seen.shape[1], dtype=bool)[:, None] & course.groups[:, None, :, None]
    found = values_of(course.samples[seen], at_visit.reshape(*seen.shape, -1)[seen])
    value[:, seen], variance[:, seen] = found[0] @ course.signs, found[1].sum(axis=2)
    fits = course_fits(value, variance, course)
    patients = np.isfinite(value).any(axis=2).sum(axis=1)
    return _combined(question, fits, course.times, patients, _wald(fits), chosen)


def _wald(fits: list[Fit]) -> Estimates:
    def estimates(tests: np.ndarray, at: int, level: float) -> list[np.ndarray]:
        return [fits[at].interval(level)[tests], np.full((len(tests), 3), np.nan)]

    return estimates


def _combined(
    question: Question,
    fits: list[Fit],
    times: list[tuple[str, ...]],
    patients: np.ndarray,
    estimates: Estimates,
    chosen: list[tuple[str, ...]] | None = None,
) -> Answers:
    """Several fits, such as a course's pairs of visits, make one test by Simes' method.

    The estimate is the clearest one from the first visit, with limits widened for that choice.
    """
    tests = len(patients)
    found = np.full((2, tests, 3), np.nan)
    if not fits or not tests:
        return Answers(np.zeros(tests, int), found[0, :, 0], found[0], found[1], [()] * tests)
    p = np.array([fit.p() for fit in fits])
    ranks = np.arange(1, len(fits) + 1)[:, None]
    overall = np.fmin.reduce(np.sort(p, axis=0) * np.isfinite(p).sum(axis=0) / ranks)
    from_first = np.flatnonzero([own[0] == times[0][0] for own in times])
    clearest = from_first[np.nan_to_num(p[from_first], nan=2).argmin(axis=0)]
    if chosen is not None:
        clearest = np.array([times.index(own) for own in chosen])
    for place in np.unique(clearest):
        own = np.flatnonzero(clearest == place)
        found[:, own] = estimates(own, place, 1 - (1 - LEVEL) / len(from_first))
    found /= question.unit
    return Answers(patients, overall, found[0], found[1], [times[place] for place in clearest])


def _patients(parts: list[Part], usable: np.ndarray) -> np.ndarray:
    """How many bear on each test."""
    counted = np.zeros(
        (len(usable), 1 + max((part.patients.max() for part in parts), default=0)), bool
    )
    for part in parts:
        groups, effect = part.design.groups, part.design.effect[: part.design.groups.shape[1]]
        asked = groups @ (effect != 0) if effect.any() else True
        counted[:, part.patients] |= usable[:, part.samples].all(axis=2) & asked
    return counted.sum(axis=1)
