"""Components in the form that the loops over cells read, and their density on a tile."""

import math
from typing import Any, NamedTuple

import numpy as np

from skewgate.model.mixture import Components
from skewgate.simd.compiling import compiled, inlined
from skewgate.simd.lane_maths import LN2, log2_1p, smaller
from skewgate.simd.lanes import LANES, fill, load, store, where
from skewgate.simd.matrices import cholesky, invert_lower


class Table(NamedTuple):
    """Single-precision coefficients, one row for each component."""

    linear: np.ndarray  # d rows that whiten by Ω and one for the skew, each after its intercept
    log_height: np.ndarray  # log₂ of max(weight, ζ) times the density's constant
    tail_dof: np.ndarray
    offset_scale: np.ndarray  # √A
    reach: np.ndarray  # min(weight, ζ): a cell's slice must not lie above it
    group: np.ndarray


@compiled
def tabulate(components: Components, slice_cap: float) -> Table:
    """The table for slices capped at ζ = `slice_cap`; 0 means no slices."""
    count, d = components.location.shape
    linear = np.empty((count, d * (d + 3) // 2 + d + 1), np.float32)
    scalars = np.empty((4, count), np.float32)
    omega, whitening, whitened = np.empty((d, d)), np.empty((d, d)), np.empty(d)
    root, location, skew = components.root, components.location, components.skew
    for k in range(count):
        for i in range(d):
            for j in range(i + 1):
                total = skew[k, i] * skew[k, j]
                for m in range(j + 1):
                    total += root[k, i, m] * root[k, j, m]
                omega[i, j] = total
        cholesky(omega)
        invert_lower(omega, whitening)
        at, log_determinant, offset_scale = 0, 0.0, 1.0
        for i in range(d):
            intercept, whitened[i] = 0.0, 0.0
            for j in range(i + 1):
                linear[k, at + 1 + j] = whitening[i, j]
                intercept -= whitening[i, j] * location[k, j]
                whitened[i] += whitening[i, j] * skew[k, j]
            linear[k, at] = intercept
            at += i + 2
            log_determinant += math.log(omega[i, i])
            offset_scale *= root[k, i, i] / omega[i, i]  # A = |Σ|/|Ω|
        intercept = 0.0
        for j in range(d):
            slant = 0.0
            for i in range(j, d):
                slant += whitening[i, j] * whitened[i] / offset_scale
            linear[k, at + 1 + j] = slant
            intercept -= slant * location[k, j]
        linear[k, at] = intercept
        dof, weight = components.tail_dof[k], components.weight[k]
        height = math.log(2 * max(weight, slice_cap, 1e-300)) - log_determinant
        height -= d / 2 * math.log(2 * math.pi)
        if dof < 1e8:
            height += math.lgamma((dof + d) / 2) - math.lgamma(dof / 2) - d / 2 * math.log(dof / 2)
        scalars[0, k], scalars[1, k], scalars[2, k] = height / LN2, dof, offset_scale
        scalars[3, k] = min(weight, slice_cap)
    return Table(linear, scalars[0], scalars[1], scalars[2], scalars[3], components.group)


@inlined
def measure(
    values: np.ndarray, tile: int, table: Table, listed: np.ndarray, rows: int, out: np.ndarray
) -> None:
    """Write Q to out[0] and x = m/√A to out[1], for the first `rows` components of `listed`.

    Two components at a time share the loads and hide each other's latency.
    """
    d, linear, distances, alongs = values.shape[1], table.linear, out[0], out[1]
    start, one = tile * d * LANES, np.uint64(1)  # unsigned indices skip a test for negatives
    for row in range(0, rows, 2):
        k, other = np.uint64(listed[row]), np.uint64(listed[min(row + 1, rows - 1)])
        distance, other_distance, at = fill(0.0), fill(0.0), np.uint64(0)
        total, other_total = fill(0.0), fill(0.0)
        for i in range(d + 1):
            distance = distance + total * total
            other_distance = other_distance + other_total * other_total
            total, other_total = fill(linear[k, at]), fill(linear[other, at])
            for j in range(min(i + 1, d)):
                at += one
                marker = load(values, start + j * LANES)
                total = total + marker * linear[k, at]
                other_total = other_total + marker * linear[other, at]
            at += one
        store(distances, k * np.uint64(LANES), distance)
        store(alongs, k * np.uint64(LANES), total)
        store(distances, other * np.uint64(LANES), other_distance)
        store(alongs, other * np.uint64(LANES), other_total)


@inlined
def envelope(table: Table, k: int, measured: np.ndarray, d: int) -> Any:
    """log₂ of a tight upper bound on weight × density.

    The bound needs no t CDF. That factor is at most 1, and where x < 0 at most half the chance
    that a bivariate t lies further out than x, which only adds x² to Q.
    """
    distance, along = load(measured[0], k * LANES), load(measured[1], k * LANES)
    behind, dof = smaller(along, fill(0.0)), table.tail_dof[np.uint64(k)]
    fall = log2_1p((distance + behind * behind) * (np.float32(1) / dof))
    height = fill(table.log_height[np.uint64(k)])
    return fall * ((dof + np.float32(d)) * np.float32(-0.5)) + where(
        along < 0.0, height - 1.0, height
    )
