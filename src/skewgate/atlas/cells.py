"""A sample's cells as the atlas sees them, and the moments of groups of them."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning
from skewgate.model.thinning import thin
from skewgate.model.wild_events import wild_events

_TAIL = 4.0


class Cells(NamedTuple):
    """`values` is cells × markers. Each stands for `weight` cells of its `group`."""

    values: np.ndarray
    group: np.ndarray
    weight: np.ndarray

    def take(self, rows: np.ndarray) -> "Cells":
        return Cells(*(field[rows] for field in self))

    def tame_rows(self) -> np.ndarray:
        return np.flatnonzero(~wild_events(self.values, self.weight))

    def thinned(self, most: int) -> "Cells":
        rows, weight = thin(self.group, self.weight, most)
        return Cells(self.values[rows], self.group[rows], weight)


class Moments(NamedTuple):
    """For each group its `cells`, `centre` (× markers) and `covariance` (× markers × markers)."""

    cells: np.ndarray
    centre: np.ndarray
    covariance: np.ndarray

    def take(self, rows: np.ndarray) -> "Moments":
        return Moments(*(part[rows] for part in self))

    @property
    def variance(self) -> np.ndarray:
        return np.diagonal(self.covariance, axis1=1, axis2=2)


def group_moments(cells: Cells) -> Moments:
    """The moments of each group, by its number. An empty one has no cells and zeros."""
    count, d = int(cells.group.max()) + 1, cells.values.shape[1]
    found = Moments(np.zeros(count), np.zeros((count, d)), np.zeros((count, d, d)))
    for number in np.unique(cells.group):
        own = cells.group == number
        values, weight = cells.values[own].astype(float), cells.weight[own].astype(float)
        found.cells[number] = weight.sum()
        found.centre[number], found.covariance[number] = _core(values, weight)
    return found


def _core(values: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre and the covariance, with far cells weighed down as a t distribution does."""
    d, own = values.shape[1], weight
    for _ in range(tuning.ROBUST_ROUNDS + 1):
        centre = own @ values / own.sum()
        centred = values - centre
        covariance = centred.T * own @ centred / own.sum()
        distance = (centred**2 / (covariance.diagonal() + 1e-12)).sum(axis=1)
        own = weight * np.minimum(1, (_TAIL + d) / (_TAIL + distance))
    return centre, covariance


def steadied(moments: Moments) -> Moments:
    """For moments in the atlas's units: a covariance leans on the unit one where cells are few."""
    d = moments.centre.shape[1]
    own = (moments.cells / (moments.cells + d))[:, None, None]
    covariance = own * moments.covariance + (1 - own + tuning.VARIANCE_FLOOR) * np.eye(d)
    return moments._replace(covariance=covariance)


def squared_distances(points: np.ndarray, centre: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Mahalanobis, as points × centres, under each centre's own precision."""
    gaps = points[None] - centre[:, None]
    return np.einsum("kpd,kpd->pk", gaps @ precision, gaps)
