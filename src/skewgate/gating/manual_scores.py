"""A sample's populations beside its manual gates. The gates are used for nothing else."""

from typing import NamedTuple

import numpy as np

from skewgate.gating.pipeline import StepResults
from skewgate.model.scores import Scores, contingency, score_table, total_f


class ManualScores(NamedTuple):
    """`overlap` is gate × population, and `shown` has the gates of the cells that are shown."""

    names: list[str]
    overlap: np.ndarray
    shown: np.ndarray
    scores: Scores
    of_components: float


def manual_scores(
    results: StepResults, gates: np.ndarray, names: list[str], limit: float
) -> ManualScores:
    """`gates` indexes `names`, and is −1 where a cell is ungated."""
    gated, assigned, summary = gates >= 0, results.assigned, results.summary
    overlap = contingency(gates[gated], assigned.label[gated], (len(names), len(assigned.cells)))
    of_components = total_f(contingency(gates[gated], summary.component[gated]))
    scores = score_table(overlap, limit)
    return ManualScores(names, overlap, gates[summary.shown], scores, of_components)
