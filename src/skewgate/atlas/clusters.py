"""Clusters: the populations of different samples that are the same cells."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.cells import Moments

_LEAST_VARIATION = 0.02


class Clusters(NamedTuple):
    """Each cluster in a typical sample, in the atlas's units.

    `variation` (clusters × markers) is the variance of its centre between aligned samples, and
    `prevalence` the share of samples whose own fit has it.
    """

    centre: np.ndarray
    covariance: np.ndarray
    variation: np.ndarray
    share: np.ndarray
    prevalence: np.ndarray

    def take(self, rows: np.ndarray) -> "Clusters":
        return Clusters(*(part[rows] for part in self))

    def moments(self) -> Moments:
        return Moments(self.share, self.centre, self.covariance)

    def widened(self, own: float = 1.0) -> np.ndarray:
        """`own` times each covariance, plus the variation between samples."""
        return own * self.covariance + self.variation[:, :, None] * np.eye(self.centre.shape[1])


def influence(cells: np.ndarray) -> np.ndarray:
    """A population's weight. It levels off, so that a type's size does not move the atlas."""
    return cells / (cells + tuning.HALF_WEIGHT_CELLS)


class Tally:
    """Running sums over samples, from which their clusters follow."""

    def __init__(self, count: int, d: int) -> None:
        self.samples = 0
        self.influence, self.share, self.seen = np.zeros((3, count))
        self.centre, self.squares = np.zeros((2, count, d))
        self.covariance = np.zeros((count, d, d))

    def add(self, moments: Moments, cluster: np.ndarray, seen: np.ndarray | None = None) -> None:
        """One sample's groups of cells, each with its cluster or -1."""
        total, kept = moments.cells.sum(), cluster >= 0
        moments, cluster = moments.take(kept), cluster[kept]
        weight = influence(moments.cells)
        self.samples += 1
        self.seen[np.unique(cluster) if seen is None else seen] += 1
        np.add.at(self.influence, cluster, weight)
        np.add.at(self.share, cluster, moments.cells / total)
        np.add.at(self.centre, cluster, weight[:, None] * moments.centre)
        np.add.at(self.squares, cluster, weight[:, None] * moments.centre**2)
        np.add.at(self.covariance, cluster, weight[:, None, None] * moments.covariance)

    def clusters(self) -> Clusters:
        weight = np.maximum(self.influence, 1e-12)[:, None]
        centre, covariance = self.centre / weight, self.covariance / weight[:, :, None]
        scatter = np.maximum(self.squares - weight * centre**2, 0)
        freedom = np.maximum(weight - 1, 0)
        shared = (scatter.sum(axis=0) + tuning.FIRST_VARIATION) / (freedom.sum() + 1)
        variation = (scatter + tuning.VARIATION_WORTH * shared) / (freedom + tuning.VARIATION_WORTH)
        return Clusters(
            centre,
            covariance,
            variation + _LEAST_VARIATION,
            self.share / self.samples,
            self.seen / self.samples,
        )
