"""The Metropolis move on each component's tail ν, with γ integrated out."""

import math

import numpy as np

from skewgate.sampler.allocation import Allocation
from skewgate.sampler.tail_priors import log_tail_prior
from skewgate.simd.cells import Cells, claim, in_blocks
from skewgate.simd.compiling import compiled, over_blocks
from skewgate.simd.lane_maths import LN2, log2_1p
from skewgate.simd.lanes import LANES, gather, load, store


@over_blocks
def sum_changes(
    queue: np.ndarray,
    cells: Cells,
    allocation: Allocation,
    dofs: np.ndarray,
    changes: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Add up how the cells' terms change from ν = dofs[0] to ν = dofs[1], by block."""
    extra = cells.values.shape[1] + 1
    while True:
        block = claim(queue)
        if block >= len(cells.bounds) - 1:
            return
        for tile in range(cells.bounds[block], cells.bounds[block + 1]):
            at = tile * LANES
            label, distance = load(allocation.label, at), load(allocation.distance, at)
            old, new = gather(dofs[0], label), gather(dofs[1], label)
            change = (old + extra) * log2_1p(distance / old)
            change = change - (new + extra) * log2_1p(distance / new)
            store(scratch, block * LANES, change * (LN2 / 2))
            for lane in range(cells.filled[tile]):
                changes[block, np.uint32(allocation.label[at + lane])] += scratch[block, lane]


@compiled
def _accept(
    dofs: np.ndarray, gains: np.ndarray, counts: np.ndarray, d: int, prior: int
) -> np.ndarray:
    result = np.empty(len(counts))
    for k in range(len(counts)):
        gain = gains[k]
        for side in range(2):
            dof = dofs[side, k]
            per_cell = math.lgamma((dof + d + 1) / 2) - math.lgamma(dof / 2)
            per_cell -= (d + 1) / 2 * math.log(dof)
            height = counts[k] * per_cell + log_tail_prior(prior, dof) + math.log(dof - 1)
            gain += height if side else -height
        result[k] = dofs[1, k] if gain > 0 else dofs[0, k]
    return result


def draw_tails(
    cells: Cells,
    allocation: Allocation,
    counts: np.ndarray,
    tail_dof: np.ndarray,
    prior: int,
    rng: np.random.Generator,
    threads: int,
) -> np.ndarray:
    """The components' ν after one uniform step on log(ν − 1)."""
    count = len(counts)
    step, luck = rng.random((2, count))
    width = 12 / np.sqrt(np.maximum(counts, 36))
    dofs = np.array([tail_dof, 1 + (tail_dof - 1) * np.exp(width * (2 * step - 1))])
    changes, scratch = np.zeros((cells.blocks, count + 8)), np.empty((cells.blocks, LANES), "f4")
    in_blocks(sum_changes, cells, threads, allocation, dofs.astype(np.float32), changes, scratch)
    gains = changes.sum(axis=0)[:count] - np.log1p(-luck)
    return _accept(dofs, gains, counts, cells.values.shape[1], prior)
