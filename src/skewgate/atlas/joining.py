"""From clusters to cell types, by the rule that joins one sample's components."""

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.cells import Cells
from skewgate.atlas.clusters import Clusters
from skewgate.atlas.matching import distances
from skewgate.atlas.subtypes import MarkerAxes, Pool, split_of
from skewgate.gating.merging.joining import join
from skewgate.gating.merging.leaves import Subsample
from skewgate.gating.merging.separation import Separations

_CELLS_EACH = 800
_FOUND, _MOST_GROWTH = 0.9, 5  # of a type's cells, and times their number, in a side that is it


def join_clusters(pool: Cells, clusters: Clusters, resolution: float) -> np.ndarray:
    """Each cluster's type, numbered from the largest. The `pool`'s groups are the clusters."""
    order = np.random.default_rng(0).permutation(len(pool.weight))
    order = order[np.argsort(pool.group[order], kind="stable")]
    held, leaf = np.unique(pool.group[order], return_inverse=True)
    cells = Subsample(pool.values[order], leaf, pool.weight[order], order).thinned(_CELLS_EACH)
    joined = join(Separations(cells).for_the_study()).cut(resolution)
    # A cluster that won no cell goes with the nearest one that did.
    apart = distances(clusters.moments(), clusters.take(held))
    apart[held, np.arange(len(held))] = -1
    kind = joined[apart.argmin(axis=1)]
    return _by_size(kind, clusters)


def _by_size(kind: np.ndarray, clusters: Clusters) -> np.ndarray:
    kind = np.unique(kind, return_inverse=True)[1]
    return np.argsort(np.argsort(-np.bincount(kind, clusters.share), kind="stable"))[kind]


def without_flanks(
    kind: np.ndarray, clusters: Clusters, pool: Pool, markers: MarkerAxes
) -> np.ndarray:
    """A type that few fits found, in the flank of a larger one, is left to a split that finds it.

    Those fits saw only its far end. The pooled cells show its true border in every sample.
    """
    apart, shares = distances(clusters.moments(), clusters), np.bincount(kind, clusters.share)
    rng = np.random.default_rng(0)
    for each in np.argsort(shares, kind="stable").tolist():
        own = kind == each
        gaps = np.where(shares[kind] > shares[each], apart[np.argmax(clusters.share * own)], np.inf)
        cells = pool.values[own[pool.cluster]]
        if clusters.prevalence[own].max() < 0.5 and gaps.min() < tuning.REACH and len(cells):
            joined = np.where(own, kind[gaps.argmin()], kind)
            rows = np.flatnonzero(joined[pool.cluster] == kind[gaps.argmin()])
            split = split_of(pool, rows, markers, rng)
            if split and split.distinct and split.second(cells).mean() > _FOUND:
                added = split.second(pool.values[rows]).sum() / len(cells)
                kind = joined if added < _MOST_GROWTH else kind
    return _by_size(kind, clusters)
