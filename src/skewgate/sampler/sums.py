"""The cells' precisions γ, and the sufficient statistics that they weight."""

import numpy as np

from skewgate.sampler.allocation import Allocation
from skewgate.sampler.state import Latents, Sums
from skewgate.sampler.streams import gamma
from skewgate.simd.cells import Cells, aligned, claim, in_blocks
from skewgate.simd.compiling import compiled, over_blocks
from skewgate.simd.lanes import LANES, PATCH_COLUMNS, PATCH_ROWS, add_outer, gather, load, store


@over_blocks
def _draw_precisions(
    queue: np.ndarray,
    cells: Cells,
    allocation: Allocation,
    tail_dof: np.ndarray,
    streams: np.ndarray,
    precision: np.ndarray,
) -> None:
    extra = cells.values.shape[1] + 1
    while True:
        block = claim(queue)
        if block >= len(cells.bounds) - 1:
            return
        stream = streams[block]
        for tile in range(cells.bounds[block], cells.bounds[block + 1]):
            at = tile * LANES
            dof = gather(tail_dof, load(allocation.label, at))
            rate = (dof + load(allocation.distance, at)) * 0.5
            store(precision, at, gamma(stream, (dof + extra) * 0.5) / rate)


def draw_precisions(
    cells: Cells, allocation: Allocation, tail_dof: np.ndarray, streams: np.ndarray, threads: int
) -> np.ndarray:
    """γ ~ Gamma((ν + d + 1)/2, rate (ν + R)/2) for each lane."""
    precision = np.empty_like(allocation.distance)
    dofs = tail_dof.astype(np.float32)
    in_blocks(_draw_precisions, cells, threads, allocation, dofs, streams, precision)
    return precision


@over_blocks
def _add_up(
    queue: np.ndarray,
    cells: Cells,
    latents: Latents,
    numbers: np.ndarray,
    partial: np.ndarray,
) -> None:
    count, height, width = partial.shape[1:]
    while True:
        block = claim(queue)
        if block >= len(cells.bounds) - 1:
            return
        totals = partial[block]
        for offset in range(count * height * width):
            totals.flat[offset] = 0
        for tile in range(cells.bounds[block], cells.bounds[block + 1]):
            at = tile * LANES
            store(latents.label, at, gather(numbers, load(latents.label, at)))
            for lane in range(cells.filled[tile]):
                cells.vectors[np.uint64(at + lane), 1] = latents.offset[np.uint64(at + lane)]
            for j in range(0, height, PATCH_COLUMNS):
                for i in range(j, height, PATCH_ROWS):
                    for cell in range(at, at + cells.filled[tile]):
                        patch = (latents.label[np.uint64(cell)] * height + i) * width + j
                        corner = (cell * width + i, cell * width + j)
                        weight = latents.precision[np.uint64(cell)]
                        add_outer(totals, patch, width, cells.vectors, corner, weight)


@compiled
def _over_blocks_in_order(partial: np.ndarray, size: int) -> np.ndarray:
    blocks, count = partial.shape[:2]
    moments = np.zeros((count, size, size))
    for block in range(blocks):
        for k in range(count):
            for i in range(size):
                for j in range(i + 1):
                    moments[k, i, j] += partial[block, k, i, j]
    return moments


def add_up(cells: Cells, latents: Latents, counts: np.ndarray, threads: int) -> Sums:
    """The sums of the components that have cells, whose labels are renumbered in place.

    Sums are in double precision, and in an order that the number of threads cannot alter.
    """
    # A spare lane may hold the label of an empty component: any valid number will do for it.
    held, numbers = counts.nonzero()[0], np.zeros(len(counts), np.int32)
    numbers[held], counts = np.arange(len(held)), counts[held]
    size = cells.values.shape[1] + 2
    height = -(-size // PATCH_ROWS) * PATCH_ROWS
    partial = aligned((cells.blocks, len(counts), height, cells.vectors.shape[1]), np.float64)
    in_blocks(_add_up, cells, threads, latents, numbers, partial)
    return Sums(counts, _over_blocks_in_order(partial, size))
