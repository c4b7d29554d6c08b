"""One chain: its warm-up, on growing subsets of a large sample, and its kept draws."""

from dataclasses import dataclass, field

import numpy as np

from skewgate.model.membership import log_densities
from skewgate.model.mixture import Components, Draw
from skewgate.sampler.search import search
from skewgate.sampler.start import from_components
from skewgate.sampler.state import Model, State
from skewgate.sampler.sweep import scheduled, sweep
from skewgate.sampler.tail_priors import log_tail_prior
from skewgate.sampler.valleys import cut_at_valleys
from skewgate.sampler.warmup import Progress, Schedule
from skewgate.simd.cells import Cells, lay_out

_LEAST_CELLS = 5  # smaller components come and go by chance


@dataclass
class Chain:
    """All that a chain needs in order to go on."""

    state: State
    rng: np.random.Generator
    sweeps: int = 0
    progress: Progress = field(default_factory=Progress)
    draws: list[Draw] = field(default_factory=list)


class Sample:
    """Standardised events in random order, so that the first rows are a random subset.

    Where they are a selection, each stands for `weight` cells.
    """

    def __init__(self, events: np.ndarray, labelled: int, weight: np.ndarray | None = None) -> None:
        self.events, self.labelled, self.weight = events, labelled, weight
        self._tiles: dict[int, Cells] = {}

    def cells(self, size: int) -> Cells:
        if size not in self._tiles:
            self._tiles[size] = lay_out(self.events[:size])
        return self._tiles[size]

    def mixture(self, state: State) -> Components:
        """A copy of the components that have cells, with their weights in the whole sample."""
        components = state.components.take(np.arange(len(state.sums.counts)))
        if self.weight is None:
            return components
        cells = np.bincount(state.latents.label[: len(self.weight)], self.weight)
        return components._replace(weight=cells / cells.sum())


def advance(chain: Chain, sample: Sample, schedule: Schedule, model: Model, threads: int) -> None:
    """Make the chain's next sweep, and keep a draw if one is due."""
    state, rng, number, progress = chain.state, chain.rng, chain.sweeps, chain.progress
    size = schedule.sizes[progress.stage]
    cells = sample.cells(size)
    if size != state.sums.counts.sum():
        state = from_components(cells, state, model, rng, threads)
    elif schedule.searches_at(number, progress):
        state = search(sample.events[:size], cells, state, model, rng, threads)
    elif schedule.cuts_at(number, progress):
        state = cut_at_valleys(sample.events[:size], cells, state, model, rng, threads)
    state = sweep(cells, state, model, scheduled(number, schedule.split_merge), rng, threads)
    chain.state, chain.sweeps = state, number + 1
    if schedule.ends_a_round(chain.sweeps, progress):
        level = float(log_densities(cells, state.components, threads).sum(dtype=float))
        shape = int((state.sums.counts >= _LEAST_CELLS).sum()), cells.values.shape[1]
        schedule.review(chain.sweeps, progress, level, shape)
    if schedule.keeps(chain.sweeps, progress):
        likelihood = float(log_densities(cells, state.components, threads).sum(dtype=float))
        chain.draws.append(
            Draw(
                components=sample.mixture(state),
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
