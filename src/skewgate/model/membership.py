"""The mixture's density at each cell, and each cell's probability of each component.

numba is loaded at the first call, since the steps that only name or count import this too.
"""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from skewgate.model.mixture import Components

if TYPE_CHECKING:
    from skewgate.simd.cells import Cells

Points: TypeAlias = "Cells"  # events laid out once by `points`, to be evaluated many times
Shared = tuple[Components, np.ndarray]  # a mixture, and its shares as components × targets

_PART = 32768


def points(events: np.ndarray) -> Points:
    """Cells × markers, ready for the functions below."""
    from skewgate.simd.cells import lay_out

    return lay_out(events, for_sums=False)


def in_parts(events: np.ndarray) -> list[np.ndarray]:
    """Some rows at a time, to bound the memory."""
    return np.array_split(events, -(-len(events) // _PART))


def log_densities(cells: Points, components: Components, threads: int = 1) -> np.ndarray:
    """The log density of its group's mixture at each cell."""
    nothing = np.zeros((len(components.weight), 0))
    return _summed(cells, [(components, nothing)], threads)[1][cells.occupied()]


def memberships(
    events: "np.ndarray | Points", components: Components, shares: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's probability of each component (or target of `shares`), and its log density."""
    cells = points(events) if isinstance(events, np.ndarray) else events
    shares = np.eye(len(components.weight)) if shares is None else shares
    probabilities, log_density = _summed(cells, [(components, shares)], 1)
    return probabilities, log_density[: len(probabilities)]


def mean_memberships(cells: Points, mixtures: list[Shared], threads: int = 1) -> np.ndarray:
    """`memberships` as cells × targets, averaged over several mixtures."""
    totals = _summed(cells, mixtures, threads)[0]
    totals /= len(mixtures)
    return totals


def _summed(cells: Points, mixtures: list[Shared], threads: int) -> tuple[np.ndarray, np.ndarray]:
    """Cells × targets over all the mixtures, and each lane's log density under the last."""
    from skewgate.model.evaluation import accumulate

    (tiles, _, lanes), targets = cells.values.shape, mixtures[0][1].shape[1]
    totals = np.zeros((tiles, targets, lanes), np.float32)
    for components, shares in mixtures:
        log_density = accumulate(cells, components, shares, totals, threads)
    by_cell = totals.reshape(tiles, lanes, targets)
    for start in range(0, tiles, 256):  # turned in place, since the table may be very large
        by_cell[start : start + 256] = totals[start : start + 256].mT.copy()
    return by_cell.reshape(tiles * lanes, targets)[: cells.filled.sum()], log_density


def most_likely(events: np.ndarray, components: Components) -> np.ndarray:
    """Each cell's most probable component."""
    found = [memberships(part, components)[0].argmax(axis=1) for part in in_parts(events)]
    return np.concatenate(found)
