"""Whether the alignment follows a contrast. It would then take a real change out in silence."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas.record import Atlas
from skewgate.cohort.contrasts import answer_medians
from skewgate.cohort.levels import Medians
from skewgate.cohort.regression import LEVEL, benjamini_hochberg
from skewgate.model.medians import DEPTHS
from skewgate.study.questions import Question

ALIGNMENT = "alignment"
_NOTABLE = 0.5  # deviations


class Moves(NamedTuple):
    """How far alignment moved each sample's dim and bright cells: (2 × markers) × samples.

    The unit is a marker's deviation within a population.
    """

    markers: list[str]
    deviations: np.ndarray


class Moved(NamedTuple):
    """A marker whose alignment follows a question."""

    marker: str
    cells: str
    patients: int
    estimate: float
    low: float
    high: float
    p: float
    p_adjusted: float

    def caveat(self) -> str:
        return (
            f"{self.marker} moves in the {self.cells} cells of most types alike, and the alignment "
            "took that out. It is a difference in staining, or a response: to test it as one, list "
            "it under `state_markers`."
        )


def alignment_moves(atlas: Atlas, markers: list[str], gain: np.ndarray, shift: np.ndarray) -> Moves:
    """`gain` and `shift` are samples × markers."""
    types = atlas.profiles()
    levels = np.quantile(
        types.centre, [0.1, 0.9], axis=0, weights=types.share**0.5, method="inverted_cdf"
    )
    moves = ((gain - 1) * levels[:, None] + shift) / atlas.usual.gain
    return Moves(markers, moves.transpose(0, 2, 1).reshape(-1, len(gain)))


def moved_markers(moves: Moves, question: Question) -> list[Moved]:
    """These tests are a family of their own. Survival has no effect in deviations, and so none."""
    if not moves.markers or question.survival:
        return []
    values = moves.deviations
    ladder = np.repeat(values[:, None], len(DEPTHS), axis=1)
    found = answer_medians(
        Medians(ladder, np.ones(values.shape), np.full(values.shape, 1e3)), question
    )
    adjusted, sizes = benjamini_hochberg(found.p), np.abs(found.effect[:, 0]) * question.unit
    moved = {}
    for row in np.argsort(np.nan_to_num(sizes)).tolist():
        if adjusted[row] < 1 - LEVEL and sizes[row] >= _NOTABLE:
            level, at = divmod(row, len(moves.markers))
            numbers = *(found.effect[row] * question.unit), found.p[row], adjusted[row]
            moved[at] = Moved(
                moves.markers[at], ("dim", "bright")[level], int(found.patients[row]), *numbers
            )
    return list(moved.values())
