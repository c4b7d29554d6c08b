"""One question of a contrast, answered for every hypothesis, with the plain size of each effect."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from skewgate.cohort.contrasts import Answers, answer
from skewgate.cohort.hypotheses import ABSOLUTE, Hypotheses
from skewgate.cohort.node_table import NodeTable
from skewgate.cohort.regression import LEVEL, benjamini_hochberg
from skewgate.study.questions import Question

_ODDS_PER_DEVIATION = 1.8  # what a shift of one deviation does to the log-odds of being above a cut
_MOST_FOLD = 5.0  # as a logarithm: more is no more telling


@dataclass(frozen=True)
class Answered:
    """Arrays have a row for each of the `tests`. The `primary` ones are a family apart."""

    question: Question
    table: NodeTable
    tests: Hypotheses
    per_share: np.ndarray | None
    answers: Answers
    adjusted: np.ndarray
    primary: np.ndarray

    @cached_property
    def significant(self) -> np.ndarray:
        return self.adjusted < 1 - LEVEL

    @property
    def estimate(self) -> np.ndarray:
        return self.answers.effect[:, 0]

    def alone(self, row: int) -> float:
        """The adjusted p that a test would have if nothing else were found. It may pass 1."""
        family = (self.primary == self.primary[row]) & (self.answers.p >= 0)
        weight = np.where(self.primary, 1, self.tests.weight)
        return float(self.answers.p[row] * weight[family].sum() / weight[row])

    def again(self, rows: np.ndarray, without: np.ndarray) -> Answers:
        """Some tests of one kind, with some samples left out."""
        return answer(self.tests.values(rows).without(without), self.question, "rough")

    @cached_property
    def sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """The share of all cells that each effect moves, and the logarithm of its fold change.

        Both come from plain means, with half a cell added, so three cells give no infinite ratio.
        """
        tests, table, (lower, upper) = (
            self.tests,
            self.table,
            sides(self.question, self.table.cells.shape[1]),
        )
        nodes, counts = tests.node[: tests.counted], tests.counts
        shares = np.where(counts.totals > 0, (counts.cells + 0.5) / (counts.totals + 1), np.nan)
        whole = counts.totals / table.cells[0]
        if self.per_share is not None:
            rows = np.flatnonzero(tests.of == ABSOLUTE)
            numbers = self.per_share / np.nanmean(self.per_share)
            shares[rows], whole[rows] = (
                (table.cells[nodes[rows]] + 0.5) / table.cells[0] * numbers,
                1,
            )
        before, after = (_mean(shares[:, side]) for side in (lower, upper))
        moved = np.abs(after - before) * np.minimum(*(_mean(whole[:, x]) for x in (lower, upper)))

        medians = tests.medians
        spread = _mean(np.where(medians.usable, medians.spread, np.nan))
        overall = np.resize(spread[: len(table.markers)], len(spread))
        shift = _mean(medians.ladder[:, -1][:, upper]) - _mean(medians.ladder[:, -1][:, lower])
        if self.question.survival is None:
            shift = self.estimate[tests.counted :] * self.question.unit
        deviations = np.abs(shift) / np.fmax(np.fmax(spread, overall / 2), 1e-9)
        share = np.minimum(*(_mean((medians.cells / table.cells[0])[:, x]) for x in (lower, upper)))
        moved = np.r_[moved, share * (2 * special.ndtr(deviations / 2) - 1)]
        fold = np.r_[np.abs(np.log(after / before)), _ODDS_PER_DEVIATION * deviations]
        return np.nan_to_num(moved), np.nan_to_num(fold).clip(max=_MOST_FOLD)


def answer_all(
    question: Question,
    table: NodeTable,
    tests: Hypotheses,
    per_share: np.ndarray | None,
    primary: np.ndarray,
) -> Answered:
    """The search's subsets get their limits only if they are significant."""
    rows, count = np.arange(len(tests.node)), len(tests.node)
    searched = tests.node >= table.listed
    effects, points = np.full((2, count, 3), np.nan)
    found = Answers(np.zeros(count, int), np.full(count, np.nan), effects, points, [()] * count)

    def fill(own: np.ndarray, limits: str, with_p: bool = True) -> None:
        for some in (own[at : at + _AT_ONCE] for at in range(0, len(own), _AT_ONCE)):
            new = answer(tests.values(some), question, limits)
            found.effect[some], found.points[some] = new.effect, new.points
            if with_p:
                found.patients[some], found.p[some] = new.patients, new.p
                for row, times in zip(some, new.times, strict=True):
                    found.times[row] = times

    with np.errstate(divide="ignore", invalid="ignore"):
        fill(rows[~searched & (rows < tests.counted)], "exact")
        fill(rows[searched], "none")
        fill(rows[tests.counted :], "exact")
        adjusted = np.full(count, np.nan)
        adjusted[~primary] = benjamini_hochberg(found.p[~primary], tests.weight[~primary])
        adjusted[primary] = benjamini_hochberg(found.p[primary])
        if not (question.survival or question.course):
            significant = rows[searched & (adjusted < 1 - LEVEL)]
            # Rough limits are too narrow where a side has next to no cells.
            by_cells = significant[np.argsort(tests.values(significant).cells.sum(axis=1))]
            fill(by_cells[:_MOST_EXACT], "exact", with_p=False)
            fill(by_cells[_MOST_EXACT:], "rough", with_p=False)
    found.points[tests.of == ABSOLUTE] = np.nan
    return Answered(question, table, tests, per_share, found, adjusted, primary)


_AT_ONCE = 2000  # tests, to bound the memory
_MOST_EXACT = 400  # of the search's subsets, to bound the time


def sides(question: Question, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """Which samples count against the effect, and which for it."""
    total = np.zeros(samples)
    first = question.parts[0].times[0]
    for part in (part for part in question.parts if len(part.patients) and part.times[0] == first):
        matrix, effect, _ = part.design
        share = effect @ np.linalg.pinv(matrix)
        if question.survival:
            share = np.median(question.survival.time) - question.survival.time
        np.add.at(total, part.samples, share[:, None] * part.signs)
    return total < -1e-9, total > 1e-9


def _mean(values: np.ndarray) -> np.ndarray:
    known = np.isfinite(values)
    return np.sum(values, axis=1, where=known) / np.where(
        known.any(axis=1), known.sum(axis=1), np.nan
    )
