"""The atlas, and the samples that it is made from."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas.alignment import Alignment
from skewgate.atlas.cells import Cells
from skewgate.atlas.clusters import Clusters
from skewgate.atlas.profiles import Profiles
from skewgate.atlas.splits import Splits


class SketchedSample(NamedTuple):
    """All that the atlas may know of a sample. `cells` are on the transformed scale.

    Their groups are the sample's finest populations. If it is `anchored`, a control has already
    laid its batch on the others.
    """

    cells: Cells
    patient: str = ""
    batch: str = ""
    anchored: bool = False


class Atlas(NamedTuple):
    """The study's `clusters`, each with its type in `kind`, and the `splits` below the types.

    `usual` takes the atlas's units to the transformed scale of a typical sample, and `batches` to
    that of each batch. `common` marks the types that several patients have. `sides` describes the
    two sides of each split in turn, in the atlas's units.
    """

    usual: Alignment
    batches: dict[str, Alignment]
    clusters: Clusters
    kind: np.ndarray
    common: np.ndarray
    splits: Splits
    sides: Profiles

    @property
    def types(self) -> int:
        return len(self.common)

    def profiles(self) -> Profiles:
        """Each type in a typical sample."""
        spread = np.sqrt(self.clusters.moments().variance)
        own = Profiles(self.clusters.centre, spread, self.clusters.share)
        return self.as_measured(own).merged(self.kind)

    def as_measured(self, profiles: Profiles) -> Profiles:
        """From the atlas's units to the transformed scale of a typical sample."""
        gain, shift = self.usual
        return Profiles(gain * profiles.centre + shift, gain * profiles.spread, profiles.share)

    def on(self, columns: list[int]) -> "Atlas":
        """The atlas as these of its markers alone show it."""
        clusters = self.clusters._replace(
            centre=self.clusters.centre[:, columns],
            covariance=self.clusters.covariance[:, columns][:, :, columns],
            variation=self.clusters.variation[:, columns],
        )
        # A marker that is lacking is taken to lie between the two sides.
        middle = (self.sides.centre[::2] + self.sides.centre[1::2]) / 2
        lacking = np.delete(self.splits.axis * middle, columns, axis=1).sum(axis=1)
        splits = self.splits._replace(
            axis=self.splits.axis[:, columns], offset=self.splits.offset - lacking
        )
        batches = {name: alignment.on(columns) for name, alignment in self.batches.items()}
        return self._replace(
            usual=self.usual.on(columns), batches=batches, clusters=clusters, splits=splits
        )

    def visible_splits(self, columns: list[int]) -> np.ndarray:
        """Which splits these markers can make: those that get most of their gap from them."""
        steps = np.abs(self.splits.axis * (self.sides.centre[1::2] - self.sides.centre[::2]))
        return steps[:, columns].sum(axis=1) > steps.sum(axis=1) / 2
