"""The merging step: from the chains' components to the sample's own clusters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skewgate.gating import tuning
from skewgate.gating.merging.joining import Tree, join
from skewgate.gating.merging.leaves import Subsample, draw_subsample, pooled_leaves
from skewgate.gating.merging.separation import Separations
from skewgate.gating.sample import Decisions, FittedSample
from skewgate.model.membership import memberships
from skewgate.model.mixture import Components
from skewgate.model.point_estimates import best_draw
from skewgate.model.scores import contingency
from skewgate.settings import GateSettings

MergingRule = Callable[[Separations], Tree]


class Clusters(NamedTuple):
    """The sample as its own fit sees it: the subsample's clusters and log densities."""

    subsample: Subsample
    label: np.ndarray
    log_density: np.ndarray


class Merged(NamedTuple):
    """The `leaves` of the `tree` are components, and `cluster_of` says where each went."""

    estimate: Components
    leaves: Components
    tree: Tree
    cluster_of: np.ndarray
    clusters: Clusters
    separations: Separations
    in_single_components: float  # a share of the cells

    @property
    def cluster_count(self) -> int:
        return int(self.cluster_of.max()) + 1

    @property
    def decisions(self) -> Decisions:
        return {
            "leaves": len(self.cluster_of),
            "clusters": self.cluster_count,
            "informative_markers": round(self.separations.informative_markers, 1),
            "in_single_components": round(self.in_single_components, 2),
        }


def merge(
    sample: FittedSample, settings: GateSettings, rng: np.random.Generator, rule: MergingRule = join
) -> Merged:
    """Build the tree of the components by `rule`, and cut it at the settings' resolution."""
    posterior, joined = sample.posterior, settings.populations == "joined"
    best = best_draw(posterior.draws, settings.point_estimate)
    estimate = posterior.draws[best].components
    candidates = pooled_leaves(posterior, best) if joined else estimate
    leaves, subsample = draw_subsample(sample.values, candidates, rng)
    separations = Separations(subsample)
    chains = min(len(posterior.chains), tuning.POOLED_CHAINS) if joined else 1
    tree = rule(separations)
    single = _share_in_single_components(tree, subsample, chains)
    if single > tuning.KERNEL_FITS:
        tree = tree._replace(separation=tree.separation * tuning.TRUST_IN_COMPONENTS)
    cut = tree.cut(settings.resolution) if joined else np.arange(len(leaves.weight))
    cluster_of, clusters = _clusters_with_cells(leaves, cut, subsample)
    return Merged(estimate, leaves, tree, cluster_of, clusters, separations, single)


def finer_clusters(merged: Merged, resolution: float) -> np.ndarray:
    """The subsample's clusters as the atlas takes them, with small ones kept apart more readily."""
    trust = tuning.TRUST_IN_COMPONENTS if merged.in_single_components > tuning.KERNEL_FITS else 1
    cut = join(merged.separations.for_the_study()).cut(resolution * trust)
    return _clusters_with_cells(merged.leaves, cut, merged.clusters.subsample)[1].label


def _share_in_single_components(tree: Tree, subsample: Subsample, chains: int) -> float:
    """The share of the cells whose cluster is one component, or nearly, in each chain."""
    cluster_of = tree.cut(tuning.TRUST_IN_COMPONENTS)
    sizes = np.bincount(subsample.leaf, subsample.weight)
    own = [np.sort(sizes[cluster_of == cluster]) for cluster in range(cluster_of.max() + 1)]
    single = [x.sum() for x in own if x[-chains:].sum() > tuning.KERNEL_FITS * x.sum()]
    return float(sum(single) / sizes.sum())


def _clusters_with_cells(
    leaves: Components, cluster_of: np.ndarray, subsample: Subsample
) -> tuple[np.ndarray, Clusters]:
    """A cluster that is the likeliest for few of its own cells goes to the one that takes them.

    It is one chain's fancy, or a haze between populations.
    """
    while True:
        count = int(cluster_of.max()) + 1
        shares, log_density = memberships(subsample.values, leaves, np.eye(count)[cluster_of])
        label = shares.argmax(axis=1)
        went = contingency(cluster_of[subsample.leaf], label, (count, count), subsample.weight)
        stayed = np.diag(went) / went.sum(axis=1)
        weakest = int(stayed.argmin())
        if stayed[weakest] > tuning.LEAST_STAYING:
            return cluster_of, Clusters(subsample, label, log_density)
        went[weakest, weakest] = -1
        merged = np.where(cluster_of == weakest, went[weakest].argmax(), cluster_of)
        cluster_of = np.unique(merged, return_inverse=True)[1]
