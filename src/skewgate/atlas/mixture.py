"""The atlas's clusters in one sample: t distributions that may move a little, with free weights.

The sample's own fit only says where each starts. So a cell's chances follow from its markers.
"""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.cells import Cells, Moments
from skewgate.atlas.clusters import Clusters
from skewgate.model.membership import memberships, points
from skewgate.model.mixture import Components, blank_components

_MOST_ROUNDS = 8
_SETTLED = 2e-3  # nats a cell
_NEGLIGIBLE = 0.01  # a chance that adds nothing to a cluster's moments


class Adapted(NamedTuple):
    """The sample's `mixture`, and the `moments` of the cells that each cluster took."""

    mixture: Components
    moments: Moments


def first_mixture(own: Moments, match: np.ndarray, clusters: Clusters) -> Components:
    """A cluster starts on the largest of the sample's `own` clusters that it is the `match` of."""
    centre, covariance = clusters.centre.copy(), clusters.widened()
    weight = clusters.share + 1e-4
    for row in np.argsort(own.cells):
        if match[row] >= 0:
            centre[match[row]], covariance[match[row]] = own.centre[row], own.covariance[row]
            weight[match[row]] += own.cells[row] / own.cells.sum()
    return _components(weight, centre, _scale(covariance))


def adapt(cells: Cells, start: Components, match: np.ndarray, clusters: Clusters) -> Adapted:
    """EM from `start`, with the atlas's `clusters` as the prior."""
    laid_out, mixture, best = points(cells.values), start, -np.inf
    seen = np.isin(np.arange(len(clusters.share)), match)
    for _ in range(_MOST_ROUNDS):
        chances, log_density = memberships(laid_out, mixture)
        objective = float(np.average(log_density, weights=cells.weight))
        if objective - best < _SETTLED:
            break
        mixture = _maximise(_moments(cells, chances, mixture), seen, clusters)
        best = objective
    return Adapted(mixture, _moments(cells, chances))


def _moments(cells: Cells, chances: np.ndarray, tails: Components | None = None) -> Moments:
    """With `tails`, far cells weigh as little as its t distributions let them."""
    count, d = chances.shape[1], cells.values.shape[1]
    found = Moments(np.zeros(count), np.zeros((count, d)), np.zeros((count, d, d)))
    whitening = None if tails is None else np.linalg.inv(tails.root)
    for number, chance in enumerate(np.ascontiguousarray(chances.T)):
        if not len(rows := np.flatnonzero(chance > _NEGLIGIBLE)):
            continue
        values, weight = cells.values[rows].astype(float), chance[rows] * cells.weight[rows]
        found.cells[number] = weight.sum()
        if tails is not None and whitening is not None:
            away = (values - tails.location[number]) @ whitening[number].T
            weight *= (tuning.TAIL + d) / (tuning.TAIL + np.einsum("nd,nd->n", away, away))
        found.centre[number] = weight @ values / weight.sum()
        centred = values - found.centre[number]
        found.covariance[number] = centred.T * weight @ centred / weight.sum()
    return found


def _maximise(found: Moments, seen: np.ndarray, clusters: Clusters) -> Components:
    usual, d = _scale(clusters.covariance), clusters.centre.shape[1]
    hold = np.where(seen, 0, tuning.HOLD) * found.cells
    worth = np.diagonal(usual, axis1=1, axis2=2) / clusters.variation + hold[:, None]
    own = found.cells[:, None] / (found.cells[:, None] + worth)
    centre = clusters.centre + own * (found.centre - clusters.centre)
    gap = found.centre - centre
    scatter = found.covariance + gap[:, :, None] * gap[:, None] + tuning.VARIANCE_FLOOR * np.eye(d)
    own = (found.cells / (found.cells + tuning.SHAPE_WORTH + hold))[:, None, None]
    weight = found.cells + tuning.SHARE_WORTH * (clusters.share + 1e-4)
    weight *= np.where(seen, 1, (clusters.prevalence + 0.01) ** tuning.PREVALENCE_POWER)
    return _components(weight, centre, usual + own * (scatter - usual))


def _scale(covariance: np.ndarray) -> np.ndarray:
    return covariance * (tuning.TAIL - 2) / tuning.TAIL


def _components(weight: np.ndarray, centre: np.ndarray, scale: np.ndarray) -> Components:
    blank = blank_components(np.full(len(weight), tuning.TAIL), centre.shape[1])
    return blank._replace(
        weight=weight / weight.sum(), location=centre, root=np.linalg.cholesky(scale)
    )
