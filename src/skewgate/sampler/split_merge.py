"""An exact move that splits one component or merges two, given the cells' s and γ.

Weights, entries and (M, Σ) are integrated out. A split deals the cells, in random order, to the
nearer of two growing groups, and draws the second group's ν from its prior.
"""

import math

import numpy as np

from skewgate.model.mixture import LIGHT_TAIL, blank_components
from skewgate.sampler.components import log_evidence
from skewgate.sampler.state import Model, State, Sums
from skewgate.sampler.tail_priors import draw_tail
from skewgate.simd.cells import Cells
from skewgate.simd.compiling import compiled
from skewgate.simd.lanes import LANES

# s and γ tie larger components to their present shape, so that proposals only cost time.
MOST_CELLS = 500


@compiled
def _deal(vectors: np.ndarray, second: np.ndarray, luck: np.ndarray) -> float:
    """The log chance of dealing the cells as `second` says. Given `luck`, deal them first."""
    n, size = vectors.shape
    centres, sizes, sharpness = np.empty((2, size)), np.ones(2), np.empty(size)
    for j in range(2, size):
        mean, square = 0.0, 0.0
        for cell in range(n):
            mean += vectors[cell, j] / n
            square += vectors[cell, j] ** 2 / n
        sharpness[j] = 1 / (square - mean**2 + 1e-9)
        centres[0, j], centres[1, j] = vectors[0, j], vectors[1, j]
    log_chance = 0.0
    for cell in range(2, n):
        odds = math.log(sizes[1] / sizes[0])
        for j in range(2, size):
            value = vectors[cell, j]
            odds += sharpness[j] * ((value - centres[0, j]) ** 2 - (value - centres[1, j]) ** 2) / 2
        chance = 1 / (1 + math.exp(-min(max(odds, -20.0), 20.0)))
        if len(luck):
            second[cell] = luck[cell] < chance
        side = int(second[cell])
        log_chance += math.log(chance if side else 1 - chance)
        sizes[side] += 1
        for j in range(2, size):
            centres[side, j] += (vectors[cell, j] - centres[side, j]) / sizes[side]
    return log_chance


def _log_gamma_densities(precision: np.ndarray, dof: float) -> float:
    half = dof / 2
    constant = half * math.log(half) - math.lgamma(half)
    return len(precision) * constant + float(np.sum(half * (np.log(precision) - precision)))


def split_or_merge(cells: Cells, state: State, model: Model, rng: np.random.Generator) -> State:
    """One proposal. Components that it changes are left without an entry or parameters."""
    counts, label = state.sums.counts, state.latents.label
    held, splitting = len(counts), rng.random() < 0.5
    if held >= model.max_components if splitting else held < 2:
        return state
    kept, other = (rng.integers(held), held) if splitting else rng.choice(held, 2, replace=False)
    size = counts[kept] + (0 if splitting else counts[other])
    if not 2 <= size <= MOST_CELLS:
        return state
    label = label[: counts.sum()]
    members = rng.permutation(np.flatnonzero((label == kept) | (label == other)))
    second = label[members] == other
    if splitting:
        second[1] = True
        dof = draw_tail(model.tail_prior, rng) if model.heavy_tailed else LIGHT_TAIL
    else:
        seeds = [np.argmin(second), np.argmax(second)]
        order = np.concatenate([seeds, rng.permutation(np.delete(np.arange(size), seeds))])
        members, second, dof = members[order], second[order], state.components.tail_dof[other]

    values = cells.values[members // LANES, :, members % LANES]
    vectors = np.column_stack([np.ones(size), state.latents.offset[members], values])
    log_chance = _deal(vectors, second, rng.random(size if splitting else 0))
    precision = state.latents.precision[members].astype(float)
    sides = (~second, second, np.ones(size, bool))
    sizes = [int(side.sum()) for side in sides]
    moments = [np.tril(vectors[side].T * precision[side] @ vectors[side]) for side in sides]
    by_entry = np.empty(len(state.base.weight))
    terms = [
        math.lgamma(n) + log_evidence(state.base, n, sums, by_entry)
        for n, sums in zip(sizes, moments, strict=True)
    ]
    gain = math.log(state.alpha) + terms[0] + terms[1] - terms[2]
    if model.heavy_tailed:
        gain += _log_gamma_densities(precision[second], dof)
        gain -= _log_gamma_densities(precision[second], state.components.tail_dof[kept])
    # The chance of picking this merge and its seeds, over that of the split.
    split_count = held + splitting
    gain += math.log(size * (size - 1) / (split_count * sizes[0] * sizes[1])) - log_chance
    if math.log(1 - rng.random()) >= (gain if splitting else -gain):
        return state

    label, dofs = state.latents.label.copy(), state.components.tail_dof
    entry, counts, all_moments = state.components.entry.copy(), counts.copy(), state.sums.moments
    entry[kept], counts[kept] = -1, sizes[0 if splitting else 2]
    all_moments = all_moments.copy()
    all_moments[kept] = moments[0 if splitting else 2]
    if splitting:
        label[members[second]] = held
        dofs, entry = np.append(dofs, dof), np.append(entry, -1)
        sums = Sums(np.append(counts, sizes[1]), np.concatenate([all_moments, moments[1][None]]))
    else:
        label[label == other] = kept
        label[label > other] -= 1
        dofs, entry = np.delete(dofs, other), np.delete(entry, other)
        sums = Sums(np.delete(counts, other), np.delete(all_moments, other, axis=0))
    components = blank_components(dofs, values.shape[1])._replace(entry=entry)
    latents = state.latents._replace(label=label)
    return state._replace(components=components, latents=latents, sums=sums)
