"""From clusters to cell types: clusters stay apart only where the study shows a border."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.clusters import Clusters, say
from skewgate.atlas.matching import distances
from skewgate.atlas.valleys import Readings, valley


class Pool(NamedTuple):
    """Aligned cells of any number of samples, each with its `weight`, `cluster` and `sample`."""

    values: np.ndarray
    weight: np.ndarray
    cluster: np.ndarray
    sample: np.ndarray


def join(pool: Pool, clusters: Clusters, resolution: float) -> np.ndarray:
    """Each cluster's type, numbered from the largest.

    A cluster can only be a piece of the nearest type, and is judged against that type's largest
    cluster, so that no chain of neighbours ties two unlike ones together.
    """
    apart = distances(clusters.moments(), clusters)
    leaders: list[int] = []
    kind = np.zeros(len(apart), int)
    for number in np.argsort(-clusters.share, kind="stable").tolist():
        to = min(leaders, key=apart[number].__getitem__, default=number)
        if leaders and separation(pool, clusters, (number, to), apart[number, to]) * resolution < 1:
            kind[number] = kind[to]
        else:
            kind[number] = len(leaders)
            leaders.append(number)
    return np.argsort(np.argsort(-np.bincount(kind, clusters.share), kind="stable"))[kind]


def separation(pool: Pool, clusters: Clusters, pair: tuple[int, int], distance: float) -> float:
    """Under 1 if two clusters, `distance` deviations apart, are one type."""
    covariance, d = clusters.covariance[list(pair)], clusters.centre.shape[1]
    widths = np.linalg.slogdet(covariance)[1] / (2 * d)
    unlike = max(distance / tuning.PLAINLY_APART, np.ptp(widths) / np.log(tuning.WIDER))
    rows = [np.flatnonzero(pool.cluster == number) for number in pair]
    if unlike >= 1 or not all(map(len, rows)):
        return float(unlike)
    gap = clusters.centre[pair[0]] - clusters.centre[pair[1]]
    shared = covariance.sum(axis=0)
    markers = np.argsort(-(gap**2) / shared.diagonal())[: tuning.MARKERS_TRIED]
    on_marker = max(_depth(pool, rows, np.eye(d)[marker]) for marker in markers)
    slanted = _depth(pool, rows, np.linalg.solve(shared, gap))
    return float(max(unlike, on_marker / tuning.BORDER, slanted / tuning.SLANTED_BORDER))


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
