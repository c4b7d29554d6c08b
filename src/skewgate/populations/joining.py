"""The tree in which components join into populations."""

import heapq
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from skewgate.populations.regrouping import regroup
from skewgate.populations.separation import Group, Ruler

_SINGLE = 0.7  # the dominance at which a group counts as one component
_SHALLOW = 0.25
_NEAR_THE_CUT = 1.5
_BELOW_THE_CUT = 0.999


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


class _Pair(NamedTuple):
    """Two groups in the queue. Their `sizes` then tell whether either has joined another since."""

    apart: float
    left: int
    right: int
    measured: bool
    sizes: tuple[int, int]


def join(ruler: Ruler, chains: int) -> tuple[Tree, bool]:
    """The tree of the anchors that were pooled from `chains` chains, and whether the kernel fits.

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
    group = tree.cut(1.0)
    groups = [ruler.union(np.flatnonzero(group == each)) for each in range(group.max() + 1)]
    if sum(each.size for each in groups if single(each)) > ruler.probe.weight.sum() / 2:
        return tree, True
    group = regroup(ruler, _agglomerate(ruler, ruler.separation).cut(1.0))
    return _agglomerate(ruler, ruler.separation, group), False


def _agglomerate(
    ruler: Ruler, separation: Callable[[Group, Group], float], first: np.ndarray | None = None
) -> Tree:
    """Join the closest two groups, measure the new one against the rest, and repeat.

    Anchors that have the same number in `first` join before any others do, and below the cut.
    """
    groups, joins = dict(enumerate(ruler.groups)), []

    def bounded(a: int, b: int) -> _Pair:
        sizes = len(groups[a].rows), len(groups[b].rows)
        return _Pair(ruler.at_least(groups[a], groups[b]), a, b, False, sizes)

    def join_up(leaders: list[int], most: float) -> None:
        # Only a pair whose lower bound comes first is worth measuring in full.
        queue = sorted(bounded(a, b) for a, b in combinations(leaders, 2))
        while len(leaders) > 1:
            pair = heapq.heappop(queue)
            left, right = pair.left, pair.right
            if pair.sizes != tuple(
                len(groups[each].rows) for each in (left, right) if each in groups
            ):
                continue
            if not pair.measured:
                apart = separation(groups[left], groups[right])
                heapq.heappush(queue, pair._replace(apart=apart, measured=True))
                continue
            joins.append((left, right, min(pair.apart, most)))
            groups[left] = groups[left].plus(groups.pop(right))
            leaders.remove(right)
            for other in set(leaders) - {left}:
                heapq.heappush(queue, bounded(min(left, other), max(left, other)))

    if first is not None:
        for number in np.unique(first):
            join_up(np.flatnonzero(first == number).tolist(), _BELOW_THE_CUT)
        joins = _lowest_first(joins)
    join_up(list(groups), np.inf)
    table = np.reshape(joins, (-1, 3))
    return Tree(table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2])


def _lowest_first(joins: list[tuple[int, int, float]]) -> list[tuple[int, int, float]]:
    """The joins of several trees as one sequence, each after those that made its two groups."""
    reached: dict[int, float] = {}
    heights = []
    for left, right, separation in joins:
        reached[left] = max(separation, reached.get(left, 0), reached.get(right, 0))
        heights.append(reached[left])
    return [joins[index] for index in np.argsort(heights, kind="stable")]
