"""A gated sample with its own markers, and the same cells on an atlas's markers and scales."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from skewgate.atlas.cells import Cells
from skewgate.atlas.record import Sample
from skewgate.events.transforms import Transform
from skewgate.gating.phenotypes.rules import find_marker


class GatedSample(NamedTuple):
    """`gates` has each cell's manual gate or "", and is there only to lend names."""

    cells: Cells
    markers: list[str]
    transforms: list[Transform]
    patient: str = ""
    batch: str = ""
    gates: np.ndarray | None = None

    def transform_of(self, marker: str) -> Transform:
        return self.transforms[self._column(marker)]

    def on(self, scales: Mapping[str, Transform]) -> Sample:
        """The sample on these markers, each under the given transform."""
        columns = [
            rescaled(self.cells.values[:, self._column(marker)], self.transform_of(marker), scale)
            for marker, scale in scales.items()
        ]
        cells = self.cells._replace(values=np.column_stack(columns).astype(np.float32))
        return Sample(cells, self.patient, self.batch)

    def _column(self, marker: str) -> int:
        return self.markers.index(find_marker(marker, self.markers) or marker)


def rescaled(values: np.ndarray, given: Transform, wanted: Transform) -> np.ndarray:
    """Values that came transformed have no known scale, and are left to the alignment."""
    if given == wanted or "none" in (given.kind, wanted.kind):
        return values
    moved = wanted.forward(given.inverse(values))
    finite = moved[np.isfinite(moved)]
    return np.clip(moved, finite.min(), finite.max()) if len(finite) else values
