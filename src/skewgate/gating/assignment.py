"""The assignment step: each cell's population, and the draws of the populations' proportions."""

from typing import NamedTuple

import numpy as np

from skewgate.gating import tuning
from skewgate.gating.borders import straighten
from skewgate.gating.intervals import dirichlet_draws
from skewgate.gating.merging.step import Merged
from skewgate.gating.sample import Decisions, FittedSample
from skewgate.gating.tracking.matching import Tracks
from skewgate.gating.tracking.memory import Memory
from skewgate.gating.tracking.step import Tracked
from skewgate.model.membership import Points, mean_memberships, memberships, points
from skewgate.model.mixture import Draw
from skewgate.settings import GateSettings

_MAPPING_CELLS = 50  # of each leaf
_LABELLING_DRAWS = (
    10  # of each chain; more would change a cell's probability by a few points at most
)


class Assigned(NamedTuple):
    """Each cell's likeliest population and its probability, and each population's cells.

    `proportions` is chain × draw × population. `tracks` has the populations' final numbers.
    """

    label: np.ndarray
    probability: np.ndarray
    proportions: np.ndarray
    cells: np.ndarray
    medians: np.ndarray
    tracks: Tracks
    plain_borders: bool

    @property
    def decisions(self) -> Decisions:
        return {"plain_borders": self.plain_borders}


def assign(
    sample: FittedSample,
    merged: Merged,
    tracked: Tracked,
    memory: Memory | None,
    settings: GateSettings,
    rng: np.random.Generator,
    threads: int,
) -> Assigned:
    """Average over the chains. Each draws its own borders, so that their doubt is not lost."""
    cells_each = sample.values.shape[0] / sample.values.shape[1] / merged.cluster_count
    trusted = merged.in_single_components > tuning.OWN_BORDERS and cells_each > tuning.CELLS_EACH
    plain = settings.populations == "joined" and not trusted and not (memory and any(memory.named))
    cells, by_chain = points(sample.values), []
    total = np.zeros((len(sample.values), tracked.tracks.count), np.float32)
    for draws in sample.posterior.chains:
        by_block, weights = _by_block(cells, draws, merged, tracked.tracks, rng, threads)
        probabilities, shares = _by_population(cells, by_block, weights, tracked, rng)
        if plain:
            probabilities = straighten(sample.values, probabilities)
            shares = _at_plain_borders(shares, probabilities, rng)
        total += probabilities
        by_chain.append(shares)
    order = _new_ones_by_size(total, len(memory.ids) if memory else 0)
    number = np.zeros(tracked.tracks.count, int)
    number[order] = np.arange(len(order))
    label, proportions = number[total.argmax(axis=1)], np.array(by_chain)[:, :, order]
    return Assigned(
        label,
        np.minimum(total.max(axis=1) / len(by_chain), 1),
        proportions / proportions.sum(axis=2, keepdims=True),
        np.bincount(label, minlength=len(order)),
        _medians(sample.events, label, len(order)),
        tracked.tracks.only(order),
        plain,
    )


def _at_plain_borders(
    shares: np.ndarray, probabilities: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The draws, scaled to the cells inside the borders, and spread by those borders' own error."""
    inside = np.bincount(probabilities.argmax(axis=1), minlength=shares.shape[1])
    doubtful = (probabilities * (1 - probabilities)).sum(axis=0, dtype=float)
    error = np.sqrt(tuning.BORDER_ERROR * doubtful) / np.maximum(inside, doubtful + 1)
    shares = shares * np.exp(error * rng.standard_normal(shares.shape))
    shares *= inside / shares.mean(axis=0).clip(1e-300)
    return shares / shares.sum(axis=1, keepdims=True)


def _new_ones_by_size(probabilities: np.ndarray, known: int) -> list[int]:
    """The known populations, then the new from the largest down. One that won no cell is gone."""
    cells = np.bincount(probabilities.argmax(axis=1), minlength=probabilities.shape[1])
    new = known + np.argsort(-cells[known:], kind="stable")
    return [*range(known), *new[cells[new] > 0].tolist()]


def _medians(events: np.ndarray, label: np.ndarray, count: int) -> np.ndarray:
    medians = np.full((count, events.shape[1]), np.nan)
    for population in np.unique(label):
        medians[population] = np.median(events[label == population], axis=0)
    return medians


def _by_block(
    cells: Points,
    draws: list[Draw],
    merged: Merged,
    tracks: Tracks,
    rng: np.random.Generator,
    threads: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's mean probability of each block, and each draw's weight of it.

    A draw's component goes to the block that it shares most cells with.
    """
    leaves, blocks = merged.leaves, tracks.blocks
    in_block = np.array([np.isin(merged.cluster_of, block.clusters) for block in blocks], "f4").T
    subsample = merged.clusters.subsample.thinned(_MAPPING_CELLS)
    voters = points(subsample.values)
    votes = memberships(voters, leaves, in_block)[0] * subsample.weight[:, None].astype("f4")
    mixtures = []
    for draw in draws:
        shared = memberships(voters, draw.components)[0].T @ votes
        lonely = np.flatnonzero(shared.sum(axis=1) < 0.5)
        if len(lonely):  # the subsample has missed their few cells
            shared[lonely] = memberships(draw.components.centres()[lonely], leaves, in_block)[0]
        mixtures.append((draw.components, np.eye(len(blocks))[shared.argmax(axis=1)]))
    counts = np.array([d.counts @ mapping for d, (_, mapping) in zip(draws, mixtures, strict=True)])
    spaced = mixtures[:: -(-len(mixtures) // _LABELLING_DRAWS)]
    return mean_memberships(cells, spaced, threads), dirichlet_draws(counts, rng)


def _by_population(
    cells: Points,
    by_block: np.ndarray,
    weights: np.ndarray,
    tracked: Tracked,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The same for populations: earlier visits' borders divide a block that has several."""
    tracks, comparison = tracked.tracks, tracked.comparison
    probabilities = np.zeros((len(by_block), tracks.count), np.float32)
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
        probabilities[:, block.populations] = own
        proportions[:, block.populations] = weights[:, index, None] * shares
    return probabilities, proportions
