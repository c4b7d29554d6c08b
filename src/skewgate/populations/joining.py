"""The tree in which components join into populations."""

from typing import NamedTuple

import numpy as np

from skewgate.populations.separation import Ruler


class Tree(NamedTuple):
    """Join i unites the groups led by anchors `left[i]` and `right[i]`; `left[i]` leads on."""

    left: np.ndarray
    right: np.ndarray
    separation: np.ndarray

    def cut(self, resolution: float) -> np.ndarray:
        """Each anchor's group, once all joins before the first of 1/`resolution` are made."""
        leader = np.arange(len(self.left) + 1)
        for left, right, separation in zip(*self, strict=True):
            if separation * resolution >= 1:
                break
            leader[leader == right] = left
        return np.unique(leader, return_inverse=True)[1]


def join(ruler: Ruler) -> Tree:
    """Join the closest two groups, measure the new one against the rest, and repeat."""
    groups = dict(enumerate(ruler.groups))
    count = len(groups)
    apart = np.full((count, count), np.inf)

    def measure(a: int, b: int) -> None:
        apart[min(a, b), max(a, b)] = ruler.separation(groups[a], groups[b])

    for b in range(count):
        for a in range(b):
            measure(a, b)
    joins = []
    while len(groups) > 1:
        left, right = divmod(int(apart.argmin()), count)
        joins.append((left, right, apart[left, right]))
        groups[left] = groups[left].plus(groups.pop(right))
        apart[right], apart[:, right] = np.inf, np.inf
        for other in groups.keys() - {left}:
            measure(left, other)
    table = np.reshape(joins, (-1, 3))
    return Tree(table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2])
