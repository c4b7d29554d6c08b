"""The atlas, and the samples that it is made from."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas.alignment import Alignment
from skewgate.atlas.cells import Cells
from skewgate.atlas.clusters import Clusters
from skewgate.atlas.describing import Profiles


class Sample(NamedTuple):
    """All that the atlas may know of a sample. `cells` are on the transformed scale."""

    cells: Cells
    patient: str = ""
    batch: str = ""


class Atlas(NamedTuple):
    """The study's `clusters`, each with its type in `kind`.

    `usual` takes the atlas's units to the transformed scale of a typical sample, and `batches` to
    that of each batch. `common` marks the types that several patients have.
    """

    usual: Alignment
    batches: dict[str, Alignment]
    clusters: Clusters
    kind: np.ndarray
    common: np.ndarray

    def profiles(self) -> Profiles:
        """Each type in a typical sample."""
        gain, shift = self.usual
        spread = gain * np.sqrt(self.clusters.moments().variance)
        return Profiles(gain * self.clusters.centre + shift, spread, self.clusters.share).merged(
            self.kind
        )

    def on(self, columns: list[int]) -> "Atlas":
        """The atlas as these of its markers alone show it."""

        def cut(alignment: Alignment) -> Alignment:
            return Alignment(alignment.gain[columns], alignment.shift[columns])

        clusters = self.clusters._replace(
            centre=self.clusters.centre[:, columns],
            covariance=self.clusters.covariance[:, columns][:, :, columns],
            variation=self.clusters.variation[:, columns],
        )
        batches = {name: cut(alignment) for name, alignment in self.batches.items()}
        return self._replace(usual=cut(self.usual), batches=batches, clusters=clusters)
