"""One chain: its warm-up, on growing subsets of a large sample, and its kept draws."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skewgate.model.membership import log_densities
from skewgate.model.mixture import Draw
from skewgate.sampler.search import search
from skewgate.sampler.start import from_components
from skewgate.sampler.state import Model, State
from skewgate.sampler.sweep import scheduled, sweep
from skewgate.sampler.tail_priors import log_tail_prior
from skewgate.simd.cells import Cells, lay_out

FIRST_SUBSET = 25_000
_GROWTH = 4
_MOST_SEARCHES = 8
_SWEEPS_BETWEEN_SEARCHES = 25


class Schedule(NamedTuple):
    """What a chain does at each sweep. Nothing in it depends on the number of draws."""

    warmup: int
    thin: int
    split_merge: bool
    subsets: dict[int, int]  # from this sweep on, use this many cells
    searches: frozenset[int]


def plan(n: int, warmup: int, thin: int, split_merge: bool) -> Schedule:
    """Each subset gets half the sweeps of the one before; each ends on sweeps with no search."""
    sizes = [n]
    while sizes[0] > 2 * FIRST_SUBSET and warmup >= 50:
        sizes.insert(0, max(sizes[0] // _GROWTH, FIRST_SUBSET))
    shares = np.cumsum([0, *0.5 ** np.arange(len(sizes))])
    starts = np.rint(warmup * shares / shares[-1]).astype(int).tolist()
    searches: set[int] = set()
    for stage in range(len(sizes) if split_merge else 0):
        span = (starts[stage + 1] - starts[stage]) * 2 // 3
        count = min(span // _SWEEPS_BETWEEN_SEARCHES, 3 if stage else _MOST_SEARCHES)
        searches.update(starts[stage] + span * (i + 1) // count - 1 for i in range(count))
    subsets = dict(zip(starts, sizes, strict=False))
    return Schedule(warmup, thin, split_merge, subsets, frozenset(searches))


@dataclass
class Chain:
    """All that a chain needs in order to go on."""

    state: State
    rng: np.random.Generator
    sweeps: int = 0
    draws: list[Draw] = field(default_factory=list)


class Sample:
    """Standardised events in random order, so that the first rows are a random subset."""

    def __init__(self, events: np.ndarray, labelled: int) -> None:
        self.events, self.labelled = events, labelled
        self._tiles: dict[int, Cells] = {}

    def cells(self, size: int) -> Cells:
        if size not in self._tiles:
            self._tiles[size] = lay_out(self.events[:size])
        return self._tiles[size]


def advance(chain: Chain, sample: Sample, schedule: Schedule, model: Model, threads: int) -> None:
    """Make the chain's next sweep, and keep a draw if one is due."""
    state, rng, number = chain.state, chain.rng, chain.sweeps
    size = schedule.subsets.get(number, int(state.sums.counts.sum()))
    cells = sample.cells(size)
    if size != state.sums.counts.sum():
        state = from_components(cells, state, model, rng, threads)
    if number in schedule.searches:
        state = search(sample.events[:size], cells, state, model, rng, threads)
    state = sweep(cells, state, model, scheduled(number, schedule.split_merge), rng, threads)
    chain.state, chain.sweeps = state, number + 1
    if chain.sweeps > schedule.warmup and (chain.sweeps - schedule.warmup) % schedule.thin == 0:
        likelihood = float(log_densities(cells, state.components, threads).sum(dtype=float))
        chain.draws.append(
            Draw(
                components=state.components.take(np.arange(len(state.sums.counts))),
                counts=state.sums.counts,
                label=state.latents.label[: sample.labelled].astype(np.uint8),
                alpha=state.alpha,
                log_likelihood=likelihood,
                log_posterior=likelihood + _log_prior(state, model),
            )
        )


def _log_prior(state: State, model: Model) -> float:
    """Of α, the weights and the components' parameters, for choosing the MAP draw."""
    components, base, alpha = state.components, state.base, state.alpha
    entry, d, columns = components.entry, components.location.shape[1], 1 + model.skewed
    dof = base.dof[entry]
    each = np.log(base.weight[entry] * alpha / components.weight) - base.log_constant[entry]
    each -= (dof + d + 1 + columns) * components.log_root() + dof * d / 2 * np.log(2)
    each -= components.residual_squares(base.moments[entry]) / 2
    each -= d * columns / 2 * np.log(2 * np.pi) + d * (d - 1) / 4 * np.log(np.pi)
    if model.heavy_tailed:
        each += [log_tail_prior(model.tail_prior, tail) for tail in components.tail_dof]
    return float(each.sum() + (model.alpha_shape - 1) * np.log(alpha) - model.alpha_rate * alpha)
