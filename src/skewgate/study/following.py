"""Whether something about the samples follows a question, so that it could pass for the effect."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skewgate.study.questions import Question

# A batch moves all its samples at once. If it did so as much as samples differ, the estimate's
# variance would be this many times what the test takes it for. Two batches dealt at random pass
# the first limit once in 20. Many small ones must pass the second.
_INFLATION, _INFLATION_OF_MANY = 1.9, 5.0
_FEW_BATCHES = 0.2  # their squared weights add up to this with 10 on each side
_ROUNDING = 1e-9


class Leaning(NamedTuple):
    """How one regression weighs its `samples`. Those for the effect add up to 1."""

    samples: np.ndarray  # (patient, sample)
    weights: np.ndarray  # (patient, sample)
    signs: np.ndarray
    matrix: np.ndarray

    def shift(self, values: np.ndarray) -> np.ndarray:
        """The effect that the test would find in values by sample, or by sample and kind."""
        return np.tensordot(self.weights, values[self.samples], 2)

    def is_batched(self, levels: np.ndarray) -> bool:
        """Whether samples that share a level lie mostly on one side."""
        codes = np.unique(levels[self.samples].ravel(), return_inverse=True)[1]
        together = (np.bincount(codes, self.weights.ravel()) ** 2).sum()
        limit = _INFLATION if together >= _FEW_BATCHES - _ROUNDING else _INFLATION_OF_MANY
        return bool(together >= limit * (self.weights**2).sum())

    def has_trend(self, values: np.ndarray, chance: float) -> bool:
        """Whether the test would find an effect in this quantity, with a p under `chance`."""
        from scipy.special import stdtrit  # few studies get this far

        own = values[self.samples] @ self.signs
        fit, _, rank, _ = np.linalg.lstsq(self.matrix, own, rcond=None)
        if len(own) <= rank:
            return False
        variance = ((own - self.matrix @ fit) ** 2).sum() / (len(own) - rank)
        error = np.sqrt(variance * (self.weights[:, 0] ** 2).sum())
        reach = stdtrit(len(own) - rank, 1 - chance / 2) * error
        return bool(abs(self.shift(values)) > max(reach, _ROUNDING))

    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """The samples that count against the effect, and those for it."""
        return self.samples[self.weights < -_ROUNDING], self.samples[self.weights > _ROUNDING]


def leanings(question: Question, known: np.ndarray) -> Iterator[Leaning]:
    """For each of the question's regressions, on the patients whose samples are all `known`."""
    for part in question.parts:
        kept = known[part.samples].all(axis=1)
        if not kept.any():
            continue
        matrix, effect = part.design.matrix[kept], part.design.effect
        if question.survival:
            matrix = np.column_stack([matrix, question.survival.time[kept]])
            effect = np.eye(matrix.shape[1])[-1]
        share = effect @ np.linalg.pinv(matrix, rcond=_ROUNDING)
        weights = share[:, None] * part.signs
        if np.allclose(share @ matrix, effect, atol=1e-6) and (weights > _ROUNDING).any():
            yield Leaning(part.samples[kept], weights / weights.clip(0).sum(), part.signs, matrix)
