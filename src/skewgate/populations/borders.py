"""Plain borders between populations, in place of the seams between their components.

Where populations run into each other, the seam lies wherever a chain happened to cut its
components. Seen as one cloud each, they meet at a border that other chains, and people, also draw.
"""

from typing import NamedTuple

import numpy as np

_ROUNDS = 4
_TAIL_DOF = 8.0
# Powers on the mixture's own chances. A border that runs through a gap needs no redrawing.
_SAY_IN_A_CONTINUUM, _SAY_ACROSS_A_GAP = 0.25, 4.0
_LEAST_OVERLAP = 0.01  # of the smaller population, in cells that could belong to either
_PART = 32768  # cells at a time, to bound the memory


class Clouds(NamedTuple):
    """One t distribution for each population, with its axes along the markers."""

    size: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    def log_heights(self, values: np.ndarray, squares: np.ndarray) -> np.ndarray:
        """Log size × density, up to a constant, at cells or at groups' mean values and squares."""
        precision = 1 / (self.variance * (_TAIL_DOF - 2))
        distance = squares @ precision.T - 2 * values @ (self.mean * precision).T
        distance = np.maximum(distance + (self.mean**2 * precision).sum(axis=1), 0)
        constant = np.log(self.size) + np.log(precision).sum(axis=1) / 2
        return constant - (_TAIL_DOF + values.shape[1]) / 2 * np.log1p(distance)


def fit_clouds(
    values: np.ndarray, squares: np.ndarray, label: np.ndarray, weight: np.ndarray
) -> Clouds:
    """Half of each variance is shared by all, or a broad cloud would eat into its neighbours."""
    d, size = values.shape[1], np.bincount(label, weight)[:, None] + 1e-9
    mean, mean_square = (
        np.transpose([np.bincount(label, weight * column) for column in table.T]) / size
        for table in (values, squares)
    )
    scatter = np.maximum(mean_square - mean**2, 0) * size
    shared = scatter.sum(axis=0) / size.sum() + 1e-6
    return Clouds(size[:, 0], mean, ((scatter + d * shared) / (size + d) + shared) / 2)


def straighten(values: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """The cells' chances of each population at plain borders, from those under the mixture."""
    label, squares = chances.argmax(axis=1), np.square(values, dtype=float)
    straight, home = np.empty_like(chances), label.copy()
    sizes = chances.sum(axis=0, dtype=float)
    touching = chances.T @ chances > _LEAST_OVERLAP * np.minimum(sizes[:, None], sizes)
    say = np.where(touching, _SAY_IN_A_CONTINUUM, _SAY_ACROSS_A_GAP).astype(np.float32)
    for _ in range(_ROUNDS):
        occupied = np.bincount(label) > 0
        held, straight[:] = np.flatnonzero(occupied), 0
        clouds = fit_clouds(values, squares, (np.cumsum(occupied) - 1)[label], np.ones(len(label)))
        for start in range(0, len(values), _PART):
            part = slice(start, start + _PART)
            heights = clouds.log_heights(values[part], squares[part]).astype(np.float32)
            heights += say[:, held][home[part]] * np.log(chances[part, held] + 1e-30)
            heights = np.exp(heights - heights.max(axis=1, keepdims=True))
            straight[part, held] = heights / heights.sum(axis=1, keepdims=True)
            label[part] = held[heights.argmax(axis=1)]
    return straight
