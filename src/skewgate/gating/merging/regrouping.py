"""A second look at the groups that greedy joining made, which depend on the order of its joins.

A chain of near neighbours can tie two plainly different populations together, in one seed and not
in the next. Asking of each group whether it can be split gives both seeds the same answer.
"""

from collections.abc import Iterator

import numpy as np

from skewgate.gating.borders import fit_outlines
from skewgate.gating.merging.separation import Separations

_MOST_ROUNDS = 6


def regroup(separations: Separations, group: np.ndarray) -> np.ndarray:
    """Each leaf's group, once every group that falls apart has been split."""
    group, waiting = group.copy(), list(range(group.max() + 1))
    while waiting:
        members = np.flatnonzero(group == waiting.pop())
        splits = [
            (
                separations.between(
                    separations.union(members[~side]), separations.union(members[side])
                ),
                side,
            )
            for side in _halvings(separations, members)
        ]
        separation, side = max(splits, key=lambda split: split[0], default=(0, None))
        if side is not None and separation >= 1:
            waiting += [group[members[0]], group.max() + 1]
            group[members[side != side[0]]] = waiting[-1]
    return group


def _halvings(separations: Separations, members: np.ndarray) -> Iterator[np.ndarray]:
    """Ways to part the leaves in two: the two-means cut along each marker, left to settle."""
    if len(members) < 2:
        return
    size, means, _ = _moments(separations, members)
    for marker in means.T:
        order = np.argsort(marker)
        left = np.cumsum(size[order])[:-1]
        away = np.cumsum((size * (marker - size @ marker / size.sum()))[order])[:-1]
        side = np.zeros(len(members), int)
        side[order[np.argmax(away**2 / (left * (size.sum() - left))) + 1 :]] = 1
        side = _settled(separations, members, side)
        if side.any():
            yield side.astype(bool)


def _settled(separations: Separations, members: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Each leaf moves to the group whose outline suits it best, until none does."""
    size, means, squares = _moments(separations, members)
    for _ in range(_MOST_ROUNDS):
        heights = fit_outlines(means, squares, group, size).log_heights(means, squares)
        before, group = group, np.unique(heights.argmax(axis=1), return_inverse=True)[1]
        if (group == before).all():
            break
    return group


def _moments(
    separations: Separations, members: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The leaves' sizes, and their cells' mean values and mean squares."""
    leaves = [separations.groups[member] for member in members]
    return (
        np.array([leaf.size for leaf in leaves]),
        np.array([leaf.total / leaf.size for leaf in leaves]),
        np.array([np.diag(leaf.squares) / leaf.size for leaf in leaves]),
    )
