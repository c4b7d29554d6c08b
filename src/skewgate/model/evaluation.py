"""The compiled loop behind `membership.py`."""

from functools import cache

import numpy as np

from skewgate.model.density import Table, envelope, measure, tabulate
from skewgate.model.mixture import Components
from skewgate.simd.cells import Cells, aligned, claim, in_blocks
from skewgate.simd.compiling import over_blocks
from skewgate.simd.lane_maths import LN2, exp2, larger, log2
from skewgate.simd.lanes import (
    LANES,
    absolute,
    any_set,
    fill,
    gather,
    load,
    sqrt,
    store,
    to_floats,
    truncate,
    where,
)

_HALF_GRID = 128
_DOF_STEPS = 64
_NEGLIGIBLE = 20.0  # a component 2⁻²⁰ below the best is spared the look-up


@cache
def _cdf_over_bound() -> np.ndarray:
    """The t CDF over its bound, on a grid of 1/dof by t/(2 + |t|), where it is nearly linear."""
    from scipy import special

    grid = np.clip(np.arange(-_HALF_GRID, _HALF_GRID + 2) / _HALF_GRID, -0.995, 0.995)
    t = 2 * grid / (1 - np.abs(grid))
    behind = np.minimum(t, 0)
    dof = _DOF_STEPS / np.arange(1, _DOF_STEPS // 2 + 2)[:, None]
    normal = np.where(t < 0, special.erfcx(-behind / np.sqrt(2)) / 2, special.ndtr(t))
    return np.vstack([normal, special.stdtr(dof, t) * (1 + behind**2 / dof) ** (dof / 2)])


@over_blocks
def _evaluate(
    queue: np.ndarray,
    cells: Cells,
    table: Table,
    ratios: np.ndarray,
    shares: np.ndarray,
    totals: np.ndarray,
    log_density: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray],
) -> None:
    d, (count, targets) = cells.values.shape[1], shares.shape
    while True:
        block = claim(queue)
        if block >= len(cells.bounds) - 1:
            return
        measured, listed = scratch[0][block], scratch[1][block]
        distances, alongs, heights = measured[0], measured[1], measured[2]
        for tile in range(cells.bounds[block], cells.bounds[block + 1]):
            rows, peak, total = 0, fill(-3e38), fill(0.0)
            for k in range(count):
                listed[rows] = k
                rows += table.group[k] == cells.group[tile]
            measure(cells.values, tile, table, listed, rows, measured)
            for k in listed[:rows]:
                height = envelope(table, k, measured, d)
                peak = larger(height, peak)
                store(heights, k * LANES, height)
            for k in listed[:rows]:
                height = load(heights, k * LANES) - peak
                density = fill(0.0)
                if any_set(height > -_NEGLIGIBLE):
                    dof, along = table.tail_dof[k], load(alongs, k * LANES)
                    t = along * sqrt((dof + d) / (load(distances, k * LANES) + dof))
                    place = larger((t / (absolute(t) + 2.0) + 1.0) * _HALF_GRID, fill(0.0))
                    step = truncate(place)
                    left, right = gather(ratios[k], step), gather(ratios[k], step + 1)
                    ratio = left + (right - left) * (place - to_floats(step))
                    density = exp2(height) * where(along < 0.0, ratio * 2.0, ratio)
                    density = where(height > -_NEGLIGIBLE, density, 0.0)
                store(heights, k * LANES, density)
                total = total + density
            store(log_density, tile * LANES, (log2(total) + peak) * LN2)
            inverse = 1.0 / total
            for k in listed[:rows]:
                for target in range(targets):
                    if shares[k, target] > 0:
                        at = (tile * targets + target) * LANES
                        probability = load(heights, k * LANES) * inverse
                        store(totals, at, load(totals, at) + probability * shares[k, target])


def accumulate(
    cells: Cells, components: Components, shares: np.ndarray, totals: np.ndarray, threads: int = 1
) -> np.ndarray:
    """Add each lane's probabilities, times `shares` (components × targets), to `totals`.

    `totals` is tiles × targets × lanes. The result is each lane's log density.
    """
    place = _DOF_STEPS / (components.tail_dof + cells.values.shape[1])
    below = place.astype(int)
    grid, above = _cdf_over_bound(), (place - below)[:, None]
    ratios = (grid[below] * (1 - above) + grid[below + 1] * above).astype(np.float32)
    log_density = np.empty(len(cells.filled) * LANES, np.float32)
    scratch = (
        aligned((cells.blocks, 3, len(place) * LANES), np.float32),
        np.empty((cells.blocks, len(place) + 16), np.int32),
    )
    table, shares = tabulate(components, 0.0), np.ascontiguousarray(shares, np.float32)
    in_blocks(_evaluate, cells, threads, table, ratios, shares, totals, log_density, scratch)
    return log_density
