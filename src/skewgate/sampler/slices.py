"""The slice move: finitely many of the empty components come within the cells' reach."""

import math

import numpy as np

from skewgate.model.mixture import LIGHT_TAIL, Components
from skewgate.sampler.components import draw_components
from skewgate.sampler.state import Base, Model, State, Sums
from skewgate.sampler.streams import STREAM_WORDS, open_stream, uniform
from skewgate.sampler.tail_priors import draw_tail
from skewgate.simd.cells import Cells, claim, in_blocks
from skewgate.simd.compiling import compiled, over_blocks
from skewgate.simd.lane_maths import smaller
from skewgate.simd.lanes import LANES, fill, gather, load, store

# ζ. The paper's 1 is just as exact, but lets few cells of a large component reach a small one.
SLICE_CAP = 0.002


@over_blocks
def _draw_slices(
    queue: np.ndarray,
    cells: Cells,
    key: int,
    streams: np.ndarray,
    label: np.ndarray,
    reach: np.ndarray,
    slices: np.ndarray,
    lowest: np.ndarray,
) -> None:
    while True:
        block = claim(queue)
        if block >= len(cells.bounds) - 1:
            return
        stream, low = streams[block], fill(1.0)
        open_stream(stream, key, block)
        for tile in range(cells.bounds[block], cells.bounds[block + 1]):
            drawn = uniform(stream) * gather(reach, load(label, tile * LANES))
            store(slices, tile * LANES, drawn)
            low = smaller(low, drawn)
        store(lowest, block * LANES, low)


@compiled
def _with_new_components(
    old: Components,
    sticks: tuple[float, float, float],
    base: Base,
    model: Model,
    rng: np.random.Generator,
) -> Components:
    rest, alpha, lowest = sticks
    pieces = []
    while rest >= lowest:
        piece = -rest * math.expm1(math.log(1 - rng.random()) / alpha)
        rest -= piece
        if piece >= lowest:
            pieces.append(piece)
    held, d = old.location.shape
    count = held + len(pieces)
    both = Components(
        np.empty(count),
        np.empty((count, d)),
        np.empty((count, d)),
        np.zeros((count, d, d)),
        np.empty(count),
        np.empty(count, np.int64),
        np.zeros(count, np.int32),
    )
    for k in range(held):
        both.weight[k], both.tail_dof[k] = old.weight[k], old.tail_dof[k]
        both.entry[k] = old.entry[k]
        for i in range(d):
            both.location[k, i], both.skew[k, i] = old.location[k, i], old.skew[k, i]
            for j in range(i + 1):
                both.root[k, i, j] = old.root[k, i, j]
    for k in range(held, count):
        both.weight[k], both.entry[k] = pieces[k - held], -1
        both.tail_dof[k] = draw_tail(model.tail_prior, rng) if model.heavy_tailed else LIGHT_TAIL
    new = Components(
        both.weight[held:],
        both.location[held:],
        both.skew[held:],
        both.root[held:],
        both.tail_dof[held:],
        both.entry[held:],
        both.group[held:],
    )
    nothing = Sums(np.zeros(len(pieces), np.int64), np.zeros((len(pieces), d + 2, d + 2)))
    draw_components(new, nothing, base, model.skewed, rng)
    return both


def draw_slices(
    cells: Cells, state: State, model: Model, rng: np.random.Generator, threads: int
) -> tuple[np.ndarray, np.ndarray, Components]:
    """Each lane's slice, the blocks' freshly seeded streams, and every component within reach."""
    label = state.latents.label
    reach = np.minimum(state.components.weight, SLICE_CAP).astype(np.float32)
    streams = np.empty((cells.blocks, STREAM_WORDS), np.int32)
    slices, lowest = np.empty(len(label), np.float32), np.empty(cells.blocks * LANES, np.float32)
    key = rng.bit_generator.random_raw() >> 1
    in_blocks(_draw_slices, cells, threads, key, streams, label, reach, slices, lowest)
    sticks = (state.rest, state.alpha, max(float(lowest.min()), 1e-30))
    return slices, streams, _with_new_components(state.components, sticks, state.base, model, rng)
