"""A sample's sketch: the few of its cells, with weights, from which the atlas is made."""

from typing import NamedTuple

import numpy as np

from skewgate.gating import tuning
from skewgate.gating.merging.step import Merged, finer_clusters
from skewgate.model.scores import contingency
from skewgate.model.thinning import thin

MOST_SKETCHED = 20_000


class Sketch(NamedTuple):
    """Some `rows` of each `component`, so that a rare one keeps all of its own."""

    rows: np.ndarray
    component: np.ndarray
    group: np.ndarray
    weight: np.ndarray

    def thinned(self, most: int) -> "Sketch":
        kept, weight = thin(self.component, self.weight, most)
        return Sketch(self.rows[kept], self.component[kept], self.group[kept], weight)


def sketch(merged: Merged, population: np.ndarray, resolution: float) -> Sketch:
    """`population` has every cell's."""
    cells = merged.clusters.subsample
    cluster = finer_clusters(merged, resolution)
    group = finest(population[cells.rows], cluster, cells.weight)
    return Sketch(cells.rows, cells.leaf, group, cells.weight).thinned(MOST_SKETCHED)


def finest(population: np.ndarray, cluster: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The populations, less each cluster that the sample's own fit found within one.

    A population splits only on twice the evidence, so that ids hold from visit to visit. The atlas
    must not inherit that, or the order of the visits would decide which cells it knows.
    """
    count = int(population.max()) + 1
    shared = contingency(cluster, population, (cluster.max() + 1, count), weight)
    host = shared.argmax(axis=1)
    is_bulk = shared.argmax(axis=0)[host] == np.arange(len(shared))
    within = ~is_bulk & (shared.max(axis=1) > tuning.SPLIT_FROM_ONE * shared.sum(axis=1))
    return np.unique(np.where(within[cluster], count + cluster, population), return_inverse=True)[1]
