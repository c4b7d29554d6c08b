"""Each cell's chance of each population, and the draws of the populations' proportions."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skewgate.populations.anchors import Probe
from skewgate.populations.borders import straighten
from skewgate.populations.comparison import Comparison
from skewgate.populations.tracking import Tracks
from skewgate.sampler.cells import Cells, lay_out
from skewgate.sampler.chain import Draw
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


class Grouping(NamedTuple):
    """What the draws are read by: the anchors, each one's `group`, and the groups' populations."""

    anchors: Components
    group: np.ndarray
    probe: Probe
    tracks: Tracks
    comparison: Comparison | None


def assign(
    values: np.ndarray,
    posterior: Posterior,
    grouping: Grouping,
    plain_borders: bool,
    rng: np.random.Generator,
    threads: int,
) -> Assignment:
    """Average over the chains. Each draws its own borders, so that their doubt is not lost."""
    cells, n = lay_out(values), len(values)
    total, proportions = np.zeros((n, grouping.tracks.count), np.float32), []
    for draws in posterior.chains:
        by_block, weights = _by_block(cells, draws, grouping, threads)
        chances, shares = _by_population(cells, by_block, weights, grouping, rng)
        if plain_borders:
            chances = straighten(values, chances)
            inside = np.bincount(chances.argmax(axis=1), minlength=len(shares.T))
            shares *= inside / shares.mean(axis=0).clip(1e-300)
            shares /= shares.sum(axis=1, keepdims=True)
        total += chances
        proportions.append(shares)
    probability = np.minimum(total.max(axis=1) / len(proportions), 1)
    return Assignment(total.argmax(axis=1), probability, np.array(proportions))


def _by_block(
    cells: Cells, draws: list[Draw], grouping: Grouping, threads: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's mean chance of each block, and each draw's weight of it.

    A draw's component goes to the block that it shares most cells with.
    """
    anchors, blocks = grouping.anchors, grouping.tracks.blocks
    in_block = np.array([np.isin(grouping.group, block.groups) for block in blocks], "f4").T
    probe = grouping.probe.thinned(_MAPPING_CELLS)
    probe_cells = lay_out(probe.values)
    votes = memberships(probe_cells, anchors, in_block)[0] * probe.weight[:, None].astype("f4")
    totals = np.zeros((len(cells.filled), len(blocks), LANES), np.float32)
    weights = []
    for draw in draws:
        shared = memberships(probe_cells, draw.components)[0].T @ votes
        lonely = np.flatnonzero(shared.sum(axis=1) < 0.5)
        if len(lonely):  # the probe has missed their few cells
            shared[lonely] = memberships(draw.components.centres()[lonely], anchors, in_block)[0]
        mapping = np.eye(len(blocks))[shared.argmax(axis=1)]
        accumulate(cells, draw.components, mapping, totals, threads)
        weights.append(draw.components.weight @ mapping / draw.components.weight.sum())
    totals /= len(draws)
    return by_cell(totals, int(cells.filled.sum())), np.array(weights)


def _by_population(
    cells: Cells,
    by_block: np.ndarray,
    weights: np.ndarray,
    grouping: Grouping,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The same for populations: earlier visits' borders divide a block that has several."""
    tracks, comparison = grouping.tracks, grouping.comparison
    chances = np.zeros((len(by_block), tracks.count), np.float32)
    proportions = np.zeros((len(weights), tracks.count))
    for index, block in enumerate(tracks.blocks):
        own, shares = by_block[:, index : index + 1], np.ones((len(weights), 1))
        if comparison is not None and len(block.populations) > 1:
            owned = comparison.reference.owner[:, None] == block.populations
            inside = np.flatnonzero(owned.any(axis=1))
            own = own * memberships(cells, comparison.moved.take(inside), owned[inside])[0]
            # The cells' own doubt widens the shares beyond the count's.
            counts = own.sum(axis=0, dtype=float) + 0.5
            doubt = 2 - np.square(own, dtype=float).sum(axis=0) / counts
            shares = rng.gamma(counts / doubt, doubt, (len(weights), len(counts)))
            shares /= shares.sum(axis=1, keepdims=True)
        chances[:, block.populations] = own
        proportions[:, block.populations] = weights[:, index, None] * shares
    return chances, proportions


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
