"""The tree in which components join into populations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skewgate.populations.separation import Group, Ruler

_SINGLE = 0.7  # the dominance at which a group counts as one component
_SHALLOW = 0.25
_NEAR_THE_CUT = 1.5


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


def join(ruler: Ruler, chains: int) -> Tree:
    """The tree of the anchors that were pooled from `chains` chains.

    Where most populations are single components, the kernel fits, and a shallow valley between
    two components is real. Where populations take several each, such valleys are their seams.
    """

    def single(group: Group) -> bool:
        return ruler.dominance(group, chains) > _SINGLE

    def trusting(a: Group, b: Group) -> float:
        separation = ruler.separation(a, b)
        if separation < _NEAR_THE_CUT and single(a) and single(b):
            return max(separation, ruler.dip(a, b) / _SHALLOW)
        return separation

    tree = _agglomerate(ruler, trusting)
    label = tree.cut(1.0)[ruler.probe.anchor]
    groups = [ruler.group(np.flatnonzero(label == each)) for each in range(label.max() + 1)]
    if sum(group.size for group in groups if single(group)) > ruler.probe.weight.sum() / 2:
        return tree
    return _agglomerate(ruler, ruler.separation)


def _agglomerate(ruler: Ruler, separation: Callable[[Group, Group], float]) -> Tree:
    """Join the closest two groups, measure the new one against the rest, and repeat."""
    groups = dict(enumerate(ruler.groups))
    count = len(groups)
    apart = np.full((count, count), np.inf)

    def measure(a: int, b: int) -> None:
        apart[min(a, b), max(a, b)] = separation(groups[a], groups[b])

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
