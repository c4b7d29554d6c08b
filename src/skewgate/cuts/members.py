"""The cells of each phenotype, with their probabilities and the draws of its share."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skewgate.cuts.rules import Phenotype
from skewgate.cuts.threshold import Threshold

_THRESHOLD_DRAWS = 20


class Term(NamedTuple):
    """One marker's condition. `within` is the cells that its threshold was found among."""

    marker: int
    positive: bool
    threshold: Threshold
    within: tuple[str, ...]

    def holds(self, values: np.ndarray, errors: float = 0.0) -> np.ndarray:
        limit = self.threshold.value + errors * self.threshold.error
        column = values[:, self.marker]  # a cell with no value is on neither side
        return column > limit if self.positive else column <= limit

    def probability(self, values: np.ndarray) -> np.ndarray:
        if self.threshold.error == 0:
            return self.holds(values).astype(np.float32)
        above = (values[:, self.marker] - self.threshold.value) / self.threshold.error
        return np.nan_to_num(special.ndtr(above if self.positive else -above)).astype(np.float32)


def meeting(terms: list[Term], values: np.ndarray, errors: np.ndarray | None = None) -> np.ndarray:
    """The cells that meet every term, each marker's threshold moved by its `errors`."""
    chosen = np.ones(len(values), bool)
    for term in terms:
        chosen &= term.holds(values, 0.0 if errors is None else errors[term.marker])
    return chosen


class Phenotyping(NamedTuple):
    """`label` is each cell's most specific phenotype, or −1. Draws are shares of the parent."""

    label: np.ndarray
    probabilities: np.ndarray
    cells: np.ndarray
    parent_cells: np.ndarray
    draws: np.ndarray


def apply_phenotypes(
    values: np.ndarray,
    phenotypes: list[Phenotype],
    terms: dict[str, list[Term]],
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Phenotyping:
    """Draws are Jeffreys' posterior of the count, at thresholds drawn within their errors."""
    count = len(phenotypes)
    label, probabilities = np.full(len(values), -1), np.ones((len(values), count), np.float32)
    errors = rng.spawn(1)[0].standard_normal((values.shape[1], _THRESHOLD_DRAWS // 2)).T
    moves = [None, *errors, *-errors]
    counts = {
        name: np.array([meeting(own, values, move).sum() for move in moves])
        for name, own in terms.items()
    }
    cells, parents = (
        np.reshape(
            [counts[getattr(phenotype, key)] for phenotype in phenotypes], (count, len(moves))
        )
        for key in ("name", "parent")
    )
    for index in sorted(
        range(count), key=lambda at: (len(terms[phenotypes[at].name]), -cells[at, 0])
    ):
        label[meeting(terms[phenotypes[index].name], values)] = index
        for term in terms[phenotypes[index].name]:
            probabilities[:, index] *= term.probability(values)
    which = 1 + np.arange(shape[0] * shape[1]).reshape(shape) % _THRESHOLD_DRAWS
    # Evenly spaced levels, shuffled, keep simulation noise out of the limits.
    levels = (1 + rng.permutation(which.size).reshape(*shape, 1)) / (which.size + 1)
    draws = special.betaincinv(cells.T[which] + 0.5, (parents - cells).T[which] + 0.5, levels)
    return Phenotyping(label, probabilities, cells[:, 0], parents[:, 0], draws)
