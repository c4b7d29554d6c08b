"""A gated sample with its own markers, and the same cells on an atlas's markers and scales."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from skewgate.cuts.rules import find_marker
from skewgate.events.transforms import Transform
from skewgate.gating.sketch import Sketch


class GatedSample(NamedTuple):
    """`values` is cells × `markers`, of which the first `clustered` were fitted."""

    values: np.ndarray
    markers: list[str]
    transforms: list[Transform]
    clustered: int
    sketch: Sketch
    patient: str = ""
    batch: str = ""
    control: bool = False

    @property
    def fitted(self) -> list[str]:
        return self.markers[: self.clustered]

    def sketched(self, most: int) -> "GatedSample":
        """With only so many cells of its sketch."""
        sketch = self.sketch.thinned(most)
        own = sketch._replace(rows=np.arange(len(sketch.rows)))
        return self._replace(values=self.values[sketch.rows].astype(np.float32), sketch=own)

    def transform_of(self, marker: str) -> Transform | None:
        found = find_marker(marker, self.markers)
        return self.transforms[self.markers.index(found)] if found else None

    def on(self, scales: Mapping[str, Transform]) -> np.ndarray:
        """The cells on these markers, each under the given transform; NaN for one that it lacks."""
        values = np.full((len(self.values), len(scales)), np.nan, np.float32, order="F")
        for column, (marker, scale) in enumerate(scales.items()):
            if found := find_marker(marker, self.markers):
                at = self.markers.index(found)
                moved = rescaled(self.values[:, at], self.transforms[at], scale)
                values[:, column] = moved.clip(-_LARGEST, _LARGEST)
        return values


_LARGEST = 1e30  # within single precision


def rescaled(values: np.ndarray, given: Transform, wanted: Transform) -> np.ndarray:
    """Values that came transformed have no known scale, and are left to the alignment."""
    if given == wanted or "none" in (given.kind, wanted.kind):
        return values
    moved = wanted.forward(given.inverse(values))
    finite = moved[np.isfinite(moved)]
    return np.clip(moved, finite.min(), finite.max()) if len(finite) else values
