"""The census: a few of the study's cells of every branch, with nothing but their signs.

Names, descriptions and the overlap of any two subsets are worked out from it, and so need no
sample's cells.
"""

from typing import NamedTuple

import numpy as np

from skewgate.cuts.study import CutCells
from skewgate.cuts.subset_rules import Rule, Sign, meeting, signs_of
from skewgate.model.thinning import thin

_CELLS = 30_000


class Census(NamedTuple):
    """`positive` and `high` are cells × `markers`. Each cell stands for `weight` of the study's."""

    branch: np.ndarray
    weight: np.ndarray
    positive: np.ndarray
    high: np.ndarray
    markers: list[str]

    def meets(self, sign: Sign) -> np.ndarray:
        table = self.high if sign.sign in ("hi", "lo") else self.positive
        return table[:, self.markers.index(sign.marker)] == (sign.sign in ("+", "hi"))

    def members(self, branches: np.ndarray, rule: Rule = ()) -> np.ndarray:
        """Which cells lie in these branches and meet the rule, as far as it knows the markers."""
        known = all(sign.marker in self.markers for sign in signs_of(rule))
        return branches[self.branch] & (meeting(rule, self.meets) if known else False)

    def by_branch(self, count: int, chosen: np.ndarray | bool = True) -> np.ndarray:
        """The chosen cells whose deepest branch is each."""
        return np.bincount(self.branch, self.weight * chosen, count)

    def shares_positive(self, holds: np.ndarray) -> np.ndarray:
        """Nodes × markers, for nodes that hold these branches."""
        table = np.transpose([self.by_branch(holds.shape[1], x) for x in self.positive.T])
        return holds @ table / (holds @ self.by_branch(holds.shape[1]))[:, None].clip(1e-9)


def take_census(cells: CutCells, branch: np.ndarray, weight: np.ndarray) -> Census:
    rows, weight = thin(branch, weight, _CELLS)
    some = cells._replace(values=cells.values[rows], kind=cells.kind[rows])
    positive, high = map(np.asfortranarray, some.above())
    return Census(branch[rows], weight, positive, high, cells.markers)
