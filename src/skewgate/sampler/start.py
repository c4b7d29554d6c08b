"""States to start from: out of a partition of the cells, or out of ready components."""

from typing import NamedTuple

import numpy as np

from skewgate.model.density import Table, tabulate
from skewgate.model.mixture import LIGHT_TAIL, Components, blank_components
from skewgate.sampler.allocation import allocate
from skewgate.sampler.components import draw_components
from skewgate.sampler.state import Base, Latents, Model, State
from skewgate.sampler.streams import STREAM_WORDS
from skewgate.sampler.sums import add_up
from skewgate.sampler.sweep import move_cells
from skewgate.simd.cells import Cells

FIRST_TAIL = 10.0


class Partition(NamedTuple):
    """Latents with one value for each cell, and each component's ν."""

    latents: Latents
    tail_dof: np.ndarray


def nearest_centres(events: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Labels from a few rounds of k-means, seeded at random cells."""
    centres = events[rng.choice(len(events), min(count, len(events)), replace=False)]
    for _ in range(4):
        scores = events @ centres.T - (centres**2).sum(axis=1) / 2
        label = np.unique(scores.argmax(axis=1), return_inverse=True)[1]
        sums = np.array([np.bincount(label, column) for column in events.T])
        centres = (sums / np.bincount(label)).T
    return label


def guess_latents(
    events: np.ndarray, label: np.ndarray, model: Model, rng: np.random.Generator
) -> Partition:
    """Offsets that rise along each component's third moment, since ψ is slow to find it alone."""
    offset = np.zeros(len(events))
    count = int(label.max()) + 1
    for k in range(count if model.skewed else 0):
        members = np.flatnonzero(label == k)
        white = whiten(events.take(members, 0))
        squares = np.einsum("ij,ij->i", white, white)
        direction = np.minimum(squares, 4 * white.shape[1] + 8) @ white / len(members)
        skewness = np.linalg.norm(direction) + 1e-9
        noise = rng.standard_normal(len(members)) * max(0.3, 1.5 - 1.5 * skewness)
        order = np.argsort(white @ direction / skewness + noise)
        offset[members[order]] = np.sort(np.abs(rng.standard_normal(len(members))))
    dofs = np.full(count, FIRST_TAIL if model.heavy_tailed else LIGHT_TAIL)
    return Partition(Latents(label, offset, np.ones(len(events))), dofs)


def whiten(events: np.ndarray) -> np.ndarray:
    """The events with mean 0 and about unit covariance."""
    n, d = events.shape
    centred = events - np.full(n, 1 / n) @ events
    covariance = centred.T @ centred / n
    covariance.flat[:: d + 1] = covariance.diagonal() * (1 + d / n) + 1e-6
    return centred @ np.linalg.inv(np.linalg.cholesky(covariance)).T


def from_partition(
    cells: Cells,
    partition: Partition,
    base: Base,
    model: Model,
    rng: np.random.Generator,
    threads: int = 1,
) -> State:
    """Components drawn given the partition. Weights sum to 1 within each group."""
    label, offset, precision = partition.latents
    counts = np.bincount(label, minlength=len(partition.tail_dof))
    latents = Latents(
        cells.padded(label, np.int32),
        cells.padded(offset, np.float32),
        cells.padded(precision, np.float32),
    )
    sums = add_up(cells, latents, counts, threads)
    components = blank_components(partition.tail_dof[counts > 0], cells.values.shape[1])
    components.group[latents.label] = np.repeat(cells.group, cells.values.shape[2])
    state = State(components, latents, sums, base, model.alpha_shape / model.alpha_rate, 0.0)
    return redrawn(state, model, rng)


def redrawn(state: State, model: Model, rng: np.random.Generator) -> State:
    """New (M, Σ) given the sums, and weights at their shares of each group."""
    components, counts = state.components, state.sums.counts
    draw_components(components, state.sums, state.base, model.skewed, rng)
    weight = counts / np.bincount(components.group, counts)[components.group]
    return state._replace(components=components._replace(weight=weight))


def all_in_reach(
    cells: Cells, components: Components, rng: np.random.Generator
) -> tuple[Components, Table, np.ndarray, np.ndarray]:
    """What moving the cells needs, with no slices and so no new components."""
    streams = rng.integers(-(2**31), 2**31, (cells.blocks, STREAM_WORDS), np.int32)
    slices = np.zeros(cells.values.shape[0] * cells.values.shape[2], np.float32)
    return components, tabulate(components, 0.0), slices, streams


def from_components(
    cells: Cells, state: State, model: Model, rng: np.random.Generator, threads: int
) -> State:
    """The state's components, with these cells dealt among them."""
    reachable = components, table, slices, streams = all_in_reach(cells, state.components, rng)
    latents = Latents(np.zeros(len(slices), np.int32), slices, slices + 1)
    held = len(components.weight)
    for _ in range(4):  # a cell may fail its tries, and has no earlier state worth keeping
        drawn = allocate(cells, latents, table, slices, streams, model, held, threads)[0]
        latents = latents._replace(label=drawn.label, offset=drawn.offset)
    state = move_cells(
        cells, state._replace(latents=latents), reachable, model, False, rng, threads
    )
    return redrawn(state, model, rng)
