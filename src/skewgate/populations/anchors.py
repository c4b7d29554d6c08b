"""The components that populations are built from, and a weighted subset of cells to judge by."""

from typing import NamedTuple

import numpy as np

from skewgate.sampler.chain import Draw
from skewgate.sampler.membership import memberships
from skewgate.sampler.run import Posterior
from skewgate.sampler.state import Components, concatenate

MOST_CHAINS = 4
_LEAST_CELLS = 4
_CELLS_EACH = 800


class Probe(NamedTuple):
    """At most some hundred cells of each anchor, by anchor, so that rare ones weigh in."""

    values: np.ndarray
    anchor: np.ndarray
    weight: np.ndarray  # the cells that each stands for

    def thinned(self, most: int) -> "Probe":
        """With at most this many cells of each anchor."""
        counts = np.bincount(self.anchor)
        rank = np.arange(len(self.anchor)) - (np.cumsum(counts) - counts)[self.anchor]
        kept = rank < most
        growth = counts / np.minimum(counts, most)
        return Probe(
            self.values[kept], self.anchor[kept], (self.weight * growth[self.anchor])[kept]
        )


def pooled_anchors(posterior: Posterior, best: int) -> Components:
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
                np.flatnonzero(draw.counts >= min(_LEAST_CELLS, draw.counts.max()))
            )
            for draw in draws[:MOST_CHAINS]
        ]
    )
    return pooled._replace(weight=pooled.weight / pooled.weight.sum())


def draw_probe(
    values: np.ndarray, anchors: Components, rng: np.random.Generator
) -> tuple[Components, Probe]:
    """Deal every cell to an anchor at random; give the anchors that got any, and some of each's.

    The likeliest anchor would not do: it cuts sharp edges, which look like valleys.
    """
    dealt = []
    for part in np.array_split(values, -(-len(values) // 32768)):
        cumulative = memberships(part, anchors)[0].cumsum(axis=1)
        dealt.append((cumulative[:, :-1] < rng.random((len(part), 1)) * cumulative[:, -1:]).sum(1))
    held, anchor = np.unique(np.concatenate(dealt), return_inverse=True)
    order = rng.permutation(len(values))
    order = order[np.argsort(anchor[order], kind="stable")]
    everything = Probe(values[order], anchor[order], np.ones(len(order)))
    return anchors.take(held), everything.thinned(_CELLS_EACH)
