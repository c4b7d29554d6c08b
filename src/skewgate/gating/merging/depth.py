"""How finely a sample is cut depends on the sample, as it does for someone who gates by hand.

A file of T cells alone is gated into subsets that run into each other, and a whole marrow into
its lineages. Where the kernel fits, each component is likely to be a population.
"""

import numpy as np

from skewgate.gating import tuning
from skewgate.gating.merging.joining import Tree


def plain_populations(tree: Tree, shares: np.ndarray) -> int:
    """How many clusters stand plainly apart and are not rare. `shares` are the leaves'."""
    clusters = np.bincount(tree.cut(1 / tuning.PLAINLY_APART), shares)
    return int((clusters > tuning.RARE).sum())


def share_in_single_components(tree: Tree, shares: np.ndarray, chains: int) -> float:
    """The share of the cells whose cluster is one component, or nearly, in each chain."""
    cluster_of = tree.cut(1.0)
    own = [np.sort(shares[cluster_of == cluster]) for cluster in range(cluster_of.max() + 1)]
    return float(sum(x.sum() for x in own if x[-chains:].sum() > tuning.SINGLE_COMPONENT * x.sum()))


def at_the_samples_depth(tree: Tree, shares: np.ndarray, plain: int, kernel_fits: bool) -> Tree:
    """The tree with its separations scaled, so that the sample's own cut lies at 1.

    Among many plain populations, two large parts need more to stay apart. A small one does not.
    """
    if kernel_fits:
        return tree._replace(separation=tree.separation * tuning.TRUST_IN_COMPONENTS)
    crowding = np.clip(plain / tuning.FEW_POPULATIONS - 1, 0, 1) * tuning.MOST_CROWDING
    shares, reached = shares.copy(), np.zeros(len(shares))
    separations, heights = [], []
    for left, right, separation in zip(*tree, strict=True):
        large = min(shares[left], shares[right], tuning.LARGE) / tuning.LARGE
        separations.append(separation / (1 + crowding * large))
        shares[left] += shares[right]
        reached[left] = max(separations[-1], reached[left], reached[right])
        heights.append(reached[left])
    order = np.argsort(heights, kind="stable")  # each join still follows those that it needs
    return Tree(tree.left[order], tree.right[order], np.array(separations)[order])
