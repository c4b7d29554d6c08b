"""One sample's cells, dealt to the atlas's clusters.

Each cluster is a t distribution, and each of the sample's own populations is a mixture of them
with weights of its own. So a population that is one type keeps nearly the borders that the
sample's fit drew, and one that hides a second type gives up that type's cells.
"""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.cells import Cells, Moments
from skewgate.atlas.clusters import Clusters

_ROUNDS = 8
_STRAY = 0.1  # at the start, the share of a population that may be of other clusters
_PRIOR_CELLS = 1.0
_CHUNK = 1 << 22  # numbers in the features of the cells that are worked on at once


class Mixture(NamedTuple):
    """The clusters in one sample. `weight` is populations × clusters, and each row sums to 1."""

    centre: np.ndarray
    scale: np.ndarray
    weight: np.ndarray

    def chances(self, values: np.ndarray, population: np.ndarray) -> np.ndarray:
        """Each cell's chance of each cluster."""
        step = max(_CHUNK // values.shape[1] ** 2, 1)
        parts = [
            _expect(self, _features(values[at : at + step]), population[at : at + step])[0]
            for at in range(0, len(values), step)
        ]
        return np.concatenate(parts)


def first_mixture(populations: Moments, cluster: np.ndarray, clusters: Clusters) -> Mixture:
    """A cluster starts on its largest matched population, or where the atlas has it."""
    centre, covariance = clusters.centre.copy(), clusters.widened()
    weight = np.tile(
        _STRAY * (clusters.share + 1e-4) / (clusters.share + 1e-4).sum(), (len(cluster), 1)
    )
    for row in np.argsort(populations.cells):
        if cluster[row] >= 0:
            centre[cluster[row]] = populations.centre[row]
            covariance[cluster[row]] = populations.covariance[row]
            weight[row, cluster[row]] += 1 - _STRAY
    return Mixture(
        centre,
        covariance * (tuning.TAIL - 2) / tuning.TAIL,
        weight / weight.sum(axis=1, keepdims=True),
    )


def refine(
    cells: Cells, start: Mixture, cluster: np.ndarray, clusters: Clusters
) -> tuple[Mixture, Moments]:
    """EM from `start`, with the atlas as the prior. `cluster` is each population's match.

    Also gives the moments of each cluster's cells.
    """
    features, d = _features(cells.values), cells.values.shape[1]
    members = (cells.population == np.arange(len(start.weight))[:, None]).astype(np.float32)
    weight, mixture = cells.weight.astype(np.float32)[:, None], start
    matched = cluster[:, None] == np.arange(len(clusters.share))
    seen, welcome = (
        matched.any(axis=0),
        np.where(matched, 1, (clusters.prevalence + 0.01) ** tuning.PREVALENCE_POWER),
    )
    usual = clusters.covariance * (tuning.TAIL - 2) / tuning.TAIL
    for _ in range(_ROUNDS):
        chances, closeness = _expect(mixture, features, cells.population)
        chances *= weight
        counts = (members @ chances).astype(float)
        total = counts.sum(axis=0)
        found = _moments((chances * closeness).T @ features, d)
        hold = np.where(seen, 0, tuning.HOLD) * total
        worth = np.diagonal(usual, axis1=1, axis2=2) / clusters.variation + hold[:, None]
        own = found.cells[:, None] / (found.cells[:, None] + worth)
        centre = clusters.centre + own * (found.centre - clusters.centre)
        gap = found.centre - centre
        scatter = (
            found.covariance + gap[:, :, None] * gap[:, None] + tuning.VARIANCE_FLOOR * np.eye(d)
        )
        own = (total / (total + tuning.SHAPE_WORTH + hold))[:, None, None]
        counts = (counts + _PRIOR_CELLS * start.weight) * welcome
        mixture = Mixture(
            centre, usual + own * (scatter - usual), counts / counts.sum(axis=1, keepdims=True)
        )
    return mixture, _moments(chances.T @ features, d)


def _features(values: np.ndarray) -> np.ndarray:
    """1, each marker and each product of two: distances and moments are linear in these."""
    values, (rows, columns) = values.astype(np.float32), np.triu_indices(values.shape[1])
    return np.hstack([np.ones_like(values[:, :1]), values, values[:, rows] * values[:, columns]])


def _moments(sums: np.ndarray, d: int) -> Moments:
    cells = sums[:, 0].astype(float)
    means, (rows, columns) = sums / np.maximum(cells, 1e-9)[:, None], np.triu_indices(d)
    centre, squares = means[:, 1 : d + 1], np.zeros((len(sums), d, d))
    squares[:, rows, columns] = squares[:, columns, rows] = means[:, d + 1 :]
    return Moments(cells, centre, squares - centre[:, :, None] * centre[:, None])


def _expect(
    mixture: Mixture, features: np.ndarray, population: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's chance of each cluster, and the weight that the t's tail leaves it there."""
    d = mixture.centre.shape[1]
    precision, (rows, columns) = np.linalg.inv(mixture.scale), np.triu_indices(d)
    pulled = np.einsum("kde,ke->kd", precision, mixture.centre)
    constant = (pulled * mixture.centre).sum(axis=1, keepdims=True)
    quadratic = precision[:, rows, columns] * np.where(rows == columns, 1, 2)
    spread = features @ np.hstack([constant, -2 * pulled, quadratic]).T.astype(np.float32)
    np.maximum(spread, 0, out=spread)
    spread += tuning.TAIL
    levels = np.log(mixture.weight) - np.linalg.slogdet(mixture.scale)[1] / 2
    logs = np.log(spread)
    logs *= -(tuning.TAIL + d) / 2
    logs += levels.astype(np.float32)[population]
    logs -= logs.max(axis=1, keepdims=True)
    chances = np.exp(np.maximum(logs, -40, out=logs), out=logs)  # subnormal numbers are slow
    chances /= chances.sum(axis=1, keepdims=True)
    return chances, np.divide(tuning.TAIL + d, spread, out=spread)
