"""Short fits of small mixtures to parts of a sample, side by side, and the evidence for each."""

from typing import NamedTuple

import numpy as np

from skewgate.model.membership import log_densities
from skewgate.sampler.components import log_evidence
from skewgate.sampler.start import Partition, all_in_reach, from_partition, redrawn
from skewgate.sampler.state import Latents, Model, State
from skewgate.sampler.sweep import move_cells
from skewgate.simd.cells import lay_out


class Trial(NamedTuple):
    """Some rows of the sample, and a partition of them."""

    rows: np.ndarray
    partition: Partition


def run_trials(
    events: np.ndarray,
    trials: list[Trial],
    sweeps: int,
    whole: State,
    model: Model,
    rng: np.random.Generator,
    threads: int,
) -> tuple[list[Trial], np.ndarray]:
    """Each trial after `sweeps` sweeps with no new components, and its log evidence."""
    cells = lay_out(events, [trial.rows for trial in trials])
    state = from_partition(cells, join_partitions(trials), whole.base, model, rng, threads)
    for sweep in range(sweeps):
        reachable = all_in_reach(cells, state.components, rng)
        state = move_cells(cells, state, reachable, model, sweep % 2 == 0, rng, threads)
        if sweep == sweeps // 2:
            state.components.entry[:] = -1
        state = redrawn(state, model, rng)

    sizes = np.array([len(trial.rows) for trial in trials])
    starts, group = np.cumsum(sizes) - sizes, state.components.group
    densities = log_densities(cells, state.components, threads)
    evidence = np.add.reduceat(densities, starts, dtype=float)
    evidence += np.bincount(group, _log_occam_factors(state) + np.log(whole.alpha))
    occupied = cells.occupied()
    label, offset, precision = (np.split(field[occupied], starts[1:]) for field in state.latents)
    ended = []
    for index, trial in enumerate(trials):
        own = np.flatnonzero(group == index)
        latents = Latents(label[index] - own[0], offset[index], precision[index])
        ended.append(Trial(trial.rows, Partition(latents, state.components.tail_dof[own])))
    return ended, evidence


def join_partitions(trials: list[Trial]) -> Partition:
    """One partition of the trials' rows, taken in turn."""
    counts = [len(trial.partition.tail_dof) for trial in trials]
    parts = [
        trial.partition.latents._replace(label=trial.partition.latents.label + first)
        for trial, first in zip(trials, np.cumsum(counts) - counts, strict=True)
    ]
    latents = Latents(*(np.concatenate(fields) for fields in zip(*parts, strict=True)))
    return Partition(latents, np.concatenate([trial.partition.tail_dof for trial in trials]))


def _log_occam_factors(state: State) -> np.ndarray:
    """log prior − log posterior at each component's draw, the posterior being given s and γ.

    With the likelihood this is Chib's estimate of the evidence, erring towards fewer components.
    """
    components, (counts, moments) = state.components, state.sums
    d, by_entry = components.location.shape[1], np.empty(len(state.base.weight))
    marginal = [
        log_evidence(state.base, *sums, by_entry) for sums in zip(counts, moments, strict=True)
    ]
    complete = -counts * components.log_root() - components.residual_squares(moments) / 2
    of_weight = np.log(2 * np.pi / counts) / 2
    return marginal + counts * d / 2 * np.log(2) - complete + of_weight
