"""The tree in which components join into populations."""

import heapq
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from skewgate.gating import tuning
from skewgate.gating.merging.regrouping import regroup
from skewgate.gating.merging.separation import CellSet, Separations

_BELOW_THE_CUT = 0.999


class Tree(NamedTuple):
    """Join i unites the groups led by leaves `left[i]` and `right[i]`; `left[i]` leads on."""

    left: np.ndarray
    right: np.ndarray
    separation: np.ndarray

    def cut(self, resolution: float) -> np.ndarray:
        """Each leaf's group, once all joins before the first of 1/`resolution` are made."""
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


def join(separations: Separations, chains: int) -> tuple[Tree, bool]:
    """The tree of the leaves that were pooled from `chains` chains, and whether the kernel fits.

    Where most populations are single components, the kernel fits, and a shallow valley between
    two components is real. Where populations take several each, such valleys are their seams.
    """

    def single(group: CellSet) -> bool:
        return separations.dominance(group, chains) > tuning.SINGLE_COMPONENT

    def trusting(a: CellSet, b: CellSet) -> float:
        separation = separations.between(a, b)
        if separation < tuning.NEAR_THE_CUT and single(a) and single(b):
            return max(separation, separations.dip(a, b) / tuning.SHALLOW_VALLEY)
        return separation

    tree = _agglomerate(separations, trusting)
    group = tree.cut(1.0)
    groups = [separations.union(np.flatnonzero(group == each)) for each in range(group.max() + 1)]
    if sum(each.size for each in groups if single(each)) > separations.subsample.weight.sum() / 2:
        return tree, True
    group = regroup(separations, _agglomerate(separations, separations.between).cut(1.0))
    return _agglomerate(separations, separations.between, group), False


def _agglomerate(
    separations: Separations,
    separation: Callable[[CellSet, CellSet], float],
    first: np.ndarray | None = None,
) -> Tree:
    """Join the closest two groups, measure the new one against the rest, and repeat.

    Leaves that have the same number in `first` join before any others do, and below the cut.
    """
    groups, joins = dict(enumerate(separations.groups)), []

    def bounded(a: int, b: int) -> _Pair:
        sizes = len(groups[a].rows), len(groups[b].rows)
        return _Pair(separations.at_least(groups[a], groups[b]), a, b, False, sizes)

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
