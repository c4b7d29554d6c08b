"""The warm-up's last change: components that have a valley on one marker are cut there.

To the evidence, a split costs a whole new set of parameters, though the halves differ in one
marker only. So the search misses small subsets that anyone would gate. The exact sweeps that
follow are free to undo a cut.
"""

import numpy as np

from skewgate.model.histograms import lower_rims, smoothed, two_means
from skewgate.sampler.start import Partition, from_partition
from skewgate.sampler.state import Latents, Model, State
from skewgate.simd.cells import Cells

_BINS = 64
_LEAST_CELLS = 20
_MARKERS_TRIED = 4
_LEAST_DEPTH = 0.25
_SURE = 2.2  # Poisson errors. A needless cut costs little, as merging joins its halves again


def cut_at_valleys(
    events: np.ndarray,
    cells: Cells,
    state: State,
    model: Model,
    rng: np.random.Generator,
    threads: int,
) -> State:
    """Cut each component at its surest valley, the surest first while there is room."""
    label, offset, precision = (field[: len(events)].copy() for field in state.latents)
    cuts = []
    for k in np.flatnonzero(state.sums.counts >= _LEAST_CELLS):
        rows = np.flatnonzero(label == k)
        own = events.take(rows, 0).T
        sureness, place, marker = max((*_valley(own[at]), at) for at in _least_peaked(own))
        if sureness > _SURE:
            cuts.append((sureness, k, rows, rows[own[marker] > place]))
    dofs = list(state.components.tail_dof)
    for _, k, rows, above in sorted(cuts, reverse=True)[: model.max_components - len(dofs)]:
        # The skew has stretched over the valley, so the offsets start afresh.
        label[above], offset[rows] = len(dofs), rng.permutation(offset[rows])
        dofs.append(dofs[k])
    if len(dofs) == len(state.components.tail_dof):
        return state
    partition = Partition(Latents(label, offset, precision), np.array(dofs))
    cut = from_partition(cells, partition, state.base, model, rng, threads)
    return cut._replace(alpha=state.alpha)


def _least_peaked(own: np.ndarray) -> np.ndarray:
    """The markers most likely to have two modes: kurtosis less squared skewness is 1 for those."""
    centred = own - own.mean(axis=1, keepdims=True)
    z = np.clip(centred / (centred.std(axis=1, keepdims=True) + 1e-12), -5, 5)
    squares = z * z
    return np.argsort((squares**2).mean(axis=1) - (squares * z).mean(axis=1) ** 2)[:_MARKERS_TRIED]


def _valley(values: np.ndarray) -> tuple[float, float]:
    """By how many errors the surest valley lies under its lower rim, and where it is."""
    trimmed = len(values) // 500
    low, high = np.partition(values, [trimmed, -trimmed - 1])[[trimmed, -trimmed - 1]]
    counts, edges = np.histogram(values, _BINS, (low, high))
    centres = (edges[1:] + edges[:-1]) / 2
    within = values.std() * np.sqrt(max(1 - two_means(centres, counts)[1], 0))
    width = max(within * max(0.3, 1.3 * len(values) ** -0.2) / (edges[1] - edges[0]), 0.7)
    density = smoothed(counts, width)
    rims = lower_rims(density)
    # The root of a count has error ½, and the kernel averages over 3.5 widths.
    sureness = (np.sqrt(rims) - np.sqrt(density)) * np.sqrt(7 * width)
    sureness[density > (1 - _LEAST_DEPTH) * rims] = 0
    return float(sureness.max()), float(centres[sureness.argmax()])
