"""From clusters to cell types, by the rule that joins one sample's components."""

import numpy as np

from skewgate.atlas.cells import Cells
from skewgate.atlas.clusters import Clusters
from skewgate.atlas.matching import distances
from skewgate.gating.merging.joining import join
from skewgate.gating.merging.leaves import Subsample
from skewgate.gating.merging.separation import Separations

_CELLS_EACH = 800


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
    return np.argsort(np.argsort(-np.bincount(kind, clusters.share), kind="stable"))[kind]
