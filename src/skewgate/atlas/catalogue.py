"""The atlas with all that is stored of it but its names: markers, lineages, cuts and census."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skewgate.atlas.anchors import Anchors
from skewgate.atlas.census import Census
from skewgate.atlas.nodes import Node, grow_nodes
from skewgate.atlas.record import Atlas
from skewgate.atlas.splits import below
from skewgate.cuts.study import Cuts
from skewgate.events.transforms import Transform


@dataclass(frozen=True)
class Catalogue:
    """`scales` has each measured marker's transform, with the atlas's own markers first.

    `counted` marks those that count ions. `lineages` is lineages × types.
    """

    atlas: Atlas
    scales: dict[str, Transform]
    counted: np.ndarray
    anchors: Anchors
    lineages: np.ndarray
    cuts: Cuts
    census: Census

    @property
    def markers(self) -> list[str]:
        """Those that the tree is made on."""
        return list(self.scales)[: len(self.atlas.usual.gain)]

    @cached_property
    def nodes(self) -> list[Node]:
        return grow_nodes(self.atlas, self.lineages, self.census)

    @cached_property
    def type_of(self) -> np.ndarray:
        """Each branch's type."""
        return types_of_branches(self.atlas)


def types_of_branches(atlas: Atlas) -> np.ndarray:
    return below(atlas.splits.parents(atlas.types))[: atlas.types + 1].argmax(axis=0)
