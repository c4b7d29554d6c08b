"""From clusters to cell types: clusters stay apart only where the study shows a border."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.clusters import Clusters, say
from skewgate.atlas.matching import distances
from skewgate.atlas.valleys import Readings, valley

_TELLING_CELLS, _NEXT_TO_NONE = 5, 0.15  # expected in a sample; and the part of those that is seen


class Pool(NamedTuple):
    """Aligned cells of any number of samples, each with its `weight`, `cluster` and `sample`."""

    values: np.ndarray
    weight: np.ndarray
    cluster: np.ndarray
    sample: np.ndarray


def join(pool: Pool, clusters: Clusters, resolution: float) -> np.ndarray:
    """Each cluster's type, numbered from the largest.

    From the largest down, a cluster either is a piece of the nearest type or starts a new one.
    """
    apart, kind = distances(clusters.moments(), clusters), np.full(len(clusters.share), -1)
    for number in np.argsort(-clusters.share, kind="stable").tolist():
        nearest = kind[np.where(kind >= 0, apart[number], np.inf).argmin()]
        members = np.flatnonzero(kind == nearest)
        is_piece = nearest >= 0 and separation(pool, clusters, number, members) * resolution < 1
        kind[number] = nearest if is_piece else kind.max() + 1
    return np.argsort(np.argsort(-np.bincount(kind, clusters.share), kind="stable"))[kind]


def separation(pool: Pool, clusters: Clusters, number: int, members: np.ndarray) -> float:
    """Under 1 if a cluster is a piece of the type that has these `members`.

    Any one sign keeps them apart, since users can merge two types but cannot part one.
    """
    own, whole = clusters.take(np.array([number])), clusters.united(members)
    gap, shared = (own.centre - whole.centre)[0], (own.covariance + whole.covariance)[0] / 2
    axis, deviations = np.linalg.solve(shared, gap), np.abs(gap) / np.sqrt(shared.diagonal())
    wider = np.ptp(np.linalg.slogdet(np.r_[own.covariance, whole.covariance])[1]) / (2 * len(gap))
    signs = [
        distances(own.moments(), whole)[0, 0] / tuning.PLAINLY_APART,
        wider / np.log(tuning.WIDER),
    ]
    if min(own.prevalence[0], whole.prevalence[0]) > tuning.MOST_SAMPLES:
        signs.append(tuning.GRADIENT / _stretch(gap, shared))
    rows = [np.flatnonzero(np.isin(pool.cluster, some)) for some in (number, members)]
    if all(map(len, rows)):
        markers = np.eye(len(gap))[np.argsort(-deviations)[: tuning.MARKERS_TRIED]]
        signs += [_depth(pool, rows, marker) / tuning.BORDER for marker in markers]
        signs.append(_depth(pool, rows, axis) / tuning.SLANTED_BORDER)
        if gap @ axis > tuning.DISTINCT**2:
            signs.append(_absence(pool, np.r_[*rows], axis, own.centre[0]) / tuning.OFTEN_ABSENT)
    return float(max(signs))


def _absence(pool: Pool, rows: np.ndarray, axis: np.ndarray, centre: np.ndarray) -> float:
    """The share of samples that have the type, and plainly lack cells beyond the cluster's centre.

    A piece comes with its type in every sample. Cells that come and go are what a study looks for.
    """
    sample, weight = pool.sample[rows], pool.weight[rows]
    cells = np.bincount(sample, weight)
    beyond = np.bincount(sample, weight * ((pool.values[rows] - centre) @ axis > 0))
    having = beyond * cells.sum() >= beyond.sum() * cells
    expected = cells * beyond[having].sum() / max(cells[having].sum(), 1)
    telling = expected >= _TELLING_CELLS
    return float(np.sum(telling & (beyond < _NEXT_TO_NONE * expected)) / max(telling.sum(), 1))


def _stretch(gap: np.ndarray, covariance: np.ndarray) -> float:
    """The variance along the gap, over what it would be if the markers were independent.

    It is high where the markers that differ also change together within each cluster, as in cells
    that mature: the two are then ends of one gradient.
    """
    axis = gap / covariance.diagonal()
    return float((axis @ covariance @ axis + 1e-12) / (axis @ gap + 1e-12))


def _depth(pool: Pool, rows: list[np.ndarray], axis: np.ndarray) -> float:
    """The valley along `axis`, in the pooled cells or within the samples, whichever is deeper.

    Pooling shows a valley beside a rare cluster, but donors who differ blur it.
    """

    def between(groups: list[np.ndarray]) -> float:
        return valley(*(Readings(pool.values[own] @ axis, pool.weight[own]) for own in groups))

    samples = [pool.sample[own] for own in rows]
    fewer = np.minimum(*(np.bincount(own, minlength=pool.sample[-1] + 1) for own in samples))
    best = np.argsort(-fewer, kind="stable")[: tuning.VALLEY_SAMPLES]
    best = best[fewer[best] >= tuning.VALLEY_CELLS]
    if not len(best):
        return between(rows)
    within = [between([own[of == s] for own, of in zip(rows, samples, strict=True)]) for s in best]
    return max(between(rows), float(np.average(within, weights=say(fewer[best]))))
