"""The events of one sample, ready for a fit."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skewgate.diagnostics.findings import Finding, Kind
from skewgate.events.transforms import Transform

NOT_DRAWN = "not in the subsample"  # a key of `PreparedEvents.excluded`


class Unclustered(NamedTuple):
    """A marker that is measured in the fitted events, and takes no part in the fit."""

    values: NDArray[np.float64]  # compensated and transformed; NaN where the file has no number
    transform: Transform


class Cut(NamedTuple):
    """One step of `clean` in one file, as plain values that are enough to draw it."""

    name: str  # also its key in `PreparedEvents.excluded`
    file: str
    events: int  # that reached this step
    removed: int
    axes: list[str]  # the titles of x and y, which name any transform
    extent: list[float]  # lowest x, highest x, lowest y, highest y
    counts: list[list[int]]  # those events in equal bins over the extent, as [x][y]
    outline: list[list[float]]  # the border, as a line through [x, y]; empty if there is none
    side: str  # where the removed events lie: left, right, above or below


@dataclass(frozen=True)
class PreparedEvents:
    """Compensated, transformed and finite values, and where in the input each came from."""

    values: NDArray[np.float64]  # fitted events × markers
    markers: list[str]
    transforms: list[Transform]
    rows: NDArray[np.int64]  # each fitted event's row in the input, from 0
    total: int  # events in the input
    gates: NDArray[np.int32] | None  # index into gate_names for each fitted event; -1 is ungated
    gate_names: list[str]
    excluded: dict[str, int]  # events left out, by reason
    warnings: list[str]
    checksum: str  # of the input file
    unclustered: dict[str, Unclustered] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)  # why each other channel is unused
    cuts: list[Cut] = field(default_factory=list)
    subjects: dict[str, str] = field(default_factory=dict)  # of warnings, whatever their numbers

    @property
    def findings(self) -> list[Finding]:
        """The warnings, each with the subject that it shares with other samples' warnings."""
        return [Finding(Kind.INPUT, self.subjects.get(text, text), text) for text in self.warnings]
