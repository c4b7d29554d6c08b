"""The splits that part a type into subtypes, and how they divide one sample's cells.

A *branch* is a type or a subtype. Types come first, then the cells that fit no type, and then the
two sides of each split in turn. A cell's label is the number of its deepest branch.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skewgate.atlas import tuning

_ROUNDS = 6


class Splits(NamedTuple):
    """Each parts the branch `parent` along an `axis` over the markers, in the atlas's units.

    On that axis its two sides have a `centre` and a `spread` each, the second has `share` of the
    cells, and they meet at 0. Sides that are `distinct` are two populations. Others are the ends
    of a gradient.
    """

    parent: np.ndarray
    axis: np.ndarray
    offset: np.ndarray
    centre: np.ndarray
    spread: np.ndarray
    share: np.ndarray
    distinct: np.ndarray

    @classmethod
    def none(cls, markers: int) -> "Splits":
        pairs, each = np.zeros((0, 2)), np.zeros(0)
        return cls(each.astype(int), np.zeros((0, markers)), each, pairs, pairs, each, each > 0)

    def parents(self, types: int) -> np.ndarray:
        """Each branch's parent, or -1."""
        return np.r_[np.full(types + 1, -1), np.repeat(self.parent, 2)].astype(int)


def below(parents: np.ndarray) -> np.ndarray:
    """Whether each branch (row) holds each other (column), itself included."""
    holds = np.eye(len(parents), dtype=bool)
    for branch in reversed(np.flatnonzero(parents >= 0)):
        holds[parents[branch]] |= holds[branch]
    return holds


def descend(
    splits: Splits, types: int, values: np.ndarray, kind: np.ndarray, usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's deepest branch, from its type; and the cells on each split's border.

    The latter is the sum of p(1 − p). A split that is not `usable` leaves its cells where they are.
    """
    label, bordering = kind.astype(np.int16), np.zeros(len(splits.parent))
    rows = {branch: np.flatnonzero(kind == branch) for branch in range(types)}
    for number, parent in enumerate(splits.parent.tolist()):
        if not usable[number] or not len(own := rows.pop(parent, np.zeros(0, int))):
            continue
        places = values[own] @ splits.axis[number].astype(np.float32) - splits.offset[number]
        chance = _second_side(places, splits, number)
        first = types + 1 + 2 * number
        rows[first], rows[first + 1] = own[chance <= 0.5], own[chance > 0.5]
        label[own], bordering[number] = first + (chance > 0.5), chance @ (1 - chance)
    return label, bordering


def log_odds(
    places: np.ndarray, centre: np.ndarray, spread: np.ndarray, share: float
) -> np.ndarray:
    """Of the second of two normals. Past either centre they never turn back."""
    inside = np.clip(places, *centre)
    squares = ((inside[:, None] - centre) / spread) ** 2
    between = (squares[:, 0] - squares[:, 1]) / 2 + np.log(spread[0] / spread[1])
    slope = (centre[1] - centre[0]) / spread.max() ** 2
    return between + slope * (places - inside) + special.logit(share)


def _second_side(places: np.ndarray, splits: Splits, number: int) -> np.ndarray:
    """A border between two populations follows the sample. One in a gradient stays where it is.

    Moved, it would take up the very change that a study looks for.
    """
    centre, spread, share = splits.centre[number], splits.spread[number], splits.share[number]
    if not splits.distinct[number]:
        return special.expit(places * (centre[1] - centre[0]) / np.mean(spread**2))
    some, moved = places[:: -(-len(places) // 5000)], centre
    for _ in range(_ROUNDS):
        second = special.expit(log_odds(some, moved, spread, share))
        share = (second.sum() + tuning.SHARE_WORTH * splits.share[number]) / (
            len(some) + tuning.SHARE_WORTH
        )
        pull = np.c_[1 - second, second] / spread**2
        shift = (pull * (some[:, None] - centre)).sum() / pull.sum()
        reach = tuning.BORDER_MOVE * (centre[1] - centre[0])
        moved = centre + np.clip(
            shift * len(some) / (len(some) + tuning.HALF_WEIGHT_CELLS), -reach, reach
        )
    return special.expit(log_odds(places, moved, spread, share))
