"""The atlas as users meet it: its markers, and its types with names, descriptions and a tree."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skewgate.atlas.describing import Profiles, describe, grow_tree, lineage_members
from skewgate.atlas.record import Atlas
from skewgate.events.transforms import Transform


class Tree(NamedTuple):
    """Join i of `linkage` makes `lineages[i]`. The rest list cell types, then lineages."""

    linkage: np.ndarray
    lineages: list[str]
    parents: list[str]
    descriptions: list[str]


@dataclass(frozen=True)
class Catalogue:
    """`thresholds` are on the transformed scale. Types with the same name in `names` are merged."""

    atlas: Atlas
    markers: list[str]
    transforms: list[Transform]
    thresholds: np.ndarray
    names: list[str]

    @cached_property
    def cell_types(self) -> list[str]:
        return list(dict.fromkeys(self.names))

    @cached_property
    def merging(self) -> np.ndarray:
        """Each type's place in `cell_types`."""
        return np.array([self.cell_types.index(name) for name in self.names])

    @cached_property
    def profiles(self) -> Profiles:
        """Of the types before any are merged."""
        return self.atlas.profiles()

    def type_descriptions(self) -> list[str]:
        """Of the types before any are merged."""
        return self._described(np.eye(len(self.names), dtype=bool))

    def tree(self) -> Tree:
        """Lineages are numbered from the root, L1, which has all cells."""
        count = len(self.cell_types)
        linkage = grow_tree(self.profiles.merged(self.merging))
        lineages = [f"L{count - 1 - join}" for join in range(count - 1)]
        parents = [""] * (2 * count - 1)
        for lineage, (left, right) in zip(lineages, linkage[:, :2].astype(int), strict=True):
            parents[left] = parents[right] = lineage
        members = np.vstack([np.eye(count, dtype=bool), lineage_members(linkage)])
        return Tree(linkage, lineages, parents, self._described(members[:, self.merging]))

    def _described(self, members: np.ndarray) -> list[str]:
        return describe(self.profiles, members, self.thresholds, self.markers)
