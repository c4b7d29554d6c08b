"""Two sequences of gates for a name whose cells lie apart, which no convex gates hold together."""

import numpy as np

from skewgate.exports.gates.polygons import Learnt, Pool

_GOOD = 0.9  # the F at which one sequence will do
_WORTH = 0.03  # the F that the union must add, and each further gate to its own sequence
_FEWEST = 20  # cells to draw a sequence on
_ROUNDS = 10  # of two-means


def as_union(
    pool: Pool, wanted: np.ndarray, within: np.ndarray, single: Learnt, most: int
) -> list[Learnt]:
    """Two sequences of `most` gates in all, or else `single`, the best one alone."""
    if single.f >= _GOOD or most < 2 or np.count_nonzero(wanted & within) < 2 * _FEWEST:
        return [single]
    # The single sequence either left some cells out, or took in all that lies between.
    smaller = _smaller_part(pool, wanted & within)
    larger = pool.learn(wanted & ~smaller, within, most // 2, _WORTH)
    best, to_beat = [single], single.f + _WORTH
    for first in (single, larger):
        left, room = within & ~first.inside, most - len(first.polygons)
        if room and np.count_nonzero(wanted & left) >= _FEWEST:
            second = pool.learn(wanted & ~first.inside, left, room, _WORTH)
            if (f := _f(first.inside | second.inside, wanted, pool.weight)) > to_beat:
                best, to_beat = [first, second], f
    return best


def _smaller_part(pool: Pool, chosen: np.ndarray) -> np.ndarray:
    """The smaller of two clusters of these cells, by two-means along their longest axis."""
    cells = pool.values[:, chosen].T
    cells = cells - cells.mean(axis=0)
    side = cells @ np.linalg.eigh(cells.T @ cells)[1][:, -1] > 0
    for _ in range(_ROUNDS):
        if side.all() or not side.any():
            break
        near, far = (((cells - cells[own].mean(axis=0)) ** 2).sum(axis=1) for own in (~side, side))
        side = far < near
    part = np.zeros(len(chosen), bool)
    part[chosen] = side if side.mean() < 0.5 else ~side
    return part


def _f(inside: np.ndarray, wanted: np.ndarray, weight: np.ndarray) -> float:
    return float(2 * weight[inside & wanted].sum() / (weight[inside].sum() + weight[wanted].sum()))
