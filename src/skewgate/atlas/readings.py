"""What was read off a sample's cells, remembered so that a new name looks at no cell again."""

from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from skewgate.atlas.gated import GatedSample
from skewgate.cuts.study import CutCells, Cuts
from skewgate.events.transforms import Transform


class Readings:
    """`known` has earlier answers by question, and `asked` gathers those of this time.

    The sample is loaded for the first question that has no answer yet. `kind` is each cell's type.
    """

    def __init__(
        self,
        load: Callable[[], GatedSample],
        kind: np.ndarray,
        scales: dict[str, Transform],
        cuts: Cuts,
        known: dict[str, np.ndarray],
    ) -> None:
        self._load, self._known, self.asked = load, known, dict[str, np.ndarray]()
        self.kind, self.scales, self.markers, self.cuts = kind, scales, list(scales), cuts

    @cached_property
    def sample(self) -> GatedSample:
        return self._load()

    @cached_property
    def cells(self) -> CutCells:
        return CutCells(self.sample.on(self.scales), self.kind, self.markers, self.cuts)

    def of(
        self, among: np.ndarray, question: Hashable, read: Callable[[], ArrayLike]
    ) -> np.ndarray:
        """The flat answer to a question about the branches or types that are marked in `among`."""
        key = f"{np.packbits(among).tobytes().hex()} {question}"
        if key not in self._known:
            self._known[key] = np.asarray(read(), float).ravel()
        self.asked[key] = self._known[key]
        return self.asked[key]
