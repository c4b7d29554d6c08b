"""One sweep of the sampler: every move, in an order that keeps it exact."""

from typing import NamedTuple

import numpy as np

from skewgate.model.density import Table, tabulate
from skewgate.model.mixture import Components
from skewgate.sampler.allocation import allocate
from skewgate.sampler.components import draw_components
from skewgate.sampler.hyperprior import draw_vague_entry
from skewgate.sampler.slices import SLICE_CAP, draw_slices
from skewgate.sampler.split_merge import split_or_merge
from skewgate.sampler.state import Latents, Model, State
from skewgate.sampler.sums import add_up, draw_precisions
from skewgate.sampler.tails import draw_tails
from skewgate.sampler.weights import draw_weights
from skewgate.simd.cells import Cells


class Moves(NamedTuple):
    """Which of the costlier moves a sweep makes. Any fixed schedule of them is exact."""

    tails: bool = True
    entries: bool = True
    split_merge: bool = True


def scheduled(sweep_number: int, split_merge: bool) -> Moves:
    """The moves of the chain's nth sweep."""
    return Moves(
        tails=sweep_number % 2 == 0,
        entries=sweep_number % 10 == 0,
        split_merge=split_merge and sweep_number % 4 == 1,
    )


def move_cells(
    cells: Cells,
    state: State,
    reachable: tuple[Components, Table, np.ndarray, np.ndarray],
    model: Model,
    tails: bool,
    rng: np.random.Generator,
    threads: int,
) -> State:
    """Draw z, s, ν and γ among the reachable components, and drop those left empty."""
    components, table, slices, streams = reachable
    held = len(state.components.weight)
    allocation, counts = allocate(
        cells, state.latents, table, slices, streams, model, held, threads
    )
    if model.heavy_tailed:
        dofs = components.tail_dof
        if tails:
            dofs = draw_tails(cells, allocation, counts, dofs, model.tail_prior, rng, threads)
            components = components._replace(tail_dof=dofs)
        precision = draw_precisions(cells, allocation, dofs, streams, threads)
    else:
        precision = state.latents.precision
    kept = counts.nonzero()[0]
    latents = Latents(allocation.label, allocation.offset, precision)
    sums = add_up(cells, latents, counts, threads)
    return state._replace(components=components.take(kept), latents=latents, sums=sums)


def sweep(
    cells: Cells,
    state: State,
    model: Model,
    moves: Moves,
    rng: np.random.Generator,
    threads: int = 1,
) -> State:
    """The next state. The old one's base distribution is updated in place."""
    slices, streams, components = draw_slices(cells, state, model, rng, threads)
    reachable = (components, tabulate(components, SLICE_CAP), slices, streams)
    state = move_cells(cells, state, reachable, model, moves.tails, rng, threads)
    if moves.split_merge:
        state = split_or_merge(cells, state, model, rng)
    if moves.entries:
        state.components.entry[:] = -1
    draw_components(state.components, state.sums, state.base, model.skewed, rng)
    if model.hyperprior:
        draw_vague_entry(state.base, state.components, model.skewed, rng)
    return draw_weights(state, model, rng)
