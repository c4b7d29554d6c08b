"""A sample's cells as the atlas sees them, and the moments of groups of them."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning

_TAIL = 4.0


class Cells(NamedTuple):
    """`values` is cells × markers. Each stands for `weight` cells of its `population`."""

    values: np.ndarray
    population: np.ndarray
    weight: np.ndarray

    def thinned(self, most: int, group: np.ndarray | None = None) -> "Cells":
        """About `most` cells at most. The largest groups are thinned, and small ones stay whole."""
        if len(self.weight) <= most:
            return self
        group = np.unique(self.population if group is None else group, return_inverse=True)[1]
        sizes = np.bincount(group)
        low, high = 1, int(sizes.max())
        while low < high:
            middle = (low + high + 1) // 2
            fits = np.minimum(sizes, middle).sum() <= most
            low, high = (middle, high) if fits else (low, middle - 1)
        kept = np.minimum(sizes, low)
        starts, order = np.cumsum(sizes) - sizes, np.argsort(group, kind="stable")
        picks = [
            start + np.arange(n) * size // n
            for start, size, n in zip(starts, sizes, kept, strict=True)
        ]
        rows = order[np.concatenate(picks)]
        weight = self.weight[rows] * (sizes / kept)[group[rows]]
        return Cells(self.values[rows], self.population[rows], weight)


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


def population_moments(cells: Cells) -> Moments:
    """The moments of each population, by its number. An empty one has no cells and zeros."""
    count, d = int(cells.population.max()) + 1, cells.values.shape[1]
    found = Moments(np.zeros(count), np.zeros((count, d)), np.zeros((count, d, d)))
    for number in np.unique(cells.population):
        own = cells.population == number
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
