"""The components that populations are built from, and a weighted subset of cells to judge by."""

from typing import NamedTuple

import numpy as np

from skewgate.gating import tuning
from skewgate.model.membership import in_parts, memberships
from skewgate.model.mixture import Components, Draw, Posterior, concatenate


class Subsample(NamedTuple):
    """At most some hundred cells of each leaf, by leaf, so that rare ones weigh in."""

    values: np.ndarray
    leaf: np.ndarray
    weight: np.ndarray  # the cells that each stands for
    rows: np.ndarray  # in the sample

    def among(self, chosen: np.ndarray) -> "Subsample":
        return Subsample(*(field[chosen] for field in self))

    def thinned(self, most: int) -> "Subsample":
        """With at most this many cells of each leaf."""
        counts = np.bincount(self.leaf)
        rank = np.arange(len(self.leaf)) - (np.cumsum(counts) - counts)[self.leaf]
        kept = rank < most
        growth = counts / np.minimum(counts, most)
        return self._replace(weight=self.weight * growth[self.leaf]).among(kept)


def pooled_leaves(posterior: Posterior, best: int) -> Components:
    """The point estimate's components and those of each other chain's most probable draw.

    Chains cut the same cells into different components. Pooling them evens out the borders.
    """
    own = best // len(posterior.chains[0])
    draws: list[Draw] = [posterior.draws[best]] + [
        max(chain, key=lambda draw: draw.log_likelihood)
        for number, chain in enumerate(posterior.chains)
        if number != own
    ]
    pooled = concatenate(
        [
            draw.components.take(
                np.flatnonzero(draw.counts >= min(tuning.LEAST_LEAF_CELLS, draw.counts.max()))
            )
            for draw in draws[: tuning.POOLED_CHAINS]
        ]
    )
    return pooled._replace(weight=pooled.weight / pooled.weight.sum())


def draw_subsample(
    values: np.ndarray, leaves: Components, rng: np.random.Generator
) -> tuple[Components, Subsample]:
    """Deal every cell to a leaf at random; give the leaves that got any, and some of each's.

    The likeliest leaf would not do: it cuts sharp edges, which look like valleys.
    """
    dealt = []
    for part in in_parts(values):
        cumulative = memberships(part, leaves)[0].cumsum(axis=1)
        dealt.append((cumulative[:, :-1] < rng.random((len(part), 1)) * cumulative[:, -1:]).sum(1))
    held, leaf = np.unique(np.concatenate(dealt), return_inverse=True)
    order = rng.permutation(len(values))
    order = order[np.argsort(leaf[order], kind="stable")]
    # The rows stand in for their values until most are thinned away, which spares a copy of all.
    everything = Subsample(order, leaf[order], np.ones(len(order)), order)
    kept = everything.thinned(tuning.SUBSAMPLE_CELLS)
    return leaves.take(held), kept._replace(values=values[kept.rows])
