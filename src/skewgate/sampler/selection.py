"""The cells of a large sample that the chains sweep, and how many cells each stands for.

A cell is kept at the rate of the component that it belongs to. That changes the mixture's weights
and leaves its components as they are, so the sampler runs unchanged and only the weights need
putting right. The cells that the mixture explains worst are kept as well, since a population that
it has yet to find lies among them (Manolopoulou, Chan and West 2010).
"""

from typing import NamedTuple

import numpy as np

from skewgate.model.membership import in_parts, memberships
from skewgate.model.mixture import Components

SIZE_POWER = 0.5  # a component's kept cells go by this power of its size


class Selection(NamedTuple):
    """`rows` are in random order."""

    rows: np.ndarray
    weight: np.ndarray


def at_random(cells: int, most: int, rng: np.random.Generator) -> Selection:
    rows = rng.permutation(cells)[:most]
    return Selection(rows, np.full(len(rows), cells / len(rows)))


def select(
    values: np.ndarray,
    mixture: Components,
    most: int,
    surprising: float,
    rng: np.random.Generator,
) -> Selection:
    """About `most` rows, of which the share `surprising` is spent on the worst explained."""
    sizes = (mixture.weight * len(values)).clip(1)
    kept = _filled(sizes**SIZE_POWER, sizes, most * (1 - surprising))
    found = [memberships(part, mixture, (kept / sizes)[:, None]) for part in in_parts(values)]
    rate, log_density = (np.concatenate(parts).ravel() for parts in zip(*found, strict=True))
    rank = np.empty(len(values))
    rank[np.argsort(log_density, kind="stable")] = np.arange(1, len(values) + 1)
    # Equal numbers from each doubling of the rank, as nothing says how odd a rare cell looks.
    rate = rate.clip(0, 1).astype(float)
    chance = rate + _filled(1 / rank, 1 - rate, most * surprising)
    rows = rng.permutation(np.flatnonzero(rng.random(len(values)) < chance))
    return Selection(rows, 1 / chance[rows])


def _filled(claim: np.ndarray, room: np.ndarray, total: float) -> np.ndarray:
    """`total` shared out by `claim`, with nobody over their `room`."""
    given = np.zeros(len(claim))
    while (left := total - given.sum()) > 1 and (open_ := given < room).any():
        given = np.minimum(given + left * claim * open_ / claim[open_].sum(), room)
    return given
