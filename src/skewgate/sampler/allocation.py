"""The move of the cells: each draws its component z and its offset s, with γ integrated out."""

from typing import Any, NamedTuple

import numpy as np

from skewgate.model.density import Table, envelope, measure
from skewgate.sampler.state import Latents, Model
from skewgate.sampler.streams import uniform
from skewgate.simd.cells import Cells, aligned, claim, in_blocks
from skewgate.simd.compiling import compiled, inlined, over_blocks
from skewgate.simd.lane_maths import cos_pi, exp2, exp2_m1, larger, log2, smaller
from skewgate.simd.lanes import (
    LANES,
    absolute,
    any_set,
    fill,
    gather,
    load,
    sqrt,
    store,
    where,
)

# Most tries succeed. A cell that fails them all keeps its state, which is still exact.
TRIES = 3
_LANE_NUMBERS = np.arange(LANES, dtype=np.int32)


class Allocation(NamedTuple):
    """Each lane's z and s, and R = s² + e'Σ⁻¹e, which is all that ν and γ depend on."""

    label: np.ndarray
    offset: np.ndarray
    distance: np.ndarray


class _Scratch(NamedTuple):
    floats: np.ndarray  # per block: Q, x and cumulative probability of each component and lane
    in_reach: np.ndarray
    counts: np.ndarray
    lane_numbers: np.ndarray


@inlined
def _weigh(
    cells: Cells, tile: int, table: Table, cut: Any, floats: np.ndarray, in_reach: np.ndarray
) -> tuple[int, Any]:
    """Fill the scratch for the components in reach; give their number and their total bound."""
    rows, peak, cumulative = 0, fill(-3e38), floats[2]
    for k in range(len(table.reach)):
        in_reach[np.uint64(rows)] = k
        if table.group[k] == cells.group[np.uint64(tile)]:
            rows += any_set(cut <= table.reach[k])
    measure(cells.values, tile, table, in_reach, rows, floats)
    for row in range(rows):
        k = in_reach[row]
        height = envelope(table, k, floats, cells.values.shape[1])
        height = where(cut <= table.reach[np.uint64(k)], height, -3e38)
        peak = larger(height, peak)
        store(cumulative, row * LANES, height)
    total = fill(0.0)
    for row in range(rows):
        total = total + exp2(load(cumulative, row * LANES) - peak)
        store(cumulative, row * LANES, total)
    return rows, total


@inlined
def _step_along_skew(stream: np.ndarray, distance: Any, along: Any, dof: Any, d: int) -> Any:
    """(s − m)/√A under the envelope: one coordinate of a bivariate t, in polar form."""
    behind = smaller(along, fill(0.0))
    behind = behind * behind
    growth = exp2_m1(log2(uniform(stream)) * -2.0 / (dof + d))
    step = sqrt(behind + (dof + distance + behind) * growth) * cos_pi(uniform(stream))
    return where(along < 0.0, absolute(step), step)


@over_blocks
def _allocate(
    queue: np.ndarray,
    cells: Cells,
    table: Table,
    slices: np.ndarray,
    streams: np.ndarray,
    old: Allocation,
    new: Allocation,
    scratch: _Scratch,
    skewed: bool,
) -> None:
    d, lanes = cells.values.shape[1], load(scratch.lane_numbers, 0)
    while True:
        block = claim(queue)
        if block >= len(cells.bounds) - 1:
            return
        stream, floats, in_reach = streams[block], scratch.floats[block], scratch.in_reach[block]
        distances, alongs, cumulative = floats[0], floats[1], floats[2]
        for tile in range(cells.bounds[block], cells.bounds[block + 1]):
            at = tile * LANES
            rows, total = _weigh(cells, tile, table, load(slices, at), floats, in_reach)
            label = load(old.label, at)
            scaled = load(old.offset, at) / gather(table.offset_scale, label)
            step = scaled - gather(alongs, label * LANES + lanes)
            reached = gather(distances, label * LANES + lanes) + step * step
            store(old.distance, at, reached)
            waiting = fill(True)
            for _ in range(TRIES):
                target, choice = uniform(stream) * total, fill(in_reach[0])
                for row in range(1, rows):
                    passed = load(cumulative, (row - 1) * LANES) < target
                    choice = where(passed, in_reach[row], choice)
                distance, taken = gather(distances, choice * LANES + lanes), waiting
                if skewed:
                    along = gather(alongs, choice * LANES + lanes)
                    dof = gather(table.tail_dof, choice)
                    step = _step_along_skew(stream, distance, along, dof, d)
                    taken = waiting & (along + step > 0.0)
                    scaled = where(taken, along + step, scaled)
                    distance = distance + step * step
                label, reached = where(taken, choice, label), where(taken, distance, reached)
                waiting = waiting ^ taken
                if not any_set(waiting):
                    break
            store(new.label, at, label)
            store(new.offset, at, scaled * gather(table.offset_scale, label))
            store(new.distance, at, reached)
            for cell in range(at, at + cells.filled[tile]):
                scratch.counts[block, np.uint32(new.label[cell])] += 1


@compiled
def _hold_to_cap(
    old: Allocation, new: Allocation, cells: int, counts: np.ndarray, cap: int
) -> None:
    """Take the cells' moves in turn, and undo each one that would open a component too many.

    This is a Metropolis step for each cell, so the capped model is sampled exactly.
    """
    counts[:] = 0
    occupied = 0
    for cell in range(cells):
        occupied += counts[old.label[cell]] == 0
        counts[old.label[cell]] += 1
    for cell in range(cells):
        source, target = old.label[cell], new.label[cell]
        change = int(counts[target] == 0) - int(counts[source] == 1 and source != target)
        if occupied + change > cap:
            new.label[cell], new.offset[cell] = source, old.offset[cell]
            new.distance[cell] = old.distance[cell]
        else:
            occupied += change
            counts[source] -= 1
            counts[target] += 1


def allocate(
    cells: Cells,
    latents: Latents,
    table: Table,
    slices: np.ndarray,
    streams: np.ndarray,
    model: Model,
    held: int,
    threads: int,
) -> tuple[Allocation, np.ndarray]:
    """The new allocation and its counts. The table's first `held` components have cells now."""
    count, lanes = len(table.reach), len(slices)
    old = Allocation(latents.label, latents.offset, np.empty(lanes, np.float32))
    new = Allocation(*(np.empty_like(field) for field in old))
    # Rows are padded, so that no two threads write to one cache line.
    scratch = _Scratch(
        aligned((cells.blocks, 3, count * LANES), np.float32),
        np.empty((cells.blocks, count + 16), np.int32),
        np.zeros((cells.blocks, count + 16), np.int64),
        _LANE_NUMBERS,
    )
    in_blocks(_allocate, cells, threads, table, slices, streams, old, new, scratch, model.skewed)
    counts = scratch.counts.sum(axis=0)[:count]
    if count > held and held + np.count_nonzero(counts[held:]) > model.max_components:
        _hold_to_cap(old, new, int(counts.sum()), counts, model.max_components)
    return new, counts
