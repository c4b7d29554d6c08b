"""The layout of cells in memory, and the threads that work through it."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types

from skewgate.simd.lanes import LANES, PATCH_COLUMNS, intrinsic

_LEAST_BLOCK_TILES = 64
_MOST_BLOCKS = 32


class Cells(NamedTuple):
    """Cells in tiles of 32, and tiles in blocks. Blocks depend on the cells alone.

    A tile's cells can only join components of the tile's `group`, so that several small
    mixtures can be fitted side by side. A whole sample is one group.
    """

    values: np.ndarray  # tiles × markers × lanes
    vectors: np.ndarray  # the same by rows, as (1, s, y, padding); the sums fill in s
    filled: np.ndarray  # how many of each tile's lanes hold a cell
    group: np.ndarray
    bounds: np.ndarray  # each block's first tile, and the end

    @property
    def blocks(self) -> int:
        return len(self.bounds) - 1

    def occupied(self) -> np.ndarray:
        """Which lanes hold a cell, as one flat mask."""
        return (np.arange(LANES) < self.filled[:, None]).ravel()

    def padded(self, per_cell: np.ndarray, dtype: type) -> np.ndarray:
        """One value for each lane. Spare lanes repeat the cell before them."""
        return per_cell[np.cumsum(self.occupied()) - 1].astype(dtype)


def aligned(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """An empty array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.__array_interface__["data"][0] % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def lay_out(
    events: np.ndarray, groups: list[np.ndarray] | None = None, for_sums: bool = True
) -> Cells:
    """Tiles of the rows of `events`, or of each group's rows in turn. Only sums need `vectors`."""
    groups = [np.arange(len(events))] if groups is None else groups
    sizes = np.array([len(rows) for rows in groups])
    tiles = -(-sizes // LANES)
    filled = np.full(tiles.sum(), LANES, np.int32)
    filled[np.cumsum(tiles) - 1] = sizes - (tiles - 1) * LANES
    blocks = int(np.clip(len(filled) // _LEAST_BLOCK_TILES, 1, _MOST_BLOCKS))
    d = events.shape[1]
    width = -(-(d + 2) // PATCH_COLUMNS) * PATCH_COLUMNS
    cells = Cells(
        values=aligned((len(filled), d, LANES), np.float32),
        vectors=aligned((len(filled) * LANES * for_sums, width), np.float32),
        filled=filled,
        group=np.repeat(np.arange(len(groups), dtype=np.int32), tiles),
        bounds=np.arange(blocks + 1) * len(filled) // blocks,
    )
    ordered = events.take(cells.padded(np.concatenate(groups), np.int64), axis=0)
    cells.values[:] = ordered.reshape(-1, LANES, d).mT
    if for_sums:
        cells.vectors[:] = np.arange(width) == 0
        cells.vectors[:, 2 : d + 2] = ordered
    return cells


@cache
def _pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers)


if hasattr(os, "register_at_fork"):  # a forked process inherits the pool but not its threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


@intrinsic
def claim(_: Any, queue: Any) -> Any:
    """The number of the next block that no thread has taken."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        counter = context.make_array(queue)(context, builder, values[0]).data
        return builder.atomic_rmw("add", counter, context.get_constant(types.int64, 1), "monotonic")

    return types.int64(queue), build


def in_blocks(kernel: Callable[..., None], cells: Cells, threads: int, *arguments: Any) -> None:
    """Call kernel(queue, cells, *arguments) on each thread. It must `claim` blocks until none is
    left, so that a thread that starts late or runs slowly holds nobody up.
    """
    queue, helpers = np.zeros(1, np.int64), min(threads, cells.blocks) - 1
    others = [_pool(helpers).submit(kernel, queue, cells, *arguments) for _ in range(helpers)]
    kernel(queue, cells, *arguments)
    for other in others:
        if not other.cancel():
            other.result()
