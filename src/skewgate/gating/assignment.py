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
from skewgate.model.membership import in_parts, mean_memberships, memberships, points
from skewgate.model.mixture import Components, Draw, Posterior
from skewgate.settings import GateSettings

_MAPPING_CELLS = 50  # of each leaf
# Of each chain. More would change a cell's probability by a few points at most, and where only
# some cells were swept, each is a pass that the fit was spared.
_LABELLING_DRAWS, _DRAWS_OF_A_SELECTION = 10, 4


class Assigned(NamedTuple):
    """Each cell's likeliest population and its probability, and each population's cells.

    `proportions` is chain × draw × population, and `in_mixture` the same before any plain border
    was drawn. `tracks` has the populations' final numbers.
    """

    label: np.ndarray
    probability: np.ndarray
    proportions: np.ndarray
    in_mixture: np.ndarray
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
    trusted = merged.in_single_components > tuning.KERNEL_FITS and cells_each > tuning.CELLS_EACH
    plain = settings.populations == "joined" and not trusted and not (memory and any(memory.named))
    cells, posterior, by_chain = points(sample.values), sample.posterior, []
    in_block = _leaves_by_block(merged, tracked.tracks)
    mapped = [_mapped(draws, posterior, merged, in_block) for draws in posterior.chains]
    having = np.mean([chain.has for chain in mapped], axis=0)
    total = np.zeros((len(sample.values), tracked.tracks.count), np.float32)
    labelling = _DRAWS_OF_A_SELECTION if posterior.stands_for else _LABELLING_DRAWS
    for chain in mapped:
        spaced = chain.mixtures[:: -(-len(chain.mixtures) // labelling)]
        by_block, counts = mean_memberships(cells, spaced, threads), chain.counts
        if posterior.stands_for:  # the draws give the doubt, and all the cells the count
            counts = counts * by_block.sum(axis=0, dtype=float) / counts.mean(axis=0).clip(1e-300)
        if len(missed := np.flatnonzero(~chain.has & (having > 0))):
            found = memberships(cells, merged.leaves, in_block[:, missed])[0] / having[missed]
            counts = _lend(found, missed, by_block, counts)
        weights = dirichlet_draws(counts, rng)
        probabilities, shares = _by_population(sample.values, by_block, weights, tracked, rng)
        del by_block  # of a million cells, each such table takes hundreds of megabytes
        if plain:
            probabilities = straighten(sample.values, probabilities)
        by_chain.append(
            [_at_plain_borders(shares, probabilities, rng) if plain else shares, shares]
        )
        total += probabilities
        del probabilities
    order = _new_ones_by_size(total, len(memory.ids) if memory else 0)
    number = np.zeros(tracked.tracks.count, int)
    number[order] = np.arange(len(order))
    label, draws = number[total.argmax(axis=1)], np.stack(by_chain, axis=1)[..., order]
    proportions, in_mixture = draws / draws.sum(axis=3, keepdims=True)
    return Assigned(
        label,
        np.minimum(total.max(axis=1) / len(by_chain), 1),
        proportions,
        in_mixture,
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
    doubtful = sum((p * (1 - p)).sum(axis=0, dtype=float) for p in in_parts(probabilities))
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
        rows = np.flatnonzero(label == population)
        medians[population] = [np.median(column[rows]) for column in events.T]
    return medians


class _Mapped(NamedTuple):
    """A chain's draws, each with its components' blocks, and their `counts` (draws × blocks)."""

    mixtures: list[tuple[Components, np.ndarray]]
    counts: np.ndarray

    @property
    def has(self) -> np.ndarray:
        """Whether most draws give the block a component."""
        return np.median(self.counts, axis=0) > 0


def _leaves_by_block(merged: Merged, tracks: Tracks) -> np.ndarray:
    return np.array([np.isin(merged.cluster_of, block.clusters) for block in tracks.blocks], "f4").T


def _mapped(
    draws: list[Draw], posterior: Posterior, merged: Merged, in_block: np.ndarray
) -> _Mapped:
    """A draw's component goes to the block that it shares most cells with."""
    leaves, subsample = merged.leaves, merged.clusters.subsample.thinned(_MAPPING_CELLS)
    voters = points(subsample.values)
    votes = memberships(voters, leaves, in_block)[0] * subsample.weight[:, None].astype("f4")
    mixtures = []
    for draw in draws:
        shared = memberships(voters, draw.components)[0].T @ votes
        lonely = np.flatnonzero(shared.sum(axis=1) < 0.5)
        if len(lonely):  # the subsample has missed their few cells
            shared[lonely] = memberships(draw.components.centres()[lonely], leaves, in_block)[0]
        mixtures.append((draw.components, np.eye(in_block.shape[1])[shared.argmax(axis=1)]))
    counts = [posterior.cells(d) @ mapping for d, (_, mapping) in zip(draws, mixtures, strict=True)]
    return _Mapped(mixtures, np.array(counts))


def _lend(
    found: np.ndarray, missed: np.ndarray, by_block: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Move cells in `by_block` to the `missed` blocks, as other chains `found` them; new counts.

    A chain that has one component across two populations has no view on their border. Left to
    vote for the larger, it would erase the smaller.
    """
    found = (found / np.maximum(found.sum(axis=1, keepdims=True), 1)).astype(np.float32)
    before = by_block.sum(axis=0, dtype=float)
    by_block *= 1 - found.sum(axis=1, keepdims=True).clip(max=1)
    counts = counts * by_block.sum(axis=0, dtype=float) / before.clip(1e-300)
    by_block[:, missed] += found
    counts[:, missed] += found.sum(axis=0, dtype=float)
    return counts


def _by_population(
    values: np.ndarray,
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
        rows = np.flatnonzero(by_block[:, index])  # most cells are far from any one block
        own, shares = by_block[rows, index, None], np.ones((len(weights), 1))
        if comparison is not None and len(block.populations) > 1 and len(rows):
            owned = comparison.reference.owner[:, None] == block.populations
            inside = np.flatnonzero(owned.any(axis=1))
            own = own * memberships(values[rows], comparison.moved.take(inside), owned[inside])[0]
            # The cells' own doubt widens the shares beyond the count's.
            counts = own.sum(axis=0, dtype=float) + 0.5
            doubt = 2 - np.square(own, dtype=float).sum(axis=0) / counts
            shares = rng.gamma(counts / doubt, doubt, (len(weights), len(counts)))
            shares /= shares.sum(axis=1, keepdims=True)
        probabilities[rows[:, None], block.populations] = own
        proportions[:, block.populations] = weights[:, index, None] * shares
    return probabilities, proportions
