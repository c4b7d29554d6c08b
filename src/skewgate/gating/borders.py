"""Plain borders between populations, in place of the seams between their components.

Where populations run into each other, the seam lies wherever a chain happened to cut its
components. Seen as one hill each, they meet at a border that other chains, and people, also draw.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from skewgate.gating import tuning

_PART = 8192  # cells at a time, to bound the memory


class Outlines(NamedTuple):
    """One t distribution for each population, with its axes along the markers."""

    size: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    def log_heights(self, values: np.ndarray) -> np.ndarray:
        """Log size × density, up to a constant, as cells × populations."""
        precision = 1 / (self.variance * (tuning.OUTLINE_TAIL_DOF - 2))
        constant = tuning.SIZE_POWER * np.log(self.size) + np.log(precision).sum(axis=1) / 2
        terms = precision.T, -2 * (self.mean * precision).T, (self.mean**2 * precision).sum(axis=1)
        of_squares, of_values, offset, constant = (
            term.astype(values.dtype) for term in (*terms, constant)
        )
        distance = np.maximum(values**2 @ of_squares + values @ of_values + offset, 0)
        # log1p is not vectorised, and takes several times as long.
        return constant - (tuning.OUTLINE_TAIL_DOF + values.shape[1]) / 2 * np.log(1 + distance)


def fit_outlines(values: np.ndarray, label: np.ndarray) -> Outlines:
    """Half of each variance is shared by all, or a broad one would eat into its neighbours."""
    d, size = values.shape[1], np.bincount(label)[:, None] + 1e-9
    mean, mean_square = np.zeros((2, len(size), d))
    for start in range(0, len(values), _PART):
        part, own = values[start : start + _PART].astype(float), label[start : start + _PART]
        shape = len(size), len(own)
        members = sparse.csc_array((np.ones(len(own)), own, np.arange(len(own) + 1)), shape)
        mean += members @ part / size
        mean_square += members @ part**2 / size
    scatter = np.maximum(mean_square - mean**2, 0) * size
    shared = scatter.sum(axis=0) / size.sum() + 1e-6
    return Outlines(size[:, 0], mean, ((scatter + d * shared) / (size + d) + shared) / 2)


def _say_of_the_mixture(probabilities: np.ndarray) -> np.ndarray:
    """For each pair of populations. The deeper their valley, the less the seam is an accident."""
    sizes = probabilities.sum(axis=0, dtype=float)
    overlap = probabilities.T @ probabilities / np.minimum(sizes[:, None], sizes).clip(1e-9)
    say = tuning.EVEN_OVERLAP / overlap.clip(1e-9)
    return say.clip(tuning.SAY_IN_A_CONTINUUM, tuning.SAY_ACROSS_A_GAP).astype(np.float32)


def straighten(values: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """The cells' probabilities at plain borders, written over those under the mixture."""
    label, say = probabilities.argmax(axis=1), _say_of_the_mixture(probabilities)
    home = label.copy()
    for left in reversed(range(tuning.BORDER_ROUNDS)):
        occupied = np.bincount(label) > 0
        held = np.flatnonzero(occupied)
        outlines = fit_outlines(values, (np.cumsum(occupied) - 1)[label])
        for start in range(0, len(values), _PART):
            part = slice(start, start + _PART)
            heights = outlines.log_heights(values[part])
            heights += say[:, held][home[part]] * np.log(probabilities[part, held] + 1e-30)
            label[part] = held[heights.argmax(axis=1)]
            if not left:
                heights = np.exp((heights - heights.max(axis=1, keepdims=True)).clip(-60))
                probabilities[part] = 0
                probabilities[part, held] = heights / heights.sum(axis=1, keepdims=True)
    return probabilities
