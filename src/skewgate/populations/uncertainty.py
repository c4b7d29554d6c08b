"""Each cell's chance of each population, and the draws of the populations' proportions."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skewgate.populations.anchors import Probe
from skewgate.populations.comparison import Comparison
from skewgate.populations.tracking import Tracks
from skewgate.sampler.cells import lay_out
from skewgate.sampler.lanes import LANES
from skewgate.sampler.membership import accumulate, by_cell, memberships
from skewgate.sampler.run import Posterior
from skewgate.sampler.state import Components

_MAPPING_CELLS = 100  # of each anchor
_LEAST_ESS = 5.0


class Assignment(NamedTuple):
    """Each cell's likeliest population and its chance; proportions as chain × draw × population."""

    label: np.ndarray
    probability: np.ndarray
    proportions: np.ndarray


def assign(
    values: np.ndarray,
    posterior: Posterior,
    anchors: Components,
    probe: Probe,
    group: np.ndarray,
    tracks: Tracks,
    comparison: Comparison | None,
    rng: np.random.Generator,
    threads: int,
) -> Assignment:
    """Average over the draws, each of whose components goes to the block it shares most cells with.

    `group` is each anchor's.
    """
    n, blocks = len(values), tracks.blocks
    in_block = np.array([np.isin(group, block.groups) for block in blocks], np.float32).T
    probe = probe.thinned(_MAPPING_CELLS)
    cells, probe_cells = lay_out(values), lay_out(probe.values)
    votes = memberships(probe_cells, anchors, in_block)[0] * probe.weight[:, None].astype("f4")
    totals = np.zeros((len(cells.filled), len(blocks), LANES), np.float32)
    weights = []
    for draw in posterior.draws:
        shared = memberships(probe_cells, draw.components)[0].T @ votes
        lonely = np.flatnonzero(shared.sum(axis=1) < 0.5)
        if len(lonely):  # the probe has missed their few cells
            shared[lonely] = memberships(draw.components.centres()[lonely], anchors, in_block)[0]
        mapping = np.eye(len(blocks))[shared.argmax(axis=1)]
        accumulate(cells, draw.components, mapping, totals, threads)
        weights.append(draw.components.weight @ mapping / draw.components.weight.sum())

    label, probability = np.zeros(n, int), np.zeros(n, np.float32)
    proportions = np.zeros((len(weights), tracks.count))
    for index, (block, weight) in enumerate(zip(blocks, np.transpose(weights), strict=True)):
        chances = by_cell(totals[:, index : index + 1], n) / np.float32(len(weights))
        shares = np.ones((len(weight), 1))
        if comparison is not None and len(block.populations) > 1:
            owned = comparison.reference.owner[:, None] == block.populations
            inside = np.flatnonzero(owned.any(axis=1))
            chances = chances * memberships(cells, comparison.moved.take(inside), owned[inside])[0]
            # The cells' own doubt widens the shares beyond the count's.
            counts = chances.sum(axis=0, dtype=float) + 0.5
            doubt = 2 - np.square(chances, dtype=float).sum(axis=0) / counts
            shares = rng.gamma(counts / doubt, doubt, (len(weight), len(counts)))
            shares /= shares.sum(axis=1, keepdims=True)
        proportions[:, block.populations] = weight[:, None] * shares
        best = chances.max(axis=1)
        better = best > probability
        label[better] = np.take(block.populations, chances.argmax(axis=1)[better])
        probability[better] = best[better]
    shape = len(posterior.chains), len(posterior.chains[0]), tracks.count
    return Assignment(label, np.minimum(probability, 1), proportions.reshape(shape))


def interval(
    draws: np.ndarray, cells: np.ndarray | int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean and 95 % limits of shares drawn as chain × draw × share, out of `cells` cells.

    No draw holds an absent population, but one under the binomial limit could have been missed.
    """
    flat = draws.reshape(draws.shape[0] * draws.shape[1], draws.shape[2])
    low, high = np.quantile(flat, [0.025, 0.975], axis=0, method="weibull")
    return flat.mean(axis=0), low, np.maximum(high, 1 - 0.025 ** (1 / np.maximum(cells, 1)))


def widened(draws: np.ndarray, ess: np.ndarray) -> np.ndarray:
    """Draws spread about their mean as a t prediction from `ess` independent ones would be.

    A slow chain has seen less than the whole posterior, so its own quantiles are too narrow.
    """
    ess = np.maximum(np.nan_to_num(ess, nan=1e9), _LEAST_ESS)
    factor = np.sqrt((ess + 1) / (ess - 1)) * special.stdtrit(ess - 1, 0.975) / special.ndtri(0.975)
    mean = draws.mean(axis=(0, 1))
    return np.clip(mean + (draws - mean) * factor, 0, 1)
