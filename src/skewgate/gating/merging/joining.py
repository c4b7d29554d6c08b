"""The tree in which components join into populations."""

import heapq
from typing import NamedTuple

import numpy as np

from skewgate.gating.merging.separation import Separations


class Tree(NamedTuple):
    """Join i unites the sets led by leaves `left[i]` and `right[i]`; `left[i]` leads on."""

    left: np.ndarray
    right: np.ndarray
    separation: np.ndarray

    def cut(self, resolution: float) -> np.ndarray:
        """Each leaf's cluster, once all joins before the first of 1/`resolution` are made."""
        leader = np.arange(len(self.left) + 1)
        for left, right, separation in zip(*self, strict=True):
            if separation * resolution >= 1:
                break
            leader[leader == right] = left
        return np.unique(leader, return_inverse=True)[1]


class _Pair(NamedTuple):
    """Two sets in the queue, as they were once `made` joins had been made."""

    apart: float
    left: int
    right: int
    made: int
    in_full: bool


def join(separations: Separations) -> Tree:
    """Join the closest two sets, measure the new one against the rest, and repeat."""
    sets = dict(enumerate(separations.leaves))
    changed = dict.fromkeys(sets, 0)
    joins: list[tuple[int, int, float]] = []
    queue: list[_Pair] = []

    def measure(one: int, others: list[int]) -> None:
        if not others:
            return
        bounds = separations.at_least(sets[one], [sets[x] for x in others])
        for other, bound in zip(others, bounds, strict=True):
            heapq.heappush(queue, _Pair(bound, min(one, other), max(one, other), len(joins), False))

    for leaf in sets:
        measure(leaf, list(range(leaf)))
    while len(sets) > 1:
        pair = apart, left, right, made, in_full = heapq.heappop(queue)
        if max(changed[left], changed[right]) > made:
            continue
        if not in_full:  # only a pair whose lower bound comes first is worth a look at its cells
            apart *= separations.slanted_valley(sets[left], sets[right])
            heapq.heappush(queue, pair._replace(apart=apart, in_full=True))
            continue
        joins.append((left, right, apart))
        sets[left] = sets[left].plus(sets.pop(right))
        changed[left] = changed[right] = len(joins)
        measure(left, [other for other in sets if other != left])
    table = np.reshape(joins, (-1, 3))
    return Tree(table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2])
